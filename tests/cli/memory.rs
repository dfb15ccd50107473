//! Stages run from a Rust program, on tables and scenarios that are in memory.

use std::collections::BTreeSet;

use orbitpipe::Invocation;

use crate::{
    folder::{Folder, project},
    kinds::with_every_kind,
    relative::SWARM,
};

/// A command, its keys, and its second outputs. A value that starts with `@` names an input.
const STAGES: [(&str, &str, &str); 19] = [
    ("truth", "config=@s.toml", "prior"),
    ("observe", "input=@truth.parquet config=@s.toml seed=3", "births"),
    ("ingest", "input=@pass.tdm input=@night.iod", ""),
    ("ingest", "input=@truth.parquet", ""),
    ("initiate", "input=@seen.parquet config=@s.toml", ""),
    (
        "estimate",
        "input=@seen.parquet prior=@truth.prior.parquet config=@s.toml set=filter.gate_sigma=6",
        "residuals posterior diagnostics",
    ),
    ("select", "input=@seen.parquet prior=@truth.prior.parquet config=@s.toml", "states verdict"),
    (
        "track",
        "input=@pairs.parquet births=@births.parquet config=@swarm.toml",
        "cardinality posterior",
    ),
    ("lambert", "config=@swarm.toml to_m=0,20,-5 time_s=1800", "misses"),
    ("propagate", "input=@fit.posterior.parquet to=+1h particles=500 shard=1/1", ""),
    ("decorrelate", "input=@cloud.parquet method=pca", "diagnostics"),
    ("compress", "input=@archive.parquet input=@fit.posterior.parquet", ""),
    ("reconstruct", "input=@archive.parquet particles=200 at=2025-01-01T02:00:00Z", ""),
    ("reconstruct", "input=@archive.parquet particles=200 object=sat", ""),
    ("score", "input=@archive.parquet against=@cloud.parquet particles=500", ""),
    ("report", "input=@fit.parquet input=@truth.parquet", ""),
    ("export", "input=@fit.parquet format=oem", ""),
    ("export", "input=@errors.parquet format=csv", ""),
    ("inspect", "input=@archive.parquet", ""),
];

fn with_every_input() -> Folder {
    let folder = with_every_kind();
    folder.write("swarm.toml", SWARM);
    folder.run("truth -c swarm.toml -o swarm.parquet");
    folder.run("observe swarm.parquet -c swarm.toml -o pairs.parquet --births births.parquet");
    for name in ["pass.tdm", "night.iod"] {
        folder.copy_in(&project(&format!("tests/fixtures/formats/{name}")));
    }
    folder
}

#[test]
fn every_stage_gives_the_same_bytes_and_warnings_from_memory_as_from_files() {
    let folder = with_every_input();
    for (command, keys, seconds) in STAGES {
        let (mut invocation, mut line) = (Invocation::new(command), command.to_owned());
        for (key, value) in keys.split(' ').filter_map(|pair| pair.split_once('=')) {
            // No file has these names in the folder that the test runs in.
            invocation = match value.strip_prefix('@') {
                Some(name) => invocation.push_bytes(key, name, folder.bytes(name)),
                None => invocation.push(key, value),
            };
            let flag = format!(" --{}=", key.replace('_', "-")).replace("--input=", "");
            line += &(flag + value.trim_start_matches('@'));
        }
        let is_text = ["report", "export", "inspect"].contains(&command);
        let file = |key: &str| format!("{key}.{}", if is_text { "txt" } else { "arrow" });
        let outputs = Vec::from_iter(seconds.split_whitespace().chain(["output"]));
        for key in &outputs {
            (invocation, line) = (invocation.capture(key), format!("{line} --{key} {}", file(key)));
        }
        let (messages, outcome) = (folder.run(&line), invocation.run().unwrap());
        let warnings = messages.lines().filter_map(|line| line.strip_prefix("warning: "));
        assert_eq!(outcome.warnings, Vec::from_iter(warnings), "{line}");
        for key in outputs {
            assert!(outcome.bytes(key).unwrap() == folder.bytes(&file(key)), "{line}: {key}");
            assert_eq!(outcome.table(key).is_ok_and(|table| table.rows() > 0), !is_text, "{line}");
            std::fs::remove_file(folder.path(&file(key))).unwrap();
        }
    }
}

#[test]
fn every_stage_is_among_those_that_are_run_from_memory() {
    let schema = Folder::new().printed("schema manifest");
    let schema: serde_json::Value = serde_json::from_str(&schema).unwrap();
    let stage = &schema["properties"]["stages"]["additionalProperties"];
    let names = stage["properties"]["command"]["anyOf"][0]["enum"].as_array().unwrap();
    assert_eq!(
        BTreeSet::from_iter(names.iter().filter_map(|name| name.as_str())),
        BTreeSet::from_iter(STAGES.map(|stage| stage.0))
    );
}

#[test]
fn a_table_keeps_its_forces_on_its_way_from_stage_to_stage() {
    let scenario = "epoch = 2025-01-01T00:00:00Z\nforces.earth = 'uniform'\n\
                    [[object]]\nname = 'sat'\nelements = { a_km = 42164 }";
    let truth = Invocation::new("truth").push_bytes("config", "scenario", scenario);
    let truth = truth.capture("output").run().unwrap();
    let quarter_s = std::f64::consts::FRAC_PI_2 * (42164f64.powi(3) / 398_600.441_5).sqrt();
    let later = Invocation::new("propagate")
        .push_bytes("input", "truth", truth.bytes("output").unwrap())
        .set("to", format!("+{quarter_s}s"))
        .capture("output");
    let y_km = later.run().unwrap().table("output").unwrap().numbers("y_km").unwrap();
    assert!((y_km[0].unwrap() - 42164.0).abs() < 1e-4, "{y_km:?}");
}

#[test]
fn a_fault_in_memory_is_named_as_a_file_would_be() {
    let truth = || Invocation::new("truth").push_bytes("config", "mine", "").capture("output");
    let inspect = || Invocation::new("inspect").capture("output");
    let merge = Invocation::new("compress").push_bytes("input", "a", "1").capture("output");
    for (invocation, words) in [
        (truth().set("config", "absent.toml"), "absent.toml: there is no such file"),
        (
            Invocation::new("truth").push_bytes("config", "mine", "\nepok = 1").capture("output"),
            "mine, line 2",
        ),
        (inspect().push_bytes("input", "frame", "x,y"), "frame: it is not a Parquet or Arrow"),
        (inspect().push_bytes("input", "frame", ""), "frame: it is empty"),
        (merge.push_bytes("input", "a", "2"), "a: two different inputs have this name"),
        (truth().push_bytes("object", "sat", ""), "`object` is no input"),
        (truth().capture("priors"), "did you mean `prior`?"),
        (truth().push("output", "truth.parquet"), "is captured, and also names a file"),
        (Invocation::new("run").push_bytes("input", "m.toml", ""), "works only on files"),
    ] {
        let error = invocation.run().unwrap_err();
        assert!(error.exit_status() == 2 && error.to_string().contains(words), "{error}");
    }
}
