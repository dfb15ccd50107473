//! Changes of frame, for states and their covariances, and for whole files of them.

use nalgebra::{Matrix3, Matrix6, Vector3};

use super::{
    State,
    almanac::{Almanac, Cursor, Sky},
    earth_angles::teme_to_gcrf,
    epoch::{Epoch, SECOND_NS},
    frames::{Frame, eme2000_to_gcrf, ric_to_gcrf},
};

/// From one frame to another, at one instant.
#[derive(Debug, Clone, Copy)]
pub struct Transform {
    pub rotation: Matrix3<f64>,
    /// How the first frame turns in the second, on the second's axes.
    spin_rad_s: Vector3<f64>,
}

impl Transform {
    pub fn fixed(rotation: Matrix3<f64>) -> Self {
        Self { rotation, spin_rad_s: Vector3::zeros() }
    }

    /// From the axes that follow an orbit: radial, in-track and cross-track.
    pub fn from_hill(orbit: &State) -> Self {
        let spin_rad_s = orbit.angular_momentum_km2_s() / orbit.position_km.norm_squared();
        Self { rotation: ric_to_gcrf(orbit), spin_rad_s }
    }

    fn from_itrf(sky: &Sky) -> Self {
        Self { rotation: sky.gcrf_to_itrf.transpose(), spin_rad_s: sky.earth_spin_rad_s }
    }

    pub fn inverse(&self) -> Self {
        let rotation = self.rotation.transpose();
        Self { rotation, spin_rad_s: -(rotation * self.spin_rad_s) }
    }

    pub fn apply(&self, state: State) -> State {
        let mut turned = state.rotated(&self.rotation);
        turned.velocity_km_s += self.spin_rad_s.cross(&turned.position_km);
        turned
    }

    /// What [`Self::apply`] multiplies a position and a velocity by.
    pub fn matrix(&self) -> Matrix6<f64> {
        let mut matrix = Matrix6::zeros();
        let carried = self.spin_rad_s.cross_matrix() * self.rotation;
        for (corner, block) in [((0, 0), self.rotation), ((3, 0), carried), ((3, 3), self.rotation)]
        {
            matrix.view_mut(corner, (3, 3)).copy_from(&block);
        }
        matrix
    }
}

impl Frame {
    /// The transform from this frame to GCRF.
    pub fn transform(self, epoch: Epoch, almanac: &Almanac) -> Transform {
        let (day, tt) = epoch.julian_date_tt();
        // SOFA's rows are read as columns, which transposes its matrices.
        Transform::fixed(match self {
            Self::Gcrf => Matrix3::identity(),
            Self::Eme2000 => eme2000_to_gcrf(),
            Self::Mod => sofars::pnp::pmat06(day, tt).into(),
            Self::Tod => sofars::pnp::pnm06a(day, tt).into(),
            Self::Teme => teme_to_gcrf(epoch, &almanac.orientation(epoch)),
            Self::Itrf => return Transform::from_itrf(&almanac.at(epoch)),
        })
    }
}

/// Gives transforms for many epochs. A frame of date costs 50 µs, so it is interpolated.
pub struct Converter<'a> {
    pub almanac: &'a Almanac,
    cursor: Cursor<'a>,
    /// A frame, the number of an interval, and the rotations at that interval's ends.
    nodes: Option<(Frame, i64, [Matrix3<f64>; 2])>,
}

impl<'a> Converter<'a> {
    /// Nutation departs from a straight line by 1e-12 in this time.
    const INTERVAL_NS: i64 = 600 * SECOND_NS;

    pub fn new(almanac: &'a Almanac) -> Self {
        Self { almanac, cursor: almanac.cursor(), nodes: None }
    }

    /// To GCRF.
    pub fn transform(&mut self, frame: Frame, epoch: Epoch) -> Transform {
        Transform::fixed(match frame {
            Frame::Gcrf => Matrix3::identity(),
            Frame::Eme2000 => eme2000_to_gcrf(),
            Frame::Itrf => return Transform::from_itrf(&self.cursor.at(epoch)),
            Frame::Mod | Frame::Tod | Frame::Teme => self.of_date(frame, epoch),
        })
    }

    fn of_date(&mut self, frame: Frame, epoch: Epoch) -> Matrix3<f64> {
        let index = epoch.tai_ns().div_euclid(Self::INTERVAL_NS);
        self.nodes.take_if(|nodes| (nodes.0, nodes.1) != (frame, index));
        let (.., [start, end]) = *self.nodes.get_or_insert_with(|| {
            let node = |index| Epoch::from_tai_ns(index * Self::INTERVAL_NS);
            (
                frame,
                index,
                [index, index + 1].map(|index| frame.transform(node(index), self.almanac).rotation),
            )
        });
        let fraction =
            epoch.tai_ns().rem_euclid(Self::INTERVAL_NS) as f64 / Self::INTERVAL_NS as f64;
        start + (end - start) * fraction
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::astro::{
        ARCSEC_RAD, almanac::EarthModel, earth_angles::EarthAngles,
        earth_orientation::EarthOrientation,
    };

    #[test]
    fn every_frame_matches_vallado_s_example_both_ways() {
        // Vallado (2013), example 3-15, with the IERS's corrections. Its MOD is of the 1976 theory.
        let epoch: Epoch = "2004-04-06T07:51:28.386009Z".parse().unwrap();
        let gcrf = [5102.508958, 6123.011401, 6378.136928, -4.74322016, 0.79053650, 5.53375528];
        let almanac = Almanac::new(EarthModel::Iers);
        let mut converter = Converter::new(&almanac);
        for (frame, values, tolerance_km) in [
            (
                Frame::Itrf,
                [-1033.479383, 7901.2952754, 6380.3565958, -3.22563652, -2.87245145, 5.531924446],
                5e-4,
            ),
            (
                Frame::Teme,
                [
                    5094.18016210,
                    6127.64465950,
                    6380.34453270,
                    -4.746131487,
                    0.785818041,
                    5.531931288,
                ],
                5e-4,
            ),
            (
                Frame::Tod,
                [5094.5147804, 6127.3664612, 6380.3445328, -4.746088567, 0.786077222, 5.531931288],
                5e-4,
            ),
            (
                Frame::Mod,
                [5094.0283745, 6127.8708164, 6380.2485164, -4.746263052, 0.786014045, 5.531790562],
                2e-3,
            ),
        ] {
            let (transform, state) =
                (converter.transform(frame, epoch), State::from_slice(&values));
            let (found, wanted) = (transform.apply(state), State::from_slice(&gcrf));
            assert!((found.position_km - wanted.position_km).norm() < tolerance_km, "{frame:?}");
            assert!((found.velocity_km_s - wanted.velocity_km_s).norm() < 2e-6, "{frame:?}");
            assert!(
                (transform.rotation - frame.transform(epoch, &almanac).rotation).amax() < 1e-11
            );
            let back = transform.inverse().matrix() * nalgebra::Vector6::from(found.to_array());
            assert!((back - nalgebra::Vector6::from(values)).amax() < 1e-10, "{frame:?}");
        }
    }

    #[test]
    #[ignore = "needs ORBITPIPE_DATA"]
    fn real_data_frames_match_vallado() {
        let text = crate::testing::real_data("reference/frames_vallado.json");
        let cases: serde_json::Value = serde_json::from_str(&text).unwrap();
        for case in [&cases["leo"], &cases["geo"]] {
            let number = |key: &str| case[key].as_f64().unwrap();
            let state = |key: &str| {
                let metres: [f64; 6] = serde_json::from_value(case[key].clone()).unwrap();
                State::from_slice(&metres.map(|value| value / 1e3))
            };
            let epoch: Epoch = case["utc"].as_str().unwrap().parse().unwrap();
            let (itrf, gcrf) = (state("itrf"), state("gcrf"));
            let measured = EarthOrientation {
                polar_motion_rad: [number("xp") * ARCSEC_RAD, number("yp") * ARCSEC_RAD],
                ut1_minus_tai_s: number("ut1_utc") - number("tai_utc"),
                pole_offset_rad: [number("dX") * ARCSEC_RAD, number("dY") * ARCSEC_RAD],
            };
            let rotation = EarthAngles::iers(epoch, &measured).gcrf_to_itrf().transpose();
            let miss_m = |position_km: Vector3<f64>| 1e3 * (position_km - gcrf.position_km).norm();
            let almanac = Almanac::new(EarthModel::Iers);
            let tabulated = Frame::Itrf.transform(epoch, &almanac).apply(itrf);
            let misses_m = [
                miss_m(rotation * itrf.position_km),
                miss_m(
                    Frame::Eme2000.transform(epoch, &almanac).apply(state("eme2000")).position_km,
                ),
                miss_m(tabulated.position_km),
            ];
            println!("{epoch}: ITRF, EME2000, ITRF with our table: {misses_m:.4?} m");
            assert!(misses_m[0] < 0.1 && misses_m[1] < 0.1);
            // Vallado holds UT1 at its midnight value, where the table interpolates.
            assert!(misses_m[2] < 0.5);
            assert!((tabulated.velocity_km_s - gcrf.velocity_km_s).norm() < 5e-7);
        }
    }
}
