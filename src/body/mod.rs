//! The physical properties of an object.

/// A number that forces depend on. Each is a column of the states table.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Parameter {
    AreaToMass,
    SrpCoefficient,
    DragCoefficient,
}

impl Parameter {
    pub const ALL: [Self; 3] = [Self::AreaToMass, Self::SrpCoefficient, Self::DragCoefficient];

    pub fn name(self) -> &'static str {
        match self {
            Self::AreaToMass => "area_to_mass_m2_kg",
            Self::SrpCoefficient => "srp_coefficient",
            Self::DragCoefficient => "drag_coefficient",
        }
    }

    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|parameter| parameter.name() == name)
    }

    pub fn default_value(self) -> f64 {
        match self {
            Self::AreaToMass => 0.02,
            Self::SrpCoefficient => 1.0,
            Self::DragCoefficient => 2.2,
        }
    }
}

/// Where the parameters of a set of points are: shared by all, or in each after its six values.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Parameters {
    shared: [Option<f64>; Parameter::ALL.len()],
    /// Ascending, which is the order of the points' extra values.
    pub uncertain: Vec<Parameter>,
}

impl Parameters {
    pub fn shared(&self, parameter: Parameter) -> Option<f64> {
        self.shared[parameter as usize]
    }

    pub fn share(&mut self, parameter: Parameter, value: Option<f64>) {
        self.shared[parameter as usize] = value;
    }

    /// Returns the row of the points where its values belong.
    pub fn make_uncertain(&mut self, parameter: Parameter) -> usize {
        let index = self.uncertain.partition_point(|&other| other < parameter);
        self.uncertain.insert(index, parameter);
        self.share(parameter, None);
        6 + index
    }

    pub fn has(&self, parameter: Parameter) -> bool {
        self.shared(parameter).is_some() || self.uncertain.contains(&parameter)
    }

    /// The value for one point, if any was given.
    pub fn given(&self, parameter: Parameter, point: &[f64]) -> Option<f64> {
        let own = self.uncertain.iter().position(|&uncertain| uncertain == parameter);
        own.map(|index| point[6 + index]).or(self.shared(parameter))
    }

    pub fn value(&self, parameter: Parameter, point: &[f64]) -> f64 {
        self.given(parameter, point).unwrap_or(parameter.default_value())
    }
}
