//! TOML files and single settings, laid over one another. An error shows the line that it is on.

use std::{
    collections::BTreeSet,
    ops::Range,
    path::{Path, PathBuf},
    sync::{Arc, Mutex, PoisonError},
};

use serde::{Deserialize, de::DeserializeOwned};
use toml::{
    Spanned,
    de::{DeTable, DeValue, Deserializer},
};

use super::{
    source::Source,
    toml_file::{TomlFile, explain},
};
use crate::{
    error::{Error, Result},
    table::paths::identity,
    words::{quote, suggest},
};

/// Takes from a table what must give way to the one that is laid over it.
pub type MakeRoom = fn(&mut DeTable, &DeTable);

struct Layer {
    file: TomlFile,
    source: Option<PathBuf>,
    /// Its paths are relative to this.
    folder: PathBuf,
    /// The text after as many spaces as the layers below take up, so that a span tells its layer.
    padded: String,
    start: usize,
}

#[derive(Clone, Default)]
pub struct Layers {
    /// From the bottom up.
    stack: Vec<Arc<Layer>>,
    /// The files that they name, as far as those have been asked for.
    named: Arc<Mutex<BTreeSet<PathBuf>>>,
}

#[derive(Deserialize)]
struct Includes {
    #[serde(default)]
    include: Vec<Spanned<PathBuf>>,
}

impl Layers {
    /// A file, over those that its `include` lists.
    pub fn read(path: &Path) -> Result<Self> {
        Self::over_included(TomlFile::read(path)?, path)
    }

    /// The same for a file that is open already, or that is held in memory under this `path`.
    pub fn from_source(path: &Path, source: Source) -> Result<Self> {
        Self::over_included(TomlFile::from_source(path, source)?, path)
    }

    fn over_included(file: TomlFile, path: &Path) -> Result<Self> {
        let mut layers = Self::default();
        layers.add_file(file, path, &mut vec![identity(path)])?;
        Ok(layers)
    }

    fn add_file(&mut self, file: TomlFile, path: &Path, open: &mut Vec<PathBuf>) -> Result<()> {
        let folder =
            path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        for included in file.parse::<Includes>()?.include {
            let (path, locate) =
                (folder.join(included.get_ref()), |error| file.locate(included.span(), error));
            if open.contains(&identity(&path)) {
                return Err(locate(Error::input(
                    "the files include one another",
                    "remove this one",
                )));
            }
            // A second copy would undo what was laid over the first.
            if self.stack.iter().any(|layer| layer.source == Some(identity(&path))) {
                continue;
            }
            open.push(identity(&path));
            self.add_file(TomlFile::read(&path).map_err(locate)?, &path, open)?;
            open.pop();
        }
        self.add(file, folder, Some(identity(path)));
        Ok(())
    }

    fn add(&mut self, file: TomlFile, folder: &Path, source: Option<PathBuf>) {
        let start = self.stack.last().map_or(0, |below| below.padded.len() + 1);
        let padded = " ".repeat(start) + &file.text;
        self.stack.push(Arc::new(Layer { file, source, folder: folder.into(), padded, start }));
    }

    /// Lays on some TOML that no file holds, which errors call `name`. Its paths are relative to
    /// `folder`.
    pub fn add_setting(&mut self, name: &str, line: String, folder: &Path) {
        self.add(TomlFile::setting(name, line), folder, None);
    }

    fn layer(&self, span: &Range<usize>) -> &Layer {
        &self.stack[self.stack.partition_point(|layer| layer.start <= span.start) - 1]
    }

    /// What a path at this place is relative to.
    pub fn folder(&self, span: &Range<usize>) -> &Path {
        &self.layer(span).folder
    }

    pub fn named_file(&self, name: &Spanned<impl AsRef<Path>>) -> PathBuf {
        let path = self.folder(&name.span()).join(name.get_ref());
        self.named.lock().unwrap_or_else(PoisonError::into_inner).insert(path.clone());
        path
    }

    /// Their own, and each [`Self::named_file`].
    pub fn files(&self) -> BTreeSet<PathBuf> {
        let mut files = self.named.lock().unwrap_or_else(PoisonError::into_inner).clone();
        files.extend(self.stack.iter().filter_map(|layer| layer.source.clone()));
        files
    }

    pub fn locate(&self, span: Range<usize>, error: Error) -> Error {
        let Layer { file, start, .. } = self.layer(&span);
        file.locate(span.start - start..span.end - start, error)
    }

    /// `trim` may take away what is not wanted.
    pub fn parse<T: DeserializeOwned>(
        &self,
        make_room: MakeRoom,
        trim: impl FnOnce(&mut DeTable),
    ) -> Result<T> {
        let explained = |error: toml::de::Error| {
            self.locate(error.span().unwrap_or(0..0), explain(error.message()))
        };
        let mut whole = DeTable::new();
        for layer in &self.stack {
            self.merge_tables(
                &mut whole,
                DeTable::parse(&layer.padded).map_err(explained)?.into_inner(),
                make_room,
            )?;
        }
        trim(&mut whole);
        T::deserialize(Deserializer::from(Spanned::new(0..0, whole))).map_err(explained)
    }

    fn merge_tables<'a>(
        &self,
        below: &mut DeTable<'a>,
        above: DeTable<'a>,
        make_room: MakeRoom,
    ) -> Result<()> {
        make_room(below, &above);
        for (key, value) in above {
            match below.get_mut(&key) {
                Some(old) => self.merge(old, value, make_room)?,
                None => drop(below.insert(key, value)),
            }
        }
        Ok(())
    }

    /// Tables merge by key, and lists of named tables by name. A table reaches into a list, by
    /// names or by positions from 0. Anything else replaces what is below.
    fn merge<'a>(
        &self,
        below: &mut Spanned<DeValue<'a>>,
        above: Spanned<DeValue<'a>>,
        make_room: MakeRoom,
    ) -> Result<()> {
        let span = above.span();
        match (below.get_mut(), above.into_inner()) {
            (DeValue::Table(old), DeValue::Table(new)) => {
                self.merge_tables(old, new, make_room)?;
            }
            (DeValue::Array(old), DeValue::Array(new))
                if !new.is_empty() && old.iter().chain(&new).all(|item| name(item).is_some()) =>
            {
                let inherited = old.len();
                for item in new {
                    match old.iter_mut().take(inherited).find(|other| name(other) == name(&item)) {
                        Some(same) => self.merge(same, item, make_room)?,
                        None => old.push(item),
                    }
                }
            }
            (DeValue::Array(old), DeValue::Table(new)) => {
                for (key, value) in new {
                    let label =
                        |(index, item)| name(item).map_or(format!("{index}"), str::to_owned);
                    let labels = Vec::from_iter(old.iter().enumerate().map(label));
                    let index = labels.iter().position(|label| label == key.get_ref()).ok_or_else(
                        || {
                            let remedy = suggest(
                                key.get_ref(),
                                &Vec::from_iter(labels.iter().map(String::as_str)),
                            );
                            let cause = format!("the list has no item {}", quote(key.get_ref()));
                            self.locate(key.span(), Error::input(cause, remedy))
                        },
                    )?;
                    self.merge(&mut old.as_mut()[index], value, make_room)?;
                }
            }
            (_, new) => *below = Spanned::new(span, new),
        }
        Ok(())
    }
}

pub fn name<'a>(item: &'a Spanned<DeValue>) -> Option<&'a str> {
    item.get_ref().get("name")?.get_ref().as_str()
}
