"""The campaign in Orekit's terms. Importing this starts Java."""

import shutil
import tempfile
from pathlib import Path

import astropy_iers_data
import jpype
import numpy as np
import orekit_jpype
from campaign import HEIGHT_KM, LATITUDE_DEG, LONGITUDE_DEG, RANGE_SIGMA_KM, Campaign
from common import EPOCH, J2, MU, RADIUS_KM, Array

orekit_jpype.initVM()
orekit, hipparchus = jpype.JPackage("org").orekit, jpype.JPackage("org").hipparchus
java = jpype.JPackage("java")


def load_earth_data(folder: Path) -> None:
    """The same IERS files as the other peers have, under the names that Orekit knows."""
    shutil.copy(astropy_iers_data.IERS_A_FILE, folder / "finals2000A.all")
    with (folder / "tai-utc.dat").open("w") as leaps:
        for mjd, _, month, year, seconds in np.loadtxt(astropy_iers_data.IERS_LEAP_SECOND_FILE):
            date = f"{year:.0f} {'JAN' if month == 1 else 'JUL'}  1 =JD {mjd + 2400000.5}"
            print(f" {date}  TAI-UTC=  {seconds}       S + (MJD - 41317.) X 0.0      S", file=leaps)
    files = orekit.data.DirectoryCrawler(java.io.File(str(folder)))
    orekit.data.DataContext.getDefault().getDataProvidersManager().addProvider(files)


with tempfile.TemporaryDirectory() as data:
    load_earth_data(Path(data))
    GCRF = orekit.frames.FramesFactory.getGCRF()
    ITRF = orekit.frames.FramesFactory.getITRF(orekit.utils.IERSConventions.IERS_2010, True)
    UTC = orekit.time.TimeScalesFactory.getUTC()
    START = orekit.time.AbsoluteDate(*EPOCH.timetuple()[:5], 0.0, UTC)


def propagator_builder(campaign: Campaign) -> jpype.JObject:
    vector = hipparchus.geometry.euclidean.threed.Vector3D
    state = orekit.utils.PVCoordinates(*(vector(1e3 * one) for one in np.split(campaign.prior, 2)))
    builder = orekit.propagation.conversion.NumericalPropagatorBuilder(
        orekit.orbits.CartesianOrbit(state, GCRF, START, 1e9 * MU),
        orekit.propagation.conversion.DormandPrince853IntegratorBuilder(0.01, 3600.0, 0.01),
        orekit.orbits.PositionAngleType.TRUE,
        1.0,
    )
    builder.addForceModel(
        orekit.forces.gravity.J2OnlyPerturbation(1e9 * MU, 1e3 * RADIUS_KM, J2, ITRF)
    )
    return builder


def measurements(campaign: Campaign) -> jpype.JObject:
    kinds, earth = orekit.estimation.measurements, orekit.models.earth.ReferenceEllipsoid
    place = orekit.bodies.GeodeticPoint(*np.radians([LATITUDE_DEG, LONGITUDE_DEG]), 1e3 * HEIGHT_KM)
    station = kinds.GroundStation(
        orekit.frames.TopocentricFrame(earth.getWgs84(ITRF), place, "site")
    )
    for name in ("PrimeMeridianOffset", "PolarOffsetX", "PolarOffsetY", "ClockOffset"):
        getattr(station, f"get{name}Driver")().setReferenceDate(START)
    satellite, found = kinds.ObservableSatellite(0), java.util.ArrayList()
    for index, angles in enumerate(campaign.angles_rad):
        date, sigmas = START.shiftedBy(float(index * campaign.step_s)), [campaign.sigma_rad] * 2
        sigmas[0] /= np.cos(angles[1])
        found.add(kinds.AngularRaDec(station, GCRF, date, angles, sigmas, [1.0, 1.0], satellite))
        for range_m in 1e3 * campaign.ranges_km[index : index + 1]:
            found.add(
                kinds.Range(station, True, date, range_m, 1e3 * RANGE_SIGMA_KM, 1.0, satellite)
            )
    return found


def state_of(propagator: jpype.JObject) -> Array:
    state = propagator.getInitialState().getPVCoordinates()
    return np.asarray(
        np.hstack([state.getPosition().toArray(), state.getVelocity().toArray()]) / 1e3
    )
