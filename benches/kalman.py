"""The UKF on 10,000 pairs of angles, beside the loops alone of FilterPy and Orekit."""

from collections.abc import Iterator
from pathlib import Path

import campaign as case
import numpy as np
from common import Array, Comparison, our_time_s, timed
from filterpy.kalman import MerweScaledSigmaPoints, UnscentedKalmanFilter
from orekit_models import hipparchus, java, measurements, orekit, propagator_builder, state_of

WORK = "The UKF on 10,000 pairs of angles"


def filterpy(campaign: case.Campaign, sites_km: Array) -> Array:
    points = MerweScaledSigmaPoints(6, alpha=1, beta=2, kappa=0)
    ukf = UnscentedKalmanFilter(
        dim_x=6, dim_z=2, dt=campaign.step_s, hx=case.angles_rad, fx=case.advance, points=points
    )
    ukf.x, ukf.P, ukf.Q = campaign.prior, np.diag(case.PRIOR_SIGMAS**2), np.zeros((6, 6))
    for index, (seen, site_km) in enumerate(zip(campaign.angles_rad, sites_km, strict=True)):
        ukf.predict(dt=campaign.step_s if index else 0)
        noise = np.diag([np.cos(seen[1]) ** -2, 1]) * campaign.sigma_rad**2
        ukf.update(seen, R=noise, site_km=site_km)
    return np.asarray(ukf.x)


def unscented(campaign: case.Campaign, seen: java.util.List) -> Array:
    diagonal = hipparchus.linear.MatrixUtils.createRealDiagonalMatrix
    sequential = orekit.estimation.sequential
    noise = sequential.ConstantProcessNoise(
        diagonal((1e3 * case.PRIOR_SIGMAS) ** 2), diagonal(np.zeros(6))
    )
    builder = sequential.UnscentedKalmanEstimatorBuilder()
    builder.unscentedTransformProvider(hipparchus.util.MerweUnscentedTransform(6, 1.0, 2.0, 0.0))
    builder.addPropagationConfiguration(propagator_builder(campaign), noise)
    return state_of(builder.build().processMeasurements(seen)[0])


def compare(folder: Path) -> Iterator[Comparison]:
    campaign = case.simulate(folder, 10_000, 5)
    sites_km, seen = case.sites_km(campaign), measurements(campaign)
    unscented(campaign, seen.subList(0, 3000))
    for peer, target, work in [
        ("Orekit, warmed up,", 10, lambda: unscented(campaign, seen)),
        ("FilterPy", 50, lambda: filterpy(campaign, sites_km)),
    ]:
        (peer_s, state), ours_s = timed(work), our_time_s(case.estimate("--filter ukf"), folder)
        apart = case.sigmas_apart(state, folder)
        yield Comparison(WORK, peer, ours_s, peer_s, target, apart, 0.5, "sigmas apart")
