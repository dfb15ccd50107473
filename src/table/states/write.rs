//! Beliefs to the columns of a states table.

use std::{collections::BTreeSet, iter::repeat_n};

use arrow_array::{
    Float64Array, RecordBatch, StringArray,
    builder::{Float64Builder, ListBuilder, StringBuilder},
};

use super::frame::ORIGIN;
use crate::{
    astro::{State, hill},
    belief::Belief,
    body::{Parameter, attitude::to_error_angles},
    dynamics::relative::{Moment, frame_at},
    math::sample,
    table::{attitude, builder::Builder, grouping},
};

pub(super) const MADE_FROM: &str = "made_from";

/// `beliefs` are sorted by object and epoch.
pub fn to_batch(beliefs: &[Belief]) -> RecordBatch {
    columns(beliefs).finish()
}

/// The same for beliefs in a Hill frame, which is given at each of their epochs.
pub fn to_relative_batch(beliefs: &[Belief], moments: &[Moment]) -> RecordBatch {
    let rows = beliefs
        .iter()
        .flat_map(|one| repeat_n(frame_at(moments, one.epoch).origin.to_array(), one.components()));
    let (rows, mut builder) = (Vec::from_iter(rows), columns(beliefs));
    builder.texts("frame", repeat_n(hill::NAME, rows.len()));
    for (index, name) in ORIGIN.into_iter().enumerate() {
        builder.numbers(name, rows.iter().map(|origin| origin[index]));
    }
    builder.finish()
}

fn columns(beliefs: &[Belief]) -> Builder {
    let mut builder = Builder::default();
    grouping::write_keys(&mut builder, beliefs.iter());
    write_components(&mut builder, beliefs.iter());
    if beliefs.iter().any(|belief| !belief.roots.is_empty()) {
        write_covariances(&mut builder, beliefs);
    }
    if beliefs.iter().any(|belief| belief.made_from.is_some()) {
        let texts = beliefs.iter().flat_map(|belief| {
            let text = belief.made_from.as_deref().map(|used| serde_json::json!(used).to_string());
            std::iter::once(text).chain(repeat_n(None, belief.components() - 1))
        });
        builder.column(MADE_FROM, texts.collect::<StringArray>());
    }
    builder
}

/// The state, the parameters and the weight of each.
pub(in crate::table) fn write_components<'a>(
    builder: &mut Builder,
    beliefs: impl Iterator<Item = &'a Belief> + Clone,
) {
    let rows = beliefs.clone().map(Belief::components).sum();
    for (index, name) in State::NAMES.iter().enumerate() {
        let mut values = Vec::with_capacity(rows);
        beliefs.clone().for_each(|belief| {
            values.extend(sample::points(&belief.means).map(|point| point[index]))
        });
        builder.column(name, Float64Array::from(values));
    }
    attitude::write(builder, beliefs.clone());
    for parameter in Parameter::COLUMNS {
        if beliefs.clone().any(|belief| belief.parameters.has(parameter)) {
            let values = beliefs.clone().flat_map(|belief| {
                sample::points(&belief.means)
                    .map(move |point| belief.parameters.given(parameter, point))
            });
            builder.optional_numbers(parameter.name(), values);
        }
    }
    let mut named = BTreeSet::new();
    named.extend(beliefs.clone().flat_map(|belief| &belief.parameters.named));
    for name in named {
        let values = beliefs.clone().flat_map(|belief| {
            let row = belief.parameters.named_row(name);
            sample::points(&belief.means).map(move |point| row.map(|row| point[row]))
        });
        builder.optional_numbers(name, values);
    }
    if beliefs.clone().any(|belief| belief.weights.is_some()) {
        builder.numbers("weight", beliefs.flat_map(Belief::weights));
    }
}

fn write_covariances(builder: &mut Builder, beliefs: &[Belief]) {
    let mut covariances = ListBuilder::new(Float64Builder::new());
    let mut names = ListBuilder::new(StringBuilder::new());
    for belief in beliefs {
        for (component, mean) in sample::points(&belief.means).enumerate() {
            let root = belief.roots.get(component);
            if let Some(mut root) = root.cloned() {
                if let Some(row) = belief.parameters.attitude_row() {
                    to_error_angles(&mut root, row, mean);
                }
                covariances.values().append_slice((&root * root.transpose()).as_slice());
            }
            covariances.append(root.is_some());
            let listed = root.is_some() && belief.means.nrows() > 6;
            names.append_option(listed.then(|| belief.parameters.row_names().map(Some)));
        }
    }
    builder.column("covariance", covariances.finish()).optional("covariance_names", names.finish());
}
