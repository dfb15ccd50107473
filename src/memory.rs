//! The memory that there is, so that a request beyond it is refused before any work is done.

use std::{fs, path::Path};

use crate::error::{Error, Result};

/// The number that follows a `label` at the start of a line of a file.
fn number_after(file: impl AsRef<Path>, label: &str) -> Option<u64> {
    let text = fs::read_to_string(file).ok()?;
    text.lines().find_map(|line| line.strip_prefix(label)?.split_whitespace().next()?.parse().ok())
}

/// The limits of the control groups that hold this process, as in a container or a Slurm job.
fn group_limits_bytes() -> Vec<u64> {
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limits = groups.lines().filter_map(|line| {
        let (root, file, group) = match line.split_once(":memory:/") {
            Some((_, group)) => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", group),
            None => ("/sys/fs/cgroup", "memory.max", line.strip_prefix("0::/")?),
        };
        let limit = move |group| number_after(Path::new(root).join(group).join(file), "");
        Some(Path::new(group).ancestors().filter_map(limit))
    });
    limits.flatten().collect()
}

/// What this process may still take. `None` where the system does not say, as only Linux does.
fn available_bytes() -> Option<u64> {
    let kilobytes = |file, label| number_after(file, label).map(|number| number << 10);
    let swap = kilobytes("/proc/meminfo", "SwapFree:").unwrap_or(0);
    let free = kilobytes("/proc/meminfo", "MemAvailable:").map(|free| free + swap);
    let left =
        |limit: u64, used| limit.saturating_sub(kilobytes("/proc/self/status", used).unwrap_or(0));
    let own = [("Max address space", "VmSize:"), ("Max data size", "VmData:")]
        .map(|(label, used)| Some(left(number_after("/proc/self/limits", label)?, used)));
    let groups = group_limits_bytes().into_iter().map(|limit| left(limit, "RssAnon:") + swap);
    own.into_iter().flatten().chain(free).chain(groups).min()
}

/// Refuses work on `what` if it needs at least `bytes`, and there are fewer.
pub fn check(bytes: usize, what: &str, remedy: &str) -> Result<()> {
    const WORTH_ASKING_BYTES: usize = 64 << 20;
    let available = (bytes > WORTH_ASKING_BYTES).then(available_bytes).flatten();
    let Some(available) = available.filter(|&available| available < bytes as u64) else {
        return Ok(());
    };
    let [needed, available] = [bytes as u64, available].map(|bytes| bytes / 1_000_000);
    Err(Error::failure(
        format!("{what} would take at least {needed} MB of memory, and {available} MB are free"),
        format!("{remedy}, or give the command more memory"),
    ))
}
