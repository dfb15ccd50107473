"""Rebuild the tables in this folder from their public sources.

pip install --upgrade astropy-iers-data
python data/refresh.py [--gravity EGM2008.gfc.gz]
"""

import argparse
import gzip
import re
import struct
from datetime import date, datetime
from pathlib import Path

import astropy_iers_data

HERE = Path(__file__).parent
MAX_DEGREE = 70


def mjd(day: date) -> int:
    return (day - date(1858, 11, 17)).days


def write_leap_seconds() -> list[tuple[int, int]]:
    text = Path(astropy_iers_data.IERS_LEAP_SECOND_FILE).read_text()
    expiry = re.search(r"expires on (\d+ \w+ \d+)", text)
    if expiry is None:
        raise SystemExit("the leap-second file states no expiry date")
    expires = datetime.strptime(expiry[1] + " +0000", "%d %B %Y %z").date()
    rows = [line.split() for line in text.splitlines() if line.strip() and line[0] != "#"]
    steps = [(int(float(row[0])), int(row[4])) for row in rows]
    lines = ["# First day (MJD) and TAI - UTC (s). The last row is the day the table expires."]
    lines += [f"{day} {offset}" for day, offset in [*steps, (mjd(expires), steps[-1][1])]]
    (HERE / "leap-seconds.txt").write_text("\n".join(lines) + "\n")
    return steps


def write_earth_orientation(leap_seconds: list[tuple[int, int]]) -> None:
    lines = Path(astropy_iers_data.IERS_A_FILE).read_text().splitlines()
    lines = [line for line in lines if line[58:68].strip()]
    table = struct.pack("<i", int(float(lines[0][7:15])))
    for line in lines:
        day = int(float(line[7:15]))
        tai_utc_s = max(offset for start, offset in leap_seconds if start <= day)
        table += struct.pack(
            "<5i",
            round(float(line[18:27]) * 1e6),
            round(float(line[37:46]) * 1e6),
            round((float(line[58:68]) - tai_utc_s) * 1e7),
            # The pole offsets are predicted less far ahead than the rest.
            round(float(line[97:106].strip() or 0) * 1e3),
            round(float(line[116:125].strip() or 0) * 1e3),
        )
    (HERE / "earth-orientation.bin").write_bytes(table)


def write_gravity(source: Path) -> None:
    lines = ["# EGM2008, tide-free, fully normalised: degree, order, C, S."]
    for line in gzip.decompress(source.read_bytes()).decode().splitlines():
        row = line.split()
        if row[:1] == ["gfc"] and 2 <= int(row[1]) <= MAX_DEGREE:
            lines.append(f"{row[1]} {row[2]} {float(row[3])!r} {float(row[4])!r}")
    (HERE / "egm2008.txt").write_text("\n".join(lines) + "\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gravity", type=Path, help="EGM2008 as a gzipped ICGEM file")
    arguments = parser.parse_args()
    write_earth_orientation(write_leap_seconds())
    if arguments.gravity:
        write_gravity(arguments.gravity)


if __name__ == "__main__":
    main()
