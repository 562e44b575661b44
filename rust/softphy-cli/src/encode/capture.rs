//! The frames of one radio in a capture, and a count of what else it holds.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek};
use std::path::Path;

use anyhow::{Context, Result, bail};
use softphy::frame::Phy;
use softphy_files::recording::is_standard_stream;
use softphy_pcap::{Captured, Entry, Reader};

use crate::messages::{Messages, count};

/// Skipped packets are counted by reason, up to this many reasons.
const MAX_REASONS: usize = 8;

pub struct Capture<'a> {
    reader: Reader<Box<dyn Read>>,
    /// Shares its position with the file that `reader` reads.
    file: Option<File>,
    phy: Option<Phy>,
    skipped: BTreeMap<String, u64>,
    messages: &'a Messages,
}

impl<'a> Capture<'a> {
    /// Without a `phy`, that of the first frame is taken.
    pub fn open(path: &Path, phy: Option<Phy>, messages: &'a Messages) -> Result<Self> {
        let (input, file): (Box<dyn Read>, _) = if is_standard_stream(path) {
            (Box::new(io::stdin()), None)
        } else {
            let file = File::open(path)?;
            messages.start_progress(Some(file.metadata()?.len()));
            (Box::new(file.try_clone()?), Some(file))
        };
        Ok(Self {
            reader: Reader::new(input)?,
            file,
            phy,
            skipped: BTreeMap::new(),
            messages,
        })
    }

    /// The first frame, or why there is none.
    pub fn first(&mut self) -> Result<Captured> {
        match (self.next()?, self.skipped.first_key_value()) {
            (Some(frame), _) => Ok(frame),
            (None, Some((reason, _))) => bail!("it has no frame to send; its packets are {reason}"),
            (None, None) => bail!("it has no packets"),
        }
    }

    pub fn next(&mut self) -> Result<Option<Captured>> {
        loop {
            match self.reader.next_entry() {
                Ok(Some(Entry::Frame(frame))) => match *self.phy.get_or_insert(frame.phy) {
                    phy if phy == frame.phy => return Ok(Some(frame)),
                    phy => self.skip(format!("of the radio {}, not {phy}", frame.phy)),
                },
                Ok(Some(Entry::Unusable(reason))) => self.skip(reason),
                Ok(None) => return Ok(None),
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
                    let warning = "the capture is truncated: it ends in the middle of a packet";
                    self.messages.warn(warning);
                    return Ok(None);
                }
                Err(error) => return Err(error).context("it is damaged"),
            }
        }
    }

    pub fn skip(&mut self, mut reason: String) {
        if self.skipped.len() >= MAX_REASONS && !self.skipped.contains_key(&reason) {
            reason = "with other faults".into();
        }
        *self.skipped.entry(reason).or_default() += 1;
    }

    pub fn warn_of_skipped(&self) {
        for (reason, &packets) in &self.skipped {
            let packets = count(packets, "packet");
            self.messages
                .warn(format_args!("skipped {packets} {reason}"));
        }
    }

    pub fn bytes_read(&mut self) -> u64 {
        let position = self.file.as_mut().and_then(|f| f.stream_position().ok());
        position.unwrap_or(0)
    }
}
