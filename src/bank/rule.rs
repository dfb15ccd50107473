//! What every rule that weighs the models of a bank must do.

use super::catalogue::{Choice, Node};

/// A rule that turns the likelihoods of the models into their weights.
pub trait Rule {
    fn nodes(&self) -> Vec<Node>;

    /// Learns from one epoch's likelihoods, by node, and returns the weights as logarithms.
    fn weigh(&mut self, log_likelihoods: &[f64], gap_s: f64) -> Vec<f64>;

    /// Whether two choices, of which one has this `lead`, are one model.
    fn is_same(&self, first: &Choice, second: &Choice, _lead: f64) -> bool {
        first == second
    }
}
