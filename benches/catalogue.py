"""Time and peak memory of catalogues of 3,000 and 30,000 clouds, and of sweeps by object.

It has no peer, and needs about 8 GB of disk. `benches/run catalogue` runs it.
"""

from collections.abc import Iterator
from pathlib import Path

from common import Comparison, measure, orbitpipe

STAGES = [
    ("propagate, drawing", "propagate prior.parquet --to +1h -n 1000 -o cloud.parquet"),
    ("propagate, from a file", "propagate cloud.parquet --to +1h -o later.parquet"),
    ("compress", "compress cloud.parquet -o archive.parquet"),
    ("reconstruct", "reconstruct archive.parquet -n 1000 -o copy.parquet"),
    ("export as CSV", "export cloud.parquet --format csv -o /dev/null"),
    ("export as an OEM", "export cloud.parquet -o cloud.oem"),
    ("score", "score copy.parquet --against cloud.parquet -o scores.parquet"),
    ("report", "report cloud.parquet copy.parquet archive.parquet -o report.html"),
    ("one object", "propagate cloud.parquet --object sat-00007 --to +1h -o one.parquet"),
]

SWEEP = """
config = "s.toml"
foreach = ["name"]
[stages]
truth = { command = "truth", object = "{name}" }
cloud = { command = "propagate", input = "@truth.prior", to = "+1h" }
archive = { command = "compress", input = "@cloud" }
all = { command = "compress", input = "@archive", foreach = [] }
"""


def write_scenario(objects: int, folder: Path) -> list[str]:
    """Returns the names."""
    names = [f"sat-{number:05}" for number in range(objects)]
    sections = (
        f'[[object]]\nname = "{name}"\n'
        f"elements = {{ a_km = {7000 + number % 3000}, i_deg = {1 + number % 97} }}\n"
        "sigma = { position_km = 0.1, velocity_km_s = 1e-4 }\n"
        for number, name in enumerate(names)
    )
    head = "epoch = 2025-03-01T00:00:00Z\nforces.gravity = { degree = 2, order = 0 }\n"
    (folder / "s.toml").write_text(head + "".join(sections))
    return names


def compare(folder: Path) -> Iterator[Comparison]:
    for objects in (3_000, 30_000):
        write_scenario(objects, folder)
        orbitpipe("truth -c s.toml --prior prior.parquet -o truth.parquet", folder)
        for work, line in STAGES:
            seconds, megabytes = measure(line, 2, folder)
            print(f"{objects:,} objects, {work}: {seconds:.3g} s, {megabytes:.0f} MB", flush=True)
    for objects in (300, 3_000):
        names = write_scenario(objects, folder)
        (folder / "sweep.toml").write_text(f"vars.name = {names}\n{SWEEP}")
        seconds, _ = measure(f"run sweep.toml --out sweep{objects}", 2, folder)
        files = (path for path in (folder / f"sweep{objects}").rglob("*") if path.is_file())
        megabytes = sum(path.stat().st_size for path in files) / 1e6
        print(f"a sweep of {objects:,} objects: {seconds:.3g} s, {megabytes:.0f} MB of files")
    yield from ()
