//! Biases, clocks, the air, empirical accelerations and sensors in orbit.

use crate::{
    folder::{Folder, distance_km, mean},
    trials::{
        ESTIMATORS, NEES_LIMIT, RADAR, as_lines, copies, edited, estimate, ingest_lines, last_nees,
        simulate,
    },
};

const MU_KM3_S2: f64 = 398_600.441_5;

/// The last value of a column, in its own sigmas from the truth, and that sigma.
fn miss(folder: &Folder, column: &str, row: usize, truth: f64) -> (f64, f64) {
    let sigma = folder.covariances("e.arrow").pop().unwrap()[(row, row)].sqrt();
    ((folder.numbers("e.arrow", column).pop().unwrap() - truth).abs() / sigma, sigma)
}

#[test]
fn biases_that_were_put_into_the_data_by_hand_are_found() {
    let columns = ["az_deg", "el_deg", "range_km"];
    let folder = copies(&edited(RADAR, &[("14400", "43200")]), 1);
    let lines = as_lines(&folder, &columns, |values| {
        values.iter_mut().zip([0.05, -0.03, 0.4]).for_each(|(value, bias)| *value += bias)
    });
    ingest_lines(&folder, &columns, &lines);
    let messages = folder.run("estimate o.arrow -c s.toml -o e.arrow --filter batch");
    assert!(messages.contains("in el_arcsec; give it a `bias_sigma`"), "{messages}");
    folder.edit("s.toml", "min_el", "bias_sigma = { angle_arcsec = 200, range_km = 0.5 }\nmin_el");
    for filter in ["ukf", "mixture", "batch", "particle -n 20000"] {
        assert!(estimate(&folder, &format!("--filter {filter}")) < NEES_LIMIT, "{filter}");
        for (row, (key, truth)) in
            (6..).zip([("az_arcsec", 180.0), ("el_arcsec", -108.0), ("range_km", 0.4)])
        {
            let (sigmas, sigma) = miss(&folder, &format!("bias:radar:{key}"), row, truth);
            assert!(
                sigmas < 3.5 && sigma < 0.2 * f64::abs(truth),
                "{filter} {key}: {sigmas} {sigma}"
            );
        }
    }
    // A bias that is known is simply taken out.
    let known = "bias = { az_arcsec = 180, el_arcsec = -108, range_km = 0.4 }";
    folder.edit("s.toml", "bias_sigma = { angle_arcsec = 200, range_km = 0.5 }", known);
    folder.run_clean("estimate o.arrow -c s.toml -o e.arrow --residuals r.arrow");
    assert!(
        (mean(&folder.labelled("r.arrow", "quantity", "range_km", "bias")) - 0.4).abs() < 1e-12
    );
}

#[test]
fn a_clock_offset_is_found_beside_a_sensor_whose_clock_is_right() {
    let second = "[[sensor]]\nname = 'gps'\nsigma = { position_km = 0.01 }";
    let folder = copies(&format!("{RADAR}time_offset_s = 0.3\n{second}"), 1);
    folder.edit(
        "s.toml",
        "time_offset_s = 0.3",
        "time_offset_s = 0.1\nbias_sigma = { time_offset_s = 0.5 }",
    );
    for filter in ["ukf", "ekf", "batch"] {
        assert!(estimate(&folder, &format!("--filter {filter}")) < NEES_LIMIT);
        let (sigmas, sigma_s) = miss(&folder, "bias:radar:time_offset_s", 6, 0.3);
        assert!(sigmas < 3.5 && sigma_s < 0.003, "{filter}: {sigmas} {sigma_s}");
    }
}

#[test]
fn a_posterior_hands_its_biases_on_to_the_next_run() {
    let columns = ["az_deg", "el_deg", "range_km"];
    let folder = copies(&format!("{RADAR}bias_sigma = {{ range_km = 0.5 }}"), 1);
    let lines = as_lines(&folder, &columns, |_| ());
    ingest_lines(&folder, &columns, &lines);
    estimate(&folder, "--posterior whole.arrow");
    assert!(
        folder.run("estimate o.arrow -c s.toml --prior e.arrow -o x.arrow").contains("count twice")
    );
    folder.run_clean("propagate e.arrow --to +60s -o later.arrow");
    assert!(
        folder.run("estimate o.arrow -c s.toml --prior later.arrow -o x.arrow").contains("widened")
    );
    ingest_lines(&folder, &columns, &lines[..15]);
    estimate(&folder, "");
    folder.run_clean("propagate e.arrow --to +30s -o first.parquet");
    ingest_lines(&folder, &columns, &lines[15..]);
    folder.run_clean(
        "estimate o.arrow -c s.toml --prior first.parquet -o e.arrow --posterior parts.arrow",
    );
    let [whole, parts] =
        ["whole.arrow", "parts.arrow"].map(|name| folder.covariances(name).remove(0).diagonal());
    assert!(whole.len() == 7 && (whole.component_div(&parts).add_scalar(-1.0)).amax() < 1e-3);
    assert!(distance_km(&folder.states("whole.arrow")[0], &folder.states("parts.arrow")[0]) < 1e-3);
    folder.run_clean("compress parts.arrow -o archive.parquet");
}

#[test]
fn a_bias_column_keeps_its_name_in_a_csv_file() {
    let folder = Folder::new();
    folder.write(
        "s.csv",
        "object,epoch,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s,bias:Radar \
        1:range_km\nsat,2025-03-01T00:00:00Z,7000,0,0,0,7.5,0,0.4",
    );
    folder.run_clean("ingest s.csv -o s.arrow");
    assert_eq!(folder.numbers("s.arrow", "bias:Radar 1:range_km"), [0.4]);
}

#[test]
fn the_troposphere_lengthens_a_range_and_its_rate_follows() {
    let exact = [
        ("range_km = 0.05, range_rate_km_s = 0.001", "range_km = 0, range_rate_km_s = 0"),
        ("= 60, ", "= 0, "),
    ];
    let folder = Folder::with_scenario(
        &(edited(RADAR, &exact)
            + "schedule = { step_s = 1 }\nsignal = 'radio'\ntroposphere = false"),
    );
    let mut runs = Vec::new();
    for _ in 0..2 {
        simulate(&folder, 0);
        runs.push(
            ["range_km", "range_rate_km_s", "el_deg"]
                .map(|column| folder.numbers("o.arrow", column)),
        );
        folder.write(
            "s.toml",
            String::from_utf8(folder.bytes("s.toml")).unwrap().replace("false", "true"),
        );
    }
    let added = |column: usize, row: usize| runs[1][column][row] - runs[0][column][row];
    for row in [5, 50, 200] {
        // At 2.2 km the pressure is 775 hPa, and the zenith delay 1.76 m and 3 cm for the vapour.
        let flat_earth_km = 1.79e-3 / runs[0][2][row].to_radians().sin();
        assert!(
            (0.88..1.0).contains(&(added(0, row) / flat_earth_km)),
            "{}",
            added(0, row) / flat_earth_km
        );
        assert!(
            (added(1, row) / (0.5 * (added(0, row + 1) - added(0, row - 1))) - 1.0).abs() < 1e-3
        );
    }
}

#[test]
fn empirical_accelerations_move_an_orbit_as_theory_says() {
    let (rate, time_s) = ((MU_KM3_S2 / 7000f64.powi(3)).sqrt(), 9000.0);
    let end = |keys: &str, steps: &str| {
        let folder = Folder::with_scenario(&format!(
            "epoch = 2025-03-01T00:00:00Z\n[forces]\n[[object]]\nname = 'sat'\n\
             elements = {{ a_km = 7000, mean_anomaly_deg = {} }}\n{keys}",
            -(rate * time_s).to_degrees()
        ));
        folder.run_clean("truth -c s.toml -o t.arrow");
        folder.run_clean(&format!("propagate t.arrow --to +4000s {steps} -o half.arrow"));
        folder.run_clean("propagate half.arrow --to +5000s -o end.arrow");
        folder.states("end.arrow")[0]
    };
    // Hill's responses to an impulse along each axis, summed over the flight; x ends radial.
    let response = |age_s: f64| {
        let (sin, cos) = (rate * age_s).sin_cos();
        nalgebra::matrix![sin, 2.0 * (1.0 - cos), 0.0; -2.0 * (1.0 - cos), 4.0 * sin - 3.0 * rate * age_s, 0.0; 0.0, 0.0, sin]
            / rate
    };
    let (start, growth) =
        (nalgebra::vector![2e-6, 1e-6, 3e-6], nalgebra::vector![1e-10, -3e-10, 2e-10]);
    for frame in ["RIC", "GCRF"] {
        let kicks = (0..time_s as u32).map(|second| {
            let (now_s, age_s) = (f64::from(second) + 0.5, time_s - f64::from(second) - 0.5);
            let turn = nalgebra::Rotation3::new(
                nalgebra::Vector3::z() * if frame == "RIC" { 0.0 } else { rate * age_s },
            );
            response(age_s) * (turn * (start + growth * now_s)) * 1e-3
        });
        let expected = kicks.fold(nalgebra::vector![7000.0, 0.0, 0.0], |sum, kick| sum + kick);
        let keys = format!(
            "acceleration_frame = '{frame}'\nacceleration_m_s2 = [2e-6, 1e-6, \
                3e-6]\nacceleration_rate_m_s3 = [1e-10, -3e-10, 2e-10]"
        );
        assert!(distance_km(expected.as_slice(), &[7000.0, 0.0, 0.0]) > 0.01);
        for steps in ["", "--step-s 700"] {
            assert!(distance_km(&end(&keys, steps), expected.as_slice()) < 1e-5, "{frame}");
        }
    }
}

#[test]
fn a_leak_is_estimated_and_stored_with_the_orbit() {
    let leak = "acceleration_m_s2 = [0, 2e-5, 0]\nacceleration_rate_m_s3 = [0, -5e-10, 0]\n";
    let folder = Folder::with_scenario(&edited(
        RADAR,
        &[("14400", "108000"), ("[[sensor]]", &format!("{leak}[[sensor]]"))],
    ));
    simulate(&folder, 0);
    folder.edit("s.toml", leak, "");
    folder.edit(
        "s.toml",
        "position_km = 1,",
        "acceleration_m_s2 = [0, 3e-5, 0], acceleration_rate_m_s3 = [0, 1e-9, 0], position_km = 1,",
    );
    for filter in ["ukf", "batch"] {
        folder.run_clean(&format!("estimate o.arrow -c s.toml -o e.arrow --filter {filter}"));
        let (sigmas, sigma) = miss(&folder, "acceleration_rate_in_track_m_s3", 7, -5e-10);
        assert!(sigmas < 3.5 && sigma < 5e-11, "{sigmas} {sigma}");
    }
    folder.run("propagate e.arrow --to 2025-03-02T12:00:00Z -n 5000 -o cloud.arrow");
    folder.run_clean("compress cloud.arrow -o archive.parquet");
    folder.run_clean("reconstruct archive.parquet -o copy.arrow");
    let later = mean(&folder.numbers("copy.arrow", "acceleration_in_track_m_s2"));
    assert!((later / (2e-5 - 5e-10 * 129_600.0) - 1.0).abs() < 0.05, "{later}");
}

#[test]
fn a_relay_satellite_ranges_until_the_earth_is_in_the_way() {
    let folder = Folder::with_scenario(
        "epoch = 2025-03-01T00:00:00Z\nduration_s = 6000\nstep_s = 10\n[forces]\n\
         [[object]]\nname = 'sat'\nelements = { a_km = 7000 }\n\
         [[sensor]]\nname = 'relay'\norbit = { elements = { a_km = 42164 } }\nsigma = { range_km = 0 }",
    );
    folder.run_clean("truth -c s.toml -o t.arrow");
    folder.run_clean("observe t.arrow -c s.toml -o o.arrow");
    let gain_rad_s = (MU_KM3_S2 / 7000f64.powi(3)).sqrt() - (MU_KM3_S2 / 42_164f64.powi(3)).sqrt();
    let range_km = |time_s: f64| {
        (7000f64.powi(2) + 42_164f64.powi(2)
            - 2.0 * 7000.0 * 42_164.0 * (gain_rad_s * time_s).cos())
        .sqrt()
    };
    // The signal turns round one light time before it arrives.
    let expected = (0..=600)
        .map(|step| f64::from(step) * 10.0)
        .map(|time_s| range_km(time_s - range_km(time_s) / 299_792.458));
    let grazing_km: f64 = [7000f64, 42_164.0]
        .iter()
        .map(|radius| (radius.powi(2) - 6478.137f64.powi(2)).sqrt())
        .sum();
    let (expected, found) = (
        Vec::from_iter(expected.filter(|&km| km < grazing_km)),
        folder.numbers("o.arrow", "range_km"),
    );
    assert!(expected.len() == found.len() && found.len() < 400);
    assert!(expected.iter().zip(found).all(|(expected, found)| (expected - found).abs() < 1e-4));
}

#[test]
fn impossible_sensors_and_sigmas_are_refused() {
    for (old, new, words) in [
        ("min_el", "bias = { range_m = 3 }\nmin_el", ["range_m", "did you mean `range_km`"]),
        (
            "min_el",
            "orbit = { elements = { a_km = 42164 } }\nmin_el",
            ["both a `site` and an `orbit`", "keep one"],
        ),
        (
            "site = { lat_deg = 32.9, lon_deg = -105.5, alt_km = 2.2 }",
            "orbit = { elements = { a_km = 42164 } }",
            ["`az_deg`", "right ascension"],
        ),
        ("position_km = 1, ", "", ["only one of", "give both"]),
        ("[forces]", "[filter]\nconsider = ['pas_bias']\n[forces]", ["pas_bias", "pass_bias"]),
    ] {
        Folder::with_scenario(&edited(RADAR, &[(old, new)]))
            .refuse("truth -c s.toml -o t.arrow", &words);
    }
    let folder = copies(&format!("{RADAR}[filter]\nconsider = ['drag_coefficient']"), 1);
    assert!(
        folder.run("estimate o.arrow -c s.toml -o e.arrow").contains("in vain; give each a sigma")
    );
}

#[test]
fn every_estimator_corrects_the_drag_coefficient_unless_it_is_considered() {
    let changes = [
        ("a_km = 7200, e = 0.01", "a_km = 6700"),
        (
            "[[object]]",
            "drag = true\n[[object]]\narea_to_mass_m2_kg = 0.02\ndrag_coefficient = 2.5",
        ),
    ];
    let fixes =
        "[[sensor]]\nname = 'gps'\nsigma = { position_km = 0.05 }\nschedule = { step_s = 300 }\n";
    let folder = copies(&(edited(RADAR.split("[[sensor]]").next().unwrap(), &changes) + fixes), 1);
    folder.edit("s.toml", "drag_coefficient = 2.5", "drag_coefficient = 2.2");
    folder.edit("s.toml", "position_km = 1,", "drag_coefficient = 0.4, position_km = 1,");
    for considers in [false, true] {
        if considers {
            folder.edit(
                "s.toml",
                "[forces]",
                "[filter]\nconsider = ['drag_coefficient']\n[forces]",
            );
        }
        for flags in ESTIMATORS {
            folder.run(&format!("estimate o.arrow -c s.toml -o e.arrow {flags}"));
            let (sigmas, sigma) =
                miss(&folder, "drag_coefficient", 6, if considers { 2.2 } else { 2.5 });
            match considers {
                true => assert!(sigmas < 0.05 && (sigma - 0.4).abs() < 0.04, "{flags}: {sigma}"),
                false => assert!(sigmas < 3.5 && sigma < 0.1, "{flags}: {sigmas} {sigma}"),
            }
            assert!(last_nees(&folder, "e.arrow")[0] < NEES_LIMIT, "{flags}");
        }
    }
}

#[test]
fn a_silence_longer_than_the_gap_starts_a_pass_with_its_own_bias() {
    let folder =
        copies(&format!("{RADAR}pass_bias_sigma = {{ range_km = 0.2 }}\npass_gap_s = 1800"), 1);
    let distinct_biases = || {
        estimate(&folder, "--filter batch --residuals r.arrow");
        let mut biases = folder.labelled("r.arrow", "quantity", "range_km", "bias");
        biases.dedup();
        biases.len()
    };
    // The orbit takes 101 minutes, so four hours hold three passes.
    assert_eq!(distinct_biases(), 3);
    folder.edit("s.toml", "pass_gap_s = 1800", "pass_gap_s = 20000");
    assert_eq!(distinct_biases(), 1);
}
