//! The archive as a file: adding to it, reading from it, and damage to it.

use std::collections::BTreeMap;

use arrow_array::{RecordBatch, cast::AsArray};
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use crate::{
    clouds::{J2, LOW, ROUND, one_object},
    folder::{AXES, Folder, project},
};

/// Objects `a` and `b`, an hour apart, as `cloud.arrow` and `archive.parquet`.
fn small_archive() -> Folder {
    let folder = one_object(J2, LOW, ROUND);
    let other = format!("name = 'a'\nelements = {{ a_km = 9000 }}\nsigma = {{ {ROUND} }}");
    folder.edit("s.toml", "name = 'sat'", &format!("{other}\n[[object]]\nname = 'b'"));
    folder.run_clean("truth -c s.toml -o t.arrow");
    folder.run_clean("propagate t.arrow -c s.toml --to +1h --step-s 3600 -n 500 -o cloud.arrow");
    folder.run_clean("compress cloud.arrow -o archive.parquet");
    folder
}

fn drawn(folder: &Folder, archive_and_flags: &str) -> Vec<[f64; 6]> {
    folder.run_clean(&format!("reconstruct {archive_and_flags} -n 20 -o copy.arrow"));
    folder.states("copy.arrow")
}

#[test]
fn a_record_of_day_1_serves_on_day_7_under_its_own_forces() {
    let folder = one_object(J2, LOW, "position_km = 0.1, velocity_km_s = 0.0001");
    folder.run_clean("propagate t.arrow -c s.toml --to +1d -n 50000 -o early.arrow");
    folder.run_clean("propagate early.arrow --to +6d -o cloud.arrow");
    folder.run_clean("compress early.arrow -o archive.parquet");
    folder.run_clean("reconstruct archive.parquet --at 2025-03-08 -n 50000 -o copy.arrow");
    folder.run_clean("score copy.arrow --against cloud.arrow -o score.arrow");
    println!("K-S {:.4}", folder.worst_ks("score.arrow"));
    assert!(folder.worst_ks("score.arrow") <= 0.015);
}

#[test]
fn a_lookup_uses_the_nearest_record_of_the_object_alone() {
    let folder = small_archive();
    let all = drawn(&folder, "archive.parquet");
    assert_eq!(drawn(&folder, "archive.parquet --object b"), all[40..]);
    assert_eq!(drawn(&folder, "archive.parquet --object b --at 2025-03-01T01:00:00Z"), all[60..]);
    // A millisecond moves each particle by 8 m, and another record's draws would be kilometres away.
    let moved = drawn(&folder, "archive.parquet --object b --at 2025-03-01T00:59:59.999Z");
    assert!(moved.iter().zip(&all[60..]).all(|(a, b)| (a[0] - b[0]).abs() < 0.01));
    folder.refuse("reconstruct archive.parquet --object c -o x.arrow", &["archive.parquet", "`c`"]);
}

#[test]
fn archives_merge_and_grow_in_place_and_the_later_duplicate_wins() {
    let folder = small_archive();
    let whole = drawn(&folder, "archive.parquet");
    folder.run_clean("compress cloud.arrow --object b -o b.parquet");
    folder.run_clean("compress cloud.arrow --object a -o a.parquet");
    folder.run_clean("compress b.parquet a.parquet -o b.parquet");
    assert_eq!(drawn(&folder, "b.parquet"), whole);
    assert!(folder.run("compress b.parquet a.parquet -o c.parquet").contains("one is kept"));
    assert_eq!(drawn(&folder, "c.parquet"), whole);

    folder.run("compress cloud.arrow --object a --codec fft -o fft.parquet");
    let messages = folder.run("compress b.parquet fft.parquet -o b.parquet");
    assert!(messages.contains("`a` at 2025-03-01T01:00:00Z: a duplicate PDF; the later replaces"));
    assert_eq!(folder.texts("b.parquet", "codec"), ["fft", "fft", "gaussian", "gaussian"]);
    // Either would lose something.
    folder.refuse("compress b.parquet --object a -o b.parquet", &["b.parquet", "input"]);
    folder.refuse("compress cloud.arrow -o cloud.arrow", &["cloud.arrow", "input"]);
}

#[test]
fn an_archive_is_the_same_from_a_pipe_on_one_thread_and_by_way_of_sources() {
    let folder = small_archive();
    let whole = drawn(&folder, "archive.parquet");
    let input = std::fs::File::open(folder.path("cloud.arrow")).unwrap();
    let piped = folder.command("compress - --threads 1 -q -o piped.parquet").stdin(input).status();
    assert!(piped.unwrap().success());
    assert_eq!(drawn(&folder, "piped.parquet"), whole);
    folder.run_clean("decorrelate cloud.arrow -o sources.parquet");
    folder.run_clean("compress sources.parquet -o second.parquet");
    assert_eq!(drawn(&folder, "second.parquet"), whole);
}

#[test]
fn damage_anywhere_in_the_file_is_refused_or_changes_no_particle() {
    let folder = small_archive();
    let line = "reconstruct bad.parquet --object b --at 2025-03-01T00:59:00Z -n 5 -o copy.arrow";
    let (intact, mut named) = (folder.bytes("archive.parquet"), 0);
    let outcome = |bytes: &[u8]| {
        folder.write("bad.parquet", bytes);
        let (status, messages) = folder.output(line);
        let copy = || (folder.texts("copy.arrow", "object"), folder.states("copy.arrow"));
        assert!(
            status == Some(0) || (status == Some(2) && messages.contains("bad.parquet")),
            "{messages}"
        );
        if status == Some(0) { Ok(copy()) } else { Err(messages) }
    };
    let expected = outcome(&intact).unwrap();
    // The names come first, and a lookup depends on every bit of them.
    for bit in (0..800).chain((800..8 * intact.len()).step_by(8 * 13 - 1)) {
        let (place, mut flipped) = (bit / 8, intact.clone());
        flipped[place] ^= 1 << (bit % 8);
        match outcome(&flipped) {
            Ok(copy) => assert!(copy == expected, "byte {place}"),
            Err(messages) => named += usize::from(messages.contains("object `b` at 2025-03-01T01")),
        }
    }
    // The payload of that record alone is over 150 bytes.
    assert!(named >= 150 / 13, "{named}");
    for length in (0..intact.len()).step_by(997) {
        assert!(outcome(&intact[..length]).is_err());
    }
}

#[test]
fn a_newer_format_is_refused_by_name_and_other_objects_can_still_be_read() {
    let folder = small_archive();
    let mut bytes = folder.bytes("archive.parquet");
    // A payload's length, its version, no parameters, and one mode of weight one.
    let length = folder.numbers("archive.parquet", "bytes")[3] as u8;
    let start = [length, 0, 0, 0, 1, 0, 0, 1, 0, 0, 0x80, 0x3f];
    let place = bytes.windows(start.len()).rposition(|window| window == start).unwrap();
    bytes[place + 4] = 2;
    folder.write("newer.parquet", bytes);
    let words =
        ["newer.parquet", "object `b` at 2025-03-01T01:00:00Z", "version 2", "newer orbitpipe"];
    folder.refuse("reconstruct newer.parquet -o x.arrow", &words);
    folder.refuse("compress newer.parquet -o x.parquet", &words);
    assert_eq!(drawn(&folder, "newer.parquet --object a"), drawn(&folder, "archive.parquet")[..40]);
}

/// Never make this fixture again: it stands for the archives that users keep. Beside it are NumPy's
/// deciles of the particles that it was made from.
#[test]
fn an_archive_of_format_1_still_gives_its_clouds() {
    let folder = Folder::new();
    folder.copy_in(&project("tests/fixtures/archive-format-1.parquet"));
    let deciles: BTreeMap<String, BTreeMap<String, [f64; 3]>> =
        serde_json::from_str(include_str!("../fixtures/archive-format-1.json")).unwrap();
    assert_eq!(folder.table("archive-format-1.parquet").rows(), deciles.len());
    for (object, deciles) in deciles {
        folder
            .run(&format!("reconstruct archive-format-1.parquet --object {object} -o copy.arrow"));
        let energy = |[x, y, z, u, v, w]: [f64; 6]| {
            0.5 * (u * u + v * v + w * w) - 398_600.441_5 / (x * x + y * y + z * z).sqrt()
        };
        assert!(deciles.contains_key(AXES[0]) && deciles.contains_key("energy"));
        for (quantity, limits) in deciles {
            let values = match quantity.as_str() {
                "energy" => folder.states("copy.arrow").into_iter().map(energy).collect(),
                column => folder.numbers("copy.arrow", column),
            };
            for (limit, share) in limits.into_iter().zip([0.1, 0.5, 0.9]) {
                let below = values.iter().filter(|&&value| value < limit).count() as f64 / 1e4;
                assert!((below - share).abs() < 0.035, "{object} {quantity} {share}: {below}");
            }
        }
    }
}

/// What release 0.1.0 draws from that archive; `tests/peers/released_draws.py` writes it.
#[derive(serde::Deserialize)]
struct ReleasedDraws {
    particles: usize,
    libm_digest: u64,
    /// An object, a column, the sum of its absolute values, and their [`digest`].
    columns: Vec<(String, String, f64, u64)>,
}

/// Depends on every bit of the values, and on their order.
fn digest(values: impl IntoIterator<Item = f64>) -> u64 {
    values.into_iter().fold(0, |total, value| total.wrapping_mul(31).wrapping_add(value.to_bits()))
}

/// Whether this machine rounds as the one that recorded the draws did. That depends on the system's
/// mathematical library, and on whether matrix products can fuse a multiplication with an addition.
fn rounds_alike(libm_digest: u64) -> bool {
    #[cfg(target_arch = "x86_64")]
    let fuses = is_x86_feature_detected!("fma") && is_x86_feature_detected!("avx2");
    #[cfg(not(target_arch = "x86_64"))]
    let fuses = false;
    let functions = [f64::sin, f64::cos, f64::exp, f64::exp_m1, f64::ln, f64::tanh, f64::atan];
    let values =
        functions.map(|function| (1..1000).map(move |step| function(f64::from(step) / 128.0)));
    fuses && digest(values.into_iter().flatten()) == libm_digest
}

#[test]
fn an_archive_of_format_1_gives_the_very_draws_of_the_release() {
    let released: ReleasedDraws =
        serde_json::from_str(include_str!("../fixtures/archive-format-1-draws.json")).unwrap();
    let folder = Folder::new();
    folder.copy_in(&project("tests/fixtures/archive-format-1.parquet"));
    let line =
        format!("reconstruct archive-format-1.parquet -n {} -o copy.arrow", released.particles);
    let ended = folder.command(&line).env("ORBITPIPE_LANES", "baseline").output().unwrap();
    assert!(ended.status.success(), "{}", String::from_utf8_lossy(&ended.stderr));
    let is_exact = rounds_alike(released.libm_digest);
    println!("compared {}", if is_exact { "bit for bit" } else { "but for rounding" });
    assert!(released.columns.len() >= 6 * folder.table("archive-format-1.parquet").rows());
    for (object, column, sum, bits) in released.columns {
        let values = folder.labelled("copy.arrow", "object", &object, &column);
        let found: f64 = values.iter().map(|value| value.abs()).sum();
        assert!((found - sum).abs() <= 1e-10 * sum, "{object} {column}: {found}, not {sum}");
        assert!(!is_exact || digest(values) == bits, "{object} {column}");
    }
}

fn payloads(folder: &Folder, archive: &str) -> Vec<Vec<u8>> {
    let file = std::fs::File::open(folder.path(archive)).unwrap();
    let batches = ParquetRecordBatchReaderBuilder::try_new(file).unwrap().build().unwrap();
    let of_batch = |batch: RecordBatch| {
        Vec::from_iter(batch["payload"].as_binary::<i32>().iter().flatten().map(<[u8]>::to_vec))
    };
    batches.flat_map(|batch| of_batch(batch.unwrap())).collect()
}

/// A merge decodes each record, and encodes it again.
#[test]
fn the_payloads_of_format_1_are_written_back_byte_for_byte() {
    let folder = Folder::new();
    folder.copy_in(&project("tests/fixtures/archive-format-1.parquet"));
    folder.run("compress archive-format-1.parquet -o again.parquet");
    let stored = payloads(&folder, "archive-format-1.parquet");
    assert_eq!(stored.len(), 8);
    assert_eq!(payloads(&folder, "again.parquet"), stored);
}
