//! An `[[object]]` section.

use nalgebra::{DMatrix, Matrix3, Vector3};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{
    attitude::{AttitudeKeys, Stance},
    files::Named,
    material::MaterialKeys,
    orbit::{ElementKeys, OrbitKeys, Surroundings, WAYS_TO_STATE_IT},
    prior::{Axes, Sigma, SigmaKeys},
    relative::RelativeKeys,
    shape::ShapeKeys,
};
use crate::{
    astro::{almanac::Almanac, epoch::Epoch, frames::Frame, orbit::Orbit},
    belief::Belief,
    body::{Body, Parameter, Parameters, attitude::Law, shape::Shape},
    bounded::{Finite, NonNegative, Positive},
    dynamics::maneuver::Maneuver,
    error::{Error, Result},
    format::toml_layers::Layers,
    words::quote,
};

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct ObjectKeys {
    pub name: String,
    epoch: Option<Epoch>,
    position_km: Option<[Finite; 3]>,
    velocity_km_s: Option<[Finite; 3]>,
    elements: Option<ElementKeys>,
    tle: Option<[String; 2]>,
    #[serde(skip_serializing)]
    #[schemars(with = "Option<String>")]
    file: Option<Named>,
    frame: Option<Frame>,
    /// A state in the frame of `[hill]`.
    hill: Option<RelativeKeys>,
    sigma: Option<SigmaKeys>,
    area_to_mass_m2_kg: Option<NonNegative>,
    srp_coefficient: Option<NonNegative>,
    drag_coefficient: Option<NonNegative>,
    acceleration_m_s2: Option<[Finite; 3]>,
    acceleration_rate_m_s3: Option<[Finite; 3]>,
    acceleration_frame: Option<Axes>,
    maneuvers: Option<Vec<ManeuverKeys>>,
    mass_kg: Option<Positive>,
    inertia_kg_m2: Option<[Positive; 3]>,
    shape: Option<ShapeKeys>,
    material: Option<MaterialKeys>,
    attitude: Option<AttitudeKeys>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(
    deny_unknown_fields,
    expecting = "a table such as { after_s = 600, dv_vnb_m_s = [1, 0, 0] }"
)]
struct ManeuverKeys {
    epoch: Option<Epoch>,
    after_s: Option<Finite>,
    dv_vnb_m_s: Option<[Finite; 3]>,
    area_to_mass_factor: Option<Positive>,
}

pub struct Object {
    pub name: String,
    /// `None` if the section only describes an object whose state comes from a table.
    pub orbit: Option<Orbit>,
    pub sigma: Option<Sigma>,
    /// A factor of the covariance of position and velocity that its `file` gives, with the epoch.
    pub covariance: Option<(Epoch, DMatrix<f64>)>,
    /// At `epoch`, if it has one.
    parameters: Parameters,
    epoch: Option<Epoch>,
    /// In time order. `None` leaves the burns that a table records in force.
    pub maneuvers: Option<Vec<Maneuver>>,
    /// `None` leaves the one that a table records in force.
    pub body: Option<Body>,
    pub stance: Option<Stance>,
    pub warnings: Vec<String>,
}

impl Object {
    pub fn parameters_at(&self, epoch: Epoch) -> Parameters {
        self.parameters.after(self.epoch.map_or(0.0, |own| epoch.seconds_since(own)))
    }

    /// Its state as a point, in GCRF.
    pub fn start(&self, almanac: &Almanac) -> Result<Belief> {
        let orbit = self.orbit.as_ref().ok_or_else(|| {
            Error::input(format!("object {} has no state", quote(&self.name)), WAYS_TO_STATE_IT)
        })?;
        let (epoch, state) =
            (orbit.epoch, orbit.state(almanac).map_err(|error| error.at(quote(&self.name)))?);
        // The state in the file is from before a burn at its own epoch; a belief is from after.
        let burns = self.maneuvers.iter().flatten().filter(|burn| burn.epoch == epoch);
        Ok(Belief::point(
            &self.name,
            epoch,
            burns.fold(state, |state, burn| burn.apply(state)),
            self.parameters_at(epoch),
        ))
    }
}

impl ObjectKeys {
    pub fn resolve(&self, surroundings: &mut Surroundings, layers: &Layers) -> Result<Object> {
        let &Self { epoch, position_km, velocity_km_s, elements, frame, hill, .. } = self;
        let (tle, file, scenario_epoch) = (self.tle.clone(), self.file.clone(), surroundings.epoch);
        let orbit =
            OrbitKeys { epoch, position_km, velocity_km_s, elements, frame, tle, file, hill };
        let (orbit, filed) = orbit.resolve(&self.name, surroundings)?.unzip();
        let (filed, mut parameters) = (filed.flatten(), Parameters::default());
        let values = [self.area_to_mass_m2_kg, self.srp_coefficient, self.drag_coefficient];
        for (parameter, value) in Parameter::SURFACE.into_iter().zip(values) {
            let filed = filed
                .as_ref()
                .and_then(|filed| filed.parameters.given(parameter, filed.means.as_slice()));
            parameters.share(parameter, value.map(|value| value.0).or(filed));
        }
        let axes = self.acceleration_frame.unwrap_or(Axes::Ric);
        for (index, axis) in axes.each().into_iter().enumerate() {
            let along = |values: Option<[Finite; 3]>| values.map(|values| values[index].0);
            parameters.share(Parameter::Acceleration(axis), along(self.acceleration_m_s2));
            parameters.share(Parameter::AccelerationRate(axis), along(self.acceleration_rate_m_s3));
        }
        let own_epoch = orbit.as_ref().map(|orbit| orbit.epoch);
        let epoch = own_epoch.or(self.epoch).or(scenario_epoch);
        if epoch.is_none() && self.acceleration_rate_m_s3.is_some() {
            let remedy = "add the `epoch` at which `acceleration_m_s2` holds";
            return Err(Error::input("the acceleration changes, and has no epoch", remedy));
        }
        let start = scenario_epoch.or(own_epoch).or(self.epoch);
        let mut maneuvers: Vec<_> = self
            .maneuvers
            .iter()
            .flatten()
            .map(|burn| burn.resolve(start))
            .collect::<Result<_>>()?;
        maneuvers.sort_by_key(|burn| burn.epoch);
        let maneuvers = self.maneuvers.as_ref().map(|_| maneuvers);
        let stance = self.attitude.as_ref().map(|keys| keys.resolve(epoch)).transpose()?;
        let (body, warnings) = self.body(stance.map(|stance| stance.law), layers)?;
        self.weigh(body.as_ref(), &mut parameters)?;
        let sigma = self
            .sigma
            .as_ref()
            .map(|sigma| sigma.resolve(axes, hill.is_some(), body.as_ref()))
            .transpose()?;
        Ok(Object {
            name: self.name.clone(),
            orbit,
            sigma,
            covariance: filed.and_then(|filed| {
                Some((filed.epoch, filed.roots.first()?.view((0, 0), (6, 6)).into()))
            }),
            parameters,
            epoch,
            maneuvers,
            body,
            stance,
            warnings,
        })
    }

    /// With warnings.
    fn body(&self, law: Option<Law>, layers: &Layers) -> Result<(Option<Body>, Vec<String>)> {
        let (mut body, mut warnings) = (
            Body {
                law: law.unwrap_or(Law::Rigid),
                mass_kg: self.mass_kg.map(|mass| mass.0),
                ..Body::default()
            },
            Vec::new(),
        );
        match (&self.shape, &self.material) {
            (None, None) if law.is_none() && self.inertia_kg_m2.is_none() => {
                return Ok((None, warnings));
            }
            (None, None) => {}
            (Some(shape), Some(material)) => {
                let figure = shape.resolve(layers)?;
                body.material = material.resolve(&figure.parts)?;
                body.second_moments_m2 = Some(figure.second_moments_m2.into());
                (body.shape, warnings) = (Some(figure.shape), figure.warnings);
            }
            _ => {
                let remedy = "give both, as in shape = { kind = \"sphere\", radius_m = 1 \
                    } and material = { diffuse = 0.2 }";
                return Err(Error::input("it has only one of `shape` and `material`", remedy));
            }
        }
        if let Some(inertia) = self.inertia_kg_m2 {
            let inertia = Vector3::from(inertia.map(|moment| moment.0));
            let spreads = inertia.map(|moment| 0.5 * inertia.sum() - moment);
            let mass_kg = body.mass_kg.or(body.shape.is_none().then_some(1.0));
            let mass_kg =
                mass_kg.filter(|_| spreads.min() >= -1e-9 * inertia.sum()).ok_or_else(|| {
                    let remedy = "give `mass_kg` too, and three moments of which none \
                exceeds the sum of the others";
                    Error::input("`inertia_kg_m2` describes no body", remedy)
                })?;
            body.second_moments_m2 = Some(Matrix3::from_diagonal(&(spreads / mass_kg)).into());
        } else if body.shape.is_none() && body.law == Law::Rigid {
            let remedy = "give it a `shape` or `inertia_kg_m2`, or use law = \"spin\"";
            return Err(Error::input("a rigid body needs its inertia", remedy));
        }
        Ok((Some(body), warnings))
    }

    /// Sets the parameters that follow from the shape.
    fn weigh(&self, body: Option<&Body>, parameters: &mut Parameters) -> Result<()> {
        let shape = body.and_then(|body| body.shape.as_ref());
        if let Some(mass_kg) = self.mass_kg {
            let shape = shape.filter(|_| self.area_to_mass_m2_kg.is_none()).ok_or_else(|| {
                Error::input(
                    "`mass_kg` needs a `shape`, and replaces `area_to_mass_m2_kg`",
                    "give the mass and a shape, or the ratio",
                )
            })?;
            parameters.share(
                Parameter::AreaToMass,
                Some(shape.mean_cross_section_m2(&Vector3::repeat(1.0)) / mass_kg.0),
            );
        }
        if let (Some(Shape::Sphere { .. }), Some(body), None) = (shape, body, self.srp_coefficient)
        {
            let [_, diffuse] = body.material.coatings[0].recoil();
            parameters.share(Parameter::SrpCoefficient, Some(1.0 + 4.0 / 9.0 * diffuse));
        }
        Ok(())
    }
}

impl ManeuverKeys {
    fn resolve(&self, start: Option<Epoch>) -> Result<Maneuver> {
        let epoch = match (self.epoch, self.after_s, start) {
            (Some(epoch), None, _) => epoch,
            (None, Some(after_s), Some(start)) => start.checked_add_s(after_s.0)?,
            _ => {
                let remedy = "give it an `epoch`, or `after_s` and the scenario an `epoch`";
                return Err(Error::input("a manoeuvre has no time, or two", remedy));
            }
        };
        if self.dv_vnb_m_s.is_none() && self.area_to_mass_factor.is_none() {
            return Err(Error::input(
                "a manoeuvre does nothing",
                "give it `dv_vnb_m_s`, or `area_to_mass_factor`",
            ));
        }
        Ok(Maneuver {
            epoch,
            dv_vnb_m_s: self.dv_vnb_m_s.unwrap_or_default().map(|m_s| m_s.0),
            area_to_mass_factor: self.area_to_mass_factor.map(|factor| factor.0),
        })
    }
}
