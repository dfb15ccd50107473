"""Write tests/fixtures/tracking.json with Stone Soup: a linear GM-PHD run, OSPA and GOSPA.

pip install -r tests/peers/requirements.txt
python tests/peers/tracking_reference.py
"""

import json
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.hypothesiser.gaussianmixture import GaussianMixtureHypothesiser
from stonesoup.measures import Mahalanobis
from stonesoup.metricgenerator.ospametric import GOSPAMetric, OSPAMetric
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.transition.linear import LinearGaussianTimeInvariantTransitionModel
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.types.detection import Detection
from stonesoup.types.state import State, TaggedWeightedGaussianState
from stonesoup.updater.kalman import KalmanUpdater
from stonesoup.updater.pointprocess import PHDUpdater

FIXTURE = Path(__file__).parents[1] / "fixtures/tracking.json"
START = datetime(2025, 1, 1)
STARTS = np.array([[0, 0, 2, 1], [16, 2, -2, 1], [8, 20, 0, -2]], dtype=float)
MOTION = np.eye(4) + np.eye(4, k=2)
SURVIVAL, DETECTION, CLUTTER, PRUNE = 0.98, 0.9, 0.003, 1e-5


def phd(random: Generator) -> dict[str, object]:
    """Three objects that pass close by. Nothing is merged, since the tools do that differently."""
    motion = LinearGaussianTimeInvariantTransitionModel(MOTION, covariance_matrix=0.04 * np.eye(4))
    sensor = LinearGaussian(4, (0, 1), np.eye(2))
    kalman = KalmanUpdater(sensor)
    each = DistanceHypothesiser(KalmanPredictor(motion), kalman, Mahalanobis(), include_all=True)
    hypothesiser = GaussianMixtureHypothesiser(each, order_by_detection=True)
    updater = PHDUpdater(kalman, CLUTTER, prob_detection=DETECTION, prob_survival=SURVIVAL)
    components = [
        TaggedWeightedGaussianState(start, np.eye(4), timestamp=START, weight=1) for start in STARTS
    ]
    truth, scans = STARTS, []
    for step in range(1, 7):
        now, truth = START + timedelta(seconds=step), truth @ MOTION.T
        seen = (truth[:, :2] + random.normal(size=(3, 2)))[random.random(3) < 0.8]
        seen = np.vstack([seen, random.uniform(-5, 25, (2, 2))]).round(3)
        detections = {Detection(one, timestamp=now, measurement_model=sensor) for one in seen}
        updated = updater.update(hypothesiser.hypothesise(components, detections, now))
        components = [one for one in updated if one.weight >= PRUNE]
        weights = np.array([float(one.weight) for one in components])
        heaviest = components[weights.argmax()]
        scans.append(
            {
                "detections": seen.ravel().tolist(),
                "components": len(components),
                "weight": weights.sum(),
                "moment": (weights @ np.hstack([one.mean for one in components]).T).tolist(),
                "heaviest": [weights.max(), *heaviest.mean.ravel(), *heaviest.covar.ravel()],
            }
        )
    return {"starts": STARTS.ravel().tolist(), "scans": scans}


def distances(tracks: NDArray[np.float64], objects: NDArray[np.float64], order: int) -> object:
    ours, theirs = ([State(one, timestamp=START) for one in side] for side in (tracks, objects))
    gospa = GOSPAMetric(c=1.5, p=order).compute_gospa_metric(ours, theirs)[0].value
    return {
        "tracks": tracks.ravel().tolist(),
        "objects": objects.ravel().tolist(),
        "order": order,
        "ospa": float(OSPAMetric(c=1.5, p=order).compute_OSPA_distance(ours, theirs).value),
        "gospa": float(gospa["distance"]),
    }


def main() -> None:
    random = np.random.default_rng(0)
    sizes = [(3, 3, 1), (2, 6, 2), (7, 4, 1), (12, 12, 2), (0, 2, 1), (15, 11, 3)]
    sets = [
        distances(random.normal(size=(m, 3)).round(3), random.normal(size=(n, 3)).round(3), order)
        for m, n, order in sizes
    ]
    values = phd(random) | {"sets": sets}
    lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in values.items()]
    FIXTURE.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
