//! Real tracking files, read in place from the folder that `ORBITPIPE_DATA` names.

use std::path::PathBuf;

use crate::folder::{Folder, deviation, mean, project};

const ANGLES: [&str; 2] = ["ra_cos_dec_arcsec", "dec_arcsec"];

pub fn data(name: &str) -> PathBuf {
    let folder = std::env::var("ORBITPIPE_DATA").expect("ORBITPIPE_DATA names the reference data");
    std::path::absolute(folder).unwrap().join(name)
}

/// The precise orbit, and the telescope with no correction.
pub const G16: &str = "[forces]\ngravity = { degree = 8 }\nthird_bodies = ['sun', 'moon']\n\
    [[object]]\nname = 'G16'\nepoch = 2020-09-17T04:19:56.716Z\n\
    position_km = [16908.9595, -2998.3666, 19910.1523]\nvelocity_km_s = [-0.8917379, 3.5722042, 1.3249662]\n\
    [[sensor]]\nname = 'UTA-ASTRIANet-02'\nsigma = { angle_arcsec = 0.6 }\n\
    site = { lat_deg = 32.90305556, lon_deg = 254.4704444, alt_km = 2.22504 }\n";

/// A folder with a file of the real data as `o.arrow`.
pub fn ingested(file: &str, object: &str) -> Folder {
    let folder = Folder::new();
    let mut command = folder.command(&format!("ingest -q --name {object} -o o.arrow"));
    assert!(command.arg(data(file)).status().unwrap().success());
    folder
}

#[test]
#[ignore = "needs ORBITPIPE_DATA"]
fn two_nights_of_g04_become_a_faithful_archive() {
    let folder = Folder::new();
    let mut run = folder.command("run --out . --set");
    let output = run
        .arg(format!("data={}", data("").display()))
        .arg(project("tests/fixtures/g04.toml"))
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let residuals = folder.numbers("fit.residuals.parquet", "postfit");
    let rms =
        mean(&residuals.iter().map(|residual| residual * residual).collect::<Vec<_>>()).sqrt();
    let (error_km, ks) = (
        folder.metric("fit-score.parquet", "position_error_km")[0],
        folder.worst_ks("copy-score.parquet"),
    );
    println!("residuals {rms:.3} arcsec rms, position error {error_km:.2} km, worst K-S {ks:.4}");
    assert!(residuals.len() == 2 * 149 && rms <= 0.8 && error_km <= 20.0 && ks <= 0.015);
    assert_eq!(folder.table("cloud.parquet").rows(), 100_000);
}

#[test]
#[ignore = "needs ORBITPIPE_DATA"]
fn a_particle_filters_posterior_of_one_short_night_is_kept() {
    let folder = Folder::new();
    folder.copy_in(&project("tests/fixtures/g04.scenario.toml"));
    folder.edit("g04.scenario.toml", "= 10, velocity_km_s = 0.001", "= 100, velocity_km_s = 0.01");
    let table = std::fs::read_to_string(data("gps-optical/g04.csv")).unwrap();
    folder.write("arc.csv", Vec::from_iter(table.lines().take(21)).join("\n"));
    folder.run("ingest arc.csv -o arc.arrow");
    folder.run(
        "estimate arc.arrow -c g04.scenario.toml --filter particle -n \
            100000 -o fit.arrow --posterior posterior.arrow",
    );
    folder.run("propagate posterior.arrow --to +7d -o cloud.arrow");
    for cloud in ["posterior.arrow", "cloud.arrow"] {
        let stored = folder.run(&format!("compress {cloud} -o archive.parquet"));
        let scored = folder.run(&format!("score archive.parquet --against {cloud} -o score.arrow"));
        println!("{stored}{scored}");
        assert!(folder.worst_ks("score.arrow") <= 0.015);
        assert!(folder.metric("score.arrow", "bytes")[0] <= 1200.0);
    }
}

#[test]
#[ignore = "needs ORBITPIPE_DATA"]
fn g16_has_the_known_residuals_under_each_correction() {
    let folder = ingested("gps-optical/g16.tdm", "G16");
    // A prior with no uncertainty keeps the filter on the precise orbit.
    let scenario =
        G16.replace("[[sensor]]", "sigma = { position_km = 0, velocity_km_s = 0 }\n[[sensor]]");
    for (keys, means) in [
        ("", [-10.85, 1.32]),
        ("aberration = 'uncorrected'", [7.41, 3.00]),
        ("aberration = 'uncorrected'\ntime_offset_s = 0.2215", [0.0, 0.0]),
    ] {
        folder.write("s.toml", format!("{scenario}{keys}"));
        folder.run("estimate o.arrow -c s.toml -o e.arrow --residuals r.arrow");
        let residuals =
            ANGLES.map(|quantity| folder.labelled("r.arrow", "quantity", quantity, "prefit"));
        let (found, spread) =
            (residuals.each_ref().map(|r| mean(r)), residuals.each_ref().map(|r| deviation(r)));
        println!("{keys:?}: mean {found:.2?}, deviation {spread:.2?}");
        assert!(
            (0..2)
                .all(|axis| residuals[axis].len() == 60 && (found[axis] - means[axis]).abs() < 0.3)
        );
        assert!(
            means != [0.0; 2]
                || ((spread[0] - 0.68).abs() < 0.05 && (spread[1] - 0.49).abs() < 0.05)
        );
    }
}
