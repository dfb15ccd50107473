"""Time and memory of `ingest` on long CSV and TDM files, beside pandas and DuckDB on the CSV.

python benches/ingest.py
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from common import ORBITPIPE

BLOCK = 100_000
PANDAS = """
import pandas as pd
table = pd.read_csv("a.csv", dtype={"object": str, "sensor": str}, parse_dates=["epoch"])
table.sort_values(["object", "epoch"], kind="stable").to_parquet("p.parquet", compression="zstd")
"""
DUCKDB = """
import duckdb
duckdb.sql("set enable_progress_bar = false")
duckdb.sql("copy (from 'a.csv' order by object, epoch) to 'd.parquet' (compression zstd)")
"""


def rows(count: int) -> Iterator[tuple[str, int, float, float]]:
    """A time, one of 50 objects, and two angles."""
    generator = np.random.default_rng(0)
    for start in range(0, count, BLOCK):
        after = np.arange(start, start + BLOCK) * np.timedelta64(137, "ms")
        times = (np.datetime64("2025-03-01") + after).astype(str).tolist()
        objects = generator.integers(50, size=BLOCK).tolist()
        ra_deg, dec_deg = generator.uniform([0, -90], [360, 90], (BLOCK, 2)).T.tolist()
        yield from zip(times, objects, ra_deg, dec_deg, strict=True)


def write_files(folder: Path, count: int) -> None:
    with (folder / "a.csv").open("w") as csv, (folder / "a.tdm").open("w") as tdm:
        csv.write("epoch,object,sensor,ra_deg,dec_deg\n")
        tdm.write("CCSDS_TDM_VERS = 2.0\nMETA_START\nTIME_SYSTEM = UTC\nPARTICIPANT_1 = scope\n")
        tdm.write("PARTICIPANT_2 = sat\nPATH = 2,1\nANGLE_TYPE = RADEC\n")
        tdm.write("REFERENCE_FRAME = EME2000\nMETA_STOP\nDATA_START\n")
        for epoch, number, ra, dec in rows(count):
            csv.write(f"{epoch}Z,sat-{number},scope,{ra:.7f},{dec:.7f}\n")
            tdm.write(f"ANGLE_1 = {epoch} {ra:.7f}\nANGLE_2 = {epoch} {dec:.7f}\n")
        tdm.write("DATA_STOP\n")


def measure(command: list[str], folder: Path) -> tuple[float, float]:
    """Seconds, and the most memory in MB."""
    start = time.perf_counter()
    _, status, usage = os.wait4(subprocess.Popen(command, cwd=folder).pid, 0)
    if status:
        raise SystemExit(f"{command} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def main() -> None:
    commands = {
        "orbitpipe, CSV": [str(ORBITPIPE), "ingest", "-q", "a.csv", "-o", "o.parquet"],
        "orbitpipe, TDM": [str(ORBITPIPE), "ingest", "-q", "a.tdm", "-o", "o.parquet"],
        "pandas, CSV": [sys.executable, "-c", PANDAS],
        "DuckDB, CSV": [sys.executable, "-c", DUCKDB],
    }
    for count, runs in [(1_000_000, 3), (10_000_000, 1)]:
        with tempfile.TemporaryDirectory() as folder:
            write_files(Path(folder), count)
            for name, command in commands.items():
                time_s, memory_mb = min(measure(command, Path(folder)) for _ in range(runs))
                print(f"{count:>10,} rows, {name:15} {time_s:6.2f} s {memory_mb:6.0f} MB")


if __name__ == "__main__":
    main()
