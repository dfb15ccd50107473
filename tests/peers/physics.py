"""The documented models again, from ERFA, heyoka's EGM2008 and SciPy, sharing no code with ours."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import astropy_iers_data
import erfa
import heyoka
import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline

Array = NDArray[np.float64]

MU = 398600.4415
AU = 149597870.7
LIGHT = 299792.458
RADIUS = 6378.137
SPIN = 7.29211514670698e-5

# Vallado (2013), table 8-4.
HEIGHTS = [0, *range(30, 160, 10), 180, *range(200, 500, 50), *range(500, 1100, 100)]
DENSITIES = """1.225 1.774e-2 3.972e-3 1.057e-3 3.206e-4 8.770e-5 1.905e-5 3.396e-6 5.297e-7
9.661e-8 2.438e-8 8.484e-9 3.845e-9 2.070e-9 5.464e-10 2.789e-10 7.248e-11 2.418e-11 9.518e-12
3.725e-12 1.585e-12 6.967e-13 1.454e-13 3.614e-14 1.170e-14 5.245e-15 3.019e-15"""
LOG_DENSITY = CubicSpline(HEIGHTS, np.log(np.array(DENSITIES.split(), float)), bc_type="natural")


def norm(vector: Array) -> float:
    return float(np.sqrt(vector @ vector))


class Sky:
    """Earth orientation, Sun and Moon, in seconds after an epoch with no leap second near it."""

    def __init__(self, epoch: str, span_s: float) -> None:
        self.utc = erfa.dtf2d("UTC", *datetime.fromisoformat(epoch).timetuple()[:6])
        self.tt = erfa.taitt(*erfa.utctai(*self.utc))
        mjd = self.utc[0] - 2400000.5 + self.utc[1]
        rows = Path(astropy_iers_data.IERS_A_FILE).read_text().splitlines()
        rows = [row for row in rows if abs(float(row[7:15]) - mjd) < 20]
        fields = [(7, 15), (18, 27), (37, 46), (58, 68), (97, 106), (116, 125)]
        table = np.array([[float(row[a:b]) for a, b in fields] for row in rows])
        self.measured = CubicSpline((table[:, 0] - mjd) * 86400, table[:, 1:])
        times = np.arange(min(span_s, 0) - 7200, max(span_s, 0) + 7200, 1800)
        dates = self.tt[0], self.tt[1] + times / 86400
        self.pole = CubicSpline(times, np.transpose(erfa.xys06a(*dates)))
        self.sun = CubicSpline(times, -erfa.epv00(*dates)[0]["p"] * AU)
        self.moon = CubicSpline(times, erfa.moon98(*dates)["p"] * AU)

    def to_itrf(self, time_s: float) -> Array:
        xp, yp, ut1_utc, dx, dy = self.measured(time_s)
        x, y, s = self.pole(time_s)
        celestial = erfa.c2ixys(x + dx * erfa.DMAS2R, y + dy * erfa.DMAS2R, s)
        angle = erfa.era00(self.utc[0], self.utc[1] + (time_s + ut1_utc) / 86400)
        wobble = erfa.pom00(xp * erfa.DAS2R, yp * erfa.DAS2R, erfa.sp00(*self.tt))
        return np.asarray(erfa.c2tcio(celestial, angle, wobble))


def sunlit_fraction(position: Array, sun: Array) -> float:
    """The area of a lens, by the law of cosines."""
    a, b = np.arcsin(695700 / norm(sun - position)), np.arcsin(RADIUS / norm(position))
    c = erfa.sepp(sun - position, -position)
    if abs(c - b) >= a:
        return float(c > b)
    kite = np.sqrt((a + b - c) * (c + a - b) * (c - a + b) * (a + b + c)) / 2
    near = np.arccos(np.clip((c * c + a * a - b * b) / (2 * c * a), -1, 1))
    far = np.arcsin(kite / (c * b))
    return float(1 - (a * a * near + b * b * far - kite) / (np.pi * a * a))


@dataclass
class Forces:
    degree: int
    order: int
    sun_and_moon: bool = False
    srp: bool = False
    drag: bool = False
    area_to_mass: float = 0.02

    def equations(self, sky: Sky) -> Callable[[float, Array], Array]:
        axes = heyoka.make_vars("x", "y", "z")
        field = heyoka.model.egm2008_acc(axes, self.degree, self.order, mu=MU, a=6378.1363)
        gravity = heyoka.cfunc(field, axes, compact_mode=True)

        def rates(time_s: float, state: Array) -> Array:
            position, velocity = state[:3], state[3:]
            rotation, sun = sky.to_itrf(time_s), sky.sun(time_s)
            total = rotation.T @ gravity(rotation @ position)
            if self.sun_and_moon:
                for mu, body in [(1.32712440041e11, sun), (4902.800066, sky.moon(time_s))]:
                    offset = body - position
                    total += mu * (offset / norm(offset) ** 3 - body / norm(body) ** 3)
            if self.srp:
                push = 4.559821e-9 * self.area_to_mass * AU**2 / norm(position - sun) ** 3
                total += push * sunlit_fraction(position, sun) * (position - sun)
            if self.drag:
                x, y, _ = sky.pole(time_s)
                air = velocity - SPIN * np.cross([x, y, np.sqrt(1 - x * x - y * y)], position)
                sin_latitude = rotation[2] @ position / norm(position)
                height = norm(position) - RADIUS * (1 - sin_latitude**2 / 298.257223563)
                density = np.exp(LOG_DENSITY(height))
                total -= 500 * 2.2 * self.area_to_mass * density * norm(air) * air
            return np.concatenate([velocity, total])

        return rates


def integrate(
    forces: Forces, sky: Sky, start: list[float], span_s: float, longest_step_s: float
) -> Callable[[float], Array]:
    solution = solve_ivp(
        forces.equations(sky),
        (0, span_s),
        start,
        method="DOP853",
        rtol=3e-14,
        atol=1e-14,
        max_step=longest_step_s,
        dense_output=True,
    )
    return lambda time_s: np.asarray(solution.sol(time_s))


def measure(
    orbit: Callable[[float], Array], sky: Sky, site: list[float], time_s: float
) -> dict[str, float]:
    """Angles and two-way range, with each light time iterated on the true paths."""
    latitude, longitude = np.radians(site[:2])
    fixed = erfa.gd2gc(1, longitude, latitude, site[2] * 1e3) / 1e3

    def station(time_s: float) -> Array:
        return np.asarray(sky.to_itrf(time_s).T @ fixed)

    def legs(time_s: float) -> tuple[Array, float]:
        down, up = np.zeros(3), np.zeros(3)
        for _ in range(6):
            bounce_s = time_s - norm(down) / LIGHT
            down = orbit(bounce_s)[:3] - station(time_s)
            up = orbit(bounce_s)[:3] - station(bounce_s - norm(up) / LIGHT)
        return down, (norm(down) + norm(up)) / 2

    def range_change(half_s: float) -> float:
        return legs(time_s + half_s)[1] - legs(time_s - half_s)[1]

    down, range_km = legs(time_s)
    ra, dec = erfa.c2s(down)
    fixed_longitude, fixed_latitude = erfa.c2s(sky.to_itrf(time_s) @ down)
    azimuth, elevation = erfa.hd2ae(longitude - fixed_longitude, fixed_latitude, latitude)
    angles = np.degrees([erfa.anp(ra), dec, azimuth, elevation]).tolist()
    rate = (8 * range_change(0.25) - range_change(0.5)) / 3
    names = ["ra_deg", "dec_deg", "az_deg", "el_deg", "range_km", "range_rate_km_s"]
    return dict(zip(names, [*angles, range_km, rate], strict=True))
