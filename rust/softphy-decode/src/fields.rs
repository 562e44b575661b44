//! What a person looks for in a frame's header.

use std::collections::VecDeque;
use std::ops::Range;

use softphy::frame::{MacFraming, SoftFrame};
use softphy::mac::{self, Address, Header};

/// A symbol with a weaker hint than this may be wrong more than once in 128 times.
pub const DOUBTFUL_BELOW: u8 = 7;
/// A retry follows within milliseconds, or within a slotframe under TSCH.
const MAX_RETRY_DELAY_S: f64 = 1.0;
/// How many frames back the original of a retry is looked for.
const REMEMBERED_FRAMES: usize = 64;

/// The fields of a MAC header. A field is `None` if the frame lacks it, or if the frame is damaged
/// and the receiver doubts a byte that the field depends on.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fields {
    /// `beacon`, `data`, `ack` or `command` in 802.15.4; `management`, `control` or `data` in 802.11.
    pub kind: Option<&'static str>,
    /// The subtype's name, such as `probe-request` or `qos-data`.
    pub subtype: Option<&'static str>,
    /// The sequence number.
    pub sequence: Option<u16>,
    /// Whether the frame was sent before. 802.11 has a flag for it. In 802.15.4 it is so if the
    /// same sender has just sent the same kind of frame with this number.
    pub retry: Option<bool>,
    /// Where the payload comes from.
    pub source: Option<Address>,
    /// Where the payload goes.
    pub destination: Option<Address>,
    /// The radio that sent this frame, which may be relaying for `source`.
    pub transmitter: Option<Address>,
    /// The radio that is to take this frame.
    pub receiver: Option<Address>,
    /// The PAN identifier or the BSSID.
    pub network: Option<Address>,
    /// The network's name, in an 802.11 beacon or probe.
    pub ssid: Option<Vec<u8>>,
    /// The traffic identifier of an 802.11 QoS frame.
    pub tid: Option<u8>,
}

/// The runs of bytes that hold a doubtful symbol. A frame with a valid FCS has none.
pub fn doubted_bytes(frame: &SoftFrame) -> Vec<Range<usize>> {
    let mut runs: Vec<Range<usize>> = Vec::new();
    let hints = if frame.fcs_ok { &[] } else { &frame.hints[..] };
    for (byte, hints) in hints.chunks(8 / frame.phy.hint_bits()).enumerate() {
        match runs.last_mut() {
            _ if hints.iter().all(|hint| hint.value() >= DOUBTFUL_BELOW) => {}
            Some(run) if run.end == byte => run.end += 1,
            _ => runs.push(byte..byte + 1),
        }
    }
    runs
}

impl Fields {
    /// Those of a frame, as far as it alone tells.
    pub fn of(frame: &SoftFrame) -> Self {
        let (fields, doubted) = (Self::parse(frame, &frame.psdu), doubted_bytes(frame));
        if doubted.is_empty() {
            return fields;
        }
        // A field that changes when the doubted bytes are inverted depends on them.
        let mut inverted = frame.psdu.clone();
        doubted
            .into_iter()
            .flatten()
            .for_each(|byte| inverted[byte] ^= 0xff);
        let other = Self::parse(frame, &inverted);
        macro_rules! agreeing {
            ($($field:ident),+) => {
                Self { $($field: fields.$field.filter(|it| other.$field.as_ref() == Some(it))),+ }
            };
        }
        agreeing!(
            kind,
            subtype,
            sequence,
            retry,
            source,
            destination,
            transmitter,
            receiver,
            network,
            ssid,
            tid
        )
    }

    fn parse(frame: &SoftFrame, psdu: &[u8]) -> Self {
        let body = &psdu[..psdu.len().saturating_sub(frame.phy.fcs().bytes())];
        let subtype = Some(mac::frame_name(frame.phy, body));
        let Ok(header) = Header::parse(frame.phy, body) else {
            return Self {
                subtype,
                ..Self::default()
            };
        };
        Self {
            kind: Some(header.kind),
            subtype,
            sequence: header.sequence,
            retry: Some(header.retry),
            source: header.source,
            destination: header.destination,
            transmitter: header.transmitter,
            receiver: header.receiver,
            network: header.network,
            ssid: header.ssid.map(Vec::from),
            tid: header.tid,
        }
    }
}

/// The last frames of one stream, by which a retry is known where no flag tells.
#[derive(Default)]
pub(crate) struct RecentFrames(VecDeque<(Fields, f64)>);

impl RecentFrames {
    pub fn mark_retry(&mut self, frame: &SoftFrame, fields: &mut Fields, elapsed_s: f64) {
        if frame.phy.mac_framing() != MacFraming::Ieee802154 {
            return;
        }
        if fields.transmitter.is_none() || fields.sequence.is_none() {
            fields.retry = fields.retry.filter(|_| frame.fcs_ok);
            return;
        }
        let identity = |it: &Fields| (it.network, it.receiver, it.subtype, it.sequence);
        let last = self.0.iter().rev().find(|(it, _)| {
            it.transmitter == fields.transmitter && identity(it) == identity(fields)
        });
        fields.retry =
            Some(last.is_some_and(|(_, then_s)| (elapsed_s - then_s).abs() <= MAX_RETRY_DELAY_S));
        if self.0.len() == REMEMBERED_FRAMES {
            self.0.pop_front();
        }
        self.0.push_back((fields.clone(), elapsed_s));
    }
}
