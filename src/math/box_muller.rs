//! Standard normals on lanes, by Box and Muller (1958), for where drawing is most of the work.
//!
//! They have single precision, and none is beyond 6.6. Their bits come from eight xoshiro256++
//! generators side by side, which no crate offers on stable Rust.

use std::f32::consts::{LN_2, PI, SQRT_2};

use fearless_simd::{f32x16, prelude::*, u32x16, u64x8};
use rand::Rng;

use super::lanes::{Lanes, WIDTH};

const FRACTION_BITS: u32 = (1 << 23) - 1;

pub struct Normals<S: Simd>([u64x8<S>; 4]);

impl<S: Simd> Normals<S> {
    #[inline(always)]
    pub fn new(simd: S, seeder: &mut impl Rng) -> Self {
        let mut state = [u64x8::splat(simd, 0); 4];
        for lane in 0..WIDTH {
            state.iter_mut().for_each(|words| words[lane] = seeder.next_u64());
        }
        Self(state)
    }

    /// The length of `normals` is a multiple of 32.
    #[inline(always)]
    pub fn fill(&mut self, normals: &mut [f64]) {
        let rows = normals.as_chunks_mut::<WIDTH>().0.as_chunks_mut::<4>().0;
        // Two passes, since there are too few registers for the generators beside the transform.
        let mut generators = Self(self.0);
        for [radii, angles, ..] in rows.iter_mut() {
            Lanes::from_bits(generators.next_bits()).store_array(radii);
            Lanes::from_bits(generators.next_bits()).store_array(angles);
        }
        *self = generators;
        let simd = self.0[0].simd;
        for rows in rows {
            let radii = Lanes::load_array_ref(simd, &rows[0]).bitcast();
            let pair = pair(radii, Lanes::load_array_ref(simd, &rows[1]).bitcast());
            for (values, rows) in pair.into_iter().zip(rows.as_chunks_mut::<2>().0) {
                let (low, high) = values.widen();
                low.store_array(&mut rows[0]);
                high.store_array(&mut rows[1]);
            }
        }
    }

    #[inline(always)]
    fn next_bits(&mut self) -> u64x8<S> {
        let [a, b, c, d] = self.0;
        let (sum, c, e) = (a + d, c ^ a, d ^ b);
        self.0 = [a ^ e, b ^ c, c ^ (b << 17), (e << 45) | (e >> 19)];
        ((sum << 23) | (sum >> 41)) + a
    }
}

/// The radius takes 31 bits and the angle 23, and one more says which half plane.
#[inline(always)]
fn pair<S: Simd>(radius: u32x16<S>, angle: u32x16<S>) -> [f32x16<S>; 2] {
    let whole: f32x16<S> = (radius >> 1).cast_signed().to_float();
    let radius = (ln((whole + 1.0) * 0.5f32.powi(31)) * -2.0).max(0.0).sqrt();
    let (side, angle) = (f32x16::from_bits(angle & (1 << 31)), (from_one_to_two(angle) - 1.5) * PI);
    let (square, one) = (angle * angle, f32x16::splat(angle.simd, 1.0));
    let (mut sin, mut cos) = (one * (-1.0 / 39_916_800.0), one * (-1.0 / 3_628_800.0));
    for (n, factorial) in [(8.0, 40_320.0), (6.0, -720.0), (4.0, 24.0), (2.0, -2.0), (0.0, 1.0)] {
        sin = sin.mul_add(square, 1.0 / (factorial * (n + 1.0)));
        cos = cos.mul_add(square, 1.0 / factorial);
    }
    [radius * angle * sin, (radius * cos).copysign(side)]
}

#[inline(always)]
fn from_one_to_two<S: Simd>(bits: u32x16<S>) -> f32x16<S> {
    f32x16::from_bits(bits & FRACTION_BITS | 1f32.to_bits())
}

#[inline(always)]
fn ln<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    let bits: u32x16<S> = (x * SQRT_2).to_bits();
    let exponent: f32x16<S> = ((bits >> 23).cast_signed() - 127).to_float();
    let rest = from_one_to_two(bits);
    let tanh = (rest - SQRT_2) / (rest + SQRT_2);
    let (square, mut series) = (tanh * tanh, f32x16::splat(x.simd, 2.0 / 7.0));
    for odd in [5.0, 3.0, 1.0] {
        series = series.mul_add(square, 2.0 / odd);
    }
    exponent.mul_add(LN_2, series * tanh)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::{random::Stream, simd::available_levels};
    use fearless_simd::dispatch;
    use rand::{SeedableRng, rngs::Xoshiro256PlusPlus};

    #[test]
    fn they_are_the_transform_of_xoshiro_on_every_instruction_set() {
        for level in available_levels() {
            let (mut normals, mut seeder) = ([0.0; 3200], Stream::new(0).generator());
            let mut same = Stream::new(0).generator();
            dispatch!(level, simd => Normals::new(simd, &mut same).fill(&mut normals));
            let mut lanes = [(); WIDTH].map(|()| Xoshiro256PlusPlus::from_rng(&mut seeder));
            for (sines, cosines) in normals.chunks(32).map(|both| both.split_at(16)) {
                let words = lanes.each_mut().map(|lane| [lane.next_u64(), lane.next_u64()]);
                for (index, (sine, cosine)) in sines.iter().zip(cosines).enumerate() {
                    let [first, second] = words[index / 2].map(|w| (w >> (index % 2 * 32)) as u32);
                    let radius = (-2.0 * (f64::from(first / 2 + 1) / 2f64.powi(31)).ln()).sqrt();
                    let turn = f64::from(second & FRACTION_BITS) / 2f64.powi(23) - 0.5;
                    let (sin, cos) = (turn * std::f64::consts::PI).sin_cos();
                    let sign = if second >> 31 == 1 { -1.0 } else { 1.0 };
                    assert!((sine - radius * sin).hypot(cosine - sign * radius * cos) < 1e-5);
                }
            }
        }
    }
}
