//! `run`: the stages of a manifest that are out of date.

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
};

use rayon::prelude::*;

use super::{
    cache::{Freshness, Stamp},
    cli::thread_count,
    manifest::Manifest,
    plan::{Step, plan},
};
use crate::{
    error::{Result, count},
    report,
    stage::{console::Console, values::assignment},
    table::{Table, archive},
};

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// The manifest
    #[arg(value_name = "MANIFEST")]
    input: PathBuf,
    /// The folder for the outputs [default: out/ and the manifest's name]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace the value of one of the manifest's variables; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    set: Vec<(String, String)>,
    /// How many stages may run at once; they share the threads
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = thread_count())]
    jobs: usize,
    /// Say what would run and why, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Run every stage, even if it is up to date
    #[arg(long)]
    force: bool,
}

impl Args {
    pub fn run(&self, console: &Console) -> Result<()> {
        let manifest = Manifest::load(&self.input, &self.set)?;
        let out = self
            .out
            .clone()
            .unwrap_or_else(|| Path::new("out").join(self.input.file_stem().unwrap_or_default()));
        let waves = plan(&manifest, &out)?;
        let width =
            manifest.stages.iter().map(|stage| stage.name.chars().count()).max().unwrap_or(0);

        let mut ran = BTreeSet::new();
        for together in waves.iter().flat_map(|wave| wave.chunks(self.jobs)) {
            let visit = |step: &Step| {
                let announce =
                    |state: &str| console.say(&format!("{:<width$}  {state}", step.name));
                self.visit(step, &out, &ran, console, announce)
                    .map_err(|error| error.at(format!("stage {}", step.name)))
            };
            for (step, outcome) in
                together.iter().zip(together.par_iter().map(visit).collect::<Vec<_>>())
            {
                ran.extend(outcome?.then(|| step.name.clone()));
            }
        }
        let stages = count(manifest.stages.len(), "stage");
        if self.dry_run {
            console.say(&format!("\n{} of {stages} would run.", ran.len()));
            return Ok(());
        }
        console.say("");
        let mut steps: Vec<_> = waves.iter().flatten().collect();
        steps.sort_by_key(|step| manifest.stages.iter().position(|stage| stage.name == step.name));
        for step in steps {
            for (index, line) in findings(step)?.iter().enumerate() {
                console
                    .say(&format!("{:<width$}  {line}", if index == 0 { &step.name } else { "" }));
            }
        }
        let done = if ran.is_empty() {
            "Nothing to do: every stage is up to date".into()
        } else {
            format!("Ran {} of {stages}", ran.len())
        };
        console.say(&format!("{done}. The files are in {}", out.display()));
        Ok(())
    }

    /// Whether the step ran, or in a dry run would.
    fn visit(
        &self,
        step: &Step,
        out: &Path,
        ran: &BTreeSet<String>,
        console: &Console,
        announce: impl Fn(&str),
    ) -> Result<bool> {
        if let Some(earlier) = step.needs.intersection(ran).next().filter(|_| self.dry_run) {
            let condition = format!("would run if the output of {earlier} changes");
            announce(if self.force { "would run, because it is forced" } else { &condition });
            return Ok(true);
        }
        let stamp = Stamp::before(step)?;
        let console = console.for_stage(&step.name);
        let reason = match stamp.freshness(step, out) {
            _ if self.force => "it is forced".into(),
            Freshness::Stale(reason) => reason,
            Freshness::UpToDate { warnings } => {
                announce("up to date");
                console.warn_all(warnings);
                return Ok(false);
            }
        };
        announce(&format!(
            "{}, because {reason}",
            if self.dry_run { "would run" } else { "running" }
        ));
        if !self.dry_run {
            step.job().execute(&step.scenario, &console)?;
            stamp.save(step, out, console.own_warnings())?;
        }
        Ok(true)
    }
}

/// What a person wants to know at the end: sizes and scores.
fn findings(step: &Step) -> Result<Vec<String>> {
    match step.command.as_str() {
        "compress" => {
            Ok(report::archive_summary(&archive::read(&Table::read(&step.outputs["output"])?)?))
        }
        "score" => report::metrics_summary(&Table::read(&step.outputs["output"])?),
        "select" => report::metrics_summary(&Table::read(&step.outputs["verdict"])?),
        _ => Ok(Vec::new()),
    }
}
