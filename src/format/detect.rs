//! Which format a file has, judged by its content.

use super::{
    ccsds, iers, iod, mmt9, mpc,
    options::{As, Format, Options},
    sites, sp3, tabular, tle,
};
use crate::{
    dynamics::icgem,
    error::{Error, Result},
    table::file::Container,
};

/// By the first bytes. `None` may be text.
pub fn binary(start: &[u8]) -> Result<Option<Format>> {
    const UNPACK: &str = "unpack it first, or compress it once with gzip";
    let refused: [(&[u8], _, _); 7] = [
        (b"\xd0\xcf\x11\xe0", "an old or encrypted Excel workbook", "save it as xlsx or CSV"),
        (b"\x1f\x8b", "gzip within gzip", UNPACK),
        (b"\x1f\x9d", "compressed by `compress`", UNPACK),
        (b"BZh9", "compressed by bzip2", UNPACK),
        (b"\xfd7zXZ", "compressed by xz", UNPACK),
        (b"\x28\xb5\x2f\xfd", "compressed by zstd", UNPACK),
        (b"\xff\xfe\0\0", "text in UTF-32", "save it as UTF-8"),
    ];
    match refused.iter().find(|kind| start.starts_with(kind.0)) {
        Some((_, kind, remedy)) => {
            Err(Error::input(format!("this is {kind}, which is not supported"), *remedy))
        }
        None if start.starts_with(b"PK\x03\x04") => Ok(Some(Format::Xlsx)),
        None => Ok(Container::of(start).map(|_| Format::Parquet)),
    }
}

pub fn text(head: &str, options: &Options) -> Result<Format> {
    let has = |is_like: fn(&str) -> bool| head.lines().any(is_like);
    let marked = [
        (sp3::is_like(head), Format::Sp3),
        (tabular::json::is_like(head), Format::Json),
        (has(mmt9::is_header), Format::Mmt9),
    ];
    let first =
        |formats: &[(bool, Format)]| formats.iter().find(|format| format.0).map(|format| format.1);
    if let Some(format) = ccsds::kind_of(head).or(first(&marked)) {
        return Ok(format);
    }
    // A table may hold lines of the other formats in its cells, and their notes may look like a
    // header.
    let table = tabular::csv::find_header(head, options);
    let is_sure = table.as_ref().is_some_and(|table| table.is_complete && table.is_delimited());
    let others = || {
        first(&[
            (options.kind == Some(As::States) && has(tle::is_first_line), Format::Tle),
            (has(iod::is_aligned), Format::Iod),
            (has(mpc::is_like), Format::Mpc),
            (has(tle::is_first_line), Format::Tle),
        ])
    };
    if let Some(format) = is_sure.then_some(Format::Csv).or_else(others) {
        return Ok(format);
    }
    let for_scenario = |kind: &str, key: &str| {
        Err(Error::input(
            format!("this is {kind}, and holds no observations or orbits"),
            format!("name it in a scenario, as {key}"),
        ))
    };
    match table {
        Some(table) if table.is_complete => Ok(Format::Csv),
        _ if sites::is_like(head) => for_scenario("a list of sites", "sites = [\"FILE\"]"),
        _ if icgem::is_like(head) => {
            for_scenario("a gravity field", "gravity = { degree = 8, file = \"FILE\" }")
        }
        _ if iers::is_like(head) => {
            for_scenario("an IERS table", "earth_orientation or leap_seconds under [forces]")
        }
        Some(table) if table.is_delimited() => Ok(Format::Csv),
        _ if has(iod::is_like) => Ok(Format::Iod),
        _ => Err(Error::input(
            "its format is not recognised",
            "give a table with a header such as epoch,object,sensor,ra_deg,dec_deg, or map its \
             columns with --column; `orbitpipe ingest --help` lists the other formats",
        )),
    }
}
