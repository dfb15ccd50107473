//! `export`: a table to CSV, an OEM, an OPM or a TDM.

use std::path::{Path, PathBuf};

use clap::{ValueEnum, ValueHint};
use serde::Serialize;

use super::{Context, Stage, selection::select, values};
use crate::{
    astro::{State, epoch::Epoch, frames::Frame, transform::Converter},
    belief::object_names,
    body::Parameter,
    error::{Error, Result, count, list},
    format::{
        ccsds::write::{
            Header, check_name,
            orbit::{self, Entry, Frames},
            tracking,
        },
        options,
        tabular::write::csv,
    },
    sensor::observation::{Observable, Observation},
    table::{Table, file::display_name, metadata::Kind, observations, states},
};

#[derive(clap::Args, Serialize)]
pub struct Args {
    /// Any table for CSV, states for an OEM or an OPM, and observations for a TDM
    #[arg(value_name = "IN", value_hint = ValueHint::FilePath)]
    #[serde(skip)]
    input: PathBuf,
    /// What to write [default: by the output's extension, or CSV on standard output]
    #[arg(long, ignore_case = true)]
    format: Option<Format>,
    /// Write a CCSDS message in XML, as an output that ends in .xml does
    #[arg(long)]
    xml: bool,
    /// The frame of states, positions, and right ascension and declination: GCRF, EME2000, MOD, TOD, TEME or ITRF
    #[arg(long, value_parser = options::frame, default_value = "GCRF")]
    frame: Frame,
    /// Put an OEM's or OPM's covariances on radial, transverse and normal axes (RTN)
    #[arg(long)]
    rtn_covariance: bool,
    /// A message's ORIGINATOR
    #[arg(long, value_name = "NAME", default_value = "orbitpipe")]
    originator: String,
    /// A message's CREATION_DATE [default: its last epoch, so that the same input gives the same bytes]
    #[arg(long, value_name = "EPOCH", value_parser = values::epoch)]
    creation_date: Option<Epoch>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
enum Format {
    Csv,
    Oem,
    Opm,
    Tdm,
}

impl Format {
    fn extension(self) -> &'static str {
        ["csv", "oem", "opm", "tdm"][self as usize]
    }
}

impl Stage for Args {
    const NAME: &str = "export";
    const SECTIONS: &[&str] = &["iers"];
    const PRINTS: bool = true;

    fn text_extension(&self) -> Option<&'static str> {
        Some(if self.xml { "xml" } else { self.format.unwrap_or(Format::Csv).extension() })
    }

    fn run(&self, context: &mut Context) -> Result<()> {
        let table = Table::decode(display_name(&self.input), context.read_bytes(&self.input)?)?;
        let table = select(vec![table], &context.selections())?.remove(0);
        let (format, is_xml) = self.choose(context.output(), &table)?;
        let almanac = context.scenario.almanac();
        let mut converter = Converter::new(&almanac);
        let header = |last: Option<Epoch>| {
            check_name(&self.originator)?;
            let creation_date = self.creation_date.or(last).ok_or_else(|| table.no_rows())?;
            Ok::<_, Error>(Header { is_xml, originator: &self.originator, creation_date })
        };
        let (rows, output) = match format {
            Format::Csv => {
                let turned = self.in_frame(&table, &mut converter, context)?;
                (
                    count(table.rows(), "row"),
                    context.write_text(|sink| csv(sink, turned.as_ref().unwrap_or(&table)))?,
                )
            }
            Format::Tdm => self.write_tdm(
                &table,
                &header(table.time_span()?.map(|span| span.1))?,
                &mut converter,
                context,
            )?,
            _ => self.write_orbits(
                format,
                &table,
                &header(table.time_span()?.map(|span| span.1))?,
                &mut converter,
                context,
            )?,
        };
        context.console.warn_all(almanac.caveat());
        context.summarise([format!(
            "wrote {rows} as {} to {output}",
            format.extension().to_uppercase()
        )]);
        Ok(())
    }
}

/// A warning about the columns that a message has no place for.
fn left_out(table: &Table, carried: &[&str]) -> Option<String> {
    let mut lost = table.columns();
    lost.retain(|name| {
        !carried.contains(name) && !["object", "epoch", "leap_second"].contains(name)
    });
    (!lost.is_empty())
        .then(|| format!("the message has no place for {}; CSV keeps every column", list(&lost)))
}

fn check_names(table: &Table, header: &Header, context: &Context) -> Result<()> {
    let mut names = ["object", "sensor", "band"]
        .into_iter()
        .map(|column| table.distinct(column))
        .collect::<Result<Vec<_>>>()?
        .concat();
    names.iter().try_for_each(|name| check_name(name).map_err(|error| error.at(table.name())))?;
    names.retain(|name| name.ends_with(']') && !header.is_xml);
    let warning = || {
        format!("some readers take the brackets in {} for a unit; --xml avoids that", list(&names))
    };
    context.console.warn_all((!names.is_empty()).then(warning));
    Ok(())
}

impl Args {
    /// With whether it is XML.
    fn choose(&self, output: Option<&Path>, table: &Table) -> Result<(Format, bool)> {
        let name = output
            .filter(|path| path.as_os_str() != "-")
            .and_then(Path::file_name)
            .map(|name| name.to_string_lossy().to_lowercase());
        let is_xml = self.xml || name.as_ref().is_some_and(|name| name.ends_with(".xml"));
        let extension = name
            .as_ref()
            .and_then(|name| name.trim_end_matches(".xml").rsplit_once('.'))
            .map(|parts| parts.1);
        let format = match self
            .format
            .or(extension.and_then(|extension| Format::from_str(extension, true).ok()))
        {
            Some(format) => format,
            None if is_xml => {
                if table.kind() == Some(Kind::Observations) {
                    Format::Tdm
                } else {
                    Format::Oem
                }
            }
            None if name.is_none() => Format::Csv,
            None => {
                return Err(Error::input(
                    "the output's name does not say which format to write",
                    "end it with .csv, .oem, .opm, .tdm or .xml, or give --format",
                ));
            }
        };
        match format {
            Format::Csv if is_xml => {
                Err(Error::input("CSV has no XML form", "use --format oem, opm or tdm"))
            }
            Format::Csv | Format::Tdm if self.rtn_covariance => {
                Err(Error::input("--rtn-covariance is for an OEM or an OPM", "leave it out"))
            }
            _ => Ok((format, is_xml)),
        }
    }

    fn observations(&self, table: &Table, converter: &mut Converter) -> Result<Vec<Observation>> {
        let mut rows = observations::read(table)?;
        for row in &mut rows {
            let rotation = converter.transform(self.frame, row.epoch).inverse().rotation;
            row.readings.iter_mut().for_each(|reading| reading.rotate(&rotation));
        }
        Ok(rows)
    }

    /// The table in the chosen frame, which a column names, unless that is GCRF.
    fn in_frame(
        &self,
        table: &Table,
        converter: &mut Converter,
        context: &Context,
    ) -> Result<Option<Table>> {
        if self.frame == Frame::Gcrf {
            return Ok(None);
        }
        let batch = if table.expect(&[Kind::States, Kind::Observations])? == Kind::States {
            let mut beliefs = context.beliefs(table)?;
            beliefs.iter_mut().for_each(|belief| {
                belief.transform(&converter.transform(self.frame, belief.epoch).inverse())
            });
            states::to_batch(&beliefs)
        } else {
            context.console.warn_all(observations::unknown_columns(table));
            observations::to_batch(&self.observations(table, converter)?)
        };
        Ok(Some(Table::new(String::new(), batch, None).with_column("frame", self.frame.name())))
    }

    /// Returns what it wrote, and where.
    fn write_tdm(
        &self,
        table: &Table,
        header: &Header,
        converter: &mut Converter,
        context: &mut Context,
    ) -> Result<(String, String)> {
        let mut rows = self.observations(table, converter)?;
        rows.retain(|row| row.measured().any(|observable| observable != Observable::Position));
        if rows.is_empty() {
            return Err(Error::input(
                "it holds only position fixes, which a TDM has no place for",
                "export CSV",
            )
            .at(table.name()));
        }
        check_names(table, header, context)?;
        let measured = Observable::ALL[..5]
            .iter()
            .flat_map(|observable| observable.quantities())
            .map(|quantity| quantity.column);
        let is_rare = matches!(self.frame, Frame::Mod | Frame::Teme);
        context.console.warn_all(
            is_rare.then(|| {
                format!("not every reader of a TDM knows the frame {}", self.frame.name())
            }),
        );
        context
            .console
            .warn_all(left_out(table, &Vec::from_iter(measured.chain(["sensor", "band"]))));
        Ok((
            count(rows.len(), "observation"),
            context.write_text(|sink| Ok(tracking::tdm(sink, header, self.frame, &rows)?))?,
        ))
    }

    fn write_orbits(
        &self,
        format: Format,
        table: &Table,
        header: &Header,
        converter: &mut Converter,
        context: &mut Context,
    ) -> Result<(String, String)> {
        let mut beliefs = states::read(table)?;
        let objects = Vec::from_iter(object_names(&beliefs).into_iter().map(str::to_owned));
        check_names(table, header, context)?;
        let mut carried = [&State::NAMES[..], &states::TEXT_COLUMNS, &["weight", "frame"]].concat();
        let mut warnings = Vec::new();
        if format == Format::Opm {
            if objects.len() > 1 {
                let cause =
                    format!("an OPM holds one object, and the table has {}", list(&objects));
                return Err(Error::input(cause, "choose one with --object").at(table.name()));
            }
            let earlier = beliefs.drain(..beliefs.len() - 1).count();
            warnings.extend((earlier > 0).then(|| {
                format!(
                    "an OPM holds one epoch, so the last is written and {earlier} before it are not"
                )
            }));
            carried.extend(Parameter::SURFACE.map(Parameter::name));
        } else if objects.len() > 1 {
            warnings.push(format!(
                "the OEM has segments of {}, and strict readers take one; --object chooses",
                count(objects.len(), "object")
            ));
        }
        if beliefs.iter().any(|belief| belief.components() > 1) {
            warnings.push("particles and mixtures are written as their mean and covariance, which lose their shape".into());
        }
        context.console.warn_all(warnings.into_iter().chain(left_out(table, &carried)));
        let frames = Frames { states: self.frame, has_rtn_covariance: self.rtn_covariance };
        let entries =
            Vec::from_iter(beliefs.iter().map(|belief| Entry::new(belief, frames, converter)));
        // A reader must not interpolate across a burn.
        let is_unbroken = |a: &Entry, b: &Entry| {
            let mut burns = table
                .model()
                .and_then(|model| model.maneuvers.get(&a.belief.object))
                .into_iter()
                .flatten();
            a.belief.object == b.belief.object
                && !burns.any(|burn| a.belief.epoch < burn.epoch && burn.epoch <= b.belief.epoch)
        };
        let output = context.write_text(|sink| match format {
            Format::Opm => Ok(orbit::opm(sink, header, frames, &entries[0])?),
            _ => Ok(orbit::oem(
                sink,
                header,
                frames,
                &Vec::from_iter(entries.chunk_by(is_unbroken)),
            )?),
        })?;
        Ok((count(entries.len(), "state"), output))
    }
}
