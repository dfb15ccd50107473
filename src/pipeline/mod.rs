//! The ways in: the command line, the library, and manifests that chain stages.

mod check;
mod cli;
mod emit;
mod findings;
mod folder;
mod glob;
mod graph;
mod init;
#[cfg(unix)]
mod interrupt;
mod invocation;
mod lock_file;
mod manifest;
mod plan;
mod progress;
mod record;
mod run;
mod run_args;
mod schedule;
mod schema;
mod step;
mod update;
mod variables;

use std::{
    io::Write,
    panic,
    process::ExitCode,
    sync::{Mutex, PoisonError},
};

use clap::Parser;

pub use self::invocation::{Invocation, Outcome};
use crate::{
    error::Error,
    stage::console::{Console, Verbosity},
    words::printable,
};

/// Runs the `orbitpipe` command with this process's arguments. It replaces the panic hook,
/// and the handlers of Ctrl-C and of a request to end.
pub fn main() -> ExitCode {
    // Other crates' decoders panic on some damaged files. Those panics are caught and reported as
    // bad input, so the hook must not print; one that gets this far is a fault of the program.
    static LAST_PANIC: Mutex<String> = Mutex::new(String::new());
    panic::set_hook(Box::new(|info| {
        *LAST_PANIC.lock().unwrap_or_else(PoisonError::into_inner) = info.to_string()
    }));
    let outcome = panic::catch_unwind(|| {
        let cli = cli::Cli::parse();
        #[cfg(unix)]
        interrupt::watch();
        let verbosity = if cli.quiet { Verbosity::Warnings } else { Verbosity::Everything };
        cli.execute(&Console::new(verbosity))
    });
    let outcome = outcome.unwrap_or_else(|_| {
        let cause = format!(
            "internal fault: {}",
            LAST_PANIC.lock().unwrap_or_else(PoisonError::into_inner)
        );
        Err(Error::failure(cause, "please report this, with the command and its inputs"))
    });
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    let _ = writeln!(std::io::stderr(), "error: {}", printable(&error.to_string()));
    error.exit_status().into()
}
