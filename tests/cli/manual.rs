//! The commands that the README and the manual show, run as they stand.

use crate::folder::{Folder, project};

/// Saves each block that starts with a file's name, and runs each block of commands. Returns the
/// folder, and all that they printed on standard error.
fn follow(page: &str) -> (Folder, String) {
    let (folder, mut messages) = (Folder::new(), String::new());
    for extension in ["toml", "scenario.toml", "tdm"] {
        let name = format!("pipelines/quickstart.{extension}");
        folder.write(&name, std::fs::read(project(&name)).unwrap());
    }
    let text = std::fs::read_to_string(project(page)).unwrap();
    for block in text.split("```").skip(1).step_by(2) {
        let (language, body) = block.split_once('\n').unwrap();
        if language == "sh" {
            // What cargo would build, test or install is the binary under test.
            messages += &folder.shell(&format!(
                r#"cargo() {{ [ "$1" != run ] || {{ shift 3; orbitpipe "$@"; }}; }}; {body}"#
            ));
        } else if let Some(name) = body.lines().next().and_then(|line| line.strip_prefix("# ")) {
            folder.write(name, body);
        }
    }
    (folder, messages)
}

#[test]
fn the_readme_makes_two_reports_that_pass() {
    let (folder, _) = follow("README.md");
    for report in ["out/quickstart/report.html", "study/out/pipeline/report.html"] {
        assert!(folder.text(report).contains("Every check passes"), "{report}");
    }
}

#[test]
fn the_walkthrough_ends_with_an_archive_and_no_warning() {
    let (folder, messages) = follow("docs/walkthrough.md");
    assert!(!messages.contains("warning:"), "{messages}");
    assert_eq!(folder.texts("archive.parquet", "passed"), ["true"]);
    assert_eq!(folder.text("particles.csv").lines().count(), 1001);
    assert_eq!(folder.table("out/pipeline/archive.parquet").rows(), 1);
    assert!(folder.text("fit.html").contains("Every check passes"));
}

#[test]
fn the_swarm_of_the_manual_is_tracked_and_stored() {
    let (folder, _) = follow("docs/relative.md");
    assert_eq!(folder.table("archive.parquet").rows(), 2);
}
