//! The choice of an instruction set, at run time.

use std::sync::LazyLock;

use fearless_simd::Level;

use crate::{
    error::{Error, Result},
    words::list,
};

/// Names an instruction set to use in place of the widest.
const VARIABLE: &str = "ORBITPIPE_LANES";

/// Those that this processor runs, widest first, by their names.
fn instruction_sets() -> Vec<(&'static str, Level)> {
    let (best, mut sets) = (Level::new(), Vec::new());
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    {
        sets.extend(best.as_avx512().map(|simd| ("avx512", Level::Avx512(simd))));
        sets.extend(best.as_avx2().map(|simd| ("avx2", Level::Avx2(simd))));
    }
    let is_x86 = cfg!(any(target_arch = "x86", target_arch = "x86_64"));
    sets.push(("baseline", if is_x86 { Level::baseline() } else { best }));
    sets
}

/// `None` if the variable names none of those.
static CHOSEN: LazyLock<Option<(&str, Level)>> = LazyLock::new(|| {
    let wanted = std::env::var_os(VARIABLE).filter(|name| !name.is_empty());
    instruction_sets().into_iter().find(|set| wanted.as_ref().is_none_or(|name| name == set.0))
});

/// What every `dispatch!` runs on.
pub fn chosen_level() -> Level {
    CHOSEN.map_or(Level::baseline(), |set| set.1)
}

/// The name of that instruction set.
pub fn chosen_name() -> Result<&'static str> {
    CHOSEN.map(|set| set.0).ok_or_else(|| {
        let names = Vec::from_iter(instruction_sets().into_iter().map(|set| set.0));
        let cause = format!("{VARIABLE} names no instruction set that this processor has");
        Error::input(cause, format!("unset it, or choose from {}", list(&names)))
    })
}

/// So that tests cover each.
#[cfg(test)]
pub fn available_levels() -> Vec<Level> {
    instruction_sets().into_iter().map(|set| set.1).collect()
}
