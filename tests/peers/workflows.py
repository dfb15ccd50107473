"""Check that GNU make and Snakemake run an emitted sweep to the same bytes as `run`, and that the
JSON Schemas accept what the program does.

python tests/peers/workflows.py target/release/orbitpipe
"""

import json
import shutil
import subprocess
import sys
import tempfile
import tomllib
import unittest
from pathlib import Path

import jsonschema

ROOT = Path(__file__).resolve().parents[2]
AWKWARD = 'it\'s $(touch ran) `touch ran`; #1 100% a=b & "é"'

# Seeds by methods with a summary of each, and a folder of nightly files.
SWEEP = """
config = "scenario.toml"
resources = { threads = 1, memory_mb = 500 }

[vars]
seed = "1..2"
filter = ["ukf", "ekf"]
night = { glob = "nights {2025}/*.tdm" }

[stages]
truth = { command = "truth", foreach = "seed", seed = "{seed}" }
seen = { command = "observe", foreach = "seed", input = "@truth", seed = "{seed}" }
errors = { command = "score", foreach = ["seed", "filter"], input = "@fit", against = "@truth" }
all = { command = "score", foreach = "filter", input = "@errors" }
night = { command = "ingest", foreach = "night", input = "{night}", name = "{night.name} {{x}}" }
nights = { command = "ingest", input = "@night" }
csv = { command = "export", input = "@nights" }
report = { command = "report", input = ["@all", "@night"], title = "$HOME `id` {{title}} \\\\" }

[stages.fit]
command = "estimate"
foreach = ["seed", "filter"]
input = "@seen"
prior = "@truth.prior"
filter = "{filter}"
resources = { threads = 2 }
"""


def write_sweep(folder: Path) -> None:
    shutil.copy(ROOT / "pipelines/starter/scenario.toml", folder)
    (folder / "sweep.toml").write_text(SWEEP)
    (folder / "nights {2025}").mkdir()
    for name in ["monday", AWKWARD, "a:b|c*?[d] {e}"]:
        shutil.copy(ROOT / "pipelines/quickstart.tdm", folder / f"nights {{2025}}/{name}.tdm")


def outputs(folder: Path) -> dict[Path, bytes]:
    """Without what an engine keeps for itself."""
    names = [path.relative_to(folder) for path in folder.rglob("*") if path.is_file()]
    shown = [name for name in names if not any(part.startswith(".") for part in name.parts)]
    return {name: (folder / name).read_bytes() for name in shown if name.suffix != ".lock"}


class Case(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory())) / "a folder"
        self.folder.mkdir()

    def call(self, *command: str | Path) -> str:
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, check=False)
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        return done.stdout + done.stderr


class Engines(Case):
    def check(self, engine: str, command: list[str], nothing_to_do: str) -> None:
        write_sweep(self.folder)
        theirs, scenario = self.folder / f"out {AWKWARD}", self.folder / "scenario.toml"

        def assert_same_bytes(*flags: str) -> None:
            self.call(BINARY, "run", "sweep.toml", "--out", "ours", *flags)
            self.call(
                BINARY, "run", "sweep.toml", "--out", theirs, "--emit", engine, "-o", "f", *flags
            )
            self.call(*command)
            self.assertEqual(len(outputs(theirs)), 30)
            self.assertTrue(outputs(theirs) == outputs(self.folder / "ours"))

        assert_same_bytes()
        self.assertIn(nothing_to_do, self.call(*command))
        self.assertEqual(list(self.folder.parent.rglob("ran")), [])
        scenario.write_text(scenario.read_text().replace("angle_arcsec = 1", "angle_arcsec = 2"))
        manifest = self.folder / "sweep.toml"
        manifest.write_text(manifest.read_text().replace("{night.name} ", "{night.name}, "))
        assert_same_bytes()

    def test_make(self) -> None:
        self.check("make", ["make", "--file", "f", "--jobs", "2"], "Nothing to be done")

    def test_snakemake(self) -> None:
        snakemake = [sys.executable, "-m", "snakemake", "--snakefile", "f", "--cores", "2"]
        self.check("snakemake", [*snakemake, "--scheduler", "greedy"], "Nothing to be done")


class Schemas(Case):
    def faults(self, subject: str, text: str) -> list[str]:
        schema = json.loads(self.call(BINARY, "schema", subject))
        jsonschema.Draft7Validator.check_schema(schema)
        # As editors do, it takes a time without quotes for text.
        document = json.loads(json.dumps(tomllib.loads(text), default=str))
        return [error.message for error in jsonschema.Draft7Validator(schema).iter_errors(document)]

    def test_every_shipped_file_is_valid(self) -> None:
        paths = [*ROOT.glob("pipelines/**/*.toml"), *ROOT.glob("tests/fixtures/*.toml")]
        self.assertGreater(len(paths), 50)
        for path in paths:
            subject = "scenario" if path.name.endswith("scenario.toml") else "manifest"
            self.assertEqual(self.faults(subject, path.read_text()), [], path)
        self.assertEqual(self.faults("manifest", SWEEP), [])

    def test_mistakes_are_found(self) -> None:
        stage = "[stages.a]\ncommand = 'estimate'\n"
        for subject, text in [
            ("scenario", "[forces]\nspr = true"),
            ("scenario", "[forces]\nthird_bodies = ['venus']"),
            ("scenario", "[[object]]\nname = 'a'\nposition_km = [1, 2]"),
            ("scenario", "[[sensor]]\nname = 'a'\nsigma = { angle_arcsec = 'one' }"),
            ("manifest", "[stages.a]\ncommand = 'estimat'"),
            ("manifest", stage + "filter = 'ufk'"),
            ("manifest", stage + "to = '+1d'"),
            ("manifest", stage + "seed = true"),
            ("manifest", stage + "resources = { memory = 1 }"),
        ]:
            self.assertNotEqual(self.faults(subject, text), [], text)


if __name__ == "__main__":
    BINARY = Path(sys.argv[1]).resolve()
    unittest.main(argv=[sys.argv[0], *sys.argv[2:]])
