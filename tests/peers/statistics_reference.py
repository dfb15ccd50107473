"""Write tests/fixtures/statistics.json with PyWavelets, scikit-learn and SciPy.

pip install -r tests/peers/requirements.txt
python tests/peers/statistics_reference.py
"""

import json
from pathlib import Path

import numpy as np
import pywt
from numpy.random import Generator
from scipy import stats
from sklearn.decomposition import FastICA

FIXTURE = Path(__file__).parents[1] / "fixtures/statistics.json"


def wavelet(random: Generator) -> dict[str, object]:
    signal = random.random(128).round(4)
    levels = pywt.wavedec(signal, "db2", mode="periodization", level=5)
    return {"signal": signal.tolist(), "db2": np.concatenate(levels).tolist()}


def mixture(random: Generator) -> dict[str, object]:
    """Three mixed sources, the matrices that unmix them, and the shape of the mixture."""
    count = 400
    sources = [random.random(count), random.laplace(size=count), random.exponential(size=count)]
    points = (np.column_stack(sources) @ [[4, 1, -2], [1, -1, 0.5], [0.3, 2, 1]]).round(3)
    options = {"whiten": "unit-variance", "tol": 1e-12, "max_iter": 2000, "random_state": 0}
    return {
        "points": points.ravel().tolist(),
        "cube": FastICA(fun="cube", **options).fit(points).components_.ravel().tolist(),
        "logcosh": FastICA(fun="logcosh", **options).fit(points).components_.ravel().tolist(),
        "spearman": stats.spearmanr(points).statistic.ravel().tolist(),
        "skewness": stats.skew(points).tolist(),
        "excess_kurtosis": stats.kurtosis(points).tolist(),
    }


def kolmogorov_smirnov(random: Generator) -> dict[str, object]:
    """Samples of two sizes; the later pairs have more and more ties."""
    pairs = [
        (random.normal(size=90).round(digits), random.normal(0.3, 1.4, 55).round(digits))
        for digits in (4, 1, 0)
    ]
    return {
        "a": [a.tolist() for a, _ in pairs],
        "b": [b.tolist() for _, b in pairs],
        "statistic": [float(stats.ks_2samp(a, b).statistic) for a, b in pairs],
    }


def main() -> None:
    random = np.random.default_rng(0)
    values = wavelet(random) | mixture(random) | kolmogorov_smirnov(random)
    lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in values.items()]
    FIXTURE.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
