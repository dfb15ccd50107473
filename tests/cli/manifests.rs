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

pub fn with_quickstart() -> Folder {
    let folder = Folder::new();
    for extension in ["toml", "scenario.toml", "tdm"] {
        folder.copy_in(&project(&format!("pipelines/quickstart.{extension}")));
    }
    folder.write("m.toml", MANIFEST);
    folder
}

/// The stages that ran, in order, and the reason of the first.
pub fn rerun(folder: &Folder, flags: &str) -> (String, String) {
    let messages = folder.run(&format!("run m.toml --jobs 1 {flags}"));
    let ran: Vec<_> =
        messages.lines().filter_map(|line| line.split_once(" running, because ")).collect();
    let names: Vec<_> = ran.iter().map(|(name, _)| name.trim()).collect();
    (names.join(" "), ran.first().map_or("", |first| first.1).to_owned())
}

#[test]
fn the_quickstart_gives_the_same_bytes_on_any_threads_and_then_does_nothing() {
    let folder = with_quickstart();
    // The README's test runs it whole.
    folder.write("quickstart.toml", folder.text("quickstart.toml").replace("50000", "10000"));
    let summary = folder.run("run quickstart.toml --threads 2 --jobs 2");
    for words in [
        "position error",
        "covers that error",
        "times smaller",
        "K-S",
        "KL",
        "the PDFs agree",
        "out/quickstart/report.html",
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
    expect("", "truth observations fit later night", "has not run");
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
    folder.edit("m.toml", "n = 10", "n = 11");
    expect("--set seed=1", "later", "`particles` changed from `10` to `11`");
    folder.edit("quickstart.scenario.toml", "step_s = 300", "step_s = 600");
    let plan = folder.run("run m.toml --set seed=1 --dry-run");
    assert!(
        plan.contains("would run if the output of observations changes") && plan.contains("3 of 5"),
        "{plan}"
    );
    expect("--set seed=1", "observations fit later", "schedule");
    expect("--force", "truth observations fit later night", "forced");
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
        ("@truth", "@night", ["line 11", "kind is observations, and it must be states"]),
        ("fit.posterior", "fit.residuals", ["line 15", "kind is residuals, and it must be states"]),
        ("@truth", "quickstart.tdm", ["line 11", "not a Parquet or Arrow table"]),
        ("\"truth\"", "\"export\"\ninput = '@night'", ["line 12", "it is text"]),
        ("\"truth\"", "\"init\"", ["line 8", "cannot be `init`"]),
        ("config = \"quickstart.scenario.toml\"", "", ["line 4", "needs a scenario"]),
        ("quickstart.tdm", "*.oem", ["line 20", "no file matches"]),
        ("seed = 0", "seed = { glob = 'absent/*' }", ["line 3", "no such file"]),
        ("seed = 0", "seed = { files = '*' }", ["line 3", "glob ="]),
        ("[vars]", "targets.quick = ['fits']\n[vars]", ["line 2", "did you mean `fit`?"]),
        ("[vars]", "targets.fit = ['later']\n[vars]", ["line 2", "has this name already"]),
        ("n = 10", "resources.memory = 1", ["line 17", "did you mean `memory_mb`?"]),
        ("n = 10", "object = 'a'\nshard = '1/2'", ["line 17", "cannot go with `shard`"]),
        ("n = 10", "foreach = ['seed', 'seed']", ["line 17", "listed twice"]),
        ("quickstart.tdm", ".", ["line 20", "the outputs would be in this folder"]),
        ("[vars]", "[var]", ["line 2", "did you mean `vars`?"]),
    ] {
        let folder = with_quickstart();
        folder.edit("m.toml", old, new);
        folder.refuse("run m.toml", &["m.toml", words[0], words[1]]);
        assert!(!folder.path("out").exists());
    }
    let folder = with_quickstart();
    folder.edit("m.toml", "seed = \"{seed}\"", "sensor = 'TELESCOP'");
    folder.refuse("run m.toml", &["stage observations", "did you mean `TELESCOPE`?"]);
    folder.edit("m.toml", "sensor = 'TELESCOP'", "");
    folder.edit("m.toml", "\"estimate\"", "\"select\"");
    folder.edit("m.toml", ".posterior", ".states");
    folder.refuse("run m.toml", &["stage fit", "[[bank]]"]);
    assert!(!folder.path("out").exists());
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

#[test]
fn a_fit_of_real_data_outlives_a_change_in_what_is_only_simulated() {
    let folder = with_quickstart();
    folder.edit("m.toml", "@observations", "@night");
    rerun(&folder, "");
    folder.edit("quickstart.scenario.toml", "min_elevation_deg = 20", "min_elevation_deg = 25");
    assert_eq!(rerun(&folder, "").0, "observations");
    folder.edit("quickstart.scenario.toml", "angle_arcsec = 1", "angle_arcsec = 2");
    assert_eq!(rerun(&folder, "").0, "observations fit later");
}

#[test]
fn a_new_burn_runs_the_simulated_observations_again() {
    let folder = with_quickstart();
    folder.run("truth -c quickstart.scenario.toml -o truth.parquet");
    folder.edit("m.toml", "@truth", "truth.parquet");
    assert_eq!(rerun(&folder, "observations").0, "observations");
    let burn = "[[object]]\nmaneuvers = [{ after_s = 600, dv_vnb_m_s = [1, 0, 0] }]";
    folder.edit("quickstart.scenario.toml", "[[object]]", burn);
    let (ran, reason) = rerun(&folder, "observations");
    assert_eq!((&*ran, &*reason), ("observations", "an object's `maneuvers` changed"));
}

#[test]
fn targets_run_with_what_they_need_and_no_more() {
    let folder = with_quickstart();
    folder.edit(
        "m.toml",
        "[vars]",
        "[targets]\ndefault = 'night'\nboth = ['night', 'fit']\n[vars]",
    );
    assert_eq!(rerun(&folder, "").0, "night");
    assert_eq!(rerun(&folder, "observations").0, "truth observations");
    assert_eq!(rerun(&folder, "both").0, "fit");
    folder.refuse("run m.toml boht", &["did you mean `both`?"]);
    let invocation =
        orbitpipe::Invocation::new("run").set("target", "later").set("out", folder.path("out/m"));
    invocation.set("input", folder.path("m.toml")).run().unwrap();
    assert_eq!(rerun(&folder, "both later").0, "");
}

#[test]
fn a_failure_stops_everything_or_with_keep_going_only_what_needs_it() {
    let folder = with_quickstart();
    folder.edit("m.toml", "@observations\"", "@observations\"\nobject = 'nobody'");
    folder.fail(
        "run m.toml --jobs 1",
        2,
        &["stage fit", "no object `nobody`", "1 of 5 stages failed, and 2 more were not run"],
    );
    assert!(!folder.path("out/m/night.parquet").exists());
    folder.fail("run m.toml --keep-going", 2, &["stage fit", "1 more was not run"]);
    folder.edit("m.toml", "nobody", "STAGE-2");
    assert_eq!(rerun(&folder, "").0, "fit later");
}

#[test]
fn the_graph_has_a_node_for_each_stage_and_keeps_names_as_text() {
    let folder = with_quickstart();
    folder.write("a\"]<b>.tdm", folder.bytes("quickstart.tdm"));
    folder.edit("m.toml", "[\"quickstart.tdm\"]", "'a\"]<b>.tdm'");
    folder.edit("m.toml", "n = 10", "foreach = 'seed'");
    folder.edit("m.toml", "\"{seed}\"", "0");
    let [mermaid, dot] = ["--graph", "--graph dot"]
        .map(|flags| folder.printed(&format!("run m.toml --set seed=1..3 {flags}")));
    for line in [
        "flowchart TD",
        "n3[\"later<br>propagate<br>3 cases\"]",
        "n0 -->|posterior| n3",
        "n1 --> n2",
        "n5[/\"a#34;#93;#60;b#62;.tdm\"/]",
    ] {
        assert!(mermaid.contains(line), "{line}: {mermaid}");
    }
    assert!(
        dot.contains("n5 [label=\"a\\\"]<b>.tdm\", shape=note]") && dot.matches("->").count() == 4,
        "{dot}"
    );
    assert!(!folder.path("out").exists());
    folder.refuse("run m.toml --graph -o m.toml", &["did not write it"]);
}

/// `tests/peers/workflows.py` runs them.
#[test]
fn a_workflow_declares_threads_and_memory_and_refuses_what_it_cannot_say() {
    let folder = with_quickstart();
    folder.edit("m.toml", "[vars]", "resources.memory_mb = 700\n[vars]");
    folder.edit("m.toml", "n = 10", "resources = { threads = 16 }");
    let snakefile = folder.printed("run m.toml later --emit snakemake");
    assert!(
        snakefile.contains("threads: 16\n    resources:\n        mem_mb=700,")
            && !snakefile.contains("night"),
        "{snakefile}"
    );
    assert!(folder.printed("run m.toml --emit make").contains("--threads 16 propagate"));
    folder.refuse("run m.toml --emit make --out a*", &["make has no way", "snakemake"]);
}
