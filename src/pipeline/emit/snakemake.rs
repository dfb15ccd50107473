//! A Snakefile. Each case has a rule of its own and no wildcard, since Snakemake and its executors
//! put the values of wildcards into shell commands.

use std::{collections::HashSet, path::Path};

use super::{Rule, Workflow};
use crate::error::Result;

const HEADING: &str = "\
# Written by `orbitpipe run --emit snakemake`. Write it again when the manifest or its files change.
#   snakemake --snakefile THIS --cores 8
#   snakemake --snakefile THIS --executor slurm --jobs 100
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

pub(super) fn write(workflow: &Workflow) -> Result<String> {
    // Within the folder of outputs no name has a brace, which would be a wildcard. Elsewhere, what
    // a function returns is taken as it is.
    let line = |path: &String| {
        let within = Path::new(path).strip_prefix(&workflow.out).ok().and_then(Path::to_str);
        let path = within.filter(|within| !within.is_empty()).unwrap_or(path);
        format!(
            "        {}{},\n",
            if path.contains(['{', '}']) { "lambda _: " } else { "" },
            python(path)
        )
    };
    let everything =
        String::from_iter(workflow.rules.iter().flat_map(|rule| &rule.outputs).map(line));
    let mut text = format!(
        "{HEADING}\nworkdir: {}\n\nORBITPIPE = shlex.quote(config.get(\"orbitpipe\", {}))\n\n\nrule all:\n    input:\n{everything}",
        python(&workflow.out),
        python(&workflow.program),
    );
    let mut taken = HashSet::new();
    for Rule { name, inputs, outputs, arguments, threads, memory_mb } in &workflow.rules {
        let arguments = arguments.replace('{', "{{").replace('}', "}}");
        let command = python(&format!("{{ORBITPIPE}} --threads {{threads}} {arguments}"));
        let [inputs, outputs] =
            [String::from_iter(inputs.iter().map(line)), outputs.iter().map(line).collect()];
        text += &format!(
            "\n\nrule {}:\n    input:\n{inputs}    output:\n{outputs}    threads: {threads}\n    \
             resources:\n        mem_mb={memory_mb},\n    shell:\n        {command}\n",
            rule_name(name, &mut taken),
        );
    }
    Ok(text)
}
