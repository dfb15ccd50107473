//! The equal, evenly spaced Gaussians that are nearest to a uniform density, in the L₂ norm (DeMars
//! and Jah, 2013; LeGrand, 2015, section 5.1).

use std::{
    f64::consts::{PI, SQRT_2},
    ops::Range,
    sync::OnceLock,
};

use super::bisect;

const MOST_PIECES: usize = 50;

/// Their sigma, for the interval from 0 to 1.
fn width(pieces: usize) -> f64 {
    static LIBRARY: [OnceLock<f64>; MOST_PIECES] = [const { OnceLock::new() }; MOST_PIECES];
    let (count, spacing) = (pieces as f64, 1.0 / (pieces + 1) as f64);
    // The norm's derivative, without its factor 1 / (√π σ). Both ends of the interval give the
    // same.
    let slope = |sigma: f64| {
        let overlap = |apart: usize| {
            let squared = (apart as f64 * spacing / (2.0 * sigma)).powi(2);
            let pairs = if apart == 0 { pieces } else { 2 * (pieces - apart) };
            pairs as f64 * (2.0 * squared - 1.0) * (-squared).exp()
        };
        let spill = |piece: usize| {
            let end = piece as f64 * spacing / (SQRT_2 * sigma);
            end * (-end * end).exp()
        };
        (0..pieces).map(overlap).sum::<f64>() / (2.0 * sigma * count * count)
            + 4.0 * (1..=pieces).map(spill).sum::<f64>() / count
    };
    *LIBRARY[pieces - 1]
        .get_or_init(|| bisect(0.1 * spacing, 1.0 / PI.sqrt(), |sigma| slope(sigma) > 0.0))
}

/// The means and the sigma of the fewest pieces that are at most `widest`, or else of the most.
pub fn cover(interval: Range<f64>, widest: f64) -> (Vec<f64>, f64) {
    let length = interval.end - interval.start;
    let pieces =
        (1..MOST_PIECES).find(|&pieces| length * width(pieces) <= widest).unwrap_or(MOST_PIECES);
    let mean = |piece: usize| interval.start + length * piece as f64 / (pieces + 1) as f64;
    ((1..=pieces).map(mean).collect(), length * width(pieces))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_widths_are_those_of_the_library() {
        let expected = [0.346734, 0.290262, 0.246566, 0.153142, 0.069580, 0.034019, 0.013508];
        for (pieces, expected) in [1, 2, 3, 5, 10, 20, 50].into_iter().zip(expected) {
            assert!((width(pieces) - expected).abs() < 6e-7, "{pieces}: {}", width(pieces));
        }
        let (means, sigma) = cover(10.0..16.0, 0.92);
        assert_eq!(means, [11.0, 12.0, 13.0, 14.0, 15.0]);
        assert!((sigma - 6.0 * 0.153142).abs() < 1e-5);
    }
}
