//! A Makefile.

use super::rules::{Rule, Workflow, shell_word};
use crate::{
    error::{Error, Result},
    words::quote,
};

const HEADING: &str = "\
# Written by `orbitpipe run --emit make`. Write it again when the manifest or its files change.
#   make --file THIS --jobs 4
# Each output also depends on a file named by its command's hash, so that a new command runs again.
ifeq ($(filter grouped-target,$(.FEATURES)),)
$(error this file needs GNU make 4.3 or later)
endif
MAKEFLAGS += --no-builtin-rules
EQUALS := =
";

fn cannot_hold(text: &str) -> Error {
    Error::input(
        format!("make has no way to write {}", quote(text)),
        "rename it, or use --emit snakemake",
    )
}

/// For a line of a recipe.
fn recipe(text: &str) -> Result<String> {
    if text.contains(char::is_control) {
        Err(cannot_hold(text))
    } else {
        Ok(text.replace('$', "$$"))
    }
}

/// For one side of a rule, where `%` or `|` has a meaning.
fn file(path: &str, is_target: bool) -> Result<String> {
    // Make takes `a(b)` for a member of an archive, and undoes no escape of a wildcard in a target.
    if path.ends_with([')', ' '])
        || path.contains('\\')
        || is_target && path.contains(['*', '?', '['])
    {
        return Err(cannot_hold(path));
    }
    let escaped = recipe(path)?.chars().fold(String::new(), |mut text, c| {
        match c {
            '=' => text += "$(EQUALS)",
            ';' => text += r"\\\;",
            ' ' | '#' | ':' | '*' | '?' | '[' => text.extend(['\\', c]),
            '%' | '|' if is_target == (c == '%') => text.extend(['\\', c]),
            _ => text.push(c),
        }
        text
    });
    Ok(escaped)
}

fn files<'a>(paths: impl IntoIterator<Item = &'a String>, is_target: bool) -> Result<String> {
    let names = paths.into_iter().map(|path| file(path, is_target)).collect::<Result<Vec<_>>>()?;
    Ok(names.join(" \\\n    "))
}

pub(super) fn write(workflow: &Workflow) -> Result<String> {
    let mut text = format!(
        "{HEADING}ORBITPIPE = {}\n\n.PHONY: all\nall: {}\n",
        recipe(&shell_word(&workflow.program))?.replace('#', r"\#"),
        files(workflow.rules.iter().flat_map(|rule| &rule.outputs), false)?,
    );
    for Rule { name, inputs, outputs, arguments, threads, memory_mb } in &workflow.rules {
        let folder = format!("{}/.commands/{name}.d", workflow.out);
        let mark = format!("{folder}/{}", &blake3::hash(arguments.as_bytes()).to_hex()[..16]);
        let [folder_word, mark_word] = [&folder, &mark].map(|path| recipe(&shell_word(path)));
        let folder_word = folder_word?;
        text += &format!(
            "\n# {name}: threads {threads}, memory {memory_mb} MB\n{} &: {}\n\t$(ORBITPIPE) --threads {threads} {}\n\
             {}:\n\t@mkdir -p {folder_word} && rm -f {folder_word}/* && touch {}\n",
            files(outputs, true)?,
            files(inputs.iter().chain([&mark]), false)?,
            recipe(arguments)?,
            file(&mark, true)?,
            mark_word?,
        );
    }
    Ok(text)
}
