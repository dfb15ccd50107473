//! The one list of the forces, and all that follows from their declarations.

use std::fmt;

use fearless_simd::Simd;

use super::{
    burns, drag, empirical, gravity,
    interface::{DataFile, ForceModel, Jump, Kick, Needs, Object, Points, Substep},
    keys::Forces,
    radiation_pressure, third_bodies,
};
use crate::{
    astro::{almanac::EarthModel, epoch::Epoch},
    body::Parameters,
};

/// What a kind of force declares before it is built.
struct Declaration {
    files: &'static [DataFile],
    needs: fn(&Forces) -> Option<Needs>,
    name: fn(&Forces) -> Option<String>,
    new: fn(&Forces) -> Force,
}

/// Defines [`Force`], which hands each call to its variant, and the variants' `DECLARATIONS`.
macro_rules! forces {
    ($($(#[$condition:meta])? $variant:ident($model:ty),)*) => {
        /// Any force. It is an enum because `apply` is generic over the instruction set.
        pub enum Force {
            $($(#[$condition])? $variant($model),)*
        }

        const DECLARATIONS: &[Declaration] = &[$(
            $(#[$condition])?
            Declaration {
                files: <$model>::FILES,
                needs: <$model>::needs,
                name: <$model>::name,
                new: |keys| Force::$variant(<$model as ForceModel>::new(keys)),
            },
        )*];

        impl Force {
            fn acts_on(&self, object: &Object) -> bool {
                match self { $($(#[$condition])? Self::$variant(force) => force.acts_on(object),)* }
            }

            fn jumps<'a>(&self, object: &Object<'a>, from: Epoch, to: Epoch) -> Vec<Jump<'a>> {
                match self {
                    $($(#[$condition])? Self::$variant(force) => force.jumps(object, from, to),)*
                }
            }

            fn for_block(&self, points: &Points) -> Option<Self> {
                match self {$(
                    $(#[$condition])?
                    Self::$variant(force) => force.for_block(points).map(Self::$variant),
                )*}
            }

            #[inline]
            pub fn prepare(&mut self, at: &Substep) {
                match self { $($(#[$condition])? Self::$variant(force) => force.prepare(at),)* }
            }

            #[inline(always)]
            pub fn apply<S: Simd>(&self, kick: &mut Kick<S>, at: &Substep) {
                match self { $($(#[$condition])? Self::$variant(force) => force.apply(kick, at),)* }
            }

            pub fn advance_parameters(&self, parameters: &Parameters, point: &mut [f64], by_s: f64) {
                match self {$(
                    $(#[$condition])?
                    Self::$variant(force) => force.advance_parameters(parameters, point, by_s),
                )*}
            }
        }
    };
}

// Accelerations are summed in this order, so moving a line changes the last bits of results.
forces! {
    Gravity(gravity::Gravity),
    ThirdBodies(third_bodies::ThirdBodies),
    RadiationPressure(radiation_pressure::RadiationPressure),
    Empirical(empirical::Empirical),
    Drag(drag::Drag),
    Burns(burns::Burns),
    #[cfg(test)]
    Pulse(super::pulse::Pulse),
}

impl Forces {
    /// The keys of every force that name a data file.
    pub fn data_files() -> impl Iterator<Item = &'static DataFile> {
        DECLARATIONS.iter().flat_map(|force| force.files)
    }

    pub fn needs_area_to_mass(&self) -> bool {
        self.needs().area_to_mass
    }

    pub fn is_two_body(&self) -> bool {
        self.needs().keeps_two_body
    }

    fn switched_on(&self) -> impl Iterator<Item = (&'static Declaration, Needs)> {
        DECLARATIONS.iter().filter_map(|force| Some((force, (force.needs)(self)?)))
    }

    fn needs(&self) -> Needs {
        self.switched_on().map(|(_, needs)| needs).reduce(Needs::with).unwrap_or_default()
    }
}

impl fmt::Display for Forces {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let earth = (self.earth == EarthModel::Uniform).then(|| "uniform Earth rotation".into());
        let names = self.switched_on().filter_map(|(force, _)| (force.name)(self));
        f.write_str(&Vec::from_iter(names.chain(earth)).join(", "))
    }
}

/// The forces that are switched on, with their tables built.
pub struct ForceList {
    /// In the order in which they are applied, each with its own needs.
    forces: Vec<(Force, Needs)>,
    /// What they need together.
    pub needs: Needs,
}

impl ForceList {
    pub fn new(keys: &Forces) -> Self {
        let mut forces =
            Vec::from_iter(keys.switched_on().map(|(force, needs)| ((force.new)(keys), needs)));
        forces.sort_by_key(|(_, needs)| needs.other_accelerations);
        Self { forces, needs: keys.needs() }
    }

    #[cfg(test)]
    pub fn push(&mut self, force: Force) {
        self.forces.push((force, Needs::default()));
    }

    fn acting_on(&self, object: &Object) -> impl Iterator<Item = &Force> {
        self.forces.iter().map(|(force, _)| force).filter(|force| force.acts_on(object))
    }

    /// μ and J₂, J₃, ..., if the keys switch on no other perturbation.
    pub fn zonal_field_alone(&self) -> Option<(f64, &[f64])> {
        let [(Force::Gravity(gravity), _), others @ ..] = &self.forces[..] else { return None };
        gravity.as_zonal().filter(|_| others.iter().all(|(_, needs)| needs.keeps_two_body))
    }

    /// Whether the Earth's gravity is all that acts on this object.
    pub fn is_gravity_alone(&self, object: &Object) -> bool {
        self.acting_on(object).all(|force| matches!(force, Force::Gravity(_)))
    }

    /// The jumps on the way from one epoch to another, in the order in which they are met. A state
    /// at a jump's own epoch is the state after it.
    pub fn jumps<'a>(&self, object: &Object<'a>, from: Epoch, to: Epoch) -> Vec<Jump<'a>> {
        let (earlier, later) = (from.min(to), from.max(to));
        let all = self.acting_on(object).flat_map(|force| force.jumps(object, earlier, later));
        let mut jumps =
            Vec::from_iter(all.filter(|jump| earlier < jump.epoch && jump.epoch <= later));
        jumps.sort_by_key(|jump| jump.epoch);
        if to < from {
            jumps.reverse();
        }
        jumps
    }

    /// The forces that act on a block's points between the jumps.
    pub fn for_block(&self, points: &Points) -> Vec<Force> {
        self.acting_on(&points.object).filter_map(|force| force.for_block(points)).collect()
    }
}
