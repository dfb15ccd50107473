"""Every figure of LeGrand (2015) that docs/papers.md gives, from pipelines/relative/.

cargo build --release && python benches/relative.py FIRST_SEED
"""

import sys
import tempfile
from pathlib import Path

import duckdb
from common import orbitpipe

PIPELINES = Path(__file__).parents[1] / "pipelines/relative"


def run(pipeline: str, targets: str, seeds: int, folder: Path) -> Path:
    first = int(sys.argv[1]) if len(sys.argv) > 1 else 1
    span = f"{first}..{first + seeds - 1}" if seeds > 1 else first
    orbitpipe(f"run {PIPELINES / pipeline}.toml {targets} --set seed={span}", folder)
    return folder / "out" / pipeline


def show(title: str, query: str) -> None:
    print(title)
    print(duckdb.sql(query))


def main(folder: Path) -> None:
    out = run("lambert", "transfers", 1, folder)
    show(
        "Misses of 10,000 transfers",
        f"select quantity, count(*), median(value) * 1e3 median_m from '{out}/*.misses.parquet'"
        " group by all order by 1",
    )
    out = run("single-target", "summary", 100, folder)
    show(
        "The single target at the end, over 100 seeds",
        f"select metric, value, rms, max from '{out}/summary.parquet' where metric like 'final_%'",
    )
    out = run("baseline", "summary", 25, folder)
    show(
        "Its uncertainty by baseline, over 25 seeds",
        "select parse_filename(filename, true) baseline_m, sqrt(sum(value * value)) * 1e5 rss_cm"
        f" from '{out}/summary/*.parquet' where metric = 'ric_sigma_km'"
        " group by filename order by 1",
    )
    stages = ["cphd", "phd", "automatic"]
    out = run("debris-cloud", " ".join(f"{stage}-summary" for stage in stages), 50, folder)
    for stage in stages:
        show(
            f"The debris cloud by {stage}, over 50 seeds; nine is counted from the last birth on",
            f"""with counts as (
                select filename, arg_max(quantity, value) = '9' is_nine
                from '{out}/{stage}/*.cardinality.parquet'
                where metric = 'cardinality' and epoch >= '2025-03-01 00:12:00+00'
                group by filename, epoch)
            select avg(value) filter (metric = 'ospa_km') * 1e3 ospa_m,
                sum(value) filter (metric = 'identity_switches') switches,
                (select avg(is_nine::int) from counts) nine
            from '{out}/{stage}-summary.parquet'""",
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
