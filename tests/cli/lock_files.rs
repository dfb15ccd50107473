//! The lock file, and `run --check`.

use serde_json::Value;

use crate::manifests::with_quickstart;

#[test]
fn the_lock_file_records_hashes_settings_seeds_and_the_version_and_no_folder() {
    let folder = with_quickstart();
    folder.run_clean("run m.toml --set seed=7");
    folder.run_clean("run m.toml --set seed=7 --out elsewhere --lock kept.lock");
    assert!(folder.bytes("kept.lock") == folder.bytes("out/m/orbitpipe.lock"));
    let lock: Value = serde_json::from_slice(&folder.bytes("kept.lock")).unwrap();
    let (stages, hash) = (&lock["stages"], |name| blake3::hash(&folder.bytes(name)).to_string());
    assert_eq!((&lock["set"]["seed"], &stages["observations"]["seed"]), (&"7".into(), &7.into()));
    assert_eq!(stages["fit"]["settings"]["filter"], "ukf");
    assert_eq!(stages["fit"]["version"], env!("CARGO_PKG_VERSION"));
    assert_eq!(stages["night"]["inputs"][0]["blake3"], hash("quickstart.tdm"));
    assert_eq!(stages["night"]["outputs"][0]["blake3"], hash("out/m/night.parquet"));
    assert_eq!(
        lock["sections"][stages["fit"]["scenario"]["forces"].as_str().unwrap()]["gravity"]["degree"],
        4
    );

    // A run of one target keeps the records of the others.
    folder.run_clean("run m.toml night --set seed=7");
    assert!(folder.bytes("kept.lock") == folder.bytes("out/m/orbitpipe.lock"));
    folder.run_clean("run m.toml night --set seed=7 --out fresh --lock kept.lock");
    assert!(folder.bytes("kept.lock") == folder.bytes("out/m/orbitpipe.lock"));
    folder.refuse("run m.toml --lock quickstart.tdm", &["no lock file", "another name"]);
}

#[test]
fn check_makes_every_output_again_and_changes_nothing() {
    let folder = with_quickstart();
    folder.refuse("run m.toml --check", &["orbitpipe.lock", "without --check first"]);
    folder.run_clean("run m.toml --set seed=7");
    let (check, before) = ("run m.toml --check --set seed=7", folder.tree("."));
    assert!(folder.run(check).contains("Every output of 5 stages reproduces"));
    folder.fail(
        "run m.toml --check",
        1,
        &[
            "stage observations",
            "`seed` changed from 7 to 0",
            "--set seed=7",
            "2 more were not checked",
        ],
    );
    assert!(folder.tree(".") == before);

    // Someone who has the lock file and no outputs can check it too.
    folder.run(&format!("{check} --out absent --lock out/m/orbitpipe.lock"));
    assert!(!folder.path("absent").exists());

    let night = folder.bytes("out/m/night.parquet");
    folder.write("out/m/night.parquet", "edited");
    folder.fail(check, 1, &["night.parquet was altered"]);
    // As if another build had written those bytes, which only making them again can show.
    let [old, new] = [&night[..], b"edited"].map(|bytes| blake3::hash(bytes).to_string());
    folder.edit("out/m/orbitpipe.lock", &old, &new);
    folder.fail(check, 1, &["stage night", "does not reproduce"]);
    folder.edit("quickstart.tdm", "ICRF", "EME2000");
    folder.fail(check, 1, &["its input quickstart.tdm changed"]);
    folder.edit("out/m/orbitpipe.lock", "\"format_version\": 1", "\"format_version\": 2");
    folder.refuse(check, &["format 2", "newer orbitpipe"]);
}
