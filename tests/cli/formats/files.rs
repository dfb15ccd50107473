//! Many files in one call, and the limits on each.

use std::io::Write;

use flate2::{Compression, write::GzEncoder};

use super::{samples, tables::CSV};
use crate::folder::Folder;

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn names_are_selected_then_replaced_and_files_are_merged() {
    let folder = samples();
    let summary = folder.run("ingest pass.tdm night.jsonl -o o.arrow");
    assert!(summary.contains("night.jsonl: JSON, 2 observations of `00042` by `007`"), "{summary}");
    assert_eq!(folder.texts("o.arrow", "sensor"), ["007", "007", "dish & co", "dish & co"]);
    folder.run("ingest pass.tdm night.jsonl --object sat --name X --sensor-name Y -o o.arrow");
    assert_eq!(
        [folder.texts("o.arrow", "object"), folder.texts("o.arrow", "sensor")],
        [["X"; 2], ["Y"; 2]]
    );
    folder.run_warning(
        "ingest night.json night.jsonl -o o.arrow",
        &["found 2 observations equal to another"],
    );
    folder.refuse(
        "ingest pass.tdm night.json --object sat --sensor 007 -o p.arrow",
        &["no row has both"],
    );
    folder.refuse("ingest pass.tdm --object cat -o p.arrow", &["no object `cat`"]);
    folder.refuse(
        "ingest pass.tdm state.opm -o p.arrow",
        &["state.opm", "cannot share a table", "--as"],
    );
    folder.refuse("ingest pass.tdm --as states -o p.arrow", &["it holds observations"]);
    folder.refuse("ingest pass.tdm --format oem -o p.arrow", &["it is TDM"]);
    folder.refuse("ingest sites.csv -o p.arrow", &["list of sites", "scenario"]);
}

#[test]
fn a_folder_is_read_by_content_and_a_manifest_sees_it_change() {
    let folder = samples();
    std::fs::create_dir_all(folder.path("in/deeper")).unwrap();
    folder.write("in/deeper/a.bin", gzip(CSV.as_bytes()));
    folder.write("in/b.csv", folder.bytes("curve.mmt9"));
    folder.write("in/notes.txt", "Cloudy.");
    folder.write("in/.hidden", folder.bytes("night.iod"));
    for _ in 0..2 {
        folder.run_warning("ingest in -o in/o.parquet", &["notes.txt: skipped the file"]);
        assert_eq!(folder.table("in/o.parquet").rows(), 4);
    }
    std::fs::remove_file(folder.path("in/o.parquet")).unwrap();
    folder.write(
        "m.toml",
        "[stages.all]\ncommand = 'ingest'\ninput = 'in'\n[stages.out]\ncommand \
        = 'export'\ninput = '@all'\nformat = 'tdm'\n",
    );
    assert!(
        folder.run("run m.toml --out o").contains("Ran 2 of 2")
            && folder.path("o/out.tdm").is_file()
    );
    assert!(!folder.run("run m.toml --out o").contains("Ran 2"));
    folder.write("in/c", folder.bytes("night.mpc"));
    assert!(folder.run("run m.toml --out o").contains("Ran 2 of 2"));
    folder.write("in/d", "CCSDS_OPM_VERS = 9.0\n");
    folder.refuse("ingest in -o p.arrow", &["in/d, line 1", "version"]);
    folder.run_warning("ingest in --skip-bad -o p.arrow", &["in/d, the whole file"]);
}

#[test]
fn a_long_table_is_sorted_whatever_the_threads() {
    const ROWS: usize = 150_000;
    let folder = Folder::new();
    // 7919 is prime, so this visits every second once.
    let rows = (0..ROWS)
        .map(|row| row * 7919 % ROWS)
        .map(|second| format!("{},{},s,{second}\n", 1_700_000_000 + second, second % 3));
    folder.write("a.csv", format!("unix_s,object,sensor,range_km\n{}", String::from_iter(rows)));
    folder.run_clean("ingest a.csv -o o.parquet");
    let expected = (0..3).flat_map(|object| (object..ROWS).step_by(3)).map(|second| second as f64);
    assert!(folder.numbers("o.parquet", "range_km").into_iter().eq(expected));
    folder.run_clean("ingest a.csv --threads 1 -o p.parquet");
    assert!(folder.bytes("o.parquet") == folder.bytes("p.parquet"));
}

#[test]
fn what_is_beyond_a_limit_is_refused() {
    let (folder, long) = (Folder::new(), "x".repeat(3 << 19));
    let xml = |inside: &str| {
        format!("<?xml version=\"1.0\"?>\n<tdm version=\"2.0\"><header>{inside}</header></tdm>")
            .into_bytes()
    };
    let whole = gzip(CSV.repeat(3).as_bytes());
    for (bytes, words) in [
        (format!("{CSV}{long}").into_bytes(), "line 4: the line is longer than the limit of 1 MiB"),
        (
            format!("{CSV}\"{}", "x\n".repeat(3 << 19)).into_bytes(),
            "line 4: the quoted cell is longer",
        ),
        (xml(&format!("<COMMENT>{long}</COMMENT>")), "text is longer than the limit"),
        (xml(&"<a>".repeat(100)), "nested deeper than the limit"),
        (format!("[{{\"a\": \"{long}\"}}]").into_bytes(), "record is longer than the limit"),
        (
            format!("[{}1{}]", "{\"a\":".repeat(50_000), "}".repeat(50_000)).into_bytes(),
            "nested deeper than the limit",
        ),
        (format!("epoch,mag{}\n1,1", ",".repeat(2000)).into_bytes(), "limit of 1000 columns"),
        (
            [
                gzip(CSV.as_bytes()),
                gzip((" ".repeat(1023) + "\n").repeat(1024).as_bytes()).repeat(100),
            ]
            .concat(),
            "200 times its size",
        ),
        (whole[..whole.len() - 6].to_vec(), "damaged or cut short"),
        (b"PK\x03\x04 and no more".to_vec(), "no sound xlsx"),
    ] {
        folder.write("a", bytes);
        folder.refuse("ingest a -o o.arrow", &[words]);
    }
}

#[test]
fn an_xml_entity_is_never_expanded() {
    let folder = samples();
    folder.write("secret", "the secret");
    for declaration in ["\"the secret\"", "SYSTEM \"secret\""] {
        let text = String::from_utf8(folder.bytes("pass.tdm.xml")).unwrap();
        folder.write(
            "a.xml",
            text.replace("<n:tdm", &format!("<!DOCTYPE tdm [<!ENTITY e {declaration}>]><n:tdm"))
                .replace("&amp;", "&e;"),
        );
        folder.refuse("ingest a.xml -o o.arrow", &["line 8", "entities are never expanded"]);
    }
}
