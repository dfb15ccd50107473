//! `observe`.

use crate::folder::{Folder, deviation, floats, mean, reference};

/// A geostationary object over the site, through the night of an equinox.
const EQUINOX: &str = r#"
epoch = 2025-03-20T12:00:00Z
duration_s = 86400
step_s = 60
[[object]]
name = "sat"
frame = "ITRF"
position_km = [42164.17, 0, 0]
velocity_km_s = [0, 0, 0]
[[sensor]]
name = "scope"
site = { lat_deg = 0, lon_deg = 0 }
sigma = { angle_arcsec = 2 }
"#;

#[test]
fn measurements_match_an_independent_model() {
    let reference = reference();
    let pass = &reference["radar_pass"];
    let (start, site) = (floats(&pass["start"]), floats(&pass["site"]));
    let folder = Folder::with_scenario(&format!(
        "epoch = {}\nduration_s = 900\n[forces]\ngravity = {{ degree = 2, order = 0 }}\n\
         [[object]]\nname = 'sat'\nposition_km = {:?}\nvelocity_km_s = {:?}\n\
         [[sensor]]\nname = 'radar'\nsite = {{ lat_deg = {}, lon_deg = {}, alt_km = {} }}\n\
         measures = ['ra_dec', 'az_el', 'range', 'range_rate']\n\
         sigma = {{ angle_arcsec = 0, range_km = 0, range_rate_km_s = 0 }}\n\
         schedule = {{ step_s = 300, windows = [[2025-03-01T00:01:40Z, 2025-03-01T00:14:00Z]] }}",
        reference["epoch"],
        &start[..3],
        &start[3..],
        site[0],
        site[1],
        site[2],
    ));
    folder.run_clean("truth -c s.toml -o t.parquet");
    folder.run_clean("observe t.parquet -c s.toml -o o.parquet");
    let angles = ["ra_deg", "dec_deg", "az_deg", "el_deg"].map(|column| (column, 0.002 / 3600.0));
    for (column, tolerance) in
        angles.into_iter().chain([("range_km", 2e-6), ("range_rate_km_s", 1e-7)])
    {
        let found = folder.numbers("o.parquet", column);
        assert_eq!(found.len(), 3);
        for (index, value) in found.iter().enumerate() {
            let error = value - pass["looks"][index][column].as_f64().unwrap();
            assert!(error.abs() < tolerance, "{column} is off by {error}");
        }
    }
}

#[test]
fn noise_has_its_sigma_on_the_sky() {
    let folder = Folder::with_scenario(
        &EQUINOX.replace("lat_deg = 0", "lat_deg = 25").replace("step_s = 60", "step_s = 10"),
    );
    folder.edit(
        "s.toml",
        "sigma = { angle_arcsec = 2",
        "measures = ['az_el', 'range']\nsigma = { range_km = 0.5, angle_arcsec = 2",
    );
    folder.run_clean("truth -c s.toml -o t.parquet");
    folder.run_clean("observe t.parquet -c s.toml -o noisy.parquet");
    folder.edit("s.toml", "range_km = 0.5, angle_arcsec = 2", "range_km = 0, angle_arcsec = 0");
    folder.run_clean("observe t.parquet -c s.toml -o exact.parquet");
    let cos_elevation = mean(&folder.numbers("exact.parquet", "el_deg")).to_radians().cos();
    for (column, sigma) in
        [("az_deg", 2.0 / 3600.0 / cos_elevation), ("el_deg", 2.0 / 3600.0), ("range_km", 0.5)]
    {
        let pairs = folder
            .numbers("noisy.parquet", column)
            .into_iter()
            .zip(folder.numbers("exact.parquet", column));
        let errors: Vec<_> = pairs.map(|(noisy, exact)| (noisy - exact) / sigma).collect();
        assert!(mean(&errors).abs() < 0.04 && (deviation(&errors) - 1.0).abs() < 0.03, "{column}");
    }
}

#[test]
fn masks_lighting_and_schedules_keep_the_looks_that_geometry_allows() {
    let folder = Folder::with_scenario(EQUINOX);
    folder.run_clean("truth -c s.toml -o t.parquet");
    for (keys, looks) in [
        ("", 1441..=1441),
        // The umbra at an equinox lasts 67.4 minutes.
        ("lighting = { sunlit = true }", 1373..=1374),
        // On the equator the Sun is below −12° for 156° of its daily turn.
        ("lighting = { max_sun_elevation_deg = -12 }", 623..=625),
        ("schedule = { step_s = 25, passes = { every_s = 7000, duration_s = 100 } }", 65..=65),
        ("schedule = { windows = [[2025-03-21T11:50:00Z, 2025-04-01T00:00:00Z]] }", 11..=11),
    ] {
        folder.write("s.toml", format!("{EQUINOX}{keys}"));
        folder.run_clean("observe t.parquet -c s.toml -o o.parquet");
        let rows = folder.table("o.parquet").rows();
        assert!(looks.contains(&rows), "{keys}: {rows}");
    }
    // From 60° north the object stands 21.9° high.
    folder.write(
        "s.toml",
        EQUINOX.replace("lat_deg = 0", "lat_deg = 60") + "min_elevation_deg = 21.8",
    );
    folder.run_clean("observe t.parquet -c s.toml -o o.parquet");
    folder.edit("s.toml", "21.8", "22.1");
    folder.refuse(
        "observe t.parquet -c s.toml -o none.parquet",
        &["lost 1441 below the elevation mask"],
    );
}
