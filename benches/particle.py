"""The particle filter beside Stone Soup's with vectorised models. Both give each step's moments."""

from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path

import campaign as case
import numpy as np
from common import Array, Comparison, our_time_s, timed
from stonesoup.base import Property
from stonesoup.models.measurement.nonlinear import NonLinearGaussianMeasurement
from stonesoup.models.transition.base import TransitionModel
from stonesoup.predictor.particle import ParticlePredictor
from stonesoup.resampler.particle import ESSResampler
from stonesoup.types.array import StateVectors
from stonesoup.types.detection import Detection
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.state import ParticleState
from stonesoup.updater.particle import ParticleUpdater

PARTICLES, STEPS, NOISE_KM2_S3 = 100_000, 100, 1e-14
RANDOM = np.random.default_rng(0)


class Orbit(TransitionModel):  # type: ignore[misc]
    ndim_state, rvs, pdf = 6, None, None

    def function(self, state: ParticleState, time_interval: timedelta, **_: object) -> StateVectors:
        step_s = time_interval.total_seconds()
        moved = case.advance(np.asarray(state.state_vector), step_s)
        kick, wander = RANDOM.normal(0, (NOISE_KM2_S3 * step_s) ** 0.5, (2, 3, PARTICLES))
        moved[:3] += step_s * (kick / 2 + wander / 12**0.5)
        moved[3:] += kick
        return StateVectors(moved)


class Angles(NonLinearGaussianMeasurement):  # type: ignore[misc]
    site_km: np.ndarray = Property()
    ndim_meas = 2

    def function(self, state: ParticleState, **_: object) -> StateVectors:
        return StateVectors(case.angles_rad(np.asarray(state.state_vector), self.site_km))


def stone_soup(campaign: case.Campaign, sites_km: Array) -> Array:
    points = StateVectors(RANDOM.normal(campaign.prior, case.PRIOR_SIGMAS, (PARTICLES, 6)).T.copy())
    weights = np.full(PARTICLES, -np.log(PARTICLES))
    state = ParticleState(points, log_weight=weights, timestamp=campaign.epochs[0])
    predictor, history = ParticlePredictor(Orbit()), []
    updater = ParticleUpdater(None, ESSResampler())
    for epoch, seen, site_km in zip(campaign.epochs, campaign.angles_rad, sites_km, strict=True):
        noise = np.diag([np.cos(seen[1]) ** -2, 1]) * campaign.sigma_rad**2
        model = Angles(ndim_state=6, mapping=(0, 1, 2), noise_covar=noise, site_km=site_km)
        detection = Detection(seen, timestamp=epoch, measurement_model=model)
        state = updater.update(
            SingleHypothesis(predictor.predict(state, timestamp=epoch), detection)
        )
        history.append((state.mean, state.covar))
    return np.ravel(history[-1][0]).astype(float)


def compare(folder: Path) -> Iterator[Comparison]:
    # A likelihood that is wide enough for a filter with no regularisation.
    campaign = case.simulate(
        folder, STEPS, 30, 10, f"[filter]\nprocess_noise_km2_s3 = {NOISE_KM2_S3}"
    )
    sites_km = case.sites_km(campaign)
    runs = [timed(lambda: stone_soup(campaign, sites_km)) for _ in range(3)]
    peer_s, state = min(runs, key=lambda run: run[0])
    ours_s = our_time_s(case.estimate(f"--filter particle -n {PARTICLES}"), folder)
    work, apart = (
        "The particle filter, 100,000 particles, 100 steps",
        case.sigmas_apart(state, folder),
    )
    yield Comparison(work, "Stone Soup", ours_s, peer_s, 10, apart, 0.5, "sigmas apart")
