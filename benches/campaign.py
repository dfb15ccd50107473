"""Simulated tracking of a geosynchronous object under J2, and its models in NumPy for the peers."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import astropy_iers_data
import erfa
import numpy as np
import pyarrow.parquet as pq
from common import DAY_S, EPOCH, J2, MU, RADIUS_KM, Array, orbitpipe, read

LATITUDE_DEG, LONGITUDE_DEG, HEIGHT_KM = 32.9, -105.5, 2.2
PRIOR_SIGMAS = np.array([1, 1, 1, 1e-4, 1e-4, 1e-4])
RANGE_SIGMA_KM, LIGHT_KM_S = 0.01, 299792.458
POLE = erfa.pnm06a(*erfa.dtf2d("UTC", *EPOCH.timetuple()[:6]))[2]


@dataclass
class Campaign:
    prior: Array
    epochs: list[datetime]
    # A row for each epoch.
    angles_rad: Array
    ranges_km: Array
    sigma_rad: float
    step_s: float


def scenario(count: int, step_s: float, sigma_arcsec: float = 1, keys: str = "") -> str:
    return f"""
        epoch = {EPOCH.isoformat()}
        duration_s = {(count - 1) * step_s}
        step_s = {step_s}
        forces.gravity = {{ degree = 2, order = 0 }}
        [[object]]
        name = "sat"
        elements = {{ a_km = 42164, e = 0.001, i_deg = 5, mean_anomaly_deg = 50 }}
        sigma = {{ position_km = {PRIOR_SIGMAS[0]}, velocity_km_s = {PRIOR_SIGMAS[3]} }}
        [[sensor]]
        name = "site"
        site = {{ lat_deg = {LATITUDE_DEG}, lon_deg = {LONGITUDE_DEG}, alt_km = {HEIGHT_KM} }}
        sigma.angle_arcsec = {sigma_arcsec}
        {keys}"""


def simulate(
    folder: Path, count: int, step_s: float, sigma_arcsec: float = 1, keys: str = ""
) -> Campaign:
    (folder / "s.toml").write_text(scenario(count, step_s, sigma_arcsec, keys))
    orbitpipe("truth -c s.toml --prior prior.parquet -o truth.parquet", folder)
    orbitpipe("observe truth.parquet -c s.toml -o seen.parquet", folder)
    seen = pq.read_table(folder / "seen.parquet").to_pydict()
    angles = np.radians(np.column_stack([seen["ra_deg"], seen["dec_deg"]]))
    prior, ranges = read(folder / "prior.parquet")[0], np.array(seen.get("range_km", []))
    return Campaign(prior, seen["epoch"], angles, ranges, np.radians(sigma_arcsec / 3600), step_s)


def estimate(flags: str) -> str:
    return f"estimate seen.parquet -c s.toml --prior prior.parquet {flags} -o fit.parquet"


def sigmas_apart(state: Array, folder: Path, row: int = -1) -> float:
    """The Mahalanobis distance of a peer's state from ours."""
    covariance = np.reshape(
        pq.read_table(folder / "fit.parquet")["covariance"][row].as_py(), (6, 6)
    )
    offset = state - read(folder / "fit.parquet")[row]
    return float(np.sqrt(offset @ np.linalg.solve(covariance, offset)))


def sites_km(campaign: Campaign) -> Array:
    """In GCRF, a row for each epoch."""
    day, fraction = erfa.dtf2d("UTC", *EPOCH.timetuple()[:6])
    days = fraction + np.arange(len(campaign.epochs)) * campaign.step_s / DAY_S
    spans = [(7, 15), (18, 27), (37, 46), (58, 68)]
    lines = Path(astropy_iers_data.IERS_A_FILE).read_text().splitlines()
    table = np.array([[float(one[a:b]) for a, b in spans] for one in lines if one[58:68].strip()])
    x, y, ut1_s = (np.interp(day - 2400000.5 + days, table[:, 0], one) for one in table.T[1:])
    pole = np.radians([x, y]) / 3600
    turns = erfa.c2t06a(*erfa.taitt(*erfa.utctai(day, days)), day, days + ut1_s / DAY_S, *pole)
    site = erfa.gd2gc(1, np.radians(LONGITUDE_DEG), np.radians(LATITUDE_DEG), 1e3 * HEIGHT_KM)
    return np.asarray(site / 1e3 @ turns)


def slope(states: Array) -> Array:
    """Of one state, or of columns of them."""
    x, y, z = states[:3]
    squared, north = x * x + y * y + z * z, POLE @ states[:3]
    central, bulge = -MU / (squared * np.sqrt(squared)), 1.5 * J2 * RADIUS_KM**2 / squared
    level = central * (1 + bulge * (1 - 5 * north * north / squared))
    polar = np.multiply.outer(POLE, 2 * central * bulge * north)
    return np.concatenate([states[3:], level * states[:3] + polar])


def advance(states: Array, step_s: float) -> Array:
    """One step of Runge and Kutta's."""
    a = slope(states)
    b = slope(states + step_s / 2 * a)
    c = slope(states + step_s / 2 * b)
    return states + step_s / 6 * (a + 2 * (b + c) + slope(states + step_s * c))


def angles_rad(states: Array, site_km: Array) -> Array:
    """With light time."""
    x, y, z = offset = (states[:3].T - site_km).T
    x, y, z = offset - states[3:] * (np.sqrt(x * x + y * y + z * z) / LIGHT_KM_S)
    return np.array([np.arctan2(y, x) % (2 * np.pi), np.arctan2(z, np.hypot(x, y))])
