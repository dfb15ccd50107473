//! What each file of a crate names, read from its tokens. Code under `#[cfg(test)]` is left out.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::{Delimiter, Spacing, TokenStream, TokenTree};

/// The segments of a path. One into the crate begins with `crate`.
pub type Path = Vec<String>;

#[derive(Default)]
pub struct File {
    /// From `src/`, such as `astro/mod.rs`.
    pub name: String,
    /// What it imports or spells out in its code.
    pub paths: Vec<Path>,
    pub identifiers: BTreeSet<String>,
    /// Its string literals, without their quotes.
    pub strings: BTreeSet<String>,
    /// The path behind each name that a `use` brings in.
    imports: BTreeMap<String, Path>,
    /// The modules that it declares, and that have files of their own.
    children: Vec<Path>,
}

/// The files that `lib.rs` reaches, by the paths of their modules.
pub struct Crate(pub BTreeMap<Path, File>);

impl Crate {
    /// `read` gives the text of a file in `src/`, if there is one.
    pub fn read(read: impl Fn(&str) -> Option<String>) -> Self {
        let (mut files, mut unread) = (BTreeMap::new(), vec![vec!["crate".to_owned()]]);
        while let Some(module) = unread.pop() {
            let names = match module[1..].join("/") {
                stem if stem.is_empty() => vec!["lib.rs".to_owned()],
                stem => vec![format!("{stem}.rs"), format!("{stem}/mod.rs")],
            };
            let found = names.into_iter().find_map(|name| Some((read(&name)?, name)));
            let (text, name) = found.unwrap_or_else(|| panic!("{module:?} has no file"));
            let mut file = File { name, ..File::default() };
            file.scan(text.parse().unwrap(), &module);
            file.resolve(&module);
            unread.extend(file.children.iter().cloned());
            files.insert(module, file);
        }
        Self(files)
    }

    /// The module whose file holds what a path names. `None` for another crate's.
    pub fn owner(&self, path: &[String]) -> Option<&Path> {
        let deepest = |path: &[String]| {
            (1..=path.len()).rev().find_map(|length| self.0.get_key_value(&path[..length]))
        };
        let (module, file) = deepest(path)?;
        // A name in the public API belongs to the layer that it comes from.
        let exported = path.get(1).filter(|_| module.len() == 1);
        match exported.and_then(|name| file.imports.get(name)) {
            Some(origin) => Some(deepest(origin)?.0),
            None => Some(module),
        }
    }
}

fn is_punctuation(token: Option<&TokenTree>, wanted: char) -> bool {
    matches!(token, Some(TokenTree::Punct(found)) if found.as_char() == wanted)
}

fn after_separator(tokens: &[TokenTree]) -> Option<&[TokenTree]> {
    let is_joint =
        matches!(tokens.first()?, TokenTree::Punct(one) if one.spacing() == Spacing::Joint);
    (is_joint && is_punctuation(tokens.first(), ':') && is_punctuation(tokens.get(1), ':'))
        .then(|| &tokens[2..])
}

/// Moves the leading `a::b::c` of the tokens onto `path`, and returns what follows.
fn take_path<'a>(mut tokens: &'a [TokenTree], path: &mut Path) -> &'a [TokenTree] {
    while let [TokenTree::Ident(segment), rest @ ..] = tokens {
        path.push(segment.to_string());
        let Some(rest) = after_separator(rest) else { return rest };
        tokens = rest;
    }
    tokens
}

/// What follows the item that the tokens begin with.
fn after_item(tokens: &[TokenTree]) -> &[TokenTree] {
    let is_end = |token: &TokenTree| match token {
        TokenTree::Group(group) => group.delimiter() == Delimiter::Brace,
        token => is_punctuation(Some(token), ';'),
    };
    tokens.iter().position(is_end).map_or(&[], |end| &tokens[end + 1..])
}

/// Replaces the `self` or `super` at the start of a path that is written in `module`.
fn anchored(path: &[String], module: &[String]) -> Path {
    if !["self", "super"].contains(&&*path[0]) {
        return path.to_vec();
    }
    let mut whole = module.to_vec();
    for segment in path {
        match &**segment {
            "self" => {}
            "super" => drop(whole.pop()),
            _ => whole.push(segment.clone()),
        }
    }
    whole
}

impl File {
    fn scan(&mut self, stream: TokenStream, module: &[String]) {
        use TokenTree::{Group, Ident, Literal, Punct};
        let tokens = Vec::from_iter(stream);
        let mut rest = &tokens[..];
        while let [first, others @ ..] = rest {
            rest = match (first, others) {
                (Punct(mark), [Group(attribute), after @ ..])
                    if ['#', '!'].contains(&mark.as_char()) =>
                {
                    match attribute.stream().to_string().replace(' ', "") {
                        text if text == "cfg(test)" && mark.as_char() == '#' => after_item(after),
                        text if text.starts_with("doc=") => after,
                        _ => others,
                    }
                }
                (Ident(word), [Ident(name), body, after @ ..]) if word == "mod" => {
                    let child = [module, &[name.to_string()]].concat();
                    match body {
                        Group(body) => self.scan(body.stream(), &child),
                        _ => self.children.push(child),
                    }
                    after
                }
                // `impl Trait + use<'a>` is no import.
                (Ident(word), _) if word == "use" && !is_punctuation(others.first(), '<') => {
                    let end = others.iter().position(|token| is_punctuation(Some(token), ';'));
                    let (tree, after) = others.split_at(end.unwrap_or(others.len()));
                    self.import(tree, Path::new(), module);
                    after
                }
                (Ident(_), _) => {
                    let mut path = Path::new();
                    let after = take_path(rest, &mut path);
                    self.identifiers.extend(path.iter().cloned());
                    self.paths.extend((path.len() > 1).then(|| anchored(&path, module)));
                    after
                }
                (Group(group), _) => {
                    self.scan(group.stream(), module);
                    others
                }
                (Literal(literal), _) => {
                    let text = literal.to_string();
                    let inside = text.split_once('"').and_then(|(_, rest)| rest.rsplit_once('"'));
                    self.strings.extend(inside.map(|(inside, _)| inside.to_owned()));
                    others
                }
                (Punct(_), _) => others,
            };
        }
    }

    /// Records each leaf of a `use` tree that follows the start of a `path`.
    fn import(&mut self, tree: &[TokenTree], mut path: Path, module: &[String]) {
        let rest = take_path(after_separator(tree).unwrap_or(tree), &mut path);
        if let [TokenTree::Group(group)] = rest {
            let tokens = Vec::from_iter(group.stream());
            let branches = tokens.split(|token| is_punctuation(Some(token), ','));
            for branch in branches.filter(|branch| !branch.is_empty()) {
                self.import(branch, path.clone(), module);
            }
            return;
        }
        self.identifiers.extend(path.iter().cloned());
        let mut path = anchored(&path, module);
        path.pop_if(|last| last == "self");
        let name = match rest {
            [] => path.last().cloned(),
            [_as, alias] => Some(alias.to_string()),
            _glob => None,
        };
        self.imports.extend(name.map(|name| (name, path.clone())));
        self.paths.push(path);
    }

    /// Completes the paths that begin with a child of this `module`, or with an imported name.
    fn resolve(&mut self, module: &[String]) {
        let through_child = |path: &Path| {
            let child = [module, &path[..1]].concat();
            self.children.contains(&child).then(|| [module, path].concat())
        };
        for path in self.imports.values_mut() {
            *path = through_child(path).unwrap_or(path.clone());
        }
        let through_import =
            |path: &Path| Some([&self.imports.get(&path[0])?[..], &path[1..]].concat());
        for path in &mut self.paths {
            *path = through_child(path).or_else(|| through_import(path)).unwrap_or(path.clone());
        }
    }
}
