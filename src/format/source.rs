//! A file's bytes: unzipped, hashed and kept within limits as they are read.

use std::{
    cell::RefCell,
    fs::File,
    io::{self, Cursor, Read},
    path::Path,
    rc::Rc,
};

use bytes::Bytes;
use flate2::read::MultiGzDecoder;

use crate::{
    error::{Error, Result},
    table::{
        paths::{cannot_read, is_pipe},
        reader::Content,
    },
};

const MOST_BYTES: u64 = 32 << 30;
/// Real files shrink by about 5 to 30 times.
const MOST_EXPANSION: u64 = 200;
const FREE_EXPANSION_BYTES: u64 = 64 << 20;

/// Refuses `bytes` that are too many, or too many to have come from so few `stored`.
pub fn check_size(bytes: u64, stored: u64) -> Result<()> {
    let cause = if bytes > MOST_BYTES {
        format!("it is larger than the limit of {} GiB", MOST_BYTES >> 30)
    } else if bytes > FREE_EXPANSION_BYTES.max(stored * MOST_EXPANSION) {
        format!("it decompresses to more than the limit of {MOST_EXPANSION} times its size")
    } else {
        return Ok(());
    };
    Err(Error::input(cause, "check that it is the right file; if so, unpack it or split it"))
}

/// Hashes what passes through it.
struct Tap(Box<dyn Read>, Rc<RefCell<blake3::Hasher>>);

impl Read for Tap {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.0.read(buffer)?;
        self.1.borrow_mut().update(&buffer[..length]);
        Ok(length)
    }
}

pub struct Source {
    stream: Box<dyn Read>,
    /// The first few bytes, which are still in the stream.
    start: Vec<u8>,
    stored: Rc<RefCell<blake3::Hasher>>,
    bytes: u64,
    is_gzip: bool,
    is_in_memory: bool,
}

impl Source {
    /// `-` is standard input.
    pub fn open(path: &Path) -> Result<Self> {
        if is_pipe(path) {
            return Self::new(Box::new(io::stdin()));
        }
        let file = File::open(path).map_err(|error| cannot_read(&error))?;
        let size = file.metadata().map_or(0, |metadata| metadata.len());
        check_size(size, size)?;
        Self::new(Box::new(file))
    }

    pub fn in_memory(bytes: Bytes) -> Result<Self> {
        Ok(Self { is_in_memory: true, ..Self::new(Box::new(Cursor::new(bytes)))? })
    }

    pub fn new(stream: Box<dyn Read>) -> Result<Self> {
        let stored = Rc::default();
        let stream = Box::new(Tap(stream, Rc::clone(&stored)));
        let mut source = Self {
            stream,
            start: Vec::new(),
            stored,
            bytes: 0,
            is_gzip: false,
            is_in_memory: false,
        }
        .peek()?;
        if source.start.starts_with(&[0x1f, 0x8b]) {
            let stream = Box::new(MultiGzDecoder::new(source.stream));
            source = Self { stream, is_gzip: true, ..source }.peek()?;
        }
        Ok(source)
    }

    fn peek(mut self) -> Result<Self> {
        let mut start = Vec::new();
        self.read(&mut start, 8)?;
        let stream = Box::new(Cursor::new(start.clone()).chain(self.stream));
        Ok(Self { stream, start, bytes: 0, ..self })
    }

    pub fn start(&self) -> &[u8] {
        &self.start
    }

    /// Appends as many as `wanted`, and says whether there may be more.
    pub fn read(&mut self, bytes: &mut Vec<u8>, wanted: usize) -> Result<bool> {
        let length = self.stream.by_ref().take(wanted as u64).read_to_end(bytes).map_err(
            |error| match self.is_gzip {
                true => Error::input(
                    format!("the gzip file is damaged or cut short: {error}"),
                    "copy it again",
                ),
                false => cannot_read(&error),
            },
        )?;
        self.bytes += length as u64;
        check_size(self.bytes, self.stored.borrow().count())?;
        Ok(length == wanted)
    }

    /// For a format that is not read from front to back. What came from memory stays there.
    pub fn copy(&mut self) -> Result<Content> {
        if self.is_in_memory {
            let mut bytes = Vec::new();
            while self.read(&mut bytes, 1 << 20)? {}
            return Ok(Content::Memory(bytes.into()));
        }
        let no_room = |error| {
            Error::failure(format!("cannot make a temporary copy: {error}"), "free some space")
        };
        let (mut file, mut block, mut has_more) =
            (tempfile::tempfile().map_err(no_room)?, Vec::new(), true);
        while has_more {
            block.clear();
            has_more = self.read(&mut block, 1 << 20)?;
            io::Write::write_all(&mut file, &block).map_err(no_room)?;
        }
        Ok(Content::File(file))
    }

    /// Of the file as it is stored, as far as it has been read.
    pub fn hash(&self) -> blake3::Hash {
        self.stored.borrow().finalize()
    }
}
