//! One line a frame, for people.

use std::io::{self, Write};

use softphy::frame::{Phy, SoftFrame, SyncPoint};
use softphy_pcap::Station;

use super::{Report, hex};
use crate::listen::Heard;
use crate::output::Output;

/// A symbol with a weaker hint than this may be wrong more than once in 128 times.
const DOUBTFUL_BELOW: u8 = 7;
const SHOWN_BYTES: usize = 12;

pub struct Table {
    output: Output,
    station: Station,
    /// Whether there is a column for the channel, once the first frame has told.
    channels: Option<bool>,
}

impl Table {
    pub fn new(output: Output, station: Station) -> Self {
        Self {
            output,
            station,
            channels: None,
        }
    }

    /// The heading and the cell of each column, whose width is that of its heading.
    fn cells(&self, heard: &Heard, channels: bool) -> Vec<(&'static str, String)> {
        let (frame, packet) = (&heard.frame, heard.packet());
        let mut cells = vec![
            ("    #", heard.number.to_string()),
            ("    time s", format!("{:.6}", heard.elapsed_s)),
        ];
        if channels {
            cells.push(("ch", packet.channel.map_or("-".into(), |c| c.to_string())));
        }
        if let Some(rate) = packet.ofdm_bits_per_second(&self.station) {
            cells.push(("Mbit/s", (rate / 1e6).to_string()));
        }
        let doubtful = frame.hints.iter().filter(|h| h.value() < DOUBTFUL_BELOW);
        cells.extend([
            ("bytes", frame.psdu.len().to_string()),
            ("FCS", if frame.fcs_ok { "ok" } else { "BAD" }.into()),
            ("doubtful", doubtful.count().to_string()),
            ("SNR dB", format!("{:.1}", frame.snr_db)),
            ("RSSI dBFS", format!("{:.1}", frame.rssi_dbfs)),
            (
                "CFO kHz",
                format!("{:+.1}", frame.frequency_offset_hz / 1e3),
            ),
            ("    type", kind(frame).into()),
        ]);
        cells
    }
}

impl Report for Table {
    fn write(&mut self, heard: &Heard) -> io::Result<()> {
        let (first, frame) = (self.channels.is_none(), &heard.frame);
        let channels = *self
            .channels
            .get_or_insert(frame.extra("channel").is_some());
        let cells = self.cells(heard, channels);
        if first {
            for (heading, _) in &cells {
                write!(self.output, "{heading}  ")?;
            }
            writeln!(self.output, "PSDU")?;
        }
        for (heading, cell) in &cells {
            write!(self.output, "{cell:>0$}  ", heading.len())?;
        }
        let (shown, rest) = frame.psdu.split_at(frame.psdu.len().min(SHOWN_BYTES));
        let more = if rest.is_empty() { "" } else { "..." };
        let found = match frame.sync {
            SyncPoint::Preamble => "",
            SyncPoint::Postamble => "  (by postamble)",
        };
        writeln!(self.output, "{}{more}{found}", hex(shown))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}

/// What the frame control field says the frame is. Unlike `mac::Header::parse`, this names a frame
/// whose header is damaged or cut short too.
pub fn kind(frame: &SoftFrame) -> &'static str {
    let control = frame.psdu.first().copied().unwrap_or_default();
    match frame.phy {
        Phy::Ieee802154 => match control & 7 {
            0 => "beacon",
            1 => "data",
            2 => "ack",
            3 => "command",
            _ => "other",
        },
        // The type, then the subtype.
        Phy::Ieee80211 => match (control >> 2 & 3, control >> 4) {
            (0, 8) => "beacon",
            (0, 4 | 5) => "probe",
            (0, _) => "mgmt",
            (1, 9) => "blockack",
            (1, 11) => "rts",
            (1, 12) => "cts",
            (1, 13) => "ack",
            (1, _) => "control",
            (2, _) => "data",
            _ => "other",
        },
        Phy::Dqpsk => "data",
    }
}
