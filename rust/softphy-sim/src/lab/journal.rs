//! The results of finished jobs, kept in a file so that a run can resume or be shared out.
//!
//! `docs/experiments.md` has the format. A result is found by a hash of all that decides it, so a
//! journal never answers with another run's.

use serde::Serialize;
use sha2::{Digest, Sha256};
use softphy::simd::Simd;
use std::collections::{BTreeSet, HashMap};
use std::fmt;
use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

const MAGIC: &[u8] = b"softphy journal\n";
const VERSION: u32 = 1;
const KEY_BYTES: usize = 16;
/// A larger result is not kept, which bounds what a damaged length can ask for.
const MAX_RESULT_BYTES: usize = 64 << 20;

pub(super) type Key = [u8; KEY_BYTES];

/// The file that this code runs from: the program, or the library that Python has loaded.
fn open_own_code() -> io::Result<File> {
    let address = open_own_code as *const () as usize;
    let holds_it = |line: &&str| {
        let mut bounds = line
            .split(['-', ' '])
            .map(|it| usize::from_str_radix(it, 16));
        matches!((bounds.next(), bounds.next()), (Some(Ok(a)), Some(Ok(b))) if (a..b).contains(&address))
    };
    let maps = std::fs::read("/proc/self/maps").unwrap_or_default();
    let maps = String::from_utf8_lossy(&maps);
    let path = (maps.lines().find(holds_it)).and_then(|line| Some(&line[line.find('/')?..]));
    // A build may have replaced the file. The link in /proc then still leads to the program.
    (path.map_or_else(|| Err(io::ErrorKind::NotFound.into()), File::open))
        .or_else(|_| File::open("/proc/self/exe"))
        .or_else(|_| File::open(std::env::current_exe()?))
}

/// What decides a run's results besides its seed and size: the program, its settings, its inputs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Provenance(Key);

impl Provenance {
    /// That of the running program's file, and of the vector instructions that it will use.
    pub fn of_this_program() -> io::Result<Self> {
        let program = open_own_code();
        let path = Simd::detect().map_err(io::Error::other)?.path();
        Self(Key::default())
            .and(path.name().as_bytes())
            .and_all_of(program?)
    }

    /// Adds a setting.
    pub fn and(self, bytes: &[u8]) -> Self {
        Self::finish(Sha256::new_with_prefix(self.0).chain_update(bytes))
    }

    /// Adds the contents of an input.
    pub fn and_all_of(self, input: impl Read) -> io::Result<Self> {
        let (mut hash, mut input) = (Sha256::new_with_prefix(self.0), BufReader::new(input));
        while let piece @ [_, ..] = input.fill_buf()? {
            let length = piece.len();
            hash.update(piece);
            input.consume(length);
        }
        Ok(Self::finish(hash))
    }

    fn and_number(self, number: u64) -> Self {
        self.and(&number.to_le_bytes())
    }

    fn finish(hash: Sha256) -> Self {
        let hash = hash.finalize();
        Self(std::array::from_fn(|i| hash[i]))
    }
}

impl fmt::Display for Provenance {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}

/// The stage at which a [worker](Journal::only_jobs) stopped.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Unfinished {
    /// Its name.
    pub stage: String,
    /// How many jobs it has.
    pub jobs: usize,
    /// The places of those that had no result when the worker came to it.
    pub missing: Vec<usize>,
}

/// An open journal, for [`Lab::journal`](super::Lab::journal). No other process can open it meanwhile.
#[derive(Debug)]
pub struct Journal {
    provenance: Provenance,
    found: HashMap<Key, Vec<u8>>,
    only_jobs: Option<BTreeSet<usize>>,
    state: Mutex<State>,
}

#[derive(Debug)]
struct State {
    file: File,
    /// How often each stage has been begun, since a sweep may repeat a name with other jobs.
    visits: HashMap<Key, u64>,
    reused: usize,
    added: usize,
    failure: Option<io::Error>,
    unfinished: Option<Unfinished>,
}

impl Journal {
    /// Opens or makes the journal at `path`, and cuts off what follows its last whole record.
    ///
    /// A file that is something else is left as it is. One that is in use gives `WouldBlock`.
    pub fn open(path: &Path, provenance: Provenance) -> io::Result<Self> {
        let mut options = File::options();
        let mut file = options.read(true).append(true).create(true).open(path)?;
        if !file.metadata()?.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        // Some network file systems have no locks, which is no reason to go without a journal.
        if let Err(std::fs::TryLockError::WouldBlock) = file.try_lock() {
            return Err(io::Error::new(
                ErrorKind::WouldBlock,
                "another run is using it",
            ));
        }
        complete_header(&mut file)?;
        let (mut end, mut found) = (
            file.seek(SeekFrom::Start(header().len() as u64))?,
            HashMap::new(),
        );
        let mut reader = BufReader::new(&file);
        while let Some((key, result)) = read_record(&mut reader)? {
            end = reader.stream_position()?;
            found.insert(key, result);
        }
        file.set_len(end)?;
        let state = State {
            file,
            visits: HashMap::new(),
            reused: 0,
            added: 0,
            failure: None,
            unfinished: None,
        };
        Ok(Self {
            provenance,
            found,
            only_jobs: None,
            state: Mutex::new(state),
        })
    }

    /// Makes the run a worker's: in the first stage that lacks results, it does the jobs at these
    /// places, and then ends with an error. [`Journal::unfinished`] tells that error from others.
    pub fn only_jobs(mut self, places: impl IntoIterator<Item = usize>) -> Self {
        self.only_jobs = Some(places.into_iter().collect());
        self
    }

    /// Where a worker stopped, if it has.
    pub fn unfinished(&self) -> Option<Unfinished> {
        self.state().unfinished.clone()
    }

    /// How many results the file held when it was opened, of this run and of others.
    pub fn found(&self) -> usize {
        self.found.len()
    }

    /// How many jobs it has spared the run.
    pub fn reused(&self) -> usize {
        self.state().reused
    }

    /// How many results the run has added.
    pub fn added(&self) -> usize {
        self.state().added
    }

    /// Why the file took no more results, if so. The run goes on without it.
    pub fn failure(&self) -> Option<String> {
        self.state().failure.as_ref().map(ToString::to_string)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The keys of the `jobs` of a stage that begins.
    pub(super) fn begin(&self, seed: u64, quick: bool, stage: &str, jobs: usize) -> Vec<Key> {
        let run = self.provenance.and_number(seed).and_number(quick.into());
        let named = run.and(stage.as_bytes()).and_number(jobs as u64);
        let mut state = self.state();
        let visits = state.visits.entry(named.0).or_default();
        *visits += 1;
        let visit = named.and_number(*visits);
        let keys: Vec<Key> = (0..jobs)
            .map(|job| visit.and_number(job as u64).0)
            .collect();
        let is_missing = |&job: &usize| !self.found.contains_key(&keys[job]);
        let missing: Vec<usize> = (0..jobs).filter(is_missing).collect();
        state.reused += jobs - missing.len();
        if self.only_jobs.is_some() && !missing.is_empty() {
            let stage = stage.into();
            state.unfinished.get_or_insert(Unfinished {
                stage,
                jobs,
                missing,
            });
        }
        keys
    }

    /// Ends a worker's last stage with an error. A job's own error is not a worker's regular end.
    pub(super) fn end<T>(&self, results: softphy::Result<T>) -> softphy::Result<T> {
        let unfinished = &mut self.state().unfinished;
        let results = results.inspect_err(|_| *unfinished = None)?;
        match unfinished {
            Some(_) => Err(softphy::Error::input(
                "the other jobs are left to other workers",
            )),
            None => Ok(results),
        }
    }

    pub(super) fn get(&self, key: &Key) -> Option<&[u8]> {
        self.found.get(key).map(Vec::as_slice)
    }

    pub(super) fn is_ours(&self, job: usize) -> bool {
        self.only_jobs
            .as_ref()
            .is_none_or(|ours| ours.contains(&job))
    }

    pub(super) fn add(&self, key: &Key, result: &[u8]) {
        let mut state = self.state();
        // Nothing after a torn record could be read.
        if state.failure.is_none() {
            match record(key, result).and_then(|record| state.file.write_all(&record)) {
                Ok(()) => state.added += 1,
                Err(error) => state.failure = Some(error),
            }
        }
    }
}

impl Drop for Journal {
    fn drop(&mut self) {
        // Closing is not enough while another thread starts a program, which shares the file.
        let _ = self.state().file.unlock();
    }
}

fn header() -> Vec<u8> {
    [MAGIC, &VERSION.to_le_bytes()].concat()
}

/// Checks as much of the header as there is, and writes the rest.
fn complete_header(file: &mut File) -> io::Result<()> {
    let (header, mut start) = (header(), Vec::new());
    file.take(header.len() as u64).read_to_end(&mut start)?;
    let refusal = match header.strip_prefix(&start[..]) {
        Some(rest) => return file.write_all(rest),
        None if start.starts_with(MAGIC) => "it is a journal of a later version of softphy",
        None => "it is not a journal, and will not be overwritten",
    };
    Err(io::Error::new(ErrorKind::InvalidData, refusal))
}

fn record(key: &Key, result: &[u8]) -> io::Result<Vec<u8>> {
    if result.len() > MAX_RESULT_BYTES {
        return Err(io::Error::other("a job's result is larger than 64 MiB"));
    }
    let mut record = [&(result.len() as u32).to_le_bytes()[..], key, result].concat();
    record.extend(crc32fast::hash(&record).to_le_bytes());
    Ok(record)
}

/// `None` at the end, and at a record that is cut or damaged.
fn read_record(reader: &mut impl Read) -> io::Result<Option<(Key, Vec<u8>)>> {
    const WORD: usize = size_of::<u32>();
    let mut bytes = Vec::new();
    reader.take(WORD as u64).read_to_end(&mut bytes)?;
    let length = bytes
        .first_chunk()
        .map(|&word| u32::from_le_bytes(word) as usize);
    let Some(length) = length.filter(|&length| length <= MAX_RESULT_BYTES) else {
        return Ok(None);
    };
    reader
        .take((KEY_BYTES + length + WORD) as u64)
        .read_to_end(&mut bytes)?;
    let parse = || {
        let (key, rest) = bytes[WORD..].split_first_chunk()?;
        let result = rest.get(..length)?;
        (record(key, result).ok()? == bytes).then(|| (*key, result.to_vec()))
    };
    Ok(parse())
}
