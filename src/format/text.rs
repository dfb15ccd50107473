//! Bytes to text, for every reader of text.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::error::{Error, Result};

/// Decodes UTF-8 or UTF-16, and makes every line end `\n`. A code page is never guessed.
pub fn decode(bytes: &[u8]) -> Result<String> {
    let encoding = match (Encoding::for_bom(bytes), bytes) {
        (Some((encoding, _)), _) => encoding,
        (None, [0, 1..=255, 0, ..]) => UTF_16BE,
        (None, [1..=255, 0, _, 0, ..]) => UTF_16LE,
        (None, _) => UTF_8,
    };
    let (text, _, malformed) = encoding.decode(bytes);
    let text = match text.contains('\r') {
        true => text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"),
        false => text.into_owned(),
    };
    let line_of = |offset: usize| format!("line {}", text[..offset].matches('\n').count() + 1);
    if let Some(offset) = text.find('\0') {
        return Err(Error::input(
            "this is a binary file, not text",
            "give a plain, uncompressed text file",
        )
        .at(line_of(offset)));
    }
    match text.find('\u{fffd}').filter(|_| malformed) {
        Some(offset) => Err(Error::input(
            format!("a character is not valid {}", encoding.name()),
            "save the file as UTF-8",
        )
        .at(line_of(offset))),
        // DOS ended files with this character.
        None => Ok(text.strip_suffix('\u{1a}').map(str::to_owned).unwrap_or(text)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marks_and_line_ends_do_not_change_the_text() {
        let utf16: Vec<_> = "\u{feff}é\r\nb\r".encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in ["é\nb\n".as_bytes(), "\u{feff}é\r\nb\r\n".as_bytes(), &utf16, &utf16[2..]] {
            assert_eq!(decode(bytes).unwrap(), "é\nb\n");
        }
    }

    #[test]
    fn a_code_page_is_refused_on_its_line() {
        assert!(decode(b"a\nb\xe9\n").unwrap_err().to_string().starts_with("line 2: "));
    }
}
