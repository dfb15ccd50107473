//! A Snakefile. Each case has a rule of its own and no wildcard, since Snakemake and its executors
//! put the values of wildcards into shell commands.

use std::{collections::HashSet, path::Path};

use super::{Rule, Workflow};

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

pub(super) fn write(workflow: &Workflow) -> String {
    let everything = Vec::from_iter(workflow.rules.iter().flat_map(|rule| &rule.outputs));
    let mut text = format!(
        "{HEADING}\nworkdir: {}\n\nORBITPIPE = shlex.quote(config.get(\"orbitpipe\", {}))\n\n\nrule all:\n{}",
        python(&workflow.out),
        python(&workflow.program),
        files("input", everything.into_iter().map(|path| within(path, &workflow.out))),
    );
    let mut taken = HashSet::new();
    for Rule { name, inputs, outputs, arguments, threads, memory_mb } in &workflow.rules {
        // Nothing escapes a brace in a file's name, so such an input counts by its time, as a parameter.
        let (braced, inputs): (Vec<_>, Vec<_>) = inputs
            .iter()
            .map(|path| within(path, &workflow.out))
            .partition(|path| path.contains(['{', '}']));
        let times = String::from_iter(
            braced.iter().map(|path| format!("        os.path.getmtime({}),\n", python(path))),
        );
        let arguments = arguments.replace('{', "{{").replace('}', "}}");
        text += &format!(
            "\n\nrule {}:\n{}{}{}    threads: {threads}\n    resources:\n        mem_mb={memory_mb},\n    shell:\n        {}\n",
            rule_name(name, &mut taken),
            files("input", inputs.into_iter()),
            files("output", outputs.iter().map(|path| within(path, &workflow.out))),
            directive("params", times),
            python(&format!("{{ORBITPIPE}} --threads {{threads}} {arguments}")),
        );
    }
    text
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

fn directive(keyword: &str, lines: String) -> String {
    if lines.is_empty() { lines } else { format!("    {keyword}:\n{lines}") }
}

fn files<'a>(keyword: &str, paths: impl Iterator<Item = &'a str>) -> String {
    directive(keyword, paths.map(|path| format!("        {},\n", python(path))).collect())
}
