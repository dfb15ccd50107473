//! Simulated tracking, once or many times over.

use std::ops::Range;

use crate::folder::{Folder, mean, project};

/// Two or three passes of a low orbit over one radar.
pub const RADAR: &str = r#"
epoch = 2025-03-01T00:00:00Z
duration_s = 14400
step_s = 60
[forces]
gravity = { degree = 2, order = 0 }
[[object]]
name = "sat"
elements = { a_km = 7200, e = 0.01, i_deg = 50, raan_deg = 20, mean_anomaly_deg = 20 }
sigma = { position_km = 1, velocity_km_s = 0.001 }
[[sensor]]
name = "radar"
site = { lat_deg = 32.9, lon_deg = -105.5, alt_km = 2.2 }
measures = ["az_el", "range", "range_rate"]
sigma = { angle_arcsec = 60, range_km = 0.05, range_rate_km_s = 0.001 }
min_elevation_deg = 5
"#;

/// Three short optical arcs a day apart, from a prior 1,000 times as wide as the noise.
pub const TELESCOPE: &str = r#"
epoch = 2025-03-01T06:00:00Z
duration_s = 180000
step_s = 3600
[forces]
gravity = { degree = 2, order = 0 }
[[object]]
name = "sat"
elements = { a_km = 42164, e = 0.001, i_deg = 5, mean_anomaly_deg = 140 }
sigma = { position_km = 100, velocity_km_s = 0.01 }
[[sensor]]
name = "scope"
site = { lat_deg = 32.9, lon_deg = -105.5, alt_km = 2.2 }
sigma = { angle_arcsec = 0.5 }
aberration = "uncorrected"
time_offset_s = 0.3
schedule = { step_s = 120, passes = { every_s = 80000, duration_s = 1200 } }
"#;

pub const ESTIMATORS: [&str; 5] = [
    "--filter ukf",
    "--filter ekf",
    "--filter mixture",
    "--filter batch",
    "--filter particle -n 4000",
];

/// The mean of 100 values of χ² with six degrees of freedom is inside these 99.9% of the time.
pub const MEAN_NEES_BOUNDS: Range<f64> = 4.925..7.206;
/// One such value is under this 99.9% of the time.
pub const NEES_LIMIT: f64 = 22.46;

/// Scenario A of the shipped pipelines, up to its last pass.
pub fn mms() -> String {
    let [shared, own] = ["mms", "mms-a"].map(|name| {
        std::fs::read_to_string(project(&format!("pipelines/estimate/{name}.scenario.toml")))
            .unwrap()
    });
    // The shared file ends with the first sensor, and the other goes on with that one's schedule.
    let whole = format!("duration_s = 54000\n{shared}{}", &own[own.find("schedule").unwrap()..]);
    edited(&whole, &[("\"MMS\"", "\"sat\"")])
}

/// Each text to replace must be there.
pub fn edited(scenario: &str, changes: &[(&str, &str)]) -> String {
    changes.iter().fold(scenario.to_owned(), |text, (old, new)| {
        assert!(text.contains(old), "no {old}");
        text.replace(old, new)
    })
}

/// Writes `t.arrow`, `prior.arrow` and `o.arrow`.
pub fn simulate(folder: &Folder, seed: u64) {
    folder.run_clean(&format!("truth -c s.toml -o t.arrow --prior prior.arrow --seed {seed}"));
    folder.run_clean(&format!("observe t.arrow -c s.toml -o o.arrow --seed {seed}"));
}

/// Simulates copies of the object `sat`. Draws are keyed by name, so each is as another seed.
pub fn copies(scenario: &str, count: usize) -> Folder {
    let (start, end) = (scenario.find("[[object]]").unwrap(), scenario.find("[[sensor]]").unwrap());
    let copy = |index| scenario[start..end].replace("\"sat\"", &format!("\"sat-{index:03}\""));
    let objects = String::from_iter((0..count).map(copy));
    let folder = Folder::with_scenario(&[&scenario[..start], &objects, &scenario[end..]].concat());
    simulate(&folder, 0);
    folder
}

/// Each object's NEES at each of its epochs.
pub fn nees(folder: &Folder, states: &str) -> Vec<Vec<f64>> {
    folder.run_clean(&format!("score {states} --against t.arrow -o score.arrow"));
    let [objects, metrics] = ["object", "metric"].map(|column| folder.texts("score.arrow", column));
    let rows = objects.iter().zip(metrics).zip(folder.numbers("score.arrow", "value"));
    let rows = Vec::from_iter(rows.filter(|((_, metric), _)| metric == "nees"));
    rows.chunk_by(|a, b| a.0.0 == b.0.0).map(|run| run.iter().map(|row| row.1).collect()).collect()
}

pub fn last_nees(folder: &Folder, states: &str) -> Vec<f64> {
    nees(folder, states).iter().map(|track| track[track.len() - 1]).collect()
}

/// Writes `e.arrow`, and returns the mean NEES at the last epoch. No object may fail.
pub fn estimate(folder: &Folder, flags: &str) -> f64 {
    let messages =
        folder.run(&format!("estimate o.arrow -c s.toml --prior prior.arrow -o e.arrow {flags}"));
    assert!(!messages.contains("failed"), "{messages}");
    mean(&last_nees(folder, "e.arrow"))
}

#[track_caller]
pub fn assert_consistent(folder: &Folder, flags: &str) {
    let nees = estimate(folder, flags);
    println!("{flags}: mean NEES {nees:.2}");
    assert!(MEAN_NEES_BOUNDS.contains(&nees), "{flags}: {nees}");
}

/// The observations as CSV lines with these columns, after `change` has seen each row's numbers.
pub fn as_lines(
    folder: &Folder,
    columns: &[&str],
    mut change: impl FnMut(&mut [f64]),
) -> Vec<String> {
    let keys = ["object", "epoch", "sensor"].map(|column| folder.texts("o.arrow", column));
    let numbers = Vec::from_iter(columns.iter().map(|column| folder.numbers("o.arrow", column)));
    let line = |row: usize| {
        let mut values = Vec::from_iter(numbers.iter().map(|column| column[row]));
        change(&mut values);
        let cells =
            keys.iter().map(|column| column[row].clone()).chain(values.iter().map(f64::to_string));
        Vec::from_iter(cells).join(",")
    };
    (0..keys[0].len()).map(line).collect()
}

/// Replaces the observations. Returns what `ingest` says.
pub fn ingest_lines(folder: &Folder, columns: &[&str], lines: &[String]) -> String {
    folder.write(
        "o.csv",
        format!("object,epoch,sensor,{}\n{}\n", columns.join(","), lines.join("\n")),
    );
    folder.run("ingest o.csv -o o.arrow")
}
