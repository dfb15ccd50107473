//! `ingest`.

use crate::folder::Folder;

const CSV: &str = "epoch,object,sensor,ra_deg,dec_deg,range_km
2025-03-01T04:00:10.5Z,00042,007,10.25,-20.5,
2025-03-01T04:00:00Z,00042,007,,,36000.125
";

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
fn a_csv_reads_alike_however_it_was_saved() {
    let folder = Folder::new();
    let utf16 = format!("\u{feff}{}", CSV.replace(',', "\t"))
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    for bytes in [
        CSV.as_bytes().to_vec(),
        format!("\u{feff}# epoch, then the rest\n\n{CSV},,,,,\n")
            .replace('\n', "\r\n")
            .into_bytes(),
        CSV.replace(',', ";").replace('.', ",").into_bytes(),
        CSV.replace("epoch", "\"Epoch\"")
            .replace("ra_deg", " RA (deg) ")
            .replace("T04", " 04")
            .into_bytes(),
        utf16,
    ] {
        folder.write("a.csv", bytes);
        folder.run_clean("ingest a.csv -o o.arrow");
        assert_eq!(
            folder.texts("o.arrow", "epoch"),
            ["2025-03-01T04:00:00Z", "2025-03-01T04:00:10.500Z"]
        );
        assert_eq!(
            (
                folder.texts("o.arrow", "object")[0].as_str(),
                folder.texts("o.arrow", "sensor")[0].as_str()
            ),
            ("00042", "007")
        );
        assert_eq!(folder.table("o.arrow").numbers("dec_deg").unwrap(), [None, Some(-20.5)]);
        assert_eq!(folder.numbers("o.arrow", "range_km"), [36000.125]);
    }
}

#[test]
fn a_bad_csv_row_is_refused_on_its_line() {
    let folder = Folder::new();
    for (row, cause) in [
        ("2025-03-01,a,b,NaN,1,", "`ra_deg` is NaN"),
        ("2025-03-01,a,b,12h,1,", "not a number"),
        ("2025-03-01,a,b,1,91,", "outside -90 to 90"),
        ("2025-03-01,a,b,1,,", "`dec_deg` is empty"),
        ("2025-03-01,a,b,,,", "no measurement"),
        ("01/03/2025,a,b,1,1,", "ISO 8601"),
        ("2025-03-01,a,b,1,5,1,5,", "has 8 cells"),
        ("2025-03-01,a,b,1", "has 4 cells"),
    ] {
        folder.write("a.csv", format!("{CSV}\n{row}\n"));
        folder.refuse("ingest a.csv -o o.arrow", &["a.csv, line 5", cause]);
    }
}

#[test]
fn names_are_selected_then_replaced_and_files_are_merged() {
    let folder = tdm("ANGLE_TYPE = AZEL", ANGLES);
    folder.write("a.csv", CSV);
    folder.run_clean("ingest a.tdm a.csv -o o.arrow");
    assert_eq!(folder.texts("o.arrow", "sensor"), ["007", "007", "dish"]);
    folder.run_clean("ingest a.tdm a.csv --object sat --name X --sensor-name Y -o o.arrow");
    assert_eq!(
        [folder.texts("o.arrow", "object"), folder.texts("o.arrow", "sensor")],
        [["X"], ["Y"]]
    );
    assert!(folder.run("ingest a.csv a.csv -o o.arrow").contains("equal to another"));
}

#[test]
fn a_tdm_s_time_system_path_and_corrections_are_applied() {
    let folder = tdm(
        "TIME_SYSTEM = TAI; PATH = 1,2; ANGLE_TYPE = AZEL; CORRECTION_ANGLE_2 = 0.5; CORRECTIONS_APPLIED = NO",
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
    // IERS Conventions (2010), section 5.5.4: the equinox is off by 14.6 mas, and the pole by 16.617 mas.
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
        ("REFERENCE_FRAME = TOD; ANGLE_TYPE = RADEC", ANGLES, ["line 8", "REFERENCE_FRAME"]),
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
