//! Velocities from a series of inertial positions.

use nalgebra::Vector3;

use super::{EARTH_MU_KM3_S2, State, epoch::Epoch, kepler, lambert};

/// A polynomial of higher degree gains nothing on positions that are rounded to a millimetre.
pub const MOST_POINTS: usize = 11;

pub type Fix = (Epoch, Vector3<f64>);

/// Whether the orbit turns by less than a radian between two, so that one tells of the other.
pub fn are_near(first: &Fix, second: &Fix) -> bool {
    let radius_km = first.1.norm().min(second.1.norm());
    second.0.seconds_since(first.0).abs() < (radius_km.powi(3) / EARTH_MU_KM3_S2).sqrt()
}

/// At one of an `arc` of near fixes in time order. `None` if it is alone, or they fit no orbit.
///
/// A polynomial follows only their departure from a two-body orbit, so a few points are enough.
pub fn velocity_km_s(arc: &[Fix], index: usize) -> Option<Vector3<f64>> {
    let (epoch, position_km) = arc[index];
    let neighbour = arc.get(index + 1).or(arc.get(index.checked_sub(1).unwrap_or(1)))?;
    let gap_s = neighbour.0.seconds_since(epoch);
    let chord = lambert::velocities(&position_km, &neighbour.1, gap_s.abs(), 0);
    let start = State { position_km, velocity_km_s: chord.first()? * gap_s.signum() };
    let first = index.saturating_sub(MOST_POINTS / 2).min(arc.len().saturating_sub(MOST_POINTS));
    let others = arc[first..].iter().take(MOST_POINTS).filter(|fix| fix.0 != epoch);
    let others = others.map(|fix| (fix.0.seconds_since(epoch), fix.1));
    let mut velocity_km_s = start.velocity_km_s;
    for (time_s, place_km) in others.clone() {
        // The slope at 0 of this point's Lagrange polynomial.
        let factors = others.clone().filter(|other| other.0 != time_s);
        let slope = factors.map(|other| other.0 / (other.0 - time_s)).product::<f64>() / time_s;
        velocity_km_s += (place_km - kepler::advance(&start, time_s)?.position_km) * slope;
    }
    Some(velocity_km_s).filter(|&velocity_km_s| State { position_km, velocity_km_s }.is_plausible())
}
