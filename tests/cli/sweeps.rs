//! Sweeps over files and objects, and the stages that gather them.

use crate::{
    folder::{Folder, deviation, mean, project},
    manifests::{rerun, with_quickstart},
};

/// The quickstart's night, moved to this day of March.
fn write_night(folder: &Folder, name: &str, day: u32) {
    folder.write(
        name,
        folder.text("quickstart.tdm").replace("2025-03-03", &format!("2025-03-{day:02}")),
    );
}

#[test]
fn a_new_file_runs_its_own_case_and_the_stage_that_gathers() {
    let folder = with_quickstart();
    folder.write(
        "m.toml",
        "[vars]\nnight = { glob = 'nights/*.tdm' }\n\
         [stages.each]\ncommand = 'ingest'\nforeach = 'night'\ninput = '{night}'\nsensor_name = '{night.name}'\n\
         [stages.all]\ncommand = 'ingest'\ninput = '@each'\n\
         [stages.direct]\ncommand = 'ingest'\ninput = 'nights/m*.tdm'",
    );
    for (name, day) in [
        ("nights/mon day.tdm", 3),
        ("nights/wed.1.tdm", 5),
        ("nights/.hidden.tdm", 6),
        ("nights/deep/er.tdm", 7),
    ] {
        write_night(&folder, name, day);
    }
    assert_eq!(rerun(&folder, "").0, "each/mon day each/wed.1 all direct");
    write_night(&folder, "nights/tue*.tdm", 4);
    assert_eq!(rerun(&folder, "").0, "each/tue_ all");
    let mut sensors = folder.texts("out/m/all.parquet", "sensor");
    assert_eq!(sensors.len(), 30);
    sensors.dedup();
    assert_eq!(sensors, ["mon day", "tue*", "wed.1"]);

    std::fs::remove_file(folder.path("nights/wed.1.tdm")).unwrap();
    let messages = folder.run("run m.toml");
    for words in ["its input @each/wed.1 is gone", "each also holds `wed.1.parquet`", "Ran 1 of 4"]
    {
        assert!(messages.contains(words), "{messages}");
    }
    assert_eq!(rerun(&folder, "--set night=nights/*/**/*.tdm").0, "each/deep_er all");
    write_night(&folder, "out/m/exported.tdm", 8);
    assert_eq!(
        rerun(&folder, "--set night=['**/e*.tdm','nights/m*.tdm']").0,
        "each/nights_deep_er all"
    );
    write_night(&folder, "nights/tue?.tdm", 4);
    folder.refuse("run m.toml", &["both named `each/tue_`"]);
}

#[test]
fn a_monte_carlo_set_is_summarised_for_each_method() {
    let folder = with_quickstart();
    folder.write(
        "m.toml",
        "config = 'quickstart.scenario.toml'\nforeach = ['seed', 'filter']\n\
         [vars]\nseed = '1..21'\nfilter = ['ukf', 'batch']\n[stages]\n\
         truth = { command = 'truth', foreach = 'seed', seed = '{seed}', set = 'duration_s = 43200' }\n\
         seen = { command = 'observe', foreach = 'seed', input = '@truth', seed = '{seed}' }\n\
         fit = { command = 'estimate', input = '@seen', prior = '@truth.prior', filter = '{filter}' }\n\
         errors = { command = 'score', input = '@fit', against = '@truth' }\n\
         summary = { command = 'score', foreach = 'filter', input = '@errors' }\n\
         direct = { command = 'score', foreach = 'filter', input = '@fit', against = '@truth' }",
    );
    let messages = folder.run("run m.toml --out .");
    assert_eq!(messages.matches("21 runs end with").count(), 4, "{messages}");
    assert_eq!(messages.matches("matches the errors").count(), 4, "{messages}");
    assert_eq!(folder.csv("summary/batch.parquet"), folder.csv("direct/batch.parquet"));

    let mut lasts = Vec::from_iter((1..=21).map(|seed| {
        *folder.metric(&format!("errors/{seed}-ukf.parquet"), "position_error_km").last().unwrap()
    }));
    lasts.sort_by(f64::total_cmp);
    let rms = mean(&Vec::from_iter(lasts.iter().map(|error| error * error))).sqrt();
    let spread =
        [("runs", 21.0), ("value", mean(&lasts)), ("std", deviation(&lasts)), ("rms", rms)];
    let quantiles = [("min", 0), ("p05", 1), ("median", 10), ("p95", 19), ("max", 20)]
        .map(|(name, index)| (name, lasts[index]));
    for (column, expected) in spread.into_iter().chain(quantiles) {
        let found =
            folder.labelled("summary/ukf.parquet", "metric", "final_position_error_km", column)[0];
        assert!((found / expected - 1.0).abs() < 1e-12, "{column}");
    }
    folder.refuse("score summary/ukf.parquet", &["summary already"]);
    folder.refuse("score fit/1-ukf.parquet", &["--against"]);
    folder
        .refuse("score fit/1-ukf.parquet --against a --against b", &["2 references for 1 result"]);
}

#[test]
fn runs_that_claim_too_much_or_too_little_are_told_so() {
    let folder = Folder::with_scenario(
        "epoch = 2025-01-01T00:00:00Z\n[[object]]\nname = 'sat'\nelements = { a_km = 7000, i_deg = 40 }\n\
         sigma = { position_km = [1, 2, 3], velocity_km_s = 0.001, frame = 'RIC' }",
    );
    folder.write(
        "m.toml",
        "config = 's.toml'\nforeach = 'seed'\n[vars]\nseed = '1..40'\nshift_km = 0\n[stages]\n\
         drawn = { command = 'truth', seed = '{seed}' }\n\
         true = { command = 'truth', foreach = [], set = 'object.sat.elements.a_km = 700{shift_km}' }\n\
         errors = { command = 'score', foreach = [], input = '@drawn.prior', against = '@true' }",
    );
    assert!(folder.run("run m.toml --out .").contains("matches the errors"));
    let sigmas = folder.metric("errors.parquet", "ric_sigma_km");
    assert!(
        sigmas.iter().zip([3.0, 2.0, 1.0]).all(|(found, stated)| (found - stated).abs() < 0.01),
        "{sigmas:?}"
    );
    assert!(folder.run("run m.toml --out . --set shift_km=5").contains("is too small"));
    // By name: cross-track, in-track and radial. The truth is now 5 km higher.
    let errors = folder.metric("errors.parquet", "ric_error_km");
    assert!((errors[2] + 5.0).abs() < 0.6 && errors[1].abs() < 1.2, "{errors:?}");
    folder.run_warning(
        "score drawn/1.prior.parquet drawn/1.prior.parquet --against true.parquet",
        &["only 1 different result"],
    );
    assert!(
        folder
            .run("run m.toml --out . --set seed=1")
            .contains("Of no present case, . also holds `drawn`")
    );
}

#[test]
fn the_archives_of_a_catalogues_shards_merge_into_that_of_the_whole() {
    let folder = Folder::new();
    for name in ["sharded.toml", "catalogue.scenario.toml"] {
        folder.copy_in(&project(&format!("pipelines/archive/{name}")));
    }
    folder.edit("sharded.toml", "particles = 5000", "particles = 500");
    folder.run("run sharded.toml --out shards");
    assert_eq!(folder.table("shards/part/3.parquet").rows(), 6);
    folder.edit("sharded.toml", "/4", "/1");
    folder.run("run sharded.toml --out whole --set shard=1");
    assert_eq!(folder.table("shards/archive.parquet").rows(), 24);
    assert!(folder.csv("shards/archive.parquet") == folder.csv("whole/archive.parquet"));

    folder.run("compress whole/archive.parquet --shard 3/4 -o third.parquet");
    assert!(folder.csv("third.parquet") == folder.csv("shards/part/3.parquet"));
    folder.refuse("inspect third.parquet --shard 1/7", &["6 objects cannot make 7 shards"]);
    folder.refuse("inspect third.parquet --shard 0/2", &["K from 1 to N"]);
    folder.refuse("inspect - --shard 1/2", &["pipe"]);
}

#[test]
fn a_changed_mesh_of_one_model_runs_its_bank_again() {
    let folder = with_quickstart();
    folder.edit("m.toml", "\"estimate\"", "\"select\"");
    folder.edit("m.toml", "@fit.posterior", "@fit.states");
    let body =
        "mass_kg = 500\nmaterial.diffuse = 0.2\nshape = { kind = 'sphere', radius_m = 1 }\nsigma =";
    folder.edit("quickstart.scenario.toml", "area_to_mass_m2_kg = 0.02\nsigma =", body);
    let bank = "[[bank]]\nname = 'shape'\nmodels = [{ name = 'box', shape = { \
        kind = 'obj', file = 'box.obj' } }]\n";
    folder.write("quickstart.scenario.toml", folder.text("quickstart.scenario.toml") + bank);
    folder.write("box.obj", crate::bodies::BOX_OBJ);
    rerun(&folder, "fit");
    folder.edit("box.obj", " 4\nv", " 5\nv");
    assert_eq!(rerun(&folder, "fit"), ("fit".into(), "a model's file changed".into()));
    assert!(folder.printed("run m.toml --emit make").contains("box.obj"));
}

#[test]
fn a_set_of_verdicts_says_how_often_each_model_has_won() {
    let folder = crate::kinds::with_every_kind();
    // J2 moves a low orbit by kilometres in half an hour, and the fixes are good to 100 m.
    for (seed, degree) in [(1, 0), (2, 2), (3, 2)] {
        let flags = format!("-c s.toml --set forces.gravity.degree={degree} --seed {seed}");
        folder.run(&format!("truth {flags} -o t.parquet"));
        folder.run(&format!("observe t.parquet {flags} -o o.parquet"));
        folder.run(&format!("select o.parquet -c s.toml -o w.parquet --verdict {seed}.parquet"));
    }
    let summary = folder.run("score 1.parquet 2.parquet 3.parquet");
    assert!(
        summary.contains("of 3 runs, the best model is") && summary.contains("` in 2, `"),
        "{summary}"
    );
}
