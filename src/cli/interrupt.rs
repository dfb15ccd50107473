//! Ctrl-C, a closed terminal, and a request to end.

use std::io::Write;

use signal_hook::{
    consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ},
    iterator::Signals,
    low_level::emulate_default_handler,
};

use crate::store::temporary;

/// Whether the process was started to outlive its terminal, as by `nohup`. Only Linux can tell.
fn may_ignore_hangups() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let ignored = mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok());
    ignored.is_none_or(|ignored| ignored >> (SIGHUP - 1) & 1 == 1)
}

/// From now on, each removes what is half written, says so, and ends the process by that signal,
/// so that a shell's loop ends too.
pub fn watch() {
    // Without a watcher, the next run removes what is left.
    let watched = [SIGINT, SIGTERM, SIGXFSZ].into_iter();
    let watched = watched.chain((!may_ignore_hangups()).then_some(SIGHUP));
    let Ok(mut signals) = Signals::new(watched) else { return };
    let _ = std::thread::Builder::new().spawn(move || {
        // With this one caught, a write beyond the limit of a file's size fails as on a full disk.
        let Some(signal) = signals.forever().find(|&signal| signal != SIGXFSZ) else { return };
        temporary::abandon();
        let _ = writeln!(
            std::io::stderr(),
            "\nerror: interrupted; finished outputs are kept, and no partial one is left\n  \
             help: give the same command again to go on"
        );
        let _ = emulate_default_handler(signal);
    });
}
