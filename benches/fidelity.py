"""Store each cloud of clouds.py, and judge the copy against an independent cloud.

cargo build --release
pip install -r tests/peers/requirements.txt
python benches/fidelity.py [CASE ...]

The judge is SciPy and scikit-learn. The last column is orbitpipe's own verdict when it stored.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
from clouds import CASES, MU, kepler
from common import DAY_S, Array, orbitpipe, read, to_table
from scipy.stats import ks_2samp
from sklearn.ensemble import HistGradientBoostingClassifier

SCORED = 100_000


def whitened(truth: Array, copy: Array) -> tuple[Array, Array]:
    """Along the truth's principal axes, but for those in which it is flat."""
    mean = truth.mean(0)
    _, sizes, axes = np.linalg.svd(truth - mean, full_matrices=False)
    used = sizes > 1e-7 * sizes[0]
    whitening = axes[used].T / sizes[used]
    return (truth - mean) @ whitening, (copy - mean) @ whitening


def radius_and_energy(states: Array) -> Array:
    radius = np.linalg.norm(states[:, :3], axis=1)
    return np.column_stack([radius, (states[:, 3:] ** 2).sum(1) / 2 - MU / radius])


def invariants(states: Array) -> Array:
    momentum = np.cross(states[:, :3], states[:, 3:])
    radius, energy = radius_and_energy(states).T
    eccentricity = np.cross(states[:, 3:], momentum) / MU - states[:, :3] / radius[:, None]
    return np.column_stack([energy, momentum / 5e3, eccentricity * 30])


def judge(truth: Array, copy: Array) -> tuple[float, float]:
    """The worst K-S, and a classifier's accuracy."""
    units = np.repeat([6378.137, 7.9054], 3)
    principal = whitened(truth / units, copy / units)
    heading = kepler(truth[:1], DAY_S)[0, 3:]
    quantities, features = [], []
    conserved = whitened(invariants(truth), invariants(copy))
    for states, axes, others in zip((truth, copy), principal, conserved, strict=True):
        momentum = np.linalg.norm(np.cross(states[:, :3], states[:, 3:]), axis=1)
        later = kepler(states, DAY_S)[:, :3] @ heading
        moving = states[:, truth.std(0) > 1e-9]
        scalars = np.column_stack([moving, axes, radius_and_energy(states), momentum, later])
        quantities.append(scalars)
        features.append(np.column_stack([scalars, others, (others**2).sum(1)]))
    ks = ks_2samp(*quantities, method="asymp").statistic.max()
    points, labels = np.vstack(features), np.repeat([0, 1], len(truth))
    trees = HistGradientBoostingClassifier(random_state=0).fit(points[::2], labels[::2])
    return float(ks), float(trees.score(points[1::2], labels[1::2]))


def worst_tail(truth: Array, copy: Array, probability: float) -> float:
    """The factor by which the copy is off, at worst, in either tail of radius and energy."""
    theirs, ours = radius_and_energy(truth), radius_and_energy(copy)
    low, high = np.quantile(theirs, [probability, 1 - probability], axis=0)
    ratios = np.concatenate([(ours < low).mean(0), (ours > high).mean(0)]) / probability
    return float(max(ratios.max(), 1 / ratios.min())) if ratios.all() else np.inf


def measure(name: str, fitted: int, drawn: int, seed: int, flags: str, folder: Path) -> str:
    random, make = np.random.default_rng(seed), CASES[name].make
    pq.write_table(to_table(make(random, fitted)), folder / "cloud.parquet")
    start = time.perf_counter()
    orbitpipe(f"compress cloud.parquet --seed {seed} {flags} -o archive.parquet", folder)
    seconds = time.perf_counter() - start
    orbitpipe(f"reconstruct archive.parquet --seed {seed} -n {drawn} -o copy.parquet", folder)
    truth, copy = make(random, drawn)[:, :6], read(folder / "copy.parquet")
    ks, accuracy = judge(truth[:SCORED], copy[:SCORED])
    tails = " | ".join(f"{worst_tail(truth, copy, p):.2f}" for p in (1e-2, 1e-3, 1e-4))
    row = pq.read_table(folder / "archive.parquet").drop_columns("epoch").to_pylist()[0]
    return (
        f"| {name} | {CASES[name].description} | {row['modes']} | {row['bytes']} | {ks:.4f} "
        f"| {accuracy:.3f} | {tails} | {seconds:.1f} | {'passed' if row['passed'] else 'warned'} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--fitted", type=int, default=100_000, help="particles to store")
    parser.add_argument("--drawn", type=int, default=1_000_000, help="particles for the tails")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--flags", default="", help="for compress")
    args = parser.parse_args()
    print("| Case | Cloud | Modes | Bytes | K-S | Classifier | 1e-2 | 1e-3 | 1e-4 | s | Check |")
    with tempfile.TemporaryDirectory() as folder:
        for name in args.cases:
            for seed in args.seeds:
                line = measure(name, args.fitted, args.drawn, seed, args.flags, Path(folder))
                print(line, flush=True)


if __name__ == "__main__":
    main()
