"""Two threads against one, and time and peak memory at ten times the usual size. It has no peer."""

from collections.abc import Iterator
from pathlib import Path

import campaign
from common import Comparison, measure, orbitpipe

LOW_ORBIT = """
epoch = 2025-03-01T00:00:00Z
forces.gravity = { degree = 2, order = 0 }
[[object]]
name = "sat"
elements = { a_km = 7000, i_deg = 51.6 }
sigma = { position_km = 1, velocity_km_s = 1e-3 }
"""


def show(work: str, line: str, size: int, folder: Path) -> None:
    """`line` has # for the size."""
    usual, large = (line.replace("#", str(count)) for count in (size, 10 * size))
    (one_s, _), (two_s, megabytes) = measure(usual, 1, folder), measure(usual, 2, folder)
    large_s, large_megabytes = measure(large, 2, folder)
    print(
        f"{work.replace('#', f'{size:,}')}\n    {one_s:.3g} s on one thread; {two_s:.3g} s and "
        f"{megabytes:.0f} MB on two; "
        f"{large_s:.3g} s and {large_megabytes:.0f} MB at ten times the size",
        flush=True,
    )


def compare(folder: Path) -> Iterator[Comparison]:
    (folder / "low.toml").write_text(LOW_ORBIT)
    orbitpipe("truth -c low.toml --prior start.parquet -o truth.parquet", folder)
    line = "propagate start.parquet --to +1d -n # -o cloud#.parquet"
    show("propagate: # particles, a day under J2", line, 100_000, folder)
    show("propagate: # particles", line, 1_000_000, folder)
    line = "propagate cloud#.parquet --to +1h -o later.parquet"
    show("propagate: # particles from a file, an hour", line, 1_000_000, folder)
    show("compress: # particles", "compress cloud#.parquet -o archive#.parquet", 100_000, folder)
    line = "score archive#.parquet --against cloud#.parquet -n # -o scores.parquet"
    show("score: # particles against their archive", line, 100_000, folder)
    for count in (100_000, 1_000_000):
        (folder / "s.toml").write_text(campaign.scenario(count, 1))
        orbitpipe("truth -c s.toml --prior prior.parquet -o truth.parquet", folder)
        orbitpipe(f"observe truth.parquet -c s.toml -o seen{count}.parquet", folder)
    for estimator in ("ukf", "batch"):
        line = campaign.estimate(f"--filter {estimator}").replace("seen", "seen#")
        show(f"estimate: {estimator}, # pairs of angles", line, 100_000, folder)
    yield from ()
