//! The `gravity` key: the degree and order of the field, and its coefficients if a file gave them.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::bounded::EarthMu;

/// The highest degree of the compiled-in field.
const MAX_DEGREE: usize = 70;
pub const REFERENCE_RADIUS_KM: f64 = 6378.1363;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "GravityKeys")]
pub struct GravitySize {
    pub degree: usize,
    pub order: usize,
    /// `None` for EGM2008. Tables record it, so that later stages need no file.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(skip)]
    pub field: Option<Arc<Field>>,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Field {
    pub name: String,
    pub mu_km3_s2: EarthMu,
    /// Normalised C and S at EGM2008's radius, from degree 2 and order 0, the order running
    /// fastest.
    pub coefficients: Vec<[f64; 2]>,
}

impl Field {
    pub const RADIUS_KM: f64 = REFERENCE_RADIUS_KM;
    pub const MAX_DEGREE: usize = 180;

    /// The number of coefficients below this degree.
    pub fn start_of(degree: usize) -> usize {
        (degree * (degree + 1) / 2).saturating_sub(3)
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table such as { degree = 8, order = 8 }")]
struct GravityKeys {
    degree: usize,
    order: Option<usize>,
    /// An ICGEM file, in place of EGM2008.
    file: Option<String>,
    #[schemars(skip)]
    field: Option<Field>,
}

impl TryFrom<GravityKeys> for GravitySize {
    type Error = String;

    fn try_from(GravityKeys { degree, order, file, field }: GravityKeys) -> Result<Self, String> {
        let most = if file.is_some() || field.is_some() { Field::MAX_DEGREE } else { MAX_DEGREE };
        let is_short = |field: &Field| field.coefficients.len() < Field::start_of(degree + 1);
        match order.unwrap_or(degree) {
            _ if degree > most => {
                Err(format!("degree {degree} is beyond the gravity field; use at most {most}"))
            }
            order if order > degree => {
                Err(format!("order {order} exceeds the degree; use at most {degree}"))
            }
            _ if field.as_ref().is_some_and(is_short) => {
                Err("`field` lacks coefficients; name an ICGEM file with `file`".into())
            }
            order => Ok(Self { degree, order, field: field.map(Arc::new) }),
        }
    }
}
