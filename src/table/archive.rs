//! The archive: a row per stored PDF.

use arrow_array::{
    BinaryArray, BooleanArray, Float64Array, Int64Array, RecordBatch, StringArray, UInt32Array,
};

use super::{
    Table,
    builder::Builder,
    columns::cell,
    force_models::{self, Recorded},
    grouping::{self, Groups},
    index::Index,
    metadata::{Kind, Shared},
    states,
};
use crate::{
    astro::State,
    belief::Belief,
    body::Parameter,
    compression::Fidelity,
    density::record::Record,
    dynamics::model::Model,
    error::{Error, Result},
    math::random::Stream,
};

const FIGURES: [&str; 7] = [
    "particles",
    "ks",
    "ks_noise_floor",
    "kl",
    "classifier_accuracy",
    "classifier_noise_floor",
    "tail_ratio",
];
const OTHERS: [&str; 10] = [
    "modes",
    "coordinates",
    "map",
    "codec",
    "terms",
    "bytes",
    "passed",
    "force_model",
    "payload",
    "checksum",
];

#[derive(Clone)]
pub struct Entry {
    /// The mean, as a point.
    pub mean: Belief,
    pub model: Option<Model>,
    /// What is left of the model in its place, if a copy of the table has lost a part.
    pub partial_model: Option<Recorded>,
    pub record: Record,
    pub scores: Scores,
}

/// How well a record follows its particles. Another tool may have dropped any of these.
#[derive(Clone)]
pub struct Scores {
    /// In the order of [`FIGURES`].
    figures: [Option<f64>; FIGURES.len()],
    pub passed: Option<bool>,
    /// Whether another tool has changed the row since it was written.
    pub is_edited: bool,
}

impl Scores {
    /// `particles` is `None` for a Gaussian or a mixture.
    pub fn of(fidelity: &Fidelity, particles: Option<usize>) -> Self {
        let Fidelity { ks, kl, classifier_accuracy: accuracy, tail_ratio, faults } = fidelity;
        let [a, b, c, d, e] =
            [ks.value, ks.noise_floor, *kl, accuracy.value, accuracy.noise_floor].map(Some);
        Self {
            figures: [particles.map(|count| count as f64), a, b, c, d, e, *tail_ratio],
            passed: Some(faults.is_empty()),
            is_edited: false,
        }
    }
}

impl Entry {
    pub fn draw(&self, count: usize, stream: &Stream) -> Result<Belief> {
        let points = self.record.draw(count, &self.mean.stream(stream));
        Ok(self
            .mean
            .with_points(self.mean.epoch, points.map_err(|error| error.at(self.mean.place()))?))
    }

    /// A warning if its row is not as it was written.
    pub fn edit_warning(&self) -> Option<String> {
        let cause = match self.partial_model {
            Some(_) => {
                "its gravity field or its shape was in the table's metadata, which this copy has lost"
            }
            None if self.scores.is_edited => {
                "its checksum shows that the row has been edited or damaged"
            }
            None => return None,
        };
        Some(format!("{}: {cause}; the PDF itself is whole", self.mean.place()))
    }

    /// The worst K-S distance when it was stored, and the noise floor of that.
    pub fn ks(&self) -> [Option<f64>; 2] {
        [self.scores.figures[1], self.scores.figures[2]]
    }

    /// Of the particles that it was made from, as doubles.
    pub fn original_bytes(&self) -> Option<f64> {
        self.scores.figures[0]
            .map(|particles| particles * (8 * (6 + self.record.uncertain.len())) as f64)
    }

    /// Of the rest of the row: a wrong epoch or force would give wrong particles as surely as a
    /// wrong payload.
    fn checksum(&self, model: Option<&str>, payload: &[u8]) -> u32 {
        let (mut hasher, (unix_ns, in_leap_second)) =
            (blake3::Hasher::new(), self.mean.epoch.to_unix_ns());
        for bytes in [self.mean.object.as_bytes(), model.unwrap_or_default().as_bytes(), payload] {
            hasher.update(&(bytes.len() as u64).to_le_bytes()).update(bytes);
        }
        hasher.update(&unix_ns.to_le_bytes());
        hasher.update(&[in_leap_second.into(), (self.scores.passed == Some(true)).into()]);
        for number in self.mean.means.iter().take(6).copied().map(Some).chain(self.scores.figures) {
            hasher.update(&number.map_or(u64::MAX, f64::to_bits).to_le_bytes());
        }
        for parameter in Parameter::COLUMNS {
            if let Some(value) = self.mean.parameters.shared(parameter) {
                hasher.update(parameter.name().as_bytes()).update(&value.to_le_bytes());
            }
        }
        let hash = hasher.finalize();
        u32::from_le_bytes(std::array::from_fn(|index| hash.as_bytes()[index]))
    }
}

/// A warning about the columns that [`read`] passes over.
pub fn unknown_columns(table: &Table) -> Option<String> {
    table.unknown_columns(
        &[&State::NAMES[..], &Parameter::COLUMNS.map(Parameter::name), &FIGURES, &OTHERS].concat(),
    )
}

/// Sorted by object and epoch.
pub fn read(table: &Table) -> Result<Vec<Entry>> {
    let entries = read_with_repeats(table)?;
    match entries.windows(2).find(|pair| pair[0].mean.key() == pair[1].mean.key()) {
        None => Ok(entries),
        Some(pair) => {
            let remedy =
                "remove one, or let `compress` merge the archive, which keeps the later row";
            Err(Error::input("two rows hold this PDF", remedy)
                .at(pair[0].mean.place())
                .at(table.name()))
        }
    }
}

/// The same, with rows of one object and epoch in their own order.
pub fn read_with_repeats(table: &Table) -> Result<Vec<Entry>> {
    table.expect(&[Kind::Archive])?;
    let (groups, parameters) = (Groups::of(table)?, grouping::parameter_columns(table)?);
    let payloads = table.complete("payload", table.binary_column("payload")?)?;
    let (models, passed) = (
        table.optional("force_model", Table::text_column)?,
        table.optional("passed", Table::flag_column)?,
    );
    let state: Vec<_> =
        State::NAMES.iter().map(|name| table.required_numbers(name)).collect::<Result<_>>()?;
    let figures: Vec<_> = FIGURES
        .iter()
        .map(|name| table.optional(name, Table::number_column))
        .collect::<Result<_>>()?;
    let checksums = match table.is_own {
        true => Some(table.required_numbers("checksum")?),
        false => table.optional("checksum", Table::number_column)?,
    };
    let mut reader = force_models::Reader::new(table.metadata().map(|metadata| &metadata.shared));
    let read_row = |&row: &usize| {
        let mut mean = groups.belief(&[row], Default::default(), &Vec::from_iter(&state))?;
        let place = mean.place();
        let locate = |error: Error| table.locate(row, error.at(&place));
        let damaged = |cause: String| locate(Error::input(cause, "restore the file from a copy"));
        let record = Record::from_bytes(payloads.value(row)).map_err(locate)?;
        let text = cell(models.as_ref(), row);
        let recorded = text.map(|text| reader.read(text)).transpose();
        let mut recorded =
            recorded.map_err(|error| damaged(format!("`force_model` cannot be read: {error}")))?;
        let partial_model = recorded.take_if(|own| own.has_lost_field || own.has_lost_shape);
        let model = recorded.map(|recorded| recorded.model);
        mean.parameters = grouping::stored_parameters(&parameters, row, &record.uncertain);
        let figures = std::array::from_fn(|index| cell(figures[index].as_ref(), row));
        let scores = Scores { figures, passed: cell(passed.as_ref(), row), is_edited: false };
        let mut entry = Entry { mean, model, partial_model, record, scores };
        let differs = |stored| stored != f64::from(entry.checksum(text, payloads.value(row)));
        entry.scores.is_edited = cell(checksums.as_ref(), row).is_some_and(differs);
        // A tool that rewrites the table may change a name or an epoch on purpose.
        if entry.scores.is_edited && table.is_own {
            return Err(damaged("the row is damaged: its checksum does not match".into()));
        }
        Ok(entry)
    };
    groups.iter().flatten().map(read_row).collect()
}

/// Of the records that an index has selected.
pub fn payloads_hash(index: &Index) -> Result<blake3::Hash> {
    let mut hasher = blake3::Hasher::new();
    for piece in index.in_file_order() {
        for payload in piece?.binary_column("payload")?.iter().flatten() {
            hasher.update(payload);
        }
    }
    Ok(hasher.finalize())
}

/// With what its metadata must hold. `entries` are sorted by object and epoch.
pub fn to_batch(entries: &[Entry]) -> (RecordBatch, Shared) {
    let payloads: Vec<_> = entries.iter().map(|entry| entry.record.to_bytes()).collect();
    let (models, shared) =
        force_models::to_column(entries.iter().map(|entry| entry.model.as_ref()));
    let rows = entries.iter().zip(&models).zip(&payloads);
    let checksums = UInt32Array::from_iter_values(
        rows.map(|((entry, model), payload)| entry.checksum(model, payload)),
    );
    let records = || entries.iter().map(|entry| &entry.record);
    let counts = |counts: &mut dyn Iterator<Item = usize>| {
        Int64Array::from_iter_values(counts.map(|count| count as i64))
    };
    let figure = |index: usize| entries.iter().map(move |entry| entry.scores.figures[index]);

    let mut builder = Builder::default();
    let means = entries.iter().map(|entry| {
        let mut mean = entry.mean.clone();
        mean.parameters.uncertain.clear();
        mean
    });
    let means: Vec<_> = means.collect();
    grouping::write_keys(&mut builder, means.iter());
    states::write_components(&mut builder, means.iter());
    builder
        .column("modes", counts(&mut records().map(|record| record.modes.len())))
        .column("coordinates", StringArray::from_iter_values(records().map(Record::coordinates)))
        .column("map", StringArray::from_iter_values(records().map(Record::maps)))
        .column("codec", StringArray::from_iter_values(records().map(Record::codec)))
        .column("terms", counts(&mut records().map(Record::terms)))
        .column("bytes", counts(&mut payloads.iter().map(Vec::len)))
        .column(
            FIGURES[0],
            Int64Array::from_iter(figure(0).map(|count| count.map(|count| count as i64))),
        );
    for (index, name) in FIGURES.iter().enumerate().skip(1) {
        builder.column(name, Float64Array::from_iter(figure(index)));
    }
    builder
        .column("passed", BooleanArray::from_iter(entries.iter().map(|entry| entry.scores.passed)))
        .column("force_model", models)
        .column("payload", BinaryArray::from_iter_values(&payloads))
        .column("checksum", checksums);
    (builder.finish(), shared)
}
