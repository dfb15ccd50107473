"""Running the release binary, and passing particles to and from it."""

import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

Array = NDArray[np.float64]
ORBITPIPE = Path(__file__).parents[1] / "target/release/orbitpipe"
AXES = ["x_km", "y_km", "z_km", "vx_km_s", "vy_km_s", "vz_km_s"]
EPOCH = datetime.fromisoformat("2025-03-01T00:00:00Z")
DAY_S = 86400.0
MU, RADIUS_KM, J2 = 398600.4415, 6378.1363, 5**0.5 * 0.484165143790815e-3


def orbitpipe(line: str, folder: Path) -> str:
    """Runs a command, and returns its standard error."""
    command = [str(ORBITPIPE), *line.split()]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        raise SystemExit(done.stderr)
    return done.stderr


def to_table(points: Array, name: str = "sat") -> pa.Table:
    """A seventh column is the ratio of area to mass."""
    keys = {
        "object": pa.repeat(name, len(points)),
        "epoch": pa.repeat(pa.scalar(EPOCH, pa.timestamp("ns", "UTC")), len(points)),
    }
    return pa.table(keys | dict(zip([*AXES, "area_to_mass_m2_kg"], points.T, strict=False)))


def read(path: Path, columns: int = 6) -> Array:
    table = pq.read_table(path)
    return np.column_stack([table[name] for name in [*AXES, "area_to_mass_m2_kg"][:columns]])


def best_time_s(work: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def timed(work: Callable[[], Array]) -> tuple[float, Array]:
    """Once, for a slow peer."""
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def our_time_s(line: str, folder: Path) -> float:
    """Of the whole process on one thread, with its reading and writing."""
    return best_time_s(lambda: orbitpipe(f"{line} --threads 1", folder))


# A child's peak memory starts at its parent's size, so the parent must be a small process.
LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stderr=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def measure(line: str, threads: int, folder: Path) -> tuple[float, float]:
    """Seconds and megabytes of a whole process."""
    ours = [str(ORBITPIPE), *line.split(), f"--threads={threads}"]
    printed = subprocess.check_output([sys.executable, "-S", "-c", LAUNCHER, *ours], cwd=folder)
    seconds, kibibytes = map(float, printed.split())
    return seconds, kibibytes * 1024 / 1e6


@dataclass
class Comparison:
    work: str
    peer: str
    ours_s: float
    peer_s: float
    target: float
    # How far the answers are apart, or from the truth, and how far they may be.
    difference: float
    limit: float
    unit: str
