//! Single frames over the forward channel, with no feedback.

use crate::Random;
use crate::microack::{Channel, Path};
use rand::RngExt;
use softphy::fec::crc::Fcs;
use softphy::microack::forward::{Demodulator, Event, Group, Header, Modulator};
use softphy::phy::ieee80211::{Mcs, Rx, RxConfig, Tx, TxConfig};
use softphy::phy::{Receiver, Transmitter};
use softphy::simd::Simd;
use softphy::{Result, Sample};
use std::ops::Range;

/// Two crystals, each 20 ppm off, at 2.5 GHz.
pub const MOST_OFFSET_HZ: f64 = 100e3;
/// The silence on each side of a frame.
const GAP_SAMPLES: Range<usize> = 200..280;

/// Noise, and carrier offsets of their own on both channels.
pub fn cable(random: &mut Random, snr_db: f64) -> Channel {
    Channel {
        snr_db,
        offset_hz: random.random_range(-MOST_OFFSET_HZ..MOST_OFFSET_HZ),
        feedback_offset_hz: random.random_range(-MOST_OFFSET_HZ..MOST_OFFSET_HZ),
        ..Channel::default()
    }
}

pub fn random_bytes(random: &mut Random, count: usize) -> Vec<u8> {
    let mut bytes = vec![0; count];
    random.fill(&mut bytes[..]);
    bytes
}

fn silence(random: &mut Random) -> Vec<Sample> {
    vec![Sample::ZERO; random.random_range(GAP_SAMPLES)]
}

/// The standard radio.
pub struct Standard {
    tx: Tx,
    rx: Rx,
    path: Path,
}

impl Standard {
    pub fn new(random: &mut Random, mcs: Mcs, channel: &Channel) -> Result<Self> {
        let (mut tx, mut rx) = (TxConfig::default(), RxConfig::default());
        (tx.encoding, rx.list_size, rx.postamble, rx.cancellation) = (mcs, 1, false, false);
        Ok(Self {
            tx: Tx::new(tx)?,
            rx: Rx::new(rx)?,
            path: channel.forward(random),
        })
    }

    /// Whether a frame with so many bytes before its FCS arrives whole.
    pub fn carries(&mut self, random: &mut Random, bytes: usize) -> Result<bool> {
        let (mut psdu, mut frames) = (random_bytes(random, bytes), Vec::new());
        Fcs::Crc32.append(&mut psdu);
        let mut air = [silence(random), self.tx.modulate(&psdu)?, silence(random)].concat();
        self.path.apply(random, &mut air);
        self.rx.push(&air, &mut frames);
        Ok(frames.iter().any(|frame| frame.psdu == psdu))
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
    mcs: Mcs,
    modulator: Modulator,
    demodulator: Demodulator,
    path: Path,
}

impl Grouped {
    pub fn new(random: &mut Random, mcs: Mcs, channel: &Channel) -> Result<Self> {
        let simd = Simd::detect()?;
        Ok(Self {
            mcs,
            modulator: Modulator::new(simd),
            demodulator: Demodulator::new(0, simd)?,
            path: channel.forward(random),
        })
    }

    pub fn header(&self, body_bytes: usize) -> Header {
        Header {
            mcs: self.mcs,
            body_bytes,
            address: 0,
        }
    }

    /// The fates of the groups of a frame of `body_bytes`, unless its header is lost.
    pub fn pass(&mut self, random: &mut Random, body_bytes: usize) -> Option<Vec<Fate>> {
        let header = self.header(body_bytes);
        let group = |_| Group {
            bytes: random_bytes(random, header.group_bytes()),
            has_metadata: false,
        };
        let sent: Vec<Group> = (0..header.groups()).map(group).collect();
        let mut air = silence(random);
        self.modulator.start_frame(header);
        for (place, group) in sent.iter().enumerate() {
            self.modulator.add_group(place, group);
        }
        while !self.modulator.is_drained() {
            self.modulator.emit(GAP_SAMPLES.start, &mut air);
        }
        self.modulator.emit(GAP_SAMPLES.start, &mut air);
        self.path.apply(random, &mut air);
        self.demodulator.push(&air);
        let events: Vec<Event> = std::iter::from_fn(|| self.demodulator.next_event()).collect();
        self.demodulator.release();
        let is_header =
            |event: &Event| matches!(event, Event::Frame { header: h, .. } if *h == header);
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
        Some(sent.iter().enumerate().map(fate).collect())
    }
}
