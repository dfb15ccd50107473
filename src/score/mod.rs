//! How far a belief is from the truth, or from another belief.

pub mod distances;
pub mod ensemble;
pub mod sets;
pub mod view;

use nalgebra::{DMatrix, DVector, Vector3};

use crate::{
    astro::{State, epoch::Epoch, frames::ric_to_gcrf, transform::Transform},
    belief::Belief,
    body::{
        Body, Parameters,
        attitude::{self, Attitude},
    },
    math::{
        gaussian::Gaussian,
        square_root::{mahalanobis_squared, triangularise},
        two_sample::Distance,
    },
};

pub const KS: &str = "ks";
pub const KL: &str = "kl";
pub const CLASSIFIER_ACCURACY: &str = "classifier_accuracy";
pub const TAIL_RATIO: &str = "tail_ratio";
pub const BYTES: &str = "bytes";
pub const COMPRESSION_RATIO: &str = "compression_ratio";
pub const POSITION_ERROR: &str = "position_error_km";
pub const VELOCITY_ERROR: &str = "velocity_error_km_s";
pub const RIC_ERROR: &str = "ric_error_km";
pub const RIC_SIGMA: &str = "ric_sigma_km";
pub const RIC_AXES: [&str; 3] = ["radial", "in_track", "cross_track"];
pub const NEES: &str = "nees";
pub const ATTITUDE_ERROR: &str = "attitude_error_deg";
pub const RATE_ERROR: &str = "rate_error_deg_s";
pub const ATTITUDE_MAHALANOBIS: &str = "attitude_mahalanobis";
pub const ATTITUDE_NEES: &str = "attitude_nees";
pub const OSPA: &str = "ospa_km";
pub const GOSPA: &str = "gospa_km";
pub const CARDINALITY_ERROR: &str = "cardinality_error";
pub const MISSED_OBJECTS: &str = "missed_objects";
pub const FALSE_TRACKS: &str = "false_tracks";
pub const IDENTITY_SWITCHES: &str = "identity_switches";
pub const CARDINALITY: &str = "cardinality";
pub const MISS: &str = "miss_km";
pub const NIS: &str = "nis";
pub const EFFECTIVE_SIZE: &str = "effective_size";
pub const COMPONENTS: &str = "components";
pub const WINNER_FITS: &str = "winner_fits";
pub const WON_AFTER: &str = "won_after_s";
pub const TIE: &str = "tie";
pub const LOG_LIKELIHOOD_RATIO: &str = "log_likelihood_ratio";
pub const RESIDUAL_RATIO: &str = "residual_ratio";
pub const REFINED_FITS: &str = "refined_fits";
pub const REFINED: &str = "refined";
pub const REFINED_SIGMA: &str = "refined_sigma";

pub struct Metric {
    pub object: String,
    pub epoch: Epoch,
    pub name: &'static str,
    pub quantity: Option<String>,
    pub value: f64,
    pub noise_floor: Option<f64>,
}

impl Metric {
    pub fn of(belief: &Belief, name: &'static str, value: f64) -> Self {
        Self { object: belief.object.clone(), ..Self::at(belief.epoch, name, value) }
    }

    /// Of no one object.
    pub fn at(epoch: Epoch, name: &'static str, value: f64) -> Self {
        Self { object: String::new(), epoch, name, quantity: None, value, noise_floor: None }
    }

    pub fn distance(belief: &Belief, name: &'static str, distance: Distance) -> Self {
        Self { noise_floor: Some(distance.noise_floor), ..Self::of(belief, name, distance.value) }
    }

    /// Radial, in-track and cross-track.
    pub fn along_axes(belief: &Belief, name: &'static str, values: Vector3<f64>) -> [Self; 3] {
        [0, 1, 2].map(|axis| Self::of(belief, name, values[axis]).about(RIC_AXES[axis]))
    }

    pub fn about(self, quantity: impl Into<String>) -> Self {
        Self { quantity: Some(quantity.into()), ..self }
    }
}

/// The squared Mahalanobis distance of the first `rows` of an error, if their covariance has an
/// inverse.
fn nees(root: &DMatrix<f64>, error: &DVector<f64>, rows: usize) -> Option<f64> {
    let root = root.view((0, 0), (rows, rows)).into_owned();
    root.row_iter().enumerate().all(|(i, row)| row[i].abs() > 1e-9 * row.norm()).then_some(())?;
    mahalanobis_squared(&root, &error.rows(0, rows).into())
}

fn present(belief: &Belief, values: &[(&'static str, Option<f64>)]) -> Vec<Metric> {
    values.iter().filter_map(|&(name, value)| Some(Metric::of(belief, name, value?))).collect()
}

/// The standard deviations of a position along the radial, in-track and cross-track axes of an
/// `orbit`.
pub fn ric_sigmas_km(moments: &Gaussian, orbit: &State) -> Vector3<f64> {
    let root = ric_to_gcrf(orbit).transpose() * moments.root.fixed_rows::<3>(0);
    Vector3::from_fn(|axis, _| root.row(axis).norm())
}

/// Those of the attitude and of the orbit, against a true point with its layout.
pub fn all_errors(
    belief: &Belief,
    (truth, layout): (&[f64], &Parameters),
    body: Option<&Body>,
    is_relative: bool,
) -> Vec<Metric> {
    let is_free = !body.is_some_and(Body::is_pointed);
    let of_attitude = |row| attitude_errors(belief, &Attitude::from_slice(&truth[row..]), is_free);
    let mut metrics = layout.attitude_row().map(of_attitude).unwrap_or_default();
    metrics.extend(errors(belief, &State::from_slice(truth), is_relative));
    metrics
}

/// The errors of the mean, also along the truth's axes, and the NEES of position and velocity.
/// For a belief that `is_relative`, the velocity's error is that of the turning Hill frame.
pub fn errors(belief: &Belief, truth: &State, is_relative: bool) -> Vec<Metric> {
    let moments = belief.moments();
    let error = moments.mean.rows(0, 6) - DVector::from_row_slice(&truth.to_array());
    let sigmas = (!belief.is_point()).then(|| (RIC_SIGMA, ric_sigmas_km(&moments, truth)));
    let vectors = [(RIC_ERROR, ric_to_gcrf(truth).tr_mul(&error.fixed_rows::<3>(0)))]
        .into_iter()
        .chain(sigmas);
    let along_axes = vectors.flat_map(|(name, vector)| Metric::along_axes(belief, name, vector));
    let mut seen = State::from_slice(error.as_slice());
    if is_relative {
        seen = Transform::from_hill(truth).inverse().apply(seen);
    }
    let [position, velocity] = [seen.position_km, seen.velocity_km_s].map(|one| Some(one.norm()));
    let sizes = [
        (POSITION_ERROR, position),
        (VELOCITY_ERROR, velocity),
        (NEES, nees(&moments.root, &error, 6)),
    ];
    along_axes.chain(present(belief, &sizes)).collect()
}

/// The same for the attitude, if it has one. The NEES is of angles and rates, if those are `free`
/// of a pointing law.
fn attitude_errors(belief: &Belief, truth: &Attitude, is_free: bool) -> Vec<Metric> {
    let Some(row) = belief.parameters.attitude_row() else { return Vec::new() };
    let Gaussian { mean, mut root } = belief.moments();
    attitude::to_error_angles(&mut root, row, mean.as_slice());
    let (found, root) = (
        Attitude::from_slice(&mean.as_slice()[row..]),
        triangularise(&[&root.rows(row, 6).into()]),
    );
    let (turn_deg, rate_deg_s) =
        (found.turn_to_deg(truth), (truth.rate_rad_s - found.rate_rad_s).map(f64::to_degrees));
    let error = DVector::from_iterator(6, turn_deg.iter().chain(&rate_deg_s).copied());
    present(
        belief,
        &[
            (ATTITUDE_ERROR, Some(turn_deg.norm())),
            (RATE_ERROR, Some(rate_deg_s.norm())),
            (ATTITUDE_MAHALANOBIS, nees(&root, &error, 3).map(f64::sqrt)),
            (ATTITUDE_NEES, nees(&root, &error, 6).filter(|_| is_free)),
        ],
    )
}
