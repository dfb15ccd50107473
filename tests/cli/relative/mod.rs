//! Relative motion, stereo pairs and the tracking of many objects.

mod cameras;
mod frames;
mod lambert;
mod linkage;
mod thesis;
mod tracks;

use crate::folder::Folder;

/// Three objects that stay in view for half an hour, among false alarms.
pub const SWARM: &str = "
epoch = 2025-07-01T00:00:00Z
duration_s = 1800
step_s = 30
forces = {}
hill.orbit.elements = { a_km = 7000, i_deg = 50 }
[[object]]
name = 'a'
hill = { position_m = [0, 60, 5], velocity_m_s = [0.002, 0, 0] }
sigma = { position_km = 0.001, velocity_km_s = 1e-6 }
[[object]]
name = 'b'
hill = { position_m = [-4, 45, -3], velocity_m_s = [0, 0.009, 0.004] }
sigma = { position_km = 0.001, velocity_km_s = 1e-6 }
[[object]]
name = 'c'
hill = { position_m = [6, 80, 0], velocity_m_s = [0, -0.012, -0.01] }
sigma = { position_km = 0.001, velocity_km_s = 1e-6 }
[[sensor]]
name = 'pair'
sigma.angle_arcsec = 100
stereo = { baseline_m = 2, fov_deg = 40, max_range_m = 300, false_alarms = 3, named = false }
";

/// For detections that are all of named objects.
const NAMED: &str = "sensor.pair.stereo.named = true\nsensor.pair.stereo.false_alarms = 0";

/// With `s.toml`, which is these dotted keys over the swarm's.
fn swarm(keys: &str) -> Folder {
    let folder = Folder::with_scenario(&format!("include = ['swarm.toml']\n{keys}"));
    folder.write("swarm.toml", SWARM);
    folder
}

/// The same, with the truth `t`, the prior `p`, the detections `o` and the births `b`.
fn observed(keys: &str) -> Folder {
    let folder = swarm(keys);
    folder.run_clean("truth -c s.toml -o t.parquet --prior p.parquet");
    folder.run_clean("observe t.parquet -c s.toml -o o.parquet --births b.parquet");
    folder
}

/// Writes the rows of a table, changed as CSV, under another name.
fn rewrite(folder: &Folder, from: &str, to: &str, change: impl Fn(&str) -> Option<String>) {
    let text = folder.csv(from);
    let (header, rows) = text.split_once('\n').unwrap();
    let rows = Vec::from_iter(rows.lines().filter_map(change));
    folder.write("changed.csv", format!("{header}\n{}\n", rows.join("\n")));
    folder.run(&format!("ingest changed.csv -o {to}"));
}
