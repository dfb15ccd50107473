//! The methods that suggest a first orbit.

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Method {
    Gauss,
    Gooding,
    HerrickGibbs,
    Lambert,
    Region,
}

impl Method {
    pub fn name(self) -> &'static str {
        match self {
            Self::Gauss => "Gauss's method",
            Self::Gooding => "Gooding's method",
            Self::HerrickGibbs => "the Herrick-Gibbs method",
            Self::Lambert => "Lambert's method",
            Self::Region => "the admissible region",
        }
    }
}
