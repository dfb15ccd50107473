//! The arguments of `run`.

use std::path::PathBuf;

use clap::{ArgGroup, ValueHint};

use super::{emit::Engine, graph::Notation};
use crate::stage::values::{assignment, thread_count};

pub const USUAL_MANIFEST: &str = "pipeline.toml";
const INSTEAD: &str = "Instead of running";

#[derive(clap::Args)]
#[group(skip)]
#[command(group = ArgGroup::new("instead").args(["dry_run", "check", "graph", "emit"]))]
pub struct Args {
    /// The manifest
    #[arg(value_name = "MANIFEST", value_hint = ValueHint::FilePath, default_value = USUAL_MANIFEST)]
    pub(super) input: PathBuf,
    /// Stages, cases or named targets, which run with what they need [default: the target
    /// `default`, or else all]
    #[arg(value_name = "TARGET")]
    pub(super) target: Vec<String>,
    /// The folder for the outputs [default: out/ and the manifest's name]
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub(super) out: Option<PathBuf>,
    /// Replace the value of one of the manifest's variables; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    pub(super) set: Vec<(String, String)>,
    /// How many stages may run at once; they share the threads [default: one for each thread]
    #[arg(short, long, value_name = "N", value_parser = thread_count())]
    jobs: Option<usize>,
    /// Run every stage, even if it is up to date
    #[arg(long)]
    pub(super) force: bool,
    /// After a failure, go on with the stages that do not need it
    #[arg(short, long)]
    pub(super) keep_going: bool,
    /// The record of hashes, settings, seeds and versions [default: orbitpipe.lock among the
    /// outputs]
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub(super) lock: Option<PathBuf>,
    /// Say what would run and why, and change nothing
    #[arg(long, help_heading = INSTEAD)]
    pub(super) dry_run: bool,
    /// Make every output again in a temporary folder, and fail unless it matches the lock file
    #[arg(long, help_heading = INSTEAD)]
    pub(super) check: bool,
    /// Print the graph of the stages
    #[arg(long, value_name = "NOTATION", num_args = 0..=1, default_missing_value = "mermaid", help_heading = INSTEAD)]
    pub(super) graph: Option<Notation>,
    /// Print a workflow for another engine, whose rules call this program
    #[arg(long, value_name = "ENGINE", help_heading = INSTEAD)]
    pub(super) emit: Option<Engine>,
    /// Write the graph or the workflow to this file
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = INSTEAD)]
    pub(super) output: Option<PathBuf>,
}

impl Args {
    pub(super) fn jobs(&self) -> usize {
        self.jobs.unwrap_or_else(rayon::current_num_threads)
    }
}
