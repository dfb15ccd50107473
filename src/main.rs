//! The `orbitpipe` command.

#[cfg(target_os = "linux")]
mod allocator;

fn main() -> std::process::ExitCode {
    orbitpipe::main()
}
