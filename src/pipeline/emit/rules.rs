//! A workflow as any engine has it.

use std::collections::BTreeSet;

/// One step. Its paths are absolute.
pub struct Rule<'a> {
    pub name: &'a str,
    pub inputs: BTreeSet<String>,
    pub outputs: Vec<String>,
    /// For a shell, after the program's name and its threads.
    pub arguments: String,
    pub threads: u32,
    pub memory_mb: u32,
}

pub struct Workflow<'a> {
    /// This very file, so that the workflow writes the same bytes.
    pub program: String,
    pub out: String,
    pub rules: Vec<Rule<'a>>,
}

/// One word of a POSIX shell.
pub fn shell_word(text: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_./=+,:".contains(c);
    match !text.is_empty() && text.chars().all(is_plain) {
        true => text.to_owned(),
        false => format!("'{}'", text.replace('\'', r"'\''")),
    }
}
