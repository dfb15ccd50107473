//! Ctrl-C, and a request to end.

use std::io::Write;

use signal_hook::{
    consts::{SIGINT, SIGTERM, SIGXFSZ},
    iterator::Signals,
    low_level::emulate_default_handler,
};

use crate::store::pending;

/// From now on, either removes what is half written, says so, and ends the process by that signal,
/// so that a shell's loop ends too.
pub fn watch() {
    // Without a watcher, the next run removes what is left.
    let Ok(mut signals) = Signals::new([SIGINT, SIGTERM, SIGXFSZ]) else { return };
    let _ = std::thread::Builder::new().spawn(move || {
        // With this one caught, a write beyond the limit of a file's size fails as on a full disk.
        let Some(signal) = signals.forever().find(|&signal| signal != SIGXFSZ) else { return };
        pending::abandon();
        let _ = writeln!(
            std::io::stderr(),
            "\nerror: interrupted; finished outputs are kept, and no partial one is left\n  \
             help: give the same command again to go on"
        );
        let _ = emulate_default_handler(signal);
    });
}
