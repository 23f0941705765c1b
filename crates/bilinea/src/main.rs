//! The `bilinea` executable.

use std::process::ExitCode;

fn main() -> ExitCode {
    bilinea::cli::run(std::env::args_os().collect()).into()
}
