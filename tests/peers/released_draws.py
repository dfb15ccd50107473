"""Records what release 0.1.0 draws from the stored archive of format 1, as a fixture.

Usage: python tests/peers/released_draws.py BINARY_OF_RELEASE_0.1.0
"""

import csv
import json
import math
import os
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

FIXTURES = Path(__file__).parent.parent / "fixtures"
# Enough that every mode and both tails of each histogram are drawn from.
PARTICLES = 2000


def digest(values: list[float]) -> int:
    """Depends on every bit of the values, and on their order."""
    total = 0
    for value in values:
        total = (total * 31 + int.from_bytes(struct.pack("<d", value), "little")) % 2**64
    return total


def libm_digest() -> int:
    """Tells one system's mathematical library from another's, which may round the other way."""
    names = ["sin", "cos", "exp", "expm1", "log", "tanh", "atan"]
    return digest([getattr(math, name)(step / 128) for name in names for step in range(1, 1000)])


def main() -> None:
    binary = sys.argv[1]
    if "0.1.0" not in subprocess.check_output([binary, "--version"], text=True):
        sys.exit("the draws must come from release 0.1.0")
    with tempfile.TemporaryDirectory() as folder:
        archive, copy = str(FIXTURES / "archive-format-1.parquet"), f"{folder}/copy.arrow"
        subprocess.run(
            [binary, "reconstruct", archive, "-n", str(PARTICLES), "-o", copy],
            env={**os.environ, "ORBITPIPE_LANES": "baseline"},
            check=True,
        )
        text = subprocess.check_output([binary, "export", copy], text=True)
    columns: dict[tuple[str, str], list[float]] = {}
    for row in csv.DictReader(text.splitlines()):
        for name, cell in row.items():
            if cell and name.endswith(("_km", "_km_s", "_m2_kg")):
                columns.setdefault((row["object"], name), []).append(float(cell))
    rows = ",\n".join(
        json.dumps([*key, math.fsum(map(abs, values)), digest(values)])
        for key, values in columns.items()
    )
    (FIXTURES / "archive-format-1-draws.json").write_text(
        f'{{"particles": {PARTICLES}, "libm_digest": {libm_digest()}, "columns": [\n{rows}\n]}}\n'
    )


if __name__ == "__main__":
    main()
