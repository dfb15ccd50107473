//! What each sensor measured, over time.

use super::{
    axis::Axis,
    plot::{Mark, Plot},
    section::Section,
    units::{Clock, label_of},
};
use crate::{
    error::Result,
    report::{findings::Finding, grouping::grouped, numbers::span},
    sensor::observation::Observable,
    table::{Table, observations},
    words::{count, list},
};

pub fn fill(section: &mut Section, table: &Table) -> Result<()> {
    let (all, objects) = (observations::read(table)?, table.distinct("object")?);
    let Some(clock) = Clock::spanning(all.iter().map(|one| one.epoch)) else { return Ok(()) };
    let of = if objects.is_empty() { String::new() } else { format!(" of {}", list(&objects)) };
    let (sensors, when) =
        (list(&table.distinct("sensor")?), table.time_span()?.map(span).unwrap_or_default());
    section.findings.push(Finding::plain(format!(
        "{}{of} by {sensors}, {when}",
        count(all.len(), "observation")
    )));

    for observable in Observable::ALL {
        let is_light = observable == Observable::Magnitude;
        for (index, quantity) in observable.quantities().iter().enumerate() {
            let points = all.iter().filter_map(|one| {
                let object = one.object.as_deref().filter(|_| objects.len() > 1);
                let names = [object, Some(&*one.sensor), one.band.as_deref().filter(|_| is_light)];
                Some((names, [clock.read(one.epoch), one.reading(observable)?.values[index]]))
            });
            let groups = grouped(points).into_iter().map(|(names, points)| {
                (Vec::from_iter(names.into_iter().flatten()).join(", "), points)
            });
            let y = Axis { is_reversed: is_light, ..Axis::linear(label_of(quantity.column)) };
            let title =
                if is_light { "Light curve".into() } else { format!("Observed {}", y.label) };
            let plot = Plot::new(title, clock.axis(), y).with_groups(groups, Mark::Dots);
            section.plots.extend((!plot.series.is_empty()).then_some(plot));
        }
    }
    Ok(())
}
