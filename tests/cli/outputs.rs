//! Outputs destroy nothing that they should not, whoever else is writing and however they are named.

use std::{
    collections::BTreeSet,
    fs,
    io::{BufRead, BufReader, Write},
    os::unix::fs::{FileTypeExt, PermissionsExt, symlink},
    process::{Child, Stdio},
    thread::{self, sleep},
    time::{Duration, Instant},
};

use rand::{RngExt, SeedableRng, rngs::ChaCha8Rng};

use crate::{folder::Folder, manifests::rerun};

fn start(folder: &Folder, line: &str) -> Child {
    folder.command(line).stderr(Stdio::piped()).spawn().unwrap()
}

/// Sends a `signal` to a command as soon as it has made a temporary file.
fn signal_while_writing(folder: &Folder, command: &mut Child, signal: &str) {
    while folder.partial_files() == 0 {
        assert!(command.try_wait().unwrap().is_none(), "it ended too soon");
        sleep(Duration::from_millis(1));
    }
    folder.shell(&format!("kill -{signal} {}", command.id()));
}

#[test]
fn two_hundred_additions_from_eight_processes_keep_every_record_that_was_reported() {
    let folder = &Folder::with_catalogue(201);
    let began = Instant::now();
    folder.run_clean("compress p.parquet --object sat-0200 -o a.parquet");
    let usual = began.elapsed();
    let add = |worker: usize| {
        let mut random = ChaCha8Rng::seed_from_u64(worker as u64);
        let reported = (worker..200).step_by(8).filter(|number| {
            let name = format!("{number}.arrow");
            folder
                .run(&format!("compress p.parquet --object sat-{number:04} --threads 1 -o {name}"));
            let mut command =
                start(folder, &format!("compress a.parquet {name} --threads 1 -o a.parquet"));
            let is_killed = random.random_bool(0.3);
            if is_killed {
                sleep(usual.mul_f64(2.0 * random.random::<f64>().powi(3)));
                command.kill().unwrap();
            }
            let ended = command.wait_with_output().unwrap();
            let messages = String::from_utf8_lossy(&ended.stderr);
            assert!(
                (is_killed || ended.status.success()) && !messages.contains("warning"),
                "{messages}"
            );
            ended.status.success()
        });
        Vec::from_iter(reported.map(|number| format!("sat-{number:04}")))
    };
    let reported = thread::scope(|scope| {
        let workers = Vec::from_iter((0..8).map(|worker| scope.spawn(move || add(worker))));
        BTreeSet::from_iter(workers.into_iter().flat_map(|worker| worker.join().unwrap()))
    });
    assert!((100..200).contains(&reported.len()), "{} were reported", reported.len());
    folder.run_clean("reconstruct a.parquet -n 1 -o all.parquet");
    assert!(BTreeSet::from_iter(folder.texts("all.parquet", "object")).is_superset(&reported));
    assert_eq!(folder.partial_files(), 0);
}

#[test]
fn a_second_addition_says_that_it_waits_and_goes_on_when_the_first_is_killed() {
    let folder = Folder::with_catalogue(2);
    folder.run_clean("compress p.parquet --object sat-0000 -o a.parquet");
    folder.run_clean("propagate p.parquet --to +1h -n 50000 -o slow.arrow");
    folder.run_clean("propagate p.parquet --to +2h -o quick.arrow");
    symlink("a.parquet", folder.path("link.parquet")).unwrap();
    let mut first = start(&folder, "compress a.parquet slow.arrow -o a.parquet");
    // The file of a turn exists a moment before it is locked.
    let is_locked = |entry: fs::DirEntry| {
        fs::File::open(entry.path()).is_ok_and(|file| file.try_lock().is_err())
    };
    while !fs::read_dir(folder.path(".")).unwrap().flatten().any(is_locked) {
        assert!(first.try_wait().unwrap().is_none(), "it ended too soon");
    }
    signal_while_writing(&folder, &mut first, "STOP");
    let mut second = start(&folder, "compress link.parquet quick.arrow -o link.parquet");
    let mut messages = BufReader::new(second.stderr.take().unwrap()).lines();
    let line = messages.next().unwrap().unwrap();
    first.kill().and_then(|()| first.wait()).unwrap();
    assert_eq!(line, "Waiting for another command that writes link.parquet");
    assert!(second.wait().unwrap().success());
    assert_eq!(folder.table("a.parquet").rows(), 3);
}

#[test]
fn an_archive_that_would_lose_records_is_kept_beside_its_replacement() {
    let folder = Folder::with_catalogue(3);
    let replacements = [
        ("compress p.parquet --object sat-0001", "2 records"),
        ("truth -c s.toml", "3 records"),
        ("export t.parquet --format csv", "3 records"),
    ];
    for ((line, records), number) in replacements.into_iter().zip(1..) {
        // Making the same records again loses none.
        (0..2).for_each(|_| folder.run_clean("compress p.parquet -o a.parquet"));
        let (whole, kept) = (folder.bytes("a.parquet"), format!("a.parquet.replaced-{number}"));
        folder.run_warning(&format!("{line} -o a.parquet"), &[records, &kept]);
        assert!(folder.bytes(&kept) == whole && folder.bytes("a.parquet") != whole);
    }
}

#[test]
fn a_damaged_archive_is_kept_and_a_whole_one_is_not_appended_to() {
    let folder = Folder::with_catalogue(1);
    folder.run_clean("compress p.parquet -o a.parquet");
    let whole = folder.bytes("a.parquet");
    let messages = folder.shell("orbitpipe compress p.parquet >> a.parquet || true");
    assert!(
        !cfg!(target_os = "linux")
            || messages.contains("would spoil it") && folder.bytes("a.parquet") == whole
    );
    folder.write("a.parquet", &whole[..whole.len() - 9]);
    folder.run_warning("compress p.parquet -o a.parquet", &["cannot read", "a.parquet.replaced-1"]);
}

#[test]
fn a_manifest_keeps_only_the_archives_that_it_did_not_make() {
    let folder = Folder::with_catalogue(3);
    let manifest = "vars.name = 'sat-0000'\n\
                    stages.a = { command = 'compress', input = 'p.parquet', object = '{name}' }";
    folder.write("m.toml", manifest);
    folder.run_clean("run m.toml");
    folder.run_clean("run m.toml --set name=sat-0001");
    folder.run_clean("compress out/m/a.parquet p.parquet --shard 3/3 -o more.parquet");
    folder.run_clean("compress out/m/a.parquet more.parquet -o out/m/a.parquet");
    folder.run_warning("run m.toml --set name=sat-0001", &["1 record", "a.parquet.replaced-1"]);
    folder.run_clean("run m.toml --set name=sat-0001");
    assert_eq!(folder.table("out/m/a.parquet.replaced-1").rows(), 2);
}

#[test]
fn links_modes_pipes_and_devices_stay_what_they_are() {
    let folder = Folder::with_catalogue(2);
    symlink("store/a.parquet", folder.path("a.parquet")).unwrap();
    folder.run_clean("compress p.parquet --object sat-0000 -o a.parquet");
    fs::set_permissions(folder.path("store/a.parquet"), fs::Permissions::from_mode(0o640)).unwrap();
    folder.run_clean("compress p.parquet --object sat-0001 -o b.parquet");
    folder.run_clean("compress a.parquet b.parquet -o a.parquet");
    assert!(folder.path("a.parquet").is_symlink() && folder.table("store/a.parquet").rows() == 2);
    assert_eq!(folder.path("a.parquet").metadata().unwrap().permissions().mode() & 0o777, 0o640);

    let csv = folder.printed("export t.parquet");
    folder.shell("mkfifo pipe; cat pipe > piped & orbitpipe export t.parquet -o pipe; wait");
    assert!(folder.path("pipe").metadata().unwrap().file_type().is_fifo());
    assert_eq!(folder.text("piped"), csv);
    folder.shell("echo first > log; orbitpipe export t.parquet -o /dev/stdout >> log");
    assert_eq!(folder.text("log"), format!("first\n{csv}"));
    folder.shell("orbitpipe truth -c s.toml -o pipe & orbitpipe export pipe > streamed; wait");
    assert_eq!(folder.text("streamed"), csv);

    symlink("loop.parquet", folder.path("loop.parquet")).unwrap();
    folder.fail("truth -c s.toml -o loop.parquet", 1, &["loop.parquet", "loop"]);
}

#[test]
fn an_input_is_known_as_the_output_under_any_name() {
    let folder = Folder::with_catalogue(1);
    folder.shell("ln -s p.parquet soft.parquet; ln p.parquet hard.parquet; ln -s . here");
    let before = folder.bytes("p.parquet");
    for line in [
        "propagate p.parquet --to +1h -o new/../p.parquet",
        "propagate p.parquet --to +1h -o new/deeper/../../here/soft.parquet",
        "propagate soft.parquet --to +1h -o hard.parquet",
        "propagate - --to +1h -o p.parquet < p.parquet",
        "propagate /dev/stdin --to +1h -o p.parquet < p.parquet",
        "propagate p.parquet --to +1h >> p.parquet",
        "export p.parquet -o /dev/stdout >> p.parquet",
        "truth -c s.toml -o x.parquet --prior new/../x.parquet",
    ] {
        let messages =
            folder.shell(&format!("status=0; orbitpipe {line} || status=$?; [ $status = 2 ]"));
        assert!(
            messages.contains("would replace one of the command's inputs"),
            "{line}: {messages}"
        );
        assert!(
            folder.bytes("p.parquet") == before && !folder.path("x.parquet").exists(),
            "{line}"
        );
    }
}

#[test]
fn no_temporary_file_outlives_the_next_command() {
    let folder = Folder::with_catalogue(1);
    for (signal, left) in [("HUP", 0), ("KILL", 1)] {
        let mut command = start(&folder, "propagate p.parquet --to +1s -n 1e6 -o x.parquet");
        signal_while_writing(&folder, &mut command, signal);
        command.wait().unwrap();
        // Where hangups are ignored, the command ends as usual, and also leaves none.
        assert_eq!(folder.partial_files(), left, "{signal}");
    }
    for name in [".orbitpipe-backup", ".orbitpipe-2025v1/notes", ".orbitpipe-settings"] {
        folder.write(name, "a user's own");
    }
    folder.write(".orbitpipe-x7QpzA", "left by release 0.1.0");
    folder.run_clean("export t.parquet -o t.csv");
    assert!(folder.partial_files() == 3 && folder.path(".orbitpipe-backup").exists());
}

const NIGHT: &str = "mjd,object,sensor,ra_deg,dec_deg\n60000,sat,site,10,20\n";

#[test]
fn a_command_warns_of_an_input_that_changes_under_it() {
    let folder = Folder::new();
    folder.write("first.csv", NIGHT);
    folder.shell("mkfifo second.csv");
    let command = start(&folder, "ingest first.csv second.csv -o o.parquet");
    // This opens only when the command has come to its second input.
    let mut pipe = fs::File::options().write(true).open(folder.path("second.csv")).unwrap();
    folder.write("first.csv", NIGHT.replace(",10,", ",100,"));
    pipe.write_all(NIGHT.replace("60000", "60001").as_bytes()).unwrap();
    drop(pipe);
    let messages = String::from_utf8(command.wait_with_output().unwrap().stderr).unwrap();
    assert!(messages.contains("warning: first.csv changed while the command ran"), "{messages}");
}

#[test]
fn a_stage_whose_input_is_edited_and_restored_as_it_runs_is_not_kept() {
    let folder = Folder::with_catalogue(1);
    folder.write(
        "m.toml",
        "stages.a = { command = 'propagate', input = 'p.parquet', to = '+1h', n = 200000 }",
    );
    let file = fs::File::options().write(true).open(folder.path("p.parquet")).unwrap();
    let mut command = start(&folder, "run m.toml");
    while command.try_wait().unwrap().is_none() {
        std::os::unix::fs::FileExt::write_all_at(&file, b"PAR1", 0).unwrap();
        sleep(Duration::from_millis(1));
    }
    let ended = command.wait_with_output().unwrap();
    let messages = String::from_utf8(ended.stderr).unwrap();
    assert!(
        ended.status.code() == Some(1) && messages.contains("p.parquet: it changed"),
        "{messages}"
    );
    assert!(!folder.path("out/m/a.parquet").exists());
    assert_eq!(rerun(&folder, "").0, "a");
}

#[test]
fn another_build_runs_a_stage_again_and_is_named_nowhere_but_in_its_stamp() {
    let folder = Folder::with_catalogue(1);
    folder.write("m.toml", "stages.a = { command = 'propagate', input = 'p.parquet', to = '+1h' }");
    rerun(&folder, "");
    let build = env!("ORBITPIPE_BUILD");
    let holds = |bytes: &Vec<u8>| bytes.windows(build.len()).any(|part| part == build.as_bytes());
    assert!(!folder.files("out/m").values().any(holds));
    folder.edit("out/m/.stamps/a.json", build, "0");
    assert_eq!(rerun(&folder, "").1, "it was made by another build of this program");
    assert_eq!(rerun(&folder, "").0, "");
}
