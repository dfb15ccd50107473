//! Tables as people save them.

use super::{assert_near, samples};
use crate::folder::Folder;

pub const CSV: &str = "epoch,object,sensor,ra_deg,dec_deg,range_km
2025-03-01T04:00:10.5Z,00042,007,97.5,-0.51,
2025-03-13T04:00:00Z,00042,007,97.5,-20.5,36000.1255
";
const INGEST: &str = "ingest a.csv -o o.arrow";

#[track_caller]
fn assert_holds_the_night(folder: &Folder) {
    assert_eq!(
        folder.texts("o.arrow", "epoch"),
        ["2025-03-01T04:00:10.500Z", "2025-03-13T04:00:00Z"]
    );
    assert_eq!(
        [folder.texts("o.arrow", "object"), folder.texts("o.arrow", "sensor")],
        [["00042"; 2], ["007"; 2]]
    );
    assert_near(&folder.numbers("o.arrow", "ra_deg"), &[97.5; 2], 1e-12);
    assert_near(&folder.numbers("o.arrow", "dec_deg"), &[-0.51, -20.5], 1e-12);
    assert_eq!(folder.table("o.arrow").numbers("range_km").unwrap(), [None, Some(36000.1255)]);
}

fn with_table(text: &str) -> Folder {
    let folder = Folder::new();
    folder.write("a.csv", text);
    folder
}

#[test]
fn a_csv_reads_alike_however_it_was_saved() {
    let utf16 = format!("\u{feff}{}", CSV.replace(',', "\t"))
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let times = |header: &str, [first, second]: [&str; 2]| {
        CSV.replace("epoch", header)
            .replace("2025-03-01T04:00:10.5Z", first)
            .replace("2025-03-13T04:00:00Z", second)
    };
    let texts = [
        format!("\u{feff}# epoch, then the rest\n\n{CSV},,,,,\n").replace('\n', "\r\n"),
        CSV.replace(',', ";").replace('.', ",").replace('\n', "\r"),
        CSV.replace("epoch", "\"Time (UTC)\"")
            .replace("ra_deg", " Right Ascension (deg) ")
            .replace("T04", " 04"),
        format!("# {}", CSV.replace(",\n", ",\"\"\n").replace(',', " ")),
        times("Time [TAI]", ["2025-060T04:00:47.5", "2025-072T04:00:37"]),
        times("MJD", ["60735.16678819444444444", "60747.16666666666666667"]),
        times("JD (UTC)", ["2460735.66678819444444444", "2460747.66666666666666667"]),
        times("date", ["3/1/2025 4:00:10.5 AM", "3/13/2025 4:00 AM"]),
        times("Year,DOY,Hour,Min,Sec", ["2025,60,4,0,10.5", "2025,72,4,0,0"]),
        times(
            "year,month,day,time,timescale",
            ["2025,3,1,04:00:28.5,GPS", "2025,3,13,05:00+01:00,"],
        ),
    ];
    let folder = Folder::new();
    for bytes in texts.map(String::into_bytes).into_iter().chain([utf16]) {
        folder.write("a.csv", bytes);
        folder.run_clean(INGEST);
        assert_holds_the_night(&folder);
    }
}

#[test]
fn a_spreadsheet_s_table_and_json_give_the_same_rows() {
    let folder = samples();
    folder.run_warning(
        "ingest night.csv -o o.arrow",
        &["line 1: skipped text above", "line 5: skipped a comment", "not read: `Notes`"],
    );
    assert_holds_the_night(&folder);
    let columns = r#"{"sensor": "007", "epoch": {"0": "2025-03-01T04:00:10.5", "1": "2025-03-13T04:00"},
        "object": ["00042", "00042"], "ra_h": [6.5, 6.5], "dec_deg": [-0.51, -20.5], "range_km": [null, 36000.1255]}"#;
    folder.write("columns.json", columns);
    folder.write(
        "lists.json",
        serde_json::json!(Vec::from_iter(CSV.lines().map(|line| Vec::from_iter(line.split(',')))))
            .to_string(),
    );
    folder.run_warning("ingest night.json -o o.arrow", &["keys not read: `created`"]);
    assert_holds_the_night(&folder);
    for file in ["night.jsonl", "columns.json", "lists.json"] {
        folder.run_clean(&format!("ingest {file} -o o.arrow"));
        assert_holds_the_night(&folder);
    }
    folder.edit("night.jsonl", "\"range_km\": null", "\"ra_h\": 7");
    folder.refuse("ingest night.jsonl -o o.arrow", &["line 1", "`ra_h` is given twice"]);
}

#[test]
fn what_is_ambiguous_is_refused_with_the_flag_that_settles_it() {
    for (header, row, flag, column, expected) in [
        ("epoch,RA,Dec", "2025-03-01,6.5,1", "--column ra_h=RA", "ra_deg", 97.5),
        ("epoch,RA,Dec", "2025-03-01,97:30:00,1", "--column ra_deg=RA", "ra_deg", 97.5),
        (
            "epoch,Az,el_deg",
            "2025-03-01,3.141592653589793,1",
            "--column az_rad=Az",
            "az_deg",
            180.0,
        ),
        ("epoch,Range", "2025-03-01,380000", "--column range_m=Range", "range_km", 380.0),
        ("epoch,Range Rate", "2025-03-01,3", "--column range_rate_m_s=2", "range_rate_km_s", 0.003),
        ("epoch\trange_km", "2025-03-01\t38,014", "--decimal-mark point", "range_km", 38014.0),
        ("time,mag", "45717,9", "--column excel=time", "mag", 9.0),
        ("date,mag", "01/03/2025,9", "--date-order dmy", "mag", 9.0),
    ] {
        let folder = with_table(&format!("{header}\n{row}\n"));
        folder.refuse(&format!("{INGEST} --sensor-name s"), &["a.csv", flag]);
        folder.run(&format!("{INGEST} --sensor-name s {flag}"));
        assert_near(&folder.numbers("o.arrow", column), &[expected], 1e-12);
        assert_eq!(folder.texts("o.arrow", "epoch"), ["2025-03-01T00:00:00Z"]);
    }
}

#[test]
fn what_the_values_show_is_taken_with_a_warning() {
    let folder =
        with_table("t,site,RA,Dec,Range,mag\n60735,a,97.5,1,800,NaN\n60736,a,06:30:00,1,380000,\n");
    folder.run_warning(
        INGEST,
        &[
            "taken as MJD",
            "`RA` has no unit, and is taken as degrees",
            "taken as hours",
            "taken as km",
            "`NaN` is taken as not measured",
        ],
    );
    assert_eq!(folder.numbers("o.arrow", "ra_deg"), [97.5; 2]);
    assert_eq!(folder.texts("o.arrow", "epoch")[0], "2025-03-01T00:00:00Z");
}

#[test]
fn columns_are_mapped_by_hand_with_or_without_a_header() {
    let rows = CSV.split_once('\n').unwrap().1;
    let folder = with_table(&format!("when,what,who,a,b,mag\n{rows}"));
    folder.run_clean(&format!(
        "{INGEST} --column epoch=when --column object=what --column sensor=3 \
        --column ra_deg=a --column dec_deg=B --column range_km=mag"
    ));
    assert_holds_the_night(&folder);
    folder.refuse(
        &format!(
            "{INGEST} --column epoch=when --column ra_deg=a --column dec_deg=b --column sensor=whom"
        ),
        &["`whom`", "did you mean `who`"],
    );
    folder.write("a.csv", rows);
    folder.refuse(INGEST, &["not recognised", "--column"]);
    let names = ["epoch", "object", "sensor", "ra_deg", "dec_deg", "range_km"];
    folder.run_clean(&(1..).zip(names).fold(INGEST.to_owned(), |line, (number, name)| {
        format!("{line} --column {name}={number}")
    }));
    assert_holds_the_night(&folder);
}

#[test]
fn a_code_page_is_guessed_aloud_or_named() {
    let folder = Folder::new();
    folder.write("a.csv", b"time;site;Az (\xb0);El (\xb0)\n2025-03-01;Z\xfcrich;10,5;20\n");
    folder.run_warning(INGEST, &["taken as windows-1252"]);
    assert_eq!(
        (folder.texts("o.arrow", "sensor"), folder.numbers("o.arrow", "az_deg")),
        (vec!["Zürich".into()], vec![10.5])
    );
    folder.run_clean(&format!("{INGEST} --encoding windows-1251"));
    assert_eq!(folder.texts("o.arrow", "sensor"), ["Zьrich"]);
}

#[test]
fn a_bad_row_is_refused_on_its_line_or_skipped_and_counted() {
    let folder = Folder::new();
    for (row, cause) in [
        ("2025-03-01,a,b,NaN,1,", "`ra_deg` is NaN"),
        ("2025-03-01,a,b,12h,1,", "not a number"),
        ("2025-03-01,a,b,1,91,", "outside -90 to 90"),
        ("2025-03-01,a,b,1,,", "`dec_deg` is empty"),
        ("2025-03-01,a,,1,1,", "`sensor` is empty"),
        ("2025-03-01,a,b,,,", "no measurement"),
        ("01/03/25,a,b,1,1,", "ISO 8601"),
        ("2025-03-01,a,b,1,5,1,5,", "has 8 cells"),
        ("2025-03-01,a,b,1", "has 4 cells"),
    ] {
        folder.write("a.csv", format!("{CSV}\n{row}\n"));
        folder.refuse(INGEST, &["a.csv, line 5", cause, "--skip-bad"]);
        folder.run_warning(
            &format!("{INGEST} --skip-bad"),
            &["a.csv, line 5", cause, "1 bad record in all"],
        );
        assert_holds_the_night(&folder);
    }
    folder.write("a.csv", format!("{CSV}2025-03-01,\"a,b,1,1,\n{CSV}"));
    folder.refuse(&format!("{INGEST} --skip-bad"), &["line 4", "never closes"]);
}

#[test]
fn a_header_that_cannot_be_read_rightly_is_refused() {
    for (header, words) in [
        ("epoch,sensor,ra_deg,RA (deg),dec_deg", "two columns"),
        ("epoch,sensor,ra_deg,other,mag", "no column for `dec`"),
        ("epoch,sensor,ra_h,ra_m,dec_deg", "part of an angle"),
        ("when,sensor,ra_deg,dec_deg,mag", "no column `epoch`"),
        ("epoch,who,ra_deg,dec_deg,mag", "--sensor-name"),
    ] {
        with_table(&format!("{header}\n2025-03-01,a,1,2,3\n"))
            .refuse(INGEST, &["a.csv, line 1", words]);
    }
    with_table("Date,Time (CET),site,mag\n2025-03-01,05:00,a,9\n")
        .refuse(INGEST, &["line 2", "`Time (CET)` is not understood"]);
    with_table("time,timezone,site,mag\n2025-03-01 05:00,CET,a,9\n")
        .refuse(INGEST, &["line 2", "`CET` is not supported"]);
}

#[test]
fn states_keep_their_weights_and_covariances_and_leave_their_frame() {
    let folder = samples();
    folder.run_clean("ingest states.csv -o o.arrow");
    assert_eq!(folder.texts("o.arrow", "epoch"), ["2025-03-01T11:58:50.816Z"; 2]);
    assert_eq!(folder.numbers("o.arrow", "weight"), [0.25, 0.75]);
    let (spin_rad_s, state) = (7.292_115e-5, folder.states("o.arrow")[0]);
    let length = |vector: &[f64]| nalgebra::Vector3::from_row_slice(vector).norm();
    assert_near(
        &[length(&state[..3]), length(&state[3..])],
        &[7000.0, 7.5 + 7000.0 * spin_rad_s],
        1e-6,
    );
    let variance: f64 = folder.covariances("o.arrow")[0].diagonal().rows(3, 3).sum();
    assert_near(&[variance], &[3e-6 + 2.0 * spin_rad_s * spin_rad_s], 1e-14);
    let expected = folder.csv("o.arrow");
    folder.edit("states.csv", ",ITRF,", ",,");
    folder.run_clean("ingest states.csv --frame itrf2014 -o o.arrow");
    assert_eq!(folder.csv("o.arrow"), expected);
}

#[test]
fn nothing_beside_the_values_changes_them_unnoticed() {
    let folder = Folder::new();
    for (text, shown, warning) in [
        (
            "epoch,site,ra_deg,dec_deg,x_ecef_km,y_ecef_km,z_ecef_km\n2025-03-01,a,100,20,7000,0,0",
            ",100.0,20.0,-6",
            "",
        ),
        (
            "Date,UTC,Time,site,mag\n2025-03-01 00:00:00,04:00,05:00,a,9",
            "T04:00:00Z",
            "not read: `Time`",
        ),
        ("date,hr,min,sec,site,mag\n2025-03-01,4,5,1e-04,a,9", "T04:05:00.000100Z", ""),
        ("epoch,NORAD,site,mag\n2025-03-01,553.0,a,9", "\n00553,", ""),
        ("epoch;site;range_m\n2025-03-01;a;812.345", "0.812345", "--decimal-mark"),
        (
            "epoch,site,mag,note\n2025-03-01,a,9,\"\n2025-03-02,a,8,\"",
            ",9.0",
            "runs over several lines",
        ),
        (
            r#"{"meta": {"time_system": "GPS"}, "site": "a", "rows": [{"time": "2025-03-01", "mag": 9, "range_km": NaN}]}"#,
            "23:59:42Z",
            "`NaN`",
        ),
    ] {
        folder.write("a.csv", text);
        assert!(
            folder.run(INGEST).contains(warning) && folder.csv("o.arrow").contains(shown),
            "{text}"
        );
    }
    for (text, words) in [
        ("year,month,day,hour,minute,second,site,mag\n2025,3,1,21,,5,a,9", "not a valid time"),
        ("time,site,range\nUTC,,nmi\n2025-03-01,a,400", "line 2"),
        ("time,site,mag\nCET,,mag\n2025-03-01,a,9", "`time (CET)`"),
        ("time,site,range\n2025-03-01,a,0\n2025-03-02,a,812345", "km or metres"),
        ("time,x_teme_km,y_teme_km,z_ecef_km\n2025-03-01,7000,0,0", "different frames"),
        (
            "{\"t\": \"2025-03-01\", \"site\": \"a\", \"mag\": 9}\n{\"t\": \
                \"2025-03-02\", \"station\": \"b\", \"mag\": 9}",
            "take the place of `site`",
        ),
    ] {
        with_table(text).refuse(INGEST, &[words]);
    }
}

#[test]
fn one_bad_row_or_item_costs_only_itself() {
    let folder = Folder::new();
    let record = |second| {
        format!(r#"{{"epoch":"2025-01-01T00:00:0{second}","sensor":"a","ra_deg":30,"dec_deg":1}}"#)
    };
    folder.write("a.json", format!("[{}, null, {}, \"x,]\", 7]", record(1), record(2)));
    folder.refuse("ingest a.json -o o.parquet", &["not a record"]);
    folder.run_warning("ingest a.json --skip-bad -o o.parquet", &["3 bad records"]);
    assert_eq!(folder.table("o.parquet").rows(), 2);

    let row = |rest| format!("sat,2025-01-01T00:00:00,7000,0,0,0,7.5,0,{rest}\n");
    let header = "object,epoch,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s,weight,covariance\n";
    folder.write("a.csv", header.to_owned() + &["1,", "-1,", "1,[1 2]", "3,"].map(row).concat());
    folder.run_warning("ingest a.csv --skip-bad -o o.parquet", &["2 bad records"]);
    assert_eq!(folder.numbers("o.parquet", "weight"), [0.25, 0.75]);
}

#[test]
fn cells_that_contradict_their_header_or_their_belief_are_refused() {
    let folder = Folder::new();
    folder.write(
        "a.csv",
        "time_utc,time_scale,sensor,ra_deg,dec_deg\n2025-01-01T00:00:00,TAI,a,30,1",
    );
    folder.refuse("ingest a.csv -o o.parquet", &["line 2", "`TAI`"]);
    let row = |rest| format!("sat,2025-01-01T00:00:00,7000,0,0,0,7.5,0,{rest}\n");
    let header = "object,epoch,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s,weight,frame\n";
    folder.write("a.csv", header.to_owned() + &["9,GCRF", "1,EME2000"].map(row).concat());
    folder.refuse("ingest a.csv -o o.parquet", &["line 3", "one frame"]);
    folder.write("sites.csv", "name,lat,lon,alt_m\na,33:30:00 s,10,0");
    folder.write("s.toml", "sites = ['sites.csv']");
    folder.refuse("truth -c s.toml -o o.parquet", &["sites.csv", "latitude", "capital"]);
}
