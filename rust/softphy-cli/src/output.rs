//! Opening outputs, none of which may be an input or another output.

use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use softphy_files::recording::is_standard_stream;

pub type Output = BufWriter<Box<dyn Write>>;

/// The same for every name of one file: links, `..` and redirections included.
#[derive(PartialEq)]
enum Identity {
    #[cfg(unix)]
    Inode(u64, u64),
    Path(PathBuf),
}

impl Identity {
    /// `None` for a terminal, a pipe or a device, where nothing can be overwritten.
    fn of(path: &Path, standard_stream: &str) -> Option<Self> {
        let path = match is_standard_stream(path) {
            true => Path::new(standard_stream),
            false => path,
        };
        match path.metadata() {
            Ok(found) if !found.is_file() => None,
            #[cfg(unix)]
            Ok(found) => {
                use std::os::unix::fs::MetadataExt;
                Some(Self::Inode(found.dev(), found.ino()))
            }
            _ => {
                Some(Self::Path(path.canonicalize().ok().or_else(|| {
                    Some(folder_of(path)?.join(path.file_name()?))
                })?))
            }
        }
    }
}

/// The one true name of the folder that holds `path`.
pub fn folder_of(path: &Path) -> Option<PathBuf> {
    Path::new(".").join(path.parent()?).canonicalize().ok()
}

/// Call this with all outputs before opening any.
pub fn refuse_overwriting(inputs: &[PathBuf], outputs: &[&Path]) -> Result<()> {
    let inputs = inputs.iter().map(|input| Identity::of(input, "/dev/stdin"));
    let (inputs, mut taken): (Vec<_>, Vec<_>) = (inputs.flatten().collect(), Vec::new());
    for output in outputs {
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
    let on_standard_output = outputs.iter().filter(|path| is_standard_stream(path));
    ensure!(
        on_standard_output.count() <= 1,
        "two outputs would go to standard output"
    );
    Ok(())
}

/// An output's name, for messages.
pub fn name(path: &Path) -> String {
    match is_standard_stream(path) {
        true => "standard output".into(),
        false => path.display().to_string(),
    }
}

/// A new file, a named pipe once it has a reader, or standard output for `-`.
pub fn create(path: &Path) -> Result<Output> {
    if is_standard_stream(path) {
        return Ok(BufWriter::new(Box::new(io::stdout())));
    }
    let file = File::create(path).with_context(|| cannot_write(path))?;
    Ok(BufWriter::new(Box::new(file)))
}

/// As [`create`], for bytes that would garble a terminal.
pub fn create_binary(path: &Path) -> Result<Output> {
    ensure!(
        !(is_standard_stream(path) && io::stdout().is_terminal()),
        "standard output is a terminal; pipe it into a program, or name a file"
    );
    create(path)
}

pub fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", name(path))
}
