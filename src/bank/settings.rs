//! The scenario's `[select]` section. The defaults are those of LaPointe (2016), tables 4.2 and 4.3.

use std::num::NonZeroU16;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::weighting::Learning;
use crate::bounded::{Fraction, NonNegative, Positive};

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// Whether a single layer also holds the object as the scenario has it.
    pub nominal: bool,
    /// Whether each filter learns the size of its model's errors.
    pub adapt: bool,
    /// The weight at which a model has won.
    pub threshold: Fraction,
    /// Over this time, the likelihood mixture forgets.
    pub memory_s: NonNegative,
    learning_rate: Positive,
    min_learning_rate: NonNegative,
    learning_decay_s: Positive,
    pub hierarchy: Form,
    /// For how many epochs a group must hold the threshold to be promoted.
    pub promote_after: NonZeroU16,
    /// Whether the filters start again from the prior after a promotion, and not from its state.
    pub replay: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Form {
    Enhanced,
    Original,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            nominal: false,
            adapt: true,
            threshold: Fraction(0.95),
            memory_s: NonNegative(600.0),
            learning_rate: Positive(5.0),
            min_learning_rate: NonNegative(0.0),
            learning_decay_s: Positive(3600.0),
            hierarchy: Form::Enhanced,
            promote_after: const { NonZeroU16::new(4).unwrap() },
            replay: true,
        }
    }
}

impl Settings {
    pub(super) fn learning(&self) -> Learning {
        let first = self.learning_rate.0;
        Learning {
            first,
            least: self.min_learning_rate.0.min(first),
            decay_s: self.learning_decay_s.0,
        }
    }
}
