//! The `softphy` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    softphy_cli::run(std::env::args_os()).into()
}
