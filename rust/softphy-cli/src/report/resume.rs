//! Where a run's journal is kept, and what the user is told about it.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use serde_json::{Value, json};
use softphy_files::recording::is_standard_stream;
use softphy_sim::experiment::{Journal, Provenance};

use super::task::Task;
use crate::messages::{Messages, count};
use crate::output::Kind;

const EXTENSION: &str = "journal";
/// The journal of a run that nobody resumed is removed after this time.
const SHELF_LIFE: Duration = Duration::from_secs(30 * 24 * 3600);

#[derive(clap::Args, Debug)]
#[group(id = "journal_options")]
pub struct Options {
    /// Keep finished jobs in this file, and resume from it [default: in ~/.cache/softphy, until the run ends]
    #[arg(long, global = true, value_name = "FILE")]
    journal: Option<PathBuf>,
    /// Start afresh, and keep nothing to resume from
    #[arg(long, global = true, conflicts_with = "journal")]
    no_journal: bool,
    /// For workers: do only these jobs of the first unfinished stage, and print what it lacked
    #[arg(long, global = true, hide = true, requires = "journal")]
    #[arg(num_args = 0.., require_equals = true, value_delimiter = ',')]
    only_jobs: Option<Vec<usize>>,
}

/// The journal of this run.
pub struct Kept {
    pub journal: Journal,
    path: PathBuf,
    provenance: Provenance,
    is_named: bool,
}

impl Options {
    pub fn named(&self) -> Option<&Path> {
        self.journal.as_deref()
    }

    /// Only a journal that was asked for by name is worth failing for.
    pub fn open(&self, task: &Task, messages: &Messages) -> Result<Option<Kept>> {
        let kept = match &self.journal {
            Some(path) => {
                let cannot = || format!("cannot keep a journal in {}", path.display());
                ensure!(!is_standard_stream(path), "a journal needs a file");
                let provenance = provenance(task).with_context(cannot)?;
                // Only --force lets a file of another kind get this far.
                if path.is_file() && !Kind::Journal.describes(path).with_context(cannot)? {
                    File::create(path).with_context(cannot)?;
                }
                self.keep(path.clone(), provenance).with_context(cannot)?
            }
            None if self.no_journal => return Ok(None),
            None => {
                // An input that is missing is for the command to report, and a pipe is no mistake.
                let Ok(provenance) = provenance(task) else {
                    return Ok(None);
                };
                match cached(provenance).and_then(|path| self.keep(path, provenance)) {
                    Ok(kept) => kept,
                    Err(error) => {
                        messages.note(format!("This run has no journal to resume from: {error:#}"));
                        return Ok(None);
                    }
                }
            }
        };
        if kept.journal.found() > 0 && !kept.is_named {
            messages.note("Resuming an interrupted run; --no-journal starts afresh.");
        }
        Ok(Some(kept))
    }

    fn keep(&self, path: PathBuf, provenance: Provenance) -> Result<Kept> {
        let mut journal = Journal::open(&path, provenance)?;
        if let Some(places) = &self.only_jobs {
            journal = journal.only_jobs(places.iter().copied());
        }
        Ok(Kept {
            journal,
            path,
            provenance,
            is_named: self.journal.is_some(),
        })
    }
}

impl Kept {
    /// Says what became of the journal, and returns what a worker prints in place of a report.
    pub fn review(&self, messages: &Messages) -> Result<Option<Value>> {
        let (journal, name) = (&self.journal, self.path.display());
        match (journal.failure(), journal.unfinished()) {
            (Some(failure), Some(_)) => bail!("cannot write {name}: {failure}"),
            (Some(failure), None) => messages.warn(format!("{name} is incomplete: {failure}")),
            (None, Some(unfinished)) => {
                let provenance = self.provenance.to_string();
                return Ok(Some(
                    json!({ "unfinished": unfinished, "provenance": provenance }),
                ));
            }
            (None, None) => {}
        }
        match (journal.found(), journal.reused() as u64) {
            (0, _) => {}
            (_, 0) => messages.note(format!(
                "The results in {name} are of another seed, size, input or build, and were not used."
            )),
            (_, reused) => messages.note(format!("Took {} from the journal.", count(reused, "job"))),
        }
        Ok(None)
    }

    /// Removes a journal in the cache, unless it would spare a second attempt some work.
    pub fn close(self, succeeded: bool) {
        let is_empty = self.journal.found() + self.journal.added() == 0;
        if !self.is_named && (succeeded || is_empty) {
            let _ = fs::remove_file(&self.path);
        }
    }
}

fn provenance(task: &Task) -> Result<Provenance> {
    let settings = format!("{:?}", (task.seed, task.quick, task.settings));
    let mut provenance = Provenance::of_this_program()?.and(settings.as_bytes());
    for input in task.inputs {
        let cannot = || format!("cannot read {}", input.display());
        let is_file =
            !is_standard_stream(input) && input.metadata().with_context(cannot)?.is_file();
        ensure!(is_file, "{} is not a regular file", input.display());
        let contents = File::open(input).and_then(|file| provenance.and_all_of(file));
        provenance = contents.with_context(cannot)?;
    }
    Ok(provenance)
}

/// The place of a run's journal in the user's cache.
fn cached(provenance: Provenance) -> Result<PathBuf> {
    let absolute = |name| {
        std::env::var_os(name)
            .map(PathBuf::from)
            .filter(|it| it.is_absolute())
    };
    let cache = absolute("XDG_CACHE_HOME").or_else(|| Some(absolute("HOME")?.join(".cache")));
    let folder = cache.context("HOME is not set")?.join("softphy");
    fs::create_dir_all(&folder).with_context(|| format!("cannot make {}", folder.display()))?;
    let path = folder.join(format!("{provenance}.{EXTENSION}"));
    for other in fs::read_dir(&folder)?.flatten().map(|entry| entry.path()) {
        let age = other
            .metadata()
            .ok()
            .and_then(|it| it.modified().ok()?.elapsed().ok());
        if other != path && other.extension() == path.extension() && age > Some(SHELF_LIFE) {
            let _ = fs::remove_file(other);
        }
    }
    Ok(path)
}
