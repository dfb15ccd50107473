//! `run`: its arguments, and which of its jobs they ask for.

use std::{
    fs,
    path::{Path, PathBuf},
};

use clap::{ArgGroup, ValueHint};

use super::{
    check::check,
    cli::thread_count,
    emit::{self, Engine},
    graph::{self, Notation},
    init,
    lock_file::{self, LockFile},
    manifest::Manifest,
    plan::Plan,
    update::update,
};
use crate::{
    error::{Error, Result},
    stage::{console::Console, output::write_atomically, values::assignment},
    table::file::is_pipe,
};

const INSTEAD: &str = "Instead of running";

#[derive(clap::Args)]
#[group(skip)]
#[command(group = ArgGroup::new("instead").args(["dry_run", "check", "graph", "emit"]))]
pub struct Args {
    /// The manifest
    #[arg(value_name = "MANIFEST", value_hint = ValueHint::FilePath, default_value = init::MANIFEST)]
    input: PathBuf,
    /// Stages, cases or named targets, which run with what they need [default: the target `default`,
    /// or else all]
    #[arg(value_name = "TARGET")]
    pub(super) target: Vec<String>,
    /// The folder for the outputs [default: out/ and the manifest's name]
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    out: Option<PathBuf>,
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
    /// The record of hashes, settings, seeds and versions [default: orbitpipe.lock among the outputs]
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub(super) lock: Option<PathBuf>,
    /// Say what would run and why, and change nothing
    #[arg(long, help_heading = INSTEAD)]
    pub(super) dry_run: bool,
    /// Make every output again in a temporary folder, and fail unless it matches the lock file
    #[arg(long, help_heading = INSTEAD)]
    check: bool,
    /// Print the graph of the stages
    #[arg(long, value_name = "NOTATION", num_args = 0..=1, default_missing_value = "mermaid", help_heading = INSTEAD)]
    graph: Option<Notation>,
    /// Print a workflow for another engine, whose rules call this program
    #[arg(long, value_name = "ENGINE", help_heading = INSTEAD)]
    emit: Option<Engine>,
    /// Write the graph or the workflow to this file
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = INSTEAD)]
    output: Option<PathBuf>,
}

impl Args {
    pub(super) fn jobs(&self) -> usize {
        self.jobs.unwrap_or_else(rayon::current_num_threads)
    }

    pub fn run(&self, console: &Console) -> Result<()> {
        let out = self
            .out
            .clone()
            .unwrap_or_else(|| Path::new("out").join(self.input.file_stem().unwrap_or_default()));
        if !self.input.exists() {
            let remedy = "name the manifest, and any targets after it; `orbitpipe init` writes one";
            return Err(Error::input("there is no such file", remedy).at(self.input.display()));
        }
        if self.emit.is_some() || self.graph.is_some() {
            return self.describe(&out);
        }
        if self.output.is_some() {
            return Err(Error::input(
                "-o is only for --graph and --emit",
                "name the folder of outputs with --out",
            ));
        }
        let manifest = Manifest::load(&self.input, &self.set, &out)?;
        let lock_file = self.lock.clone().unwrap_or_else(|| out.join(lock_file::NAME));
        if self.check {
            return check(self, &manifest, &out, &lock_file, console);
        }
        self.lock.as_deref().map(LockFile::check_replaceable).transpose()?;
        update(self, &Plan::new(&manifest, &out, &self.target)?, &lock_file, console)
    }

    fn describe(&self, out: &Path) -> Result<()> {
        // A workflow must mean the same from any folder and on any node.
        let absolute = |path: &Path| std::path::absolute(path).unwrap_or_else(|_| path.into());
        let manifest = Manifest::load(&absolute(&self.input), &self.set, out)?;
        let plan = Plan::new(&manifest, &absolute(out), &self.target)?;
        let text = match self.emit {
            Some(engine) => emit::workflow(&plan, engine)?,
            None => graph::draw(&plan, self.graph.unwrap_or(Notation::Mermaid)),
        };
        let output = self.output.as_deref().unwrap_or(Path::new("-"));
        // Only an earlier file of its own kind is replaced.
        let old =
            (!is_pipe(output) && output.is_file()).then(|| fs::read(output).unwrap_or_default());
        let heading = text.lines().next().unwrap_or_default();
        if old.is_some_and(|old| !old.is_empty() && !old.starts_with(heading.as_bytes())) {
            let error = Error::input(
                "this command did not write it, so it is left as it is",
                "give -o another name, or remove it",
            );
            return Err(error.at(output.display()));
        }
        write_atomically(output, text.as_bytes())
    }
}
