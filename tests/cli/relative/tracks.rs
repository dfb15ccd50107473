//! `track`, and the scores of its tracks.

use std::collections::BTreeSet;

use super::{observed, rewrite, swarm};
use crate::folder::{Folder, mean};

/// Tracks `o.parquet` into `k.parquet` and `n.parquet`, and scores that into `e.parquet`.
fn track(folder: &Folder, flags: &str) {
    folder.run_clean(&format!(
        "track o.parquet -c s.toml {flags} -o k.parquet --cardinality n.parquet"
    ));
    folder.run("score k.parquet --against t.parquet -o e.parquet");
}

fn names(folder: &Folder) -> Vec<String> {
    BTreeSet::from_iter(folder.texts("k.parquet", "object")).into_iter().collect()
}

fn last(folder: &Folder, metric: &str) -> f64 {
    folder.metric("e.parquet", metric).pop().unwrap()
}

fn chances(folder: &Folder, number: &str) -> Vec<f64> {
    folder.labelled("n.parquet", "quantity", number, "value")
}

#[test]
fn in_three_dimensions_tracks_keep_their_ids_however_they_begin() {
    let folder =
        observed("forces.gravity.degree = 2\nsensor.pair.stereo.detection_probability = 0.95");
    for (flags, ids) in [
        ("", ["track-001", "track-002", "track-003"]),
        ("--prior p.parquet", ["a", "b", "c"]),
        ("--births b.parquet", ["a", "b", "c"]),
    ] {
        track(&folder, flags);
        assert_eq!(names(&folder), ids, "{flags}");
        assert!(last(&folder, "ospa_km") < 2e-4 && chances(&folder, "3")[60] > 0.99, "{flags}");
        assert_eq!(mean(&folder.metric("e.parquet", "identity_switches")), 0.0);
    }
    // A miss makes the PHD drop a track for a scan.
    track(&folder, "--filter phd --prior p.parquet");
    assert_eq!(names(&folder), ["a", "b", "c"]);
    assert!((0.03..0.4).contains(&mean(&folder.metric("e.parquet", "missed_objects"))));
}

#[test]
fn two_pairs_follow_objects_on_both_sides_with_a_known_bias_and_clock_offset() {
    let folder = observed(
        "object.c.hill = { position_m = [0, -50, 4], velocity_m_s = [0, 0, 0] }\n\
         [[sensor]]\nname = 'rear'\nsigma.angle_arcsec = 100\nbias.stereo_az1_arcsec = 2000\n\
         time_offset_s = 7\nstereo = { baseline_m = 2, fov_deg = 40, yaw_deg = 180, named = false }",
    );
    track(&folder, "");
    // The bias would put the third 12 m off, and the offset would give it epochs of its own.
    assert_eq!((names(&folder).len(), folder.metric("e.parquet", "ospa_km").len()), (3, 61));
    assert!(last(&folder, "ospa_km") < 5e-4);
}

#[test]
fn a_track_s_uncertainty_is_honest_and_it_is_propagated_and_archived_like_any_pdf() {
    let (folder, mut nees) = (swarm(""), Vec::new());
    for seed in 0..10 {
        folder.run_clean(&format!("truth -c s.toml -o t.parquet --prior p.parquet --seed {seed}"));
        folder.run_clean(&format!("observe t.parquet -c s.toml -o o.parquet --seed {seed}"));
        track(&folder, "--prior p.parquet --posterior last.parquet");
        folder.run_clean("propagate k.parquet --to +0s -o inertial.parquet");
        folder.run_clean("score inertial.parquet --against t.parquet -o e.parquet");
        nees.extend(folder.metric("e.parquet", "nees"));
    }
    // The 99.8% interval of χ² with 180 degrees of freedom, over 30.
    assert!(nees.len() == 30 && (4.2..8.2).contains(&mean(&nees)), "{nees:?}");
    folder.run_clean("propagate last.parquet --to +6h -n 3000 -o cloud.parquet");
    assert!(folder.numbers("cloud.parquet", "x_km").iter().all(|x_km| x_km.abs() > 100.0));
    folder.run_clean("compress last.parquet -o archive.parquet");
    folder
        .run_clean("reconstruct archive.parquet --at 2025-07-01T06:30:00Z -n 3000 -o copy.parquet");
    assert!(!folder.run("score copy.parquet --against cloud.parquet").contains("differ"));
}

#[test]
fn tracks_outlast_an_empty_scan_a_scan_of_clutter_a_gap_and_an_eclipse() {
    let clutter = "2025-07-01T00:10:00Z,pair,-15,12,3,3.04,100,100,100,100";
    for scan in [Some("2025-07-01T00:10:00Z,pair,,,,,,,,"), Some(clutter), None] {
        let folder = observed("");
        rewrite(&folder, "o.parquet", "o.parquet", |row| match row.contains("00:10:00") {
            true => scan.map(str::to_owned),
            false => Some(row.to_owned()),
        });
        for filter in ["phd", "cphd"] {
            folder.run(&format!(
                "track o.parquet -c s.toml --prior p.parquet --filter {filter} -o k.parquet"
            ));
            folder.run("score k.parquet --against t.parquet -o e.parquet");
            assert_eq!(names(&folder), ["a", "b", "c"]);
            let errors = folder.metric("e.parquet", "cardinality_error");
            assert_eq!(errors.len(), if scan.is_some() { 61 } else { 60 });
            assert_eq!(errors[20], if scan.is_some() && filter == "phd" { -3.0 } else { 0.0 });
            assert!(
                errors[22..].iter().all(|&error| error == 0.0) && last(&folder, "ospa_km") < 2e-4
            );
        }
    }
    let folder = observed("duration_s = 6000\nstep_s = 60\nsensor.pair.lighting.sunlit = true");
    track(&folder, "--prior p.parquet --filter phd");
    assert!(mean(&folder.metric("e.parquet", "missed_objects")) < 0.1);
}

#[test]
fn births_are_honest_with_sparse_scans_sharp_cameras_and_far_objects() {
    let far = "object.a.hill.position_m = [0, 1500, 5]\nsensor.pair.stereo.max_range_m = 3000";
    for keys in ["step_s = 300\nduration_s = 2400", "sensor.pair.sigma.angle_arcsec = 0.1", far] {
        let (folder, mut nees) = (observed(keys), Vec::new());
        for seed in 0..6 {
            folder.run_clean(&format!("observe t.parquet -c s.toml -o o.parquet --seed {seed}"));
            track(&folder, "--posterior last.parquet");
            let tracks = BTreeSet::from_iter(folder.texts("last.parquet", "object"));
            assert_eq!(tracks.len(), 3, "{keys}");
            for name in tracks {
                let against = |object: &str| {
                    rewrite(
                        &folder,
                        &format!("last.parquet --object {name}"),
                        "one.parquet",
                        |row| Some(row.replacen(&name, object, 1)),
                    );
                    folder.run("score one.parquet --against t.parquet -o e.parquet");
                    folder.metric("e.parquet", "nees")[0]
                };
                nees.push(["a", "b", "c"].map(against).into_iter().fold(f64::MAX, f64::min));
            }
        }
        // The 99.9% limit of χ² with 108 degrees of freedom, over 18.
        assert!(mean(&nees) < 8.9, "{keys}: {nees:?}");
    }
}

#[test]
fn clutter_alone_gives_no_track_and_the_worst_score() {
    let folder = observed("sensor.pair.stereo.yaw_deg = 180\nsensor.pair.stereo.false_alarms = 20");
    for filter in ["phd", "cphd"] {
        folder.run_warning(
            &format!("track o.parquet -c s.toml --filter {filter} -o k.parquet"),
            &["no object was found"],
        );
        folder.run_clean("score k.parquet --against t.parquet -o e.parquet");
        assert_eq!(folder.metric("e.parquet", "ospa_km"), [0.01; 61]);
        assert_eq!(folder.metric("e.parquet", "gospa_km"), [0.015; 61]);
    }
    folder.run_warning(
        "observe t.parquet -c s.toml --set sensor.pair.stereo.false_alarms=0 -o o.parquet",
        &["every scan is empty"],
    );
    folder.run(
        "track o.parquet -c s.toml --prior k.parquet -o again.parquet --posterior last.parquet",
    );
    folder.run_clean("score last.parquet --against t.parquet -o e.parquet");
    assert_eq!(folder.metric("e.parquet", "missed_objects"), [3.0]);
}

#[test]
fn each_setting_of_the_births_and_the_count_has_its_effect() {
    let folder = observed("duration_s = 600");
    let first_scan = |setting: &str| {
        folder.run(&format!("track o.parquet -c s.toml --set track.{setting} -o k.parquet"));
        folder.run("score k.parquet --against t.parquet -o e.parquet");
        folder.metric("e.parquet", "missed_objects").iter().position(|&missed| missed == 0.0)
    };
    assert_eq!(first_scan("confirm_above=0.5"), Some(2));
    assert!(first_scan("confirm_above=0.9999999999").unwrap() > 2);
    assert_eq!(first_scan("births_per_scan=0"), None);
    assert!(first_scan("birth_speed_m_s=1e-5").is_none_or(|scan| scan > 2));

    // In the dark, the count is what the settings make it.
    let blind = "--set sensor.pair.stereo.detection_probability=0";
    track(&folder, &format!("{blind} --prior p.parquet --set track.survival_probability=0.9"));
    assert!((chances(&folder, "3")[2] - 0.9f64.powi(6)).abs() < 1e-12);
    track(&folder, &format!("{blind} --prior p.parquet --set track.initial_count=[2,5]"));
    assert!((chances(&folder, "2")[0] - 0.25).abs() < 1e-12);
    track(&folder, &format!("{blind} --births b.parquet --set track.birth_count=poisson"));
    assert!((chances(&folder, "3")[2] - 4.5 * (-3f64).exp()).abs() < 1e-12);

    let noise = "--set filter.process_noise_km2_s3=1e-12 --set filter.max_components=1";
    folder.run_clean(&format!(
        "track o.parquet -c s.toml {blind} {noise} --prior p.parquet -o k.arrow"
    ));
    let variance = folder.covariances("k.arrow")[1][(5, 5)];
    assert!((variance / 31e-12 - 1.0).abs() < 0.01, "{variance}");
}

#[test]
fn a_hundred_objects_among_a_hundred_false_alarms_are_counted_whatever_the_threads() {
    let object = |index: usize| {
        let [x, z] = [index % 10, index / 10].map(|place| 3.0 * place as f64 - 13.5);
        let y = 70 + 37 * index % 31;
        format!(
            "[[object]]\nname = 'p{index}'\nhill.position_m = [{x}, {y}, \
                {z}]\nsigma = {{ position_km = 5e-4, velocity_km_s = 1e-6 }}\n"
        )
    };
    let keys = "duration_s = 300\nsensor.pair.stereo.false_alarms = \
        100\nsensor.pair.stereo.detection_probability = 0.95";
    let folder = observed(&format!("{keys}\n{}", String::from_iter((0..97).map(object))));
    // One scan gives a range to 2.5 m.
    for flags in ["--prior p.parquet", ""] {
        track(&folder, flags);
        assert!(
            last(&folder, "cardinality_error").abs() <= 1.0 && last(&folder, "ospa_km") < 1.25e-3,
            "{flags}"
        );
        let total: f64 = folder.metric("n.parquet", "cardinality").iter().sum();
        assert!((total - 11.0).abs() < 1e-6);
    }
    folder.run_clean("track o.parquet -c s.toml --threads 1 -o alone.parquet");
    assert!(folder.bytes("alone.parquet") == folder.bytes("k.parquet"));
}

#[test]
fn any_states_are_scored_as_sets_when_a_cutoff_is_given() {
    let folder = Folder::new();
    let write = |name: &str, rows: &[(&str, u8, f64)]| {
        let rows = rows.iter().map(|(object, minute, x_km)| {
            format!("{object},2025-01-01T00:0{minute}Z,{x_km},0,0,0,7.5,0\n")
        });
        folder.write(
            "rows.csv",
            format!(
                "object,epoch,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s\n{}",
                String::from_iter(rows)
            ),
        );
        folder.run_clean(&format!("ingest rows.csv -o {name}"));
    };
    write("t.parquet", &[("a", 0, 7000.0), ("a", 1, 7000.0), ("b", 0, 7002.0), ("b", 1, 7002.0)]);
    // The nearest pair is not part of the best assignment.
    write("k.parquet", &[("1", 0, 7001.25), ("2", 0, 7004.0), ("3", 0, 7100.0)]);
    folder.refuse("score k.parquet --against t.parquet", &["--cutoff-km"]);
    folder.run_warning(
        "score k.parquet --against t.parquet --cutoff-km 5 --order 2 -o e.parquet",
        &["no track at 1 epoch"],
    );
    let squares = 1.25f64.powi(2) + 4.0;
    for (metric, expected) in [
        ("ospa_km", [((squares + 25.0) / 3.0).sqrt(), 5.0]),
        ("gospa_km", [(squares + 12.5).sqrt(), 5.0]),
        ("cardinality_error", [1.0, -2.0]),
        ("false_tracks", [1.0, 0.0]),
        ("missed_objects", [0.0, 2.0]),
    ] {
        let found = folder.metric("e.parquet", metric);
        assert!(
            (0..2).all(|epoch| (found[epoch] - expected[epoch]).abs() < 1e-9),
            "{metric} {found:?}"
        );
    }
}

#[test]
fn what_track_cannot_use_is_refused_or_named() {
    let folder = observed("");
    let line = "track o.parquet -c s.toml -o k.parquet";
    folder.refuse(&format!("{line} --set track.initial_count=[0,5]"), &["--prior"]);
    folder.refuse(&format!("{line} --births o.parquet"), &["o.parquet", "`object`"]);
    folder.refuse(&format!("{line} --births t.parquet"), &["kind is states"]);
    folder.refuse(&format!("{line} --prior b.parquet"), &["kind is observations"]);
    folder.refuse("track t.parquet -c s.toml -o k.parquet", &["kind is states"]);
    folder.refuse(
        "initiate o.parquet -c s.toml -o k.parquet",
        &["several detections", "use `track`"],
    );
    folder.run_clean(
        "observe t.parquet -c s.toml --set sensor.pair.stereo.named=true -o named.parquet",
    );
    folder.run_warning("initiate named.parquet -c s.toml -o first.parquet", &["as false alarms"]);
    assert!(!folder.texts("first.parquet", "object").contains(&"unnamed".into()));
    folder.refuse("estimate o.parquet -c s.toml -o k.parquet", &["use `track`"]);
    folder.run_warning(
        &format!("{line} --set sensor.pair.bias_sigma.angle_arcsec=5"),
        &["estimates no bias"],
    );
    for (rows, words) in [
        ("1,2,0,0,\n2025-07-01T00:01Z,pair,1,2,,,", "only some detections"),
        (",,,,5", "no stereo azimuths"),
    ] {
        let header =
            "epoch,sensor,stereo_az1_deg,stereo_az2_deg,stereo_el1_deg,stereo_el2_deg,range_km";
        folder.write("o.csv", format!("{header}\n2025-07-01T00:00Z,pair,{rows}\n"));
        folder.run_clean("ingest o.csv -o o.parquet");
        folder.refuse(line, &["o.parquet", "sensor `pair` at 2025", words]);
    }
}
