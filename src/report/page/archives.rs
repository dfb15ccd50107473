//! Sources and archives, and what their bytes buy.

use std::f64::consts::TAU;

use super::{
    axis::Axis,
    clouds::{self, PARTICLES, density},
    exhibit::Exhibit,
    plot::{GREY, Mark, Plot},
    section::{MOST_DRAWN, Section},
    states::{catalogue, place_in_catalogue},
};
use crate::{
    error::Result,
    math::{random::Stream, sample, two_sample::Empirical, weighted::Sample},
    report::{
        findings::Finding,
        grouping::{grouped, named},
        numbers::{rounded, size},
    },
    score::{self, ensemble::Row},
    table::{Table, archive::Entry, sources},
    words::count,
};

/// Of each PDF's largest mode.
pub fn sources(section: &mut Section, table: &Table) -> Result<()> {
    for set in section.first_objects(sources::read(table)?) {
        let Some(part) = set.parts.iter().max_by_key(|part| part.members.len()) else { continue };
        let all_weights = set.particles.weights();
        let mut weights = Vec::from_iter(part.members.iter().map(|&member| all_weights[member]));
        sample::normalise(&mut weights);
        let cloud = Sample { points: part.sources.clone(), weights };
        let title = |what: &str| {
            format!(
                "{}: {what}{}",
                set.particles.object,
                if set.parts.len() > 1 { ", in the largest mode" } else { "" }
            )
        };
        let marginals = (0..cloud.dimension()).map(|row| {
            (
                format!("s{}", row + 1),
                density(&Empirical::new(cloud.row(row), &cloud.weights), [-4.5, 4.5], 1.0),
            )
        });
        let gaussian = (-45..=45)
            .map(|tenths| f64::from(tenths) / 10.0)
            .map(|s| [s, (-0.5 * s * s).exp() / TAU.sqrt()]);
        let plot = Plot::new(
            title("marginals of the sources"),
            Axis::linear("source (σ)"),
            Axis::linear("density (1/σ)"),
        );
        section.plots.push(plot.with_groups(marginals, Mark::Line).with(
            "Gaussian",
            GREY,
            Mark::Dashes(gaussian.collect()),
        ));
        if cloud.dimension() > 1 {
            let dots = cloud.thinned(2000).iter().map(|(point, _)| [point[0], point[1]]).collect();
            let plot = Plot::new(
                title("the first two sources"),
                Axis::linear("s1 (σ)"),
                Axis::linear("s2 (σ)"),
            );
            section.plots.push(plot.with("", 0, Mark::Dots(dots)));
        }
    }
    Ok(())
}

pub fn fill(section: &mut Section, entries: &[Entry], stream: &Stream) -> Result<()> {
    let checked = Vec::from_iter(entries.iter().filter_map(|entry| entry.scores.passed));
    let failed = checked.iter().filter(|passed| !**passed).count();
    let outcome = match failed {
        0 => "every stored PDF passed its check against held-back particles".into(),
        _ => format!(
            "{failed} of {} failed a check against held-back particles",
            count(checked.len(), "stored PDF")
        ),
    };
    section.findings.extend((!checked.is_empty()).then(|| Finding::test(outcome, failed == 0)));
    section.findings.extend(
        entries.iter().filter_map(Entry::edit_warning).map(|warning| Finding::test(warning, false)),
    );

    let lasts = Vec::from_iter(
        entries.chunk_by(|a, b| a.mean.object == b.mean.object).filter_map(<[Entry]>::last),
    );
    if lasts.len() > MOST_DRAWN {
        section
            .plots
            .push(catalogue(lasts.iter().map(|entry| place_in_catalogue(&entry.mean)).collect()));
    }
    for entry in section.first_objects(lasts) {
        section
            .plots
            .extend(clouds::of_one(&entry.draw(PARTICLES, stream)?, stream).into_iter().take(2));
    }
    Ok(())
}

/// A record's size, and its worst K-S distance with the noise floor of that.
type Bargain = (f64, f64, Option<f64>);

fn scored_records(rows: &[Row]) -> impl Iterator<Item = Bargain> {
    named(rows, score::BYTES).filter_map(|bytes| {
        let own = named(rows, score::KS).filter(|row| row.epoch == bytes.epoch);
        own.max_by(|a, b| a.value.total_cmp(&b.value))
            .map(|worst| (bytes.value, worst.value, worst.noise_floor))
    })
}

/// Every record of every archive, and every one that has been scored, in one plot.
pub fn trade_off(all: &[Exhibit]) -> Option<Section> {
    let stored = all.iter().flat_map(|exhibit| &exhibit.entries).filter_map(|entry| {
        let [ks, floor] = entry.ks();
        Some((entry.record.codec(), (entry.record.to_bytes().len() as f64, ks?, floor)))
    });
    let scored = all.iter().flat_map(|scores| {
        let archive = all
            .iter()
            .filter(|other| scores.is_made_from(other))
            .find_map(|other| other.entries.first());
        let name = archive
            .map_or("as scored".into(), |entry| format!("{}, as scored", entry.record.codec()));
        scores
            .rows
            .iter()
            .flat_map(|rows| scored_records(rows))
            .map(move |record| (name.clone(), record))
    });
    let groups = grouped(stored.chain(scored));
    let records = Vec::from_iter(groups.values().flatten().copied());
    let range = |of: fn(&Bargain) -> f64, show: fn(f64) -> String| {
        let [least, most] =
            [f64::min, f64::max].map(|pick| records.iter().map(of).reduce(pick).map(show));
        if least == most { least } else { Some(format!("{} to {}", least?, most?)) }
    };
    let (bytes, distances) =
        (range(|record| record.0.round(), size)?, range(|record| record.1, rounded)?);
    let floors = records.iter().filter_map(|&(bytes, _, floor)| Some([bytes, floor?]));
    let y = if records.iter().all(|record| record.1 > 0.0) { Axis::log } else { Axis::linear };
    let plot = Plot::new(
        "Each record, by its codec",
        Axis::log("size (bytes)"),
        y("worst K-S distance (probability)"),
    )
    .with("noise floor", GREY, Mark::Crosses(floors.collect()))
    .with_groups(groups, |own| Mark::Dots(own.iter().map(|record| [record.0, record.1]).collect()));
    let finding = Finding::plain(format!(
        "{} of {bytes}, with a worst K-S distance of {distances}",
        count(records.len(), "record")
    ));
    Some(Section {
        title: "Bytes against fidelity".into(),
        findings: vec![finding],
        plots: vec![plot],
        ..Section::default()
    })
}
