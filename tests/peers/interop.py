"""Check that pyarrow and DuckDB read what orbitpipe writes, and that their tables are accepted.

python tests/peers/interop.py target/release/orbitpipe
"""

import json
import subprocess
import sys
import tempfile
import unittest
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import ipc

ROOT = Path(__file__).resolve().parents[2]
BINARY = Path(sys.argv[1]).resolve()
AXES = ["x_km", "y_km", "z_km", "vx_km_s", "vy_km_s", "vz_km_s"]
MU = 398600.4415
START = [7000.0, 0.0, 0.0, 0.0, (MU / 7000) ** 0.5, 0.0]
HALF_ORBIT = f"propagate in -c s.toml --to +{np.pi * (7000**3 / MU) ** 0.5}s -o out.parquet"


def states(**changes: pa.Array) -> pa.Table:
    keys = {"object": ["sat"], "epoch": [datetime(2025, 3, 1, tzinfo=UTC)]}
    return pa.table(keys | {axis: [x] for axis, x in zip(AXES, START, strict=True)} | changes)


class Interop(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        (self.folder / "s.toml").write_text("[forces]\n")

    def orbitpipe(self, line: str, *more: Path, status: int = 0) -> tuple[bytes, str]:
        command: list[str | Path] = [BINARY, *line.split(), *more]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, check=False)
        self.assertEqual(done.returncode, status, done.stderr)
        return done.stdout, done.stderr.decode()

    def assert_moves_half_an_orbit(self) -> None:
        self.orbitpipe(HALF_ORBIT)
        end = pq.read_table(self.folder / "out.parquet")
        self.assertAlmostEqual(end["x_km"][0].as_py(), -7000, places=2)
        self.assertEqual(str(end["epoch"].to_numpy()[0])[:19], "2025-03-01T00:48:34")

    def test_reports_tracks_their_scores_light_curves_and_any_other_table(self) -> None:
        epochs = [datetime(2025, 3, 1, hour, tzinfo=UTC) for hour in (0, 0, 1, 1)]
        small = [0.004, 0.004, 0.002, 0.002]
        tracks = {"object": list("abab"), "frame": ["Hill"] * 4} | dict.fromkeys(AXES, small)
        counts = {"metric": ["cardinality"] * 4, "quantity": list("1212"), "value": [0.5] * 4}
        cases: list[tuple[Mapping[str, object], list[str]]] = [
            (tracks, ["2 tracks in the Hill frame", "in-track (m)", "number of tracks"]),
            (counts, ["most likely", "number of objects"]),
            ({"metric": ["ospa_km"] * 4, "value": small}, ["OSPA 3.00 m over all", "OSPA (km)"]),
            ({"sensor": list("abab"), "mag": [9.0] * 4}, ["Light curve", "magnitude (mag)"]),
            ({"seeing_arcsec": small}, ["no known kind", "seeing (arcsec)"]),
        ]
        for columns, parts in cases:
            pq.write_table(pa.table({"epoch": epochs, **columns}), self.folder / "in")
            page = self.orbitpipe("report in")[0].decode()
            for part in parts:
                self.assertIn(part, page)

    def test_reads_every_output(self) -> None:
        self.orbitpipe("run --out .", ROOT / "pipelines/quickstart.toml")
        kinds = set()
        for path in self.folder.glob("*.parquet"):
            table = pq.read_table(path)
            table.validate(full=True)
            self.assertEqual(table.schema.field("epoch").type, pa.timestamp("ns", "UTC"))
            kinds.add(json.loads(table.schema.metadata[b"orbitpipe"])["kind"])
        self.assertEqual(len(kinds), 6, kinds)
        stream, _ = self.orbitpipe("reconstruct archive.parquet -n 5 -o -")
        self.orbitpipe("reconstruct archive.parquet -n 5 -o copy.arrow")
        streamed = ipc.open_stream(stream).read_all()
        self.assertEqual(streamed.num_rows, 5)
        self.assertEqual(streamed, ipc.open_file(self.folder / "copy.arrow").read_all())

    def test_duckdb_queries_and_rewrites_an_archive_of_interleaved_clouds(self) -> None:
        points = np.random.default_rng(0).normal(START, [1] * 3 + [1e-3] * 3, (3000, 6))
        points[::3, 0] += 500
        keys = {"object": ["high", "low", "low"] * 1000, "epoch": ["2025-03-01T00:00:00Z"] * 3000}
        pq.write_table(pa.table(keys | dict(zip(AXES, points.T, strict=True))), self.folder / "in")
        self.orbitpipe("compress in -c s.toml -o archive.parquet")
        rows = f"from '{self.folder}/archive.parquet' where epoch < '2025-04-01' and ks < 0.2"
        found = duckdb.execute(f"select object, particles, round(x_km, -1) {rows} and passed")
        self.assertEqual(found.fetchall(), [("high", 1000, 7500), ("low", 2000, 7000)])
        duckdb.sql(f"copy (select * {rows} and object = 'low') to '{self.folder}/low.parquet'")
        copies = [
            ipc.open_stream(self.orbitpipe(f"reconstruct {line} --at 2025-03-02 -n 5")[0])
            for line in ["low.parquet", "archive.parquet --object low"]
        ]
        self.assertEqual(*(copy.read_all()["x_km"] for copy in copies))

    def test_a_mixture_is_stored_exactly(self) -> None:
        covariance = pa.array([np.diag([4.0] * 3 + [1e-6] * 3).ravel().tolist()])
        parts = [
            states(x_km=pa.array([x_km]), weight=pa.array([weight]), covariance=covariance)
            for x_km, weight in [(7000.0, 3.0), (7100.0, 1.0)]
        ]
        pq.write_table(pa.concat_tables(parts), self.folder / "in")
        self.orbitpipe("compress in -c s.toml -o archive.parquet")
        row = pq.read_table(self.folder / "archive.parquet", columns=["modes", "ks"]).to_pylist()
        self.assertEqual(row, [{"modes": 2, "ks": 0}])
        stream, _ = self.orbitpipe("reconstruct archive.parquet -n 40000")
        x_km = ipc.open_stream(stream).read_all()["x_km"].to_numpy()
        self.assertAlmostEqual((x_km > 7050).mean(), 0.25, delta=0.01)
        self.assertAlmostEqual(x_km[x_km > 7050].std(), 2, delta=0.06)

    def test_accepts_any_compression_and_container(self) -> None:
        for compression in ["none", "snappy", "gzip", "brotli", "lz4", "zstd"]:
            with self.subTest(compression):
                pq.write_table(states(), self.folder / "in", compression=compression)
                self.assert_moves_half_an_orbit()
        for container, compression in [(ipc.new_file, "lz4"), (ipc.new_stream, "zstd")]:
            options = ipc.IpcWriteOptions(compression=compression)
            with container(self.folder / "in", states().schema, options=options) as writer:
                writer.write(states())
            self.assert_moves_half_an_orbit()

    def test_accepts_any_equivalent_type(self) -> None:
        epoch, variances = states()["epoch"], [np.diag([1e-6] * 3 + [1e-12] * 3).ravel().tolist()]
        variants = [{"epoch": epoch.cast(pa.timestamp(unit))} for unit in ["s", "ms", "us", "ns"]]
        variants += [
            {"epoch": epoch.cast(pa.timestamp("us", "Asia/Tokyo"))},
            {"epoch": pa.array(["2025-03-01T00:00:00Z"])},
            {"object": pa.array(["sat"], pa.large_string())},
            {"object": pa.array(["sat"], pa.string_view())},
            {"object": pa.array(["sat"]).dictionary_encode()},
            {"object": pa.array([25544]), "x_km": pa.array([7000]), "weight": pa.nulls(1)},
            {"covariance": pa.array(variances)},
            {"covariance": pa.array(variances, pa.large_list(pa.float32()))},
            {"covariance": pa.array(variances, pa.list_(pa.float64(), 36))},
        ]
        for changes in variants:
            with self.subTest(changes):
                pq.write_table(states(**changes), self.folder / "in")
                self.assert_moves_half_an_orbit()

    def test_refuses_bad_values(self) -> None:
        for table, words in [
            (states().slice(0, 0), "no rows"),
            (states(y_km=pa.array([np.nan])), "row 1: `y_km` is NaN"),
            (states(y_km=pa.array([None], pa.float64())), "row 1: `y_km` is empty"),
            (states().drop_columns("z_km"), "no column `z_km`"),
            (states(epoch=pa.array([60000.5])), "timestamps"),
            (states(leap_second=pa.array([True])), "no leap second"),
            (states(covariance=pa.array([[1.0] * 35])), "35 numbers"),
            (states(covariance=pa.array([[np.nan] * 36])), "NaN"),
            (states(covariance=pa.array([[-1.0] * 36])), "positive semidefinite"),
        ]:
            with self.subTest(words):
                pq.write_table(table, self.folder / "in")
                self.assertIn(words, self.orbitpipe(HALF_ORBIT, status=2)[1])
                self.assertFalse((self.folder / "out.parquet").exists())


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
