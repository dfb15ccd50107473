//! Standard normals on lanes, by Box and Muller (1958), for where drawing is most of the work.
//!
//! They are four times as fast as `rand_distr`'s. Each pair takes 64 bits, and none is beyond 7.5.

use std::f64::consts::{LN_2, PI, SQRT_2};

use fearless_simd::{Level, dispatch, prelude::*, u64x8};
use rand::Rng;

use super::lanes::{Lanes, WIDTH};

const FRACTION_BITS: u64 = (1 << 52) - 1;

/// The length of `normals` is a multiple of 16.
pub fn fill_normals(normals: &mut [f64], level: Level, generator: &mut impl Rng) {
    let pairs = normals.as_chunks_mut::<WIDTH>().0.as_chunks_mut::<2>().0;
    // Drawn first, since the processor is slow to load as one what it has just stored as eight.
    for value in pairs.iter_mut().flat_map(|pair| &mut pair[0]) {
        *value = f64::from_bits(generator.next_u64());
    }
    dispatch!(level, simd => {
        for [first, second] in pairs {
            let [x, y] = pair(Lanes::load_array_ref(simd, first).to_bits());
            x.store_array(first);
            y.store_array(second);
        }
    });
}

/// The radius takes the high 40 bits, the angle the next 23, and the last says which half plane.
#[inline(always)]
fn pair<S: Simd>(bits: u64x8<S>) -> [Lanes<S>; 2] {
    let above_zero = from_one_to_two(bits >> 24 << 12) - (1.0 - 0.5f64.powi(41));
    let radius = (ln(above_zero) * -2.0).sqrt();
    let angle = (from_one_to_two(bits >> 1 << 29) - 1.5) * PI;
    let (square, one) = (angle * angle, Lanes::splat(bits.simd, 1.0));
    let (mut sin, mut cos) = (one, one);
    for n in [14.0, 12.0, 10.0, 8.0, 6.0, 4.0, 2.0] {
        sin = (square * (-1.0 / (n * (n + 1.0)))).mul_add(sin, 1.0);
        cos = (square * (-1.0 / (n * (n - 1.0)))).mul_add(cos, 1.0);
    }
    [radius * angle * sin, (radius * cos).copysign(Lanes::from_bits(bits << 63))]
}

#[inline(always)]
fn from_one_to_two<S: Simd>(bits: u64x8<S>) -> Lanes<S> {
    Lanes::from_bits(bits & FRACTION_BITS | 1f64.to_bits())
}

/// Of a number below one, to 1e-10, and never above zero.
#[inline(always)]
fn ln<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    // A whole number in the low bits of this is added to it.
    const SHIFT: f64 = (1u64 << 52) as f64;
    let bits: u64x8<S> = (x * SQRT_2).to_bits();
    let exponent = Lanes::from_bits(bits >> 52 | SHIFT.to_bits()) - (SHIFT + 1023.0);
    let rest = from_one_to_two(bits);
    let tanh = (rest - SQRT_2) / (rest + SQRT_2);
    let (square, mut series) = (tanh * tanh, Lanes::splat(x.simd, 2.0 / 11.0));
    for odd in [9.0, 7.0, 5.0, 3.0, 1.0] {
        series = series.mul_add(square, 2.0 / odd);
    }
    exponent.mul_add(LN_2, series * tanh)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::{random::Stream, simd::available_levels};

    #[test]
    fn they_are_the_transform_of_their_bits_on_every_instruction_set() {
        for level in available_levels() {
            let (mut normals, mut generator) = ([0.0; 1600], Stream::new(0).generator());
            fill_normals(&mut normals, level, &mut Stream::new(0).generator());
            for (sines, cosines) in normals.chunks(16).map(|both| both.split_at(8)) {
                for (sine, cosine) in sines.iter().zip(cosines) {
                    let bits = generator.next_u64();
                    let radius = (-2.0 * (((bits >> 24) as f64 + 0.5) / 2f64.powi(40)).ln()).sqrt();
                    let turn = (bits >> 1 & 0x7f_ffff) as f64 / 2f64.powi(23) - 0.5;
                    let (sin, cos) = (turn * PI).sin_cos();
                    let sign = if bits & 1 == 1 { -1.0 } else { 1.0 };
                    assert!((sine - radius * sin).hypot(cosine - sign * radius * cos) < 1e-8);
                }
            }
        }
    }
}
