//! Ctrl-C, `kill`, and a terminal that closes.
//!
//! Work that can stop early holds a [`Deferral`], watches [`requested`], and finishes its outputs.
//! At any other time, or when the signal is repeated, the process removes its unfinished outputs
//! and ends at once.

use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicUsize};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};

/// Shells report a process that a signal ended as this plus the signal's number.
const SIGNAL_STATUS: u8 = 128;

static REQUESTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static SIGNAL: AtomicU8 = AtomicU8::new(0);
static DEFERRALS: AtomicUsize = AtomicUsize::new(0);
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// While one exists, the first signal only sets [`requested`].
#[must_use]
pub struct Deferral(());

pub fn defer() -> Deferral {
    DEFERRALS.fetch_add(1, SeqCst);
    Deferral(())
}

impl Drop for Deferral {
    fn drop(&mut self) {
        DEFERRALS.fetch_sub(1, SeqCst);
    }
}

/// Whether the user has asked the command to stop.
pub fn requested() -> bool {
    REQUESTED.load(SeqCst)
}

/// [`requested`], for a reader that may be waiting on a pipe.
pub fn flag() -> Arc<AtomicBool> {
    REQUESTED.clone()
}

/// The exit status of a run that stopped on request.
pub fn exit_status() -> Option<u8> {
    requested().then(|| SIGNAL_STATUS + SIGNAL.load(SeqCst))
}

/// The files to remove if the process must end at once. It does not end while this is held.
pub struct Unfinished(MutexGuard<'static, Vec<PathBuf>>);

impl Unfinished {
    pub fn lock() -> Self {
        Self(UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub fn add(&mut self, path: &Path) {
        self.0.push(path.into());
    }

    pub fn forget(&mut self, path: &Path) {
        self.0.retain(|other| other != path);
    }
}

/// Starts to watch for signals. If that fails, they end the process as usual.
#[cfg(unix)]
pub fn watch() {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
    use std::time::{Duration, Instant};

    /// `timeout` signals its child and then its whole group, which is one request.
    const SAME_REQUEST: Duration = Duration::from_millis(500);

    // `nohup` asks us to ignore a hangup. Only Linux tells whether it has, in a mask of signals.
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status
        .lines()
        .find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    let hangup = ignored
        .filter(|mask| mask >> (SIGHUP - 1) & 1 == 0)
        .map(|_| SIGHUP);
    let watched = [SIGINT, SIGTERM].into_iter().chain(hangup);
    let Ok(mut signals) = signal_hook::iterator::Signals::new(watched) else {
        return;
    };
    std::thread::spawn(move || {
        let mut first: Option<Instant> = None;
        for signal in signals.forever() {
            match first {
                None if DEFERRALS.load(SeqCst) > 0 => {
                    first = Some(Instant::now());
                    SIGNAL.store(signal as u8, SeqCst);
                    REQUESTED.store(true, SeqCst);
                }
                Some(first) if first.elapsed() < SAME_REQUEST => {}
                _ => {
                    let unfinished = Unfinished::lock();
                    for path in unfinished.0.iter() {
                        let _ = std::fs::remove_file(path);
                    }
                    let _ = signal_hook::low_level::emulate_default_handler(signal);
                }
            }
        }
    });
}

#[cfg(not(unix))]
pub fn watch() {}
