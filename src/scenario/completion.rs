//! What a scenario's objects add to states that come from a table.

use super::{Scenario, section::Section};
use crate::{
    belief::Belief,
    body::{Parameter, attitude},
    dynamics::{Dynamics, model::Forces},
    error::{Error, Result},
    words::list,
};

impl Scenario {
    /// Takes the parameters that a table lacks, and their sigmas, from the scenario's object of the
    /// same name. Returns warnings.
    pub fn complete_parameters(
        &self,
        beliefs: &mut [Belief],
        forces: Option<&Forces>,
    ) -> Vec<String> {
        let (mut warnings, mut overruled, mut defaulted) = (Vec::new(), Vec::new(), Vec::new());
        for belief in beliefs {
            let object = self.objects().get(&belief.object);
            let own = object.map(|object| object.parameters_at(belief.epoch));
            for parameter in Parameter::COLUMNS {
                let given = own.as_ref().and_then(|own| own.shared(parameter));
                if !belief.parameters.has(parameter) {
                    belief.parameters.share(parameter, given);
                } else if given
                    .zip(belief.parameters.shared(parameter))
                    .is_some_and(|(a, b)| (a - b).abs() > 1e-9 * a.abs())
                {
                    overruled.push(format!("{}: {}", belief.object, parameter.name()));
                }
            }
            if forces.is_some_and(Forces::needs_area_to_mass)
                && !belief.parameters.has(Parameter::AreaToMass)
            {
                belief
                    .parameters
                    .share(Parameter::AreaToMass, Some(Parameter::AreaToMass.default_value()));
                defaulted.push(belief.object.clone());
            }
            let Some(sigma) = object.and_then(|object| object.sigma.as_ref()) else { continue };
            if !belief.roots.is_empty() {
                sigma.widen(belief);
            } else if belief.is_particles() {
                for (parameter, _) in sigma.new_parameters(belief) {
                    let (place, name) = (belief.place(), parameter.name());
                    warnings.push(format!(
                        "{place}: the sigma of `{name}` is not used, since particles bring their \
                         own values"
                    ));
                }
            }
        }
        if !overruled.is_empty() {
            overruled.dedup();
            warnings.push(format!(
                "the table and the scenario differ, and the table's value is used, for {}",
                list(&overruled)
            ));
        }
        if !defaulted.is_empty() {
            let (name, value) =
                (Parameter::AreaToMass.name(), Parameter::AreaToMass.default_value());
            warnings
                .push(format!("no `{name}` is given for {}, so {value} is used", list(&defaulted)));
        }
        warnings
    }

    /// Gives a belief the attitude of the scenario's object of the same name, if it has none.
    pub fn add_attitude(&self, belief: &mut Belief, dynamics: &Dynamics) -> Result<()> {
        let objects = &self.read(&[Section::Bodies]).objects;
        let stance = objects.get(&belief.object).and_then(|object| object.stance);
        match stance.filter(|_| belief.parameters.attitude_row().is_none()) {
            Some(stance) => {
                stance.add_to(belief, dynamics).map_err(|error| error.at(belief.place()))
            }
            None => Ok(()),
        }
    }

    /// A point takes the `sigma` of the scenario's object of the same name, or else the covariance in
    /// its `file`. An attitude that the belief lacks, or is sure of, takes the `sigma` too.
    pub fn with_uncertainty(&self, mut belief: Belief, dynamics: &Dynamics) -> Result<Belief> {
        let object = self.objects().get(&belief.object);
        let sigma = object.and_then(|object| object.sigma.as_ref());
        if belief.is_point() {
            let filed = || {
                let (_, root) =
                    object?.covariance.as_ref().filter(|filed| filed.0 == belief.epoch)?;
                let size = belief.means.nrows();
                let mut prior =
                    Belief { roots: vec![root.clone().resize(size, size, 0.0)], ..belief.clone() };
                sigma.inspect(|sigma| sigma.widen(&mut prior));
                Some(prior)
            };
            belief =
                sigma.and_then(|sigma| sigma.about(&belief)).or_else(filed).ok_or_else(|| {
                    let remedy = "give the state a `covariance`, or its [[object]] in the scenario \
                              sigma = { position_km = ..., velocity_km_s = ... }";
                    Error::input("the state has no uncertainty", remedy).at(belief.place())
                })?;
        }
        let is_sure =
            |row| belief.roots.iter().all(|root| root.rows(row, attitude::ROWS).amax() == 0.0);
        let takes_sigma = belief.parameters.attitude_row().is_none_or(is_sure);
        self.add_attitude(&mut belief, dynamics)?;
        match (
            sigma.filter(|sigma| takes_sigma && sigma.has_attitude()),
            belief.parameters.attitude_row(),
        ) {
            (Some(sigma), Some(row)) => sigma.widen_attitude(&mut belief, row),
            (Some(_), None) => {
                let error = Error::input(
                    "`sigma` has an attitude, and the object has none",
                    "give it an `attitude`",
                );
                return Err(error.at(belief.place()));
            }
            (None, _) => {}
        }
        Ok(belief)
    }
}
