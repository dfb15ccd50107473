"""A batch fit of a day of range and angles, beside Orekit's once it is warmed up."""

from collections.abc import Iterator
from pathlib import Path

import campaign as case
from common import Array, Comparison, best_time_s, our_time_s
from orekit_models import hipparchus, java, measurements, orekit, propagator_builder, state_of


def least_squares(campaign: case.Campaign, seen: java.util.List) -> Array:
    solver = hipparchus.optim.nonlinear.vector.leastsquares.GaussNewtonOptimizer()
    fit = orekit.estimation.leastsquares.BatchLSEstimator(solver, [propagator_builder(campaign)])
    fit.setParametersConvergenceThreshold(0.1)
    fit.setMaxIterations(20)
    fit.setMaxEvaluations(20)
    for one in seen:
        fit.addMeasurement(one)
    return state_of(fit.estimate()[0])


def compare(folder: Path) -> Iterator[Comparison]:
    campaign = case.simulate(folder, 1440, 60, keys=f"sigma.range_km = {case.RANGE_SIGMA_KM}")
    seen = measurements(campaign)
    state = [least_squares(campaign, seen) for _ in range(10)][-1]
    peer_s = best_time_s(lambda: least_squares(campaign, seen))
    ours_s = our_time_s(case.estimate("--filter batch"), folder)
    work, apart = (
        "A batch fit of 1,440 ranges and pairs of angles",
        case.sigmas_apart(state, folder, 0),
    )
    yield Comparison(work, "Orekit, warmed up,", ours_s, peer_s, 5, apart, 0.5, "sigmas apart")
