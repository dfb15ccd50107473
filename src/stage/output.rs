//! Outputs that appear whole or not at all.

use std::{
    fs,
    io::{self, Seek, Write},
    path::{Path, PathBuf},
};

use tempfile::{NamedTempFile, SpooledTempFile};

use crate::{
    error::{Error, Result},
    table::file::{Fallible, is_pipe},
};

/// Written in full, but not yet under its name. Dropping it leaves nothing behind.
pub enum Pending {
    File(NamedTempFile, PathBuf),
    Pipe(SpooledTempFile),
}

fn cannot_write(path: &Path, cause: &dyn std::fmt::Display) -> Error {
    Error::failure(
        format!("cannot write it: {cause}"),
        "check the folder, its permissions and the free space",
    )
    .at(path.display())
}

impl Pending {
    pub fn write(
        path: &Path,
        content: impl FnOnce(&mut (dyn Write + Send)) -> Fallible<()>,
    ) -> Result<Self> {
        if path.is_dir() {
            return Err(Error::input("the output is a folder", "name a file").at(path.display()));
        }
        let pending = || -> Fallible<Self> {
            if is_pipe(path) {
                let mut bytes = SpooledTempFile::new(64 << 20);
                content(&mut bytes)?;
                bytes.rewind()?;
                return Ok(Self::Pipe(bytes));
            }
            let folder = path
                .parent()
                .filter(|folder| !folder.as_os_str().is_empty())
                .unwrap_or(Path::new("."));
            fs::create_dir_all(folder)?;
            // An ordinary file, whose permissions follow the umask as the output's should.
            let mut file = tempfile::Builder::new()
                .prefix(".orbitpipe-")
                .make_in(folder, |name| fs::File::create_new(name))?;
            content(file.as_file_mut())?;
            file.as_file().sync_data()?;
            Ok(Self::File(file, path.to_owned()))
        };
        pending().map_err(|error| cannot_write(path, &error))
    }

    pub fn commit(self) -> Result<()> {
        match self {
            Self::File(file, path) => {
                file.persist(&path).map(drop).map_err(|error| cannot_write(&path, &error.error))
            }
            Self::Pipe(mut bytes) => {
                match io::copy(&mut bytes, &mut io::stdout()).and_then(|_| io::stdout().flush()) {
                    // A reader that has stopped, as `head` does, has had all that it wants.
                    Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                        Err(cannot_write(Path::new("standard output"), &error))
                    }
                    _ => Ok(()),
                }
            }
        }
    }
}

pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    Pending::write(path, |sink| Ok(sink.write_all(bytes)?))?.commit()
}
