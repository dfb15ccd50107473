//! Tables as Parquet files, Arrow files and Arrow streams, and writing them.

use std::{error::Error as AnyError, io::Write, path::Path, sync::Arc};

use arrow_array::RecordBatch;
use arrow_ipc::writer::{FileWriter, StreamWriter};
use arrow_schema::{DataType, Schema};
use parquet::{
    arrow::{ArrowWriter, arrow_writer::ArrowWriterOptions},
    basic::{Compression, Encoding, ZstdLevel},
    file::properties::{EnabledStatistics, WriterProperties},
};

use super::{
    metadata::{self, Kind, Metadata},
    paths::is_stream,
};
use crate::{
    error::{Error, Result},
    words::gist,
};

pub type Fallible<T> = std::result::Result<T, Box<dyn AnyError>>;

/// In a file's footer. Unlike the metadata, it is lost when another tool rewrites the table.
pub(super) const SIGNATURE: &str = "orbitpipe";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Container {
    Parquet,
    ArrowFile,
    ArrowStream,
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
            _ if is_stream(path) => Ok(Self::ArrowStream),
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

    /// The `batches` all have this `schema`.
    pub fn encode(
        self,
        schema: &Schema,
        batches: impl Iterator<Item = Fallible<RecordBatch>>,
        metadata: &Metadata,
        sink: impl Write + Send,
    ) -> Fallible<()> {
        let entry = (metadata::KEY.to_owned(), serde_json::to_string(metadata)?);
        let schema = Arc::new(Schema::new_with_metadata(schema.fields().clone(), [entry.clone()]));
        let mut batches = batches.map(|batch| -> Fallible<_> {
            Ok(RecordBatch::try_new(schema.clone(), batch?.columns().to_vec())?)
        });
        match self {
            Self::Parquet => {
                // Parquet's own types say it all, and Arrow's schema would repeat the metadata.
                let options = ArrowWriterOptions::new()
                    .with_properties(parquet_properties(&schema, metadata.kind))
                    .with_skip_arrow_metadata(true);
                let mut writer = ArrowWriter::try_new_with_options(sink, schema.clone(), options)?;
                writer.append_key_value_metadata(parquet::file::metadata::KeyValue::new(
                    entry.0, entry.1,
                ));
                batches.try_for_each(|batch| -> Fallible<_> { Ok(writer.write(&batch?)?) })?;
                writer.close()?;
            }
            Self::ArrowFile => {
                let mut writer = FileWriter::try_new_buffered(sink, &schema)?;
                writer.write_metadata(SIGNATURE, env!("CARGO_PKG_VERSION"));
                batches.try_for_each(|batch| -> Fallible<_> {
                    Ok(slices(&batch?).try_for_each(|slice| writer.write(&slice))?)
                })?;
                writer.finish()?;
            }
            Self::ArrowStream => {
                let mut writer = StreamWriter::try_new_buffered(sink, &schema)?;
                batches.try_for_each(|batch| -> Fallible<_> {
                    Ok(slices(&batch?).try_for_each(|slice| writer.write(&slice))?)
                })?;
                writer.finish()?;
            }
        }
        Ok(())
    }
}

/// A reader holds one Arrow batch at a time.
fn slices(batch: &RecordBatch) -> impl Iterator<Item = RecordBatch> {
    const BATCH_ROWS: usize = 1 << 18;
    let starts = (0..batch.num_rows().max(1)).step_by(BATCH_ROWS);
    starts.map(|start| batch.slice(start, BATCH_ROWS.min(batch.num_rows() - start)))
}

fn parquet_properties(schema: &Schema, kind: Kind) -> WriterProperties {
    let mut properties = WriterProperties::builder()
        .set_created_by(format!(
            "{SIGNATURE} version {} (build parquet-rs)",
            env!("CARGO_PKG_VERSION")
        ))
        .set_compression(Compression::ZSTD(ZstdLevel::default()));
    if kind == Kind::Archive {
        // Small groups let a query skip most of the file. Payloads hardly compress, and as they are,
        // damage to one spoils no other.
        properties = properties
            .set_max_row_group_row_count(Some(4096))
            .set_column_dictionary_enabled("payload".into(), false)
            .set_column_statistics_enabled("payload".into(), EnabledStatistics::None)
            .set_column_compression("payload".into(), Compression::UNCOMPRESSED);
    }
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
