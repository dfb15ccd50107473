//! Runs that are killed, interrupted, refused room, or started twice.

use std::{
    fs,
    os::unix::{
        fs::{MetadataExt, PermissionsExt},
        process::{CommandExt, ExitStatusExt},
    },
    process::{Child, Command, Stdio},
    thread::sleep,
    time::{Duration, Instant},
};

use rand::{RngExt, SeedableRng, rngs::ChaCha8Rng};

use crate::folder::Folder;

/// Many short stages, so that much of the time goes on writing and renaming.
fn with_sweep() -> Folder {
    let folder = Folder::with_scenario(
        "epoch = 2025-01-01T00:00:00Z\nduration_s = 600\nstep_s = 60\nforces.earth = 'uniform'\n\
         [[object]]\nname = 'sat'\nelements.a_km = 7000\nsigma = { position_km = 1, velocity_km_s = 0.001 }\n\
         [[sensor]]\nname = 'fix'\nsigma.position_km = 0.1",
    );
    folder.write(
        "m.toml",
        "config = 's.toml'\nforeach = 'case_seed'\n[vars]\nseed = 1\ncase_seed = '1..3'\nparticles = 2000\n[stages]\n\
         truth = { command = 'truth', seed = '{seed}{case_seed}' }\n\
         seen = { command = 'observe', input = '@truth', seed = '{case_seed}' }\n\
         fit = { command = 'estimate', input = '@seen', prior = '@truth.prior' }\n\
         cloud = { command = 'propagate', input = '@fit', to = '+1s', n = '{particles}' }\n\
         all = { command = 'score', foreach = [], input = '@fit', against = '@truth' }",
    );
    folder
}

fn start(folder: &Folder, flags: &str) -> Child {
    folder.command(&format!("run m.toml {flags}")).stderr(Stdio::piped()).spawn().unwrap()
}

#[test]
fn killed_at_a_hundred_random_moments_a_run_resumes_to_the_same_bytes() {
    let folder = with_sweep();
    let mut longest = Duration::MAX;
    let whole = [1, 2].map(|seed| {
        let began = Instant::now();
        folder.run_clean(&format!("run m.toml --out {seed} --set seed={seed}"));
        longest = longest.min(began.elapsed());
        folder.tree(&seed.to_string())
    });
    let (mut random, mut kills, mut seed) = (ChaCha8Rng::seed_from_u64(0), 0, 1);
    while kills < 100 {
        // It starts from nothing, or among the outputs of the other seed, and then resumes either
        // one.
        if random.random_bool(0.3) {
            let _ = fs::remove_dir_all(folder.path("out"));
        }
        let mut run = start(&folder, &format!("--out out --set seed={}", 3 - seed));
        sleep(longest.mul_f64(random.random()));
        run.kill().unwrap();
        if run.wait().unwrap().success() {
            longest = longest.mul_f64(0.9);
        } else {
            kills += 1;
        }
        for (name, bytes) in
            folder.tree("out").iter().filter(|(name, _)| !name.contains(".orbitpipe-"))
        {
            assert!(whole.iter().any(|files| files.get(name) == Some(bytes)), "{name} is partial");
        }
        seed = random.random_range(1..=2);
        folder.run_clean(&format!("run m.toml --out out --set seed={seed}"));
        assert!(folder.tree("out") == whole[seed - 1], "after kill {kills}");
    }
}

#[test]
fn two_runs_in_one_folder_take_turns() {
    let folder = with_sweep();
    let whole = [1, 2].map(|seed| {
        folder.run_clean(&format!("run m.toml --out {seed} --set seed={seed}"));
        folder.tree(&seed.to_string())
    });
    for _ in 0..5 {
        let runs =
            [1, 2].map(|seed| start(&folder, &format!("--out out --force --set seed={seed}")));
        assert!(runs.map(|run| run.wait_with_output().unwrap().status.success()) == [true; 2]);
        assert!(whole.contains(&folder.tree("out")));
    }
}

#[test]
fn ctrl_c_in_the_middle_of_a_write_leaves_no_partial_output_and_says_so() {
    let folder = with_sweep();
    let mut run = start(&folder, "--out out --jobs 1 --set particles=1000000");
    while fs::read_dir(folder.path("out/cloud"))
        .map_or(true, |mut entries| entries.next().is_none())
    {
        assert!(run.try_wait().unwrap().is_none());
        sleep(Duration::from_millis(1));
    }
    Command::new("sh").args(["-c", &format!("kill -INT {}", run.id())]).status().unwrap();
    let ended = run.wait_with_output().unwrap();
    assert_eq!(ended.status.signal(), Some(2));
    assert!(String::from_utf8_lossy(&ended.stderr).contains("error: interrupted"));
    assert_eq!(folder.partial_files(), 0);
    assert!(folder.run("run m.toml --out out").contains("Ran 4 of 13"));
}

#[test]
fn with_no_room_the_old_output_stays_and_the_error_names_it() {
    let folder = with_sweep();
    folder.run_clean("run m.toml --out out --set particles=10");
    let before = folder.tree("out");
    let limited = Command::new("sh")
        .args([
            "-c",
            "ulimit -f 64; exec \"$0\" run m.toml --out out --jobs 1",
            env!("CARGO_BIN_EXE_orbitpipe"),
        ])
        .current_dir(folder.path("."))
        .output()
        .unwrap();
    let messages = String::from_utf8(limited.stderr).unwrap();
    assert_eq!(limited.status.code(), Some(1), "{messages}");
    assert!(
        messages.contains("out/cloud/1.parquet: cannot write it")
            && messages.contains("free space"),
        "{messages}"
    );
    assert!(folder.tree("out") == before);
}

#[test]
fn a_read_only_folder_is_refused_unless_it_is_up_to_date() {
    const NOBODY: u32 = 65534;
    let folder = with_sweep();
    folder.run_clean("run m.toml --out out");
    // Root may write anywhere, so it hands over to another user, who needs a copy within reach.
    let prepare = "cp \"$0\" program && mkdir empty && chmod -R a+rX . && chmod -R a-w out empty";
    let mut shell = Command::new("sh");
    shell.args(["-c", prepare, env!("CARGO_BIN_EXE_orbitpipe")]).current_dir(folder.path("."));
    assert!(shell.status().unwrap().success());
    let before = folder.tree("out");
    for (flags, status, words) in
        [("out", 0, "Nothing to do"), ("out --force", 1, "read-only"), ("empty", 1, "read-only")]
    {
        let mut run = Command::new(folder.path("program"));
        run.args(format!("run m.toml --out {flags}").split(' ')).current_dir(folder.path("."));
        if folder.path(".").metadata().unwrap().uid() == 0 {
            run.uid(NOBODY).gid(NOBODY);
        }
        let ended = run.output().unwrap();
        let messages = String::from_utf8(ended.stderr).unwrap();
        assert!(ended.status.code() == Some(status) && messages.contains(words), "{messages}");
    }
    assert!(folder.tree("out") == before && folder.tree("empty").is_empty());
    for entry in walkdir::WalkDir::new(folder.path("out")).into_iter().flatten() {
        fs::set_permissions(entry.path(), fs::Permissions::from_mode(0o700)).unwrap();
    }
}
