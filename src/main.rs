//! The `orbitpipe` command.

fn main() -> std::process::ExitCode {
    orbitpipe::main()
}
