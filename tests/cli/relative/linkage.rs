//! `initiate` and `estimate` on stereo angles.

use super::{NAMED, observed, rewrite};
use crate::folder::{Folder, mean};

fn final_nees(folder: &Folder, result: &str) -> Vec<f64> {
    folder.run(&format!("score {result} --against t.parquet -o e.parquet"));
    folder.metric("e.parquet", "nees")
}

#[test]
fn a_first_orbit_holds_the_truth_and_every_estimator_narrows_it_on_an_eccentric_oblate_orbit() {
    let folder = observed(&format!(
        "{NAMED}\nforces.gravity.degree = 4\nhill.orbit.elements = {{ a_km = 12000, e = 0.3, mean_anomaly_deg = 90 }}\n\
         sensor.pair.stereo.fov_deg = 90"
    ));
    folder.run_clean("initiate o.parquet -c s.toml -o first.parquet");
    assert!(final_nees(&folder, "first.parquet").iter().all(|&nees| nees < 12.0));
    let sigma_km = |name| mean(&folder.metric(name, "ric_sigma_km"));
    let first_km = sigma_km("e.parquet");
    for filter in ["mixture", "mixture --smooth", "ukf", "batch"] {
        let printed = folder.run(&format!(
            "estimate o.parquet -c s.toml --prior first.parquet --filter \
            {filter} -o f.parquet --posterior last.parquet"
        ));
        assert!(
            printed.contains("already holds 2 observations") && !printed.contains("warning"),
            "{printed}"
        );
        assert!(final_nees(&folder, "last.parquet").iter().all(|&nees| nees < 25.0), "{filter}");
        assert!(sigma_km("e.parquet") < 0.3 * first_km, "{filter}");
    }
}

#[test]
fn the_number_of_components_follows_the_range_sigma_and_the_margin() {
    // At 60 m, three sigmas of 100″ on a baseline of 2 m leave 5.27 m of range.
    let still = "object.a.hill = { position_m = [0, 60, 0], velocity_m_s = [0, 0, 0] }";
    let folder = observed(&format!("{NAMED}\n{still}\nsensor.pair.sigma.angle_arcsec = 0"));
    for (margin, sigma_m, pieces) in [(1, 2.0, 1), (1, 0.82, 5), (2, 1.66, 5), (1, 0.37, 10)] {
        folder.run_clean(&format!(
            "initiate o.parquet -c s.toml --object a --margin {margin} --set filter.range_sigma_m={sigma_m} \
             --set sensor.pair.sigma.angle_arcsec=100 -o first.parquet"
        ));
        assert_eq!(folder.table("first.parquet").rows(), pieces * pieces, "{margin} {sigma_m}");
    }
}

#[test]
fn a_half_period_linkage_takes_another_detection_or_says_why_it_cannot() {
    // Half of the period is 2914.3 s.
    let folder = observed(&format!("{NAMED}\nduration_s = 2914\nstep_s = 94"));
    folder.run_warning(
        "initiate o.parquet -c s.toml --link-s 2914 -o first.parquet",
        &["passed over", "half the period"],
    );
    assert!(final_nees(&folder, "first.parquet").iter().all(|&nees| nees < 12.0));
    let ends =
        |row: &str| (row.contains("00:00:00") || row.contains("00:48:34")).then(|| row.to_owned());
    rewrite(&folder, "o.parquet", "ends.parquet", ends);
    folder.refuse(
        "initiate ends.parquet -c s.toml -o x.parquet",
        &["ends.parquet", "half the period", "--link-s"],
    );
    // In the plane, that time is not singular.
    folder.run_clean(
        "observe t.parquet -c s.toml --set sensor.pair.measures=['stereo_az'] -o flat.parquet",
    );
    folder.run_clean("initiate flat.parquet -c s.toml --link-s 2914 -o first.parquet");
    assert!(folder.numbers("first.parquet", "z_km").iter().all(|z_km| z_km.abs() < 1e-9));
}

#[test]
fn parallel_lines_of_sight_need_a_range_limit_and_those_that_part_are_refused() {
    let folder = Folder::with_scenario(&super::SWARM.replace("max_range_m = 300,", ""));
    let write = |az2_deg: f64| {
        let rows = ["00:00", "10:00"]
            .map(|time| format!("a,2025-07-01T00:{time}Z,pair,1,{az2_deg},0,0\n"));
        let header =
            "object,epoch,sensor,stereo_az1_deg,stereo_az2_deg,stereo_el1_deg,stereo_el2_deg";
        folder.write("o.csv", format!("{header}\n{}", rows.concat()));
        folder.run_clean("ingest o.csv -o o.parquet");
    };
    let line = "initiate o.parquet -c s.toml --margin 1 -o first.parquet";
    write(0.5);
    folder.refuse(line, &["00:00:00Z", "do not meet", "`baseline_m`"]);
    write(1.0);
    folder.refuse(line, &["o.parquet", "parallel", "`max_range_m`"]);
    folder.run_clean(&format!("{line} --set sensor.pair.stereo.max_range_m=2000"));
    // From where the baseline subtends three sigmas, to the limit.
    assert!((mean(&folder.numbers("first.parquet", "y_km")) - 0.5 * (1.375 + 2.0)).abs() < 0.002);
    folder.run_warning("track o.parquet -c s.toml -o tracks.parquet", &["no object was found"]);
}
