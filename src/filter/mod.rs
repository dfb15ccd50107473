//! Estimators. All of them solve a [`Problem`], and their steps become a [`Fit`].

pub mod adaptive;
pub mod batch;
pub mod detection;
mod differences;
mod estimator;
mod extended;
pub mod fit;
mod gate;
mod gaussian_orbit;
mod interface;
mod likelihood;
pub mod mixture;
mod particle;
mod problem;
pub mod reuse;
pub mod sequence;
mod settings;
mod smoother;
mod unscented;
pub mod update;

pub use self::{
    estimator::{Method, estimate},
    interface::Filter,
    problem::Problem,
    settings::Settings,
};
