//! Manifests, which chain stages. Nothing here names a stage: each one's `Spec` says what is needed.

mod check;
pub mod commands;
mod emit;
mod findings;
mod folder;
mod glob;
mod graph;
mod lock_file;
mod manifest;
mod plan;
mod progress;
mod record;
mod run;
mod run_args;
mod schedule;
mod step;
mod update;
mod variables;

pub use self::{
    manifest::Resources,
    run_args::{Args as RunArgs, USUAL_MANIFEST},
};
