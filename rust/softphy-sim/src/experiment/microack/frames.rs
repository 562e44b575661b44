//! Single frames over the forward channel, with no feedback.

use crate::Random;
use crate::experiment::jobs::random_bytes;
use crate::microack::{Channel, Path};
use rand::RngExt;
use softphy::fec::crc::Fcs;
use softphy::microack::FORWARD_RATE;
use softphy::microack::forward::{
    Demodulator, Event, GROUP_SAMPLES, Group, HEADER_SAMPLES, Header, Modulator,
};
use softphy::phy::ieee80211::Mcs;
use softphy::phy::{Receiver, Transmitter};
use softphy::radio::{IEEE80211, Settings};
use softphy::simd::Simd;
use softphy::{Result, Sample};
use std::ops::Range;

/// Two crystals, each 20 ppm off, at 2.5 GHz.
pub const MAX_OFFSET_HZ: f64 = 100e3;
/// The silence on each side of a frame.
const GAP_SAMPLES: Range<usize> = 200..280;

/// Noise, and carrier offsets of their own on both channels.
pub fn cable(random: &mut Random, snr_db: f64) -> Channel {
    Channel {
        snr_db,
        offset_hz: random.random_range(-MAX_OFFSET_HZ..MAX_OFFSET_HZ),
        feedback_offset_hz: random.random_range(-MAX_OFFSET_HZ..MAX_OFFSET_HZ),
        ..Channel::default()
    }
}

fn silence(random: &mut Random) -> Vec<Sample> {
    vec![Sample::ZERO; random.random_range(GAP_SAMPLES)]
}

/// A frame between two silences.
pub struct Frame {
    pub air: Vec<Sample>,
    pub burst: Range<usize>,
}

impl Frame {
    pub fn through(mut self, random: &mut Random, path: &mut Path) -> Vec<Sample> {
        path.apply(random, &mut self.air);
        self.air
    }
}

/// The standard radio.
pub struct Standard {
    tx: Box<dyn Transmitter>,
    rx: Box<dyn Receiver>,
    sent: Vec<u8>,
}

impl Standard {
    pub fn new(mcs: Mcs) -> Result<Self> {
        let plain = "list_size=1,postamble=false,cancellation=false".parse()?;
        Ok(Self {
            tx: IEEE80211.new_tx(
                FORWARD_RATE,
                &Settings::new().with("encoding", mcs.encoding()),
            )?,
            rx: IEEE80211.new_rx(FORWARD_RATE, &plain)?,
            sent: Vec::new(),
        })
    }

    /// A frame with so many bytes before its FCS.
    pub fn send(&mut self, random: &mut Random, bytes: usize) -> Result<Frame> {
        self.sent = random_bytes(random, bytes);
        Fcs::Crc32.append(&mut self.sent);
        let parts = [
            silence(random),
            self.tx.modulate(&self.sent)?,
            silence(random),
        ];
        let burst = parts[0].len()..parts[0].len() + parts[1].len();
        Ok(Frame {
            air: parts.concat(),
            burst,
        })
    }

    /// Whether that frame is whole in `air`.
    pub fn hear(&mut self, air: &[Sample]) -> bool {
        self.rx
            .receive_all(air)
            .iter()
            .any(|frame| frame.psdu == self.sent)
    }
}

/// What became of one group.
pub struct Fate {
    pub accepted: bool,
    /// Whether it was accepted and is right.
    pub intact: bool,
    /// Whether the pilots alone were read correctly.
    pub side_word_right: bool,
}

/// The radio whose frames are groups with a CRC on their pilots.
pub struct Grouped {
    modulator: Modulator,
    demodulator: Demodulator,
    /// Those of the last frame sent.
    header: Header,
    sent: Vec<Group>,
}

impl Grouped {
    pub fn new(mcs: Mcs, address: u8) -> Result<Self> {
        let simd = Simd::detect()?;
        Ok(Self {
            modulator: Modulator::new(simd),
            demodulator: Demodulator::new(address, simd)?,
            header: Header {
                mcs,
                address,
                body_bytes: 0,
            },
            sent: Vec::new(),
        })
    }

    pub fn group_bytes(&self) -> usize {
        self.header.group_bytes()
    }

    /// Sends a frame, and hears it at the end of `path`.
    pub fn pass(
        &mut self,
        random: &mut Random,
        path: &mut Path,
        body_bytes: usize,
    ) -> Option<Vec<Fate>> {
        let air = self.send(random, body_bytes).through(random, path);
        self.hear(&air)
    }

    pub fn send(&mut self, random: &mut Random, body_bytes: usize) -> Frame {
        self.header.body_bytes = body_bytes;
        let group = |_| Group {
            bytes: random_bytes(random, self.group_bytes()),
            has_metadata: false,
        };
        self.sent = (0..self.header.groups()).map(group).collect();
        let mut air = silence(random);
        let burst = air.len()..air.len() + HEADER_SAMPLES + self.sent.len() * GROUP_SAMPLES;
        self.modulator.start_frame(self.header);
        for (place, group) in self.sent.iter().enumerate() {
            self.modulator.add_group(place, group);
        }
        while !self.modulator.is_drained() {
            self.modulator.emit(GAP_SAMPLES.start, &mut air);
        }
        self.modulator.emit(GAP_SAMPLES.start, &mut air);
        Frame { air, burst }
    }

    /// The fates of that frame's groups in `air`, unless its header is lost.
    pub fn hear(&mut self, air: &[Sample]) -> Option<Vec<Fate>> {
        self.demodulator.push(air);
        let events: Vec<Event> = std::iter::from_fn(|| self.demodulator.next_event()).collect();
        self.demodulator.release();
        let is_header =
            |event: &Event| matches!(event, Event::Frame { header: h, .. } if *h == self.header);
        let groups = &events[events.iter().position(is_header)? + 1..];
        let fate = |(place, sent): (usize, &Group)| match groups.get(place) {
            Some(Event::Group {
                group, side_word, ..
            }) => Fate {
                accepted: group.is_some(),
                intact: group.as_ref() == Some(sent),
                side_word_right: *side_word == sent.side_word(),
            },
            _ => Fate {
                accepted: false,
                intact: false,
                side_word_right: false,
            },
        };
        Some(self.sent.iter().enumerate().map(fate).collect())
    }
}
