"""Opens a report of every kind of table in headless Chromium, and checks how it is laid out.

    python tests/peers/reports.py target/release/orbitpipe FOLDER

It needs `chromium` on the PATH, and playwright and pyarrow. The pages and a picture of each are
left in FOLDER, to be looked at. `readme.png` there is the picture that the README shows.
"""

import math
import os
import shutil
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from playwright.sync_api import Page, sync_playwright

PIPELINES = Path(__file__).resolve().parents[2] / "pipelines"
MARKUP = '<img src=x onerror="alert(1)"> & a name that goes on for much longer than any name should'

FAULTS = """() => {
    const faults = [];
    const apart = (a, b) =>
        a.right <= b.left || b.right <= a.left || a.bottom <= b.top || b.bottom <= a.top;
    for (const figure of document.querySelectorAll("figure")) {
        const name = figure.querySelector("figcaption").textContent;
        const frame = figure.querySelector("svg").getBoundingClientRect();
        const texts = [...figure.querySelectorAll("text")];
        const boxes = texts.map(text => text.getBoundingClientRect());
        boxes.forEach((box, i) => {
            if (box.left < frame.left - 1 || box.right > frame.right + 1 ||
                box.top < frame.top - 1 || box.bottom > frame.bottom + 1)
                faults.push(`${name}: ${texts[i].textContent} is cut off`);
            for (let j = 0; j < i; j++)
                if (!apart(box, boxes[j]))
                    faults.push(`${name}: ${texts[i].textContent} covers ${texts[j].textContent}`);
        });
        if (![...figure.querySelectorAll("path[class*=' c']")].some(path => path.getAttribute("d")))
            faults.push(`${name} is empty`);
        if (texts.length < 4) faults.push(`${name} has no ticks`);
    }
    for (const section of document.querySelectorAll("section"))
        if (!section.querySelector("figure, table") || !section.querySelector(".findings li"))
            faults.push(`${section.querySelector("h2").textContent} shows nothing`);
    if (document.documentElement.scrollWidth > innerWidth) faults.push("the page is too wide");
    if (document.querySelector("img, script")) faults.push("a user's text became markup");
    return faults;
}"""


def write_foreign_tables(folder: Path) -> None:
    """Tables of another tool's: relative tracks, their scores, and one of no known kind."""
    start = datetime(2025, 1, 1, tzinfo=UTC)
    steps = [(start + timedelta(seconds=60 * step), step / 15) for step in range(100)]
    tracks = [
        {
            "object": MARKUP if track == 0 else f"track-{track}",
            "epoch": epoch,
            "frame": "Hill",
            "x_km": 0.01 * (track + 1) * math.sin(angle),
            "y_km": 0.02 * (track + 1) * math.cos(angle) + 0.03 * track,
            "z_km": 0.004 * track * math.sin(angle + track),
            **dict.fromkeys(["vx_km_s", "vy_km_s", "vz_km_s"], 0.0),
        }
        for track in range(9)
        for epoch, angle in steps[5 * track :]
    ]
    scores = [
        {"epoch": epoch, "metric": metric, "quantity": quantity, "value": value}
        for epoch, angle in steps
        for metric, quantity, value in [
            ("ospa_km", None, 0.001 + 0.009 * math.exp(-angle)),
            ("cardinality", str(min(9, 1 + int(3 * angle))), 0.9),
            ("cardinality", str(min(9, 1 + int(3 * angle)) + 1), 0.1),
        ]
    ]
    other = [{"epoch": epoch, "seeing_arcsec": 1 + math.sin(angle) / 3} for epoch, angle in steps]
    for name, rows in [("tracks", tracks), ("track-scores", scores), ("weather", other)]:
        pq.write_table(pa.Table.from_pylist(rows), folder / f"{name}.parquet")


def make_pages(program: Path, folder: Path) -> list[Path]:
    def run(line: str, *more: str | Path) -> None:
        subprocess.run([program, "-q", *line.split(), *more], cwd=folder, check=True)

    def report(name: str, patterns: str) -> Path:
        files = [path for pattern in patterns.split() for path in sorted(folder.glob(pattern))]
        run(f"report -o {name}.html", *files)
        return folder / f"{name}.html"

    manifests = "quickstart starter/pipeline estimate/mms-b archive/planar archive/catalogue"
    for manifest in [*manifests.split(), "characterize/size", "characterize/hierarchies"]:
        run("run --force", PIPELINES / f"{manifest}.toml")
    run("run --force --set seed=1..30 --out trials", PIPELINES / "starter/pipeline.toml")
    run("run --force --set seed=0", PIPELINES / "characterize/attitude.toml")
    cloud = "propagate out/catalogue/start.parquet --object POLAR-4 --to +1d -n 1e6"
    run(f"{cloud} -o million.parquet -c", PIPELINES / "archive/catalogue.scenario.toml")
    run("compress million.parquet -o small.parquet")
    nfa = "decorrelate out/quickstart/cloud.parquet --method nfa --iterations 20"
    run(f"{nfa} -o nfa.parquet --diagnostics training.parquet")
    run("ingest -o named.parquet --sensor-name", MARKUP, PIPELINES / "quickstart.tdm")
    write_foreign_tables(folder)
    return [
        folder / "out/quickstart/report.html",
        folder / "trials/report.html",
        folder / "out/planar/report.html",
        report("states", "out/quickstart/truth.parquet out/quickstart/fit.parquet"),
        report("ranging", "out/mms-b/observations.parquet out/mms-b/mixture.*.parquet"),
        report("copies", "out/quickstart/copy-score.parquet nfa.parquet training.parquet"),
        report("catalogue", "out/catalogue/archive.parquet out/catalogue/start.parquet"),
        report("models", "out/size/observations.parquet out/size/mmae.parquet out/size/m*.v*"),
        report("hierarchy", "out/hierarchies/hme.parquet out/hierarchies/hme.verdict.parquet"),
        report("attitude", "out/attitude/*.parquet"),
        report("million", "million.parquet small.parquet"),
        report("foreign", "track*.parquet weather.parquet named.parquet"),
    ]


def check(page: Page, path: Path, picture: Path) -> list[str]:
    faults = []
    for width in (390, 1200):
        page.set_viewport_size({"width": width, "height": 900})
        page.goto(path.as_uri())
        faults += page.evaluate(FAULTS)
    page.screenshot(path=picture, full_page=True)
    size = path.stat().st_size
    print(f"{picture.stem}: {page.locator('figure').count()} plots in {size / 1000:.0f} kB")
    return sorted(set(faults)) + (["it is over 5 MB"] if size >= 5e6 else [])


def main() -> None:
    program, folder = Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve()
    folder.mkdir(parents=True, exist_ok=True)
    pages = make_pages(program, folder)
    flags = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    faults: list[str] = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        page = browser.new_page(offline=True)
        page.on("request", lambda sent: faults.extend({sent.url} - {one.as_uri() for one in pages}))
        for path in pages:
            name = path.parent.name if path.stem == "report" else path.stem
            faults += [f"{name}: {fault}" for fault in check(page, path, folder / f"{name}.png")]
        page.goto(pages[0].as_uri())
        page.screenshot(
            path=folder / "readme.png", clip={"x": 0, "y": 0, "width": 1200, "height": 720}
        )
    sys.exit(os.linesep.join(faults) or None)


if __name__ == "__main__":
    main()
