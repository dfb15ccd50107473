//! Running the stages that are out of date, and saying why.

use std::{borrow::Cow, path::Path};

use super::{
    findings,
    folder::{Guard, Stamp},
    lock_file::LockFile,
    plan::Plan,
    progress::Progress,
    record::{FileHashes, Record},
    run_args::Args,
    schedule::{Outcomes, visit_all},
    step::Step,
};
use crate::{error::Result, stage::console::Console, words::count};

struct Visit {
    /// In a dry run, that of a step that would run has no outputs.
    record: Record,
    has_run: bool,
}

struct Updater<'a> {
    args: &'a Args,
    plan: &'a Plan,
    files: FileHashes<'a>,
    progress: Progress<'a>,
    console: &'a Console,
}

pub fn update(args: &Args, plan: &Plan, lock_file: &Path, console: &Console) -> Result<()> {
    let guard = (!args.dry_run).then(|| Guard::take(&plan.out, console)).transpose()?;
    let strays = guard.iter().flat_map(|guard| guard.tidy(plan)).collect::<Vec<_>>();
    let updater = Updater {
        args,
        plan,
        files: FileHashes::new(plan),
        progress: Progress::new(plan, console),
        console,
    };
    let jobs = if args.dry_run { 1 } else { args.jobs() };
    let outcomes = visit_all(plan, jobs, args.keep_going, |step, earlier| {
        updater.visit(step, earlier).inspect_err(|_| updater.progress.announce(step, "failed"))
    });
    let (ran, stages) = (
        outcomes.successes().filter(|visit| visit.has_run).count(),
        count(plan.wanted.len(), "stage"),
    );
    let verdict = outcomes.verdict(plan, "not run");
    if args.dry_run {
        console.say(&format!("\n{ran} of {stages} would run."));
        return verdict;
    }
    // A step that has not run now still has the outputs of its last run.
    let record = |number| match outcomes.success(number) {
        Some(visit) => Some(Cow::Borrowed(&visit.record)),
        None => Stamp::read(&plan.out, &plan.steps[number].name)
            .ok()
            .map(|stamp| Cow::Owned(stamp.record)),
    };
    let is_news = ran > 0 || verdict.is_ok();
    verdict.and(
        is_news
            .then(|| {
                LockFile::new(plan, &args.set, record, || LockFile::read(lock_file).ok())
                    .save(lock_file)
            })
            .transpose(),
    )?;

    console.say("");
    findings::print(plan, &updater.progress)?;
    strays.iter().for_each(|line| console.say(line));
    let done = if ran == 0 {
        "Nothing to do: every stage is up to date".into()
    } else {
        format!("Ran {ran} of {stages}")
    };
    console.say(&format!("{done}. The files are in {}", plan.out.display()));
    Ok(())
}

impl Updater<'_> {
    fn visit(&self, step: &Step, earlier: &Outcomes<Visit>) -> Result<Visit> {
        let (out, console) = (&self.plan.out, step.console(self.console));
        let mut record =
            Record::before(step, &self.files, |writer| Some(&earlier.success(writer)?.record))?;
        let unsettled = step.needs().find(|&writer| {
            self.args.dry_run && earlier.success(writer).is_some_and(|visit| visit.has_run)
        });
        let condition = match (self.standing(step, &mut record), unsettled) {
            (Err(reason), _) => format!(", because {reason}"),
            (Ok(_), Some(writer)) => {
                format!(" if the output of {} changes", self.plan.steps[writer].name)
            }
            (Ok(warnings), None) => {
                self.progress.pass(step, "up to date");
                console.warn_all(warnings);
                return Ok(Visit { record, has_run: false });
            }
        };
        if self.args.dry_run {
            self.progress.announce(step, &format!("would run{condition}"));
            record.outputs.clear();
            return Ok(Visit { record, has_run: true });
        }
        self.progress.announce(step, &format!("running{condition}"));
        let last = Stamp::read(out, &step.name).ok().map(|stamp| stamp.record);
        let store = record.store(step, &self.files, last.as_ref())?;
        step.job.execute(&step.scenario, &store, &console)?;
        record.complete(step, out)?;
        let stamp = Stamp::new(record, console.own_warnings());
        stamp.save(out, &step.name)?;
        Ok(Visit { record: stamp.record, has_run: true })
    }

    /// The warnings of the last run if its outputs still stand, or else the reason why they do not.
    fn standing(
        &self,
        step: &Step,
        record: &mut Record,
    ) -> std::result::Result<Vec<String>, String> {
        if self.args.force {
            return Err("it is forced".into());
        }
        let last = Stamp::read(&self.plan.out, &step.name)?;
        record.change_since(&last.record).map_or(Ok(()), Err)?;
        if !last.is_of_this_build() {
            return Err("it was made by another build of this program".into());
        }
        record.inherit(&last.record, step, &self.plan.out)?;
        Ok(last.warnings)
    }
}
