//! The archive: a row per stored PDF.

use arrow_array::{BinaryArray, Int64Array, RecordBatch, StringArray};

use super::{
    Table,
    builder::Builder,
    columns::cell,
    grouping::{self, Groups},
    metadata::Kind,
};
use crate::{
    astro::State,
    belief::Belief,
    density::record::Record,
    dynamics::model::Model,
    error::{Error, Result},
    math::random::Stream,
};

pub struct Entry {
    /// The mean, as a point.
    pub mean: Belief,
    pub model: Option<Model>,
    pub record: Record,
}

/// How well a record follows the particles that it was made from, at worst over all quantities.
pub struct Fidelity {
    /// `None` if they were drawn for the purpose, from a Gaussian or a mixture.
    pub particles: Option<usize>,
    pub ks: f64,
    pub ks_noise_floor: f64,
    pub kl: f64,
}

impl Entry {
    pub fn draw(&self, count: usize, stream: &Stream) -> Result<Belief> {
        let points = self.record.draw(count, &self.mean.stream(stream));
        Ok(self
            .mean
            .with_points(self.mean.epoch, points.map_err(|error| error.at(self.mean.place()))?))
    }
}

/// Sorted by object and epoch.
pub fn read(table: &Table) -> Result<Vec<Entry>> {
    table.expect(&[Kind::Archive])?;
    let (groups, parameters) = (Groups::of(table)?, grouping::parameter_columns(table)?);
    let payloads = table.complete("payload", table.binary_column("payload")?)?;
    let models = table.optional("force_model", Table::text_column)?;
    let state: Vec<_> =
        State::NAMES.iter().map(|name| table.required_numbers(name)).collect::<Result<_>>()?;
    let read_row = |rows: &[usize]| {
        let mut mean =
            groups.belief(&rows[..1], Default::default(), &state.iter().collect::<Vec<_>>())?;
        let place = mean.place();
        let locate = |error: Error| table.locate(rows[rows.len() - 1], error.at(&place));
        let &[row] = rows else {
            return Err(locate(Error::input(
                "an earlier row has the same object and epoch",
                "remove one of them",
            )));
        };
        let record = Record::from_bytes(payloads.value(row)).map_err(locate)?;
        let model =
            cell(models.as_ref(), row).map(serde_json::from_str).transpose().map_err(|error| {
                locate(Error::input(
                    format!("`force_model` cannot be read: {error}"),
                    "restore the file from a copy",
                ))
            })?;
        mean.parameters =
            grouping::stored_parameters(&parameters, row, &record.transform.uncertain);
        Ok(Entry { mean, model, record })
    };
    groups.iter().map(read_row).collect()
}

/// The size of each row's payload.
pub fn payload_bytes(table: &Table) -> Result<Vec<usize>> {
    Ok(table
        .binary_column("payload")?
        .iter()
        .map(|payload| payload.map_or(0, <[u8]>::len))
        .collect())
}

/// `rows` are sorted by object and epoch.
pub fn to_batch(rows: &[(Entry, Fidelity)]) -> RecordBatch {
    let entries = rows.iter().map(|(entry, _)| entry);
    let scores = rows.iter().map(|(_, fidelity)| fidelity);
    let means = entries.clone().map(|entry| &entry.mean);
    let mut builder = Builder::default();
    grouping::write_keys(&mut builder, means.clone());
    for (index, name) in State::NAMES.iter().enumerate() {
        builder.numbers(name, means.clone().map(|mean| mean.means[index]));
    }
    builder
        .texts("codec", entries.clone().map(|entry| entry.record.codec()))
        .column(
            "particles",
            scores
                .clone()
                .map(|score| score.particles.map(|count| count as i64))
                .collect::<Int64Array>(),
        )
        .numbers("ks", scores.clone().map(|score| score.ks))
        .numbers("ks_noise_floor", scores.clone().map(|score| score.ks_noise_floor))
        .numbers("kl", scores.map(|score| score.kl));
    let models = entries
        .clone()
        .map(|entry| entry.model.as_ref().map(|model| serde_json::json!(model).to_string()));
    builder.column("force_model", models.collect::<StringArray>());
    grouping::write_shared_parameters(&mut builder, means);
    builder
        .column(
            "payload",
            entries.map(|entry| Some(entry.record.to_bytes())).collect::<BinaryArray>(),
        )
        .finish()
}
