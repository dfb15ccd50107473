"""Check that a progress bar shows on a terminal, and nowhere else.

python tests/terminal.py target/release/orbitpipe
"""

import contextlib
import os
import pty
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

BINARY = Path(sys.argv[1]).resolve()
SCENARIO = Path(__file__).resolve().parents[1] / "pipelines/quickstart.scenario.toml"
BAR = "%, "


class Progress(unittest.TestCase):
    def setUp(self) -> None:
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        truth, config = str(folder / "truth.arrow"), ["-c", str(SCENARIO)]
        subprocess.run([BINARY, "truth", *config, "-o", truth, "-q"], check=True)
        self.command = [str(BINARY), "propagate", truth, *config, "--to", "+1d", "-n", "1000"]
        self.command += ["-o", str(folder / "cloud.arrow")]

    def on_a_terminal(self, *flags: str) -> str:
        screen, terminal = pty.openpty()
        environment = os.environ | {"TERM": "xterm"}
        with subprocess.Popen([*self.command, *flags], stderr=terminal, env=environment) as process:
            os.close(terminal)
            shown = b""
            # Linux ends a terminal's output with an error.
            with contextlib.suppress(OSError):
                while piece := os.read(screen, 4096):
                    shown += piece
        os.close(screen)
        self.assertEqual(process.returncode, 0, shown)
        return shown.decode()

    def test_shows_on_a_terminal_unless_quiet(self) -> None:
        self.assertIn(BAR, self.on_a_terminal())
        self.assertEqual(self.on_a_terminal("-q"), "")

    def test_stays_out_of_a_log(self) -> None:
        log = subprocess.run(self.command, capture_output=True, text=True, check=True).stderr
        self.assertIn("wrote", log)
        self.assertNotIn(BAR, log)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
