//! Motion in the Hill frame, and its tables.

use super::swarm;
use crate::folder::{Folder, distance_km};

#[test]
fn each_motion_gives_its_reference_position_in_truth_and_in_propagate() {
    let folder = Folder::with_scenario(
        "epoch = 2025-01-01T00:00:00Z\nduration_s = 3000\nforces = {}\n\
         hill.orbit.elements = { a_km = 6778.137, i_deg = 30, raan_deg = 50 }\n\
         [[object]]\nname = 'a'\nhill = { position_m = [100, 200, -50], velocity_m_s = [0.1, -0.2, 0.05] }",
    );
    folder.run_clean("truth -c s.toml --set duration_s=0 -o start.parquet");
    for (motion, expected_m) in [
        ("cw", [-27.493501, -357.649488, 37.373269]),
        ("cw2", [-27.487806, -357.675508, 37.376664]),
        ("exact", [-27.487808, -357.675506, 37.376664]),
    ] {
        for command in ["truth", "propagate start.parquet --to +3000s"] {
            folder.run_clean(&format!(
                "{command} -c s.toml --set hill.motion={motion} -o end.parquet"
            ));
            assert_eq!(folder.texts("end.parquet", "frame")[0], "Hill");
            let end = folder.states("end.parquet").pop().unwrap();
            assert!(
                distance_km(&end, &expected_m.map(|metres| metres / 1e3)) < 1e-8,
                "{motion} {end:?}"
            );
        }
    }
}

#[test]
fn states_pass_between_the_frames_with_their_covariances() {
    let folder = swarm("hill.orbit.elements = { e = 0.1, a_km = 8000, i_deg = 0 }\nduration_s = 0");
    folder.run_clean("truth -c s.toml --object a -o t.parquet --prior hill.arrow");
    assert!(
        (folder.covariances("hill.arrow")[0].diagonal().map(f64::sqrt)[4] - 1e-6).abs() < 1e-15
    );
    // At perigee on the x axis, the axes are GCRF's and turn at the speed over the radius.
    let speed_km_s = (398_600.441_5f64 * 1.1 / 7200.0).sqrt();
    folder.run_clean("propagate t.parquet --to +0s -o inertial.parquet");
    let expected = [7200.0, 0.06, 0.005, 2e-6 - 0.06 * speed_km_s / 7200.0, speed_km_s, 0.0];
    let inertial = folder.states("inertial.parquet")[0];
    assert!(inertial.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-11), "{inertial:?}");

    folder.write("hill.csv", folder.csv("hill.arrow").replace("Hill", ""));
    folder.refuse("ingest hill.csv -o gcrf.parquet", &["hill.csv", "line 2", "has an origin"]);
    folder.write("hill.csv", folder.csv("hill.arrow"));
    folder.run_clean("ingest hill.csv -o gcrf.parquet");
    assert!(!folder.table("gcrf.parquet").columns().contains(&"frame"));
    folder.run_clean("propagate gcrf.parquet --to +0s -c s.toml -o back.arrow");
    let [before, after] = ["hill.arrow", "back.arrow"].map(|name| folder.states(name)[0]);
    assert!(distance_km(&before, &after) < 1e-11 && distance_km(&before[3..], &after[3..]) < 1e-14);
    assert!(
        (&folder.covariances("back.arrow")[0] - &folder.covariances("hill.arrow")[0]).amax()
            < 1e-15
    );
}

#[test]
fn tracks_at_other_epochs_than_the_truth_s_are_scored_at_their_own() {
    let folder = swarm("");
    folder.run_clean("truth -c s.toml --set step_s=7 -o t.parquet");
    folder.run_clean("truth -c s.toml -o k.parquet");
    folder.run_clean("score k.parquet --against t.parquet --cutoff-km 0.01 -o e.parquet");
    let ospa_km = folder.metric("e.parquet", "ospa_km");
    assert!(ospa_km.len() == 61 && ospa_km.iter().all(|&ospa_km| ospa_km < 1e-8));
}

#[test]
fn a_scenario_that_cannot_be_relative_says_why() {
    for (keys, words) in [
        ("hill.motion = 'cw'\nhill.orbit.elements.e = 0.01", "e = 0.0100"),
        ("hill.motion = 'cw2'\nforces.gravity.degree = 2", "2x2 gravity"),
        ("hill.motion = 'cw'\nobject.a.elements.a_km = 9000", "too far from the origin"),
        (
            "hill.motion = 'cw'\nobject.a.maneuvers = [{ after_s = 5, dv_vnb_m_s = [1, 0, 0] }]",
            "no burn",
        ),
        ("object.a.epoch = 2025-07-02T00:00:00Z", "at that frame's epoch"),
        ("object.a.frame = 'TEME'", "`hill` gives the state"),
        ("sensor.pair.site = { lat_deg = 0, lon_deg = 0 }", "remove its `site`"),
        ("sensor.pair.measures = ['range']", "its own angles alone"),
        ("sensor.pair.pass_bias_sigma.time_offset_s = 1", "share its time"),
        ("sensor.pair.stereo.baseline_m = 0", "with either sign"),
        ("track.initial_count = [5, 2]", "the least number"),
    ] {
        swarm(keys).refuse("truth -c s.toml -o t.parquet", &[".toml", words]);
    }
    let folder = Folder::with_scenario(&super::SWARM.replace("hill.orbit", "#"));
    folder.refuse("truth -c s.toml -o t.parquet", &["`a`", "add a [hill] section"]);
}
