//! `select`: banks as people write them, the rules' settings, and what it says.

use crate::{folder::Folder, papers::simulated};

const SELECT: &str =
    "select o.parquet -c s.toml --prior p.parquet -o w.parquet --verdict v.parquet";

/// Linares's object with a ratio of 2 over four passes, and these keys or sections.
fn debris(more: &str) -> Folder {
    let keys = format!("duration_s = 530000\nobject.debris.area_to_mass_m2_kg = 2\n{more}");
    simulated("common/linares", &keys, 0)
}

const RATIOS: &str = "[[bank]]\nname = 'ratio'\ngrid.area_to_mass_m2_kg = [1, 2, 4]";

fn weights(folder: &Folder, model: &str) -> Vec<f64> {
    folder.labelled("w.parquet", "model", model, "weight")
}

#[test]
fn grids_ranges_and_lists_are_named_crossed_and_tied() {
    let folder = debris(
        "[[bank]]\nname = 'ratio'\ngrid.area_to_mass_m2_kg = { from = 0.5, to = 4, count = 4, log = true }\n\
         [[bank]]\nname = 'coat'\nmodels = [{ name = 'black', srp_coefficient = 1 }, { srp_coefficient = 2 }]",
    );
    let said = folder.run(SELECT);
    assert_eq!(
        folder.texts("w.parquet", "model")[..3],
        ["ratio-1+black", "ratio-1+coat-2", "ratio-2+black"]
    );
    assert_eq!(folder.texts("w.parquet", "group")[0], "ratio+coat");
    // Only the product of the two acts.
    assert!(
        said.contains("`ratio-2+coat-2`") && said.contains("a tie with `ratio-3+black`"),
        "{said}"
    );
    assert!((weights(&folder, "ratio-3+black")[63] - 0.5).abs() < 1e-3);
    let all = folder.numbers("w.parquet", "weight");
    assert!(all.chunks(8).all(|epoch| (epoch.iter().sum::<f64>() - 1.0).abs() < 1e-9));
    // The logarithm goes on where the weight has underflowed.
    assert!(all.contains(&0.0) && folder.numbers("w.parquet", "log_weight").len() == all.len());
    assert!(folder.run("inspect w.parquet -o i.txt").is_empty());
}

#[test]
fn a_bank_over_forces_and_sensors_finds_them() {
    let folder = debris(
        "[[bank]]\nname = 'moon'\ngrid.forces.third_bodies = [['moon'], []]\n\
         [[bank]]\nname = 'noise'\ngrid.sensor.equator.sigma.angle_arcsec = { from = 2.5, to = 0.5, count = 2 }",
    );
    assert!(folder.run(SELECT).contains("the winner is `moon-2+noise-2`"));
}

#[test]
fn the_combined_state_holds_the_spread_of_the_models_and_goes_on_to_an_archive() {
    let folder = debris(RATIOS);
    folder.run_clean(&format!("{SELECT} --states s.arrow"));
    // The first observation says little of the ratio, so that has about the mean and variance of 1,
    // 2 and 4.
    assert!((folder.numbers("s.arrow", "area_to_mass_m2_kg")[0] - 7.0 / 3.0).abs() < 0.1);
    assert!((folder.covariances("s.arrow")[0][(6, 6)] - 14.0 / 9.0).abs() < 0.1);
    folder.run("score s.arrow --against t.parquet -o m.parquet");
    assert!(folder.metric("m.parquet", "nees")[63] < 22.46);
    folder.run("propagate s.arrow --to +1d -n 2000 -o cloud.parquet");
    folder.run_clean("compress cloud.parquet -o a.parquet");
    let first = folder.bytes("w.parquet");
    folder.run_clean(&format!("{SELECT} --states s.arrow --threads 1"));
    assert!(first == folder.bytes("w.parquet"));
}

#[test]
fn a_tumbling_winner_is_recorded_and_stored() {
    let folder = simulated("banks/sizes", "duration_s = 7200", 0);
    folder.run(&format!("{SELECT} --states s.parquet"));
    folder.run_clean("compress s.parquet -o a.parquet");
    folder.run_clean("propagate s.parquet --to +1h -o later.parquet");
    folder.run_clean("truth -c s.toml -o t.parquet --set duration_s=10800");
    folder.run("score later.parquet --against t.parquet -o m.parquet");
    assert!(folder.metric("m.parquet", "attitude_error_deg")[0] < 1.0);
    assert!(folder.metric("m.parquet", "attitude_nees")[0] < 22.46);
}

#[test]
fn a_filter_that_fails_is_dropped_and_reported() {
    let folder = debris(
        "[[bank]]\nname = 'burn'\nmodels = [{ name = 'none' }, \
         { name = 'dive', maneuvers = [{ after_s = 20000, dv_vnb_m_s = [-3000, 0, 0] }] }]",
    );
    for method in ["mmae", "alm", "me", "hme"] {
        let said = folder.run(&format!("{SELECT} --method {method}"));
        assert!(said.contains("model `dive` failed, and is dropped"), "{said}");
        let dive = weights(&folder, "dive");
        assert!(dive[15] > 0.1 && dive[16..].iter().all(|&weight| weight == 0.0), "{method}");
    }
}

#[test]
fn a_lone_outlier_changes_nothing() {
    let folder = debris(RATIOS);
    let [ra, dec] = ["ra_deg", "dec_deg"].map(|column| folder.numbers("o.parquet", column));
    let row = |i: usize| {
        let dec = dec[i] + if i == 40 { 0.5 } else { 0.0 };
        let (day, second) = (8 + 2 * (i / 16), 27 * 60 + 55 + 20 * (i % 16));
        format!(
            "debris,equator,2007-05-{day:02}T08:{}:{:02}Z,{},{dec}\n",
            second / 60,
            second % 60,
            ra[i]
        )
    };
    folder.write(
        "o.csv",
        format!("object,sensor,epoch,ra_deg,dec_deg\n{}", String::from_iter((0..64).map(row))),
    );
    folder.run("ingest o.csv -o o.parquet");
    let said = folder.run(SELECT);
    assert!(
        said.contains("the winner is `ratio-2`") && said.contains("skipped 1 outlier"),
        "{said}"
    );
}

#[test]
fn the_settings_of_the_rules_act() {
    let folder = debris(RATIOS);
    let with = |method: &str, settings: &str| {
        let said = folder.run(&format!("{SELECT} --method {method} --set select={{{settings}}}"));
        (said, weights(&folder, "ratio-2"))
    };
    // With no memory the weights level out within a pass, as in the paper.
    let (_, forgetful) = with("alm", "memory_s=0");
    assert!(forgetful[48] > 0.95 && (forgetful[63] - 1.0 / 3.0).abs() < 0.01);
    assert!(with("alm", "").1[63] > 0.95);
    // A gate's synapses part by at most twice its rate at each of the 64 epochs.
    let bound = |rate: f64| 1.0 / (1.0 + 2.0 * (-128.0 * rate).exp());
    assert!(with("me", "learning_rate=0.001,min_learning_rate=0.001").1[63] < bound(0.001));
    assert!((with("me", "learning_decay_s=1e-3").1[15] - 1.0 / 3.0).abs() < 0.01);
    assert!(with("me", "learning_decay_s=1e9").1[63] > 0.95);
    assert!(
        with("me", "learning_rate=0.3,min_learning_rate=0.3,threshold=0.999")
            .0
            .contains("not won outright")
    );
    assert!(with("mmae", "nominal=true").0.contains("a tie with `ratio-2`"));
}

#[test]
fn the_hierarchy_promotes_after_its_wait_and_resets() {
    let folder = simulated("banks/sizes", "duration_s = 3600", 0);
    let hme = format!("{SELECT} --method hme --set object.rso.shape.size_m=[1,1,3]");
    let is_promoted = || {
        let rows = folder
            .texts("w.parquet", "model")
            .into_iter()
            .zip(folder.texts("w.parquet", "promoted"));
        Vec::from_iter(rows.filter(|row| row.0 == "size-5").map(|row| row.1 == "true"))
    };
    for replay in [true, false] {
        let said = folder.run(&format!("{hme} --set select.replay={replay}"));
        assert!(said.contains("`size-5`") && is_promoted()[240], "{said}");
        let (first, nominal) =
            (is_promoted().iter().position(|&yes| yes).unwrap(), weights(&folder, "nominal"));
        assert!(nominal[first - 4..first].iter().all(|&weight| weight < 0.05));
        assert!((nominal[first] - 0.5).abs() < 1e-12);
    }
    for setting in ["promote_after=300", "hierarchy=original"] {
        folder.run(&format!("{hme} --set select.{setting}"));
        assert!(!is_promoted().contains(&true));
    }
}

#[test]
fn a_hierarchy_whose_nominal_model_is_right_names_its_parts() {
    let folder = simulated(
        "banks/sizes",
        "duration_s = 3600\n[[bank]]\nname = 'coat'\ngrid.material.diffuse = [0.2, 0.5]",
        0,
    );
    let said = folder.run(&format!("{SELECT} --method hme"));
    assert!(said.contains("the winner is `size-5+coat-2`") && !said.contains("tie"), "{said}");
}

#[test]
fn adapting_keeps_a_nearly_right_model_close_to_the_data() {
    let keys = "[[bank]]\nname = 'near'\ngrid.shape.size_m = [[2.3, 1.02, 0.51], [2.5, 1.1, 0.55]]";
    let folder = simulated("common/lapointe", keys, 0);
    let behind = |adapt: bool| {
        let said = folder.run(&format!("{SELECT} --set select.adapt={adapt}"));
        assert!(said.contains("warning: object `rso`: no model fits"), "{said}");
        -folder.metric("v.parquet", "log_likelihood_ratio")[1]
    };
    // Errors five times as large cost ln 5 at each of 961 epochs, and without adapting their
    // squares.
    assert!(behind(true) < 2.0 * 961.0 * 5f64.ln() && behind(false) > 10.0 * 961.0);
}

#[test]
fn groups_that_share_a_key_are_alternatives_and_a_new_kind_keeps_what_it_can() {
    let keys = "duration_s = 3600\nobject.rso.attitude.law = 'spin'\n\
        [[bank]]\nname = 'box'\ngrid.shape.size_m = [[2.25, 1, 0.5]]\n\
        [[bank]]\nname = 'other'\nmodels = [{ name = 'plate', shape = { kind = 'plate', size_m = [2, 1] } }]\n\
        [[bank]]\nname = 'law'\ngrid.attitude.law = ['rigid', 'spin', 'nadir']";
    let folder = simulated("common/lapointe", keys, 0);
    assert!(folder.run(SELECT).contains("the winner is `box-1+law-2`"));
    assert_eq!(folder.texts("w.parquet", "model")[2..4], ["box-1+law-3", "plate+law-1"]);
}

#[test]
fn what_the_data_cannot_tell_is_not_passed_off_as_measured() {
    let folder = debris("[[bank]]\nname = 'drag'\ngrid.drag_coefficient = [1, 2]");
    let said = folder.run(&format!("{SELECT} --refine"));
    assert!(
        said.contains("do not determine `drag_coefficient`")
            && said.contains("predicts exactly what `drag-2`"),
        "{said}"
    );
    let [value, sigma] =
        ["refined", "refined_sigma"].map(|metric| folder.metric("v.parquet", metric)[0]);
    assert!((sigma / value - 0.5).abs() < 1e-6);
}

#[test]
fn banks_that_make_no_sense_are_refused() {
    let folder = debris("");
    folder.refuse(SELECT, &["s.toml", "no [[bank]]"]);
    let plain = String::from_utf8(folder.bytes("s.toml")).unwrap();
    for (keys, words) in [
        ("grid.area_to_mas_m2_kg = [1, 2]", ["model `a-1`", "did you mean `area_to_mass_m2_kg`"]),
        ("grid.area_to_mass_m2_kg = [1, -2]", ["model `a-2`", "0 or more"]),
        ("grid.area_to_mass_m2_kg = 1", ["line 5", "no values to choose from"]),
        (
            "grid.area_to_mass_m2_kg = { from = 0, to = 1, count = 3, log = true }",
            ["line 5", "reaches 0"],
        ),
        ("grid.position_km.0 = [1, 2]", ["position_km", "--prior"]),
        ("models = [{ name = 'x' }, { name = 'x' }]", ["`x`", "taken"]),
        ("", ["line 5", "no models"]),
    ] {
        folder.write("s.toml", format!("{plain}\n[[bank]]\nname = 'a'\n{keys}"));
        folder.refuse(SELECT, &words);
    }
}

#[test]
fn a_bank_of_masses_overrules_the_ratio_of_a_prior() {
    let folder = Folder::with_scenario(
        "epoch = 2025-01-01\nduration_s = 86400\nstep_s = 3600\nforces.srp = true\n\
         [[object]]\nname = 'ball'\nelements.a_km = 42164\nmass_kg = 10\n\
         shape = { kind = 'sphere', radius_m = 1 }\nmaterial.diffuse = 0.2\n\
         sigma = { position_km = 0.1, velocity_km_s = 1e-5 }\n\
         [[sensor]]\nname = 'fix'\nsigma.position_km = 0.001\n\
         [[bank]]\nname = 'mass'\ngrid.mass_kg = [1, 10, 100]",
    );
    let uncertain = "--set object.ball.sigma.area_to_mass_m2_kg=0.1";
    folder.run(&format!("truth -c s.toml {uncertain} -o t.parquet --prior p.parquet"));
    folder.run("observe t.parquet -c s.toml -o o.parquet");
    folder.run("select o.parquet -c s.toml --prior p.parquet -o w.parquet");
    assert!(folder.labelled("w.parquet", "model", "mass-2", "weight").pop() > Some(0.99));
}
