//! What a force declares, and what the integrator gives it.

use fearless_simd::prelude::*;

use super::keys::Forces;
use crate::{
    astro::{almanac::Sky, epoch::Epoch},
    body::Parameters,
    dynamics::{lighting::DEGREES, maneuver::Maneuver, rotation::Rotation},
    error::Result,
    math::lanes::{Lanes, Row, Vectors, WIDTH},
};

/// One force. It is built once from the keys, and cloned for each block of points, so it keeps any
/// large table behind an `Arc`.
pub trait ForceModel: Clone {
    /// The data files that its keys can name.
    const FILES: &[DataFile] = &[];

    /// What it needs under these keys, or `None` if they leave it off.
    fn needs(keys: &Forces) -> Option<Needs>;

    /// Its name in a summary of the force model, or `None` if no key switches it on.
    fn name(keys: &Forces) -> Option<String>;

    /// Builds its tables. Called only if the force is on.
    fn new(keys: &Forces) -> Self;

    /// Whether it acts on this object.
    fn acts_on(&self, _object: &Object) -> bool {
        true
    }

    /// Its discontinuities from `earlier` to `later`. The integrator ends a step at each, and never
    /// evaluates a force at the end of a step, so the force need not choose a side.
    fn jumps<'a>(&self, _object: &Object<'a>, _earlier: Epoch, _later: Epoch) -> Vec<Jump<'a>> {
        Vec::new()
    }

    /// Its copy for one block, with whatever it reads from the points. `None` if it does nothing
    /// between its jumps.
    fn for_block(&self, _points: &Points) -> Option<Self> {
        Some(self.clone())
    }

    /// Does the work of a substep that depends on time alone, which the block's points share.
    fn prepare(&mut self, _at: &Substep) {}

    /// Acts on one group of points. This and all that it calls on lanes must be
    /// `#[inline(always)]`, or it loses its instruction set.
    fn apply<S: Simd>(&self, kick: &mut Kick<S>, at: &Substep);

    /// Brings its own uncertain parameters in a point up to date, after `elapsed_s` of motion.
    fn advance_parameters(&self, _parameters: &Parameters, _point: &mut [f64], _elapsed_s: f64) {}
}

/// What a force needs from the integrator. The default is a perturbation that needs nothing.
#[derive(Clone, Copy, Default)]
pub struct Needs {
    /// The Sun, the Moon or the Earth's orientation, in [`Substep::sky`].
    pub sky: bool,
    /// The area-to-mass ratio, in [`Kick::surfaces`].
    pub area_to_mass: bool,
    /// The sunlit fraction, in [`Kick::surfaces`].
    pub shadow: bool,
    /// The sum of the other accelerations, for [`Kick::set_midpoint_velocity`]. The force is applied last.
    pub other_accelerations: bool,
    /// Whether an orbit stays Keplerian under it, unless the object has burns or accelerations.
    pub keeps_two_body: bool,
}

impl Needs {
    /// What two forces need together.
    pub fn with(self, other: Self) -> Self {
        Self {
            sky: self.sky || other.sky,
            area_to_mass: self.area_to_mass || other.area_to_mass,
            shadow: self.shadow || other.shadow,
            other_accelerations: self.other_accelerations || other.other_accelerations,
            keeps_two_body: self.keeps_two_body && other.keeps_two_body,
        }
    }
}

/// A key that names a data file. The scenario finds the file, decodes it and watches it for changes.
pub struct DataFile {
    /// The dotted key below `forces`.
    pub key: &'static [&'static str],
    /// Whether the recorded keys hold all that is used of the file. If not, stages rerun by its hash.
    pub is_recorded: bool,
    /// Parses the file's text into the keys, and returns warnings.
    pub load: fn(&mut Forces, &str) -> Result<Vec<String>>,
}

/// What the forces know about the object that they move.
#[derive(Clone, Copy)]
pub struct Object<'a> {
    pub parameters: &'a Parameters,
    /// In time order.
    pub maneuvers: &'a [Maneuver],
}

/// An epoch at which a force is discontinuous.
pub struct Jump<'a> {
    pub epoch: Epoch,
    /// The burn, if the state itself jumps too.
    pub maneuver: Option<&'a Maneuver>,
}

/// The points of one block at the start of their motion.
pub struct Points<'a> {
    pub epoch: Epoch,
    /// The shared parameters hold at `epoch`.
    pub object: Object<'a>,
    /// Point after point: position, velocity, then the uncertain parameters.
    pub values: &'a [f64],
    pub dimension: usize,
}

impl<'a> Points<'a> {
    pub fn count(&self) -> usize {
        self.values.len() / self.dimension
    }

    /// The number of groups of `WIDTH` lanes that the points fill.
    pub fn groups(&self) -> usize {
        self.count().div_ceil(WIDTH)
    }

    /// The point in each lane. The last point fills the spare lanes of its group.
    pub fn lanes(&self) -> impl Iterator<Item = &'a [f64]> + use<'a> {
        let (values, dimension, last) = (self.values, self.dimension, self.count() - 1);
        (0..self.groups() * WIDTH)
            .map(move |lane| &values[lane.min(last) * dimension..][..dimension])
    }
}

/// What the surface forces need to know about a group of points.
#[derive(Clone, Default)]
pub struct Surfaces {
    /// Cr A/m.
    pub radiation_m2_kg: Row,
    /// Cd A/m.
    pub ballistic_m2_kg: Row,
    /// The sunlit fraction during the current step, as a Legendre series.
    pub sunlight: [Row; DEGREES],
}

/// The middle of one substep, where the forces are evaluated.
pub struct Substep {
    /// All zeros unless some force needs it.
    pub sky: Sky,
    /// The time since [`Points::epoch`].
    pub since_start_s: f64,
    /// The substep's length, which is negative going backward.
    pub kick_s: f64,
    /// The Legendre polynomials that evaluate [`Surfaces::sunlight`] at this time.
    pub legendre: [f64; DEGREES],
}

/// The change of one group's velocity in a substep, which the forces build up in turn. It is in
/// GCRF, km and seconds.
pub struct Kick<'a, S: Simd> {
    /// The group's index in its block.
    pub group: usize,
    pub position: Vectors<S>,
    /// The bodies and their attitude rows, until a force turns them through the substep.
    pub attitude: Option<(&'a Rotation<'a>, &'a mut [Row])>,
    velocity: Vectors<S>,
    acceleration: Vectors<S>,
    /// How long the acceleration has yet to act on `velocity`.
    remaining_s: f64,
    surfaces: &'a [Surfaces],
}

impl<'a, S: Simd> Kick<'a, S> {
    #[inline(always)]
    pub fn new(
        group: usize,
        [position, velocity]: [Vectors<S>; 2],
        surfaces: &'a [Surfaces],
        at: &Substep,
    ) -> Self {
        let zero = Lanes::splat(position.x.simd, 0.0);
        let acceleration = Vectors { x: zero, y: zero, z: zero };
        Self {
            group,
            position,
            attitude: None,
            velocity,
            acceleration,
            remaining_s: at.kick_s,
            surfaces,
        }
    }

    /// For a force that needs an area-to-mass ratio.
    #[inline(always)]
    pub fn surfaces(&self) -> &'a Surfaces {
        &self.surfaces[self.group]
    }

    #[inline(always)]
    pub fn add(&mut self, acceleration: Vectors<S>) {
        self.acceleration = self.acceleration + acceleration;
    }

    /// Adds `direction` times `size` in one fused operation.
    #[inline(always)]
    pub fn add_along(&mut self, direction: Vectors<S>, size: Lanes<S>) {
        self.acceleration = direction.mul_add(size, self.acceleration);
    }

    /// The velocity at the middle of the substep, under the accelerations so far. A small force that
    /// depends on velocity stays reversible, but for its own square, if it uses this one.
    #[inline(always)]
    pub fn midpoint_velocity(&self, at: &Substep) -> Vectors<S> {
        self.velocity_after(self.remaining_s - 0.5 * at.kick_s)
    }

    /// Replaces the midpoint velocity, for a force that solves its own effect over the substep. The
    /// solution must be reversible, as extrapolation requires.
    #[inline(always)]
    pub fn set_midpoint_velocity(&mut self, velocity: Vectors<S>, at: &Substep) {
        (self.velocity, self.remaining_s) = (velocity, 0.5 * at.kick_s);
    }

    #[inline(always)]
    pub fn final_velocity(&self) -> Vectors<S> {
        self.velocity_after(self.remaining_s)
    }

    #[inline(always)]
    fn velocity_after(&self, time_s: f64) -> Vectors<S> {
        self.acceleration.mul_add(Lanes::splat(self.position.x.simd, time_s), self.velocity)
    }
}
