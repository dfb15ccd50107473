//! Orbits from real data, with a rough first guess or none.

use crate::{
    folder::{Folder, deviation, project},
    real_data::{G16, ingested},
    trials::{NEES_LIMIT, edited},
};

fn fixture(name: &str) -> String {
    std::fs::read_to_string(project(&format!("tests/fixtures/{name}.scenario.toml"))).unwrap()
}

/// The position error and the NEES of the last belief, carried to the epoch of `t.arrow`.
fn judge(folder: &Folder, states: &str) -> (f64, f64) {
    folder.run(&format!(
        "propagate {states} --to {} -o then.arrow",
        folder.texts("t.arrow", "epoch")[0]
    ));
    folder.run_clean("score then.arrow --against t.arrow -o score.arrow");
    (folder.metric("score.arrow", "position_error_km")[0], folder.metric("score.arrow", "nees")[0])
}

#[test]
#[ignore = "needs ORBITPIPE_DATA"]
fn real_data_of_w3b_give_the_orbit_that_orekit_finds() {
    let folder = ingested("w3b/w3b.csv", "W3B");
    folder.write("s.toml", fixture("w3b"));
    folder.write(
        "orekit.toml",
        edited(
            &fixture("w3b"),
            &[
                ("-40517.5229, -10003.0799, 166.7928", "-40541.446236, -9905.357943, 206.777082"),
                ("0.762559, -1.474468, 0.055430", "0.7590685, -1.4765156, 0.0547931"),
            ],
        ),
    );
    folder.run_clean("truth -c orekit.toml -o t.arrow");
    folder.run_clean("initiate o.arrow -c s.toml -o first.arrow");
    for flags in ["--filter batch", "--filter batch --prior first.arrow", "--filter ukf --smooth"] {
        folder.run_clean(&format!(
            "estimate o.arrow -c s.toml -o e.arrow --residuals r.arrow {flags}"
        ));
        let residuals = |quantity| folder.labelled("r.arrow", "quantity", quantity, "postfit");
        let (ranges, elevations) = (residuals("range_km"), folder.numbers("o.arrow", "el_deg"));
        let azimuths = residuals("az_cos_el_arcsec")
            .into_iter()
            .zip(elevations)
            .map(|(arcsec, deg)| arcsec / deg.to_radians().cos());
        let [azimuth_deg, elevation_deg] = [azimuths.collect(), residuals("el_arcsec")]
            .map(|arcsec: Vec<_>| deviation(&arcsec) / 3600.0);
        let (range_m, (miss_km, nees)) = (1e3 * deviation(&ranges), judge(&folder, "e.arrow"));
        println!(
            "{flags}: sd {range_m:.2} m, {azimuth_deg:.4}°, {elevation_deg:.4}°; \
                {miss_km:.3} km from Orekit, NEES {nees:.1}"
        );
        assert!(
            ranges.len() == 182 && azimuth_deg.max(elevation_deg) <= 0.013 && nees < NEES_LIMIT
        );
        match flags.contains("batch") {
            true => assert!(range_m <= 6.0 && miss_km <= 0.5),
            // Until the geometry changes the belief stays wide, and the UKF makes little of the
            // ranges.
            false => assert!(1e3 * deviation(&ranges[91..]) <= 6.0 && miss_km <= 2.0),
        }
    }
}

#[test]
#[ignore = "needs ORBITPIPE_DATA"]
fn real_data_of_g04_need_no_prior() {
    let folder = ingested("gps-optical/g04.csv", "G04");
    folder.write("precise.toml", fixture("g04"));
    folder.run_clean("truth -c precise.toml -o t.arrow");
    let blind = Vec::from_iter(
        fixture("g04")
            .lines()
            .filter(|line| !line.contains("position_km") && !line.starts_with("velocity"))
            .map(str::to_owned),
    );
    for (keys, filter) in [("", "ukf"), ("pass_bias_sigma = { angle_arcsec = 1 }", "schmidt")] {
        folder.write("s.toml", format!("{}\n{keys}", blind.join("\n")));
        folder.run_clean("initiate o.arrow -c s.toml -o first.arrow");
        folder.run_clean(&format!(
            "estimate o.arrow -c s.toml --prior first.arrow --filter {filter} -o e.arrow"
        ));
        let (miss_km, nees) = judge(&folder, "e.arrow");
        println!("{filter} {keys}: {miss_km:.1} km off, NEES {nees:.1}");
        assert!(miss_km <= 25.0 && (keys.is_empty() || nees < NEES_LIMIT));
    }
}

#[test]
#[ignore = "needs ORBITPIPE_DATA"]
fn real_data_of_ten_minutes_give_a_pdf_that_holds_g16() {
    let folder = ingested("gps-optical/g16.tdm", "G16");
    folder.write("s.toml", format!("{G16}aberration = 'uncorrected'\ntime_offset_s = 0.2215"));
    folder.run_clean("truth -c s.toml -o t.arrow");
    for flags in ["", "--method region", "--margin 1"] {
        folder.run_clean(&format!("initiate o.arrow -c s.toml -o first.arrow {flags}"));
        let (miss_km, nees) = judge(&folder, "first.arrow");
        println!("{flags}: {miss_km:.0} km off, NEES {nees:.1}");
        // The angles drift against the precise orbit, which is what the margin is for.
        assert_eq!(nees < NEES_LIMIT, flags != "--margin 1");
    }
}
