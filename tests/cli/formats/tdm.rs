//! Tracking Data Messages.

use super::samples;
use crate::folder::Folder;

/// One segment, with these lines added to its metadata and these as its data.
fn tdm(metadata: &str, data: &str) -> Folder {
    let folder = Folder::new();
    let or = |keyword: &str, value| {
        if metadata.contains(keyword) { String::new() } else { format!("{keyword} = {value}\n") }
    };
    folder.write(
        "a.tdm",
        format!(
            "CCSDS_TDM_VERS = 2.0\n  COMMENT a = b\nMETA_START\nPARTICIPANT_1 = dish\nPARTICIPANT_2 = sat\n{}{}{}\nMETA_STOP\nDATA_START\n{}\nDATA_STOP\n",
            or("TIME_SYSTEM", "UTC"),
            or("PATH", "1,2,1"),
            metadata.replace("; ", "\n"),
            data.replace("; ", "\n").replace('@', "= 2025-060T04:00:37"),
        ),
    );
    folder
}

const INGEST: &str = "ingest a.tdm -o o.arrow";
const ANGLES: &str = "ANGLE_1 @ 100; ANGLE_2 @ 30";

#[test]
fn a_tdm_s_time_system_path_and_corrections_are_applied() {
    let folder = tdm(
        "TIME_SYSTEM = TAI; PATH = 1,2; ANGLE_TYPE = AZEL; \
            CORRECTION_ANGLE_2 = 0.5; CORRECTIONS_APPLIED = NO",
        ANGLES,
    );
    folder.run_clean(INGEST);
    assert_eq!(folder.texts("o.arrow", "epoch"), ["2025-03-01T04:00:00Z"]);
    assert_eq!(
        [folder.texts("o.arrow", "object"), folder.texts("o.arrow", "sensor")],
        [["dish"], ["sat"]]
    );
    assert_eq!(folder.numbers("o.arrow", "el_deg"), [30.5]);
    folder.edit("a.tdm", "APPLIED = NO", "APPLIED = YES");
    folder.run_clean(INGEST);
    assert_eq!(folder.numbers("o.arrow", "el_deg"), [30.0]);
}

#[test]
fn eme2000_angles_move_by_the_frame_bias() {
    let folder = tdm("ANGLE_TYPE = RADEC; REFERENCE_FRAME = EME2000", "ANGLE_1 @ 0; ANGLE_2 @ 0");
    folder.run_clean(INGEST);
    // IERS Conventions (2010), section 5.5.4: the equinox is off by 14.6 mas, and the pole by
    // 16.617 mas.
    let milliarcseconds = |column| folder.numbers("o.arrow", column)[0] * 3.6e6;
    assert!((milliarcseconds("ra_deg") - (360.0 * 3.6e6 - 14.6)).abs() < 0.01);
    assert!((milliarcseconds("dec_deg") - 16.617).abs() < 0.01);
}

#[test]
fn a_tdm_s_ranges_become_half_the_round_trip() {
    let light_km_s = 299_792.458;
    for (metadata, range, flags, expected_km) in [
        ("", 1000.0, "--two-way half", 1000.0),
        ("", 1000.0, "--two-way whole", 500.0),
        ("RANGE_UNITS = s", 0.25, "--two-way whole", 0.125 * light_km_s),
        (
            "TRANSMIT_DELAY_2 = 1e-5; RECEIVE_DELAY_2 = 1e-5",
            1000.0,
            "--two-way half",
            1000.0 - 1e-5 * light_km_s,
        ),
    ] {
        let folder = tdm(metadata, &format!("RANGE @ {range}"));
        folder.run_clean(&format!("{INGEST} {flags}"));
        assert!(
            (folder.numbers("o.arrow", "range_km")[0] - expected_km).abs() < 1e-9,
            "{metadata}"
        );
    }
    let folder = tdm("TIMETAG_REF = TRANSMIT; RANGE_UNITS = s", "RANGE @ 0.25");
    assert!(folder.run(INGEST).contains("--two-way settles it"));
    assert_eq!(folder.texts("o.arrow", "epoch"), ["2025-03-01T04:00:37.250Z"]);
}

#[test]
fn what_a_tdm_holds_beyond_our_models_is_counted() {
    let data = format!("{ANGLES}; ANGLE_1 @ 5; RANGE @ 7; PRESSURE @ 1000; PRESSURE @ 1001");
    let folder = tdm("ANGLE_TYPE = AZEL; RANGE_MODULUS = 100; CORECTION_RANGE = 2", &data);
    let messages = folder.run(INGEST);
    for words in [
        "`PRESSURE`, a type of data that is not supported (2 lines)",
        "no partner",
        "RANGE_MODULUS",
        "did you mean CORRECTION_RANGE",
    ] {
        assert!(messages.contains(words), "{messages}");
    }
    assert_eq!(folder.table("o.arrow").rows(), 1);
}

#[test]
fn a_tdm_whose_meaning_is_unclear_is_refused_on_its_line() {
    for (metadata, data, words) in [
        ("TIME_SYSTEM = MET", ANGLES, ["line 7", "TIME_SYSTEM"]),
        ("", ANGLES, ["line 3", "no ANGLE_TYPE"]),
        ("REFERENCE_FRAME = MCI; ANGLE_TYPE = RADEC", ANGLES, ["line 8", "REFERENCE_FRAME"]),
        ("CORRECTION_RANGE = 1", "RANGE @ 1", ["line 3", "CORRECTIONS_APPLIED"]),
        ("PATH = 1,3", "MAG @ 1", ["line 3", "PARTICIPANT_3"]),
        ("", "RANGE @ NaN", ["line 11", "NaN"]),
        ("", "RANGE @", ["line 11", "a time and a value"]),
        ("", "PRESSURE @ 1", ["no observation", "PRESSURE"]),
    ] {
        tdm(metadata, data).refuse(INGEST, &["a.tdm", words[0], words[1]]);
    }
    let folder = tdm("", "MAG @ 1");
    folder.edit("a.tdm", "DATA_STOP", "");
    folder.refuse(INGEST, &["cut short"]);
}

#[test]
fn the_xml_form_reads_as_the_kvn_one_does() {
    let folder = samples();
    for (file, output) in [("pass.tdm", "kvn.arrow"), ("pass.tdm.xml", "xml.arrow")] {
        folder.run_clean(&format!("ingest {file} --two-way half -o {output}"));
        assert_eq!(folder.texts(output, "sensor"), ["dish & co"; 2]);
        assert_eq!(folder.texts(output, "band"), ["R", ""]);
        assert_eq!(folder.numbers(output, "range_km"), [36000.5]);
    }
    assert_eq!(folder.csv("kvn.arrow"), folder.csv("xml.arrow"));
}

#[test]
fn the_angles_of_an_x_y_mount_become_azimuth_and_elevation() {
    for (mount, x_deg, y_deg, azimuth_deg) in [
        ("XEYN", 30, 0, 90.0),
        ("XEYN", 0, -30, 180.0),
        ("XSYE", 30, 0, 180.0),
        ("XSYE", 0, -30, 270.0),
    ] {
        let folder =
            tdm(&format!("ANGLE_TYPE = {mount}"), &format!("ANGLE_1 @ {x_deg}; ANGLE_2 @ {y_deg}"));
        folder.run_clean(INGEST);
        let [azimuth, elevation] =
            ["az_deg", "el_deg"].map(|column| folder.numbers("o.arrow", column)[0]);
        assert!(
            (azimuth - azimuth_deg).abs() < 1e-12 && (elevation - 60.0).abs() < 1e-12,
            "{mount}"
        );
    }
}

#[test]
fn flags_give_a_range_unit_and_resolve_a_modulus() {
    let folder = tdm("RANGE_UNITS = RU; RANGE_MODULUS = 40000", "RANGE @ 25000");
    folder.refuse(INGEST, &["--range-unit-km"]);
    folder.refuse(&format!("{INGEST} --range-unit-km 0.5"), &["--range-near-km"]);
    folder.run(&format!("{INGEST} --range-unit-km 0.5 --range-near-km 38000"));
    assert_eq!(folder.numbers("o.arrow", "range_km"), [6250.0 + 3.0 * 10_000.0]);
}

#[test]
fn angles_find_their_partners_across_a_long_segment() {
    const COUNT: usize = 270_000;
    let block = |keyword: &'static str| {
        (0..COUNT)
            .map(move |row| format!("{keyword} = 2025-03-01T00:00:00.{row:06} {}\n", row % 90))
    };
    let folder = tdm(
        "ANGLE_TYPE = AZEL",
        &String::from_iter(block("ANGLE_1").chain(block("ANGLE_2").rev())),
    );
    folder.run_clean(INGEST);
    let expected = Vec::from_iter((0..COUNT).map(|row| (row % 90) as f64));
    assert!(
        folder.numbers("o.arrow", "az_deg") == expected
            && folder.numbers("o.arrow", "el_deg") == expected
    );
}
