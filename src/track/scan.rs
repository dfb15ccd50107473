//! One look of one sensor, as the filters see it.

use nalgebra::{DMatrix, DVector};

use crate::{
    dynamics::relative::lifted,
    math::{gaussian::Gaussian, normal_below, sample},
    sensor::{Sensor, sight::Sight, stereo::Stereo},
};

/// Measurements are in units of their sigmas.
pub trait Scan: Sync {
    /// A column each.
    fn detections(&self) -> &DMatrix<f64>;

    /// The mean number of false alarms in a unit volume at a detection.
    fn clutter(&self, detection: usize) -> f64;

    /// What each column would give.
    fn measure(&self, points: &DMatrix<f64>) -> DMatrix<f64>;

    /// Of an object in view.
    fn detection_probability(&self) -> f64;

    /// How many sigmas inside the nearest edge of the view a belief is, and the whitened way
    /// inward.
    fn nearest_edge(&self, belief: &Gaussian) -> (f64, DVector<f64>);

    /// The probability that an object is in view.
    fn in_view(&self, belief: &Gaussian) -> f64 {
        normal_below(self.nearest_edge(belief).0)
    }
}

/// What one stereo pair saw at one epoch.
pub struct Look<'a> {
    pub sensor: &'a Sensor,
    pub pair: Stereo,
    pub sights: Vec<Sight>,
}

pub struct StereoScan {
    pair: Stereo,
    is_dark: bool,
    pub sights: Vec<Sight>,
    /// The largest of each angle.
    sigmas_rad: Vec<f64>,
    detections: DMatrix<f64>,
    clutter: Vec<f64>,
}

impl StereoScan {
    /// All `sights` have the same number of angles.
    pub fn new(pair: Stereo, sights: Vec<Sight>, is_dark: bool) -> Self {
        let angles = sights.first().map_or(0, |sight| sight.sigmas_rad.len());
        let largest =
            |angle: usize| sights.iter().fold(0.0, |most, one| one.sigmas_rad[angle].max(most));
        let sigmas_rad = Vec::from_iter((0..angles).map(largest));
        let detections = DMatrix::from_fn(angles, sights.len(), |angle, index| {
            sights[index].angles[angle] / sigmas_rad[angle]
        });
        let mut scan = Self { pair, is_dark, sights, sigmas_rad, detections, clutter: Vec::new() };
        let density = |sight: &Sight| pair.false_alarm_density(sight.angles, &scan.sigmas_rad);
        scan.clutter =
            scan.sights.iter().map(|sight| scan.false_alarms() * density(sight)).collect();
        scan
    }

    /// Never none, or a stray detection would be certain to be of an object.
    pub fn false_alarms(&self) -> f64 {
        self.pair.false_alarms.0.max(0.01)
    }
}

impl Scan for StereoScan {
    fn detections(&self) -> &DMatrix<f64> {
        &self.detections
    }

    fn clutter(&self, detection: usize) -> f64 {
        self.clutter[detection]
    }

    fn measure(&self, points: &DMatrix<f64>) -> DMatrix<f64> {
        let scaled = sample::points(points).flat_map(|point| {
            let angles = self.pair.angles(&lifted(point).position_km);
            angles.into_iter().zip(&self.sigmas_rad).map(|(angle, sigma)| angle / sigma)
        });
        DMatrix::from_iterator(self.sigmas_rad.len(), points.ncols(), scaled)
    }

    /// Never 1, or one miss would end a track for good.
    fn detection_probability(&self) -> f64 {
        if self.is_dark { 0.0 } else { self.pair.detection_probability.0.min(0.999) }
    }

    fn nearest_edge(&self, Gaussian { mean, root }: &Gaussian) -> (f64, DVector<f64>) {
        let axes = mean.len() / 2;
        let mut nearest = (f64::INFINITY, DVector::zeros(mean.len()));
        for edge in self.pair.edges(&lifted(mean.as_slice()).position_km) {
            let along = |column: usize| {
                (column..axes).map(|row| edge.inward[row] * root[(row, column)]).sum::<f64>()
            };
            let sigma_km =
                (0..axes).map(|column| along(column).powi(2)).sum::<f64>().sqrt().max(1e-30);
            if edge.inside_km / sigma_km < nearest.0 {
                nearest.0 = edge.inside_km / sigma_km;
                (0..axes).for_each(|column| nearest.1[column] = along(column) / sigma_km);
            }
        }
        nearest
    }
}
