//! The ways in: the command line, and the same commands from a Rust program.

mod grammar;
mod init;
#[cfg(unix)]
mod interrupt;
mod invocation;
mod schema;

use std::{
    io::Write,
    panic,
    process::ExitCode,
    sync::{Mutex, PoisonError},
};

pub use self::invocation::{Invocation, Outcome};
use crate::{
    error::Error,
    stage::console::{Console, Verbosity},
    store::Store,
    words::printable,
};

/// `compress` keeps all of its inputs open, and the usual soft limit is 1,024 files.
#[cfg(unix)]
fn allow_many_open_files() {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
    let maximum = getrlimit(Resource::Nofile).maximum;
    let _ = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum });
}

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
        let cli = grammar::Cli::parse(std::env::args_os()).unwrap_or_else(|error| error.exit());
        #[cfg(unix)]
        {
            interrupt::watch();
            allow_many_open_files();
        }
        let verbosity = if cli.global.quiet { Verbosity::Warnings } else { Verbosity::Everything };
        cli.execute(&Store::default(), &Console::new(verbosity))
    });
    let outcome = outcome.unwrap_or_else(|_| {
        Err(Error::internal(LAST_PANIC.lock().unwrap_or_else(PoisonError::into_inner)))
    });
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    let _ = writeln!(std::io::stderr(), "error: {}", printable(&error.to_string()));
    error.exit_status().into()
}
