//! Properties of every parser.

mod mutation;
mod round_trip;

use std::{io::Cursor, sync::LazyLock};

use super::{
    intake::{Intake, Ledger, Record},
    options::Options,
    source::Source,
};
use crate::{
    astro::almanac::{Almanac, EarthModel},
    error::Result,
};

static ALMANAC: LazyLock<Almanac> = LazyLock::new(|| Almanac::new(EarthModel::Iers));

fn read(bytes: &[u8], options: &Options) -> Result<(Vec<Record>, Ledger)> {
    let (mut ledger, mut records) = (Ledger::default(), Vec::new());
    let mut source = Source::new(Box::new(Cursor::new(bytes.to_vec())))?;
    super::read(&mut source, &mut Intake::new("", options, &ALMANAC, &mut ledger, &mut records))?;
    Ok((records, ledger))
}
