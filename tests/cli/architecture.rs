//! The rules of `docs/architecture.md`, held against the sources in `src/`.

mod source;

use std::{
    collections::{BTreeMap, BTreeSet, VecDeque},
    fs,
};

use self::source::{Crate, File, Path};
use crate::folder::{Folder, project};

/// What each file, or each top-level module, imports from.
type Graph<'a> = BTreeMap<&'a str, BTreeSet<&'a str>>;

/// The row of each top-level module in the page's first table, from 0 at the top.
fn layers(page: &str) -> BTreeMap<&str, usize> {
    let is_row = |line: &&str| line.starts_with('|');
    let rows = page.lines().skip_while(|line| !is_row(line)).take_while(is_row).skip(2);
    let mut layers = BTreeMap::new();
    for (row, line) in rows.enumerate() {
        for name in line.split('|').nth(1).unwrap().split('`').skip(1).step_by(2) {
            let module = name.trim_end_matches('/').trim_end_matches(".rs");
            assert!(layers.insert(module, row).is_none(), "the table has `{name}` twice");
        }
    }
    layers
}

/// Each import of one module from another. `lib.rs` only exports, and is left out.
fn imports(sources: &Crate) -> BTreeSet<(&Path, &Path)> {
    let pairs = sources.0.iter().flat_map(|(from, file)| {
        file.paths.iter().filter_map(move |path| Some((from, sources.owner(path)?)))
    });
    pairs.filter(|(from, to)| from != to && from.len() > 1 && to.len() > 1).collect()
}

/// The shortest way from `start` back to it.
fn circle_through<'a>(start: &'a str, graph: &Graph<'a>) -> Option<Vec<&'a str>> {
    let (mut seen, mut open) = (BTreeSet::new(), VecDeque::from([vec![start]]));
    while let Some(way) = open.pop_front() {
        for &next in graph.get(way[way.len() - 1]).into_iter().flatten() {
            let longer = [&way[..], &[next]].concat();
            if next == start {
                return Some(longer);
            }
            open.extend(seen.insert(next).then_some(longer));
        }
    }
    None
}

/// Enough circles to name everything that lies on one.
fn circles<'a>(edges: impl IntoIterator<Item = (&'a str, &'a str)>) -> Vec<String> {
    let (mut graph, mut found) = (Graph::new(), Vec::<Vec<_>>::new());
    for (from, to) in edges {
        graph.entry(from).or_default().insert(to);
    }
    for &start in graph.keys() {
        if !found.iter().any(|circle| circle.contains(&start)) {
            found.extend(circle_through(start, &graph));
        }
    }
    found.iter().map(|circle| circle.join(" -> ")).collect()
}

fn layer_faults(sources: &Crate, page: &str) -> Vec<String> {
    let (layers, mut faults, mut within_rows) = (layers(page), Vec::new(), Vec::new());
    for module in sources.0.keys().filter(|module| module.len() == 2) {
        if !layers.contains_key(&*module[1]) {
            faults.push(format!("{} is missing from the table", module[1]));
        }
    }
    for (from, to) in imports(sources).into_iter().filter(|(from, to)| from[1] != to[1]) {
        let Some((own, other)) = layers.get(&*from[1]).zip(layers.get(&*to[1])) else { continue };
        if other < own {
            let [from, to] = [from, to].map(|module| &sources.0[module].name);
            faults.push(format!("{from} imports {to}, which is above it"));
        } else if other == own {
            within_rows.push((&*from[1], &*to[1]));
        }
    }
    faults.extend(circles(within_rows));
    faults
}

fn file_circles(sources: &Crate) -> Vec<String> {
    let name = |module: &Path| &*sources.0[module].name;
    circles(imports(sources).into_iter().map(|(from, to)| (name(from), name(to))))
}

fn files_of<'a>(sources: &'a Crate, top: &'a str) -> impl Iterator<Item = &'a File> {
    let is_inside = move |module: &Path| module.get(1).is_some_and(|first| first == top);
    sources.0.iter().filter_map(move |(module, file)| is_inside(module).then_some(file))
}

fn study_faults(sources: &Crate) -> Vec<String> {
    const PATHS: [&str; 5] = ["clap", "indicatif", "std::path", "std::fs", "crate::store"];
    const CONSOLE: [&str; 8] =
        ["console", "Console", "print", "println", "eprint", "eprintln", "stdout", "stderr"];
    let mut faults = Vec::new();
    for file in files_of(sources, "study") {
        let has = |banned: &&str| {
            let start = Vec::from_iter(banned.split("::").map(str::to_owned));
            let is_inside = |path: &Path| path.starts_with(&start);
            file.paths
                .iter()
                .any(|path| is_inside(path) || sources.owner(path).is_some_and(is_inside))
        };
        let console = CONSOLE.into_iter().filter(|&word| file.identifiers.contains(word));
        let named = PATHS.into_iter().filter(has).chain(console);
        faults.extend(named.map(|name| format!("{} names {name}", file.name)));
    }
    faults
}

/// A command counts if it is a whole string literal, since messages use words such as "report".
fn pipeline_faults(sources: &Crate, commands: &[String]) -> Vec<String> {
    let faults = files_of(sources, "pipeline").flat_map(|file| {
        let named = commands.iter().filter(|&command| file.strings.contains(command));
        named.map(|command| format!("{} names {command}", file.name))
    });
    faults.collect()
}

/// The commands in the program's help that take a scenario, as every stage does and nothing else.
fn stage_commands() -> Vec<String> {
    let folder = Folder::new();
    let help = folder.printed("--help");
    let listed = help.lines().skip_while(|&line| line != "Commands:").skip(1);
    let names = listed
        .take_while(|line| !line.is_empty())
        .filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    let is_stage = |name: &&str| folder.printed(&format!("help {name}")).contains("-c, --config");
    names.filter(|name| !name.is_empty()).filter(is_stage).map(str::to_owned).collect()
}

fn own_sources() -> Crate {
    Crate::read(|name| fs::read_to_string(project("src").join(name)).ok())
}

#[track_caller]
fn assert_none(faults: Vec<String>) {
    assert!(faults.is_empty(), "see docs/architecture.md:\n{}", faults.join("\n"));
}

#[test]
fn imports_follow_the_layers() {
    let page = fs::read_to_string(project("docs/architecture.md")).unwrap();
    assert_none(layer_faults(&own_sources(), &page));
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    assert_none(file_circles(&own_sources()));
}

#[test]
fn studies_know_no_flag_file_or_console() {
    assert_none(study_faults(&own_sources()));
}

#[test]
fn the_pipeline_names_no_stage() {
    let commands = stage_commands();
    let is_listed = |name: &str| commands.iter().any(|command| command == name);
    assert!(["truth", "report", "inspect"].into_iter().all(is_listed), "{commands:?}");
    assert!(!["run", "init", "help"].into_iter().any(is_listed), "{commands:?}");
    assert_none(pipeline_faults(&own_sources(), &commands));
}

/// The checks themselves, on small crates that break each rule.
mod checks {
    use super::*;

    const PAGE: &str = "\
        Prose with `low/` in it.\n\
        | `src/` | Job |\n\
        |---|---|\n\
        | `high/` | Calls `low/` |\n\
        | `left/`, `right.rs` | |\n\
        | `low/` | |\n\
        \n\
        | `other/` | A later table |\n";

    /// Where two files have one name, the first counts.
    fn sources(files: &[(&str, &str)]) -> Crate {
        Crate::read(|name| Some(files.iter().find(|file| file.0 == name)?.1.to_owned()))
    }

    fn layered(changed: &[(&str, &str)]) -> Vec<String> {
        let sound = [
            ("lib.rs", "mod high; mod left; mod right; mod low; pub use high::Api;"),
            ("high.rs", "use crate::{left::a::A, low::Low};"),
            ("left/mod.rs", "pub mod a; pub mod b;"),
            ("left/a.rs", "use crate::right::Right;"),
            ("left/b.rs", ""),
            ("right.rs", "use crate::low::Low;"),
            ("low.rs", ""),
        ];
        let sources = sources(&[changed, &sound].concat());
        layer_faults(&sources, PAGE)
    }

    #[test]
    fn an_import_from_a_higher_row_is_found_however_it_is_written() {
        assert_none(layered(&[]));
        for text in [
            "use crate::high::Api;",
            "use crate::{low::Low, {high::{self as up}}};",
            "use super::high::*;",
            "fn f() { crate::high::run::<u8>(); }",
            "mod inner { type T = Vec<super::super::high::Api>; }",
            "use crate::Api;",
            "#[cfg(test)] mod tests {} #[cfg(test)] use a::{b}; use crate::high::Api;",
        ] {
            let expected = ["low.rs imports high.rs, which is above it"];
            assert_eq!(layered(&[("low.rs", text)]), expected, "{text}");
        }
    }

    #[test]
    fn comments_strings_and_tests_import_nothing() {
        let text = r##"
            //! See [`crate::high::Api`].
            /* use crate::high; */
            const TEXTS: (char, &str, &str) = ('"', "crate::high::Api", r#"" use crate::high;"#);
            pub(super) fn f<'a>(x: &'a u8) -> impl Sized + use<'a> { x }
            #[cfg(test)]
            mod tests { use crate::high::Api; }
            #[cfg(test)]
            mod more_tests;
        "##;
        assert_none(layered(&[("low.rs", text), ("low/more_tests.rs", "use crate::high::Api;")]));
    }

    #[test]
    fn a_cycle_within_a_row_is_found_though_no_files_make_a_circle() {
        assert_eq!(layered(&[("right.rs", "use crate::left::b::B;")]), ["left -> right -> left"]);
    }

    #[test]
    fn a_module_that_the_table_lacks_is_found() {
        let files = [("lib.rs", "mod low; mod other;"), ("other.rs", "")];
        assert_eq!(layered(&files), ["other is missing from the table"]);
    }

    fn circles_in(parent: &str, a: &str, b: &str) -> Vec<String> {
        let parent = format!("mod a; pub mod b; {parent}");
        let files = [("lib.rs", "mod m;"), ("m/mod.rs", &parent), ("m/a.rs", a), ("m/b.rs", b)];
        file_circles(&sources(&files))
    }

    #[test]
    fn a_circle_of_siblings_is_found_however_it_is_written() {
        assert_none(circles_in("pub use self::a::A;", "use super::b::B;", ""));
        for b in [
            "use super::a::A;",
            "use crate::{m::{a::{self, A}, b}};",
            "fn f() -> crate::m::a::A {}",
            "fn f() { use super::a; }",
            "fn f() { assert!(super::a::is_so()); }",
            "#[arg(value_parser = super::a::parse)] struct B;",
            "use crate::m as up; fn f(x: up::a::A) {}",
        ] {
            let found = circles_in("", "use super::b::B;", b);
            assert_eq!(found, ["m/a.rs -> m/b.rs -> m/a.rs"], "{b}");
        }
    }

    #[test]
    fn a_circle_between_a_module_and_its_children_is_found() {
        assert_none(circles_in("", "use super::Shared;", ""));
        for parent in ["use self::a::A;", "pub use a::A;", "fn f() { a::run() }"] {
            let found = circles_in(parent, "use super::Shared;", "");
            assert_eq!(found, ["m/a.rs -> m/mod.rs -> m/a.rs"], "{parent}");
        }
        let through_export = circles_in("pub use self::b::B;", "use super::B;", "use super::a::A;");
        assert_eq!(through_export, ["m/a.rs -> m/mod.rs -> m/b.rs -> m/a.rs"]);
    }

    /// A crate in which `text` is both `top/inner.rs` and a file that no rule covers.
    fn with_inner(top: &str, text: &str) -> Crate {
        let root = format!("mod {top}; mod store; pub use store::Store;");
        let [outer, inner] = ["mod", "inner"].map(|name| format!("{top}/{name}.rs"));
        sources(&[("lib.rs", &root), (&outer, "mod inner;"), (&inner, text), ("store.rs", text)])
    }

    #[test]
    fn a_study_that_knows_the_outside_is_found() {
        let faults = |text| study_faults(&with_inner("study", text));
        assert_none(faults("/// No clap::Args.\nuse std::fmt; fn f(path: u8, store: u8) {}"));
        for (text, name) in [
            ("#[derive(clap::Args)] struct A;", "clap"),
            ("use indicatif::ProgressBar;", "indicatif"),
            ("use std::{fmt, path::PathBuf};", "std::path"),
            ("fn f() { ::std::fs::read(x); }", "std::fs"),
            ("use super::super::store;", "crate::store"),
            ("use crate::Store;", "crate::store"),
            ("fn f(out: &Console) {}", "Console"),
            ("fn f() { context.console.warn(x) }", "console"),
            ("fn f() { eprintln!() }", "eprintln"),
        ] {
            assert_eq!(faults(text), [format!("study/inner.rs names {name}")], "{text}");
        }
    }

    #[test]
    fn a_stage_that_the_pipeline_names_is_found() {
        let faults = |text| pipeline_faults(&with_inner("pipeline", text), &["report".into()]);
        assert_none(faults("///report\nconst HINT: &str = \"report the fault\";"));
        for text in
            [r#"fn f() { matches!(name, "x" | "report") }"#, r##"const A: T = [r#"report"#];"##]
        {
            assert_eq!(faults(text), ["pipeline/inner.rs names report"], "{text}");
        }
    }
}
