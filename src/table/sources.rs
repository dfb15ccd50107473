//! The sources table: a row per particle, and the transforms on each belief's first row.

use std::ops::Range;

use arrow_array::{
    Array, BinaryArray, Float64Array, Int32Array, RecordBatch, builder::BinaryBuilder,
};
use arrow_buffer::BooleanBuffer;
use arrow_schema::SchemaRef;
use nalgebra::DMatrix;

use super::{
    Table,
    builder::{Builder, widened},
    columns::cell,
    file::Fallible,
    grouping::{self, Groups},
    metadata::Kind,
    states,
};
use crate::{
    astro::State,
    belief::Belief,
    body::Parameter,
    compression::{Part, Sources},
    density::{coordinates::is_valid, payload::Transforms, transform::Transform},
    error::{Error, Result},
    math::{random::Stream, sample},
};

fn column_name(source: usize) -> String {
    format!("s{}", source + 1)
}

/// A warning about the columns that [`read`] passes over.
pub fn unknown_columns(table: &Table) -> Option<String> {
    let sources: Vec<_> = (0..6 + Parameter::all().count()).map(column_name).collect();
    let own = sources.iter().map(String::as_str).chain(["mode", "transform", "weight"]);
    let known = own
        .chain(State::NAMES)
        .chain(super::attitude::COLUMNS)
        .chain(Parameter::COLUMNS.map(Parameter::name));
    table.unknown_columns(&Vec::from_iter(known))
}

struct Columns<'a> {
    table: &'a Table,
    transforms: BinaryArray,
    modes: Option<Float64Array>,
    sources: Vec<Float64Array>,
}

pub fn read(table: &Table) -> Result<Vec<Sources>> {
    table.expect(&[Kind::Sources])?;
    let names = (0..).map(column_name).take_while(|name| table.has(name));
    let columns = Columns {
        table,
        transforms: table.binary_column("transform")?,
        modes: table.optional("mode", Table::required_numbers)?,
        sources: names.map(|name| table.number_column(&name)).collect::<Result<_>>()?,
    };
    let (groups, parameters) = (Groups::of(table)?, grouping::parameter_columns(table)?);
    let originals = table.optional(State::NAMES[0], |_, _| states::Columns::of(table))?;
    let read_group = |rows: &[usize]| {
        let (first, Transforms { uncertain, modes }) = columns.transforms(rows)?;
        let parts = columns.parts(rows, modes)?;
        let particles = match &originals {
            Some(originals) => Some(originals.belief(&groups, rows)?),
            None => {
                let parameters = grouping::stored_parameters(&parameters, first, &uncertain);
                let mut particles = groups.belief(rows, parameters, &[])?;
                restore(&parts, 6 + uncertain.len(), rows.len()).map(|points| {
                    particles.means = points;
                    particles
                })
            }
        };
        let particles = particles.filter(|particles| particles.parameters.uncertain == uncertain);
        Ok(Sources::new(
            particles
                .ok_or_else(|| columns.wrong(first, "the rows do not fit their `transform`"))?,
            parts,
        ))
    };
    groups.iter().map(read_group).collect()
}

/// The particles, for a table that has lost them. What a transform leaves out stays lost.
fn restore(parts: &[Part], dimension: usize, count: usize) -> Option<DMatrix<f64>> {
    let mut particles = DMatrix::zeros(dimension, count);
    for Part { transform, members, sources } in parts {
        let mut points = transform.apply(sources, &mut Stream::new(0).generator());
        transform.coordinates.decode_in_place(&mut points);
        for (point, &member) in sample::points(&points).zip(members) {
            particles.column_mut(member).copy_from_slice(point);
        }
    }
    is_valid(particles.as_slice()).then_some(particles)
}

impl Columns<'_> {
    fn wrong(&self, row: usize, cause: &str) -> Error {
        self.table.locate(row, Error::input(cause, "make the table again with `decorrelate`"))
    }

    /// With the row that holds them.
    fn transforms(&self, rows: &[usize]) -> Result<(usize, Transforms)> {
        let &[first] =
            &Vec::from_iter(rows.iter().copied().filter(|&row| self.transforms.is_valid(row)))[..]
        else {
            return Err(self.wrong(
                rows[0],
                "this object and epoch need one row with a `transform`, and have none or several",
            ));
        };
        let transforms = Transforms::from_bytes(self.transforms.value(first));
        Ok((first, transforms.map_err(|error| self.table.locate(first, error))?))
    }

    fn parts(&self, rows: &[usize], transforms: Vec<Transform>) -> Result<Vec<Part>> {
        let mut modes = vec![(Vec::new(), Vec::new()); transforms.len()];
        for (member, &row) in rows.iter().enumerate() {
            let mode = cell(self.modes.as_ref(), row).unwrap_or(0.0);
            let mode = (0..modes.len()).find(|&known| known as f64 == mode);
            let mode =
                mode.ok_or_else(|| self.wrong(row, "`mode` is not one that the `transform` has"))?;
            modes[mode].0.push(member);
            for source in 0..transforms[mode].sources() {
                let value = cell(self.sources.get(source), row);
                modes[mode]
                    .1
                    .push(value.ok_or_else(|| self.table.missing(row, &column_name(source)))?);
            }
        }
        let parts = transforms.into_iter().zip(modes).map(|(transform, (members, values))| Part {
            sources: DMatrix::from_vec(transform.sources(), members.len(), values),
            transform,
            members,
        });
        Ok(parts.filter(|part| !part.members.is_empty()).collect())
    }
}

/// In pieces that stay in the cache, so that the table is never whole in memory.
pub fn to_batches(sets: &[Sources]) -> (SchemaRef, impl Iterator<Item = Fallible<RecordBatch>>) {
    const PIECE_ROWS: usize = 1 << 14;
    let sources = sets.iter().flat_map(|set| &set.parts).map(|part| part.sources.nrows()).max();
    let is_weighted = sets.iter().any(|set| set.particles.weights.is_some());
    let layout = Layout { sources: sources.unwrap_or(0), is_weighted };
    let schema = layout.batch(&Vec::from_iter(sets.iter().map(|set| (set, 0..1)))).schema();
    let pieces = sets.iter().flat_map(|set| {
        let count = set.particles.components();
        (0..count).step_by(PIECE_ROWS).map(move |row| (set, row..count.min(row + PIECE_ROWS)))
    });
    (schema.clone(), pieces.map(move |piece| widened(&layout.batch(&[piece]), &schema)))
}

/// What all pieces of a table have in common.
struct Layout {
    sources: usize,
    is_weighted: bool,
}

impl Layout {
    fn batch(&self, pieces: &[(&Sources, Range<usize>)]) -> RecordBatch {
        let clouds = Vec::from_iter(pieces.iter().map(|(set, rows)| self.cloud(set, rows)));
        let rows =
            Vec::from_iter(pieces.iter().map(|(set, rows)| modes_and_sources(set, rows))).concat();
        let mut builder = Builder::default();
        grouping::write_keys(&mut builder, clouds.iter());
        builder.column("mode", Int32Array::from_iter_values(rows.iter().map(|row| row.0)));
        for source in 0..self.sources {
            let values = rows.iter().map(|row| row.1.get(source).copied().unwrap_or_default());
            let present = BooleanBuffer::collect_bool(rows.len(), |row| source < rows[row].1.len());
            let column = Float64Array::new(Vec::from_iter(values).into(), Some(present.into()));
            builder.column(&column_name(source), column);
        }
        states::write_components(&mut builder, clouds.iter());
        let mut transforms = BinaryBuilder::new();
        for (set, rows) in pieces {
            transforms.append_option((rows.start == 0).then(|| {
                let modes = set.parts.iter().map(|part| part.transform.clone()).collect();
                Transforms { uncertain: set.particles.parameters.uncertain.clone(), modes }
                    .to_bytes()
            }));
            transforms.append_nulls(rows.len() - 1);
        }
        builder.column("transform", transforms.finish()).finish()
    }

    /// Some of the particles, with their weights in the whole.
    fn cloud(&self, Sources { particles, .. }: &Sources, rows: &Range<usize>) -> Belief {
        let weights = self.is_weighted.then(|| match &particles.weights {
            Some(weights) => weights[rows.clone()].to_vec(),
            None => vec![1.0 / particles.components() as f64; rows.len()],
        });
        let points = sample::columns(&particles.means, rows.clone());
        Belief { weights, ..particles.with_points(particles.epoch, points) }
    }
}

fn modes_and_sources<'a>(set: &'a Sources, rows: &Range<usize>) -> Vec<(i32, &'a [f64])> {
    let mut found = vec![(0, &[][..]); rows.len()];
    for (mode, part) in (0..).zip(&set.parts) {
        let [first, end] =
            [rows.start, rows.end].map(|row| part.members.partition_point(|&m| m < row));
        let sources = sample::points(&part.sources).skip(first);
        for (member, sources) in part.members[first..end].iter().zip(sources) {
            found[member - rows.start] = (mode, sources);
        }
    }
    found
}
