"""Write tests/fixtures/reference.json and pipelines/quickstart.tdm with independent tools.

pip install -r tests/peers/requirements.txt
python tests/peers/reference.py
"""

import json
from dataclasses import asdict
from datetime import datetime, timedelta
from pathlib import Path

import erfa
import numpy as np
from physics import MU, Forces, Sky, integrate, measure
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation
from sgp4.api import WGS72, Satrec

ROOT = Path(__file__).parents[2]
EPOCH = "2025-03-01T00:00:00Z"
DAY_S = 86400.0
SITE = [32.9, -105.5, 2.2]
# A made-up object.
TLE = [
    "1 99001U 25001A   25059.50000000  .00001000  00000-0  50000-4 0  9990",
    "2 99001  97.5000 120.0000 0012000  80.0000 280.0000 15.20000000  1000",
]


def cartesian(
    a: float, e: float, i: float, node: float, perigee: float, mean: float
) -> list[float]:
    anomaly = brentq(lambda x: x - e * np.sin(x) - np.radians(mean), -1, 8, xtol=1e-15)
    sin, cos, minor = np.sin(anomaly), np.cos(anomaly), np.sqrt(1 - e * e)
    speed = np.sqrt(MU / a) / (1 - e * cos)
    plane = [[a * (cos - e), a * minor * sin, 0], [-speed * sin, speed * minor * cos, 0]]
    turned = Rotation.from_euler("ZXZ", [node, i, perigee], degrees=True).apply(plane)
    return [float(value) for value in turned.ravel()]


def propagations() -> list[dict[str, object]]:
    low = cartesian(6800, 0.002, 51.6, 320, 40, 10)
    grazing = cartesian(6900, 0.001, 97, 49, 0, 0)
    mms = cartesian(42095, 0.8182, 28.5, 357.857, 298.225, 180)
    geostationary = cartesian(42164, 0.0003, 0.1, 0, 0, 20)
    everything = Forces(20, 20, sun_and_moon=True, srp=True, drag=True)
    light = Forces(4, 4, sun_and_moon=True, srp=True, area_to_mass=1)
    cases = [
        ("low orbit, J2", low, Forces(2, 0), DAY_S, 30),
        ("low orbit, zonals to 12, backward", low, Forces(12, 0), -DAY_S, 30),
        ("low orbit, 70x70", low, Forces(70, 70), DAY_S, 10),
        ("low orbit, 30x5, Sun and Moon", low, Forces(30, 5, sun_and_moon=True), DAY_S, 20),
        ("low orbit, every force", low, everything, DAY_S, 2),
        ("low orbit, grazing the shadow", grazing, Forces(2, 0, srp=True), DAY_S, 4),
        ("e = 0.82, five days", mms, Forces(8, 8, sun_and_moon=True), 5 * DAY_S, 60),
        ("geostationary, 1 m2/kg, eclipsed", geostationary, light, 2 * DAY_S, 10),
    ]
    found: list[dict[str, object]] = []
    for name, start, forces, span_s, longest_step_s in cases:
        end = integrate(forces, Sky(EPOCH, span_s), start, span_s, longest_step_s)(span_s).tolist()
        found.append({"name": name, **asdict(forces), "span_s": span_s, "start": start, "end": end})
    return found


def radar_pass() -> dict[str, object]:
    start, sky = cartesian(7200, 0.01, 50, 20, 0, 20), Sky(EPOCH, 900)
    orbit = integrate(Forces(2, 0), sky, start, 900, 5)
    looks = [measure(orbit, sky, SITE, time_s) for time_s in (100, 400, 700)]
    return {"start": start, "site": SITE, "looks": looks}


def tle_states() -> dict[str, object]:
    """TEME reaches GCRF through the Earth-fixed frame."""
    lines = [line[:68] + str(checksum(line)) for line in TLE]
    satellite, sky = Satrec.twoline2rv(*lines, WGS72), Sky(EPOCH, DAY_S)
    positions = []
    for time_s in (0, DAY_S):
        _, teme, _ = satellite.sgp4_tsince(720 + time_s / 60)
        xp, yp, ut1_utc, _, _ = sky.measured(time_s)
        turned = erfa.rz(erfa.gmst82(sky.utc[0], (time_s + ut1_utc) / DAY_S), np.eye(3))
        fixed = erfa.pom00(xp * erfa.DAS2R, yp * erfa.DAS2R, 0) @ turned @ teme
        positions.append((sky.to_itrf(time_s).T @ fixed).tolist())
    return {"lines": lines, "positions": positions}


def checksum(line: str) -> int:
    return sum(int(c) if c.isdigit() else c == "-" for c in line[:68]) % 10


def quickstart_tdm() -> str:
    """The third night of pipelines/quickstart.scenario.toml, with 1 arcsecond of noise."""
    sky, forces = Sky(EPOCH, 3 * DAY_S), Forces(4, 4, sun_and_moon=True, srp=True)
    orbit = integrate(forces, sky, cartesian(26000, 0.1, 55, 140, 30, 150), 3 * DAY_S, 30)
    noise = np.random.default_rng(0)
    lines = [
        "CCSDS_TDM_VERS = 2.0",
        "COMMENT Simulated by tests/peers/reference.py. This is not a real observation.",
        "CREATION_DATE = 2025-03-03T14:00:00",
        "ORIGINATOR = ORBITPIPE",
        "META_START",
        "TIME_SYSTEM = UTC",
        "PARTICIPANT_1 = STAGE-2",
        "PARTICIPANT_2 = TELESCOPE",
        "MODE = SEQUENTIAL",
        "PATH = 1,2",
        "ANGLE_TYPE = RADEC",
        "REFERENCE_FRAME = ICRF",
        "META_STOP",
        "DATA_START",
    ]
    for time_s in 2 * DAY_S + 4 * 3600 + 600 * np.arange(10):
        look = measure(orbit, sky, SITE, time_s)
        if look["el_deg"] < 20:
            raise SystemExit("the quickstart's object is not in view")
        tag = (datetime.fromisoformat(EPOCH) + timedelta(seconds=time_s)).strftime("%FT%T")
        across, up = noise.normal(size=2) / 3600
        ra_deg = look["ra_deg"] + across / np.cos(np.radians(look["dec_deg"]))
        lines += [f"ANGLE_1 = {tag} {ra_deg:.6f}", f"ANGLE_2 = {tag} {look['dec_deg'] + up:.6f}"]
    return "\n".join([*lines, "DATA_STOP", ""])


def main() -> None:
    (ROOT / "pipelines/quickstart.tdm").write_text(quickstart_tdm())
    reference = {
        "epoch": EPOCH,
        "radar_pass": radar_pass(),
        "tle": tle_states(),
        "propagations": propagations(),
    }
    (ROOT / "tests/fixtures/reference.json").write_text(json.dumps(reference, indent=1) + "\n")


if __name__ == "__main__":
    main()
