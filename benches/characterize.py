"""The Monte Carlo sets of `pipelines/characterize/`, and the time of the largest bank.

Usage: characterize.py [FIRST_SEED] [PIPELINE...]
"""

import sys
import tempfile
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
from common import best_time_s, orbitpipe

PIPELINES = Path(__file__).parents[1] / "pipelines/characterize"
SEEDS = {
    "size": 50,
    "material": 50,
    "size-and-material": 50,
    "size-near": 50,
    "size-far": 20,
    "size-outside": 20,
    "burn": 50,
    "burn-in-track": 50,
    "hierarchies": 50,
    "hierarchy-trials": 50,
    "ratio": 100,
    "ratio-between": 100,
    "ratio-plate": 10,
    "ratio-change": 100,
    "pointing": 5,
    "pointing-mismatch": 10,
}
TRUE_VALUES = {
    "size-far": [5.3682, 0.6662, 1.74952],
    "size-outside": [10.8283, 11.1636, 11.9493],
    "ratio-between": [2.8],
}
# Changes to the thesis's object. The last three are not among the cases that set the defaults.
GEOMETRIES = [
    "",
    "shape.size_m=[1,0.5,2.25]",
    "attitude.euler_deg=[8.92,5.63,90.44]",
    "attitude.euler_deg=[-40,55,130]",
    "attitude.rate_deg_s=[-0.12,0.08,0.02]",
    "elements.mean_anomaly_deg=70",
    "elements.mean_anomaly_deg=55",
    "attitude.euler_deg=[150,-20,-70]",
    "shape.size_m=[1.5,3,0.8]",
]
NEES_LIMIT = 22.46  # χ² with six degrees of freedom, at 99.9%


def rows(path: Path, metric: str) -> list[tuple[str, float]]:
    table = pq.read_table(path, filters=[("metric", "=", metric)])
    return list(zip(table["quantity"].to_pylist(), table["value"].to_pylist(), strict=True))


def describe_verdicts(name: str, paths: list[Path]) -> str:
    verdicts = [rows(path, "winner_fits")[0] for path in paths]
    winners = Counter(model for model, _ in verdicts).most_common(3)
    times_min = [value / 60 for path in paths for _, value in rows(path, "won_after_s")]
    text = f"{dict(winners)} of {len(paths)}, {sum(fits for _, fits in verdicts):.0f} fit"
    if times_min:
        text += f", {len(times_min)} decided after a median of {np.median(times_min):.1f} min"
    if rows(paths[0], "refined"):
        found, sigmas = (
            np.array([[value for _, value in rows(path, metric)] for path in paths])
            for metric in ["refined", "refined_sigma"]
        )
        errors = found - TRUE_VALUES[name]
        near = (np.abs(errors / TRUE_VALUES[name]) < 0.1).all(axis=1)
        rms = np.sqrt(np.mean((errors / sigmas)[near] ** 2))
        fits = sum(rows(path, "refined_fits")[0][1] for path in paths)
        text += f"; {near.sum()} refined within 10% and {fits:.0f} fit, at {rms:.2f} sigmas rms"
        text += f" of {np.median(sigmas[near]):.2g}"
    return text


def last(paths: list[Path], metric: str) -> list[float]:
    return [rows(path, metric)[-1][1] for path in paths]


def describe_pointing(paths: list[Path]) -> str:
    def share(some: list[Path]) -> str:
        distances = np.array(last(some, "attitude_mahalanobis"))
        error_deg = np.median(last(some, "attitude_error_deg"))
        return f"{(distances < 3).sum()} of {len(some)} under 3, median error {error_deg:.2f} deg"

    large = [path for path in paths if float(path.stem.split("-")[-2]) >= 0.1]
    return f"{share(paths)}; with a sigma of 0.1 or more, {share(large)}"


def run_set(name: str, first_seed: int, folder: Path) -> None:
    seeds = f"{first_seed}..{first_seed + SEEDS[name] - 1}"
    orbitpipe(f"run {PIPELINES / name}.toml --set seed={seeds} --jobs 2 --out {name}", folder)
    for stage in sorted((folder / name).glob("[a-z]*/")):
        if stage.name.endswith("-score"):
            print(name, stage.name, describe_pointing(list(stage.glob("*.parquet"))), flush=True)
        elif "pointing" not in name and (paths := list(stage.glob("*.verdict.parquet"))):
            print(name, stage.name, describe_verdicts(name, paths), flush=True)


def run_attitudes(first_seed: int, folder: Path) -> None:
    for change in GEOMETRIES:
        setting = f'set = "object.rso.{change}"' if change else ""
        manifest = f'include = ["{PIPELINES}/attitude.toml"]\n{setting}'
        (folder / "attitude.toml").write_text(manifest)
        orbitpipe(f"run attitude.toml --set seed={first_seed}..{first_seed + 199} --jobs 2", folder)
        paths = list((folder / "out/attitude/score").glob("*.parquet"))
        nees = np.array(last(paths, "attitude_nees"))
        print(
            f"attitude {change or 'as in the thesis'}: {(nees > NEES_LIMIT).sum()} of {len(nees)}",
            f"overconfident, median NEES {np.median(nees):.1f},",
            f"median error {np.median(last(paths, 'attitude_error_deg')):.3f} deg",
            flush=True,
        )


def time_banks(folder: Path) -> None:
    orbitpipe(f"run {PIPELINES}/attitude.toml --out one", folder)
    line = "select one/observations.parquet --prior one/truth.prior.parquet -o w.parquet"
    line += f" -c {PIPELINES}/banks/sizes-and-materials.scenario.toml --threads 2"
    for flags in ["--method mmae", "--method mmae --states s.parquet", "--method hme"]:
        seconds = best_time_s(partial(orbitpipe, f"{line} {flags}", folder))
        print(f"101 models, {flags}: {seconds:.2f} s", flush=True)


def main() -> None:
    first_seed = int(sys.argv[1]) if sys.argv[1:] else 1001
    for name in sys.argv[2:] or ["speed", *SEEDS, "attitude"]:
        with tempfile.TemporaryDirectory() as folder:
            if name == "speed":
                time_banks(Path(folder))
            elif name == "attitude":
                run_attitudes(first_seed, Path(folder))
            else:
                run_set(name, first_seed, Path(folder))


if __name__ == "__main__":
    main()
