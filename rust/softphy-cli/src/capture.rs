//! The frames of one radio in a capture, and a count of what else it holds.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{ErrorKind, Read, Seek};
use std::path::Path;

use anyhow::{Context, Result, bail};
use softphy::frame::Phy;
use softphy_files::pipe::Stoppable;
use softphy_files::recording::is_standard_stream;
use softphy_pcap::{Captured, Entry, Reader};

use crate::interrupt;
use crate::messages::{Messages, count};

/// Skipped packets are counted by reason, up to this many reasons.
const MAX_REASONS: usize = 8;

/// How many frames there were, by what stood in the place of their FCS.
#[derive(Default)]
struct Checksums {
    right: u64,
    /// In frames that the capture marks as damaged.
    marked_wrong: u64,
    /// In the other frames.
    wrong: u64,
    /// Of `wrong`, those that end in a TI sniffer's mark of an intact frame.
    ti_intact: u64,
    recomputed: u64,
}

pub struct Capture<'a> {
    /// Whether a wrong FCS is replaced by the right one, unless the frame is marked as damaged.
    pub recompute_fcs: bool,
    checksums: Checksums,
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
            (
                Box::new(Stoppable::standard_input(interrupt::flag())?),
                None,
            )
        } else {
            let file = File::open(path)?;
            messages.start_progress(Some(file.metadata()?.len()));
            (
                Box::new(Stoppable::new(file.try_clone()?, interrupt::flag())),
                Some(file),
            )
        };
        Ok(Self {
            recompute_fcs: false,
            checksums: Checksums::default(),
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
                    phy if phy == frame.phy => return Ok(Some(self.check_fcs(frame))),
                    phy => self.skip(format!("of the radio {}, not {phy}", frame.phy)),
                },
                Ok(Some(Entry::Unusable(reason))) => self.skip(reason),
                Ok(None) => return Ok(None),
                Err(_) if interrupt::requested() => return Ok(None),
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
                    let warning = "the capture is truncated: it ends in the middle of a packet";
                    self.messages.warn(warning);
                    return Ok(None);
                }
                Err(error) => return Err(error).context("it is damaged"),
            }
        }
    }

    fn check_fcs(&mut self, mut frame: Captured) -> Captured {
        let counts = &mut self.checksums;
        if frame.phy.fcs().matches(&frame.psdu) {
            counts.right += 1;
        } else if self.recompute_fcs && frame.recompute_fcs() {
            counts.recomputed += 1;
        } else if frame.marked_damaged || self.recompute_fcs {
            counts.marked_wrong += 1;
        } else {
            counts.wrong += 1;
            counts.ti_intact += u64::from(frame.ti_status() == Some(true));
        }
        frame
    }

    pub fn skip(&mut self, mut reason: String) {
        if self.skipped.len() >= MAX_REASONS && !self.skipped.contains_key(&reason) {
            reason = "with other faults".into();
        }
        *self.skipped.entry(reason).or_default() += 1;
    }

    /// Tells of the packets that were skipped, and of the frames whose FCS is wrong.
    pub fn warn(&self) {
        let counts = &self.checksums;
        if counts.wrong > 0 {
            let is_ti = counts.ti_intact > counts.right && 2 * counts.ti_intact >= counts.wrong;
            let cause = match is_ti {
                true => {
                    "This looks like a TI sniffer's capture, which has the RSSI and a status there"
                }
                false => "Some sniffers store other data there",
            };
            self.messages.warn(format_args!(
                "the FCS is wrong in {} of the capture. {cause}; --recompute-fcs computes it anew",
                count(counts.wrong, "frame")
            ));
        }
        if counts.marked_wrong > 0 {
            let frames = count(counts.marked_wrong, "frame");
            self.messages.warn(format_args!(
                "the FCS stays wrong in {frames} that the capture marks as damaged"
            ));
        }
        if counts.recomputed > 0 {
            let frames = count(counts.recomputed, "frame");
            self.messages
                .note(format_args!("computed the FCS of {frames} anew"));
        }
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
