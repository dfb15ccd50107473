"""Check `export` against ccsds-ndm, and `ingest` against openpyxl, pyarrow, ERFA and python-sgp4.

python tests/peers/formats.py target/release/orbitpipe
"""

import subprocess
import sys
import tempfile
import unittest
from datetime import UTC, date, datetime, time
from pathlib import Path
from typing import Any

import erfa
import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
from ccsds_ndm.ndm_io import NdmIo
from numpy.testing import assert_allclose
from sgp4.api import Satrec

ROOT = Path(__file__).resolve().parents[2]
SAMPLES = ROOT / "tests/fixtures/formats"
BINARY = Path(sys.argv[1]).resolve()
AXES = {
    "x": "x_km",
    "y": "y_km",
    "z": "z_km",
    "x_dot": "vx_km_s",
    "y_dot": "vy_km_s",
    "z_dot": "vz_km_s",
}


def state_of(vector: object) -> list[float]:
    return [float(getattr(vector, axis).value) for axis in AXES]


def covariance_of(matrix: object) -> list[float]:
    names = list(AXES)
    terms = (f"c{names[max(i, j)]}_{names[min(i, j)]}" for i in range(6) for j in range(6))
    return [float(getattr(matrix, term).value) for term in terms]


class Formats(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def orbitpipe(self, line: str, *more: Path) -> str:
        command: list[str | Path] = [BINARY, *line.split(), *more]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, check=False)
        self.assertEqual(done.returncode, 0, done.stderr)
        return done.stderr

    def ingest(self, *files: Path, flags: str = "") -> list[dict[str, Any]]:
        self.orbitpipe(f"ingest -o o.parquet {flags}", *files)
        return list(pq.read_table(self.folder / "o.parquet").to_pylist())

    def export(self, name: str, flags: str = "") -> list[Any]:
        """The message's segments, as ccsds-ndm reads them."""
        self.orbitpipe(f"export o.parquet -o {name} {flags}")
        segments = NdmIo().from_path(self.folder / name).body.segment
        return segments if isinstance(segments, list) else [segments]

    def test_an_oem_and_an_opm_hold_the_states_and_covariances(self) -> None:
        (self.folder / "s.toml").write_text("[forces]\n")
        self.ingest(SAMPLES / "state.opm", flags="--name R&D<1>")
        self.orbitpipe("propagate o.parquet -c s.toml --to +600s --step-s 200 -o p.parquet")
        rows = self.ingest(self.folder / "p.parquet")
        states = [[row[column] for column in AXES.values()] for row in rows]
        for suffix in ["", ".xml"]:
            (oem,) = self.export(f"a.oem{suffix}")
            self.assertEqual(oem.metadata.object_name, "R&D<1>")
            self.assertEqual([state_of(vector) for vector in oem.data.state_vector], states)
            epochs = [datetime.fromisoformat(one.epoch + "Z") for one in oem.data.state_vector]
            self.assertEqual(epochs, [row["epoch"] for row in rows])
            found = [covariance_of(matrix) for matrix in oem.data.covariance_matrix]
            assert_allclose(found, [row["covariance"] for row in rows], rtol=1e-9, atol=1e-15)
            opm = self.export(f"a.opm{suffix}")[0].data
            self.assertEqual(state_of(opm.state_vector), states[-1])
            self.assertEqual(covariance_of(opm.covariance_matrix), found[-1])
            self.assertEqual(float(opm.spacecraft_parameters.solar_rad_area.value), 0.02)

    def test_a_tdm_holds_the_observations(self) -> None:
        rows = self.ingest(SAMPLES / "pass.tdm")
        columns = ["ra_deg", "dec_deg", "mag", "range_km", "range_rate_km_s"]
        keywords = ["angle_1", "angle_2", "mag", "range", "doppler_instantaneous"]
        expected = {
            keyword: (row["epoch"], row[column])
            for keyword, column in zip(keywords, columns, strict=True)
            for row in rows
            if row[column] is not None
        }
        for name in ["a.tdm", "a.xml"]:
            segments = self.export(name)
            found = {
                keyword: (datetime.fromisoformat(one.epoch + "Z"), getattr(value, "value", value))
                for segment in segments
                for one in segment.data.observation
                for keyword in keywords
                if (value := getattr(one, keyword)) is not None
            }
            self.assertEqual({key: (at, float(x)) for key, (at, x) in found.items()}, expected)
            self.assertEqual(segments[0].metadata.participant_1, "dish & co")

    def test_a_tle_s_state_in_teme_is_sgp4_s(self) -> None:
        self.ingest(SAMPLES / "sets.tle")
        lines = (SAMPLES / "sets.tle").read_text().splitlines()
        for segment, first in zip(self.export("a.xml", "--frame TEME"), [1, 4], strict=True):
            _, position, velocity = Satrec.twoline2rv(*lines[first : first + 2]).sgp4_tsince(0)
            assert_allclose(state_of(segment.data.state_vector[0]), position + velocity, atol=1e-6)

    def test_iod_s_epoch_codes_are_precessed(self) -> None:
        lines = (
            f"00042 25 001A   0433 G 2025030104000{c}000 17 1{c} 0630000-201500" for c in range(7)
        )
        (self.folder / "a").write_text("\n".join(lines))
        years = [2025.162, 1855, 1875, 1900, 1950, 2000, 2050]
        for row, year in zip(self.ingest(self.folder / "a"), years, strict=True):
            to_date = erfa.pmat06(*(erfa.epb2jd if year < 2000 else erfa.epj2jd)(year))
            expected = to_date.T @ erfa.s2c(*np.radians([97.5, -20.25]))
            found = erfa.s2c(*np.radians([row["ra_deg"], row["dec_deg"]]))
            # FK4's equinox and its E-terms differ from plain precession by under an arcsecond.
            self.assertLess(erfa.sepp(found, expected) * erfa.DR2AS, 1 if year < 2000 else 0.2)

    def test_a_workbook_is_read_as_it_shows(self) -> None:
        book = openpyxl.Workbook()
        book.active.append(["Notes on the night"])
        for name in ["Night", "Draft"]:
            sheet = book.create_sheet(name)
            for cells in [
                ["Observing log"],
                [],
                [None, "Date", "UTC", "Station", "RA", "Dec (deg)"],
                [None, date(2025, 3, 1), time(4, 0, 10, 500000), 433, time(6, 30), -20.125],
                [None, datetime(2025, 3, 2), "04:00", "0433", "06:30:00", "-20,5"],
            ]:
                sheet.append(cells)
            sheet["D4"].number_format = "0000"
        book["Draft"].sheet_state = "hidden"
        book["Draft"]["F4"] = 1
        book["Night"]["H4"] = "=1+1"
        book.save(self.folder / "a.xlsx")
        self.assertIn("row 4: a formula has no saved", self.orbitpipe("ingest a.xlsx -o o.parquet"))
        rows = self.ingest(self.folder / "a.xlsx")
        self.assertEqual(
            [list(row.values()) for row in rows],
            [
                [datetime(2025, 3, 1, 4, 0, 10, 500000, UTC), "0433", 97.5, -20.125],
                [datetime(2025, 3, 2, 4, tzinfo=UTC), "0433", 97.5, -20.5],
            ],
        )
        self.assertEqual(
            self.ingest(self.folder / "a.xlsx", flags="--sheet Draft")[0]["dec_deg"], 1
        )

    def test_another_tool_s_parquet_is_read_in_its_units(self) -> None:
        moment = datetime(2025, 3, 1, 4, 0, 10, 500000, UTC)
        table = {
            "Time": pa.array([moment], pa.timestamp("us", "Europe/Zurich")),
            "NORAD ID": [25544],
            "Station": pa.array(["007"]).dictionary_encode(),
            "Filter": [b"V"],
            "mag": pa.array([9.1], pa.float32()),
            "Range [m]": pa.array([1203520], pa.int32()),
            "extra": [{"a": [1]}],
        }
        pq.write_table(pa.table(table), self.folder / "a", compression="snappy")
        (row,) = self.ingest(self.folder / "a")
        self.assertEqual(list(row.values()), ["25544", moment, "007", 1203.52, 9.1, "V"])


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
