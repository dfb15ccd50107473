//! Can each estimator's uncertainty be believed? Every test is 100 independent trials.

use crate::{
    folder::{Folder, mean},
    trials::{
        ESTIMATORS, MEAN_NEES_BOUNDS, RADAR, TELESCOPE, assert_consistent, copies, edited,
        estimate, last_nees, mms, nees,
    },
};

fn assert_all_consistent(scenario: &str) {
    let folder = copies(scenario, 100);
    ESTIMATORS.iter().for_each(|flags| assert_consistent(&folder, flags));
    let with_bias = scenario.replace(
        "[[sensor]]",
        "[[sensor]]\npass_bias_sigma = { angle_arcsec = 2, range_km = 0.1 }",
    );
    assert_consistent(&copies(&with_bias, 100), "--filter schmidt");
}

/// The others must cope, and the EKF must say that it does not.
fn assert_only_the_ekf_fails(folder: &Folder) {
    ["--filter ukf", "--filter mixture", "--filter batch"]
        .iter()
        .for_each(|flags| assert_consistent(folder, flags));
    let messages =
        folder.run("estimate o.arrow -c s.toml --prior prior.arrow -o e.arrow --filter ekf");
    let mut nees = last_nees(folder, "e.arrow");
    nees.sort_by(f64::total_cmp);
    println!("--filter ekf: mean NEES {:.3e}, median {:.3e}", mean(&nees), nees[nees.len() / 2]);
    assert!(
        mean(&nees) > MEAN_NEES_BOUNDS.end && messages.contains("which the EKF ignores"),
        "{messages}"
    );
}

#[test]
fn every_estimator_is_consistent_in_low_orbit() {
    assert_all_consistent(RADAR);
}

#[test]
fn every_estimator_is_consistent_at_geostationary_height() {
    assert_all_consistent(&edited(
        TELESCOPE,
        &[
            ("= 100, velocity_km_s = 0.01", "= 1, velocity_km_s = 1e-4"),
            ("180000", "43200"),
            ("every_s = 80000, duration_s = 1200", "every_s = 20000, duration_s = 600"),
            ("angle_arcsec = 0.5", "angle_arcsec = 2"),
        ],
    ));
}

#[test]
fn every_estimator_is_consistent_on_mms() {
    assert_all_consistent(&edited(
        &mms(),
        &[("= 10, velocity_km_s = 0.001", "= 0.3, velocity_km_s = 3e-5")],
    ));
}

#[test]
fn gaps_of_a_day_defeat_only_the_ekf() {
    assert_only_the_ekf_fails(&copies(TELESCOPE, 100));
    let narrow = edited(TELESCOPE, &[("= 100, velocity_km_s = 0.01", "= 1, velocity_km_s = 1e-4")]);
    assert_only_the_ekf_fails(&copies(&narrow, 100));
}

#[test]
fn a_wide_prior_on_mms_defeats_only_the_ekf() {
    assert_only_the_ekf_fails(&copies(&mms(), 100));
}

#[test]
fn a_low_orbit_that_is_uncertain_by_its_range_defeats_only_the_ekf() {
    let scenario = edited(
        RADAR,
        &[
            ("14400", "108000"),
            ("= 1, velocity_km_s = 0.001", "= 3, velocity_km_s = 0.003"),
            ("\"az_el\", \"range\", \"range_rate\"", "\"ra_dec\""),
            ("angle_arcsec = 60", "angle_arcsec = 2"),
        ],
    );
    let late = "schedule.windows = [[2025-03-01T20:00:00Z, 2025-03-02T06:00:00Z]]";
    assert_only_the_ekf_fails(&copies(&(scenario + late), 100));
}

#[test]
fn particles_survive_a_tenth_of_an_arcsecond_from_a_prior_of_100_km() {
    let folder = copies(&edited(TELESCOPE, &[("angle_arcsec = 0.5", "angle_arcsec = 0.1")]), 100);
    let messages =
        folder.run("estimate o.arrow -c s.toml --prior prior.arrow -o e.arrow --filter particle");
    let nees = last_nees(&folder, "e.arrow");
    let inside = nees.iter().filter(|&&nees| nees < 16.81).count();
    println!("inside the 99% region in {inside} of 100; mean NEES {:.2}", mean(&nees));
    assert!(inside >= 95 && mean(&nees) > 4.0);
    assert!(messages.contains("of 10000 particles at the end") && !messages.contains("collapsed"));
}

#[test]
fn considering_a_bias_keeps_honest_what_ignoring_it_makes_overconfident() {
    let biased = edited(
        TELESCOPE,
        &[("80000", "20000"), ("= 100, velocity_km_s = 0.01", "= 10, velocity_km_s = 0.001")],
    );
    let bias = "pass_bias_sigma = { angle_arcsec = 1 }\n";
    let folder = copies(&(biased + bias), 100);
    let with_bias = folder.bytes("s.toml");
    assert_consistent(&folder, "--filter schmidt");
    assert_consistent(&folder, "--filter ukf");
    folder.edit("s.toml", bias, &format!("{bias}[filter]\nconsider = ['pass_bias']"));
    assert_consistent(&folder, "--filter batch");
    assert_consistent(&folder, "--filter mixture");
    folder.write("s.toml", with_bias);
    folder.edit("s.toml", bias, "");
    let ignored = estimate(&folder, "--filter ukf");
    println!("ignored: mean NEES {ignored:.0}");
    assert!(ignored > 50.0);
}

#[test]
fn the_smoother_is_consistent_at_the_first_epoch_too() {
    let folder = copies(&format!("{RADAR}pass_bias_sigma = {{ range_km = 0.2 }}"), 100);
    let first_sigma_km = |flags| {
        estimate(&folder, flags);
        let first = mean(&Vec::from_iter(nees(&folder, "e.arrow").iter().map(|track| track[0])));
        assert!(MEAN_NEES_BOUNDS.contains(&first), "{flags}: {first}");
        folder.covariances("e.arrow")[0][(0, 0)].sqrt()
    };
    let [smoothed, batch, _] =
        ["--smooth", "--filter batch", "--filter schmidt --smooth"].map(first_sigma_km);
    assert!((smoothed / batch - 1.0).abs() < 0.01 && smoothed < 0.5 * first_sigma_km(""));
}
