//! The page's markup. `maud` escapes every value, and the page runs no script and fetches nothing.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::{Page, section::Section, svg};
use crate::{
    report::findings::{Finding, Tone},
    words::{count, printable},
};

/// Keeps a page under about 4 MB.
const MOST_FIGURES: usize = 72;
const MOST_FINDINGS: usize = 12;

fn class(tone: Tone) -> &'static str {
    match tone {
        Tone::Plain => "plain",
        Tone::Good => "good",
        Tone::Unchecked => "unchecked",
        Tone::Concern => "concern",
    }
}

/// Messages put names in backticks.
fn with_names(text: &str) -> Markup {
    let parts = Vec::from_iter(text.split('`'));
    html! {
        @if parts.len() % 2 == 0 { (text) } @else {
            @for (index, part) in parts.iter().enumerate() { @if index % 2 == 0 { (part) } @else { code { (part) } } }
        }
    }
}

/// Each comes with what goes before it. Concerns are first.
fn findings(mut all: Vec<(Markup, &Finding)>) -> Markup {
    all.sort_by_key(|(_, finding)| finding.tone.min(Tone::Good));
    html! {
        ul.findings {
            @for (opening, finding) in all.iter().take(MOST_FINDINGS) {
                li class=(class(finding.tone)) { (opening) (with_names(&finding.text)) }
            }
            @if all.len() > MOST_FINDINGS { li.note { "and " (all.len() - MOST_FINDINGS) " more" } }
        }
    }
}

fn section(number: usize, section: &Section, most_figures: usize) -> Markup {
    let mut figures = Vec::from_iter(section.plots.iter().filter_map(svg::figure));
    let more = figures.split_off(most_figures.min(figures.len())).len();
    html! {
        section id={ "s" (number) } {
            h2 { (section.title) " " small { (section.kind) } }
            (findings(section.findings.iter().map(|finding| (html! {}, finding)).collect()))
            @if !figures.is_empty() { div.figures { @for figure in figures { (figure) } } }
            @if let Some((headings, rows)) = section.listing.split_first() {
                table {
                    tr { @for heading in headings { th { (heading) } } }
                    @for row in rows { tr { @for cell in row { td { (cell) } } } }
                }
            }
            @if more > 0 { p.note { "Not drawn: " (count(more, "more plot")) ". A report of this table alone has room." } }
            @for note in &section.notes { p.note { (note) } }
            @if !section.provenance.is_empty() {
                details {
                    summary { "Provenance" }
                    dl { @for (label, value) in &section.provenance { dt { (label) } dd { (value) } } }
                }
            }
        }
    }
}

impl Page {
    pub fn html(&self) -> String {
        let verdict = self.verdict();
        // With nothing to check, the first line of each section stands in.
        let checks = self.sections.iter().enumerate().flat_map(|(number, section)| {
            let all = section.findings.iter().enumerate();
            let chosen = all.filter(|(index, finding)| {
                if verdict.tone == Tone::Plain { *index == 0 } else { finding.tone != Tone::Plain }
            });
            chosen.map(move |(_, finding)| {
                (html! { a href={ "#s" (number) } { (section.title) } ", " }, finding)
            })
        });
        let checks =
            checks.chain(self.undrawn.1.iter().map(|finding| (html! {}, finding))).collect();
        let total = |most: usize| {
            self.sections.iter().map(|section| section.plots.len().min(most)).sum::<usize>()
        };
        let most_figures =
            (1..=MOST_FIGURES).rfind(|&most| total(most) <= MOST_FIGURES).unwrap_or(1);
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                    title { (self.title) }
                    style { (PreEscaped(include_str!("style.css"))) }
                }
                body {
                    h1 { (self.title) }
                    p class={ "headline " (class(verdict.tone)) } { (verdict.text) }
                    (findings(checks))
                    @if self.undrawn.0 > 0 {
                        p.note { "Checked, but not drawn: " (self.undrawn.0) " more of these tables and comparisons." }
                    }
                    @for (number, one) in self.sections.iter().enumerate() { (section(number, one, most_figures)) }
                    footer {
                        "Made by orbitpipe " (env!("CARGO_PKG_VERSION")) ". Large tables are thinned for drawing; "
                        "their verdicts rest on every row."
                    }
                }
            }
        };
        printable(&page.into_string()) + "\n"
    }
}
