//! Writing traces.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Read};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileTypeExt;
use std::path::Path;

use crate::status::{Result, guard};
use softphy::Error;
use softphy::frame::{Hint, Phy};
use softphy_files::trace::{Header, Matcher, ReceivedFrame, Record, Writer, is_trace};

/// Enough of a file to tell whether it is a trace.
const HEAD_BYTES: u64 = 64;

#[cxx::bridge(namespace = "softphy_bridge")]
mod ffi {
    /// A PDU's metadata. Numbers that it lacks are NaN, and names are empty.
    struct TraceMetadata {
        phy: String,
        sync: String,
        hint_bits: usize,
        time_s: f64,
        channel: f64,
        encoding: f64,
        snr_db: f64,
        rssi_dbfs: f64,
        frequency_offset_hz: f64,
    }

    #[derive(Clone, Default)]
    struct TraceTotals {
        frames: u64,
        never_heard: u64,
        unmatched: u64,
        dropped: u64,
    }

    extern "Rust" {
        type TraceSink;

        fn create_trace(
            path: &[u8],
            phy: &str,
            truth: bool,
            sender: &str,
            receiver: &str,
        ) -> Result<Box<TraceSink>>;
        fn sent(self: &mut TraceSink, psdu: &[u8]) -> Result<()>;
        fn heard(
            self: &mut TraceSink,
            psdu: &[u8],
            hints: &[u8],
            meta: &TraceMetadata,
        ) -> Result<()>;
        /// Marks the end. `complete` says that the receiver has heard all that it will.
        fn end(self: &mut TraceSink, complete: bool) -> Result<()>;
        fn totals(self: &TraceSink) -> TraceTotals;
    }
}

struct TraceSink {
    phy: Phy,
    writer: Writer<File>,
    matcher: Option<Matcher>,
    /// The names, for every record.
    names: Record,
    totals: ffi::TraceTotals,
    /// Whether anything was written since the last end.
    is_open: bool,
}

fn refusal(path: &Path, error: io::Error) -> Error {
    Error::parameter("filename", format!("{}: {error}", path.display()))
}

fn known(value: f64) -> Option<f64> {
    Some(value).filter(|value| value.is_finite())
}

fn named(name: &str) -> Option<String> {
    (!name.is_empty()).then(|| name.into())
}

/// Replaces an older trace. Any other file may be the flowgraph's input, and a pipe would stall it.
fn create(path: &Path) -> io::Result<File> {
    let mut head = Vec::new();
    match path.metadata().map(|found| found.file_type()) {
        Ok(kind) if kind.is_fifo() => return Err(io::Error::other("it is a pipe, not a file")),
        Ok(kind) if kind.is_file() => File::open(path)?.take(HEAD_BYTES).read_to_end(&mut head)?,
        _ => 0,
    };
    match head.is_empty() || is_trace(&head) {
        true => File::create(path),
        false => Err(io::Error::other(
            "it is not a trace, and will not be overwritten",
        )),
    }
}

fn create_trace(
    path: &[u8],
    phy: &str,
    truth: bool,
    sender: &str,
    receiver: &str,
) -> Result<Box<TraceSink>> {
    guard(|| {
        let (path, phy) = (Path::new(OsStr::from_bytes(path)), phy.parse()?);
        let mut names = Record::default();
        (names.sender, names.receiver) = (named(sender), named(receiver));
        names.check_names()?;
        let header = Header::new(phy, "recorded in a flowgraph");
        let writer = create(path).and_then(|file| Writer::new(file, &header));
        Ok(Box::new(TraceSink {
            phy,
            writer: writer.map_err(|error| refusal(path, error))?,
            matcher: truth.then(|| Matcher::new(phy)),
            names,
            totals: ffi::TraceTotals::default(),
            is_open: true,
        }))
    })
}

impl TraceSink {
    fn sent(&mut self, psdu: &[u8]) -> Result<()> {
        guard(|| {
            if let Some(matcher) = &mut self.matcher {
                matcher.sent(psdu)?;
            }
            self.write_settled()
        })
    }

    fn heard(&mut self, psdu: &[u8], hints: &[u8], meta: &ffi::TraceMetadata) -> Result<()> {
        guard(|| {
            let record = self.record(psdu, hints, meta)?;
            match &mut self.matcher {
                Some(matcher) => matcher.heard(record)?,
                None => self.write(record)?,
            }
            self.write_settled()
        })
    }

    fn record(&self, psdu: &[u8], hints: &[u8], meta: &ffi::TraceMetadata) -> Result<Record> {
        if !meta.phy.is_empty() && meta.phy != self.phy.name() {
            let reason = format!("a frame of phy {}, in a trace of {}", meta.phy, self.phy);
            return Err(Error::input(reason).into());
        }
        if hints.is_empty() {
            return Err(Error::input("it has no hints; connect the port `frames`").into());
        }
        let mut heard =
            ReceivedFrame::new(psdu.into(), Hint::parse(hints, meta.hint_bits, psdu.len())?);
        heard.sync = meta.sync.parse().unwrap_or(heard.sync);
        [heard.snr_db, heard.rssi_dbfs, heard.frequency_offset_hz] =
            [meta.snr_db, meta.rssi_dbfs, meta.frequency_offset_hz].map(|x| Some(known(x)? as f32));
        let mut record = Record::default();
        (record.time_s, record.heard) = (known(meta.time_s), Some(heard));
        [record.channel, record.encoding] =
            [meta.channel, meta.encoding].map(|x| (known(x)? as i64).try_into().ok());
        record.check(self.phy)?;
        Ok(record)
    }

    fn write(&mut self, mut record: Record) -> Result<()> {
        let is_stranger = self.matcher.is_some() && record.sent.is_none();
        record.sender = self.names.sender.clone().filter(|_| !is_stranger);
        record.receiver = self.names.receiver.clone();
        self.is_open = true;
        let written = self.writer.write(&record);
        self.totals.dropped += u64::from(written.is_err());
        written.map_err(cannot_write)?;
        self.totals.frames += 1;
        self.totals.never_heard += u64::from(record.heard.is_none());
        self.totals.unmatched += u64::from(is_stranger);
        Ok(())
    }

    /// Tries all, so that a full disk leaves none to pile up.
    fn write_settled(&mut self) -> Result<()> {
        let mut result = Ok(());
        while let Some(record) = self.matcher.as_mut().and_then(Matcher::settled) {
            result = result.and(self.write(record));
        }
        result
    }

    fn end(&mut self, complete: bool) -> Result<()> {
        guard(|| {
            match (&mut self.matcher, complete) {
                (Some(matcher), true) => matcher.finish(),
                (Some(matcher), false) => matcher.interrupt(),
                (None, _) => {}
            }
            let written = self.write_settled();
            if std::mem::take(&mut self.is_open) {
                self.writer.finish().map_err(cannot_write)?;
            }
            written
        })
    }

    fn totals(&self) -> ffi::TraceTotals {
        self.totals.clone()
    }
}

fn cannot_write(error: io::Error) -> Error {
    Error::input(format!("cannot write the trace: {error}"))
}
