//! Other people's files, read in place from the folder that `ORBITPIPE_DATA` names.

use std::fs;

use crate::{
    folder::{Folder, distance_km},
    real_data::data,
};

/// Files that Orekit accepts and we refuse: part of the name, and our cause.
#[rustfmt::skip]
const BEYOND_OUR_MODELS: [(&str, &str); 17] = [
    // Orbits about another body.
    ("oem/OEM-Issue839", "CENTER_NAME"), ("oem/OEMExample1", "CENTER_NAME"), ("oem/OEMExample3", "CENTER_NAME"),
    ("oem/OEMExample4", "CENTER_NAME"), ("oem/OEMExample6", "CENTER_NAME"), ("oem/OEMExampleWith", "CENTER_NAME"),
    ("opm/OPM-dummy", "CENTER_NAME"), ("opm/OPMExample8", "CENTER_NAME"),
    // Times from a mission's event, which the file does not give, and sidereal time.
    ("oem/OEMExample2", "MRT"), ("oem/OEMExample9", "MRT"), ("opm/OPMExample6", "GMST"),
    // Theories that are not public.
    ("omm/OMMExample3", "SOME THEORY"), ("omm/OMMExample5", "SGP4-XP"),
    // Times of transmission with no range to move them by.
    ("Custom-Frame", "TIMETAG_REF"), ("AllKeywordsSequential", "TIMETAG_REF"),
    // Only frequencies, clocks, range units or differences.
    ("tdm/", "no observation or state can be read"),
    // A lone position gives no velocity. These are read as position fixes.
    ("sp3/", "--as observations keeps it"),
];

/// Files that Orekit refuses and we read: part of the name, and our warning.
#[rustfmt::skip]
const HARMLESS: [(&str, &str); 9] = [
    ("wrong-keyword", "unknown keyword"),
    // The catalogue number names the object.
    ("empty-object-id", ""),
    // Comments, the bases of sigmas and the list of satellites are not used.
    ("too-long-comment", ""), ("too-many-comments", ""), ("wrong-clock-base", ""), ("wrong-pos-vel-base", ""),
    ("exceeded-sat-count", ""),
    // Each epoch is taken as it is written, and the file has its EOF.
    ("inconsistent-sampling", ""), ("wrong-number-of-epochs", "promises 192 epochs"),
];

/// With whether it was read. It must not fail in any other way than by bad input.
fn ingest(folder: &Folder, file: &str, flags: &str) -> (bool, String) {
    let output =
        folder.command(&format!("ingest -o o.arrow {flags}")).arg(data(file)).output().unwrap();
    let messages = String::from_utf8(output.stderr).unwrap();
    assert!(
        output.status.success() || (output.status.code() == Some(2) && messages.contains("help:")),
        "{file}: {messages}"
    );
    (output.status.success(), messages)
}

fn text(file: &str) -> String {
    String::from_utf8_lossy(&fs::read(data(file)).unwrap()).into_owned()
}

#[test]
#[ignore = "needs ORBITPIPE_DATA"]
fn every_sample_has_orekit_s_verdict_or_a_reason_to_differ() {
    let (folder, mut tally) = (Folder::new(), [[0; 2]; 2]);
    for row in text("formats/verdicts.tsv").lines().skip(1) {
        let (name, is_accepted) = (row.split('\t').next().unwrap(), row.contains("\taccept"));
        let file = format!("formats/{name}");
        let (is_read, messages) = ingest(&folder, &file, "");
        let explains = |reasons: &[(&str, &str)]| {
            reasons.iter().any(|(part, words)| name.contains(part) && messages.contains(words))
        };
        assert!(
            is_read == is_accepted
                || explains(if is_read { &HARMLESS } else { &BEYOND_OUR_MODELS }),
            "{name}: {messages}"
        );
        tally[usize::from(is_accepted)][usize::from(is_read)] += 1;
        if name.starts_with("sp3") && (is_read || messages.contains("keeps it")) {
            assert!(
                ingest(&folder, &file, "--as observations").0
                    && (is_accepted || explains(&HARMLESS)),
                "{name}"
            );
            let is_there = |line: &&str| {
                line.starts_with('P') && line[4..46].contains(['1', '2', '3', '4', '5'])
            };
            assert_eq!(
                folder.table("o.arrow").rows(),
                text(&file).lines().filter(is_there).count(),
                "{name}"
            );
        }
    }
    println!("refused and read, of Orekit's refused and accepted: {tally:?}");
    assert_eq!(tally.as_flattened().iter().sum::<usize>(), 106);
}

#[test]
#[ignore = "needs ORBITPIPE_DATA"]
fn the_oems_of_mars_show_their_faults_when_moved_to_the_earth() {
    let folder = Folder::new();
    for (name, fault) in [
        ("OEMExample1.txt", None),
        ("OEMExample3.xml", None),
        ("OEM-Issue839.txt", None),
        ("OEM-ephemeris-number-format-error.txt", Some("line 44")),
        ("OEM-too-few-covariance-columns.txt", Some("row 5")),
        ("OEM-too-many-covariance-columns.txt", Some("row 1")),
        ("OEM-too-small-covariance-dimension.txt", Some("covariance")),
    ] {
        folder.write("a", text(&format!("formats/oem/{name}")).replace("MARS BARYCENTER", "EARTH"));
        match fault {
            Some(words) => folder.refuse("ingest a -o p.arrow", &[words]),
            None => folder.run_warning("ingest a -o o.arrow", &["inside the Earth"]),
        }
    }
}

#[test]
#[ignore = "needs ORBITPIPE_DATA"]
fn every_iod_line_has_trusat_s_verdict_or_a_reason_to_differ() {
    let folder = Folder::new();
    let reasons = [
        // Listed as good, but a declination cannot have 99 minutes.
        "+1199 ",
        // Listed as bad: Alpha-5 numbers are now in use, a note does not spoil the angles, and a
        // station with a letter, a blank status and such a flash period are listed as good too.
        "A3794",
        " 270A ",
        " 10  12345",
        "37 F long max.",
        "37 F f",
        "37 F F",
        "38 II020",
        "2007   20081122112233444 56",
    ];
    for (file, is_compliant) in [("compliant", true), ("noncompliant", false)] {
        let lines = text(&format!("formats/iod/IOD_data_{file}.txt"));
        for line in
            lines.lines().filter(|line| !line.trim().is_empty() && !line.trim().starts_with('#'))
        {
            folder.write("a", line);
            let (status, messages) = folder.output("ingest a --format iod -o o.arrow");
            let is_read = status == Some(0) || messages.contains("with no angles and no magnitude");
            assert!(
                is_read == is_compliant || reasons.iter().any(|part| line.contains(part)),
                "{line}\n{messages}"
            );
        }
    }
}

#[test]
#[ignore = "needs ORBITPIPE_DATA"]
fn the_other_samples_give_all_their_rows() {
    let folder = Folder::new();
    for (file, flags, rows, words) in [
        ("formats/mpc80/find_orb_example.txt", "--object Mir", 10, "skipped text"),
        ("light-curves/mmt9-transtage.txt", "", 311, "`01863` by `MMT-9`"),
        ("formats/tle/spot-5.tle", "", 250, "TLE"),
        ("formats/tle/same-date-tle.txt", "", 1, "kept the later"),
        ("formats/tle/spot-5-unexpected-last-line.tle", "", 2, "line 5: skipped text"),
        ("formats/tle/spot-5-with-extra-lines.tle", "--skip-bad", 3, "has no line 2"),
        // Its lines have 32 different numbers and epochs. Some were edited, and keep their
        // checksums.
        ("formats/tle/sat_code_test.tle", "--ignore-checksums", 32, "wrong checksum"),
        ("formats/tdm/kvn/TDMExample6.txt", "", 4, "through a relay"),
        ("formats/tdm/kvn/TDMExample8.txt", "", 6, "far beyond any orbit"),
        ("formats/tdm/xml/TDMExample8.xml", "", 6, "`DOPPLER_INTEGRATED`"),
        ("formats/oem/ISS.resampled.truncated.txt", "", 25, "`ISS`"),
    ] {
        let (is_read, messages) = ingest(&folder, file, flags);
        assert!(is_read && messages.contains(words), "{file}: {messages}");
        assert_eq!(folder.table("o.arrow").rows(), rows, "{file}");
    }
    assert!(ingest(&folder, "formats/tle/spot-5-one-line.tle", "").1.contains("has no line 2"));
    // The odd epochs of these files carry over into an even series.
    for name in
        ["issue1014-days-increment", "issue895-hours-increment", "issue895-minutes-increment"]
    {
        ingest(&folder, &format!("formats/sp3/{name}.sp3"), "");
        let steps_km = Vec::from_iter(
            folder.states("o.arrow").windows(2).map(|pair| distance_km(&pair[0], &pair[1])),
        );
        assert!(
            steps_km.iter().all(|step_km| (step_km / steps_km[0] - 1.0).abs() < 0.02),
            "{name}"
        );
    }
}

fn fit(scenario: &str, file: &str, flags: &str) -> Vec<f64> {
    let forces = "[forces]\ngravity = { degree = 8 }\nthird_bodies = ['sun', \
        'moon']\nsrp = true\ndrag = true\n";
    let sites = data("amateur-iod/sites.csv");
    let folder = Folder::with_scenario(&format!(
        "sites = [{sites:?}]\n{forces}[[object]]\nfile = {:?}\narea_to_mass_m2_kg = 0.02\n{scenario}",
        data(file)
    ));
    assert!(ingest(&folder, file, flags).0);
    folder.run("estimate o.arrow -c s.toml --filter batch -o e.arrow --residuals r.arrow");
    folder.numbers("r.arrow", "postfit")
}

/// Of the length of each `axes` in turn.
fn rms(residuals: &[f64], axes: usize) -> f64 {
    (residuals.iter().map(|residual| residual * residual).sum::<f64>()
        / (residuals.len() / axes) as f64)
        .sqrt()
}

#[test]
#[ignore = "needs ORBITPIPE_DATA"]
fn the_amateur_arcs_are_fitted_better_than_by_their_tles() {
    for (name, tle_rms_arcsec) in [("22519", 74.0), ("27712", 224.0), ("90046", 481.0)] {
        let scenario = format!(
            "name = '{name}'\nsigma = {{ position_km = 20, velocity_km_s = \
                0.01, area_to_mass_m2_kg = 0.02 }}\n"
        );
        let mut residuals = fit(&scenario, &format!("amateur-iod/{name}.txt"), "");
        let all_arcsec = rms(&residuals, 2);
        // The TLE's figure leaves out the line whose angles are of date.
        residuals.drain(if name == "22519" { 20..22 } else { 0..0 });
        println!(
            "{name}: {:.1} arcsec rms, and {all_arcsec:.1} with every line",
            rms(&residuals, 2)
        );
        assert!(residuals.len() >= 30 && rms(&residuals, 2) <= tle_rms_arcsec);
    }
}

#[test]
#[ignore = "needs ORBITPIPE_DATA"]
fn a_day_of_g04_s_precise_positions_is_fitted_within_ten_metres() {
    let scenario = "name = 'G04'\nsigma = { position_km = 1, velocity_km_s = 0.001, area_to_mass_m2_kg = 0.02 }\n\
        [[sensor]]\nname = 'fix'\nsigma = { position_km = 0.005 }\n";
    let residuals =
        fit(scenario, "gps-optical/code-2020-09-17.sp3", "--as observations --object G04");
    println!("{:.2} m rms", 1e3 * rms(&residuals, 3));
    assert!(residuals.len() == 3 * 96 && rms(&residuals, 3) <= 0.01);
}

#[test]
#[ignore = "needs ORBITPIPE_DATA"]
fn velocities_from_positions_match_those_that_a_file_states() {
    let (folder, file) = (Folder::new(), "formats/sp3/issue895-minutes-increment.sp3");
    ingest(&folder, file, "");
    folder.write(
        "a",
        String::from_iter(text(file).split_inclusive('\n').filter(|line| !line.starts_with('V'))),
    );
    folder.run("ingest a -o p.arrow");
    let pairs = folder.states("o.arrow").into_iter().zip(folder.states("p.arrow"));
    let worst_mm_s = pairs
        .map(|(stated, found)| 1e6 * distance_km(&stated[3..], &found[3..]))
        .fold(0.0, f64::max);
    println!("LAGEOS: at worst {worst_mm_s:.2} mm/s");
    assert!(worst_mm_s < 2.0);
}

#[test]
#[ignore = "needs ORBITPIPE_DATA"]
fn jgm3_and_the_mpc_s_codes_serve_a_scenario() {
    let (codes, field) = (data("formats/mpc80/mpc_observatories.txt"), data("reference/JGM3.gfc"));
    let folder = Folder::with_scenario(&format!(
        "sites = [{codes:?}]\n[forces]\ngravity = {{ degree = 20, file = {field:?} \
            }}\n[[sensor]]\nname = '*'\nsigma = {{ angle_arcsec = 30 }}\n"
    ));
    ingest(&folder, "formats/mpc80/find_orb_example.txt", "--object Mir");
    folder.run("initiate o.arrow -c s.toml -o first.arrow");
    folder.run("estimate o.arrow -c s.toml --prior first.arrow --filter batch -o e.arrow");
    let [x, y, z, vx, vy, vz] = folder.states("e.arrow")[0];
    let normal = nalgebra::Vector3::new(x, y, z).cross(&nalgebra::Vector3::new(vx, vy, vz));
    // Mir flew at 51.6°.
    assert!((normal.normalize().z.acos().to_degrees() - 51.65).abs() < 0.1);
    folder.write("egm.toml", "[forces]\ngravity = { degree = 20 }\n");
    folder.run("propagate e.arrow --to +6h -o jgm.arrow");
    folder.run("propagate e.arrow -c egm.toml --to +6h -o egm.arrow");
    let apart_km = distance_km(&folder.states("jgm.arrow")[0], &folder.states("egm.arrow")[0]);
    assert!((1e-4..0.2).contains(&apart_km), "{apart_km}");
}
