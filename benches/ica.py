"""FastICA on a million points of six mixed sources, beside scikit-learn's."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow.feather as feather
from common import AXES, Comparison, best_time_s, our_time_s, to_table
from sklearn.decomposition import FastICA

COUNT = 1_000_000


def compare(folder: Path) -> Iterator[Comparison]:
    random = np.random.default_rng(0)
    size = (COUNT, 2)
    pairs = [random.uniform(size=size), random.laplace(size=size), random.exponential(size=size)]
    mixed = np.hstack(pairs) @ random.normal(size=(6, 6))
    points = np.array([7000, 0, 0, 0, 7.5, 0]) + mixed * [1, 1, 1, 1e-3, 1e-3, 1e-3]
    feather.write_feather(to_table(points), folder / "in.arrow", compression="uncompressed")
    peer = FastICA(whiten="unit-variance", tol=1e-6, random_state=0)

    def from_file_to_file() -> None:
        table = feather.read_table(folder / "in.arrow")
        sources = peer.fit_transform(np.column_stack([table[name] for name in AXES]))
        for index, source in enumerate(sources.T):
            table = table.append_column(f"s{index + 1}", [source])
        feather.write_feather(table, folder / "peer.arrow", compression="uncompressed")

    line = "decorrelate in.arrow --method ica --coordinates cartesian -o out.arrow"
    ours_s, table = our_time_s(line, folder), feather.read_table(folder / "out.arrow")
    ours = np.column_stack([table[f"s{index + 1}"] for index in range(6)])
    work, unit = "FastICA, a million by 6", "from a correlation of 1"
    for name, peer_s in [
        ("scikit-learn, from file to file", best_time_s(from_file_to_file)),
        ("scikit-learn, with no files", best_time_s(lambda: peer.fit_transform(points))),
    ]:
        apart = 1 - np.abs(ours.T @ peer.transform(points) / COUNT).max(axis=1).min()
        yield Comparison(work, name, ours_s, peer_s, 2, apart, 1e-4, unit)
