//! A capture for a live radio, which must neither wait for its reader nor die with it.

use std::fs::{File, OpenOptions};
use std::io::{self, ErrorKind, Read, Seek, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use nix::poll::{PollFd, PollFlags, poll};
use nix::sys::signal::{SigSet, Signal};
use softphy::{Counters, Error, Result};

use crate::write::Encoder;
use crate::{Packet, Station};

/// How far a pipe's reader may fall behind before frames are dropped.
const BACKLOG_BYTES: usize = 16 << 20;
/// How often a pipe is checked for a reader that came or left.
const CHECK_EVERY_MS: u8 = 20;
/// How long a sink that is closing waits for a reader that takes nothing.
const CLOSE_TIMEOUT: Duration = Duration::from_secs(2);

/// Writes a capture to a file, or to whoever reads a named pipe at the moment.
pub struct Sink {
    path: PathBuf,
    /// The bytes that start a capture.
    start: Vec<u8>,
    encoder: Encoder,
    target: Target,
    shared: Arc<Shared>,
}

enum Target {
    File { file: File, whole_bytes: u64 },
    Pipe(Option<Server>),
}

type Server = (Sender<Vec<u8>>, JoinHandle<()>);

#[derive(Default)]
struct Shared {
    written: AtomicU64,
    dropped: AtomicU64,
    backlog_bytes: AtomicUsize,
    closing: AtomicBool,
}

impl Sink {
    /// Makes a file at `path`, or serves the named pipe there. It does not wait for a reader.
    ///
    /// An older capture is replaced. Any other file may be the flowgraph's input, and is refused.
    pub fn open(path: &Path, station: Station) -> Result<Self> {
        let (encoder, start) = Encoder::new(station)?;
        let target = match path.metadata() {
            Ok(found) if found.file_type().is_fifo() => Ok(Target::Pipe(None)),
            Ok(found) if found.is_file() => {
                check_replaceable(path).and_then(|()| create(path, &start))
            }
            _ => create(path, &start),
        };
        let mut sink = Self {
            path: path.into(),
            start,
            encoder,
            target: target.map_err(|error| refusal(path, error))?,
            shared: Arc::default(),
        };
        sink.resume()?;
        Ok(sink)
    }

    /// Serves a pipe again after [`Sink::close`].
    pub fn resume(&mut self) -> Result<()> {
        if let Target::Pipe(server @ None) = &mut self.target {
            self.shared.closing.store(false, Relaxed);
            let spawned = Pipe::spawn(&self.path, self.start.clone(), &self.shared);
            *server = Some(spawned.map_err(|error| refusal(&self.path, error))?);
        }
        Ok(())
    }

    /// Stores one packet. A pipe with no reader, or too slow a one, drops it without an error.
    pub fn write(&mut self, packet: &Packet) -> Result<()> {
        let block = self.encoder.encode(packet)?;
        match &mut self.target {
            Target::File { file, whole_bytes } => {
                let result = append(file, whole_bytes, &block);
                self.shared.count(result.is_ok());
                result.map_err(|error| Error::input(format!("cannot write the capture: {error}")))
            }
            Target::Pipe(server) => {
                let (backlog, bytes) = (&self.shared.backlog_bytes, block.len());
                let room = backlog.fetch_add(bytes, Relaxed) + bytes <= BACKLOG_BYTES;
                if !(room && server.as_ref().is_some_and(|s| s.0.send(block).is_ok())) {
                    backlog.fetch_sub(bytes, Relaxed);
                    self.shared.count(false);
                }
                Ok(())
            }
        }
    }

    /// `frames` written, and frames `dropped` for want of a reader or of room.
    pub fn counters(&self) -> Counters {
        vec![
            ("frames", self.shared.written.load(Relaxed)),
            ("dropped", self.shared.dropped.load(Relaxed)),
        ]
    }

    /// Gives a pipe's reader the frames that are waiting, and then the end of the capture.
    pub fn close(&mut self) {
        if let Target::Pipe(server) = &mut self.target
            && let Some((sender, thread)) = server.take()
        {
            self.shared.closing.store(true, Relaxed);
            drop(sender);
            let _ = thread.join();
        }
    }
}

impl Drop for Sink {
    fn drop(&mut self) {
        self.close();
    }
}

impl Shared {
    fn count(&self, written: bool) {
        let total = [&self.dropped, &self.written][usize::from(written)];
        total.fetch_add(1, Relaxed);
    }
}

fn refusal(path: &Path, error: io::Error) -> Error {
    Error::parameter("filename", format!("{}: {error}", path.display()))
}

fn check_replaceable(path: &Path) -> io::Result<()> {
    let mut head = Vec::new();
    File::open(path)?.take(4).read_to_end(&mut head)?;
    match head.is_empty() || crate::is_capture(&head) {
        true => Ok(()),
        false => Err(io::Error::other(
            "it is not a capture, and will not be overwritten",
        )),
    }
}

fn create(path: &Path, start: &[u8]) -> io::Result<Target> {
    let mut file = File::create(path)?;
    file.write_all(start)?;
    let whole_bytes = start.len() as u64;
    Ok(Target::File { file, whole_bytes })
}

/// Adds all of `block` or none of it, so that the file outlives a full disk.
fn append(file: &mut File, whole_bytes: &mut u64, block: &[u8]) -> io::Result<()> {
    let result = file.write_all(block);
    if result.is_ok() {
        *whole_bytes += block.len() as u64;
    } else if file.set_len(*whole_bytes).is_ok() {
        file.seek(io::SeekFrom::End(0))?;
    }
    result
}

/// The thread that serves a named pipe. Each reader gets a capture of its own, header first.
struct Pipe {
    path: PathBuf,
    start: Vec<u8>,
    shared: Arc<Shared>,
    reader: Option<File>,
    given_up: bool,
}

impl Pipe {
    fn spawn(path: &Path, start: Vec<u8>, shared: &Arc<Shared>) -> io::Result<Server> {
        let pipe = Self {
            path: path.into(),
            start,
            shared: shared.clone(),
            reader: None,
            given_up: false,
        };
        let (sender, blocks) = channel();
        let thread = std::thread::Builder::new().name("pcapng pipe".into());
        let thread = thread.spawn(move || pipe.serve(&blocks))?;
        Ok((sender, thread))
    }

    fn serve(mut self, blocks: &Receiver<Vec<u8>>) {
        // Python ignores SIGPIPE, but it would end a C++ flowgraph. Blocked here, it is just EPIPE.
        let _ = SigSet::from(Signal::SIGPIPE).thread_block();
        loop {
            let next = blocks.recv_timeout(Duration::from_millis(CHECK_EVERY_MS.into()));
            self.find_reader();
            match next {
                Ok(block) => {
                    let written = self.send(&block);
                    self.shared.backlog_bytes.fetch_sub(block.len(), Relaxed);
                    self.shared.count(written);
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return,
            }
        }
    }

    fn find_reader(&mut self) {
        let gone = |pipe: &mut File| wait_for_room(pipe, 0).contains(PollFlags::POLLERR);
        self.reader.take_if(gone);
        if self.reader.is_none() && !self.given_up {
            // Without blocking, this fails unless someone has the pipe open for reading.
            let mut options = OpenOptions::new();
            options.write(true).custom_flags(nix::libc::O_NONBLOCK);
            self.reader = options.open(&self.path).ok();
            if self.reader.is_some() {
                self.send(&self.start.clone());
            }
        }
    }

    /// Whether the reader took all of `bytes`. One that did not is let go.
    fn send(&mut self, mut bytes: &[u8]) -> bool {
        let mut progress = Instant::now();
        while let Some(pipe) = &mut self.reader {
            match pipe.write(bytes) {
                Ok(count) if count == bytes.len() => return true,
                Ok(count) => (bytes, progress) = (&bytes[count..], Instant::now()),
                Err(e) if matches!(e.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {
                    wait_for_room(pipe, CHECK_EVERY_MS);
                    if self.shared.closing.load(Relaxed) && progress.elapsed() > CLOSE_TIMEOUT {
                        (self.reader, self.given_up) = (None, true);
                    }
                }
                Err(_) => self.reader = None,
            }
        }
        false
    }
}

fn wait_for_room(pipe: &File, timeout_ms: u8) -> PollFlags {
    let mut watched = [PollFd::new(pipe.as_fd(), PollFlags::POLLOUT)];
    let _ = poll(&mut watched, timeout_ms);
    watched[0].revents().unwrap_or(PollFlags::empty())
}
