//! Two cameras side by side, fixed in the Hill frame (LeGrand, 2015, chapter 4 and section 6.3).
//!
//! The pair's own axes are the Hill frame's, turned about z: x along the baseline and y ahead. An
//! azimuth is measured from y toward x, and an elevation toward z. The cameras move with what they
//! see, so light time and aberration cancel.

use std::ops::Range;

use nalgebra::{Rotation3, Vector3};
use rand::RngExt;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::observation::Observable;
use crate::{
    astro::{State, frames::ric_to_gcrf},
    bounded::{Baseline, FieldOfView, Finite, Inclination, Longitude, PerScan, Portion, Positive},
    math::{
        normal_density,
        random::{Generator, normal},
    },
};

#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table such as { baseline_m = 2, fov_deg = 20 }")]
pub struct Stereo {
    /// Camera 1 is half of this along x from the centre, and camera 2 as far the other way.
    baseline_m: Baseline,
    /// The whole width of each camera's field of view.
    fov_deg: FieldOfView,
    /// Its height, if that is not the same.
    vertical_fov_deg: Option<FieldOfView>,
    /// Between the cameras, in the Hill frame.
    #[serde(default)]
    centre_m: [Finite; 3],
    /// A turn about z: 0 looks ahead, 90 down and 180 back.
    #[serde(default)]
    yaw_deg: Longitude,
    /// Nothing is seen that is farther from either camera.
    max_range_m: Option<Positive>,
    /// No scan is made while the Sun is this near to the boresight.
    #[serde(default)]
    sun_exclusion_deg: Inclination,
    /// Of an object in view, in each scan.
    #[serde(default = "always")]
    pub detection_probability: Portion,
    /// The mean number in a scan.
    #[serde(default)]
    pub false_alarms: PerScan,
    /// Whether `observe` says which object a detection is of.
    #[serde(default = "yes")]
    pub named: bool,
}

fn always() -> Portion {
    Portion(1.0)
}

fn yes() -> bool {
    true
}

/// The azimuths of cameras 1 and 2, then their elevations, in radians.
pub type Angles = [f64; 4];

/// Which of the [`Angles`] a stereo observable holds.
pub fn angles_of(observable: Observable) -> Range<usize> {
    if observable == Observable::StereoAz { 0..2 } else { 2..4 }
}

/// One bound of what both cameras see, near a point.
pub struct Edge {
    /// Negative outside.
    pub inside_km: f64,
    /// The unit normal, in the Hill frame.
    pub inward: Vector3<f64>,
}

impl Stereo {
    fn turn(&self) -> Rotation3<f64> {
        Rotation3::from_axis_angle(&Vector3::z_axis(), self.yaw_deg.0.to_radians())
    }

    fn baseline_km(&self) -> f64 {
        self.baseline_m.0 / 1e3
    }

    fn centre_km(&self) -> Vector3<f64> {
        self.centre_m.map(|metres| metres.0 / 1e3).into()
    }

    /// The width and the height.
    fn field_rad(&self) -> [f64; 2] {
        [self.fov_deg, self.vertical_fov_deg.unwrap_or(self.fov_deg)].map(|one| one.0.to_radians())
    }

    pub fn max_range_km(&self) -> f64 {
        self.max_range_m.map_or(f64::INFINITY, |metres| metres.0 / 1e3)
    }

    /// From each camera to a place of the Hill frame, on the pair's axes.
    fn offsets_km(&self, position_km: &Vector3<f64>) -> [Vector3<f64>; 2] {
        let offset_km = self.turn().inverse() * (position_km - self.centre_km());
        [-0.5, 0.5].map(|side| offset_km + Vector3::x() * (side * self.baseline_km()))
    }

    /// Equation 5.11.
    pub fn angles(&self, position_km: &Vector3<f64>) -> Angles {
        let offsets_km = self.offsets_km(position_km);
        let [az1, az2] = offsets_km.map(|offset| offset.x.atan2(offset.y));
        let [el1, el2] = offsets_km.map(|offset| offset.z.atan2(offset.xy().norm()));
        [az1, az2, el1, el2]
    }

    /// The place that camera 1 sees at this range and these angles.
    pub fn place_km(&self, range_km: f64, azimuth_rad: f64, elevation_rad: f64) -> Vector3<f64> {
        let ((across, ahead), (up, level)) = (azimuth_rad.sin_cos(), elevation_rad.sin_cos());
        let offset_km = Vector3::new(level * across, level * ahead, up) * range_km;
        self.centre_km() + self.turn() * (offset_km + Vector3::x() * (0.5 * self.baseline_km()))
    }

    /// Where camera 1's line of sight is within `reach_rad` of camera 2's azimuth, and within range
    /// (section 5.2). It has no end if the lines may be parallel, and is `None` if they cannot
    /// meet.
    pub fn range_bounds_km(
        &self,
        [az1, az2, el1, _]: Angles,
        reach_rad: f64,
    ) -> Option<Range<f64>> {
        let (baseline_km, side) = (self.baseline_km().abs(), self.baseline_km().signum());
        let [near, far] = [reach_rad, -reach_rad].map(|reach_rad| {
            let bound_rad = az2 + side * reach_rad;
            let parallax = (side * (bound_rad - az1)).sin().max(0.0);
            baseline_km * bound_rad.cos().max(0.0) / (parallax * el1.cos())
        });
        Some(near..far.min(self.max_range_km())).filter(|bounds| !bounds.is_empty())
    }

    /// A place is in view if it is inside them all.
    pub fn edges(&self, position_km: &Vector3<f64>) -> impl Iterator<Item = Edge> {
        let [(side_sin, side_cos), (top_sin, top_cos)] =
            self.field_rad().map(|one| (0.5 * one).sin_cos());
        let (turn, max_range_km) = (self.turn(), self.max_range_km());
        self.offsets_km(position_km).into_iter().flat_map(move |offset_km| {
            let unit = |vector: Vector3<f64>| vector.try_normalize(0.0).unwrap_or(Vector3::y());
            let level = unit(offset_km.xy().push(0.0));
            [
                (0.0, Vector3::new(side_cos, side_sin, 0.0)),
                (0.0, Vector3::new(-side_cos, side_sin, 0.0)),
                (0.0, level * top_sin - Vector3::z() * top_cos.copysign(offset_km.z)),
                (max_range_km, -unit(offset_km)),
            ]
            .map(|(at_camera_km, inward)| Edge {
                inside_km: at_camera_km + inward.dot(&offset_km),
                inward: turn * inward,
            })
        })
    }

    pub fn sees(&self, position_km: &Vector3<f64>) -> bool {
        self.edges(position_km).all(|edge| edge.inside_km >= 0.0)
    }

    /// `origin` is that of the Hill frame.
    pub fn is_blinded(&self, origin: &State, sun_km: &Vector3<f64>) -> bool {
        let boresight = ric_to_gcrf(origin) * (self.turn() * Vector3::y());
        boresight.angle(&(sun_km - origin.position_km)) < self.sun_exclusion_deg.0.to_radians()
    }

    /// The elevation at which camera 2 sees a place with the other three angles.
    fn matching_elevation_rad([az1, az2, el1, _]: Angles) -> f64 {
        (el1.tan() * az2.cos() / az1.cos()).atan()
    }

    /// Uniform over the angles in view whose lines of sight meet (section 6.3.2). The elevations
    /// agree as well as those of an object do.
    pub fn false_alarm(&self, sigma_rad: f64, generator: &mut Generator) -> Angles {
        let [width, height] = self.field_rad();
        let [first, second, el1] =
            [width, width, height].map(|size| size * (generator.random::<f64>() - 0.5));
        let [az1, az2] = if (second - first) * self.baseline_km() > 0.0 {
            [first, second]
        } else {
            [second, first]
        };
        let el2 = Self::matching_elevation_rad([az1, az2, el1, 0.0]);
        [az1, az2, el1, el2 + 2f64.sqrt() * sigma_rad * normal(generator)]
    }

    /// The density of those, for each unit of `sigmas_rad`, of which there are two or four.
    pub fn false_alarm_density(&self, angles: Angles, sigmas_rad: &[f64]) -> f64 {
        let [width, height] = self.field_rad();
        let of_elevations = sigmas_rad.get(2..4).map_or(1.0, |sigmas| {
            let sigma = sigmas[0].hypot(sigmas[1]);
            let mismatch = (angles[3] - Self::matching_elevation_rad(angles)) / sigma;
            // Real cameras also pair what does not match.
            (normal_density(mismatch) / sigma).max(0.01 / height) / height
        });
        sigmas_rad.iter().product::<f64>() * of_elevations / (0.5 * width * width)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::astro::ARCSEC_RAD;

    fn pair(keys: &str) -> Stereo {
        toml::from_str(&format!("fov_deg = 20\n{keys}")).unwrap()
    }

    #[test]
    fn the_first_look_at_the_single_target_has_its_reference_values() {
        let (pair, position_km) =
            (pair("baseline_m = 2"), Vector3::new(7.71644, 194.26131, 6.61641) / 1e3);
        let angles = pair.angles(&position_km);
        for (found, expected_deg) in angles.iter().zip([1.980170, 2.569119, 1.949537]) {
            assert!((found.to_degrees() - expected_deg).abs() < 3e-6);
        }
        let bounds = pair.range_bounds_km(angles, 3.0 * 67.0 * ARCSEC_RAD).unwrap();
        assert!((bounds.start - 0.177641).abs() < 1e-6 && (bounds.end - 0.214868).abs() < 1e-6);
        assert!((pair.place_km(0.194490, angles[0], angles[2]) - position_km).norm() < 1e-6);
        assert!((Stereo::matching_elevation_rad(angles) - angles[3]).abs() < 1e-15);
    }

    #[test]
    fn lines_that_may_be_parallel_have_no_far_bound_and_those_that_part_have_none() {
        for side in [1.0, -1.0] {
            let pair = pair(&format!("baseline_m = {}", 2.0 * side));
            let bounds = pair.range_bounds_km([0.0; 4], 1e-3).unwrap();
            assert!((bounds.start - 2.0).abs() < 1e-5 && bounds.end == f64::INFINITY);
            assert_eq!(pair.range_bounds_km([0.0, -0.01 * side, 0.0, 0.0], 1e-3), None);
        }
    }

    #[test]
    fn a_place_is_in_view_if_its_angles_and_ranges_are() {
        let pair = pair(
            "baseline_m = -4\nvertical_fov_deg = 10\nyaw_deg = \
                90\nmax_range_m = 150\ncentre_m = [0, 7, 0]",
        );
        for (position_m, is_seen) in [
            ([-100.0, 7.0, 0.0], true),
            ([100.0, 7.0, 0.0], false),
            ([-151.0, 7.0, 0.0], false),
            ([-100.0, 22.5, 0.0], true),
            ([-100.0, 22.7, 0.0], false),
            ([-100.0, -8.7, 0.0], false),
            ([-100.0, 7.0, -8.7], true),
            ([-100.0, 7.0, -8.8], false),
        ] {
            assert_eq!(pair.sees(&(Vector3::from(position_m) / 1e3)), is_seen, "{position_m:?}");
        }
    }
}
