//! Damaged files are refused, or give sound records; none makes a parser panic.
//!
//! Each test tries a few hundred seeded mutations. With `ORBITPIPE_FUZZ_S` it goes on for that long,
//! and a mutant that draws a new message is mutated further. One that fails is saved in the temporary
//! folder; those in `tests/fixtures/fuzzed/` are tried on every run.

use std::{
    collections::HashSet,
    io::{Cursor, Write},
    panic::{AssertUnwindSafe, catch_unwind},
    path::Path,
    time::Instant,
};

use rand::{Rng, RngExt, seq::IndexedRandom};

use super::read;
use crate::{
    dynamics::icgem,
    error::Result,
    format::{
        iers,
        intake::Record,
        options::{As, Options},
        sites,
    },
    math::random::Stream,
    table::{observations, states},
};

#[rustfmt::skip]
const WORDS: [&str; 40] = [
    "\n", " ", ",", ";", "\t", "\"", "=", "<", ">", "&", "[", "]", "{", "}", ":", "#", "-", "+", ".",
    "0", "9", "60", "24", "é", "😀", "\u{a0}", "\u{feff}", "NaN", "inf", "1e29", "1e-320", "e999",
    "99999999999999999999", "0.0", "1950", "2098", "T23:59:60", "null", "ITRF", "UT1",
];

fn mutate(bytes: &mut Vec<u8>, others: &[Vec<u8>], random: &mut impl Rng) {
    let start = random.random_range(0..=bytes.len());
    let until = |is_end: fn(&u8) -> bool| {
        start + bytes[start..].iter().position(is_end).unwrap_or(bytes.len() - start)
    };
    let (word, other) = (WORDS.choose(random).unwrap().as_bytes(), others.choose(random).unwrap());
    let line = *Vec::from_iter(other.split_inclusive(|&byte| byte == b'\n'))
        .choose(random)
        .unwrap_or(&word);
    let overwrite = |with: &[u8]| (start..bytes.len().min(start + with.len()), with.to_vec());
    let (place, with) = match random.random_range(0..10) {
        0 => overwrite(&[random.random()]),
        1 | 2 => overwrite(&[random.random_range(b'0'..=b'9')]),
        3 => overwrite(word),
        4 => (start..start, word.to_vec()),
        5 | 6 => {
            (start..until(|byte| !byte.is_ascii_alphanumeric() && *byte != b'.'), word.to_vec())
        }
        7 => (start..until(|&byte| byte == b'\n'), Vec::new()),
        8 => (
            bytes.len().min(until(|&byte| byte == b'\n') + 1)
                ..bytes.len().min(until(|&byte| byte == b'\n') + 1),
            line.to_vec(),
        ),
        _ => (start..random.random_range(start..=bytes.len()), Vec::new()),
    };
    bytes.splice(place, with);
}

/// What a parser says, once its records have passed the checks of the tables that they go to.
type Parser = fn(&[u8]) -> Vec<Result<String>>;

fn ingest(bytes: &[u8]) -> Vec<Result<String>> {
    let lenient = Options {
        skip_bad: true,
        ignore_checksums: true,
        kind: bytes.len().is_multiple_of(4).then_some(As::Observations),
        ..Options::default()
    };
    let check = |options: Options| {
        let (records, ledger) = read(bytes, &options)?;
        for record in records {
            let table = |batch| crate::table::Table::new(String::new(), batch, None);
            match record {
                Record::Observation(row) => {
                    drop(observations::read(&table(observations::to_batch(&[row]))).unwrap())
                }
                Record::State(belief)
                | Record::Elements(belief, _)
                | Record::Components(belief) => {
                    drop(states::read(&table(states::to_batch(&[belief]))).unwrap())
                }
            }
        }
        Ok(ledger.remarks.lines().collect())
    };
    vec![check(Options::default()), check(lenient)]
}

fn ingest_sheet(sheet: &[u8]) -> Vec<Result<String>> {
    const RELATION: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let relations = |kind, target| {
        format!(
            "<Relationships><Relationship Id='r1' \
                Type='{RELATION}/{kind}' Target='{target}'/></Relationships>"
        )
    };
    let parts = [
        ("_rels/.rels", relations("officeDocument", "xl/workbook.xml")),
        ("xl/_rels/workbook.xml.rels", relations("worksheet", "sheet.xml")),
        (
            "xl/workbook.xml",
            "<workbook><sheets><sheet name='a' sheetId='1' \
            r:id='r1'/></sheets></workbook>"
                .into(),
        ),
        (
            "xl/styles.xml",
            "<styleSheet><cellXfs><xf numFmtId='0'/><xf numFmtId='22'/><xf \
            numFmtId='1'/></cellXfs></styleSheet>"
                .into(),
        ),
    ];
    let mut workbook = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let stored =
        zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for (name, content) in
        parts.iter().map(|(name, text)| (*name, text.as_bytes())).chain([("xl/sheet.xml", sheet)])
    {
        workbook.start_file(name, stored).unwrap();
        workbook.write_all(content).unwrap();
    }
    ingest(&workbook.finish().unwrap().into_inner())
}

fn for_scenario(bytes: &[u8]) -> Vec<Result<String>> {
    let text = String::from_utf8_lossy(bytes);
    let sites = sites::parse(&text)
        .map(|entries| entries.iter().filter_map(|entry| entry.place).flatten().collect());
    let field = icgem::parse(&text, (2, 2)).map(|(field, _)| field.coefficients.concat());
    let series = iers::parse_orientation(&text).map(|series| series.days.concat());
    let finite =
        |values: Vec<f64>| values.iter().all(|value| value.is_finite()).then(String::new).unwrap();
    [sites, field, series, iers::parse_leap_seconds(&text).map(|_| Vec::new())]
        .map(|values| values.map(finite))
        .into()
}

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(Path::new("tests/fixtures/formats").join(name)).unwrap()
}

fn fuzz(name: &str, mut corpus: Vec<Vec<u8>>, parser: Parser) {
    assert!(corpus.iter().all(|sample| parser(sample).iter().any(Result::is_ok)));
    let found =
        std::fs::read_dir("tests/fixtures/fuzzed").unwrap().map(|entry| entry.unwrap().path());
    let found = found.filter(|path| path.extension().is_some_and(|extension| extension == name));
    found.for_each(|path| drop(parser(&std::fs::read(path).unwrap())));
    let time_s = std::env::var("ORBITPIPE_FUZZ_S").map_or(0.0, |seconds| seconds.parse().unwrap());
    let (mut random, mut seen, start, mut tries) =
        (Stream::new(time_s as u64).named(name).generator(), HashSet::new(), Instant::now(), 0);
    while tries < 300 || start.elapsed().as_secs_f64() < time_s {
        let mut bytes = corpus.choose(&mut random).unwrap().clone();
        (0..random.random_range(1..=3)).for_each(|_| mutate(&mut bytes, &corpus, &mut random));
        let outcomes = catch_unwind(AssertUnwindSafe(|| parser(&bytes))).unwrap_or_else(|_| {
            let path = std::env::temp_dir().join(format!("mutant-{tries}.{name}"));
            std::fs::write(&path, &bytes).unwrap();
            panic!("the mutant is in {}", path.display())
        });
        let messages = outcomes.into_iter().map(|outcome| {
            outcome.unwrap_or_else(|error| {
                assert_eq!(error.exit_status(), 2, "{error}");
                error.to_string()
            })
        });
        // Without what it quotes, and its numbers.
        let gist: String = String::from_iter(messages)
            .split('`')
            .step_by(2)
            .flat_map(str::chars)
            .filter(|c| c.is_alphabetic())
            .collect();
        corpus.extend(seen.insert(gist).then_some(bytes));
        tries += 1;
    }
    println!("{name}: {tries} mutants drew {} different messages", seen.len());
}

macro_rules! fuzz {
    ($($name:ident: $parser:ident, [$($file:literal),*];)*) => {$(
        #[test]
        fn $name() {
            fuzz(stringify!($name), vec![$(fixture($file)),*], $parser);
        }
    )*};
}

fuzz! {
    tdm: ingest, ["pass.tdm"];
    xml: ingest, ["pass.tdm.xml", "point.oem.xml"];
    oem: ingest, ["burn.oem"];
    opm_and_omm: ingest, ["state.opm", "mean.omm"];
    iod: ingest, ["night.iod"];
    mpc_and_mmt9: ingest, ["night.mpc", "curve.mmt9"];
    tle: ingest, ["sets.tle"];
    sp3: ingest, ["orbits.sp3"];
    csv: ingest, ["night.csv", "states.csv"];
    json: ingest, ["night.json", "night.jsonl", "catalogue.json"];
    xlsx: ingest_sheet, ["sheet.xml"];
    scenario_files: for_scenario, ["sites.csv", "codes.txt", "field.gfc", "finals.txt", "leaps.dat"];
}

#[test]
fn gzip_and_parquet() {
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    gzip.write_all(&fixture("night.csv")).unwrap();
    let (records, _) = read(&fixture("night.iod"), &Options::default()).unwrap();
    let rows = records
        .into_iter()
        .filter_map(|record| if let Record::Observation(row) = record { Some(row) } else { None });
    let batch = observations::to_batch(&Vec::from_iter(rows));
    let mut parquet =
        parquet::arrow::ArrowWriter::try_new(Vec::new(), batch.schema(), None).unwrap();
    parquet.write(&batch).unwrap();
    fuzz("gzip_and_parquet", vec![gzip.finish().unwrap(), parquet.into_inner().unwrap()], ingest);
}
