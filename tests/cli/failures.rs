//! One object's failure is its own.

use serde_json::json;

use crate::folder::{Folder, catalogue};

/// A low object of the SGP4 verification set, which the theory loses after 55 minutes (Vallado and
/// others, 2006).
const DECAYING: &str = "[[object]]\nname = 'falling'\ntle = [\n\
    '1 28872U 05037B   05333.02012661  .25992681  00000-0  24476-3 0  1534',\n\
    '2 28872  96.4736 157.9986 0303955 244.0492 110.6523 16.46015938 10708']\n\
    sigma = { position_km = 1, velocity_km_s = 0.001 }\n";

fn rows_of(folder: &Folder, table: &str, object: &str) -> usize {
    folder.texts(table, "object").iter().filter(|name| *name == object).count()
}

#[test]
fn a_decay_under_sgp4_ends_that_objects_rows_and_a_start_beyond_it_is_left_out() {
    let high = "[[object]]\nname = 'high'\nelements.a_km = 42164\nsigma = { position_km = 1, velocity_km_s = 0.001 }";
    let start = "epoch = 2005-11-29T00:28:58.939Z\nduration_s = 6000\nstep_s = 300\n";
    let folder = Folder::with_scenario(&format!("{start}{DECAYING}{high}"));
    folder.run_warning("truth -c s.toml -o t.parquet", &["`falling` re-entered"]);
    assert_eq!(
        [rows_of(&folder, "t.parquet", "falling"), rows_of(&folder, "t.parquet", "high")],
        [11, 21]
    );
    // At some of these times SGP4 alone would give a state again.
    for epoch in [
        "2005-11-29T01:25:00Z",
        "2005-11-29T03:30:00Z",
        "2005-12-29T00:00:00Z",
        "2007-01-01T00:00:00Z",
    ] {
        let line = format!("truth -c s.toml --set epoch={epoch} -o t.parquet --prior p.parquet");
        folder.run_warning(&line, &["`falling` failed, and is left out", "SGP4 fails"]);
        assert_eq!(folder.texts("p.parquet", "object"), ["high"]);
        folder.refuse(&format!("{line} --object falling"), &["SGP4 fails"]);
    }
}

/// Clouds of three objects in `c.parquet`, of which the second has one particle.
fn with_one_survivor() -> Folder {
    let folder = Folder::with_catalogue(3);
    folder.run_clean("propagate p.parquet --to +1h -n 300 -o all.arrow");
    let (csv, mut seen) = (folder.printed("export all.arrow"), false);
    let kept = csv
        .lines()
        .filter(|line| !line.starts_with("sat-0001") || !std::mem::replace(&mut seen, true));
    folder.write("c.csv", Vec::from_iter(kept).join("\n") + "\n");
    folder.run("ingest c.csv -o c.parquet");
    folder
}

#[test]
fn an_object_that_is_left_out_is_named_by_every_later_table_until_it_comes_back() {
    let folder = with_one_survivor();
    for (line, output) in [("decorrelate", "sources.parquet"), ("compress", "a.parquet")] {
        folder.run_warning(
            &format!("{line} c.parquet -c s.toml -o {output}"),
            &["`sat-0001` at", "left out"],
        );
        let inspected = folder.inspected(output);
        assert_eq!(inspected["objects"], json!(["sat-0000", "sat-0002"]));
        assert_eq!(inspected["left_out"], json!({ "sat-0001": line }));
    }
    folder.run("reconstruct a.parquet -n 10 -o copy.parquet");
    assert!(
        folder.printed("inspect copy.parquet").contains("`compress` left out 1 object: `sat-0001`")
    );
    assert!(folder.run("report copy.parquet -o r.html").contains("1 check fails"));
    assert!(folder.text("r.html").contains("sat-0001"));
    folder.run_warning(
        "reconstruct a.parquet --object sat-0000 --object sat-0001 -n 9 -o two.parquet",
        &["left out `sat-0001`"],
    );
    folder.run("score copy.parquet two.parquet --against a.parquet -n 100 -o runs.parquet");
    assert_eq!(folder.inspected("runs.parquet")["left_out"], json!({ "sat-0001": "compress" }));
    folder.run("compress a.parquet p.parquet -o a.parquet");
    assert_eq!(folder.inspected("a.parquet")["left_out"], json!({}));
    // An addition that adds nothing has failed.
    folder.run("propagate c.parquet -c s.toml --object sat-0001 --to +1s -o lone.parquet");
    folder.refuse("compress a.parquet lone.parquet -o a.parquet", &["sat-0001"]);
}

#[test]
fn strict_turns_any_warning_into_status_1_and_changes_no_output() {
    let folder = with_one_survivor();
    folder.run("compress c.parquet -c s.toml -o usual.parquet");
    folder.fail("compress c.parquet -c s.toml --strict -o a.parquet", 1, &["`strict` is set"]);
    assert!(folder.bytes("a.parquet") == folder.bytes("usual.parquet"));
    folder.run_clean("--strict compress p.parquet -o b.parquet");

    let stages = "[stages]\nclean = { command = 'truth' }\nwarns = { command = 'compress', input = 'c.parquet' }";
    folder.write("m.toml", format!("config = 's.toml'\n{stages}"));
    folder.run("run m.toml");
    // A stage that is up to date still has its warnings.
    folder.fail("run m.toml --strict", 1, &["Nothing to do", "stage warns"]);
    folder.edit("m.toml", "'truth'", "'truth', strict = true");
    folder.run("run m.toml");
    folder.edit("m.toml", "[stages]", "strict = true\n[stages]");
    folder.fail("run m.toml", 1, &["Nothing to do"]);
    assert!(folder.printed("run m.toml warns --emit make").contains("--strict"));
    folder.edit("m.toml", "'c.parquet'", "'c.parquet', strict = false");
    folder.run("run m.toml");
}

#[test]
fn no_stage_writes_a_state_that_the_next_would_refuse() {
    let wild = "[[object]]\nname = 'wild'\nelements.a_km = 42164\nsigma = { position_km = 1, velocity_km_s = 200 }\n\
                [[object]]\nname = 'sure'\nelements.a_km = 8000";
    let folder = Folder::with_scenario(&(catalogue(1) + wild));
    folder.run_clean("truth -c s.toml -o t.parquet");
    folder.run_warning(
        "propagate t.parquet -c s.toml --to +1s -n 500 -o c.parquet",
        &["faster than 300 km/s", "`sure` failed"],
    );
    let inspected = folder.inspected("c.parquet");
    assert_eq!(inspected["objects"], json!(["sat-0000"]));
    assert_eq!(inspected["left_out"], json!({ "sure": "propagate", "wild": "propagate" }));
    folder.fail(
        "propagate t.parquet -c s.toml --object wild --to +1s -n 500 -o d.parquet",
        1,
        &["300 km/s"],
    );
}

#[test]
fn an_object_that_reenters_whole_or_has_no_usable_score_is_named() {
    let folder = Folder::with_scenario(
        &(catalogue(1)
            + "[[object]]\nname = 'down'\nposition_km = [7000, 0, 0]\nvelocity_km_s = [-1, 0, 0]"),
    );
    folder.refuse("truth -c s.toml -o t.parquet --prior p.parquet", &["`down`", "no uncertainty"]);
    folder.run_clean("truth -c s.toml -o t.parquet");
    folder.run_warning("propagate t.parquet --to +1h -o later.parquet", &["`down`"]);
    assert_eq!(folder.inspected("later.parquet")["left_out"], json!({ "down": "propagate" }));
    // The centre of the Earth has no radial axis.
    folder.run_clean("truth -c s.toml --object sat-0000 -o good.parquet");
    let good = folder.printed("export good.parquet");
    folder.write("z.csv", good + "zero,2025-01-01T00:00:00Z,0,0,0,0,0,0\n");
    folder.run("ingest z.csv -o z.parquet");
    folder.run_warning("score z.parquet --against z.parquet -o scores.parquet", &["`zero` failed"]);
    assert_eq!(folder.inspected("scores.parquet")["objects"], json!(["sat-0000"]));
}

#[cfg(target_os = "linux")]
#[test]
fn a_request_beyond_the_memory_is_refused_and_nothing_aborts() {
    let folder = Folder::with_catalogue(1);
    folder.run_clean("compress p.parquet -o a.parquet");
    let sweep = "config = 's.toml'\n[vars]\na = '1..1000'\nb = '1..1000'\n\
                 [stages.t]\ncommand = 'truth'\nforeach = ['a', 'b']";
    folder.write("m.toml", sweep);
    for (line, words) in [
        ("reconstruct a.parquet -n 3e7 -o x.parquet", "would take at least"),
        ("propagate p.parquet --to +1s -n 3e7 -o x.parquet", "would take at least"),
        ("score a.parquet --against p.parquet -n 1e7", "would take at least"),
        ("truth -c s.toml --set duration_s=1e7 --set step_s=1 -o x.parquet", "would take at least"),
        ("run m.toml --dry-run", "would take at least"),
        // This is just under what is known to be too much.
        ("score a.parquet --against p.parquet -n 9e5", "there is not enough memory"),
    ] {
        let script = format!(
            "ulimit -v 600000; status=0; orbitpipe {line} --threads 1 || status=$?; [ $status = 1 ]"
        );
        let messages = folder.shell(&script);
        assert!(
            messages.contains(words) && !folder.path("x.parquet").exists(),
            "{line}: {messages}"
        );
    }
}
