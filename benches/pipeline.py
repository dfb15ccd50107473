"""A run of 10,000 stages that has nothing to do, beside Snakemake's and GNU make's.

python benches/pipeline.py
"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from common import ORBITPIPE, best_time_s

CASES = 5000
SCENARIO = """epoch = 2025-01-01T00:00:00Z
duration_s = 60
[forces]
[[object]]
name = "sat"
elements = { a_km = 7000 }
"""
SWEEP = f"""config = "s.toml"
foreach = "seed"
vars.seed = "1..{CASES}"
stages.truth = {{ command = "truth", seed = "{{seed}}" }}
stages.later = {{ command = "propagate", input = "@truth", to = "+1min" }}
"""
WRITTEN_OUT = 'config = "s.toml"\n[stages]\n' + "".join(
    f'truth-{seed} = {{ command = "truth", seed = {seed} }}\n'
    f'later-{seed} = {{ command = "propagate", input = "@truth-{seed}", to = "+1min" }}\n'
    for seed in range(CASES)
)
OWN_SCENARIOS = 'set = "object.sat.elements.a_km = 7000.{seed}"\n' + SWEEP

# The sweep as one would write it by hand, which Snakemake plans faster than a rule for each case.
SNAKEFILE = f"""
rule all:
    input: expand("out/sweep/later/{{seed}}.parquet", seed=range(1, {CASES} + 1))
rule truth:
    input: "s.toml"
    output: "out/sweep/truth/{{seed}}.parquet"
    shell: "{ORBITPIPE} truth -c {{input}} --seed {{wildcards.seed}} -o {{output}}"
rule later:
    input: "out/sweep/truth/{{seed}}.parquet", "s.toml"
    output: "out/sweep/later/{{seed}}.parquet"
    shell: "{ORBITPIPE} propagate {{input[0]}} -c s.toml --to +1min -o {{output}}"
"""


def call(folder: Path, command: list[str], expected: str = "") -> None:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode or expected not in done.stdout + done.stderr:
        raise SystemExit((done.stdout + done.stderr)[-2000:])


def main(folder: Path) -> None:
    def measure(label: str, command: list[str], expected: str) -> None:
        print(f"{label}: {best_time_s(partial(call, folder, command, expected)):.2f} s", flush=True)

    (folder / "s.toml").write_text(SCENARIO)
    for name, text in [("sweep", SWEEP), ("written-out", WRITTEN_OUT), ("varied", OWN_SCENARIOS)]:
        (folder / f"{name}.toml").write_text(text)
        run = [str(ORBITPIPE), "run", f"{name}.toml"]
        call(folder, run, f"Ran {2 * CASES} of")
        measure(f"orbitpipe, {name}", run, "Nothing to do")
        measure(f"orbitpipe, {name}, one thread", [*run, "--threads=1"], "Nothing to do")

    (folder / "Snakefile").write_text(SNAKEFILE)
    snakemake = [sys.executable, "-m", "snakemake", "--cores", "2"]
    measure("Snakemake, two rules with wildcards", snakemake, "Nothing to be done")
    emit = [str(ORBITPIPE), "run", "sweep.toml", "--emit"]
    call(folder, [*emit, "make", "-o", "Makefile"])
    call(folder, ["make", "--jobs", "2"])
    measure("GNU make, as emitted", ["make"], "Nothing to be done")
    (folder / "Snakefile").unlink()
    call(folder, [*emit, "snakemake", "-o", "Snakefile"])
    measure("Snakemake, as emitted", snakemake, "Nothing to be done")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
