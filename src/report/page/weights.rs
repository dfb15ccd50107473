//! The weights of a bank's models over time.

use super::{
    axis::Axis,
    plot::{Mark, Plot, Point},
    section::Section,
    units::Clock,
};
use crate::{error::Result, report::grouping::grouped, table::Table};

type History = (String, Vec<Point>);

pub fn fill(section: &mut Section, table: &Table) -> Result<()> {
    let (objects, models) = (table.text_column("object")?, table.text_column("model")?);
    let (groups, weights, epochs) = (
        table.optional("group", Table::text_column)?,
        table.number_column("weight")?,
        table.epochs()?,
    );
    let mut rows = Vec::from_iter(0..table.rows());
    rows.sort_by_key(|&row| epochs[row]);
    for (object, rows) in
        section.first_objects(grouped(rows.into_iter().map(|row| (objects.value(row), row))))
    {
        let Some(clock) = Clock::spanning(rows.iter().map(|&row| epochs[row])) else { continue };
        let group = |row: usize| groups.as_ref().map_or("", |groups| groups.value(row));
        let point = |row: usize| [clock.read(epochs[row]), weights.value(row)];
        let plot = |title: &str, histories: Vec<History>| {
            let plot = Plot::new(
                format!("{object}: {title}"),
                clock.axis(),
                Axis::linear("weight (of 1)"),
            );
            plot.with_groups(histories, |points| {
                if points.len() > 1 { Mark::Line(points) } else { Mark::Dots(points) }
            })
        };
        let by_group = grouped(rows.iter().map(|&row| (group(row), point(row))));
        let name = |(group, model): (&str, &str)| {
            if by_group.len() > 1 { format!("{model} ({group})") } else { model.into() }
        };
        let by_model =
            grouped(rows.iter().map(|&row| ((group(row), models.value(row)), point(row))));
        let mut histories =
            Vec::from_iter(by_model.into_iter().map(|(key, points)| (name(key), points)));
        // Those that end high get the colours, and then those that were high once.
        let rank = |points: &[Point]| {
            points.iter().map(|point| point[1]).fold(0.0, f64::max)
                + 2.0 * points[points.len() - 1][1]
        };
        histories.sort_by(|a, b| rank(&b.1).total_cmp(&rank(&a.1)));
        let opening = opening(&histories);
        section.plots.push(plot("weights of the models", histories));
        section
            .plots
            .extend(opening.map(|histories| plot("the same, until they settle", histories)));
        if by_group.len() > 1 {
            let total = |same: &[Point]| [same[0][0], same.iter().map(|point| point[1]).sum()];
            let totals = by_group.iter().map(|(group, points)| {
                ((*group).into(), points.chunk_by(|a, b| a[0] == b[0]).map(total).collect())
            });
            section.plots.push(plot("weights of the groups", totals.collect()));
        }
    }
    Ok(())
}

/// The start of each history, if all that happens is there.
fn opening(histories: &[History]) -> Option<Vec<History>> {
    let ends = histories.iter().filter_map(|(_, points)| Some((points, points.last()?)));
    let unsettled = ends.clone().filter_map(|(points, last)| {
        points.iter().rfind(|point| (point[1] - last[1]).abs() > 0.01)
    });
    let until = 1.5 * unsettled.map(|point| point[0]).reduce(f64::max)?;
    let start = |(name, points): &History| {
        (name.clone(), points.iter().copied().take_while(|point| point[0] <= until).collect())
    };
    ends.map(|(_, last)| last[0])
        .any(|end| until > 0.0 && 4.0 * until < end)
        .then(|| histories.iter().map(start).collect())
}
