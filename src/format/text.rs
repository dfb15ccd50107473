//! Bytes to text, for every reader of text. It is decoded a block at a time, and every line end
//! becomes `\n`.

use std::{
    io::{self, BufRead, Read},
    path::Path,
    str::Utf8Chunk,
};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::source::Source;
use crate::{
    error::{Error, Result},
    words::quote,
};

const BLOCK_BYTES: usize = 1 << 18;
/// Of a line, an XML element's text or a JSON record.
pub const LONGEST_RECORD_BYTES: usize = 1 << 20;

pub fn at_line(number: u64, error: Error) -> Error {
    error.at(format!("line {number}"))
}

pub fn too_long(what: &str, limit_bytes: usize) -> Error {
    let cause = format!("{what} is longer than the limit of {} MiB", limit_bytes >> 20);
    Error::input(cause, "check that it is the right file, and that its lines and quotes end")
}

/// A whole file of settings or of a model, whose code page is never guessed.
pub fn read(source: Source) -> Result<String> {
    Ok(read_whole(source, Some(UTF_8))?.0)
}

/// A whole file of data, with a remark if its code page was guessed.
pub fn read_data(path: &Path) -> Result<(String, Option<String>)> {
    read_whole(Source::open(path)?, None)
}

fn read_whole(
    mut source: Source,
    encoding: Option<&'static Encoding>,
) -> Result<(String, Option<String>)> {
    const MOST_BYTES: usize = 1 << 30;
    let not_text = |fault: Error| fault.with_remedy("give a plain text file, saved as UTF-8");
    let (mut text, mut whole) =
        (Text::new(&mut source, encoding).map_err(not_text)?, String::new());
    text.allow("the file", MOST_BYTES);
    // Only a fault of the text stops it.
    let _ = text.read_to_string(&mut whole);
    let guess = text.guess.take().map(|guess| guess.replace("--encoding", "saving it as UTF-8"));
    text.fault().map_or(Ok((whole, guess)), |fault| Err(not_text(fault)))
}

pub struct Text<'a> {
    source: &'a mut Source,
    /// `None` while all has been ASCII.
    decoder: Option<Decoder>,
    has_more: bool,
    /// Decoded, and read up to `at`.
    block: String,
    at: usize,
    /// Carriage returns at the end of the last block, whose line feed may follow.
    returns: usize,
    /// The line ends before `at`.
    lines: u64,
    /// What another crate's parser is reading, its limit, and how much of that is left.
    allowance: (&'static str, usize, usize),
    /// What stopped the text. It is met when all before it has been read.
    fault: Option<Error>,
    /// A remark, if the code page was guessed.
    pub guess: Option<String>,
}

/// What a byte-order mark, the zeros of UTF-16 or an XML declaration say.
fn marked(bytes: &[u8]) -> Option<&'static Encoding> {
    let declared = || {
        let declaration = bytes.strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
        let rest = &declaration[memchr::memmem::find(declaration, b"encoding")?..];
        let label = rest.split(|byte| b"\"'".contains(byte)).nth(1)?;
        Encoding::for_label(label)
            .filter(|&encoding| encoding.is_ascii_compatible() && encoding != UTF_8)
    };
    match (Encoding::for_bom(bytes), bytes) {
        (Some((encoding, _)), _) => Some(encoding),
        (None, [0, 1..=255, 0, ..]) => Some(UTF_16BE),
        (None, [1..=255, 0, _, 0, ..]) => Some(UTF_16LE),
        (None, _) => declared(),
    }
}

impl<'a> Text<'a> {
    /// A mark in the file wins over `encoding`. With neither, a code page is guessed.
    pub fn new(source: &'a mut Source, encoding: Option<&'static Encoding>) -> Result<Self> {
        let mut bytes = Vec::new();
        let has_more = source.read(&mut bytes, BLOCK_BYTES)?;
        let decoder = marked(&bytes).or(encoding).map(Encoding::new_decoder_with_bom_removal);
        let (block, allowance) = (String::new(), ("", usize::MAX, usize::MAX));
        let mut text = Self {
            source,
            decoder,
            has_more,
            block,
            at: 0,
            returns: 0,
            lines: 0,
            allowance,
            fault: None,
            guess: None,
        };
        text.append(bytes);
        match text.fault.clone() {
            Some(fault) if text.block.lines().nth(1).is_none() => Err(fault),
            _ => Ok(text),
        }
    }

    /// The start of the text, before any is read.
    pub fn head(&self) -> &str {
        &self.block
    }

    pub fn is_blank(&self) -> bool {
        !self.has_more && self.fault.is_none() && self.block.trim().is_empty()
    }

    /// The number of the line that is next.
    pub fn line(&self) -> u64 {
        self.lines + 1
    }

    /// The fault of the text itself that a reader ran into, which comes before that reader's own.
    pub fn fault(&mut self) -> Option<Error> {
        self.fault.take_if(|_| self.at == self.block.len())
    }

    /// Limits what is read through `Read` or `BufRead` from here on.
    pub fn allow(&mut self, what: &'static str, bytes: usize) {
        self.allowance = (what, bytes, bytes);
    }

    fn stop(&mut self, error: Error) {
        let line = self.line() + self.block[self.at..].matches('\n').count() as u64;
        (self.fault, self.has_more) = (Some(at_line(line, error)), false);
    }

    /// Chooses an encoding at the first bytes that are not ASCII.
    fn choose(&mut self, bytes: &mut Vec<u8>) -> Decoder {
        let first = Encoding::ascii_valid_up_to(bytes);
        // A character that the block's end cuts would look like a code page's.
        if self.has_more {
            self.has_more = self.source.read(bytes, 4096).unwrap_or_else(|error| {
                self.stop(error);
                false
            });
        }
        // UTF-8 with a stray byte is damaged, and not in a code page.
        let wide = |chunk: Utf8Chunk| chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        let strays = bytes.utf8_chunks().filter(|chunk| !chunk.invalid().is_empty()).count();
        if bytes.utf8_chunks().map(wide).sum::<usize>() >= strays || bytes.contains(&0) {
            return UTF_8.new_decoder_without_bom_handling();
        }
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(bytes, !self.has_more);
        let encoding = detector.guess(None, Utf8Detection::Deny);
        let is_gap = |byte: &u8| b"\n\r\t,;|\"<>=".contains(byte);
        let start = bytes[..first].iter().rposition(is_gap).map_or(0, |gap| gap + 1);
        let word = bytes[start..].split(is_gap).next().unwrap_or_default();
        let (name, word) = (encoding.name(), quote(encoding.decode(word).0.trim()));
        self.guess = Some(format!(
            "the text is not UTF-8, and is taken as {name}, as in {word}; --encoding settles it"
        ));
        encoding.new_decoder_without_bom_handling()
    }

    fn append(&mut self, mut bytes: Vec<u8>) {
        if self.decoder.is_none() && !bytes.is_ascii() {
            self.decoder = Some(self.choose(&mut bytes));
        }
        let mut ascii = UTF_8.new_decoder_without_bom_handling();
        let decoder = self.decoder.as_mut().unwrap_or(&mut ascii);
        let mut text = "\r".repeat(self.returns);
        text.reserve(3 * bytes.len() + 16);
        let (outcome, _) =
            decoder.decode_to_string_without_replacement(&bytes, &mut text, !self.has_more);
        let mut fault = (outcome != DecoderResult::InputEmpty).then(|| {
            let cause = format!("a character is not valid {}", decoder.encoding().name());
            Error::input(cause, "save the file as UTF-8, or name its code page with --encoding")
        });
        if let Some(zero) = memchr::memchr(0, text.as_bytes()) {
            text.truncate(zero);
            fault = Some(Error::input(
                "this is a binary file, not text",
                "give a file in a format that `orbitpipe ingest --help` lists",
            ));
        }
        let goes_on = self.has_more && fault.is_none();
        self.returns = if goes_on {
            text.bytes().rev().take(2).take_while(|&byte| byte == b'\r').count()
        } else {
            0
        };
        // DOS ended files with this character.
        text.truncate(if goes_on {
            text.len() - self.returns
        } else {
            text.trim_end_matches('\u{1a}').len()
        });
        if text.contains('\r') {
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
        }
        self.block.drain(..std::mem::take(&mut self.at));
        self.block.push_str(&text);
        fault.into_iter().for_each(|fault| self.stop(fault));
    }

    fn refill(&mut self) {
        let mut bytes = Vec::new();
        match self.source.read(&mut bytes, BLOCK_BYTES) {
            Ok(has_more) => {
                self.has_more = has_more;
                self.append(bytes);
            }
            Err(error) => self.stop(error),
        }
    }

    /// With its number, and without its end.
    pub fn next_line(&mut self) -> Result<Option<(u64, &str)>> {
        let (start, end) = loop {
            let rest = &self.block.as_bytes()[self.at..];
            match memchr::memchr(b'\n', rest) {
                length if length.unwrap_or(rest.len()) > LONGEST_RECORD_BYTES => {
                    return Err(at_line(self.line(), too_long("the line", LONGEST_RECORD_BYTES)));
                }
                Some(length) => break (self.at, self.at + length),
                None if self.has_more => self.refill(),
                None => match self.fault.take() {
                    Some(fault) => return Err(fault),
                    None if rest.is_empty() => return Ok(None),
                    None => break (self.at, self.block.len()),
                },
            }
        };
        (self.at, self.lines) = (self.block.len().min(end + 1), self.lines + 1);
        // Files that were joined keep their byte-order marks.
        Ok(Some((self.lines, self.block[start..end].trim_start_matches('\u{feff}'))))
    }
}

impl BufRead for Text<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.at == self.block.len() && self.has_more {
            self.refill();
        }
        let (what, limit, left) = self.allowance;
        if left == 0 && self.at < self.block.len() {
            self.at = self.block.len();
            self.stop(too_long(what, limit));
        }
        match &self.block.as_bytes()[self.at..] {
            [] if self.fault.is_some() => Err(io::ErrorKind::InvalidData.into()),
            rest => Ok(&rest[..rest.len().min(left)]),
        }
    }

    fn consume(&mut self, length: usize) {
        let taken = &self.block.as_bytes()[self.at..self.at + length];
        self.lines += taken.iter().filter(|&&byte| byte == b'\n').count() as u64;
        (self.at, self.allowance.2) = (self.at + length, self.allowance.2 - length);
    }
}

impl Read for Text<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.fill_buf()?.read(buffer)?;
        self.consume(length);
        Ok(length)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lines(
        bytes: &[u8],
        encoding: Option<&'static Encoding>,
    ) -> Result<(Vec<String>, Option<String>)> {
        let mut source = Source::new(Box::new(io::Cursor::new(bytes.to_vec())))?;
        let (mut text, mut lines) = (Text::new(&mut source, encoding)?, Vec::new());
        while let Some((_, line)) = text.next_line()? {
            lines.push(line.to_owned());
        }
        Ok((lines, text.guess))
    }

    #[test]
    fn marks_line_ends_and_the_ends_of_blocks_do_not_change_the_text() {
        for padding in (BLOCK_BYTES - 12..BLOCK_BYTES + 2).chain([0]) {
            let first = "x".repeat(padding) + "Zürich";
            let utf16 = Vec::from_iter(
                format!("\u{feff}{first}\r\nb\r").encode_utf16().flat_map(u16::to_le_bytes),
            );
            let western = [&first.as_bytes()[..padding], b"Z\xfcrich\r\r\nb\x1a"].concat();
            let (plain, marked) = (format!("{first}\r\nb\n"), format!("\u{feff}{first}\rb"));
            for bytes in [plain.as_bytes(), marked.as_bytes(), &utf16, &utf16[2..], &western] {
                let (lines, guess) = lines(bytes, None).unwrap();
                assert!(lines == [first.as_str(), "b"], "{padding}");
                assert_eq!(guess.is_some(), bytes == western);
            }
        }
    }

    #[test]
    fn a_character_outside_the_encoding_is_refused_on_its_line() {
        for (bytes, encoding) in
            [(&b"a\nb\xe9\n"[..], Some(UTF_8)), (b"\xc3\xa9\nb\xe9\n", None), (b"a\n\0", None)]
        {
            assert!(lines(bytes, encoding).unwrap_err().to_string().starts_with("line 2: "));
        }
    }
}
