//! `run --graph`: the stages and the files that they read, with one node for all cases of a stage.

use std::collections::{BTreeMap, BTreeSet};

use clap::ValueEnum;

use super::{manifest::stage_of, plan::Plan, step::Step};
use crate::{stage::spec::MAIN_OUTPUT, words::count};

#[derive(Clone, Copy, ValueEnum)]
pub enum Notation {
    Mermaid,
    /// For Graphviz
    Dot,
}

#[derive(Default)]
struct Graph {
    /// The lines of each one's label, and whether it stands for files.
    nodes: Vec<(Vec<String>, bool)>,
    /// From, to, and the key of a second output.
    edges: BTreeSet<(usize, usize, &'static str)>,
}

impl Graph {
    fn of(plan: &Plan) -> Self {
        let steps = Vec::from_iter(plan.wanted_steps());
        let stages = Vec::from_iter(steps.chunk_by(|a, b| stage_of(&a.name) == stage_of(&b.name)));
        let numbers =
            BTreeMap::from_iter(stages.iter().map(|cases| stage_of(&cases[0].name)).zip(0..));
        let mut graph = Self {
            nodes: stages.iter().map(|cases| (label(cases), false)).collect(),
            ..Self::default()
        };
        let mut file_numbers = BTreeMap::new();
        for (number, cases) in stages.iter().enumerate() {
            let mut files = BTreeMap::<_, BTreeSet<_>>::new();
            for input in cases.iter().flat_map(|step| &step.inputs) {
                match input.writer {
                    Some((writer, key)) => {
                        let writer = numbers[stage_of(&plan.steps[writer].name)];
                        graph.edges.insert((
                            writer,
                            number,
                            if key == MAIN_OUTPUT { "" } else { key },
                        ))
                    }
                    None => files.entry(input.key).or_default().insert(&input.label),
                };
            }
            for names in files.into_values() {
                let more = (names.len() > 1)
                    .then(|| format!("and {}", count(names.len() - 1, "more file")));
                let lines = Vec::from_iter(
                    names.first().map(|name| (*name).clone()).into_iter().chain(more),
                );
                let file = *file_numbers.entry(names).or_insert_with(|| {
                    graph.nodes.push((lines, true));
                    graph.nodes.len() - 1
                });
                graph.edges.insert((file, number, ""));
            }
        }
        graph
    }
}

fn label(cases: &[&Step]) -> Vec<String> {
    let (name, command) = (stage_of(&cases[0].name), cases[0].job.spec.name);
    let times = (cases.len() > 1).then(|| count(cases.len(), "case"));
    [name.to_owned()]
        .into_iter()
        .chain((command != name).then(|| command.to_owned()))
        .chain(times)
        .collect()
}

/// Mermaid reads `#35;` as a character.
fn mermaid_text(text: &str) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || " -./".contains(c);
    text.chars()
        .map(|c| if is_plain(c) { c.to_string() } else { format!("#{};", c as u32) })
        .collect()
}

fn dot_text(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('\\', r"\\")
        .replace('"', "\\\"")
        .replace(char::is_control, " ")
}

pub fn draw(plan: &Plan, notation: Notation) -> String {
    let Graph { nodes, edges } = Graph::of(plan);
    let nodes = nodes.iter().enumerate().map(|(number, (lines, is_file))| {
        let text = |escape: fn(&str) -> String, gap| {
            Vec::from_iter(lines.iter().map(|line| escape(line))).join(gap)
        };
        match (notation, is_file) {
            (Notation::Mermaid, false) => format!("n{number}[\"{}\"]", text(mermaid_text, "<br>")),
            (Notation::Mermaid, true) => format!("n{number}[/\"{}\"/]", text(mermaid_text, "<br>")),
            (Notation::Dot, _) => {
                let shape = if *is_file { "note" } else { "box" };
                format!("n{number} [label=\"{}\", shape={shape}]", text(dot_text, r"\n"))
            }
        }
    });
    let edges = edges.iter().map(|&(from, to, key)| match (notation, key) {
        (Notation::Mermaid, "") => format!("n{from} --> n{to}"),
        (Notation::Mermaid, _) => format!("n{from} -->|{key}| n{to}"),
        (Notation::Dot, "") => format!("n{from} -> n{to}"),
        (Notation::Dot, _) => format!("n{from} -> n{to} [label=\"{key}\"]"),
    });
    let body = String::from_iter(nodes.chain(edges).map(|line| format!("    {line}\n")));
    match notation {
        Notation::Mermaid => format!("flowchart TD\n{body}"),
        Notation::Dot => format!("digraph {{\n{body}}}\n"),
    }
}
