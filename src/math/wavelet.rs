//! The orthonormal db2 wavelet transform of a periodic signal whose length is a power of two.
//!
//! Coefficients run from coarse to fine: four approximations, then each level's details.

const COARSEST: usize = 4;

/// The scaling filter (Daubechies, 1988) and its mirror, the wavelet filter.
fn filters() -> ([f64; 4], [f64; 4]) {
    let root3 = 3f64.sqrt();
    let low = [1.0 + root3, 3.0 + root3, 3.0 - root3, 1.0 - root3].map(|h| h / 32f64.sqrt());
    (low, [low[3], -low[2], low[1], -low[0]])
}

/// The sample under a filter tap.
fn position(output: usize, tap: usize, length: usize) -> usize {
    (2 * output + tap + length - 1) % length
}

pub fn forward(signal: &[f64]) -> Vec<f64> {
    let (low, high) = filters();
    let mut coefficients = signal.to_vec();
    let mut length = signal.len();
    while length > COARSEST {
        let finer = coefficients[..length].to_vec();
        let filter =
            |taps: [f64; 4], k| (0..4).map(|t| taps[t] * finer[position(k, t, length)]).sum();
        for k in 0..length / 2 {
            coefficients[k] = filter(low, k);
            coefficients[length / 2 + k] = filter(high, k);
        }
        length /= 2;
    }
    coefficients
}

pub fn inverse(coefficients: &[f64]) -> Vec<f64> {
    let (low, high) = filters();
    let mut signal = coefficients.to_vec();
    let mut length = 2 * COARSEST;
    while length <= signal.len() {
        let mut finer = vec![0.0; length];
        for k in 0..length / 2 {
            for tap in 0..4 {
                finer[position(k, tap, length)] +=
                    low[tap] * signal[k] + high[tap] * signal[length / 2 + k];
            }
        }
        signal[..length].copy_from_slice(&finer);
        length *= 2;
    }
    signal
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(50))]

        #[test]
        fn the_transform_is_orthonormal(signal in prop::collection::vec(-1.0..1.0, 64)) {
            let coefficients = forward(&signal);
            let energy = |values: &[f64]| values.iter().map(|v| v * v).sum::<f64>();
            prop_assert!((energy(&coefficients) - energy(&signal)).abs() < 1e-12);
            for (restored, original) in inverse(&coefficients).iter().zip(&signal) {
                prop_assert!((restored - original).abs() < 1e-13);
            }
        }
    }

    #[test]
    fn it_matches_pywavelets() {
        let [signal, expected] = ["signal", "db2"].map(crate::testing::peer_values::<Vec<f64>>);
        for (found, expected) in [(forward(&signal), &expected), (inverse(&expected), &signal)] {
            assert_eq!(found.len(), 128);
            assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-13));
        }
    }

    #[test]
    fn a_ramp_has_no_details_away_from_its_ends() {
        let ramp: Vec<f64> = (0..32).map(f64::from).collect();
        assert!(forward(&ramp)[17..31].iter().all(|detail| detail.abs() < 1e-13));
    }
}
