"""Time a day of low orbit under J2 beside heyoka's batch mode, on one thread.

cargo build --release
pip install -r tests/peers/requirements.txt
python benches/propagate.py
"""

import argparse
import tempfile
from collections.abc import Callable
from pathlib import Path

import heyoka
import numpy as np
import pyarrow.parquet as pq
from common import DAY_S, Array, best_time_s, orbitpipe, read, to_table

MU, RADIUS_KM, J2 = 398600.4415, 6378.1363, 5**0.5 * 0.484165143790815e-3
LIMIT_M = 0.1
SCENARIO = '[forces]\ngravity = { degree = 2, order = 0 }\nearth = "uniform"\n'


def cloud(count: int) -> Array:
    """7000 km, circular, at 51.6 degrees, with 1 km and 1 m/s of spread. A column is a particle."""
    speed, tilt = (MU / 7000) ** 0.5, np.radians(51.6)
    centre = [7000, 0, 0, 0, speed * np.cos(tilt), speed * np.sin(tilt)]
    return np.random.default_rng(0).normal(centre, [1, 1, 1, 1e-3, 1e-3, 1e-3], (count, 6)).T.copy()


def heyoka_propagator(tolerance: float, lanes: int) -> Callable[[Array], Array]:
    x, y, z, vx, vy, vz = heyoka.make_vars("x", "y", "z", "vx", "vy", "vz")
    squared = heyoka.sum([x * x, y * y, z * z])
    central = -MU * squared**-1.5
    oblate = -1.5 * J2 * MU * RADIUS_KM**2 * squared**-2.5
    level = central + oblate * (1 - 5 * z * z / squared)
    equations = [(x, vx), (y, vy), (z, vz)]
    equations += [(vx, level * x), (vy, level * y), (vz, (level + 2 * oblate) * z)]
    integrator = heyoka.taylor_adaptive_batch(equations, np.ones((6, lanes)), tol=tolerance)

    def propagate(states: Array) -> Array:
        ends = np.empty_like(states)
        for first in range(0, states.shape[1], lanes):
            integrator.set_time(0.0)
            integrator.state[:] = states[:, first : first + lanes]
            integrator.propagate_until(DAY_S)
            ends[:, first : first + lanes] = integrator.state
        return ends

    return propagate


def time_orbitpipe(states: Array, threads: int) -> tuple[float, Array]:
    """The whole process, with its reading and writing."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pq.write_table(to_table(states.T), folder / "in.parquet")
        (folder / "j2.toml").write_text(SCENARIO)
        line = f"propagate in.parquet -c j2.toml --to +1d -o out.parquet --threads {threads}"
        return best_time_s(lambda: orbitpipe(line, folder)), read(folder / "out.parquet").T


def time_heyoka(states: Array, lanes: int) -> tuple[float, Array]:
    """The integration alone, without its compilation."""
    propagate = heyoka_propagator(1e-9, lanes)
    return best_time_s(lambda: propagate(states)), propagate(states)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-n", type=int, default=100_000, help="particles, a multiple of 32")
    states = cloud(parser.parse_args().n)
    exact = heyoka_propagator(1e-16, 8)(states)
    runs = {f"heyoka, batches of {lanes}": time_heyoka(states, lanes) for lanes in (4, 8, 16, 32)}
    peer_s = min(seconds for seconds, _ in runs.values())
    runs["orbitpipe, one thread"] = time_orbitpipe(states, 1)
    runs["orbitpipe, two threads"] = time_orbitpipe(states, 2)
    print(f"{'':24}{'µs a particle':>14}{'worst error, m':>16}{'speed, best heyoka = 1':>24}")
    for name, (seconds, ends) in runs.items():
        error_m = 1e3 * np.linalg.norm(ends[:3] - exact[:3], axis=0).max()
        each_us = 1e6 * seconds / states.shape[1]
        print(f"{name:24}{each_us:14.1f}{error_m:16.3f}{peer_s / seconds:24.2f}")
        if name.startswith("orbitpipe") and not error_m <= LIMIT_M:
            raise SystemExit(f"{name} is more than {LIMIT_M} m off")


if __name__ == "__main__":
    main()
