//! `observe` with a stereo pair.

use std::collections::BTreeSet;

use super::{NAMED, observed, swarm};
use crate::folder::{deviation, mean};

#[test]
fn angles_are_those_of_the_geometry_with_the_stated_noise_and_bias() {
    let keys = "sensor.pair.bias.stereo_el2_arcsec = \
        500\nsensor.pair.stereo.centre_m = [1, 0, 2]\nstep_s = 2";
    let folder = observed(&format!("{NAMED}\n{keys}"));
    let truth = folder.states("t.parquet");
    for (column, camera_m, bias) in
        [("az1", 2.0, 0.0), ("az2", 0.0, 0.0), ("el1", 2.0, 0.0), ("el2", 0.0, 500.0)]
    {
        let seen = folder.numbers("o.parquet", &format!("stereo_{column}_deg"));
        assert_eq!(seen.len(), truth.len());
        let errors = Vec::from_iter(truth.iter().zip(seen).map(|(state, seen_deg)| {
            let [x, y, z] = [1e3 * state[0] - camera_m, 1e3 * state[1], 1e3 * state[2] - 2.0];
            let angle = if column.starts_with("az") { x.atan2(y) } else { z.atan2(x.hypot(y)) };
            3600.0 * (seen_deg - angle.to_degrees())
        }));
        assert!(
            (mean(&errors) - bias).abs() < 8.0 && (deviation(&errors) - 100.0).abs() < 6.0,
            "{column}"
        );
    }
}

#[test]
fn looks_are_lost_to_the_field_the_range_the_shadow_the_sun_and_chance() {
    // At the solstice, with the Sun in the orbit's plane, for one revolution of an object at rest.
    let still = "duration_s = 5828\nstep_s = 2\nhill.orbit.elements.i_deg = 23.44\n\
                 object.a.hill = { position_m = [0, 60, 0], velocity_m_s = [0, 0, 0] }";
    let shadow = (6378.137f64 / 7000.0).asin() / std::f64::consts::PI;
    for (key, share, words) in [
        ("stereo.fov_deg = 2", 1.0, "lost none"),
        ("stereo.fov_deg = 1.9", 0.0, "out of view"),
        ("stereo.max_range_m = 59", 0.0, "out of view"),
        ("stereo.yaw_deg = 180", 0.0, "out of view"),
        ("stereo.detection_probability = 0.7", 0.7, "missed detections"),
        ("stereo.sun_exclusion_deg = 45", 0.75, "the Sun in the cameras"),
        ("lighting.sunlit = true", 1.0 - shadow, "eclipse"),
    ] {
        let folder = swarm(&format!("{NAMED}\n{still}\nsensor.pair.{key}"));
        folder.run_clean("truth -c s.toml --object a -o t.parquet");
        let (status, messages) = folder.output("observe t.parquet -c s.toml -o o.parquet");
        assert!(messages.contains(words), "{key}: {messages}");
        let seen = if status == Some(0) { folder.table("o.parquet").rows() } else { 0 };
        assert!((seen as f64 / 2915.0 - share).abs() < 0.03, "{key}: {seen}");
    }
}

#[test]
fn false_alarms_are_poisson_and_uniform_where_the_lines_meet_and_nothing_gives_a_name_away() {
    let folder = observed("step_s = 1\nsensor.pair.stereo.detection_probability = 0");
    assert!(!folder.table("o.parquet").columns().contains(&"object"));
    let [first, second] =
        ["az1", "az2"].map(|name| folder.numbers("o.parquet", &format!("stereo_{name}_deg")));
    let empty = folder.table("o.parquet").rows() - first.len();
    assert!((first.len() as f64 / 1801.0 - 3.0).abs() < 0.16);
    assert!((empty as f64 / 1801.0 - (-3f64).exp()).abs() < 0.02);
    assert!(
        first
            .iter()
            .zip(&second)
            .all(|(first, second)| -20.0 < *first && first < second && *second < 20.0)
    );
    assert!((mean(&second) - 20.0 / 3.0).abs() < 0.5);

    let folder = observed("");
    let text = folder.csv("o.parquet");
    let rows = Vec::from_iter(text.lines().skip(1).map(|row| Vec::from_iter(row.split(','))));
    assert!(rows.is_sorted_by_key(|cells| (cells[0], cells[2].parse::<f64>().unwrap())));
    assert_eq!(BTreeSet::from_iter(rows.iter().map(|cells| cells[0])).len(), 61);
    assert_eq!(folder.texts("b.parquet", "object"), ["a", "a", "b", "b", "c", "c"]);
    folder.refuse("export o.parquet -o o.tdm", &["stereo angles", "CSV"]);
}
