//! Wild but well-formed priors, sites and observations of one object, beside a good one.

use std::{
    process::Stdio,
    thread::sleep,
    time::{Duration, Instant},
};

use proptest::{prelude::*, test_runner::RngSeed};

use crate::folder::Folder;

const GOOD: &str = "epoch = 2025-01-01T00:00:00Z\nduration_s = 2400\nstep_s = 300\nforces.earth = 'uniform'\n\
    filter.max_components = 12\n\
    [[bank]]\nname = 'ratio'\ngrid.area_to_mass_m2_kg = [0.01, 1]\n\
    [[sensor]]\nname = 'home'\nsite = { lat_deg = 0, lon_deg = -100, alt_km = 0 }\n\
    sigma = { angle_arcsec = 1, range_km = 0.01 }\n\
    [[object]]\nname = 'good'\nelements.a_km = 26000\nsigma = { position_km = 1, velocity_km_s = 1e-4 }\n";

const STAGES: [&str; 10] = [
    "initiate",
    "estimate --filter ukf --smooth",
    "estimate --filter ekf",
    "estimate --filter schmidt",
    "estimate --filter mixture",
    "estimate --filter particle -n 200",
    "estimate --filter batch",
    "select",
    "select --method alm",
    "select --method me --refine",
];

/// Evenly spread in its logarithm, between these powers of ten.
fn magnitude(powers: std::ops::Range<f64>) -> impl Strategy<Value = f64> {
    powers.prop_map(|power| 10f64.powf(power))
}

/// The sections of the object `wild` and of the sensor `away`.
fn sections() -> impl Strategy<Value = String> {
    let orbit = (magnitude(3.82..6.5), 0.0..0.99f64, 0.0..180.0f64, 0.0..360.0f64);
    let sigmas =
        (magnitude(-9.0..7.0), magnitude(-12.0..2.4), magnitude(-6.0..5.0), magnitude(-8.0..4.0));
    let site = (-90.0..90.0f64, -180.0..180.0f64, 0.0..8.0f64);
    (orbit, sigmas, site).prop_map(|(orbit, sigmas, site)| {
        let ((a_km, e, i_deg, anomaly_deg), (lat_deg, lon_deg, alt_km)) = (orbit, site);
        let (position_km, velocity_km_s, angle_arcsec, range_km) = sigmas;
        format!(
            "[[object]]\nname = 'wild'\n\
             elements = {{ a_km = {a_km:e}, e = {e:e}, i_deg = {i_deg:e}, mean_anomaly_deg = {anomaly_deg:e} }}\n\
             sigma = {{ position_km = {position_km:e}, velocity_km_s = {velocity_km_s:e} }}\n\
             [[sensor]]\nname = 'away'\nsite = {{ lat_deg = {lat_deg:e}, lon_deg = {lon_deg:e}, alt_km = {alt_km:e} }}\n\
             sigma = {{ angle_arcsec = {angle_arcsec:e}, range_km = {range_km:e} }}\n"
        )
    })
}

/// Passes that drift across the sky at any rate, with or without ranges, and any time apart.
fn observations() -> impl Strategy<Value = String> {
    let direction = (0.0..360.0, -89.0..89.0, magnitude(-6.0..0.5));
    let pass = (
        magnitude(-1.0..5.3),
        1..6usize,
        magnitude(-2.0..3.0),
        direction,
        prop::option::of(magnitude(1.0..6.0)),
    );
    prop::collection::vec(pass, 1..4).prop_map(|passes| {
        let (mut text, mut time_s) =
            ("mjd,object,sensor,ra_deg,dec_deg,range_km\n".to_owned(), 0.0);
        for (gap_s, looks, step_s, (ra_deg, dec_deg, rate_deg_s), range_km) in passes {
            let (ra_deg, dec_deg): (f64, f64) = (ra_deg, dec_deg);
            time_s += gap_s;
            for look in 0..looks {
                time_s += step_s;
                let (mjd, ra_deg) = (
                    60676.0 + time_s / 86400.0,
                    (ra_deg + rate_deg_s * step_s * look as f64) % 360.0,
                );
                let range_km =
                    range_km.map(|range_km| format!("{range_km:.6}")).unwrap_or_default();
                text += &format!("{mjd:.10},wild,away,{ra_deg:.8},{dec_deg:.8},{range_km}\n");
            }
        }
        text
    })
}

/// Runs a command, which must succeed, not hang, and catch no panic.
fn survive(folder: &Folder, line: &str) {
    const HUNG: Duration = Duration::from_secs(300);
    let log = std::fs::File::create(folder.path("log")).unwrap();
    let (mut command, began) =
        (folder.command(line).stderr(Stdio::from(log)).spawn().unwrap(), Instant::now());
    while command.try_wait().unwrap().is_none() && began.elapsed() < HUNG {
        sleep(Duration::from_millis(2));
    }
    let status = command.kill().and_then(|()| command.wait()).unwrap();
    let messages = folder.text("log");
    assert!(
        status.success() && !messages.contains("internal fault"),
        "{line}: {status}\n{messages}"
    );
}

/// The cells of the good object, without the columns that only another object fills.
fn good_cells(folder: &Folder, table: &str) -> Vec<(String, Vec<Option<u64>>)> {
    let (table, objects) = (folder.table(table), folder.texts(table, "object"));
    let column = |name: &str| {
        let cells = table
            .numbers(name)
            .ok()?
            .into_iter()
            .zip(&objects)
            .filter(|(_, object)| *object == "good");
        let bits = Vec::from_iter(cells.map(|(value, _)| value.map(f64::to_bits)));
        let is_filler = name == "weight" && bits.iter().all(|own| *own == bits[0]);
        (bits.iter().any(Option::is_some) && !is_filler).then(|| (name.to_owned(), bits))
    };
    table.columns().into_iter().filter_map(column).collect()
}

fn cases() -> u32 {
    std::env::var("ORBITPIPE_WILD_CASES").map_or(8, |cases| cases.parse().unwrap())
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: cases(),
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_wild_object_changes_nothing_for_a_good_one(sections in sections(), rows in observations()) {
        let folder = Folder::with_scenario(&format!("{GOOD}{sections}"));
        folder.write("wild.csv", rows);
        folder.shell(
            "orbitpipe truth -c s.toml --object good | orbitpipe observe - -c s.toml --sensor home -o good.parquet
             orbitpipe ingest good.parquet wild.csv -o both.parquet",
        );
        let compare = |line: &str, outputs: &str| {
            survive(&folder, &format!("{line} {}", outputs.replace('#', "both")));
            survive(&folder, &format!("{line} {} --object good", outputs.replace('#', "alone")));
            for output in outputs.split(' ').filter(|word| word.contains('#')) {
                let [both, alone] = ["both", "alone"].map(|side| output.replace('#', side));
                let cells = good_cells(&folder, &both);
                assert!(!cells.is_empty() && cells == good_cells(&folder, &alone), "{line}: {output}");
                // This reads it as the next stage would.
                survive(&folder, &format!("inspect {both} -o inspected.txt"));
            }
        };
        for stage in STAGES {
            let second = match stage.split(' ').next() {
                Some("estimate") => "--posterior #-last.arrow",
                Some("select") => "--states #-last.arrow",
                _ => "",
            };
            compare(&format!("{stage} both.parquet -c s.toml"), &format!("-o #.arrow {second}"));
        }
        survive(&folder, "truth -c s.toml --set duration_s=0 -o t.arrow");
        survive(&folder, "propagate t.arrow -c s.toml --to +3h -n 300 -o clouds.arrow");
        compare("compress clouds.arrow", "-o #-archive.arrow");
    }
}
