//! `bilinea completions`.

use clap_complete::Shell;

use crate::cli::failure::Failure;
use crate::cli::output::Output;

#[derive(clap::Args)]
#[command(after_help = "Example: source <(bilinea completions bash)")]
pub struct Arguments {
    /// The shell to write the script for
    shell: Shell,
}

pub fn run(arguments: &Arguments, program: &clap::Command) -> Result<(), Failure> {
    // The generator would offer hidden commands too, and it panics if a write fails.
    let visible = program.get_subcommands().filter(|command| !command.is_hide_set()).cloned();
    let mut program = clap::Command::new("bilinea").version(env!("CARGO_PKG_VERSION")).subcommands(visible);
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut program, "bilinea", &mut script);
    Output::Stdout.write(|out| out.write_all(&script))
}
