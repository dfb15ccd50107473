//! `export`.

use super::{assert_near, samples};
use crate::folder::{Folder, project};

#[test]
fn states_and_covariances_come_back_from_every_format_and_frame() {
    let folder = samples();
    folder.run("ingest state.opm -o s.arrow");
    let (state, covariance) =
        (folder.states("s.arrow")[0], folder.covariances("s.arrow").remove(0));
    for (file, flags) in [
        ("a.oem", "--frame ITRF"),
        ("a.xml", "--frame TEME --rtn-covariance"),
        ("a.opm", "--frame TOD"),
        ("a.opm.xml", "--frame EME2000"),
        ("a.txt", "--format opm --xml"),
        ("a.csv", "--frame ITRF"),
        ("b.csv", "--frame MOD"),
    ] {
        folder.run(&format!("export s.arrow -o {file} {flags}"));
        folder.run_clean(&format!("ingest {file} -o o.arrow"));
        assert_near(&folder.states("o.arrow")[0], &state, 1e-9);
        assert_near(folder.covariances("o.arrow")[0].as_slice(), covariance.as_slice(), 1e-11);
        let has_parameters = folder.table("o.arrow").columns().contains(&"drag_coefficient");
        assert_eq!(has_parameters, !["a.oem", "a.xml"].contains(&file));
    }
}

#[test]
fn observations_come_back_and_what_is_left_out_is_named() {
    let folder = samples();
    folder.run("ingest night.iod night.mpc pass.tdm -o s.arrow");
    folder.run_clean("export s.arrow -o a.csv");
    folder.run_clean("ingest a.csv -o o.arrow");
    assert_eq!(folder.csv("o.arrow"), folder.csv("s.arrow"));
    for (file, frame) in [("a.tdm", "GCRF"), ("a.xml", "TOD"), ("b.tdm", "ITRF")] {
        folder.run_warning(
            &format!("export s.arrow -o {file} --frame {frame}"),
            &["no place for `sigma_ra_arcsec`"],
        );
        folder.run_clean(&format!("ingest {file} --two-way half -o o.arrow"));
        for column in ["object", "epoch", "sensor", "band"] {
            assert_eq!(folder.texts("o.arrow", column), folder.texts("s.arrow", column));
        }
        for column in
            ["ra_deg", "dec_deg", "az_deg", "el_deg", "range_km", "range_rate_km_s", "mag"]
        {
            assert_near(
                &folder.numbers("o.arrow", column),
                &folder.numbers("s.arrow", column),
                1e-11,
            );
        }
    }
}

#[test]
fn a_name_stays_text_in_a_spreadsheet_and_in_xml() {
    let folder = Folder::new();
    let names = ["#1", "'=x", "+1", "-2", "<a href=\"x\">&", "=SUM(A1;B1)", "@x"];
    let rows = names.map(|name| serde_json::json!({"object": name, "epoch": "2016-12-31T23:59:60.5Z", "sensor": "s", "mag": -1}));
    folder.write("a.json", serde_json::json!(rows).to_string().replace("'=x", "''=x"));
    folder.run_clean("ingest a.json -o s.arrow");
    let csv = folder.csv("s.arrow");
    assert!(csv.contains("\n\"'=SUM(A1;B1)\",2016-12-31T23:59:60.500Z,s,-1.0\n"), "{csv}");
    assert!(
        csv.lines().all(|line| !line.trim_start_matches('"').starts_with(['=', '+', '-', '@']))
    );
    for file in ["b.csv", "b.xml", "b.tdm"] {
        folder.run_clean(&format!("export s.arrow -o {file}"));
        folder.run_clean(&format!("ingest {file} -o o.arrow"));
        assert_eq!(
            (folder.texts("o.arrow", "object"), folder.csv("o.arrow")),
            (names.map(String::from).into(), csv.clone())
        );
    }
    folder.edit("a.json", "#1", "a\\nMETA_STOP");
    folder.run_clean("ingest a.json -o s.arrow");
    folder.refuse("export s.arrow -o c.tdm", &["control character"]);
}

#[test]
fn an_oem_breaks_at_a_burn_and_an_opm_takes_one_object() {
    let object = |name| format!("[[object]]\nname = '{name}'\nelements = {{ a_km = 7000 }}\n");
    let folder = Folder::with_scenario(&format!(
        "epoch = 2025-03-01\nduration_s = 180\nstep_s = 60\n{}{}maneuvers = \
            [{{ after_s = 90, dv_vnb_m_s = [1, 0, 0] }}]\n",
        object("a"),
        object("b")
    ));
    folder.run("truth -c s.toml -o s.arrow");
    folder.run_clean(
        "export s.arrow --object b --originator Lab --creation-date 2026-01-01 -o a.oem",
    );
    let text = String::from_utf8(folder.bytes("a.oem")).unwrap();
    assert!(
        text.contains("CREATION_DATE = 2026-01-01T00:00:00\nORIGINATOR = Lab\n")
            && text.matches("META_START").count() == 2
    );
    folder.run_warning("export s.arrow -o a.oem", &["segments of 2 objects"]);
    folder.run_warning("export s.arrow --object a -o a.opm", &["3 before it are not"]);
    folder.refuse("export s.arrow -o b.opm", &["one object", "--object"]);
    folder.refuse("export s.arrow -o b.tdm", &["must be observations"]);
    folder.refuse("export s.arrow -o b.dat", &["--format"]);
    folder.refuse("export s.arrow --rtn-covariance -o b.csv", &["OEM or an OPM"]);
}

#[test]
fn particles_become_their_moments_and_any_table_becomes_csv() {
    let folder = Folder::new();
    folder.write_particles(
        "p.arrow",
        "2025-03-01",
        &[[7000.0, -1.0, 0.0, 0.0, 7.5, 0.0], [7002.0, 1.0, 0.0, 0.0, 7.5, 0.0]],
    );
    folder.run_warning("export p.arrow -o a.opm", &["mean and covariance"]);
    folder.run_clean("ingest a.opm -o o.arrow");
    assert_near(
        &[folder.states("o.arrow")[0][0], folder.covariances("o.arrow")[0][(0, 1)]],
        &[7001.0, 1.0],
        1e-12,
    );
    folder.copy_in(&project("tests/fixtures/archive-format-1.parquet"));
    assert_eq!(
        folder.csv("archive-format-1.parquet").lines().count(),
        1 + folder.table("archive-format-1.parquet").rows()
    );
}
