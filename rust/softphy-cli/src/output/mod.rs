//! Outputs that destroy nothing.
//!
//! A subcommand gives all its outputs to [`Overwriting::check`] before it starts work, and writes
//! each through a [`Draft`].

mod draft;
mod kind;
mod path;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
pub use draft::{Draft, Output, write};
pub use kind::{CSV_HEADER, HTML_START, Kind};
use path::{Identity, is_descriptor};
pub use path::{cannot_write, folder_of, name};
use softphy_files::recording::is_standard_stream;

use crate::messages::Messages;

#[derive(clap::Args, Debug)]
#[group(skip)]
pub struct Overwriting {
    /// Let an output replace a file of another kind; never an input
    #[arg(long, global = true)]
    pub force: bool,
}

impl Overwriting {
    /// Refuses an output that is an input or another output, that has no folder, or that would
    /// replace a file of another kind.
    pub fn check(&self, inputs: &[PathBuf], outputs: &[(&Path, Kind)]) -> Result<()> {
        refuse_shared_files(inputs, outputs)?;
        for &(path, kind) in outputs.iter().filter(|(path, _)| !is_descriptor(path)) {
            let cannot = cannot_write(path);
            let folder = folder_of(path).filter(|folder| folder.is_dir());
            ensure!(!path.is_dir(), "{cannot}: it is a folder");
            ensure!(folder.is_some(), "{cannot}: its folder does not exist");
            ensure!(
                self.force || !path.is_file() || kind.describes(path).context(cannot)?,
                "{} exists and is not {}; choose another name, or give --force to replace it",
                name(path),
                kind.noun()
            );
        }
        Ok(())
    }
}

fn refuse_shared_files(inputs: &[PathBuf], outputs: &[(&Path, Kind)]) -> Result<()> {
    let inputs = inputs.iter().map(|input| Identity::of(input, "/dev/stdin"));
    let (inputs, mut taken): (Vec<_>, Vec<_>) = (inputs.flatten().collect(), Vec::new());
    for (output, _) in outputs {
        let Some(identity) = Identity::of(output, "/dev/stdout") else {
            continue;
        };
        let name = name(output);
        ensure!(
            !inputs.contains(&identity),
            "{name} is an input, and will not be overwritten; choose another name"
        );
        ensure!(!taken.contains(&identity), "two outputs would go to {name}");
        taken.push(identity);
    }
    let on_standard_output = outputs.iter().filter(|(path, _)| is_standard_stream(path));
    ensure!(
        on_standard_output.count() <= 1,
        "two outputs would go to standard output"
    );
    Ok(())
}

/// Commits the parts of one output. If its input `failed` halfway, they hold less than was asked
/// for, and are kept only where that costs no older file.
pub fn conclude(parts: &mut [Draft], failed: bool, messages: &Messages) -> Result<()> {
    match parts.iter().find(|part| failed && part.replaces()) {
        Some(part) => messages.warn(format_args!("{} is left as it was", name(part.path()))),
        None => parts.iter_mut().try_for_each(Draft::commit)?,
    }
    Ok(())
}
