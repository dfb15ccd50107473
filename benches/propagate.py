"""Clouds of particles, beside heyoka's batch mode and brahe.

A peer's time is its integration alone, without its compilation, at its best batch size. Errors are
the worst against heyoka at a tolerance of 1e-16.
"""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import astropy_iers_data
import brahe
import erfa
import heyoka
import numpy as np
import pyarrow.parquet as pq
from common import (
    DAY_S,
    EPOCH,
    J2,
    MU,
    RADIUS_KM,
    Array,
    Comparison,
    best_time_s,
    our_time_s,
    read,
    timed,
    to_table,
)

OBLATE = 'forces = { gravity = { degree = 2, order = 0 }, earth = "uniform" }'
FULL = 'forces = { gravity.degree = 20, third_bodies = ["sun", "moon"], earth = "%s" }'
POSITION, VELOCITY = heyoka.make_vars("x", "y", "z"), heyoka.make_vars("vx", "vy", "vz")
Acceleration = list[heyoka.expression]


def cloud(count: int, perigee_km: float = 7000, e: float = 0, tilt_deg: float = 51.6) -> Array:
    """At perigee, with 1 km and 1 m/s of spread. A row is a particle."""
    speed, tilt = (MU * (1 + e) / perigee_km) ** 0.5, np.radians(tilt_deg)
    centre = [perigee_km, 0, 0, 0, speed * np.cos(tilt), speed * np.sin(tilt)]
    return np.random.default_rng(0).normal(centre, [1, 1, 1, 1e-3, 1e-3, 1e-3], (count, 6))


def oblate() -> Acceleration:
    x, y, z = POSITION
    squared = heyoka.sum([x * x, y * y, z * z])
    bulge = -1.5 * J2 * MU * RADIUS_KM**2 * squared**-2.5
    level = -MU * squared**-1.5 + bulge * (1 - 5 * z * z / squared)
    return [level * x, level * y, (level + 2 * bulge) * z]


def full() -> Acceleration:
    """The Earth turns evenly, and the Sun and the Moon follow polynomials, as suits heyoka."""
    utc = erfa.dtf2d("UTC", *EPOCH.timetuple()[:6])
    angle = float(erfa.gmst82(*utc)) + 7.2921158553e-5 * heyoka.time
    (x, y, z), sin, cos = POSITION, heyoka.sin(angle), heyoka.cos(angle)
    fixed = [cos * x + sin * y, cos * y - sin * x, z]
    ax, ay, az = heyoka.model.egm2008_acc(fixed, 20, 20, mu=MU, a=RADIUS_KM)
    total = [cos * ax - sin * ay, sin * ax + cos * ay, az]
    days, (day, tt) = np.linspace(0, 1, 25), erfa.taitt(*erfa.utctai(*utc))
    sun, moon = -erfa.epv00(day, tt + days)[0]["p"], erfa.moon98(day, tt + days)["p"]
    for mu, path in [(1.32712440041e11, sun), (4902.800066, moon)]:
        body = [heyoka.expression(0.0)] * 3
        for terms in np.polyfit(days, path * 149597870.7, 4).tolist():
            body = [a * (heyoka.time / DAY_S) + b for a, b in zip(body, terms, strict=True)]
        for sign, offset in [
            (mu, [a - b for a, b in zip(body, POSITION, strict=True)]),
            (-mu, body),
        ]:
            pull = sign * heyoka.sum([one * one for one in offset]) ** -1.5
            total = [a + pull * b for a, b in zip(total, offset, strict=True)]
    return total


def taylor(
    acceleration: Acceleration, span_s: float, tolerance: float, lanes: int, is_large: bool = False
) -> Callable[[Array], Array]:
    equations = list(zip(POSITION + VELOCITY, VELOCITY + acceleration, strict=True))
    integrator = heyoka.taylor_adaptive_batch(
        equations, np.ones((6, lanes)), tol=tolerance, compact_mode=is_large
    )

    def propagate(states: Array) -> Array:
        ends = np.empty_like(states)
        for first in range(0, len(states), lanes):
            integrator.set_time(0.0)
            integrator.state[:] = states[first : first + lanes].T
            integrator.propagate_until(span_s)
            ends[first : first + lanes] = integrator.state.T
        return ends

    return propagate


def runge_kutta(states: Array) -> Array:
    """brahe has its own Earth orientation, and with no download a rougher Sun and Moon."""
    table = brahe.FileEOPProvider.from_standard_file(astropy_iers_data.IERS_A_FILE, True, "Hold")
    brahe.set_global_eop_provider(table)
    start = brahe.Epoch(EPOCH.isoformat().replace("+00:00", "Z"))
    bodies = [brahe.ThirdBody.SUN, brahe.ThirdBody.MOON]
    forces = brahe.ForceModelConfig(
        gravity=brahe.GravityConfiguration.spherical_harmonic(20, 20),
        third_body=[
            brahe.ThirdBodyConfiguration(one, brahe.EphemerisSource.LowPrecision) for one in bodies
        ],
    )
    method = brahe.NumericalPropagationConfig.with_method(brahe.IntegrationMethod.RKF78)
    method, ends = method.with_rel_tol(1e-11).with_abs_tol(1e-6), []
    for state in states:
        propagator = brahe.NumericalOrbitPropagator(start, 1e3 * state, method, forces, None)
        propagator.propagate_to(start + DAY_S)
        ends.append(propagator.current_state() / 1e3)
    return np.array(ends)


def ours(states: Array, scenario: str, span_s: float, folder: Path) -> tuple[float, Array]:
    pq.write_table(to_table(states), folder / "in.parquet")
    (folder / "s.toml").write_text(scenario)
    time_s = our_time_s(f"propagate in.parquet -c s.toml --to +{span_s}s -o out.parquet", folder)
    return time_s, read(folder / "out.parquet")


def worst_m(ends: Array, exact: Array) -> float:
    return 1e3 * float(np.linalg.norm(ends[: len(exact), :3] - exact[:, :3], axis=1).max())


def fastest_s(propagators: list[Callable[[Array], Array]], states: Array) -> float:
    """The batch size is chosen on a few."""
    best = min(propagators, key=lambda one: best_time_s(lambda: one(states[: 64 * 25])))
    return best_time_s(lambda: best(states))


def compare(folder: Path) -> Iterator[Comparison]:
    for work, states, span_s, limit_m, target in [
        ("a day of low orbit", cloud(100_000), DAY_S, 0.1, 1.5),
        ("five days of MMS", cloud(100_000, 7653.76, 0.81818, 28.5), 5 * DAY_S, 1.0, 1.0),
    ]:
        peers = [taylor(oblate(), span_s, 1e-9, lanes) for lanes in (4, 8, 16, 32)]
        exact = taylor(oblate(), span_s, 1e-16, 8)(states)
        peer = f"heyoka at 1e-9 (off by {worst_m(peers[0](states), exact):.2g} m)"
        peer_s, (ours_s, ends) = fastest_s(peers, states), ours(states, OBLATE, span_s, folder)
        work = f"100,000 particles, {work} under J2"
        yield Comparison(work, peer, ours_s, peer_s, target, worst_m(ends, exact), limit_m, "m off")

    # The peers' time is the same for each particle, so they take a few of the 10,000.
    states, work = cloud(10_000), "10,000 particles, a day of 20x20 gravity, Sun and Moon"
    few, exact = states[:160], taylor(full(), DAY_S, 1e-16, 8, True)(states[:16])
    peers = [taylor(full(), DAY_S, 1e-9, lanes, True) for lanes in (4, 8, 16)]
    peer = f"heyoka at 1e-9 (off by {worst_m(peers[0](few), exact):.2g} m)"
    peer_s = min(timed(partial(one, few))[0] for one in peers) * len(states) / len(few)
    ours_s, ends = ours(states, FULL % "uniform", DAY_S, folder)
    yield Comparison(work, peer, ours_s, peer_s, 1.5, worst_m(ends, exact), 0.1, "m off")
    peer_s, theirs = timed(lambda: runge_kutta(states[:16]))
    ours_s, ends = ours(states, FULL % "iers", DAY_S, folder)
    peer_s *= len(states) / len(theirs)
    yield Comparison(work, "brahe", ours_s, peer_s, 1.5, worst_m(ends, theirs), 5, "m apart")
