//! Awkward data must give the right orbit, or a message that names the cause.

use rand::{RngExt, SeedableRng, rngs::ChaCha8Rng};

use crate::{
    folder::Folder,
    trials::{
        ESTIMATORS, NEES_LIMIT, RADAR, TELESCOPE, as_lines, assert_consistent, copies, edited,
        estimate, ingest_lines, last_nees, simulate,
    },
};

const RADAR_COLUMNS: [&str; 4] = ["az_deg", "el_deg", "range_km", "range_rate_km_s"];

/// Each of these columns is wrong in 5% of the rows, by one to three times its size.
pub fn add_outliers(folder: &Folder, columns: &[&str], sizes: &[f64]) {
    let mut generator = ChaCha8Rng::seed_from_u64(0);
    let lines = as_lines(folder, columns, |values| {
        for (value, size) in values.iter_mut().zip(sizes) {
            *value -=
                f64::from(generator.random_bool(0.05)) * size * generator.random_range(1.0..3.0);
        }
    });
    ingest_lines(folder, columns, &lines);
}

#[test]
fn gross_outliers_are_left_out_even_where_the_gate_is_blind() {
    let folder = copies(
        &edited(RADAR, &[("= 1, velocity_km_s = 0.001", "= 10, velocity_km_s = 0.01")]),
        100,
    );
    add_outliers(&folder, &RADAR_COLUMNS, &[1.0, 0.0, 5.0, 0.0]);
    for flags in ["--filter ukf", "--filter mixture", "--filter batch"] {
        assert_consistent(&folder, flags);
    }
    let folder = copies(&edited(TELESCOPE, &[("80000", "20000")]), 100);
    add_outliers(&folder, &["ra_deg", "dec_deg"], &[0.0, 0.02]);
    for flags in ["--filter ukf", "--filter mixture", "--filter batch"] {
        assert_consistent(&folder, flags);
    }
}

#[test]
fn an_outlier_in_the_very_first_row_misleads_no_estimator() {
    let folder = copies(RADAR, 1);
    let mut error_km = 1.5;
    let lines =
        as_lines(&folder, &RADAR_COLUMNS, |values| values[2] += std::mem::take(&mut error_km));
    ingest_lines(&folder, &RADAR_COLUMNS, &lines);
    for flags in ESTIMATORS {
        assert!(estimate(&folder, &format!("{flags} --residuals r.arrow")) < NEES_LIMIT, "{flags}");
        let rejected =
            folder.texts("r.arrow", "used").iter().map(|used| used == "false").collect::<Vec<_>>();
        assert!(rejected[2] && rejected.iter().filter(|&&one| one).count() == 1, "{flags}");
    }
}

#[test]
fn unsorted_and_repeated_rows_change_nothing() {
    let folder = copies(RADAR, 2);
    let mut lines = as_lines(&folder, &RADAR_COLUMNS, |_| ());
    ingest_lines(&folder, &RADAR_COLUMNS, &lines);
    estimate(&folder, "");
    let clean = (folder.states("e.arrow"), folder.covariances("e.arrow"));
    lines.extend_from_within(3..23);
    lines.reverse();
    ingest_lines(&folder, &RADAR_COLUMNS, &lines);
    let messages = folder.run("estimate o.arrow -c s.toml --prior prior.arrow -o e.arrow");
    assert!(messages.contains("found 20 observations equal to another; each is used once"));
    assert!((folder.states("e.arrow"), folder.covariances("e.arrow")) == clean);
}

fn assert_every_way_finds_it(folder: &Folder) {
    for flags in ESTIMATORS {
        let messages = folder
            .run(&format!("estimate o.arrow -c s.toml --prior prior.arrow -o e.arrow {flags}"));
        assert!(
            messages.contains("and rejected 0") && last_nees(folder, "e.arrow")[0] < NEES_LIMIT,
            "{flags}: {messages}"
        );
    }
    folder.run_clean("initiate o.arrow -c s.toml -o first.arrow");
    assert!(last_nees(folder, "first.arrow")[0] < NEES_LIMIT);
}

#[test]
fn right_ascension_may_cross_zero() {
    let changes = [
        ("T06:", "T20:"),
        ("= 140", "= 355"),
        ("180000", "3600"),
        ("= 1200", "= 3600"),
        ("= 100, velocity_km_s = 0.01", "= 1, velocity_km_s = 1e-4"),
    ];
    let folder = copies(&edited(TELESCOPE, &changes), 1);
    let angles_deg = folder.numbers("o.arrow", "ra_deg");
    assert!(angles_deg[0] > 350.0 && angles_deg[angles_deg.len() - 1] < 20.0, "{angles_deg:?}");
    assert_every_way_finds_it(&folder);
}

#[test]
fn a_pass_may_go_through_the_zenith() {
    // A polar orbit is over the pole a quarter of a period from its node.
    let quarter_s = std::f64::consts::FRAC_PI_2 * (7200f64.powi(3) / 398_600.441_5).sqrt();
    let scenario = edited(
        RADAR,
        &[
            ("gravity = { degree = 2, order = 0 }", "earth = 'uniform'"),
            ("e = 0.01, i_deg = 50, raan_deg = 20, mean_anomaly_deg = 20", "i_deg = 90"),
            ("lat_deg = 32.9", "lat_deg = 90"),
            ("14400", "3000"),
            ("step_s = 60", &format!("step_s = {}", quarter_s / 50.0)),
            ("= 1, velocity_km_s = 0.001", "= 0.3, velocity_km_s = 3e-4"),
        ],
    );
    let folder = copies(&scenario, 1);
    assert!(folder.numbers("o.arrow", "el_deg").iter().any(|&elevation_deg| elevation_deg > 89.9));
    assert_every_way_finds_it(&folder);
}

#[test]
fn a_gap_of_thirty_days_is_crossed_or_named() {
    let month = [
        ("180000", "2600000"),
        ("every_s = 80000, duration_s = 1200", "every_s = 2592000, duration_s = 3600"),
    ];
    let folder = copies(
        &edited(
            &edited(TELESCOPE, &month),
            &[("= 100, velocity_km_s = 0.01", "= 10, velocity_km_s = 0.001")],
        ),
        100,
    );
    for flags in ["--filter ukf", "--filter batch"] {
        assert_consistent(&folder, flags);
    }
    // Ten minutes say too little of the period to count thirty revolutions.
    let folder = copies(
        &edited(&edited(TELESCOPE, &month), &[("= 3600 }", "= 600 }"), ("= 100,", "= 300,")]),
        1,
    );
    for filter in ["ukf", "batch"] {
        let (_, messages) = folder.output(&format!(
            "estimate o.arrow -c s.toml --prior prior.arrow -o e.arrow --filter {filter}"
        ));
        assert!(
            messages.contains("in a gap between observations")
                && messages.contains("wrong revolution"),
            "{messages}"
        );
    }
}

#[test]
fn an_object_that_fails_is_reported_and_the_others_are_kept() {
    let folder = copies(RADAR, 3);
    estimate(&folder, "");
    let all = folder.states("e.arrow");
    folder
        .run_clean("propagate prior.arrow --to +0s --object sat-000 --object sat-002 -o two.arrow");
    let messages = folder.run("estimate o.arrow -c s.toml --prior two.arrow -o e.arrow");
    assert!(
        messages.contains("warning: object `sat-001` failed, and is left out: there is no prior"),
        "{messages}"
    );
    assert!(
        messages.contains("of 2 objects; 1 more failed")
            && messages.contains("radar: used 68, rejected 0; residual rms az")
    );
    assert_eq!(folder.table("e.arrow").rows(), all.len() / 3 * 2);
    folder.refuse(
        "estimate o.arrow -c s.toml --prior two.arrow --object sat-001 -o x.arrow",
        &["no prior", "sat-001"],
    );
}

#[test]
fn an_unknown_burn_is_not_passed_off_as_a_good_fit() {
    let burn = "maneuvers = [{ after_s = 9000, dv_vnb_m_s = [3, 0, 0] }]\n";
    let folder = Folder::with_scenario(&RADAR.replace("[[sensor]]", &format!("{burn}[[sensor]]")));
    simulate(&folder, 0);
    folder.edit("s.toml", burn, "");
    for flags in ESTIMATORS {
        let messages = folder.run(&format!("estimate o.arrow -c s.toml -o e.arrow {flags}"));
        assert!(
            messages.contains("do not trust") || messages.contains("inconsistent"),
            "{flags}: {messages}"
        );
    }
}

#[test]
fn too_few_particles_are_reported_with_their_effective_size() {
    let folder = copies(&format!("{RADAR}[filter]\nresample_below = 0.75"), 1);
    let messages = folder.run(
        "estimate o.arrow -c s.toml -o e.arrow --filter particle -n 150 --diagnostics d.arrow",
    );
    assert!(messages.contains("may have collapsed; use -n"), "{messages}");
    assert!(
        folder
            .metric("d.arrow", "effective_size")
            .iter()
            .all(|size| (112.5..=150.001).contains(size))
    );
}

#[test]
fn the_thread_count_changes_no_estimate() {
    let folder = copies(TELESCOPE, 2);
    for command in ["estimate --filter mixture --smooth", "estimate --filter batch", "initiate"] {
        let [one, three] = [1, 3].map(|threads| {
            folder.run(&format!("{command} o.arrow -c s.toml -o e.arrow --threads {threads}"));
            folder.bytes("e.arrow")
        });
        assert!(one == three, "{command}");
    }
}
