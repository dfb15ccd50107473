"""Time the archive on one thread, beside what Python's usual tools take for the same job.

cargo build --release
pip install -r tests/peers/requirements.txt
python benches/archive.py

It needs GNU time, and 1.2 GB of temporary files.
"""

import argparse
import subprocess
import tempfile
import warnings
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pywt
from clouds import J2, MU
from common import ORBITPIPE, Array, best_time_s, orbitpipe, read
from sklearn.decomposition import FastICA
from threadpoolctl import threadpool_limits

PARTICLES = 2000
DISTINCT = 250


def timed(line: str, folder: Path) -> tuple[float, float, float]:
    """Seconds in all, seconds outside the kernel, and the peak of memory in megabytes."""
    command = ["time", "-f", "%e %U %M", str(ORBITPIPE), *line.split(), "--threads", "1"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    seconds, own_s, kibibytes = map(float, done.stderr.split()[-3:])
    return seconds, own_s, kibibytes * 1024 / 1e6


def make_clouds(folder: Path) -> None:
    """Low, middle, high and eccentric orbits, with 30 m to 3 km of error, after 3 days under J2."""
    random, lines = np.random.default_rng(0), ["epoch = 2025-03-01\n[forces]\n" + J2]
    for index in range(DISTINCT):
        a_km, e = [(7100, 0.002), (7500, 0.02), (26560, 0.01), (24500, 0.7), (42164, 0)][index % 5]
        i_deg, anomaly_deg, km = *random.uniform(0, [110, 360]), 10 ** random.uniform(-1.5, 0.5)
        lines += [
            f"[[object]]\nname = '{index:03}'",
            f"elements = {{ a_km = {a_km}, e = {e}, i_deg = {i_deg}, "
            f"mean_anomaly_deg = {anomaly_deg} }}",
            f"sigma = {{ position_km = {km}, velocity_km_s = {km / 1000} }}",
        ]
    (folder / "s.toml").write_text("\n".join(lines))
    orbitpipe("truth -c s.toml -o t.parquet", folder)
    orbitpipe(f"propagate t.parquet -c s.toml --to +3d -n {PARTICLES} -o clouds.parquet", folder)


def repeat(source: Path, copies: int, target: Path) -> None:
    """Each copy's objects have names of their own."""
    table = pq.read_table(source)
    table = table.drop_columns([name for name in table.column_names if name == "checksum"])
    names = table["object"].cast(pa.string()).combine_chunks().dictionary_encode()
    schema = table.schema.set(0, pa.field("object", pa.string()))
    with pq.ParquetWriter(target, schema, use_dictionary=["object"]) as writer:
        for copy in range(copies):
            own = pa.array([f"{copy:03}-{name}" for name in names.dictionary.to_pylist()])
            writer.write_table(table.set_column(0, "object", own.take(names.indices)))


def python_compress(cloud: Array) -> list[object]:
    """FastICA, histograms and db2, with no search and no check."""
    sources = FastICA(random_state=0).fit_transform((cloud - cloud.mean(0)) / cloud.std(0))
    series = [pywt.wavedec(np.histogram(one, 128)[0], "db2", "periodization") for one in sources.T]
    return [np.argsort(-np.abs(np.concatenate(terms)))[:32] for terms in series]


def python_draw(count: int) -> Array:
    """A Gaussian in Keplerian elements, to position and velocity."""
    mean, root = np.array([7000, 0.01, 1, 1, 1, 1]), np.tril(np.full((6, 6), 1e-3))
    a, e, i, node, perigee, m = (mean + np.random.default_rng(0).normal(size=(count, 6)) @ root).T
    anomaly = m
    for _ in range(3):
        anomaly = anomaly - (anomaly - e * np.sin(anomaly) - m) / (1 - e * np.cos(anomaly))
    cos, sin, eta = np.cos(anomaly), np.sin(anomaly), np.sqrt(1 - e * e)
    velocity = np.sqrt(MU / a) / (1 - e * cos) * (-sin + 1j * eta * cos)
    plane = np.exp(1j * perigee) * [a * (cos - e + 1j * eta * sin), velocity]
    flat = np.exp(1j * node) * (plane.real + 1j * np.cos(i) * plane.imag)
    return np.stack([flat.real, flat.imag, np.sin(i) * plane.imag], axis=1).reshape(6, -1)


def compression(objects: int, folder: Path) -> None:
    repeat(folder / "clouds.parquet", objects // DISTINCT, folder / "catalogue.parquet")
    seconds, _, megabytes = timed("compress catalogue.parquet -o archive.parquet", folder)
    stored = pq.read_table(folder / "archive.parquet", columns=["bytes", "passed"])
    clouds = read(folder / "clouds.parquet").reshape(DISTINCT, PARTICLES, 6)[:50]
    peer_s = best_time_s(lambda: [python_compress(cloud) for cloud in clouds]) / len(clouds)
    print(
        f"compress: {1e3 * seconds / len(stored):.1f} ms an object in {megabytes:.0f} MB; "
        f"{np.mean(stored['bytes']):.0f} B each, {np.mean(stored['passed']):.2%} passed; "
        f"scikit-learn and PyWavelets {1e3 * peer_s:.1f} ms"
    )


def drawing(folder: Path) -> None:
    line, millions = "reconstruct few.parquet -n 20000 -o copy.arrow", DISTINCT * 0.02
    seconds, own_s, _ = min(timed(line, folder) for _ in range(3))
    peer_s = best_time_s(lambda: python_draw(1_000_000))
    print(
        f"reconstruct: {millions / seconds:.1f} million particles a second, written, and "
        f"{millions / own_s:.1f} without the kernel's time; NumPy {1 / peer_s:.1f}, not written"
    )


def lookup(folder: Path) -> None:
    repeat(folder / "few.parquet", 100_000 // DISTINCT, folder / "foreign.parquet")
    orbitpipe("compress foreign.parquet -o many.parquet", folder)
    line = "reconstruct many.parquet --object 321-123 -n 1000 -o one.arrow"
    query = f"select * exclude (epoch) from '{folder}/many.parquet' where object = '321-123'"
    ours_s = best_time_s(lambda: timed(line, folder))
    peer_s = best_time_s(lambda: duckdb.connect(config={"threads": 1}).sql(query).fetchall())
    print(f"one of 100,000: {1e3 * ours_s:.0f} ms, drawn; DuckDB {1e3 * peer_s:.0f} ms, row only")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--objects", type=int, default=10_000)
    objects = parser.parse_args().objects
    # FastICA cannot converge on Gaussian sources, and says so for every cloud.
    warnings.filterwarnings("ignore", module="sklearn")
    with tempfile.TemporaryDirectory() as name, threadpool_limits(1):
        folder = Path(name)
        make_clouds(folder)
        orbitpipe("compress clouds.parquet -o few.parquet", folder)
        compression(objects, folder)
        drawing(folder)
        lookup(folder)


if __name__ == "__main__":
    main()
