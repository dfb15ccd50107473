//! A Snakefile. Snakemake's cluster executors put wildcards and the names of inputs into shell
//! commands. So each case has a rule of its own, and no rule lists an input that a shell would
//! read.

use std::{
    collections::{BTreeSet, HashSet},
    path::Path,
};

use super::rules::{Rule, Workflow};

const HEADING: &str = "\
# Written by `orbitpipe run --emit snakemake`. Write it again when the manifest or its files change.
#   snakemake --snakefile THIS --cores 8
#   snakemake --snakefile THIS --executor slurm --jobs 100
import os
import shlex
";

/// A string of JSON is one of Python.
fn python(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

/// Rules share one space of names, with Python's keywords and with `all`.
fn rule_name(name: &str, taken: &mut HashSet<String>) -> String {
    let plain = format!("stage_{}", name.replace(|c: char| !c.is_ascii_alphanumeric(), "_"));
    let numbered = (2..).map(|number| format!("{plain}_{number}"));
    [plain.clone()]
        .into_iter()
        .chain(numbered)
        .find(|name| taken.insert(name.clone()))
        .unwrap_or_default()
}

/// A brace would be a wildcard, and nothing escapes it.
fn is_listable(path: &str) -> bool {
    !path.contains(|c: char| c.is_control() || "{}$`\"'\\!".contains(c))
}

/// An empty file that stands in for an output which cannot be listed as an input.
fn stand_in(path: &str) -> String {
    python(&format!(".stand-ins/{}", &blake3::hash(path.as_bytes()).to_hex()[..16]))
}

/// From the folder of outputs, if it is in there. No output's own name has a brace.
fn within<'a>(path: &'a str, out: &str) -> &'a str {
    Path::new(path)
        .strip_prefix(out)
        .ok()
        .and_then(Path::to_str)
        .filter(|rest| !rest.is_empty())
        .unwrap_or(path)
}

fn directive(keyword: &str, values: impl IntoIterator<Item = String>) -> String {
    let lines = String::from_iter(values.into_iter().map(|value| format!("        {value},\n")));
    if lines.is_empty() { lines } else { format!("    {keyword}:\n{lines}") }
}

pub(super) fn write(Workflow { program, out, rules }: &Workflow) -> String {
    let written = BTreeSet::from_iter(
        rules.iter().flat_map(|rule| &rule.outputs).map(|path| within(path, out)),
    );
    let mut text = format!(
        "{HEADING}\nworkdir: {}\n\nORBITPIPE = \
            shlex.quote(config.get(\"orbitpipe\", {}))\n\n\nrule all:\n{}",
        python(out),
        python(program),
        directive("input", written.iter().map(|path| python(path))),
    );
    let mut taken = HashSet::new();
    for Rule { name, inputs, outputs, arguments, threads, memory_mb } in rules {
        let (mut listed, mut times) = (Vec::new(), Vec::new());
        for path in inputs.iter().map(|path| within(path, out)) {
            match (is_listable(path), written.contains(path)) {
                (true, _) => listed.push(python(path)),
                (false, true) => listed.push(stand_in(path)),
                (false, false) => times.push(format!("os.path.getmtime({})", python(path))),
            }
        }
        let outputs = outputs.iter().map(|path| within(path, out));
        let stand_ins = outputs
            .clone()
            .filter(|path| !is_listable(path))
            .map(|path| format!("touch({})", stand_in(path)));
        let arguments = arguments.replace('{', "{{").replace('}', "}}");
        text += &format!(
            "\n\nrule {}:\n{}{}{}    threads: {threads}\n{}    shell:\n        {}\n",
            rule_name(name, &mut taken),
            directive("input", listed),
            directive("output", outputs.map(python).chain(stand_ins)),
            directive("params", times),
            directive("resources", [format!("mem_mb={memory_mb}")]),
            python(&format!("{{ORBITPIPE}} --threads {{threads}} {arguments}")),
        );
    }
    text
}
