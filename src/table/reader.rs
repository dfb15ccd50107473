//! Decoding a Parquet file, an Arrow file or an Arrow stream, whole or in part.

use std::{
    fs::File,
    io::{self, BufReader, Cursor, Read, Seek, SeekFrom},
    ops::Range,
    panic::{AssertUnwindSafe, catch_unwind},
    path::Path,
    sync::Arc,
};

use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_ipc::reader::{FileReader, StreamReader};
use arrow_schema::{ArrowError, SchemaRef};
use bytes::Bytes;
use parquet::{
    arrow::{
        ProjectionMask,
        arrow_reader::{ParquetRecordBatchReaderBuilder, RowSelection},
    },
    file::{metadata::ParquetMetaDataReader, reader::ChunkReader},
};
use tempfile::{SpooledData, SpooledTempFile};

use super::{
    Table,
    file::{Container, Fallible, SIGNATURE, unreadable},
    metadata::{self, Metadata},
    paths::{cannot_read, display_name, is_pipe},
};
use crate::{
    error::{Error, Result},
    words::quote,
};

type Batches = Box<dyn Iterator<Item = std::result::Result<RecordBatch, ArrowError>>>;

/// Bytes that can be read in any order.
pub enum Content {
    Memory(Bytes),
    File(File),
}

pub trait Seekable: Read + Seek {}
impl<T: Read + Seek> Seekable for T {}

/// The part of a table that is wanted. Only Parquet can leave the rest unread.
#[derive(Default)]
pub struct Request<'a> {
    pub columns: Option<&'a [&'a str]>,
    /// Ascending.
    pub rows: Option<Vec<Range<usize>>>,
    /// Whether those `rows` will be taken at once. Decoding them together then saves a copy.
    pub is_one_piece: bool,
}

/// A table's bytes, which are decoded only when they are asked for.
pub struct Reader {
    name: String,
    content: Content,
    container: Container,
}

/// The rows that were asked for, in order.
pub struct Rows {
    /// With no rows.
    pub header: Table,
    batches: Batches,
    /// What is left of the last batch.
    rest: Option<RecordBatch>,
}

/// The decoders panic on some damaged files.
fn guarded<T>(name: &str, decode: impl FnOnce() -> Fallible<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(decode))
        .unwrap_or_else(|_| Err("its structure is not valid".into()))
        .map_err(|error| unreadable(&error).at(name))
}

impl Content {
    pub fn start(&self) -> io::Result<Box<dyn Seekable>> {
        Ok(match self {
            Self::Memory(bytes) => Box::new(Cursor::new(bytes.clone())),
            Self::File(file) => {
                let mut file = file.try_clone()?;
                file.rewind()?;
                Box::new(BufReader::new(file))
            }
        })
    }
}

impl Reader {
    /// A pipe can be read only once, so it is first copied: to a temporary file, if it is long.
    pub fn open(path: &Path) -> Result<Self> {
        const MOST_HELD_BYTES: usize = 64 << 20;
        let spool = |source: &mut dyn Read| {
            let mut copy = SpooledTempFile::new(MOST_HELD_BYTES);
            io::copy(source, &mut copy).map(|_| match copy.into_inner() {
                SpooledData::InMemory(bytes) => Content::Memory(bytes.into_inner().into()),
                SpooledData::OnDisk(file) => Content::File(file),
            })
        };
        let content = match is_pipe(path) {
            true => spool(&mut io::stdin()),
            false if path.is_file() => File::open(path).map(Content::File),
            false => File::open(path).and_then(|mut file| spool(&mut file)),
        };
        let name = display_name(path);
        Self::new(content.map_err(|error| cannot_read(&error).at(&name))?, name)
    }

    pub fn new(content: Content, name: String) -> Result<Self> {
        let mut magic = Vec::new();
        let outcome = content.start().and_then(|start| start.take(8).read_to_end(&mut magic));
        outcome.map_err(|error| cannot_read(&error).at(&name))?;
        let container = Container::of(&magic).ok_or_else(|| {
            let error = match magic.is_empty() {
                true => Error::input("it is empty", "check the step that made it"),
                false => Error::input(
                    "it is not a Parquet or Arrow table",
                    "convert a tracking file or CSV with `orbitpipe ingest`",
                ),
            };
            error.at(&name)
        })?;
        Ok(Self { name, content, container })
    }

    pub fn hash(&self) -> Result<blake3::Hash> {
        let hash = |start| Ok(blake3::Hasher::new().update_reader(start)?.finalize());
        self.content.start().and_then(hash).map_err(|error| cannot_read(&error).at(&self.name))
    }

    /// The columns and the metadata, with no rows.
    pub fn header(&self) -> Result<Table> {
        Ok(self.rows(Request::default())?.header)
    }

    /// Judged by its columns alone, so that an archive of a newer format counts too.
    pub fn is_archive(&self) -> Result<bool> {
        let opened = guarded(&self.name, || self.batches(Request::default()));
        opened.map(|(schema, ..)| schema.index_of("payload").is_ok())
    }

    /// The row groups of a Parquet file in which its statistics allow any of these `objects`, which
    /// are sorted. `None` for another format.
    pub fn rows_that_may_hold(&self, objects: &[&str]) -> Option<Vec<Range<usize>>> {
        let footer = match (self.container, &self.content) {
            (Container::Parquet, Content::File(file)) => {
                guarded(&self.name, || Ok(ParquetMetaDataReader::new().parse_and_finish(file)?))
                    .ok()?
            }
            _ => return None,
        };
        let (mut first, mut ranges) = (0usize, Vec::new());
        for group in footer.row_groups() {
            let column = group.columns().iter().find(|one| one.column_path().string() == "object");
            let statistics = column.and_then(|column| column.statistics());
            let bounds =
                statistics.and_then(|found| found.min_bytes_opt().zip(found.max_bytes_opt()));
            let may_hold = bounds.is_none_or(|(least, most)| {
                let next = objects.partition_point(|object| object.as_bytes() < least);
                objects.get(next).is_some_and(|object| object.as_bytes() <= most)
            });
            let end = first.checked_add(usize::try_from(group.num_rows()).ok()?)?;
            ranges.extend(may_hold.then_some(first..end));
            first = end;
        }
        Some(ranges)
    }

    pub fn whole(&self) -> Result<Table> {
        self.rows(Request::default())?.take(usize::MAX)
    }

    /// Only one reader's rows may be in use at a time, since they share a place in the file.
    pub fn rows(&self, request: Request) -> Result<Rows> {
        let (schema, is_own, batches) = guarded(&self.name, || self.batches(request))?;
        let mut seen = std::collections::HashSet::new();
        if let Some(field) = schema.fields().iter().find(|field| !seen.insert(field.name())) {
            let cause = format!("two columns are named {}", quote(field.name()));
            return Err(Error::input(cause, "remove one").at(&self.name));
        }
        let metadata =
            schema.metadata().get(metadata::KEY).map(|text| Metadata::parse(text).map(Arc::new));
        let metadata = metadata.transpose().map_err(|error| error.at(&self.name))?;
        let empty = guarded(&self.name, || Ok(RecordBatch::new_empty(schema)))?;
        Ok(Rows {
            header: Table { is_own, ..Table::new(self.name.clone(), empty, metadata) },
            batches,
            rest: None,
        })
    }

    /// With whether this program wrote the file.
    fn batches(&self, request: Request) -> Fallible<(SchemaRef, bool, Batches)> {
        match (self.container, &self.content) {
            (Container::Parquet, Content::Memory(bytes)) => parquet(bytes.clone(), request),
            (Container::Parquet, Content::File(file)) => parquet(file.try_clone()?, request),
            (Container::ArrowFile, content) => {
                let reader = FileReader::try_new(content.start()?, None)?;
                let is_own = reader.custom_metadata().contains_key(SIGNATURE);
                Ok((reader.schema(), is_own, only(request.rows, Box::new(reader))))
            }
            (Container::ArrowStream, content) => {
                let (schema, batches) = stream(content.start()?)?;
                Ok((schema, false, only(request.rows, batches)))
            }
        }
    }
}

fn parquet(
    source: impl ChunkReader + 'static,
    request: Request,
) -> Fallible<(SchemaRef, bool, Batches)> {
    let mut builder = ParquetRecordBatchReaderBuilder::try_new(source)?.with_batch_size(1 << 16);
    let (file, schema) = (builder.metadata().file_metadata(), builder.schema().clone());
    let is_own = file.created_by().is_some_and(|writer| writer.starts_with(SIGNATURE));
    let total = usize::try_from(file.num_rows())?;
    let groups = builder.metadata().row_groups().iter().map(|group| group.num_rows() as i128);
    if groups.sum::<i128>() != total as i128 {
        return Err("its counts of rows disagree".into());
    }
    if let Some(names) = request.columns {
        let indices = names.iter().filter_map(|name| schema.index_of(name).ok());
        let mask = ProjectionMask::roots(builder.parquet_schema(), indices);
        builder = builder.with_projection(mask);
    }
    let mut wanted = total;
    if let Some(rows) = request.rows {
        wanted = rows.iter().map(Range::len).sum();
        if request.is_one_piece {
            builder = builder.with_batch_size(wanted.max(1));
        }
        let sizes = builder.metadata().row_groups().iter().map(|group| group.num_rows() as usize);
        let (groups, selection) = within_groups(&rows, sizes);
        builder = builder.with_row_groups(groups).with_row_selection(selection);
    }
    let mut reader = builder.build()?;
    let schema = reader.schema().as_ref().clone().with_metadata(schema.metadata().clone());
    let counted = std::iter::from_fn(move || match reader.next() {
        None if wanted > 0 => Some(Err(ArrowError::ParquetError("rows are missing".into()))),
        next => next.inspect(|batch| {
            wanted = wanted.saturating_sub(batch.as_ref().map_or(0, RecordBatch::num_rows))
        }),
    });
    Ok((schema.into(), is_own, Box::new(counted)))
}

/// The part of each of the ascending `rows` that lies in a `span`, counted from its start.
fn clipped(rows: &[Range<usize>], span: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let later = &rows[rows.partition_point(|range| range.end <= span.start)..];
    let inside = later.iter().take_while(move |range| range.start < span.end);
    inside.map(move |range| {
        range.start.max(span.start) - span.start..range.end.min(span.end) - span.start
    })
}

/// The row groups of these `sizes` that hold any of the `rows`, and the places of those among them.
fn within_groups(
    rows: &[Range<usize>],
    sizes: impl Iterator<Item = usize>,
) -> (Vec<usize>, RowSelection) {
    let (mut groups, mut ranges, mut first, mut kept) = (Vec::new(), Vec::new(), 0, 0);
    for (group, size) in sizes.enumerate() {
        let before = ranges.len();
        ranges
            .extend(clipped(rows, first..first + size).map(|own| kept + own.start..kept + own.end));
        first += size;
        if ranges.len() > before {
            groups.push(group);
            kept += size;
        }
    }
    (groups, RowSelection::from_consecutive_ranges(ranges.into_iter(), kept))
}

fn stream(mut source: Box<dyn Seekable>) -> Fallible<(SchemaRef, Batches)> {
    // Without its end marker, a stream cut between two batches would look whole.
    let mut end = [0; 8];
    let length = source.seek(SeekFrom::End(-8))? + 8;
    source.read_exact(&mut end)?;
    if end != [0xff, 0xff, 0xff, 0xff, 0, 0, 0, 0] {
        return Err("the stream stops before its end".into());
    }
    source.rewind()?;
    let mut reader = StreamReader::try_new(source, None)?;
    let schema = reader.schema();
    let batches = std::iter::from_fn(move || {
        reader.next().or_else(|| {
            let is_at_end = reader.get_mut().stream_position().is_ok_and(|place| place == length);
            (!is_at_end)
                .then(|| Err(ArrowError::IpcError("a second stream follows the first".into())))
        })
    });
    Ok((schema, Box::new(batches)))
}

fn only(rows: Option<Vec<Range<usize>>>, batches: Batches) -> Batches {
    let Some(rows) = rows else { return batches };
    let mut start = 0;
    Box::new(batches.flat_map(move |batch| {
        let Ok(batch) = batch else { return vec![batch] };
        let span = start..start + batch.num_rows();
        start = span.end;
        clipped(&rows, span).map(|own| Ok(batch.slice(own.start, own.len()))).collect()
    }))
}

impl Table {
    /// Reads a Parquet file, an Arrow file or an Arrow stream; `-` is standard input.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Reader::open(path.as_ref())?.whole()
    }
}

impl Rows {
    /// The next `count` rows, or as many as are left.
    pub fn take(&mut self, mut count: usize) -> Result<Table> {
        let header = &self.header;
        let batch = guarded(&header.name, || {
            let mut batches = Vec::new();
            while count > 0
                && let Some(batch) =
                    self.rest.take().map(Ok).or_else(|| self.batches.next()).transpose()?
            {
                let used = count.min(batch.num_rows());
                self.rest =
                    (used < batch.num_rows()).then(|| batch.slice(used, batch.num_rows() - used));
                batches.push(batch.slice(0, used));
                count -= used;
            }
            Ok(arrow_select::concat::concat_batches(header.batch.schema_ref(), &batches)?)
        })?;
        Ok(header.with_batch(batch))
    }
}
