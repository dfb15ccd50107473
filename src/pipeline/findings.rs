//! What a person wants to know at the end of a run: sizes, scores and where to look.

use std::collections::HashMap;

use super::{manifest::stage_of, plan::Plan, progress::Progress, step::Step};
use crate::{
    error::Result,
    report,
    table::{Table, archive},
    words::count,
};

/// Of a stage with more cases than this, only the first is shown.
const MOST_CASES: usize = 6;
/// Of a manifest's stages, the last are shown, which gather the others.
const MOST_STEPS: usize = 40;

type Finder = fn(&Step, &Plan) -> Result<Vec<String>>;

fn finder(step: &Step) -> Option<Finder> {
    fn table(step: &Step, key: &str, plan: &Plan) -> Result<Table> {
        Table::read(plan.out.join(&step.outputs[key]))
    }
    Some(match step.command.as_str() {
        "compress" => {
            |step, plan| Ok(report::archive_summary(&archive::read(&table(step, "output", plan)?)?))
        }
        "score" => |step, plan| report::metrics_summary(&table(step, "output", plan)?),
        "select" => |step, plan| report::metrics_summary(&table(step, "verdict", plan)?),
        "track" => |step, plan| report::metrics_summary(&table(step, "cardinality", plan)?),
        "lambert" => |step, plan| report::metrics_summary(&table(step, "misses", plan)?),
        "report" => |step, plan| {
            Ok(vec![format!("open {}", plan.out.join(&step.outputs["output"]).display())])
        },
        _ => return None,
    })
}

pub fn print(plan: &Plan, progress: &Progress) -> Result<()> {
    let (mut cases, mut shown) = (HashMap::<_, usize>::new(), Vec::new());
    plan.wanted_steps().for_each(|step| *cases.entry(stage_of(&step.name)).or_default() += 1);
    for step in plan.wanted_steps() {
        let (Some(find), Some(&number)) = (finder(step), cases.get(stage_of(&step.name))) else {
            continue;
        };
        let hidden = if number > MOST_CASES {
            cases.remove(stage_of(&step.name)).map(|all| all - 1)
        } else {
            None
        };
        shown.push((step, find, hidden));
    }
    for &(step, find, hidden) in &shown[shown.len().saturating_sub(MOST_STEPS)..] {
        let more = hidden.map(|hidden| format!("and {}", count(hidden, "more case")));
        for (index, line) in find(step, plan)?.into_iter().chain(more).enumerate() {
            progress.line(if index == 0 { &step.name } else { "" }, &line);
        }
    }
    Ok(())
}
