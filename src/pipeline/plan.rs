//! A manifest as steps that have all been checked, alone and together.

use std::{
    collections::{HashMap, HashSet},
    path::{Path, PathBuf},
    sync::Arc,
};

use rayon::prelude::*;

use super::{
    manifest::{Manifest, stage_of},
    step::{Builder, Input, Step},
};
use crate::{
    error::{Error, Result, in_order},
    store::Store,
    table::{metadata::Kind, paths::identity, reader::Reader},
    words::{list, quote},
};

pub struct Plan {
    /// In the order of the manifest, by which they are numbered.
    pub steps: Vec<Step>,
    /// The numbers of the steps that were asked for and of those that they need, ascending.
    pub wanted: Vec<usize>,
    /// The folder of outputs.
    pub out: PathBuf,
}

fn map_in_parallel<T: Sync, U: Send>(
    items: &[T],
    map: impl Fn(&T) -> Result<U> + Sync + Send,
) -> Result<Vec<U>> {
    in_order(items.par_iter().map(map))
}

impl Plan {
    /// Every stage is checked, whatever the `targets`.
    pub fn new(manifest: &Manifest, out: &Path, targets: &[String]) -> Result<Self> {
        let builder = Builder::new(manifest, out);
        let steps = map_in_parallel(&manifest.stages, |stage| builder.step(stage))?;
        let mut plan = Self { steps, wanted: Vec::new(), out: out.into() };
        let locate = |number: usize, key, error| {
            manifest.file.locate(manifest.stages[number].span_of(key), error)
        };
        plan.check_cycles()
            .and_then(|()| plan.check_outputs())
            .map_err(|(number, error)| locate(number, None, error))?;
        plan.load_scenarios()?;
        plan.check_kinds(|number, key, error| locate(number, Some(key), error))?;
        plan.wanted = plan.reach(manifest, targets)?;
        Ok(plan)
    }

    pub fn wanted_steps(&self) -> impl Iterator<Item = &Step> + Clone {
        self.wanted.iter().map(|&number| &self.steps[number])
    }

    /// For each step, those that read its outputs, once for each input.
    pub fn readers(&self) -> Vec<Vec<usize>> {
        let mut readers = vec![Vec::new(); self.steps.len()];
        for (number, step) in self.steps.iter().enumerate() {
            step.needs().for_each(|writer| readers[writer].push(number));
        }
        readers
    }

    fn check_cycles(&self) -> std::result::Result<(), (usize, Error)> {
        let mut awaited = Vec::from_iter(self.steps.iter().map(|step| step.needs().count()));
        let mut free = Vec::from_iter((0..awaited.len()).filter(|&number| awaited[number] == 0));
        let readers = self.readers();
        while let Some(number) = free.pop() {
            for &reader in &readers[number] {
                awaited[reader] -= 1;
                free.extend((awaited[reader] == 0).then_some(reader));
            }
        }
        // Each step that is held up needs another that is, so following them comes round.
        let (mut trail, mut next) = (Vec::new(), awaited.iter().position(|&count| count > 0));
        while let Some(number) = next {
            if let Some(start) = trail.iter().position(|&earlier| earlier == number) {
                let names =
                    Vec::from_iter(trail[start..].iter().map(|&one: &usize| &self.steps[one].name));
                let cause = format!("the inputs of {} form a cycle", list(&names));
                return Err((
                    number,
                    Error::input(cause, "let no stage read its own output, even through others"),
                ));
            }
            trail.push(number);
            next = self.steps[number].needs().find(|&writer| awaited[writer] > 0);
        }
        Ok(())
    }

    /// No file is written twice, and none that is read by its path is written at all.
    fn check_outputs(&self) -> std::result::Result<(), (usize, Error)> {
        let (mut folders, mut writers) = (HashMap::new(), HashMap::new());
        for (number, step) in self.steps.iter().enumerate() {
            for name in step.outputs.values() {
                let folder = name.parent().unwrap_or(name);
                let folder =
                    folders.entry(folder).or_insert_with(|| identity(&self.out.join(folder)));
                let path = folder.join(name.file_name().unwrap_or_default());
                if let Some(other) = writers.insert(path, &step.name) {
                    let cause =
                        format!("{} and {} would write one file", quote(other), quote(&step.name));
                    return Err((number, Error::input(cause, "rename one")));
                }
            }
        }
        let mut seen = HashSet::new();
        for (number, input) in
            self.inputs().filter(|(_, input)| input.writer.is_none() && seen.insert(&input.path))
        {
            if let Some(writer) = writers.get(&identity(&input.path)) {
                let cause = format!(
                    "stage {} would write over the input {}",
                    quote(writer),
                    quote(&input.label)
                );
                let remedy = format!(
                    "to read that stage's output write @{writer}; else \
                        rename it, or use another --out"
                );
                return Err((number, Error::input(cause, remedy)));
            }
        }
        Ok(())
    }

    /// Each with the number of its step.
    fn inputs(&self) -> impl Iterator<Item = (usize, &Input)> {
        self.steps
            .iter()
            .enumerate()
            .flat_map(|(number, step)| step.inputs.iter().map(move |input| (number, input)))
    }

    /// Each file is loaded once for each list of replaced values.
    fn load_scenarios(&mut self) -> Result<()> {
        let (mut sources, mut places, mut chosen) = (Vec::new(), HashMap::new(), Vec::new());
        for step in &self.steps {
            chosen.push(step.job.scenario_source().map(|source| {
                *places.entry(source).or_insert_with(|| {
                    sources.push((source, &step.name));
                    sources.len() - 1
                })
            }));
        }
        let scenarios = map_in_parallel(&sources, |&((path, set), name)| {
            Store::default()
                .scenario(path, set)
                .map(Arc::new)
                .map_err(|error| error.at(format!("stage {name}")))
        })?;
        for (step, place) in self.steps.iter_mut().zip(chosen) {
            if let Some(place) = place {
                step.scenario = scenarios[place].clone();
                step.job
                    .check_scenario(&step.scenario)
                    .map_err(|error| error.at(format!("stage {}", step.name)))?;
            }
        }
        Ok(())
    }

    fn check_kinds(
        &self,
        locate: impl Fn(usize, &'static str, Error) -> Error + Sync,
    ) -> Result<()> {
        let mut seen = HashSet::new();
        let inputs = self
            .inputs()
            .map(|(number, input)| (number, input, self.steps[number].job.kinds(input.key)));
        let tables = inputs
            .filter(|&(_, input, wanted)| !wanted.is_empty() && seen.insert((&input.path, wanted)));
        let checks = map_in_parallel(&Vec::from_iter(tables), |&(number, input, wanted)| {
            let outcome = match input.writer.map(|(writer, key)| self.steps[writer].job.kinds(key))
            {
                None => Reader::open(&input.path)
                    .and_then(|reader| reader.header()?.expect_kind(wanted))
                    .map(drop),
                Some([]) => {
                    Err(Error::input("it is text, not a table", "read that stage's own input")
                        .at(&input.label))
                }
                Some(written) => {
                    Kind::check(written, wanted).map_err(|error| error.at(&input.label))
                }
            };
            outcome.map_err(|error| locate(number, input.key, error))
        });
        checks.map(drop)
    }

    /// With no `targets`, the manifest's `default` one, or else every step.
    fn reach(&self, manifest: &Manifest, targets: &[String]) -> Result<Vec<usize>> {
        let Some(targets) = Some(targets)
            .filter(|all| !all.is_empty())
            .or(manifest.targets.get("default").map(Vec::as_slice))
        else {
            return Ok((0..self.steps.len()).collect());
        };
        let mut open = Vec::new();
        for target in targets {
            let names =
                manifest.targets.get(target).map_or(std::slice::from_ref(target), Vec::as_slice);
            let is_named = |step: &Step| {
                names.iter().any(|name| *name == step.name || name == stage_of(&step.name))
            };
            let found = Vec::from_iter(
                (0..self.steps.len()).filter(|&number| is_named(&self.steps[number])),
            );
            if found.is_empty() && !names.is_empty() {
                let targets = Vec::from_iter(manifest.targets.keys().map(String::as_str));
                return Err(manifest.no_stage(target, &targets).at("the targets"));
            }
            open.extend(found);
        }
        let mut is_wanted = vec![false; self.steps.len()];
        while let Some(number) = open.pop() {
            if !std::mem::replace(&mut is_wanted[number], true) {
                open.extend(self.steps[number].needs());
            }
        }
        Ok((0..is_wanted.len()).filter(|&number| is_wanted[number]).collect())
    }
}
