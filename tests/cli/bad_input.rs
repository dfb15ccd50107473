//! Each mistake gets one clear message, status 2 and no output.

use proptest::prelude::*;

use crate::folder::{AXES, Folder, project};

/// With the quickstart's scenario, its truth and observations, and an archive.
fn prepared() -> Folder {
    let folder = Folder::with_scenario(
        &std::fs::read_to_string(project("pipelines/quickstart.scenario.toml")).unwrap(),
    );
    folder.run_clean("truth -c s.toml -o t.parquet --prior prior.arrow");
    folder.run_clean("observe t.parquet -c s.toml -o o.parquet");
    folder.run_clean("compress prior.arrow -n 2000 -o a.parquet");
    folder
}

#[test]
fn every_stage_refuses_a_missing_file_a_wrong_kind_and_a_cut_file() {
    let folder = prepared();
    folder.write("cut.parquet", &folder.bytes("t.parquet")[..2000]);
    folder.write("empty.parquet", "");
    for (stage, wrong) in [
        ("observe", "o"),
        ("estimate --residuals r.parquet", "t"),
        ("propagate --to +1h", "o"),
        ("decorrelate", "a"),
        ("compress", "o"),
        ("reconstruct", "t"),
        ("score --against t.parquet", "o"),
    ] {
        let line = |input: &str| format!("{stage} {input}.parquet -c s.toml -o x.parquet");
        folder.refuse(&line("absent"), &["absent.parquet", "no such file"]);
        folder.refuse(
            &line(wrong),
            &[&format!("{wrong}.parquet: this table's kind is"), "give the output of"],
        );
        folder.refuse(&line("cut"), &["cut.parquet", "cut short"]);
        folder.refuse(&line("empty"), &["empty.parquet", "empty"]);
    }
    folder.refuse("ingest absent.tdm -o x.parquet", &["absent.tdm", "no such file"]);
    folder.refuse("inspect s.toml", &["s.toml", "not a Parquet or Arrow table"]);
    folder.refuse("truth -c absent.toml -o x.parquet", &["absent.toml", "no such file"]);
}

#[test]
fn a_mistake_in_the_scenario_is_shown_on_its_line() {
    for (old, new, words) in [
        ("third_bodies", "third_body", ["line 8", "did you mean `third_bodies`?"]),
        ("angle_arcsec", "angle_arcsecs", ["line 20", "did you mean `angle_arcsec`?"]),
        ("\"moon\"", "\"mars\"", ["line 8", "`sun`, `moon`"]),
        ("degree = 4", "degree = 71", ["line 7", "at most 70"]),
        ("e = 0.1", "e = nan", ["line 13", "NaN"]),
        ("alt_km = 2.2", "alt_km = 2200", ["line 19", "kilometres"]),
        ("a_km = 26000", "a_km = 500", ["line 11", "from the centre"]),
        ("step_s = 600", "step_s = -1", ["line 4", "above 0"]),
        ("epoch = \"2025-03-01", "epoch = \"2025-02-30", ["line 2", "ISO 8601"]),
        ("srp = true", "srp = yes", ["line 9", "srp = yes"]),
        ("[[object]]", "[object]", ["line 11", "double brackets"]),
        ("name = \"STAGE-2\"", "", ["line 11", "`name` is missing"]),
    ] {
        let folder = Folder::new();
        folder.copy_in(&project("pipelines/quickstart.scenario.toml"));
        folder.edit("quickstart.scenario.toml", old, new);
        folder.refuse(
            "truth -c quickstart.scenario.toml -o x.parquet",
            &["quickstart.scenario.toml", words[0], words[1]],
        );
    }
}

#[test]
fn unknown_names_and_missing_settings_are_named() {
    let folder = prepared();
    let estimate = "estimate o.parquet -c s.toml -o x.parquet --residuals r.parquet";
    folder
        .refuse(&format!("{estimate} --object STAGE-3"), &["o.parquet", "did you mean `STAGE-2`?"]);
    folder.refuse("estimate o.parquet -o x.parquet", &["needs a scenario"]);
    folder.refuse(
        "propagate t.parquet --to +1h -n 10 -o x.parquet",
        &["t.parquet", "no uncertainty"],
    );
    folder.refuse("propagate t.parquet --to +1h -o x.csv", &["x.csv", ".parquet"]);
    folder.refuse("propagate t.parquet --to +1h -o ./t.parquet", &["would replace"]);
    folder.refuse("propagate t.parquet --to +90000d -o x.parquet", &["outside the years"]);
    folder.refuse("compress t.parquet -o x.parquet", &["t.parquet", "single point"]);
    for (old, new, words) in [
        ("TELESCOPE", "TELESCOPE-1", "unknown sensor `TELESCOPE`"),
        ("STAGE-2", "STAGE-1", "no prior for the object `STAGE-2`"),
        ("angle_arcsec = 1", "angle_arcsec = 0", "no sigma above 0"),
    ] {
        folder.edit("s.toml", old, new);
        folder.refuse(estimate, &[words]);
        folder.edit("s.toml", new, old);
    }
}

#[test]
fn states_that_are_empty_or_not_numbers_are_refused() {
    let folder = Folder::new();
    let header = format!("object,epoch,{},weight,frame\n", AXES.join(","));
    for (rows, words) in [
        ("", "no rows"),
        ("a,2025-03-01,7000,0,0,0,nan,0,,", "line 2: `vy_km_s` is NaN"),
        ("a,2025-03-01,7000,0,0,0,7,0,-1,", "negative"),
        ("a,2025-03-01,7e6,0,0,0,7500,0,,", "not metres"),
        ("a,2025-03-01,7000,0,0,0,7,0,,Hill", "frame `Hill`"),
    ] {
        folder.write("a.csv", header.clone() + rows);
        folder.refuse("ingest a.csv -o x.parquet", &["a.csv", words]);
    }
}

#[test]
fn the_library_returns_errors_and_warnings() {
    let folder = prepared();
    let propagate = orbitpipe::Invocation::new("propagate")
        .set("input", folder.path("prior.arrow"))
        .set("output", folder.path("x.arrow"));
    let error = propagate.clone().set("to", "soon").run().unwrap_err();
    assert!(
        error.exit_status() == 2 && error.to_string().starts_with("`to` cannot be `soon`"),
        "{error}"
    );
    let far = propagate.set("to", "+1h").set("to", "+20d");
    assert!(far.run().unwrap().warnings[0].contains("bent"));
    assert!(far.push("to", "+1h").run().unwrap_err().to_string().contains("more than one value"));
    let unnamed = orbitpipe::Invocation::new("inspect").set("input", folder.path("prior.arrow"));
    assert!(unnamed.run().unwrap_err().to_string().contains("`output` is missing"));
}

#[test]
fn a_flag_that_would_do_nothing_is_refused_or_warned_of() {
    let folder = crate::kinds::with_every_kind();
    for (line, word) in [
        ("decorrelate cloud.parquet --method pca --contrast kurtosis", "--contrast"),
        ("score fit.parquet --against truth.parquet --order 2", "--order"),
        ("export fit.parquet --originator ME", "--originator"),
    ] {
        folder.refuse(&format!("{line} -o -"), &[word]);
    }
    folder.run_warning("compress sources.parquet -n 500 -o x.parquet", &["not used"]);
    folder.run_warning("initiate seen.parquet -c s.toml --link-s 60 -o x.parquet", &["--link-s"]);
    let stage = "x = { command = 'compress', input = '@cloud', hidden = 3 }";
    folder.write("more.toml", folder.text("m.toml") + stage);
    folder.refuse("run more.toml --out . --dry-run", &["hidden"]);
}

#[test]
fn no_output_replaces_a_file_that_the_scenario_names() {
    let folder = prepared();
    folder.write("own.toml", "include = ['s.toml']\nobject.STAGE-2.file = 'prior.arrow'");
    folder.refuse("truth -c own.toml -o prior.arrow", &["prior.arrow", "would replace"]);
    folder.refuse("inspect prior.arrow -c own.toml -o s.toml", &["s.toml", "would replace"]);
}

#[test]
fn a_schedule_counts_all_of_its_looks_and_none_before_the_truth() {
    let folder = Folder::with_scenario(
        "epoch = 2025-01-01\nduration_s = 86400\n\
         [[object]]\nname = 'sat'\nelements.a_km = 7000\n\
         [[sensor]]\nname = 'fix'\nsigma.position_km = 1\n\
         schedule = { step_s = 1, windows = [['2020-01-01', '2025-01-01T00:01:00']] }",
    );
    folder.run("truth -c s.toml -o t.parquet");
    folder.run("observe t.parquet -c s.toml -o o.parquet");
    assert_eq!(folder.table("o.parquet").rows(), 61);
    folder.edit(
        "s.toml",
        "step_s = 1, windows",
        "step_s = 1e-3, passes = { every_s = 3600, duration_s = 3000 } } #",
    );
    folder.refuse("observe t.parquet -c s.toml -o o.parquet", &["20 million"]);
}

#[test]
fn a_recorded_body_that_lacks_a_coating_is_damage() {
    let folder = crate::papers::with_paper("common/lapointe", "duration_s = 0");
    folder.run("truth -c s.toml -o t.arrow");
    let (mut bytes, sound) = (folder.bytes("t.arrow"), b"\"part\":0");
    while let Some(start) = bytes.windows(sound.len()).position(|some| some == sound) {
        bytes[start + sound.len() - 1] = b'7';
    }
    folder.write("t.arrow", bytes);
    folder.refuse("propagate t.arrow --to +1s -o x.arrow", &["t.arrow", "no coating"]);
}

#[test]
fn a_damaged_file_is_read_or_refused_but_never_crashes_a_stage() {
    let folder = prepared();
    folder.copy_in(&project("pipelines/quickstart.tdm"));
    let uses = [
        ("prior.arrow", "propagate damaged --to +1min"),
        ("o.parquet", "estimate damaged -c s.toml"),
        ("a.parquet", "reconstruct damaged -n 100"),
        ("quickstart.tdm", "ingest damaged"),
        ("s.toml", "estimate o.parquet -c damaged"),
    ];
    let seeded = ProptestConfig {
        cases: 400,
        rng_seed: prop::test_runner::RngSeed::Fixed(0),
        failure_persistence: None,
        ..Default::default()
    };
    proptest!(seeded, |(which in 0..uses.len(), place: prop::sample::Index, bit in 0..8)| {
        let mut bytes = folder.bytes(uses[which].0);
        *place.get_mut(&mut bytes) ^= 1u8 << bit;
        folder.write("damaged", bytes);
        let (status, messages) = folder.output(&format!("{} -o x.arrow", uses[which].1));
        prop_assert!(matches!(status, Some(0..=2)) && !messages.contains("internal fault"), "{messages}");
    });
}
