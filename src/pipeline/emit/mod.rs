//! `run --emit`: a plan as the rules of another engine.

mod make;
mod rules;
mod snakemake;

use std::{ffi::OsStr, num::NonZeroU32};

use clap::ValueEnum;

use self::rules::{Rule, Workflow, shell_word};
use super::{plan::Plan, step::Step};
use crate::{
    error::{Error, Result},
    table::paths::files_at,
};

#[derive(Clone, Copy, ValueEnum)]
pub enum Engine {
    /// A Snakefile, for one machine, Slurm or Kubernetes
    Snakemake,
    /// A Makefile, for GNU make 4.3 or later
    Make,
}

fn text(path: impl AsRef<OsStr>) -> Result<String> {
    let path = path.as_ref();
    let error = || {
        Error::input("a workflow cannot hold a name that is not valid UTF-8", "rename it")
            .at(path.display())
    };
    path.to_str().map(str::to_owned).ok_or_else(error)
}

/// Threads and megabytes for a stage that states none. They suit one object.
fn usual_resources(step: &Step) -> (u32, u32) {
    const MOST_THREADS: usize = 4;
    const BASE_MB: u64 = 2000;
    const BYTES_PER_PARTICLE: u64 = 1000;
    let threads =
        if step.job.spec.serial { 1 } else { rayon::current_num_threads().min(MOST_THREADS) };
    let particles = step.job.flags()["particles"].as_u64().unwrap_or(0);
    (threads as u32, (BASE_MB + particles * BYTES_PER_PARTICLE / 1_000_000) as u32)
}

fn rule<'a>(step: &'a Step, plan: &Plan) -> Result<Rule<'a>> {
    let mut inputs = Vec::from_iter(
        step.inputs.iter().filter(|input| input.writer.is_some()).map(|input| input.path.clone()),
    );
    for path in step.files() {
        // A folder's own time tells of a file that has come or gone.
        inputs.extend(files_at(&path)?.into_iter().chain([path]));
    }
    let words = step.keys.words(step.command.flags).map_err(|(_, error)| error)?;
    let words = words.iter().map(|word| text(word).map(|word| shell_word(&word)));
    let (threads, memory_mb) = usual_resources(step);
    Ok(Rule {
        name: &step.name,
        inputs: inputs.iter().map(text).collect::<Result<_>>()?,
        outputs: step
            .outputs
            .values()
            .map(|name| text(plan.out.join(name)))
            .collect::<Result<_>>()?,
        arguments: words.collect::<Result<Vec<_>>>()?.join(" "),
        threads: step.resources.threads.map_or(threads, NonZeroU32::get),
        memory_mb: step.resources.memory_mb.map_or(memory_mb, NonZeroU32::get),
    })
}

pub fn workflow(plan: &Plan, engine: Engine) -> Result<String> {
    let workflow = Workflow {
        program: text(std::env::current_exe().unwrap_or_else(|_| "orbitpipe".into()))?,
        out: text(&plan.out)?,
        rules: plan.wanted_steps().map(|step| rule(step, plan)).collect::<Result<_>>()?,
    };
    match engine {
        Engine::Snakemake => Ok(snakemake::write(&workflow)),
        Engine::Make => make::write(&workflow),
    }
}
