//! One line a frame, for people.

use std::io::{self, Write};
use std::ops::Range;

use softphy::frame::{MacFraming, SyncPoint};
use softphy::mac::Address;
use softphy_decode::{DOUBTFUL_BELOW, Frame, doubted_bytes};

use super::report::{Report, Section, hex};
use crate::messages::{count, plain};
use crate::output::Output;

/// Of a whole frame. A damaged one shows as many as the longest of 802.15.4 has.
const SHOWN_BYTES: usize = 12;
const SHOWN_DAMAGED_BYTES: usize = 127;
/// Of the runs of doubted bytes that lie beyond those shown.
const LISTED_RUNS: usize = 4;
const RED: &str = "\x1b[1;31m";
const GREEN: &str = "\x1b[32m";
const PLAIN: &str = "\x1b[0m";

/// The columns that only some recordings need.
#[derive(Default, Clone, Copy)]
struct Columns {
    radio: bool,
    channel: bool,
    bit_rate: bool,
    long_addresses: bool,
}

pub struct Table {
    output: Output,
    in_colour: bool,
    columns: Columns,
    /// Whether the headings must come before the next frame, and the line before them.
    needs_headings: bool,
    title: Option<String>,
    is_across_recordings: bool,
}

struct Cell {
    heading: &'static str,
    /// At least that of the heading.
    width: usize,
    text: String,
}

fn cell(heading: &'static str, width: usize, text: Option<impl ToString>) -> Cell {
    let (width, text) = (
        width.max(heading.len()),
        text.map_or("-".into(), |it| it.to_string()),
    );
    Cell {
        heading,
        width,
        text,
    }
}

/// A network's name, fit for a terminal.
pub fn quoted_ssid(ssid: &[u8]) -> String {
    format!("\"{}\"", plain(&String::from_utf8_lossy(ssid)))
}

impl Table {
    pub fn new(output: Output, in_colour: bool) -> Self {
        Self {
            output,
            in_colour,
            columns: Columns::default(),
            needs_headings: true,
            title: None,
            is_across_recordings: false,
        }
    }

    fn cells(&self, frame: &Frame) -> Vec<Cell> {
        let (soft, fields, columns) = (&frame.frame, &frame.fields, self.columns);
        let address_width = if columns.long_addresses {
            "00:00:00:00:00:00"
        } else {
            "0x0000"
        }
        .len();
        let address = |heading, it: Option<Address>| cell(heading, address_width, it);
        let state = match (frame.repair, soft.fcs_ok) {
            (Some(_), _) => "FIX",
            (_, true) => "ok",
            _ => "BAD",
        };
        let doubtful = soft.hints.iter().filter(|it| it.value() < DOUBTFUL_BELOW);
        let ssid = fields
            .ssid
            .as_deref()
            .filter(|it| !it.is_empty())
            .map(quoted_ssid);
        let cells = [
            Some(cell("#", 5, Some(frame.number))),
            Some(cell("time s", 10, Some(format!("{:.6}", frame.elapsed_s)))),
            columns.radio.then(|| cell("radio", 6, Some(frame.radio()))),
            columns.channel.then(|| cell("ch", 3, frame.channel())),
            columns.bit_rate.then(|| {
                cell(
                    "Mbit/s",
                    0,
                    frame.bit_rate().map(|it| (it / 1e4).round() / 1e2),
                )
            }),
            Some(cell("bytes", 0, Some(soft.psdu.len()))),
            Some(cell("FCS", 0, Some(state))),
            Some(cell("doubtful", 0, Some(doubtful.count()))),
            Some(cell("SNR dB", 0, Some(format!("{:.1}", soft.snr_db)))),
            Some(cell("RSSI dBFS", 0, Some(format!("{:.1}", soft.rssi_dbfs)))),
            Some(cell(
                "CFO kHz",
                0,
                Some(format!("{:+.1}", soft.frequency_offset_hz / 1e3)),
            )),
            Some(cell("type", "probe-response".len(), fields.subtype)),
            Some(cell("seq", 4, fields.sequence)),
            Some(cell(
                "retry",
                0,
                fields.retry.map(|it| if it { "yes" } else { "no" }),
            )),
            Some(address("source", fields.source)),
            Some(address("destination", fields.destination)),
            Some(cell(
                "network",
                address_width,
                ssid.or(fields.network.map(|it| it.to_string())),
            )),
        ];
        cells.into_iter().flatten().collect()
    }

    fn coloured(&self, colour: &str, text: &str) -> String {
        match self.in_colour {
            true => format!("{colour}{text}{PLAIN}"),
            false => text.into(),
        }
    }

    /// The first bytes, of which the doubted ones are red, or else in brackets.
    fn bytes(&self, frame: &Frame) -> String {
        let (soft, runs) = (&frame.frame, doubted_bytes(&frame.frame));
        let shown = soft.psdu.len().min(if soft.fcs_ok {
            SHOWN_BYTES
        } else {
            SHOWN_DAMAGED_BYTES
        });
        let (mut text, mut at) = (String::new(), 0);
        for run in runs.iter().take_while(|run| run.start < shown) {
            text += &hex(&soft.psdu[at..run.start]);
            at = run.end.min(shown);
            let doubted = hex(&soft.psdu[run.start..at]);
            text += &if self.in_colour {
                self.coloured(RED, &doubted)
            } else {
                format!("[{doubted}]")
            };
        }
        text += &hex(&soft.psdu[at..shown]);
        text += if shown < soft.psdu.len() { "..." } else { "" };
        let beyond: Vec<_> = runs.iter().filter(|run| run.end > shown).collect();
        if !beyond.is_empty() {
            let describe = |run: &&Range<usize>| match run.len() {
                1 => run.start.to_string(),
                _ => format!("{}-{}", run.start, run.end - 1),
            };
            let listed: Vec<_> = beyond.iter().take(LISTED_RUNS).map(describe).collect();
            let more = if beyond.len() > LISTED_RUNS {
                ", ..."
            } else {
                ""
            };
            text += &format!(
                "  (doubts bytes {}{more})",
                self.coloured(RED, &listed.join(", "))
            );
        }
        text
    }
}

impl Report for Table {
    fn begin(&mut self, section: &Section) -> io::Result<()> {
        let columns = &mut self.columns;
        columns.radio |= section.plans.len() > 1;
        for plan in section.plans {
            columns.channel |= plan.tuning.center_hz.is_some();
            columns.bit_rate |= plan.rates.len() > 1;
            columns.long_addresses |= plan.radio.mac_framing() == MacFraming::Ieee80211;
        }
        self.title = section
            .name
            .filter(|_| section.is_one_of_several)
            .map(plain);
        self.needs_headings = true;
        Ok(())
    }

    fn write(&mut self, frame: &Frame) -> io::Result<()> {
        let is_across = frame.repair.is_some_and(|it| it.across_recordings);
        if is_across && !std::mem::replace(&mut self.is_across_recordings, true) {
            (self.title, self.needs_headings) =
                (Some("Repaired across the recordings".into()), true);
        }
        let cells = self.cells(frame);
        if std::mem::take(&mut self.needs_headings) {
            if let Some(title) = &self.title {
                writeln!(self.output, "{title}:")?;
            }
            for Cell { heading, width, .. } in &cells {
                write!(self.output, "{heading:>width$}  ")?;
            }
            writeln!(self.output, "PSDU")?;
        }
        for Cell {
            heading,
            width,
            text,
        } in &cells
        {
            let padded = format!("{text:>width$}");
            match (*heading, text.as_str()) {
                ("FCS", "BAD") => write!(self.output, "{}  ", self.coloured(RED, &padded))?,
                ("FCS", "FIX") => write!(self.output, "{}  ", self.coloured(GREEN, &padded))?,
                _ => write!(self.output, "{padded}  ")?,
            }
        }
        let remark = match (frame.repair, frame.frame.sync) {
            (Some(repair), _) => format!(
                "  (repaired from #{}{})",
                repair.last_copy,
                match repair.copies {
                    ..=1 => String::new(),
                    copies => format!(" and {}", count(copies as u64 - 1, "other")),
                }
            ),
            (None, SyncPoint::Postamble) => "  (by postamble)".into(),
            (None, SyncPoint::Preamble) => String::new(),
        };
        writeln!(self.output, "{}{remark}", self.bytes(frame))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}
