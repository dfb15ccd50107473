//! A header reduced to a key, so that its spelling and punctuation do not matter.

/// A header's letters and digits, with the signs of units as words: "RA (°)" is `radeg`.
pub fn key(header: &str) -> String {
    let signs = [
        ("°", "deg"),
        ("º", "deg"),
        ("″", "arcsec"),
        ("′", "arcmin"),
        ("σ", "sigma"),
        ("α", "ra"),
        ("δ", "dec"),
        ("⁻¹", "1"),
    ];
    let mut text = header.to_lowercase();
    if !text.is_ascii() {
        text = signs.into_iter().fold(text, |text, (sign, word)| text.replace(sign, word));
    }
    text.replace("(\")", "arcsec")
        .replace("[\"]", "arcsec")
        .chars()
        .filter(|c| c.is_alphanumeric())
        .collect()
}

/// Whether a key is this `name`, alone or with a word such as `id` after it.
pub fn is_name(key: &str, name: &str) -> bool {
    key.strip_prefix(name)
        .is_some_and(|rest| ["", "name", "id", "code", "number", "num", "no", "nr"].contains(&rest))
}

/// Takes the first of these words that it holds out of a key.
pub fn take<T: Copy>(key: &mut String, words: &[(&str, T)]) -> Option<T> {
    let &(word, value) = words.iter().find(|word| key.contains(word.0))?;
    *key = key.replacen(word, "", 1);
    Some(value)
}
