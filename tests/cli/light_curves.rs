//! Magnitudes as `observe` makes them, and as `estimate` uses them.

use std::f64::consts::PI;

use crate::{
    bodies::BOX_OBJ,
    folder::{Folder, deviation, mean},
    papers::{simulated, with_paper},
};

const BALL: &str = "
epoch = 2025-03-20T00:00:00Z
duration_s = 3600
step_s = 10
forces.earth = 'uniform'
[[object]]
name = 'ball'
elements = { a_km = 42164, mean_anomaly_deg = 140 }
shape = { kind = 'sphere', radius_m = 1 }
material = { diffuse = 0.3, bands.B.diffuse = 0.15 }
[[sensor]]
name = 'scope'
site = { lat_deg = 0, lon_deg = -37.6 }
sigma = { angle_arcsec = 1, mag = 0 }
";

/// Observes `s.toml` with these flags, and returns what that printed.
fn observe(folder: &Folder, flags: &str) -> String {
    folder.run_clean(&format!("truth -c s.toml -o t.parquet {flags}"));
    folder.run(&format!("observe t.parquet -c s.toml -o o.parquet {flags}"))
}

#[test]
fn a_matt_ball_has_its_magnitude_in_each_band() {
    let folder = Folder::with_scenario(&format!(
        "{BALL}bands = ['V', 'B', 'clear']\nsun_mag.clear = -27\nbias.mag = 0.1"
    ));
    observe(&folder, "");
    let first = |band| folder.labelled("o.parquet", "band", band, "mag")[0];
    // It is overhead, 35,786 km away. The Sun is 0.9959 AU away at a right ascension of 359.3°.
    let phase = 39.3f64.to_radians();
    let scattering_m2 = 0.3 * 2.0 / (3.0 * PI) * (phase.sin() + (PI - phase) * phase.cos());
    let expected = -26.76 - 2.5 * (scattering_m2 / (35_786e3 * 0.9959f64).powi(2)).log10();
    assert!((first("V") - 0.1 - expected).abs() < 0.003, "{} {expected}", first("V"));
    assert!((first("B") - first("V") - 0.63 - 2.5 * 2f64.log10()).abs() < 1e-9);
    assert!((first("clear") - first("V") + 0.24).abs() < 1e-9);
    assert_eq!(
        (folder.numbers("o.parquet", "ra_deg").len(), folder.table("o.parquet").rows()),
        (361, 3 * 361)
    );
    folder.refuse(
        "observe t.parquet -c s.toml -o x.parquet --set sensor.scope.bands.2=J",
        &["`J`", "sun_mag"],
    );
}

#[test]
fn the_noise_follows_the_brightness_and_the_stated_floor() {
    let folder = Folder::with_scenario(BALL);
    observe(&folder, "");
    let exact = folder.numbers("o.parquet", "mag");
    let ccd = "aperture_m=0.1,exposure_s=2,wavelength_nm=600,quantum_efficiency=0.8,\
               sky_mag_per_pixel=17,dark_current_e_s=5,read_noise_e=12,pixels=25";
    observe(
        &folder,
        &format!("--set sensor.scope.ccd={{{ccd}}} --set sensor.scope.sigma.mag=0.02"),
    );
    let (noisy, sigmas) =
        (folder.numbers("o.parquet", "mag"), folder.numbers("o.parquet", "sigma_mag"));
    let electrons = |mag: f64| {
        3_071.935_76 * 0.01 * 0.2 * (600.0 / 551.0) * (0.8 / 0.56) * 10f64.powf(0.4 * (20.0 - mag))
    };
    for (mag, sigma) in exact.iter().zip(&sigmas) {
        let noise = (electrons(*mag) + 25.0 * (electrons(17.0) + 10.0 + 144.0)).sqrt();
        assert!(
            (sigma / (2.5 * (1.0 + noise / electrons(*mag)).log10()).hypot(0.02) - 1.0).abs()
                < 1e-6
        );
    }
    let scaled =
        Vec::from_iter((0..exact.len()).map(|row| (noisy[row] - exact[row]) / sigmas[row]));
    assert!(mean(&scaled).abs() < 0.2 && (deviation(&scaled) - 1.0).abs() < 0.15);
}

#[test]
fn looks_are_lost_to_the_limit_and_to_the_shadow() {
    let folder = Folder::with_scenario(BALL);
    observe(&folder, "");
    let limit = folder.numbers("o.parquet", "mag")[100] + 1e-9;
    // It brightens on its way to opposition.
    assert!(
        observe(&folder, &format!("--set sensor.scope.limiting_mag={limit}"))
            .contains("100 that were too faint")
    );
    assert_eq!(folder.table("o.parquet").rows(), 261);
    // At the equinox the umbra is 2 × 8.43° across, which takes 404 steps, and the penumbra 13 more
    // a side.
    observe(&folder, "--set duration_s=14400");
    let magnitudes = folder.numbers("o.parquet", "mag");
    assert!((1441 - magnitudes.len()).abs_diff(404) <= 2, "{}", magnitudes.len());
    assert!((16..=26).contains(&magnitudes.iter().filter(|&&mag| mag > magnitudes[0]).count()));
}

#[test]
fn a_mesh_shines_and_tumbles_as_the_cuboid_that_it_is() {
    let folder =
        with_paper("common/lapointe", "duration_s = 1800\nobject.rso.shape.size_m = [1, 1.5, 2]");
    observe(&folder, "");
    let cuboid = folder.numbers("o.parquet", "mag");
    folder.write("box.obj", BOX_OBJ);
    folder.edit(
        "s.toml",
        "shape.size_m = [1, 1.5, 2]",
        "shape = { kind = 'obj', file = 'box.obj', unit_m = 0.5 }",
    );
    observe(&folder, "");
    assert!(
        cuboid.iter().zip(folder.numbers("o.parquet", "mag")).all(|(a, b)| (a - b).abs() < 1e-6)
    );
    observe(&folder, "--set object.rso.material.parts.body={diffuse=0.1,reflected=0.583}");
    let fainter =
        Vec::from_iter(cuboid.iter().zip(folder.numbers("o.parquet", "mag")).map(|(a, b)| b - a));
    assert!(fainter.iter().all(|&step| step > -1e-3) && fainter.iter().any(|&step| step > 0.1));
}

#[test]
fn a_table_with_no_attitude_takes_the_law_of_the_scenario() {
    let folder = with_paper("common/wetterer", "");
    observe(&folder, "");
    folder.write("bare.toml", "epoch = 2012-01-01T06:00:00Z\nduration_s = 28800\nstep_s = 600\nforces.earth = 'uniform'\n\
        [[object]]\nname = 'satellite'\nelements = { a_km = 42164.17, mean_anomaly_deg = 61.846619 }");
    folder.run_clean("truth -c bare.toml -o bare.parquet");
    folder.run_clean("observe bare.parquet -c s.toml -o again.parquet");
    let [first, again] = ["o.parquet", "again.parquet"].map(|name| folder.numbers(name, "mag"));
    assert!(first.len() == 98 && first.iter().zip(again).all(|(a, b)| (a - b).abs() < 1e-6));
}

/// The last NEES of attitude and rates, and the last error in degrees.
fn estimate(folder: &Folder, flags: &str) -> (f64, f64) {
    folder.run(&format!("estimate o.parquet -c s.toml --prior p.parquet -o f.parquet {flags}"));
    folder.run("score f.parquet --against t.parquet -o m.parquet");
    let last = |metric| folder.metric("m.parquet", metric).pop().unwrap();
    (last("attitude_nees"), last("attitude_error_deg"))
}

/// χ² with six degrees of freedom, at 99.9%.
const NEES_LIMIT: f64 = 22.46;

#[test]
fn the_attitude_filter_is_consistent_where_the_plain_one_is_not() {
    let folders = Vec::from_iter((0..12).map(|seed| simulated("common/lapointe", "", seed)));
    let all = |flags| Vec::from_iter(folders.iter().map(|folder| estimate(folder, flags)));
    let (cautious, plain) = (all(""), all("--set filter.magnitude_inflation=0"));
    let overconfident = |fits: &[(f64, f64)]| fits.iter().filter(|fit| fit.0 > NEES_LIMIT).count();
    // The errata has 0.5% and 41%, and errors of 0.015°.
    assert!(overconfident(&cautious) <= 1 && overconfident(&plain) >= 2, "{cautious:?} {plain:?}");
    assert!(cautious.iter().all(|fit| fit.1 < 0.1));
    assert!((3.0..10.0).contains(&mean(&Vec::from_iter(cautious.iter().map(|fit| fit.0)))));
}

#[test]
fn every_estimator_follows_an_attitude_that_is_nearly_known() {
    let keys = "duration_s = 1800\nsensor.mauna-kea.sigma = { mag = 0.02, angle_arcsec = 1 }\n\
                object.rso.sigma = { position_km = 0.1, velocity_km_s = 1e-5, attitude_deg = 0.1, rate_deg_s = 1e-4 }";
    let folder = simulated("common/lapointe", keys, 0);
    for flags in ["ukf --smooth", "ekf", "mixture", "particle -n 3000", "batch"] {
        let (nees, _) = estimate(&folder, &format!("--filter {flags} --residuals r.parquet"));
        assert!(nees < NEES_LIMIT, "{flags}: {nees}");
        assert!(
            deviation(&folder.labelled("r.parquet", "quantity", "mag", "postfit")) < 0.025,
            "{flags}"
        );
    }
}

#[test]
fn a_light_curve_that_no_attitude_explains_gets_a_warning() {
    let folder = simulated("common/lapointe", "duration_s = 1200", 0);
    let said = folder
        .run("estimate o.parquet -c s.toml -o f.parquet --set object.rso.material.diffuse=0.2");
    assert!(said.contains("the attitude is not yet found"), "{said}");
}

#[test]
fn faint_ccd_magnitudes_give_an_unbiased_size() {
    let keys = "sigma = { position_km = 1, velocity_km_s = 1e-4, size_fraction = 0.2 }\nmaterial =";
    let folder = Folder::with_scenario(
        &(BALL.replace("material =", keys) + "ccd = { aperture_m = 0.05, exposure_s = 0.3 }"),
    );
    observe(&folder, "--set step_s=1");
    let sigma_mag = mean(&folder.numbers("o.parquet", "sigma_mag"));
    assert!((0.1..0.3).contains(&sigma_mag), "{sigma_mag}");
    folder.run("estimate o.parquet -c s.toml -o f.parquet");
    let error = folder.numbers("f.parquet", "ln_size_x_m")[3600] - 2f64.ln();
    assert!(error.abs() < 4.0 * sigma_mag / 2.17 / 60.0, "{error}");
    observe(&folder, "--set sensor.scope.ccd.exposure_s=0.05");
    assert!(!folder.table("o.parquet").columns().contains(&"mag"));
}

#[test]
fn attitude_noise_covers_a_torque_that_the_model_lacks() {
    let keys = "object.rso.sigma = { attitude_deg = 0.2, rate_deg_s = 1e-4 \
        }\nsensor.mauna-kea.sigma.mag = 0.02";
    let folder = simulated("common/lapointe", keys, 0);
    let wrong = "--set object.rso.inertia_kg_m2=[110,443,505]";
    assert!(estimate(&folder, wrong).0 > NEES_LIMIT);
    // The inertia is 5% off, which gives 7e-6°/s² for some 2,000 s at a time.
    let noisy = format!("{wrong} --set filter.attitude_noise_deg2_s3=1e-7");
    assert!(estimate(&folder, &noisy).0 < NEES_LIMIT);
    folder.refuse(
        &format!("estimate o.parquet -c s.toml -o x.parquet --filter batch {noisy}"),
        &["attitude_noise"],
    );
}

#[test]
fn a_size_and_a_zero_point_are_estimated_and_magnitudes_without_a_body_are_skipped() {
    let folder = Folder::with_scenario(&BALL.replace("mag = 0 ", "mag = 0.05 "));
    observe(&folder, "--set object.ball.shape.radius_m=1.2");
    folder.edit(
        "s.toml",
        "material =",
        "sigma = { position_km = 1, velocity_km_s = 1e-4 }\nmaterial =",
    );
    folder
        .run("estimate o.parquet -c s.toml -o f.parquet --set object.ball.sigma.size_fraction=0.2");
    assert!((folder.numbers("f.parquet", "ln_size_x_m")[360] - 2.4f64.ln()).abs() < 0.005);
    let held = "--set object.ball.sigma.size_fraction=0.2 --set filter.consider=['size']";
    folder.run(&format!("estimate o.parquet -c s.toml -o f.parquet {held}"));
    assert!((folder.numbers("f.parquet", "ln_size_x_m")[360] - 2f64.ln()).abs() < 1e-9);
    folder.run("estimate o.parquet -c s.toml -o f.parquet --set sensor.scope.bias_sigma.mag=0.5");
    assert!(
        (folder.numbers("f.parquet", "bias:scope:mag")[360] + 5.0 * 1.2f64.log10()).abs() < 0.01
    );
    folder.edit("s.toml", "shape =", "# ");
    folder.edit("s.toml", "material =", "# ");
    assert!(
        folder.run("estimate o.parquet -c s.toml -o f.parquet").contains("skipped 361 magnitudes")
    );
}
