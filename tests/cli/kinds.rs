//! Every stage with every kind of table, alone and in a manifest.

use crate::{folder::Folder, relative::SWARM};

/// In a folder where `m.toml` has run, a file of each kind, and how a manifest names it.
pub const TABLES: [(&str, &str, &str); 7] = [
    ("states", "fit.posterior.parquet", "@fit.posterior"),
    ("observations", "seen.parquet", "@seen"),
    ("residuals", "fit.residuals.parquet", "@fit.residuals"),
    ("weights", "bank.parquet", "@bank"),
    ("sources", "sources.parquet", "@sources"),
    ("archive", "archive.parquet", "@archive"),
    ("metrics", "errors.parquet", "@errors"),
];

pub fn with_every_kind() -> Folder {
    let folder = Folder::with_scenario(
        "epoch = 2025-01-01T00:00:00Z\nduration_s = 1800\nstep_s = 60\nforces.earth = 'uniform'\n\
         [[object]]\nname = 'sat'\nelements = { a_km = 7000, i_deg = 50 }\nsigma = { position_km = 1, velocity_km_s = 0.001 }\n\
         [[sensor]]\nname = 'fix'\nsigma.position_km = 0.1\n\
         [[bank]]\nname = 'field'\ngrid.forces.gravity.degree = [0, 2]",
    );
    folder.write(
        "m.toml",
        "config = 's.toml'\n[stages]\ntruth = { command = 'truth' }\n\
         seen = { command = 'observe', input = '@truth' }\n\
         fit = { command = 'estimate', input = '@seen', prior = '@truth.prior' }\n\
         bank = { command = 'select', input = '@seen', prior = '@truth.prior' }\n\
         cloud = { command = 'propagate', input = '@fit', to = '+1h', n = 3000 }\n\
         sources = { command = 'decorrelate', input = '@cloud', method = 'pca' }\n\
         archive = { command = 'compress', input = '@sources' }\n\
         errors = { command = 'score', input = '@fit', against = '@truth' }\n",
    );
    folder.run("run m.toml --out .");
    folder
}

#[test]
fn a_manifest_refuses_beforehand_just_the_tables_that_its_commands_refuse() {
    const ALL: &str = "states observations residuals weights sources archive metrics";
    let folder = with_every_kind();
    let manifest = folder.text("m.toml");
    // `?` is the table on trial.
    for (command, keys, accepted) in [
        ("observe", "input=?", "states"),
        ("initiate", "input=?", "observations"),
        ("estimate", "input=?", "observations"),
        ("estimate", "input=seen.parquet prior=?", "states"),
        ("select", "input=?", "observations"),
        ("select", "input=seen.parquet prior=?", "states"),
        ("propagate", "input=? to=+1min", "states"),
        ("decorrelate", "input=? method=pca particles=1000", "states"),
        ("compress", "input=?", "states sources archive"),
        ("reconstruct", "input=?", "archive"),
        ("score", "input=? against=? particles=100", "states archive"),
        ("score", "input=?", "metrics"),
        ("report", "input=?", ALL),
        ("export", "input=? format=csv", ALL),
        ("inspect", "input=?", ALL),
    ] {
        for (kind, file, reference) in TABLES {
            let flags = keys.replace('?', file).replace("input=", "").replace(' ', " --");
            let line = format!("{command} {flags} -c s.toml -o -");
            let keys = keys
                .replace("seen.parquet", "@seen")
                .replace('?', reference)
                .replace(' ', "',")
                .replace('=', "='");
            folder.write(
                "tried.toml",
                format!("{manifest}tried = {{ command = '{command}', {keys}' }}"),
            );
            let planned = folder.output("run tried.toml --out . --dry-run");
            let (status, words) = if accepted.contains(kind) {
                (0, String::new())
            } else {
                (2, format!("kind is {kind}"))
            };
            for (found, messages) in [folder.output(&line), planned] {
                assert!(found == Some(status) && messages.contains(&words), "{line}\n{messages}");
            }
        }
    }
}

#[test]
fn ingest_and_track_take_their_kinds_and_name_the_file_of_any_other() {
    let folder = with_every_kind();
    folder.write("swarm.toml", SWARM);
    folder.run("truth -c swarm.toml -o swarm.parquet --prior known.parquet");
    folder.run("observe swarm.parquet -c swarm.toml -o pairs.parquet --births births.parquet");
    for (flags, wanted, own) in [
        ("?", "observations", "pairs"),
        ("pairs.parquet --prior ?", "states", "known"),
        ("pairs.parquet --births ?", "observations", "births"),
    ] {
        let line =
            |file: &str| format!("track {} -c swarm.toml -o x.parquet", flags.replace('?', file));
        folder.run(&line(&format!("{own}.parquet")));
        for (kind, file, _) in TABLES.into_iter().filter(|table| table.0 != wanted) {
            folder.refuse(&line(file), &[file, &format!("kind is {kind}")]);
        }
    }
    for (kind, file, _) in TABLES {
        let line = format!("ingest {file} -o y.parquet");
        if ["states", "observations", "sources", "archive"].contains(&kind) {
            // Of the last two it reads the states, and says what it leaves.
            let is_partial = folder.run(&line).contains("columns not read");
            assert_eq!(is_partial, ["sources", "archive"].contains(&kind));
            assert_eq!(folder.table("y.parquet").rows(), folder.table(file).rows());
        } else {
            folder.refuse(&line, &[file]);
        }
    }
}

#[test]
fn every_stage_that_takes_states_takes_each_form_of_belief() {
    let folder = with_every_kind();
    let fit = "estimate seen.parquet -c s.toml -o x.parquet --filter particle -n 2000 --posterior";
    folder.run(&format!("{fit} weighted.parquet"));
    folder.run("propagate truth.prior.parquet --to +0s -n 2000 -o particles.parquet");
    let gaussian = folder.csv("truth.prior.parquet");
    let (header, row) = gaussian.trim().split_once('\n').unwrap();
    folder.write("two.csv", format!("{},weight\n{row},1\n{row},3\n", header.trim()));
    folder.run("ingest two.csv -o mixture.parquet");
    for form in ["truth", "truth.prior", "mixture", "particles", "weighted"] {
        for (line, is_for_points, is_for_pdfs) in [
            ("observe ? -c s.toml", true, form == "truth.prior"),
            ("estimate seen.parquet -c s.toml --prior ?", true, true),
            ("select seen.parquet -c s.toml --prior ?", true, true),
            ("propagate ? -c s.toml --to +1min", true, true),
            ("decorrelate ? --method ica -n 1000", false, true),
            ("compress ? -n 1000", false, true),
            ("score ? --against truth.parquet", true, true),
            ("score ? --against ? -n 200", true, true),
            ("report ?", true, true),
            ("export ?", true, true),
            ("inspect ?", true, true),
        ] {
            let file = format!("{form}.parquet");
            let line = line.replace('?', &file) + " -o -";
            let is_taken = if form == "truth" { is_for_points } else { is_for_pdfs };
            if is_taken {
                folder.run(&line);
            } else {
                folder.refuse(&line, &[&file]);
            }
        }
    }
}
