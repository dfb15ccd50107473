"""The GM-PHD filter beside Stone Soup's, on the same stereo detections, for 10 to 100 objects.

pip install -r tests/peers/requirements.txt
cargo build --release && python benches/track.py

Each scan has as many false alarms as there are objects. Our time is the whole process on one
thread, and Stone Soup's is its loop alone, with an extended update, exact slopes and a gate.
"""

import tempfile
import time
from datetime import datetime
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from common import AXES, Array, best_time_s, orbitpipe, read
from scipy.linalg import expm
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.hypothesiser.gaussianmixture import GaussianMixtureHypothesiser
from stonesoup.measures import Mahalanobis
from stonesoup.mixturereducer.gaussianmixture import GaussianMixtureReducer
from stonesoup.models.measurement.nonlinear import NonLinearGaussianMeasurement
from stonesoup.models.transition.linear import LinearGaussianTimeInvariantTransitionModel
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.types.detection import Detection
from stonesoup.types.state import State, TaggedWeightedGaussianState
from stonesoup.updater.kalman import ExtendedKalmanUpdater
from stonesoup.updater.pointprocess import PHDUpdater

RATE_RAD_S = (398600.4415 / 6778.137**3) ** 0.5
STEP_S, SCANS, BASELINE_M, FIELD_DEG, SIGMA_ARCSEC, DETECTION = 60, 30, 4.0, 45.0, 150.0, 0.99
SIGMAS = np.array([0.5, 0.5, 0.002, 0.002])
SCENARIO = f"""
epoch = 2025-03-01T00:00:00Z
duration_s = {STEP_S * (SCANS - 1)}
step_s = {STEP_S}
hill = {{ orbit.elements.a_km = 6778.137, motion = "cw" }}
filter = {{ prune_below = 1e-4, merge_sigma = 2 }}
[[sensor]]
name = "pair"
sigma.angle_arcsec = {SIGMA_ARCSEC}
measures = ["stereo_az"]
[sensor.stereo]
baseline_m = {BASELINE_M}
fov_deg = {FIELD_DEG}
max_range_m = 400
detection_probability = {DETECTION}
named = false
"""


class Azimuths(NonLinearGaussianMeasurement):  # type: ignore[misc]
    """Of a state x, y, vx, vy in metres."""

    ndim_meas = 2

    def function(self, state: State, **_: object) -> Array:
        x, y = state.state_vector[:2]
        return np.asarray(np.arctan2([x - BASELINE_M / 2, x + BASELINE_M / 2], y), dtype=float)

    def jacobian(self, state: State, **_: object) -> Array:
        x, y = state.state_vector[:2, 0]
        offsets = (x - BASELINE_M / 2, x + BASELINE_M / 2)
        return np.array([np.array([y, -own, 0, 0]) / (own * own + y * y) for own in offsets])


def swarm(count: int) -> str:
    """Objects on closed ellipses that stay in view."""
    random, text = np.random.default_rng(count), f"{SCENARIO}false_alarms = {count}\n"
    for index in range(count):
        centre, phase = random.uniform(60, 110), random.uniform(0, 2 * np.pi)
        sin, cos = random.uniform(0.02, 0.23) * centre * np.array([np.sin(phase), np.cos(phase)])
        text += f"""[[object]]\nname = "{index}"
            hill.position_m = [{sin}, {centre + 2 * cos}, 0]
            hill.velocity_m_s = [{RATE_RAD_S * cos}, {-2 * RATE_RAD_S * sin}, 0]
            sigma = {{ position_km = {SIGMAS[0] / 1e3}, velocity_km_s = {SIGMAS[2] / 1e3} }}\n"""
    return text


def stone_soup(folder: Path, count: int) -> float:
    """Writes its tracks as peer.parquet, and returns its time."""
    n = RATE_RAD_S
    slopes = np.array([[0, 0, 1, 0], [0, 0, 0, 1], [3 * n * n, 0, 0, 2 * n], [0, 0, -2 * n, 0]])
    step = LinearGaussianTimeInvariantTransitionModel(
        expm(slopes * STEP_S), covariance_matrix=np.zeros((4, 4))
    )
    sensor = Azimuths(4, (0, 1), np.radians(SIGMA_ARCSEC / 3600) ** 2 * np.eye(2))
    kalman = ExtendedKalmanUpdater(sensor)
    each = DistanceHypothesiser(KalmanPredictor(step), kalman, Mahalanobis(), missed_distance=5)
    hypothesiser = GaussianMixtureHypothesiser(each, order_by_detection=True)
    updater = PHDUpdater(kalman, 2 * count / np.radians(FIELD_DEG) ** 2, prob_detection=DETECTION)
    reducer = GaussianMixtureReducer(prune_threshold=1e-4, merge_threshold=4)

    scans: dict[datetime, set[Detection]] = {}
    for row in pq.read_table(folder / "seen.parquet").to_pylist():
        angles = np.radians([row["stereo_az1_deg"], row["stereo_az2_deg"]])
        seen = Detection(angles, timestamp=row["epoch"], measurement_model=sensor)
        scans.setdefault(row["epoch"], set()).add(seen)
    # Its model always moves one step, so it starts one step early.
    back, epochs = expm(-slopes * STEP_S), sorted(scans)
    early, spread = epochs[0] - (epochs[1] - epochs[0]), back * SIGMAS**2 @ back.T
    components = [
        TaggedWeightedGaussianState(back @ mean, spread, timestamp=early, weight=1)
        for mean in 1e3 * read(folder / "prior.parquet")[:, [0, 1, 3, 4]]
    ]
    rows, start = [], time.perf_counter()
    for epoch in epochs:
        hypotheses = hypothesiser.hypothesise(components, scans[epoch], epoch)
        components = reducer.reduce(list(updater.update(hypotheses)))
        components.sort(key=lambda one: -one.weight)
        for index, one in enumerate(components[: round(sum(one.weight for one in components))]):
            state = np.insert(np.ravel(one.mean) / 1e3, [2, 4], 0).tolist()
            keys = {"object": str(index), "epoch": epoch, "frame": "Hill"}
            rows.append(keys | dict(zip(AXES, state, strict=True)))
    time_s = time.perf_counter() - start
    pq.write_table(pa.Table.from_pylist(rows), folder / "peer.parquet")
    return time_s


def ospa_m(name: str, folder: Path) -> float:
    orbitpipe(f"score {name}.parquet --against truth.parquet --cutoff-km 0.01 -o s.parquet", folder)
    rows = pq.read_table(folder / "s.parquet").to_pylist()
    return 1e3 * float(np.mean([row["value"] for row in rows if row["metric"] == "ospa_km"]))


def ours(name: str, flags: str, folder: Path) -> float:
    line = f"track seen.parquet -c s.toml {flags} --threads 1 -o {name}.parquet"
    return best_time_s(lambda: orbitpipe(line, folder))


def compare(count: int, folder: Path) -> None:
    (folder / "s.toml").write_text(swarm(count))
    orbitpipe("truth -c s.toml --prior prior.parquet -o truth.parquet", folder)
    orbitpipe("observe truth.parquet -c s.toml -o seen.parquet", folder)
    known = "--prior prior.parquet --set track.births_per_scan=0"
    times_s = {
        "peer": stone_soup(folder, count),
        "phd": ours("phd", f"{known} --filter phd", folder),
        "cphd": ours("cphd", known, folder),
        "cphd-with-no-prior": ours("cphd-with-no-prior", "", folder),
    }
    for name, time_s in times_s.items():
        figures = f"{1e3 * time_s / SCANS:9.2f} ms a scan {times_s['peer'] / time_s:6.0f} times"
        print(f"{count:4} objects  {name:18} {figures}  OSPA {ospa_m(name, folder):.2f} m")
    if ospa_m("phd", folder) > 1.2 * ospa_m("peer", folder):
        raise SystemExit("our tracks are worse than the peer's")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for objects in (10, 30, 100):
            compare(objects, Path(scratch))
