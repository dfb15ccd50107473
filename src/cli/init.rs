//! `init`: a working scenario and manifest to start from.

use std::path::PathBuf;

use clap::ValueHint;

use super::schema::Subject;
use crate::{
    error::{Error, Result},
    pipeline::USUAL_MANIFEST as MANIFEST,
    stage::console::Console,
    store::pending::Pending,
};

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// The folder, which is made if need be
    #[arg(value_name = "DIR", value_hint = ValueHint::DirPath, default_value = ".")]
    input: PathBuf,
}

impl Args {
    pub fn run(&self, console: &Console) -> Result<()> {
        let templates = [
            (MANIFEST, include_str!("../../pipelines/starter/pipeline.toml"), Subject::Manifest),
            (
                "scenario.toml",
                include_str!("../../pipelines/starter/scenario.toml"),
                Subject::Scenario,
            ),
        ];
        let mut pending = Vec::new();
        if let Some(path) = templates
            .iter()
            .map(|one| self.input.join(one.0))
            .find(|path| path.symlink_metadata().is_ok())
        {
            let remedy = "move it away, or name another folder: orbitpipe init DIR";
            return Err(
                Error::input("it exists already, and is left as it is", remedy).at(path.display())
            );
        }
        for (name, template, subject) in templates {
            let schema = format!(".schemas/{}", name.replace(".toml", ".json"));
            for (name, text) in
                [(name, format!("#:schema ./{schema}\n{template}")), (&schema, subject.schema())]
            {
                pending.push(Pending::write(&self.input.join(name), |sink| {
                    Ok(sink.write_all(text.as_bytes())?)
                })?);
            }
        }
        Pending::commit_all(pending)?;
        let place = if self.input.as_os_str() == "." {
            "here".into()
        } else {
            format!("in {}", self.input.display())
        };
        console.say(&format!("Wrote {MANIFEST} and scenario.toml. Next, {place}: orbitpipe run"));
        Ok(())
    }
}
