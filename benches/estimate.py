"""Time and peak memory of `estimate` as the observations grow tenfold, on one thread."""

import os
import subprocess
import tempfile
import time
from pathlib import Path

from common import ORBITPIPE, orbitpipe

SCENARIO = """
epoch = 2025-03-01T00:00:00Z
duration_s = {count}
step_s = 1
[forces]
gravity = {{ degree = 2, order = 0 }}
[filter]
process_noise_km2_s3 = 1e-20
[[object]]
name = "sat"
elements = {{ a_km = 42164, e = 0.001, i_deg = 5, mean_anomaly_deg = 50 }}
sigma = {{ position_km = 1, velocity_km_s = 1e-4 }}
[[sensor]]
name = "telescope"
site = {{ lat_deg = 32.9, lon_deg = -105.5, alt_km = 2.2 }}
sigma = {{ angle_arcsec = 1 }}
"""
COUNTS = (100_000, 1_000_000)
ESTIMATORS = ("ukf", "ukf --smooth", "ekf", "mixture", "batch", "particle -n 200")


def measure(line: str, folder: Path) -> tuple[float, float, float]:
    """Seconds of a whole process, those outside the kernel, and its megabytes."""
    start = time.perf_counter()
    process = subprocess.Popen([ORBITPIPE, *line.split()], cwd=folder, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {line}")
    return time.perf_counter() - start, usage.ru_utime, usage.ru_maxrss / 1024


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for count in COUNTS:
            (folder / "s.toml").write_text(SCENARIO.format(count=count - 1))
            orbitpipe("truth -c s.toml -o truth.arrow --prior prior.arrow", folder)
            orbitpipe(f"observe truth.arrow -c s.toml -o {count}.arrow", folder)
        for estimator in ESTIMATORS:
            flags = f"-c s.toml --prior prior.arrow -o fit.arrow --threads 1 --filter {estimator}"
            few, many = (measure(f"estimate {count}.arrow {flags}", folder) for count in COUNTS)
            pairs = zip(few, many, ("s", "s of its own", "MB"), strict=True)
            cells = (f"{a:.1f} to {b:.1f} {unit} ({b / a:.1f} times)" for a, b, unit in pairs)
            print(f"{estimator}: {', '.join(cells)}", flush=True)


if __name__ == "__main__":
    main()
