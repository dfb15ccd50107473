//! The commands that a manifest may have, and their keys.

use std::{cell::RefCell, sync::LazyLock};

use clap::{Arg, Args, Command};

use crate::{
    error::{Error, Result},
    stage::{
        self,
        common::{Global, STRICT},
        job::{Entry, Job},
        keys::{Fault, Keys, explain, key_of},
        spec::MAIN_OUTPUT,
    },
    words::{list, nearest, quote},
};

/// The flags of every stage: the one declaration that keys are looked up in.
static GRAMMAR: LazyLock<Command> = LazyLock::new(|| {
    let stages = Command::new("orbitpipe").subcommands(stage::commands());
    let mut grammar = Global::augment_args(stages).disable_help_subcommand(true);
    grammar.build();
    grammar
});

thread_local! {
    /// Parsing needs a grammar of its own, and a copy costs far more than a parse.
    static PARSER: RefCell<Command> = RefCell::new(GRAMMAR.clone());
}

/// A stage of the registry, with its flags.
#[derive(Clone, Copy)]
pub struct StageCommand {
    pub entry: &'static Entry,
    pub flags: &'static Command,
}

pub fn all() -> impl Iterator<Item = StageCommand> {
    let pairs = stage::STAGES.iter().zip(GRAMMAR.get_subcommands());
    pairs.map(|(entry, flags)| StageCommand { entry, flags })
}

pub fn find(name: &str) -> Result<StageCommand> {
    all().find(|command| command.entry.spec.name == name).ok_or_else(|| {
        let names = Vec::from_iter(all().map(|command| command.entry.spec.name));
        let remedy = match nearest(name, &names) {
            Some(near) => format!("did you mean {}?", quote(near)),
            None => {
                format!(
                    "choose from {}; to use another manifest's stages, `include` it",
                    list(&names)
                )
            }
        };
        Error::input(format!("a stage cannot be {}", quote(name)), remedy)
    })
}

/// `run` decides these for all stages.
pub fn is_reserved(flag: &Arg) -> bool {
    key_of(flag) == MAIN_OUTPUT || flag.is_global_set() && key_of(flag) != STRICT
}

impl StageCommand {
    pub fn is_second_output(self, key: &str) -> bool {
        self.entry.spec.second_outputs().iter().any(|port| port.key == key)
    }

    pub fn parse(self, keys: &Keys) -> std::result::Result<Job, Fault> {
        let words = ["orbitpipe".into()].into_iter().chain(keys.words(self.flags)?);
        let matches = PARSER.with_borrow_mut(|parser| parser.try_get_matches_from_mut(words));
        let job = matches.and_then(|mut matches| {
            self.entry.job(&mut matches.remove_subcommand().unwrap_or_default().1)
        });
        job.map_err(|error| explain(&error))
    }
}
