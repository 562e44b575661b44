//! The `softphy` command, as a function: [`run`]. Each subcommand is a module with an `Args` and a
//! `run`.
//!
//! ```
//! assert_eq!(softphy_cli::run(["softphy", "--version"].map(Into::into)), 0);
//! ```

mod capture;
mod decode;
mod diagnose;
mod encode;
mod experiment;
mod input;
mod interrupt;
mod listen;
mod listing;
mod messages;
mod output;
mod plot;
mod radio;
mod replay;
mod report;
mod simulate;
mod sniff;
mod tally;

use std::ffi::OsString;
use std::io::{self, Write};

use clap::{Parser, Subcommand};
pub use plot::hint_plot;
pub use softphy_files::{recording, units};

const FAILURE: u8 = 1;
/// The status with which clap would exit.
const USAGE_ERROR: u8 = 2;
const KEY_DIGITS: usize = 32;

/// Decodes, makes and draws IQ recordings of IEEE 802.15.4 and 802.11a/g/p.
#[derive(Parser)]
#[command(name = "softphy", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Show no progress bar and no summary; warnings and errors remain
    #[arg(short, long, global = true, display_order = 900)]
    quiet: bool,
}

#[derive(Subcommand)]
enum Command {
    /// List the frames of recordings, repair damaged ones, and say who sent them
    Decode(decode::Args),
    /// List the frames that a live radio hears
    Sniff(sniff::Args),
    /// Show the live radios among Wireshark's interfaces
    Extcap(sniff::extcap::Args),
    /// Make a recording of the frames in a pcap or pcapng file
    Encode(encode::Args),
    /// Draw a recording's timeline, or one frame's hints
    Plot(plot::Args),
    /// Compare link schemes over a trace of frames
    Replay(replay::Args),
    /// Rerun a paper's experiments in simulation
    Experiment(experiment::Args),
    /// Run the network of a scenario file, or compare schemes on it
    Simulate(simulate::Args),
}

/// clap repeats an argument that it refuses, which may be a key in the wrong place.
fn mask_keys(text: &str) -> String {
    let is_other = |c: char| !c.is_ascii_hexdigit();
    let masked = text.split_inclusive(is_other).flat_map(|piece| {
        let (digits, end) = piece.split_at(piece.find(is_other).unwrap_or(piece.len()));
        [
            if digits.len() < KEY_DIGITS {
                digits
            } else {
                "[hidden]"
            },
            end,
        ]
    });
    masked.collect()
}

/// Runs the command, and returns its exit status. The first argument is the program's name.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let cli = match Cli::try_parse_from(arguments) {
        Ok(cli) => cli,
        Err(help) if !help.use_stderr() => {
            let _ = help.print();
            return 0;
        }
        Err(error) => {
            let _ = io::stderr().write_all(mask_keys(&error.to_string()).as_bytes());
            return USAGE_ERROR;
        }
    };
    interrupt::watch();
    let messages = messages::Messages::new(cli.quiet);
    let result = match &cli.command {
        Command::Decode(args) => decode::run(args, &messages),
        Command::Sniff(args) => sniff::run(args, &messages),
        Command::Extcap(args) => sniff::extcap::run(args, &messages),
        Command::Encode(args) => encode::run(args, &messages),
        Command::Plot(args) => plot::run(args, &messages),
        Command::Replay(args) => replay::run(args, &messages),
        Command::Experiment(args) => experiment::run(args, &messages),
        Command::Simulate(args) => simulate::run(args, &messages),
    };
    messages.end_progress();
    match result {
        Ok(()) => interrupt::exit_status().unwrap_or(0),
        Err(error) => {
            messages.error(&error);
            FAILURE
        }
    }
}
