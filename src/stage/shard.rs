//! `--shard`: one share of the objects.

use std::{collections::BTreeSet, fmt, path::PathBuf, str::FromStr};

use crate::{
    error::{Error, Result},
    scenario::Resolved,
    store::Store,
    table::{
        index::scan,
        paths::{display_name, is_pipe},
    },
    words::count,
};

/// One of several shares of the objects, counted from 1.
#[derive(Clone, Copy)]
pub struct Shard {
    number: usize,
    of: usize,
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        let parts = text.split_once('/');
        let shard = parts.and_then(|(number, of)| {
            Some(Self { number: number.parse().ok()?, of: of.parse().ok()? })
        });
        shard
            .filter(|shard| (1..=shard.of).contains(&shard.number))
            .ok_or("write K/N with K from 1 to N, such as 3/8")
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.number, self.of)
    }
}

impl Shard {
    /// The names are dealt out in order, so that objects of one kind, which have like names and
    /// like costs, spread evenly.
    pub fn objects(
        self,
        inputs: &[PathBuf],
        scenario: &Resolved,
        store: &Store,
    ) -> Result<Vec<String>> {
        const REMEDY: &str = "give --shard to a stage that reads a file with an `object` column";
        let mut names =
            BTreeSet::from_iter(scenario.object_names().filter(|_| inputs.is_empty()).cloned());
        for path in inputs {
            if !store.holds(path) && (is_pipe(path) || path.exists() && !path.is_file()) {
                return Err(Error::input("a pipe or a folder cannot be divided", REMEDY)
                    .at(display_name(path)));
            }
            scan(&store.open(path)?, &["object"], |piece| {
                piece.distinct("object").map(|more| names.extend(more))
            })?;
        }
        if names.len() < self.of {
            let cause = format!("{} cannot make {} shards", count(names.len(), "object"), self.of);
            return Err(Error::input(
                cause,
                if names.is_empty() { REMEDY } else { "ask for fewer" },
            ));
        }
        Ok(names.into_iter().skip(self.number - 1).step_by(self.of).collect())
    }
}
