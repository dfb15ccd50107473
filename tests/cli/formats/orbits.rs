//! OEM, OPM, OMM, TLE and SP3 files.

use nalgebra::Vector3;

use super::{assert_near, samples};

#[test]
fn an_oem_s_segments_meet_at_the_later_state() {
    let folder = samples();
    folder.run_warning(
        "ingest burn.oem -o o.arrow",
        &["outside its useable span", "kept the later state"],
    );
    assert_eq!(
        folder.texts("o.arrow", "epoch"),
        ["00", "01", "02"].map(|minute| format!("2025-03-01T00:{minute}:00Z"))
    );
    assert_eq!(folder.numbers("o.arrow", "vx_km_s"), [-7.5, -7.6, -7.55]);
    // Radial is y here, and transverse is −x.
    let covariance = &folder.covariances("o.arrow")[0];
    assert_near(covariance.diagonal().as_slice(), &[4.0, 1.0, 9.0, 4e-6, 1e-6, 9e-6], 1e-12);
    assert_near(&[covariance[(0, 1)]], &[-0.5], 1e-12);
}

#[test]
fn an_opm_brings_its_covariance_and_its_ballistic_coefficient() {
    let folder = samples();
    folder.run_clean("ingest state.opm -o o.arrow");
    assert_eq!(folder.states("o.arrow"), [[0.0, 7000.0, 0.0, -7.5, 0.0, 0.0]]);
    let parameters = ["area_to_mass_m2_kg", "srp_coefficient", "drag_coefficient"]
        .map(|name| folder.numbers("o.arrow", name)[0]);
    assert_eq!(parameters, [10.0 / 500.0, 1.25, 2.5 * 5.0 / 10.0]);
    assert_near(
        folder.covariances("o.arrow")[0].diagonal().as_slice(),
        &[1.0, 4.0, 9.0, 1e-6, 4e-6, 9e-6],
        1e-12,
    );
    folder.write(
        "other.opm",
        String::from_utf8(folder.bytes("state.opm")).unwrap().replace("001A", "001B"),
    );
    folder.run_warning("ingest state.opm other.opm -o o.arrow", &["share a name"]);
    assert_eq!(folder.texts("o.arrow", "object"), ["sat", "sat (2025-001B)"]);
    folder.run("ingest state.opm --as observations -o o.arrow");
    assert_eq!(
        folder.csv("o.arrow"),
        "object,epoch,sensor,x_km,y_km,z_km\nsat,2025-03-01T00:00:00Z,fix,0.0,7000.0,0.0\n"
    );
}

#[test]
fn a_frame_of_date_may_be_fixed_at_another_epoch() {
    let folder = samples();
    folder.run_clean("ingest point.oem.xml -o frozen.arrow");
    folder.edit("point.oem.xml", "2025-03-01T00:00:18", "2025-01-01T00:00:00");
    folder.edit("point.oem.xml", "<REF_FRAME_EPOCH>2025-01-01T00:00:00</REF_FRAME_EPOCH>", "");
    folder.run_clean("ingest point.oem.xml -o own.arrow");
    assert_eq!(folder.states("frozen.arrow"), folder.states("own.arrow"));
    assert_eq!(folder.texts("frozen.arrow", "epoch"), ["2025-03-01T00:00:00Z"]);
}

#[test]
fn a_fault_of_an_orbit_message_is_refused_or_counted_on_its_line() {
    let refusals = [
        ("burn.oem", "= EARTH", "= MOON", "line 8: CENTER_NAME"),
        ("burn.oem", "= TAI", "= MET", "line 10: TIME_SYSTEM"),
        ("burn.oem", "0 7000 0 -7.5 0 0", "0 7000 0 -7.5 0", "line 16"),
        ("burn.oem", "0 7000 0 -7.5", "0 7e6 0 -7500", "not metres"),
        ("burn.oem", "0.5 4\n", "0.5 4 0\n", "line 24: row 2 of the covariance"),
        ("burn.oem", "0 0 0 0 0 9e-6\n", "", "row 6 of the covariance"),
        ("burn.oem", "COMMENT The", "REF_FRAME = ITRF\nCOMMENT", "outside the metadata"),
        ("state.opm", "7000 [km]", "7000 [m]", "line 11: Y is `7000 [m]`"),
        ("state.opm", "CZ_Z = 9\n", "", "has no CZ_Z"),
        ("mean.omm", "TYPE = 0", "TYPE = 4", "line 15"),
        ("mean.omm", "= SGP4", "= DSST", "line 7: MEAN_ELEMENT_THEORY"),
        ("point.oem.xml", "</segment></body></oem></ndm>", "", "cut short"),
        ("orbits.sp3", "0 15  0.0", "0  0  0.0", "line 11: this epoch is not later"),
        ("orbits.sp3", "cc GPS", "cc XYZ", "line 5: the time system"),
        ("sets.tle", "51.6000", "51.6001", "line 2: the TLE is not valid: the checksum"),
        ("sets.tle", "\n2 A0001", "\n#", "line 5: line 1 of a TLE has no line 2"),
    ];
    for (file, old, new, words) in refusals {
        let folder = samples();
        folder.edit(file, old, new);
        folder.refuse(&format!("ingest {file} -o o.arrow"), &[file, words]);
    }
    for (file, old, new, flags, words) in [
        ("burn.oem", "= TAI", "= MET", "--skip-bad", "a segment whose metadata is bad"),
        ("burn.oem", "0.5 4", "5 4", "", "not positive semidefinite"),
        ("state.opm", "= TNW", "= BODY", "", "covariance in the frame `BODY`"),
        ("state.opm", "MASS =", "MAS =", "", "did you mean MASS"),
        ("sets.tle", "51.6000", "51.6001", "--ignore-checksums", "wrong checksum"),
    ] {
        let folder = samples();
        folder.edit(file, old, new);
        folder.run_warning(&format!("ingest {file} {flags} -o o.arrow"), &[words]);
    }
}

#[test]
fn a_tle_an_omm_and_a_catalogue_s_row_give_one_state() {
    let folder = samples();
    folder.run_clean("ingest sets.tle -o tle.arrow");
    assert_eq!(folder.texts("tle.arrow", "object"), ["00042", "100001"]);
    for file in ["mean.omm", "catalogue.json"] {
        folder.run_clean(&format!("ingest {file} -o o.arrow"));
        assert_eq!(folder.texts("o.arrow", "object"), ["00042"]);
        assert_near(&folder.states("o.arrow")[0], &folder.states("tle.arrow")[0], 1e-9);
    }
}

#[test]
fn sp3_positions_get_the_velocity_of_their_orbit() {
    let folder = samples();
    folder.run_warning("ingest orbits.sp3 -o o.arrow", &["marks as missing (5 lines)"]);
    assert_eq!(folder.texts("o.arrow", "epoch")[0], "2025-02-28T23:59:42Z");
    let speeds = Vec::from_iter(
        folder.states("o.arrow").iter().map(|state| Vector3::from_row_slice(&state[3..]).norm()),
    );
    assert_near(&speeds[..6], &[f64::sqrt(398_600.441_5 / 26_560.0); 6], 1e-6);
    assert_near(&speeds[6..], &[f64::hypot(42_164.0 * 7.292_115e-5, 0.01)], 1e-6);
    folder.run("ingest orbits.sp3 --as observations -o p.arrow");
    assert_eq!(folder.numbers("p.arrow", "x_km"), folder.numbers("o.arrow", "x_km"));
    folder.edit("orbits.sp3", "EOF\n", "");
    folder.edit("orbits.sp3", "  6 ORBIT", "  7 ORBIT");
    folder.refuse("ingest orbits.sp3 -o q.arrow", &["promises 7 epochs", "cut short"]);
}
