//! Tables that are larger than a piece, and files that do not grow with what they are not about.

use std::fs;

use parquet::arrow::{ArrowWriter, arrow_reader::ParquetRecordBatchReaderBuilder};
use serde_json::json;

use crate::folder::{Folder, catalogue};

fn size(folder: &Folder, name: &str) -> usize {
    folder.bytes(name).len()
}

fn with_burns(objects: usize) -> String {
    catalogue(objects)
        .replace("sigma", "maneuvers = [{ after_s = 60, dv_vnb_m_s = [1, 0, 0] }]\nsigma")
}

#[test]
fn one_objects_tables_do_not_grow_with_the_scenario() {
    let sizes = [3, 300].map(|objects| {
        let folder = Folder::with_scenario(&with_burns(objects));
        folder.run_clean("truth -c s.toml -o all.parquet");
        folder.run_clean("truth -c s.toml --object sat-0001 -o one.parquet");
        folder.run_clean("propagate one.parquet -c s.toml --to +1h -o next.parquet");
        folder.run_clean("propagate all.parquet --object sat-0001 --to +1h -o picked.parquet");
        let recorded = &folder.inspected("next.parquet")["provenance"]["settings"]["scenario"];
        assert_eq!(recorded["object"][0]["name"], "sat-0001");
        assert_eq!(folder.states("next.parquet"), folder.states("picked.parquet"));
        ["one.parquet", "next.parquet", "picked.parquet"].map(|name| size(&folder, name))
    });
    assert_eq!(sizes[0], sizes[1]);
}

/// A made-up field of degree 30, which takes 20 kB as text.
fn gravity_file() -> String {
    let terms = (2..=30).flat_map(|degree| (0..=degree).map(move |order| (degree, order)));
    let line = |(degree, order): (i32, i32)| {
        let term = 1e-6 * f64::from(degree * 31 + order).sin() / f64::from(degree);
        format!("gfc {degree} {order} {term:e} {:e}\n", if order == 0 { 0.0 } else { -term })
    };
    "earth_gravity_constant 3.986004415e14\nradius 6378136.3\nmax_degree 30\nend_of_head\n"
        .to_owned()
        + &String::from_iter(terms.map(line))
}

#[test]
fn a_gravity_field_is_stored_once_in_an_archive_and_still_moves_its_particles() {
    let folder = Folder::with_scenario(&with_burns(40));
    folder.run_clean("truth -c s.toml -o t.parquet --prior p.parquet");
    folder.write("g.gfc", gravity_file());
    folder.write("f.toml", "forces.gravity = { degree = 30, file = 'g.gfc' }");
    folder.run_clean("compress p.parquet -c f.toml --object sat-0007 -o one.arrow");
    folder.run_clean("compress p.parquet -c f.toml --shard 1/2 -o half.arrow");
    folder.run_clean("compress one.arrow half.arrow -o a.arrow");
    assert!(size(&folder, "a.arrow") < 4 * size(&folder, "one.arrow"));
    let versions =
        ["one.arrow", "a.arrow"].map(|name| folder.inspected(name)["format_version"].clone());
    assert_eq!(versions, [1, 2]);
    let draw = |input: &str| {
        let flags = "--object sat-0007 -n 5 --at 2025-01-01T03:00:00Z -o copy.arrow";
        folder.run_clean(&format!("reconstruct {input} {flags}"));
        folder.states("copy.arrow")
    };
    assert_eq!(draw("a.arrow"), draw("one.arrow"));
    assert_eq!(draw("a.arrow"), draw("a.arrow -c f.toml"));
    assert_ne!(draw("a.arrow"), draw("a.arrow -c s.toml"));

    // A copy without the metadata, as a query makes it.
    folder.run_clean("compress a.arrow -o a.parquet");
    let source =
        ParquetRecordBatchReaderBuilder::try_new(fs::File::open(folder.path("a.parquet")).unwrap());
    let batch = source.unwrap().build().unwrap().next().unwrap().unwrap();
    let bare = batch.schema().as_ref().clone().with_metadata(arrow_schema::Metadata::default());
    let file = fs::File::create(folder.path("bare.parquet")).unwrap();
    let mut writer = ArrowWriter::try_new(file, bare.into(), None).unwrap();
    writer.write(&batch).and_then(|()| writer.close()).unwrap();
    folder.run_warning("reconstruct bare.parquet -n 5 -o copy.arrow", &["this copy has lost"]);
    folder.fail(
        "reconstruct bare.parquet --at 2025-01-02 -n 5 -o copy.arrow",
        2,
        &["give -c with its [forces]"],
    );
    folder.refuse("compress bare.parquet -o bare.parquet", &["gravity field"]);
    // The rows still have their burns.
    folder.run("compress bare.parquet -c f.toml -o mended.parquet");
    assert_eq!(draw("mended.parquet"), draw("one.arrow"));
}

#[test]
fn a_hill_frame_moves_under_each_records_own_forces() {
    let folder = Folder::with_catalogue(2);
    folder.write("j2.toml", "forces.gravity = { degree = 2, order = 0 }");
    folder.write(
        "hill.toml",
        "epoch = 2025-01-01T00:00:00Z\nhill.orbit.elements = { a_km = 7000, i_deg = 50 }",
    );
    folder.run_clean("compress p.parquet --object sat-0000 -o a.parquet");
    folder.run_clean("compress p.parquet --object sat-0001 -c j2.toml -o b.parquet");
    folder.run_clean("compress a.parquet b.parquet -o a.parquet");
    let [together, alone] = ["", "--object sat-0001"].map(|flag| {
        folder.run(&format!(
            "reconstruct a.parquet -c hill.toml --at 2025-01-01T00:20:00Z -n 3 {flag} -o c.arrow"
        ));
        folder.labelled("c.arrow", "object", "sat-0001", "y_km")
    });
    assert_eq!(together, alone);
}

#[test]
fn a_catalogue_of_several_pieces_gives_each_object_what_it_gets_alone() {
    // Only the last object has a parameter, so the first piece lacks that column.
    let folder = Folder::with_scenario(&(catalogue(30) + "area_to_mass_m2_kg = 0.5"));
    folder.run_clean("truth -c s.toml -o t.parquet --prior p.parquet");
    folder.run_clean("compress p.parquet -o a.parquet");
    let rows = |line: &str, object: &str| {
        folder.run(&format!("{line} -o out.arrow"));
        let (table, chosen) = ("out.arrow", format!("--object {object}"));
        let csv = folder.printed(&format!("export {table} {chosen}"));
        Vec::from_iter(csv.lines().skip(1).map(|row| row.trim_end_matches(',').to_owned()))
    };
    folder.run_clean("reconstruct a.parquet -n 10000 -o c.arrow");
    assert_eq!(folder.inspected("c.arrow")["rows"], 300_000);
    for line in [
        "reconstruct a.parquet -n 10000",
        "propagate c.arrow --to +1s",
        "score c.arrow --against t.parquet",
    ] {
        for object in ["sat-0003", "sat-0029"] {
            assert!(
                rows(line, object) == rows(&format!("{line} --object {object}"), object),
                "{line}"
            );
        }
    }
    let oem = folder.printed("export c.arrow --format oem");
    assert_eq!([oem.matches("CCSDS_OEM_VERS").count(), oem.matches("META_START").count()], [1, 30]);
    let summary = folder.run("report c.arrow t.parquet -o r.html");
    assert!(
        folder.text("r.html").contains("27 more objects") && summary.contains("Every check passes"),
        "{summary}"
    );
}

#[test]
fn a_journey_that_is_longer_than_a_piece_comes_out_in_time_order_either_way() {
    let folder = Folder::with_catalogue(1);
    for (to, last) in [("+100s", "2025-01-01T00:01:40Z"), ("-100s", "2025-01-01T00:00:00Z")] {
        folder.run_clean(&format!("propagate p.parquet --to {to} --step-s 1 -n 3000 -o c.arrow"));
        // Along the first quarter of this orbit z only grows, by 6 km a second.
        let heights_km = folder.numbers("c.arrow", "z_km");
        let firsts_km = Vec::from_iter(heights_km.iter().step_by(3000));
        assert!(firsts_km.len() == 101 && firsts_km.is_sorted());
        // The last belief is in the second piece.
        folder.run_clean("propagate c.arrow --to +0s -o end.arrow");
        assert_eq!(folder.inspected("end.arrow")["last_epoch"], json!(last));
        assert_eq!(folder.numbers("end.arrow", "z_km"), heights_km[300_000..]);
    }
}
