//! `run --check`: making every output again, and comparing it with the lock file.

use std::path::Path;

use super::{
    folder::Guard,
    lock_file::LockFile,
    manifest::Manifest,
    plan::Plan,
    progress::Progress,
    record::{Damage, FileHashes, Record},
    run_args::Args,
    schedule::{Outcomes, visit_all},
    step::Step,
};
use crate::{
    error::{Error, Result},
    stage::console::Console,
    store::{pending::cannot_write, temporary::Temporary},
    words::count,
};

pub fn check(
    args: &Args,
    manifest: &Manifest,
    out: &Path,
    lock_file: &Path,
    console: &Console,
) -> Result<()> {
    let scratch =
        Temporary::folder().map_err(|error| cannot_write(&std::env::temp_dir(), &error))?;
    let plan = Plan::new(manifest, &scratch.path, &args.target)?;
    let _guard = Guard::take_if_used(out, console);
    let locked = LockFile::read(lock_file)?;
    let (files, progress) = (FileHashes::new(&plan), Progress::new(&plan, console));
    let other_settings = |cause: String| {
        let flags = String::from_iter(
            locked.set.iter().map(|(name, value)| format!(" --set {name}={value}")),
        );
        let remedy =
            match locked.set.iter().all(|pair| args.set.iter().any(|own| (&own.0, &own.1) == pair))
            {
                true => "undo the change, or run without --check to make the \
                outputs and the lock file again"
                    .into(),
                false => format!("the lock file was written with{flags}"),
            };
        Error::failure(cause, remedy)
    };
    let reproduce = |step: &Step, earlier: &Outcomes<Record>| {
        let expected = locked
            .stages
            .get(&*step.name)
            .ok_or_else(|| other_settings("it is not in the lock file".into()))?;
        let mut record = Record::before(step, &files, |writer| earlier.success(writer))?;
        if let Some(change) = record.change_since(expected) {
            return Err(other_settings(format!("since the lock file was written, {change}")));
        }
        step.job.execute(
            &step.scenario,
            &record.store(step, &files, None)?,
            &step.console(console),
        )?;
        record.complete(step, &plan.out)?;
        match record.outputs.iter().find(|output| !expected.outputs.contains(output)) {
            None => Ok(record),
            Some(output) if expected.outputs.iter().all(|known| known.file != output.file) => {
                Err(other_settings(format!("{} is not in the lock file", output.file)))
            }
            Some(output) => Err(Error::failure(
                format!(
                    "{} does not reproduce: the same inputs and settings now give other bytes",
                    output.file
                ),
                "another build or kind of processor may round differently; \
                    `score` the two to see how far apart they are",
            )),
        }
    };
    let outcomes = visit_all(&plan, args.jobs(), true, |step, earlier| {
        let outcome = reproduce(step, earlier);
        progress.announce(step, if outcome.is_ok() { "reproduces" } else { "failed" });
        outcome
    });
    outcomes.verdict(&plan, "not checked")?;

    // With a lock file from elsewhere, there need be no outputs here.
    let outputs = outcomes.successes().flat_map(|record| &record.outputs);
    let damaged = outputs.filter_map(|output| Some((output, output.verify(out).err()?)));
    let mut faults =
        damaged.filter(|(_, damage)| args.lock.is_none() || *damage == Damage::Altered);
    if let Some((output, damage)) = faults.next() {
        let more = Some(faults.count()).filter(|&more| more > 0);
        let more =
            more.map(|more| format!(", as with {}", count(more, "more file"))).unwrap_or_default();
        let cause = format!("the stages reproduce, but {}{more}", output.describe(&damage, out));
        return Err(Error::failure(cause, "run without --check to make it again"));
    }
    console.say(&format!(
        "\nEvery output of {} reproduces, byte for byte.",
        count(plan.wanted.len(), "stage")
    ));
    Ok(())
}
