//! What a person wants to know at the end of a run: sizes, scores and where to look.

use std::{collections::HashMap, sync::Arc};

use super::{manifest::stage_of, plan::Plan, progress::Progress, step::Step};
use crate::{
    error::Result,
    report,
    stage::spec::Port,
    table::{
        Table, archive,
        index::{Index, of_objects},
        metadata::Kind,
        reader::Reader,
    },
    words::count,
};

/// Of a stage with more cases than this, only the first is shown.
const MOST_CASES: usize = 6;
/// Of a manifest's stages, the last are shown, which gather the others.
const MOST_STEPS: usize = 40;

/// The lines that sum up one of a step's outputs, by its kind.
fn summary(step: &Step, port: &Port, plan: &Plan) -> Result<Vec<String>> {
    let path = plan.out.join(&step.outputs[port.key]);
    match port.kinds {
        [Kind::Archive] => Ok(report::archive_summary(&archive::read(&Table::read(path)?)?)),
        [Kind::Metrics] => {
            report::metrics_summary_of(&Index::of(Arc::new(Reader::open(&path)?), of_objects(&[]))?)
        }
        _ => Ok(vec![format!("open {}", path.display())]),
    }
}

pub fn print(plan: &Plan, progress: &Progress) -> Result<()> {
    let (mut cases, mut shown) = (HashMap::<_, usize>::new(), Vec::new());
    plan.wanted_steps().for_each(|step| *cases.entry(stage_of(&step.name)).or_default() += 1);
    for step in plan.wanted_steps() {
        let finding = step.job.spec.outputs.iter().find(|port| port.is_finding);
        let (Some(port), Some(&number)) = (finding, cases.get(stage_of(&step.name))) else {
            continue;
        };
        let hidden = if number > MOST_CASES {
            cases.remove(stage_of(&step.name)).map(|all| all - 1)
        } else {
            None
        };
        shown.push((step, port, hidden));
    }
    for &(step, port, hidden) in &shown[shown.len().saturating_sub(MOST_STEPS)..] {
        let more = hidden.map(|hidden| format!("and {}", count(hidden, "more case")));
        for (index, line) in summary(step, port, plan)?.into_iter().chain(more).enumerate() {
            progress.line(if index == 0 { &step.name } else { "" }, &line);
        }
    }
    Ok(())
}
