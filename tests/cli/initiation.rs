//! `initiate`, and the pipelines under `pipelines/estimate/`.

use crate::{
    folder::{AXES, Folder, deviation, mean, project},
    robustness::add_outliers,
    trials::{
        MEAN_NEES_BOUNDS, NEES_LIMIT, RADAR, TELESCOPE, as_lines, copies, edited, estimate,
        ingest_lines, last_nees, nees,
    },
};

/// With no margin, its uncertainty is that of the noise alone. Returns its messages.
#[track_caller]
fn assert_honest(folder: &Folder, flags: &str) -> String {
    let messages =
        folder.run(&format!("initiate o.arrow -c s.toml -o prior.arrow --margin 1 {flags}"));
    let nees = last_nees(folder, "prior.arrow");
    println!("{flags}: mean NEES {:.2}", mean(&nees));
    assert!(nees.len() == 100 && MEAN_NEES_BOUNDS.contains(&mean(&nees)), "{messages}");
    messages
}

fn one_arc(duration_s: u32, step_s: u32) -> String {
    edited(
        TELESCOPE,
        &[
            ("180000", "3600"),
            ("= 1200", &format!("= {duration_s}")),
            ("step_s = 120", &format!("step_s = {step_s}")),
        ],
    )
}

#[test]
fn ranges_with_angles_give_an_honest_orbit_by_either_method() {
    let folder = copies(RADAR, 100);
    assert!(
        assert_honest(&folder, "--method herrick-gibbs").contains("by the Herrick-Gibbs method")
    );
    assert!(assert_honest(&folder, "--method lambert").contains("by Lambert's method"));
}

#[test]
fn angles_alone_give_an_honest_orbit_by_either_method() {
    let folder = copies(&one_arc(3600, 240), 100);
    assert!(assert_honest(&folder, "--method gauss").contains("by Gauss's method"));
    assert!(assert_honest(&folder, "--method gooding").contains("by Gooding's method"));
}

#[test]
fn single_observations_a_night_apart_are_enough() {
    let nightly = [
        ("180000", "600000"),
        ("step_s = 120, passes = { every_s = 80000, duration_s = 1200 }", "step_s = 88000"),
    ];
    let folder = copies(&edited(TELESCOPE, &nightly), 3);
    folder.run_clean("initiate o.arrow -c s.toml -o prior.arrow");
    assert!(last_nees(&folder, "prior.arrow").iter().all(|&nees| nees < NEES_LIMIT));
}

#[test]
fn outliers_in_the_first_arc_do_not_spoil_it() {
    let folder = copies(&one_arc(3600, 240), 100);
    add_outliers(&folder, &["ra_deg", "dec_deg"], &[0.0, 0.02]);
    assert_honest(&folder, "");
}

#[test]
fn an_arc_too_short_to_decide_gives_every_orbit_that_it_allows() {
    let folder = copies(&one_arc(60, 15), 1);
    assert!(
        folder
            .run("initiate o.arrow -c s.toml -o prior.arrow --margin 1")
            .contains("by the admissible region")
    );
    folder.run_clean(
        "initiate o.arrow -c s.toml -o cloud.arrow -n 20000 \
        --max-a-km 60000 --max-e 0.5 --margin 1",
    );
    let shapes = folder.states("cloud.arrow").into_iter().map(|state| {
        let [position, velocity] =
            [0, 3].map(|first| nalgebra::Vector3::from_row_slice(&state[first..first + 3]));
        let axis_km = 1.0 / (2.0 / position.norm() - velocity.norm_squared() / 398_600.441_5);
        (
            axis_km,
            (1.0 - position.cross(&velocity).norm_squared() / (398_600.441_5 * axis_km)).sqrt(),
        )
    });
    let shapes = Vec::from_iter(shapes);
    let share = |test: fn(&(f64, f64)) -> bool| {
        shapes.iter().filter(|shape| test(shape)).count() as f64 / 20_000.0
    };
    assert!(share(|&(axis_km, e)| axis_km < 66_000.0 && e < 0.56) > 0.97);
    assert!(
        share(|shape| shape.0 < 35_000.0) > 0.05
            && share(|shape| shape.0 > 50_000.0) > 0.05
            && share(|shape| shape.1 < 0.1) > 0.005
    );
    assert!(last_nees(&folder, "prior.arrow")[0] < NEES_LIMIT);
    folder.refuse(
        "initiate o.arrow -c s.toml -o x.arrow --max-a-km 7000 --max-e 0.01",
        &["no Earth orbit", "--max-a-km"],
    );
}

#[test]
fn short_arcs_of_a_transfer_orbit_are_linked() {
    let changes = [
        (
            "a_km = 42164, e = 0.001, i_deg = 5, mean_anomaly_deg = 140",
            "a_km = 24400, e = 0.729, i_deg = 7, raan_deg = -40, mean_anomaly_deg = 170",
        ),
        ("180000", "14400"),
        (
            "step_s = 120, passes = { every_s = 80000, duration_s = 1200 }",
            "step_s = 30, passes = { every_s = 3600, duration_s = 90 }",
        ),
    ];
    let folder = copies(&edited(TELESCOPE, &changes), 4);
    assert!(folder.run("initiate o.arrow -c s.toml -o prior.arrow").contains("1 Gaussian from"));
    assert!(last_nees(&folder, "prior.arrow").iter().all(|&nees| nees < NEES_LIMIT));
}

#[test]
fn observations_behind_a_first_orbit_count_once() {
    let spread_km = |folder: &Folder, name| {
        folder.covariances(name).pop().unwrap().view((0, 0), (3, 3)).trace().sqrt()
    };
    // A sharp first orbit is widened, and the answer is that from a prior that says nothing.
    let folder = copies(
        &edited(
            &one_arc(3600, 120),
            &[("= 100, velocity_km_s = 0.01", "= 1000, velocity_km_s = 0.1")],
        ),
        1,
    );
    estimate(&folder, "--filter batch");
    let alone_km = spread_km(&folder, "e.arrow");
    folder.run_clean("initiate o.arrow -c s.toml -o first.parquet");
    folder.run_clean("propagate first.parquet --to +1s -o prior.arrow");
    for (filter, most) in [("ukf", 1.1), ("batch", 1.01)] {
        assert!(estimate(&folder, &format!("--filter {filter}")) < NEES_LIMIT);
        // Counting twice would give 0.71. From so wide a prior, the UKF is the more cautious.
        assert!((0.99..most).contains(&(spread_km(&folder, "e.arrow") / alone_km)), "{filter}");
    }
    // One too wide for that is kept as it is, until there is news.
    let folder = copies(&one_arc(600, 60), 1);
    folder.run_clean("initiate o.arrow -c s.toml -o prior.arrow");
    folder.run("propagate prior.arrow --to +0s -n 50000 -o cloud.arrow");
    let before_km = deviation(&folder.numbers("cloud.arrow", "x_km"));
    for filter in ["ukf", "batch", "mixture", "particle"] {
        let messages = folder.run(&format!(
            "estimate o.arrow -c s.toml --prior prior.arrow -o e.arrow --filter {filter}"
        ));
        assert!(
            messages.contains("already holds 11 observations")
                && folder.table("e.arrow").rows() == 11,
            "{messages}"
        );
        assert!(
            (folder.covariances("e.arrow")[10][(0, 0)].sqrt() / before_km - 1.0).abs() < 0.05,
            "{filter}"
        );
    }
    folder.edit("s.toml", "duration_s = 600", "duration_s = 3600");
    folder.run_clean("observe t.arrow -c s.toml -o o.arrow");
    assert!(
        estimate(&folder, "--filter mixture --smooth") < NEES_LIMIT
            && spread_km(&folder, "e.arrow") < 0.1 * before_km
    );
}

#[test]
fn a_few_seconds_of_radar_with_coarse_angles_are_not_overconfident() {
    let coarse = [
        ("angle_arcsec = 60, range_km = 0.05", "angle_arcsec = 720, range_km = 0.005"),
        (", \"range_rate\"", ""),
    ];
    let burst =
        "schedule = { step_s = 1, windows = [[2025-03-01T00:06:00Z, 2025-03-01T00:06:05Z]] }";
    let folder = copies(&(edited(RADAR, &coarse) + burst), 100);
    folder.run("initiate o.arrow -c s.toml -o prior.arrow --margin 1");
    let nees = last_nees(&folder, "prior.arrow");
    println!("mean NEES {:.2}", mean(&nees));
    assert!(nees.len() == 100 && (4.0..8.0).contains(&mean(&nees)));
}

#[test]
fn the_states_behind_a_wide_first_orbit_are_as_good_as_it_is() {
    let nights = [
        ("180000", "90000"),
        ("step_s = 120", "step_s = 30"),
        ("80000, duration_s = 1200", "86400, duration_s = 120"),
    ];
    let folder = copies(&edited(TELESCOPE, &nights), 1);
    folder.run("initiate o.arrow -c s.toml -o prior.arrow");
    folder.run("estimate o.arrow -c s.toml --prior prior.arrow -o e.arrow");
    let track = nees(&folder, "e.arrow").remove(0);
    assert!(track.len() == 10 && track.iter().all(|&nees| nees < NEES_LIMIT), "{track:?}");
}

#[test]
fn passes_too_far_apart_to_link_are_named() {
    let windows = "schedule = { step_s = 2, windows = [[2025-03-01T00:06:00Z, \
        2025-03-01T00:06:04Z], [2025-03-20T00:00:00Z, 2025-03-20T12:00:00Z]] }";
    let changes = [("14400", "1700000"), ("\"az_el\", \"range\", \"range_rate\"", "\"ra_dec\"")];
    let folder = copies(&(edited(RADAR, &changes) + windows), 1);
    let lines = as_lines(&folder, &["ra_deg", "dec_deg"], |_| ());
    ingest_lines(&folder, &["ra_deg", "dec_deg"], &lines[..5]);
    assert!(
        folder
            .run("initiate o.arrow -c s.toml -o prior.arrow")
            .contains("too far off to be linked")
    );
    assert!(last_nees(&folder, "prior.arrow")[0] < NEES_LIMIT);
}

#[test]
fn observations_between_those_of_a_first_orbit_are_used_or_named() {
    let (folder, columns) = (copies(&one_arc(120, 1), 1), ["ra_deg", "dec_deg"]);
    let lines = as_lines(&folder, &columns, |_| ());
    for (step, words) in [(60, "too few to matter"), (2, "skipped 60 new observations")] {
        ingest_lines(&folder, &columns, &Vec::from_iter(lines.iter().step_by(step).cloned()));
        folder.run("initiate o.arrow -c s.toml -o prior.arrow --max-e 0.1");
        ingest_lines(&folder, &columns, &lines);
        let messages = folder
            .run("estimate o.arrow -c s.toml --prior prior.arrow -o e.arrow --filter mixture");
        assert!(messages.contains(words), "{messages}");
    }
}

#[test]
fn data_that_cannot_give_an_orbit_are_refused() {
    let folder = copies(&edited(RADAR, &[("\"az_el\", ", "")]), 1);
    folder.refuse(
        "initiate o.arrow -c s.toml -o x.arrow",
        &["too few angles or positions", "need a prior"],
    );
    let folder = copies(&one_arc(3600, 240), 1);
    folder.refuse(
        "initiate o.arrow -c s.toml -o x.arrow --method lambert",
        &["Lambert's method needs two positions", "--method"],
    );
}

fn pipeline(name: &str) -> Folder {
    let folder = Folder::new();
    let output = folder
        .command("run --out .")
        .arg(project(&format!("pipelines/estimate/{name}.toml")))
        .output()
        .unwrap();
    println!("{}", String::from_utf8_lossy(&output.stderr));
    assert!(output.status.success());
    folder
}

#[test]
fn the_mms_pipelines_predict_within_their_uncertainty_and_agree() {
    let folder = pipeline("mms-a");
    for filter in ["ekf", "particle"] {
        let errors_km =
            folder.metric(&format!("{filter}-prediction-score.parquet"), "position_error_km");
        println!(
            "{filter}: largest predicted error {:.2} km",
            errors_km.iter().copied().fold(0.0, f64::max)
        );
        assert!(errors_km.len() > 48 && errors_km.iter().all(|&error_km| error_km < 5.0));
    }
    assert!(folder.metric("particle-prediction-score.parquet", "nees").pop().unwrap() < NEES_LIMIT);
    assert_eq!(
        std::collections::BTreeSet::from_iter(folder.texts("observations.parquet", "sensor")).len(),
        4
    );
    let folder = pipeline("mms-b");
    assert!(folder.metric("mixture.diagnostics.parquet", "components").pop().unwrap() > 1.0);
    // The particles' jitter blurs the thin directions, so only the axes are held to agree.
    for axis in AXES {
        let ks = folder.labelled("agreement.parquet", "quantity", axis, "value")[0];
        println!("{axis}: K-S {ks:.3}");
        assert!(ks < 0.1);
    }
}

#[test]
fn the_short_arc_pipeline_stores_a_pdf_that_holds_the_truth() {
    let folder = pipeline("short-arc");
    assert!(
        folder.table("first-orbit.parquet").rows() > 10
            && folder.metric("cloud-score.parquet", "nees")[0] < NEES_LIMIT
    );
    assert_eq!(folder.table("archive.parquet").rows(), 1);
}
