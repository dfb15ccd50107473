"""Clouds of orbits to try the archive on. Two-body ones are made without orbitpipe."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
from common import DAY_S, EPOCH, Array, orbitpipe, read, to_table
from numpy.random import Generator

# WGS-84's, as in many other tools. It differs from orbitpipe's in the tenth digit.
MU = 398600.4418
J2 = "gravity = { degree = 2, order = 0 }\n"


def kepler(states: Array, time_s: float | Array) -> Array:
    """By bisection on the change of eccentric anomaly, which is imaginary on a hyperbola."""
    position, velocity = states[:, :3], states[:, 3:6]
    radius = np.linalg.norm(position, axis=1)
    alpha = 2 / radius - (velocity**2).sum(1) / MU
    sigma = (position * velocity).sum(1) / np.sqrt(MU)
    closed, root = alpha > 0, np.sqrt(np.abs(alpha))
    time = np.sqrt(MU) * time_s * np.ones(len(states))
    time = np.where(closed, time % (2 * np.pi / root**3), time)

    def functions(angle: Array) -> tuple[Array, Array]:
        if closed.all():
            return np.sin(angle) / root, 2 * np.sin(angle / 2) ** 2 / alpha
        half = np.where(closed, np.sin(angle / 2), np.sinh(angle / 2))
        return np.where(closed, np.sin(angle), np.sinh(angle)) / root, 2 * (half / root) ** 2

    low, high = np.zeros(len(states)), np.where(closed, 2 * np.pi, 20.0)
    for _ in range(54):
        angle = (low + high) / 2
        u1, u2 = functions(angle)
        late = radius * u1 + sigma * u2 + (angle / root - u1) / alpha > time
        low, high = np.where(late, low, angle), np.where(late, angle, high)
    end = radius * (1 - alpha * u2) + sigma * u1 + u2
    f, g = 1 - u2 / radius, (radius * u1 + sigma * u2) / np.sqrt(MU)
    f_rate, g_rate = -np.sqrt(MU) * u1 / (radius * end), 1 - u2 / end
    parts = [f * position.T + g * velocity.T, f_rate * position.T + g_rate * velocity.T]
    return np.vstack(parts).T


def integrate(states: Array, forces: str, time_s: float) -> Array:
    with tempfile.TemporaryDirectory() as name:
        folder, end = Path(name), EPOCH + timedelta(seconds=time_s)
        pq.write_table(to_table(states), folder / "start.parquet")
        (folder / "s.toml").write_text("[forces]\n" + forces)
        orbitpipe(f"propagate start.parquet -c s.toml --to {end:%FT%TZ} -o end.parquet", folder)
        return read(folder / "end.parquet", states.shape[1])


def apsis(a_km: float, e: float, i_deg: float) -> Array:
    """The state at perigee, or with a negative `e` at apogee."""
    speed, i = np.sqrt(MU / a_km * (1 + e) / (1 - e)), np.radians(i_deg)
    return np.array([a_km * (1 - e), 0, 0, 0, speed * np.cos(i), speed * np.sin(i)])


def errors(random: Generator, count: int, km: float, m_s: float) -> Array:
    return random.normal(0, np.repeat([km, m_s / 1e3], 3), (count, 6))


LOW = apsis(7000, 0, 51.6)
MMS = apsis(42095, -0.8182, 28.5)
MMS_PERIOD_S = 2 * np.pi * np.sqrt(42095**3 / MU)
Maker = Callable[[Generator, int], Array]


def gaussian(start: Array, km: float, m_s: float, time_s: float, forces: str = "") -> Maker:
    def make(random: Generator, count: int) -> Array:
        states = start + errors(random, count, km, m_s)
        return integrate(states, forces, time_s) if forces else kepler(states, time_s)

    return make


def planar(random: Generator, count: int) -> Array:
    start = [28000, 0, 0, 0, 4.1331, 0] + errors(random, count, 1, 1) * [1, 1, 0, 1, 1, 0]
    return kepler(start, 18.1013 * 3600)


def burns(shares: list[float], sizes_m_s: list[float]) -> Maker:
    def make(random: Generator, count: int) -> Array:
        states = LOW + errors(random, count, 0.1, 0.1)
        size = random.choice(sizes_m_s, count, p=shares) * (1 + 0.05 * random.normal(size=count))
        aim = LOW[3:] / np.linalg.norm(LOW[3:]) + np.radians(1) * random.normal(size=(count, 3))
        states[:, 3:] += aim * (size / 1e3 / np.linalg.norm(aim, axis=1))[:, None]
        return kepler(states, DAY_S)

    return make


def drag(area_to_mass: float, columns: int) -> Maker:
    def make(random: Generator, count: int) -> Array:
        ratios = area_to_mass * random.lognormal(0, 0.5, count)
        states = np.column_stack([LOW + errors(random, count, 0.1, 0.1), ratios])
        return integrate(states, J2 + "drag = true", 7 * DAY_S)[:, :columns]

    return make


def scaled(scales: int) -> Maker:
    def make(random: Generator, count: int) -> Array:
        scale = random.lognormal(0, 0.4, (count, scales))
        return kepler(LOW + errors(random, count, 0.1, 0.1) * scale, 7 * DAY_S)

    return make


def short_arc(random: Generator, count: int, *, wedge: bool = False) -> Array:
    """Angles good to an arcsecond and their rates to 0.02 a second, with range and rate unknown."""
    site = np.array([4900.0, 2400, 3300, -0.175, 0.357, 0])
    sight = apsis(42164, 0, 5) - site
    distance = np.linalg.norm(sight[:3])
    aim = sight[:3] / distance
    turning = (sight[3:] - aim * (aim @ sight[3:])) / distance
    aims = aim + 4.85e-6 * random.normal(size=(count, 3))
    turnings = turning + 1e-7 * np.cross(aim, random.normal(size=(count, 3)))
    along, across = random.uniform(-1, 1, (2, count, 1))
    if wedge:
        along = 1 - 2 * np.sqrt((1 - along) / 2)
        across *= 1 - along
    ranges, rates = distance + 4000 * along, aim @ sight[3:] + 0.3 * across
    return kepler(site + np.hstack([ranges * aims, rates * aims + ranges * turnings]), DAY_S)


def breakup(random: Generator, count: int) -> Array:
    aims = random.normal(size=(count, 3))
    speeds = random.lognormal(np.log(0.02), 0.7, count) / np.linalg.norm(aims, axis=1)
    states = LOW + errors(random, count, 0.01, 0.01)
    states[:, 3:] += aims * speeds[:, None]
    return kepler(states, 3 * DAY_S)


def untimed_burn(random: Generator, count: int) -> Array:
    when_s = random.uniform(0, 6000, count)
    states = kepler(LOW + errors(random, count, 0.1, 0.1), when_s)
    states[:, 3:] *= 1 + 2e-3 / 7.5
    return kepler(states, DAY_S - when_s)


def needle(random: Generator, count: int) -> Array:
    """A fitted orbit's covariance: 10 km along the track, with the velocity that goes with it."""
    along = np.append(LOW[3:], -LOW[:3] * MU / 7000**3) / np.linalg.norm(LOW[3:])
    states = LOW + errors(random, count, 0.005, 0.005)
    shift = (states[:, :1] - LOW[0]) * 2000 + random.normal(size=(count, 1))
    return kepler(states + shift * along, 5 * DAY_S)


@dataclass
class Case:
    description: str
    make: Maker


FULL = "gravity = { degree = 4, order = 4 }\nthird_bodies = ['sun', 'moon']"
CASES = {
    "A": Case("Planar, e = 0.2, one period", planar),
    "B": Case("MMS from apogee, 4.5 periods", gaussian(MMS, 1, 1, 4.5 * MMS_PERIOD_S)),
    "C": Case("Low, 100 m and 0.1 m/s, 7 days", gaussian(LOW, 0.1, 0.1, 7 * DAY_S)),
    "D": Case("Low, 1 km and 10 m/s, 14 days", gaussian(LOW, 1, 10, 14 * DAY_S)),
    "E": Case("30% burn 2 m/s, 1 day", burns([0.7, 0.3], [0, 2])),
    "J": Case("C with J2 and log-normal drag", drag(0.02, 7)),
    "H": Case("C with errors of log-normal scale", scaled(1)),
    "F": Case("Short arc near GEO, 1 day", short_arc),
    "retrograde": Case("180°, 10 km and 10 m/s", gaussian(apsis(8000, 0, 180), 10, 10, DAY_S)),
    "perigee": Case("e = 0.95 from perigee", gaussian(apsis(14e4, 0.95, 63), 1, 5, 20 * DAY_S)),
    "escape": Case("Half of it unbound", gaussian(LOW * [1, 1, 1, 1, 1.414, 1.414], 1, 10, DAY_S)),
    "flat": Case("Velocity alone uncertain", gaussian(LOW, 0, 1, 7 * DAY_S)),
    "year": Case("Low, 1 km and 5 m/s, a year", gaussian(LOW, 1, 5, 365 * DAY_S)),
    "wide": Case("GEO, 1000 km and 100 m/s", gaussian(apsis(42164, 0, 0), 1000, 100, 5 * DAY_S)),
    "needle": Case("A fitted orbit's covariance, 5 days", needle),
    "burns": Case("Four burns, one of 1%", burns([0.5, 0.3, 0.19, 0.01], [0, 2, -3, 8])),
    "untimed": Case("A burn at an unknown time", untimed_burn),
    "breakup": Case("Log-normal kicks, 3 days", breakup),
    "wedge": Case("F over a triangle", lambda random, count: short_arc(random, count, wedge=True)),
    "H6": Case("H with a scale for each axis", scaled(6)),
    "J6": Case("J, ten times the drag, not recorded", drag(0.2, 6)),
    "DJ2": Case("D under J2, 7 days", gaussian(LOW, 1, 10, 7 * DAY_S, J2)),
    "BMoon": Case("B with J2, Sun and Moon", gaussian(MMS, 1, 1, 4.5 * MMS_PERIOD_S, FULL)),
}
