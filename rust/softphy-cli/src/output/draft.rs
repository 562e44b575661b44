//! An output that takes its name only once it is whole.

use std::fs::{self, File};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use softphy_files::recording::is_standard_stream;

use super::path::{cannot_write, is_descriptor, link_target};
use crate::interrupt::Unfinished;

pub type Output = BufWriter<Box<dyn Write>>;

/// A file that is being written under a hidden name beside its own. [`Draft::commit`] renames it,
/// and dropping it removes it, so a run leaves the old file or a whole new one. Standard output,
/// pipes and devices are written directly.
pub struct Draft {
    path: PathBuf,
    /// `None` for standard output.
    file: Option<File>,
    /// The hidden name, and the name to take.
    rename: Option<(PathBuf, PathBuf)>,
}

impl Draft {
    /// Waits for a reader if `path` is a named pipe. `-` is standard output.
    pub fn create(path: &Path) -> Result<Self> {
        let mut draft = Self {
            path: path.into(),
            file: None,
            rename: None,
        };
        if !is_standard_stream(path) {
            draft.open().with_context(|| cannot_write(path))?;
        }
        Ok(draft)
    }

    /// As [`Draft::create`], for bytes that would garble a terminal.
    pub fn create_binary(path: &Path) -> Result<Self> {
        ensure!(
            !(is_standard_stream(path) && io::stdout().is_terminal()),
            "standard output is a terminal; pipe it into a program, or name a file"
        );
        Self::create(path)
    }

    fn open(&mut self) -> io::Result<()> {
        let old = self.path.metadata().ok();
        if is_descriptor(&self.path) || old.as_ref().is_some_and(|old| !old.is_file()) {
            self.file = Some(File::options().append(true).open(&self.path)?);
            return Ok(());
        }
        if old.is_some() {
            // Renaming would get around the old file's write protection.
            File::options().write(true).open(&self.path)?;
        }
        let target = link_target(&self.path);
        let mut unfinished = Unfinished::lock();
        let (file, hidden) = create_hidden(&target)?;
        unfinished.add(&hidden);
        if let Some(old) = old {
            // Some file systems have no permissions.
            let _ = file.set_permissions(old.permissions());
        }
        (self.file, self.rename) = (Some(file), Some((hidden, target)));
        Ok(())
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Something to write with. Flush it before [`Draft::commit`].
    pub fn writer(&self) -> Result<Output> {
        Ok(BufWriter::new(match self.file {
            Some(_) => Box::new(self.file()?),
            None => Box::new(io::stdout()),
        }))
    }

    /// As [`Draft::writer`], for a format that goes back to its header.
    pub fn file(&self) -> Result<File> {
        let file = self.file.as_ref().context("it needs a file, not a pipe");
        let file = file.and_then(|file| Ok(file.try_clone()?));
        file.with_context(|| cannot_write(&self.path))
    }

    /// Whether committing would replace a file that holds something.
    pub fn replaces(&self) -> bool {
        let old = self
            .rename
            .as_ref()
            .and_then(|(_, target)| target.metadata().ok());
        old.is_some_and(|old| old.len() > 0)
    }

    /// Gives the file its name. Writing may go on, for a format that is whole after each flush.
    pub fn commit(&mut self) -> Result<()> {
        let (Some(file), Some((hidden, target))) = (&self.file, &self.rename) else {
            return Ok(());
        };
        let cannot = || cannot_write(&self.path);
        if self.replaces() {
            // Otherwise a power cut could leave neither the old contents nor the new.
            file.sync_all().with_context(cannot)?;
        }
        fs::rename(hidden, target).with_context(cannot)?;
        Unfinished::lock().forget(hidden);
        self.rename = None;
        Ok(())
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        if let Some((hidden, _)) = &self.rename {
            let _ = fs::remove_file(hidden);
            Unfinished::lock().forget(hidden);
        }
    }
}

fn create_hidden(target: &Path) -> io::Result<(File, PathBuf)> {
    let mut number = 0u64;
    loop {
        let name = format!(".softphy-{}-{number}.part", std::process::id());
        let hidden = target.with_file_name(name);
        match File::create_new(&hidden) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => number += 1,
            file => return Ok((file?, hidden)),
        }
    }
}

/// Makes a whole output of `bytes`. A reader that has left is no failure.
pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    let mut draft = Draft::create(path)?;
    let mut output = draft.writer()?;
    match output.write_all(bytes).and_then(|()| output.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        Err(error) => Err(error).context(cannot_write(path)),
        Ok(()) => draft.commit(),
    }
}
