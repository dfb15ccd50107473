//! `init`, the examples in `--help`, and completions.

use std::process::Command;

use crate::{
    folder::{Folder, project},
    relative,
};

const BANK: &str =
    "include = ['scenario.toml']\n[[bank]]\nname = 'ratio'\ngrid.area_to_mass_m2_kg = [0.02, 0.2]";

#[test]
fn init_and_run_work_in_an_empty_folder_and_write_over_nothing() {
    let folder = Folder::new();
    folder.refuse("run", &["pipeline.toml", "orbitpipe init"]);
    folder.run_clean("init");
    folder.run_clean("run");
    assert!(folder.text("out/pipeline/report.html").contains("Every check passes"));
    for name in ["pipeline", "scenario"] {
        let first = folder.text(&format!("{name}.toml")).lines().next().unwrap().to_owned();
        assert!(folder.text(first.strip_prefix("#:schema ").unwrap()).contains("draft-07"));
    }
    std::fs::remove_file(folder.path("pipeline.toml")).unwrap();
    folder.refuse("init", &["scenario.toml", "exists already"]);
}

#[test]
fn every_command_has_an_example_and_they_all_run() {
    let folder = Folder::new();
    folder.write("night.tdm", std::fs::read(project("pipelines/quickstart.tdm")).unwrap());
    folder.write("bank.toml", BANK);
    folder.write("swarm.toml", relative::SWARM);
    folder.run("truth -c swarm.toml -o swarm.parquet");
    folder.run("observe swarm.parquet -c swarm.toml -o detections.parquet");
    let overview = folder.printed("--help");
    let listed = overview
        .lines()
        .skip_while(|line| *line != "Commands:")
        .take_while(|line| !line.is_empty());
    let commands = listed.filter_map(|line| {
        line.strip_prefix("  ")?.split(' ').next().filter(|name| !["", "help"].contains(name))
    });
    let helps = Vec::from_iter(
        commands.map(|command| (command, folder.printed(&format!("{command} --help")))),
    );
    assert!(helps.len() >= 20);
    for (command, help) in [("init", overview.clone())].into_iter().chain(helps) {
        let example =
            Vec::from_iter(help.split_once("Example:\n").unwrap().1.split_whitespace()).join(" ");
        assert!(example.starts_with(&format!("orbitpipe {command}")), "{example}");
        folder.shell(&example);
    }
}

#[test]
fn bash_completes_commands_flags_and_their_values() {
    let folder = Folder::new();
    folder.write("complete.bash", folder.printed("completions bash"));
    for (line, expected) in [
        ("deco", "decorrelate"),
        ("run --keep", "--keep-going"),
        ("estimate --filter sch", "schmidt"),
    ] {
        let script = format!(
            "source complete.bash; COMP_WORDS=(orbitpipe {line}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1)); \
             _orbitpipe orbitpipe \"${{COMP_WORDS[-1]}}\" \"${{COMP_WORDS[-2]}}\"; \
                 echo \"${{COMPREPLY[@]}}\""
        );
        let ended = Command::new("bash")
            .args(["-c", &script])
            .current_dir(folder.path("."))
            .output()
            .unwrap();
        assert_eq!(String::from_utf8(ended.stdout).unwrap().trim(), expected);
    }
}
