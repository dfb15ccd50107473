//! Lists of sections that each have a name of their own.

use std::collections::BTreeMap;

use toml::Spanned;

use crate::{
    error::{Error, Result},
    format::toml_layers::Layers,
    words::quote,
};

/// Resolves each section, and refuses a name that is blank or used twice.
pub fn by_name<K, T>(
    file: &Layers,
    sections: &[Spanned<K>],
    mut resolve: impl FnMut(&K) -> (&String, Result<T>),
) -> Result<BTreeMap<String, T>> {
    let mut resolved = BTreeMap::new();
    for section in sections {
        let (name, item) = resolve(section.get_ref());
        let locate = |error: Error| file.locate(section.span(), error.at(quote(name)));
        if name.trim().is_empty() {
            return Err(
                file.locate(section.span(), Error::input("`name` is empty", "give it a name"))
            );
        }
        if resolved.insert(name.clone(), item.map_err(locate)?).is_some() {
            return Err(locate(Error::input("this name is used twice", "rename or remove one")));
        }
    }
    Ok(resolved)
}
