"""FastICA on a million points of six mixed sources, beside scikit-learn's, which reads and writes nothing."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow.feather as feather
from common import Comparison, best_time_s, our_time_s, to_table
from sklearn.decomposition import FastICA

COUNT = 1_000_000


def compare(folder: Path) -> Iterator[Comparison]:
    random = np.random.default_rng(0)
    laws = [random.uniform, random.laplace, random.exponential] * 2
    mixed = np.column_stack([law(size=COUNT) for law in laws]) @ random.normal(size=(6, 6))
    points = [7000, 0, 0, 0, 7.5, 0] + mixed * [1, 1, 1, 1e-3, 1e-3, 1e-3]
    feather.write_feather(to_table(points), folder / "in.arrow", compression="uncompressed")
    peer = FastICA(whiten="unit-variance", tol=1e-6, random_state=0)
    peer_s = best_time_s(lambda: peer.fit_transform(points))
    line = "decorrelate in.arrow --method ica --coordinates cartesian -o out.arrow"
    ours_s, table = our_time_s(line, folder), feather.read_table(folder / "out.arrow")
    ours = np.column_stack([table[f"s{index + 1}"] for index in range(6)])
    theirs = peer.transform(np.column_stack([table[name] for name in to_table(points[:1]).column_names[2:]]))
    apart = 1 - np.abs(ours.T @ theirs / len(ours)).max(axis=1).min()
    work = "FastICA, a million by 6"
    yield Comparison(work, "scikit-learn", ours_s, peer_s, 2, apart, 1e-4, "from a correlation of 1")
