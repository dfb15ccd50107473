//! Tables as Parquet files, Arrow files and Arrow streams.

use std::{
    error::Error as AnyError,
    io::{Cursor, Read, Write},
    panic::{AssertUnwindSafe, catch_unwind},
    path::{Path, PathBuf},
    sync::Arc,
};

use arrow_array::RecordBatch;
use arrow_ipc::{
    reader::{FileReader, StreamReader},
    writer::{FileWriter, StreamWriter},
};
use arrow_schema::{ArrowError, DataType, Schema, SchemaRef};
use bytes::Bytes;
use parquet::{
    arrow::{ArrowWriter, arrow_reader::ParquetRecordBatchReaderBuilder},
    basic::{Compression, Encoding, ZstdLevel},
    file::properties::WriterProperties,
};

use super::{
    Table,
    metadata::{self, Metadata},
};
use crate::error::{Error, Result, gist, quote};

type Fallible<T> = std::result::Result<T, Box<dyn AnyError>>;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Container {
    Parquet,
    ArrowFile,
    ArrowStream,
}

pub fn is_pipe(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// The same for every way of naming a file, as far as it exists.
pub fn identity(path: &Path) -> PathBuf {
    path.canonicalize().or_else(|_| std::path::absolute(path)).unwrap_or_else(|_| path.to_owned())
}

pub fn display_name(path: &Path) -> String {
    if is_pipe(path) { "standard input".into() } else { path.display().to_string() }
}

impl Container {
    /// An output's name decides.
    pub fn for_output(path: &Path) -> Result<Self> {
        match path
            .extension()
            .and_then(|extension| extension.to_str())
            .map(str::to_lowercase)
            .as_deref()
        {
            Some("parquet") => Ok(Self::Parquet),
            Some("arrow") => Ok(Self::ArrowFile),
            _ if is_pipe(path) => Ok(Self::ArrowStream),
            _ => Err(Error::input(
                "the output's name does not say which format to write",
                "end it with .parquet or .arrow, or use - for an Arrow stream",
            )
            .at(path.display())),
        }
    }

    /// An input's content decides.
    pub fn of(bytes: &[u8]) -> Option<Self> {
        [
            (&b"PAR1"[..], Self::Parquet),
            (b"ARROW1", Self::ArrowFile),
            (&[0xff; 4], Self::ArrowStream),
        ]
        .into_iter()
        .find_map(|(magic, container)| bytes.starts_with(magic).then_some(container))
    }

    fn decode(self, bytes: Bytes) -> Fallible<RecordBatch> {
        fn gather(
            reader: impl Iterator<Item = std::result::Result<RecordBatch, ArrowError>>,
            schema: SchemaRef,
        ) -> Fallible<RecordBatch> {
            let batches = reader.collect::<std::result::Result<Vec<_>, _>>()?;
            Ok(arrow_select::concat::concat_batches(&schema, &batches)?)
        }
        match self {
            Self::Parquet => {
                let builder = ParquetRecordBatchReaderBuilder::try_new(bytes)?;
                let schema = builder.schema().clone();
                gather(builder.with_batch_size(1 << 20).build()?, schema)
            }
            Self::ArrowFile => {
                let reader = FileReader::try_new(Cursor::new(bytes), None)?;
                let schema = reader.schema();
                gather(reader, schema)
            }
            Self::ArrowStream => {
                // Without its end marker, a stream cut between two batches would look whole.
                if !bytes.ends_with(&[0xff, 0xff, 0xff, 0xff, 0, 0, 0, 0]) {
                    return Err("the stream stops before its end".into());
                }
                let mut reader = StreamReader::try_new(Cursor::new(&bytes[..]), None)?;
                let schema = reader.schema();
                let batch = gather(&mut reader, schema)?;
                match reader.get_ref().position() == bytes.len() as u64 {
                    true => Ok(batch),
                    false => Err("a second stream follows the first".into()),
                }
            }
        }
    }

    pub fn encode(
        self,
        batch: &RecordBatch,
        metadata: &Metadata,
        sink: impl Write + Send,
    ) -> Fallible<()> {
        let entry = (metadata::KEY.to_owned(), serde_json::to_string(metadata)?);
        let schema =
            Arc::new(Schema::new_with_metadata(batch.schema().fields().clone(), [entry.clone()]));
        let batch = RecordBatch::try_new(schema.clone(), batch.columns().to_vec())?;
        match self {
            Self::Parquet => {
                let mut writer =
                    ArrowWriter::try_new(sink, schema.clone(), Some(parquet_properties(&schema)))?;
                // Readers that know nothing of Arrow look here.
                writer.append_key_value_metadata(parquet::file::metadata::KeyValue::new(
                    entry.0, entry.1,
                ));
                writer.write(&batch)?;
                writer.close()?;
            }
            Self::ArrowFile => {
                let mut writer = FileWriter::try_new_buffered(sink, &schema)?;
                writer.write(&batch)?;
                writer.finish()?;
            }
            Self::ArrowStream => {
                let mut writer = StreamWriter::try_new_buffered(sink, &schema)?;
                writer.write(&batch)?;
                writer.finish()?;
            }
        }
        Ok(())
    }
}

fn parquet_properties(schema: &Schema) -> WriterProperties {
    let mut properties =
        WriterProperties::builder().set_compression(Compression::ZSTD(ZstdLevel::default()));
    // Measured numbers seldom repeat, but their leading bytes do.
    for field in schema.fields().iter().filter(|field| field.data_type() == &DataType::Float64) {
        properties = properties
            .set_column_dictionary_enabled(field.name().as_str().into(), false)
            .set_column_encoding(field.name().as_str().into(), Encoding::BYTE_STREAM_SPLIT);
    }
    properties.build()
}

pub(super) fn unreadable(cause: &dyn std::fmt::Display) -> Error {
    Error::input(
        format!("the table is damaged or cut short: {}", gist(cause)),
        "copy it again, or make it again",
    )
}

/// A whole file, or standard input for `-`.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let outcome = match is_pipe(path) {
        true => std::io::stdin().lock().read_to_end(&mut bytes),
        false => std::fs::File::open(path).and_then(|mut file| file.read_to_end(&mut bytes)),
    };
    outcome.map(|_| bytes).map_err(|error| cannot_read(&error).at(display_name(path)))
}

pub fn cannot_read(error: &std::io::Error) -> Error {
    match error.kind() {
        std::io::ErrorKind::NotFound => {
            Error::input("there is no such file", "check the name and the folder")
        }
        _ => Error::input(format!("cannot read it: {error}"), "name a file that you may read"),
    }
}

impl Table {
    /// Reads a Parquet file, an Arrow file or an Arrow stream; `-` is standard input.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::decode(display_name(path.as_ref()), read_bytes(path.as_ref())?)
    }

    pub(crate) fn decode(name: String, bytes: Vec<u8>) -> Result<Self> {
        let parts = || {
            let container = Container::of(&bytes).ok_or_else(|| match bytes.is_empty() {
                true => Error::input("it is empty", "check the step that made it"),
                false => Error::input(
                    "it is not a Parquet or Arrow table",
                    "convert a tracking file or CSV with `orbitpipe ingest`",
                ),
            })?;
            // The decoders panic on some damaged files.
            let batch = catch_unwind(AssertUnwindSafe(|| container.decode(bytes.into())))
                .unwrap_or_else(|_| Err("its structure is not valid".into()))
                .map_err(|error| unreadable(&error))?;
            let schema = batch.schema();
            let mut seen = std::collections::HashSet::new();
            if let Some(field) = schema.fields().iter().find(|field| !seen.insert(field.name())) {
                return Err(Error::input(
                    format!("two columns are named {}", quote(field.name())),
                    "remove one",
                ));
            }
            Ok((
                batch,
                schema
                    .metadata()
                    .get(metadata::KEY)
                    .map(|text| Metadata::parse(text))
                    .transpose()?,
            ))
        };
        let (batch, metadata) = parts().map_err(|error: Error| error.at(&name))?;
        Ok(Self::new(name, batch, metadata))
    }
}
