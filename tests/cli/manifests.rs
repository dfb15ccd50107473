//! `run`.

use crate::folder::{Folder, project};

const MANIFEST: &str = r#"config = "quickstart.scenario.toml"
[vars]
seed = 0
[stages.fit]
command = "estimate"
input = "@observations"
[stages.truth]
command = "truth"
[stages.observations]
command = "observe"
input = "@truth"
seed = "{seed}"
[stages.later]
command = "propagate"
input = "@fit.posterior"
to = "+1h"
n = 10
[stages.night]
command = "ingest"
input = ["quickstart.tdm"]
"#;

fn with_quickstart() -> Folder {
    let folder = Folder::new();
    for extension in ["toml", "scenario.toml", "tdm"] {
        folder.copy_in(&project(&format!("pipelines/quickstart.{extension}")));
    }
    folder.write("m.toml", MANIFEST);
    folder
}

/// The stages that ran, in order, and the reason of the first.
fn rerun(folder: &Folder, flags: &str) -> (String, String) {
    let messages = folder.run(&format!("run m.toml {flags}"));
    let ran: Vec<_> =
        messages.lines().filter_map(|line| line.split_once(" running, because ")).collect();
    let names: Vec<_> = ran.iter().map(|(name, _)| name.trim()).collect();
    (names.join(" "), ran.first().map_or("", |first| first.1).to_owned())
}

#[test]
fn the_quickstart_gives_the_same_bytes_on_any_threads_and_then_does_nothing() {
    let folder = with_quickstart();
    let summary = folder.run("run quickstart.toml --threads 2 --jobs 2");
    for words in [
        "position error",
        "covers that error",
        "times smaller",
        "K-S",
        "KL",
        "the PDFs agree",
        "out/quickstart",
    ] {
        assert!(summary.contains(words) && !summary.contains("warning"), "{words}: {summary}");
    }
    folder.run_clean("run quickstart.toml --threads 1 --out single");
    let files = folder.files("out/quickstart");
    assert!(files.len() > 13 && files == folder.files("single"));
    let modified = || {
        files
            .keys()
            .map(|name| folder.path("single").join(name).metadata().unwrap().modified().unwrap())
            .collect::<Vec<_>>()
    };
    let before = modified();
    assert!(folder.run("run quickstart.toml --out single").contains("Nothing to do"));
    assert_eq!(modified(), before);
}

#[test]
fn only_what_a_change_reaches_runs_again() {
    let folder = with_quickstart();
    let expect = |flags, stages: &str, reason: &str| {
        let (ran, why) = rerun(&folder, flags);
        assert!(ran == stages && why.contains(reason), "{ran}: {why}");
    };
    assert!(
        folder.run("run m.toml --dry-run").contains("5 of 5 stages would run")
            && !folder.path("out").exists()
    );
    expect("", "truth night observations fit later", "has not run");
    folder.edit("quickstart.scenario.toml", "# three days", "# a comment");
    folder.edit("quickstart.scenario.toml", "srp = true", "srp = true\ndrag = false");
    folder.write("quickstart.tdm", folder.bytes("quickstart.tdm"));
    expect("", "", "");
    folder.edit("quickstart.scenario.toml", "[[sensor]]", "[filter]\ngate_sigma = 6\n[[sensor]]");
    expect("", "fit later", "the scenario's `filter` changed");
    folder.edit("quickstart.tdm", "ICRF", "EME2000");
    expect("", "night", "its input quickstart.tdm changed");
    folder.write("out/m/observations.parquet", "edited");
    expect("", "observations", "was altered");
    std::fs::remove_file(folder.path("out/m/fit.residuals.parquet")).unwrap();
    expect("", "fit", "is missing");
    expect("--set seed=1", "observations fit later", "`seed` changed");
    expect("--force", "truth night observations fit later", "forced");
}

#[test]
fn a_stage_writes_what_its_command_would() {
    let folder = with_quickstart();
    folder.run_clean("run m.toml --set seed=7");
    folder
        .run_clean("observe out/m/truth.parquet -c quickstart.scenario.toml --seed 7 -o o.parquet");
    assert!(folder.bytes("o.parquet") == folder.bytes("out/m/observations.parquet"));
}

#[test]
fn a_mistake_anywhere_in_a_manifest_stops_it_before_it_starts() {
    for (old, new, words) in [
        ("n = 10", "particels = 10", ["line 17", "did you mean `particles`?"]),
        ("n = 10", "n = 0", ["line 17", "`particles` cannot be `0`"]),
        ("n = 10", "output = 'x.parquet'", ["line 17", "cannot set `output`"]),
        ("to = \"+1h\"", "", ["line 13", "`to` is missing"]),
        ("\"propagate\"", "\"propogate\"", ["line 14", "did you mean `propagate`?"]),
        ("fit.posterior", "fit.posterier", ["line 15", "did you mean `posterior`?"]),
        ("@truth", "@truths", ["line 11", "did you mean `truth`?"]),
        ("@truth", "@fit", ["cycle", "`fit`, `observations`"]),
        ("{seed}", "{sead}", ["line 12", "did you mean `seed`?"]),
        ("quickstart.tdm", "absent.tdm", ["line 20", "no such file"]),
        ("stages.night", "stages.'../night'", ["line 18", "stage's name"]),
        ("[vars]", "[var]", ["line 2", "did you mean `vars`?"]),
    ] {
        let folder = with_quickstart();
        folder.edit("m.toml", old, new);
        folder.refuse("run m.toml", &["m.toml", words[0], words[1]]);
        assert!(!folder.path("out").exists());
    }
    with_quickstart().refuse("run m.toml --set sead=1", &["did you mean `seed`?"]);
}

#[test]
fn an_input_is_never_written_over() {
    let folder = with_quickstart();
    folder.write("truth.parquet", "a user's file");
    folder.edit("m.toml", "@truth", "truth.parquet");
    folder.refuse("run m.toml --out .", &["would write over", "@truth"]);
}

#[test]
fn a_warning_is_repeated_for_as_long_as_its_output_stands() {
    let folder = with_quickstart();
    folder.edit("quickstart.tdm", "DATA_STOP", "RCS = 2025-03-03T04:00:00 1\nDATA_STOP");
    for _ in 0..2 {
        assert_eq!(folder.run("run m.toml").matches("warning: stage night:").count(), 1);
    }
}
