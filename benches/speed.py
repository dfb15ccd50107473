"""Each comparison with a peer, side by side on one thread. `benches/run` runs this."""

import argparse
import importlib
import tempfile
from pathlib import Path

PARTS = ["propagate", "kalman", "batch", "particle", "ica", "scaling", "catalogue"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; all by default")
    disagree = []
    for part in parser.parse_args().parts or PARTS:
        with tempfile.TemporaryDirectory() as folder:
            for one in importlib.import_module(part).compare(Path(folder)):
                ratio = one.peer_s / one.ours_s
                verdict = "holds" if ratio >= one.target else "MISSES"
                print(
                    f"{one.work}\n    {one.ours_s:.3g} s; {one.peer} {one.peer_s:.3g} s; "
                    f"{ratio:.3g} times, which {verdict} at {one.target:g}; "
                    f"{one.difference:.2g} {one.unit}",
                    flush=True,
                )
                disagree += [] if one.difference <= one.limit else [one.work]
    if disagree:
        raise SystemExit(f"the answers disagree in: {'; '.join(disagree)}")


if __name__ == "__main__":
    main()
