//! Eight doubles at a time, on the widest instructions that the processor has.
//!
//! The width is the same on every processor, so trajectories are grouped the same way everywhere.
//! Functions here must be inlined into a `dispatch!` to be compiled for its instruction set.

use std::ops::{Add, Mul, Sub};

use fearless_simd::{f64x8, prelude::*, u64x8};
use nalgebra::{Matrix3, Vector3};

pub const WIDTH: usize = 8;

/// One value per lane, in registers.
pub type Lanes<S> = f64x8<S>;

/// One value per lane, in memory.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[repr(align(64))]
pub struct Row(pub [f64; WIDTH]);

impl Row {
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> Lanes<S> {
        Lanes::load_array_ref(simd, &self.0)
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, lanes: Lanes<S>) {
        lanes.store_array(&mut self.0);
    }
}

/// eˣ to 1e-13, saturating beyond |x| = 700.
#[inline(always)]
pub fn exp<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    // Adding this leaves the biased exponent of the nearest power of two in the low bits.
    const ROUNDER: f64 = 6_755_399_441_055_744.0 + 1023.0;
    const FACTORIALS: [f64; 11] =
        [3_628_800.0, 362_880.0, 40_320.0, 5040.0, 720.0, 120.0, 24.0, 6.0, 2.0, 1.0, 1.0];
    let x = x.max(-700.0).min(700.0);
    let shifted = x.mul_add(std::f64::consts::LOG2_E, ROUNDER);
    let rest = (shifted - ROUNDER).mul_add(-std::f64::consts::LN_2, x);
    let mut series = Lanes::splat(x.simd, 1.0 / 39_916_800.0);
    for factorial in FACTORIALS {
        series = series.mul_add(rest, 1.0 / factorial);
    }
    let bits: u64x8<S> = shifted.to_bits();
    series * Lanes::from_bits(bits << 52)
}

#[inline(always)]
pub fn tanh<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    (exp(x * 2.0) + 1.0).recip().mul_add(-2.0, 1.0)
}

/// One three-vector per lane.
#[derive(Clone, Copy)]
pub struct Vectors<S: Simd> {
    pub x: Lanes<S>,
    pub y: Lanes<S>,
    pub z: Lanes<S>,
}

impl<S: Simd> Vectors<S> {
    #[inline(always)]
    pub fn splat(simd: S, v: &Vector3<f64>) -> Self {
        Self { x: Lanes::splat(simd, v.x), y: Lanes::splat(simd, v.y), z: Lanes::splat(simd, v.z) }
    }

    /// Reads the first three rows.
    #[inline(always)]
    pub fn load(simd: S, rows: &[Row]) -> Self {
        Self { x: rows[0].load(simd), y: rows[1].load(simd), z: rows[2].load(simd) }
    }

    #[inline(always)]
    pub fn store(self, rows: &mut [Row]) {
        rows[0].store(self.x);
        rows[1].store(self.y);
        rows[2].store(self.z);
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> Lanes<S> {
        self.x.mul_add(other.x, self.y.mul_add(other.y, self.z * other.z))
    }

    #[inline(always)]
    pub fn cross(self, other: Self) -> Self {
        Self {
            x: self.y.mul_sub(other.z, self.z * other.y),
            y: self.z.mul_sub(other.x, self.x * other.z),
            z: self.x.mul_sub(other.y, self.y * other.x),
        }
    }

    #[inline(always)]
    pub fn inverse_norm(self) -> Lanes<S> {
        self.dot(self).sqrt().recip()
    }

    /// `self * factor + addend`.
    #[inline(always)]
    pub fn mul_add(self, factor: Lanes<S>, addend: Self) -> Self {
        Self {
            x: self.x.mul_add(factor, addend.x),
            y: self.y.mul_add(factor, addend.y),
            z: self.z.mul_add(factor, addend.z),
        }
    }

    /// Component by component.
    #[inline(always)]
    pub fn scaled(self, factors: Self) -> Self {
        Self { x: self.x * factors.x, y: self.y * factors.y, z: self.z * factors.z }
    }

    /// Its components along three axes.
    #[inline(always)]
    pub fn along(self, axes: [Self; 3]) -> Self {
        Self { x: self.dot(axes[0]), y: self.dot(axes[1]), z: self.dot(axes[2]) }
    }

    /// The vector that has these components along three axes.
    #[inline(always)]
    pub fn combining(self, axes: [Self; 3]) -> Self {
        axes[0].mul_add(self.x, axes[1].mul_add(self.y, axes[2] * self.z))
    }

    /// `matrix * self`.
    #[inline(always)]
    pub fn rotated(self, matrix: &Matrix3<f64>) -> Self {
        let m = &matrix.data.0;
        Self {
            x: self.x.mul_add(m[0][0], self.y.mul_add(m[1][0], self.z * m[2][0])),
            y: self.x.mul_add(m[0][1], self.y.mul_add(m[1][1], self.z * m[2][1])),
            z: self.x.mul_add(m[0][2], self.y.mul_add(m[1][2], self.z * m[2][2])),
        }
    }
}

impl<S: Simd> Add for Vectors<S> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { x: self.x + other.x, y: self.y + other.y, z: self.z + other.z }
    }
}

impl<S: Simd> Sub for Vectors<S> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { x: self.x - other.x, y: self.y - other.y, z: self.z - other.z }
    }
}

impl<S: Simd> Mul<Lanes<S>> for Vectors<S> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: Lanes<S>) -> Self {
        Self { x: self.x * factor, y: self.y * factor, z: self.z * factor }
    }
}

/// One unit quaternion per lane.
#[derive(Clone, Copy)]
pub struct Quaternions<S: Simd> {
    pub v: Vectors<S>,
    pub w: Lanes<S>,
}

impl<S: Simd> Quaternions<S> {
    /// Reads the first four rows, of which the scalar is last.
    #[inline(always)]
    pub fn load(simd: S, rows: &[Row]) -> Self {
        Self { v: Vectors::load(simd, rows), w: rows[3].load(simd) }
    }

    #[inline(always)]
    pub fn store(self, rows: &mut [Row]) {
        self.v.store(rows);
        rows[3].store(self.w);
    }

    #[inline(always)]
    pub fn inverse(self) -> Self {
        Self { w: -self.w, ..self }
    }

    #[inline(always)]
    pub fn rotate(self, vector: Vectors<S>) -> Vectors<S> {
        let half = self.v.cross(vector);
        let twice = half + half;
        twice.mul_add(self.w, vector + self.v.cross(twice))
    }

    /// After a short time at a rate about its own axes. Cayley's form needs no sine, and is undone
    /// exactly by the opposite time.
    #[inline(always)]
    pub fn turned(self, rate: Vectors<S>, time_s: f64) -> Self {
        let quarter = rate * Lanes::splat(self.w.simd, 0.25 * time_s);
        let twice = (quarter.dot(quarter) + 1.0).recip() * 2.0;
        let (v, w) = (quarter * twice, twice - 1.0);
        Self {
            v: v.mul_add(self.w, self.v.mul_add(w, self.v.cross(v))),
            w: self.w.mul_sub(w, self.v.dot(v)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::simd::available_levels;
    use fearless_simd::dispatch;

    #[test]
    fn exp_matches_the_standard_library() {
        let inputs = Row([-600.0, -33.3, -1.0, 0.0, 1e-9, 0.3466, 20.5, 690.0]);
        for level in available_levels() {
            let outputs = dispatch!(level, simd => exp(inputs.load(simd)).to_array());
            for (x, y) in inputs.0.iter().zip(outputs) {
                assert!((y / x.exp() - 1.0).abs() < 1e-13, "exp({x}) gave {y}");
            }
        }
    }
}
