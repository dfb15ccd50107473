//! `run`: which of its jobs the arguments ask for.

use std::{fs, path::Path};

use super::{
    check::check,
    emit,
    graph::{self, Notation},
    lock_file::{self, LockFile},
    manifest::Manifest,
    plan::Plan,
    run_args::Args,
    update::update,
};
use crate::{
    error::{Error, Result},
    stage::console::Console,
    store::pending::write_atomically,
    table::paths::is_pipe,
};

impl Args {
    pub fn run(&self, console: &Console) -> Result<()> {
        let out = self
            .out
            .clone()
            .unwrap_or_else(|| Path::new("out").join(self.input.file_stem().unwrap_or_default()));
        if !self.input.exists() {
            let remedy = "name the manifest, and any targets after it; `orbitpipe init` writes one";
            return Err(Error::input("there is no such file", remedy).at(self.input.display()));
        }
        if self.emit.is_some() || self.graph.is_some() {
            return self.describe(&out);
        }
        if self.output.is_some() {
            return Err(Error::input(
                "-o is only for --graph and --emit",
                "name the folder of outputs with --out",
            ));
        }
        let manifest = Manifest::load(&self.input, &self.set, &out)?;
        let lock_file = self.lock.clone().unwrap_or_else(|| out.join(lock_file::NAME));
        if self.check {
            return check(self, &manifest, &out, &lock_file, console);
        }
        self.lock.as_deref().map(LockFile::check_replaceable).transpose()?;
        update(self, &Plan::new(&manifest, &out, &self.target)?, &lock_file, console)
    }

    fn describe(&self, out: &Path) -> Result<()> {
        // A workflow must mean the same from any folder and on any node.
        let absolute = |path: &Path| std::path::absolute(path).unwrap_or_else(|_| path.into());
        let manifest = Manifest::load(&absolute(&self.input), &self.set, out)?;
        let plan = Plan::new(&manifest, &absolute(out), &self.target)?;
        let text = match self.emit {
            Some(engine) => emit::workflow(&plan, engine)?,
            None => graph::draw(&plan, self.graph.unwrap_or(Notation::Mermaid)),
        };
        let output = self.output.as_deref().unwrap_or(Path::new("-"));
        // Only an earlier file of its own kind is replaced.
        let old =
            (!is_pipe(output) && output.is_file()).then(|| fs::read(output).unwrap_or_default());
        let heading = text.lines().next().unwrap_or_default();
        if old.is_some_and(|old| !old.is_empty() && !old.starts_with(heading.as_bytes())) {
            let error = Error::input(
                "this command did not write it, so it is left as it is",
                "give -o another name, or remove it",
            );
            return Err(error.at(output.display()));
        }
        write_atomically(output, text.as_bytes())
    }
}
