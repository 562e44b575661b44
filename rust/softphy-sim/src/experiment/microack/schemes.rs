//! A saturated link under each of the three schemes that the paper compares (6.2).

use super::frames::{Frame, Grouped, Standard};
use super::setting::US_PER_SECOND;
use crate::Random;
use crate::experiment::jobs::random_bytes;
use crate::lab::Estimate;
use crate::microack::model::{ACK_BYTES, FRAMING_US, SIFS_US, SYMBOL_US};
use crate::microack::{BAND_SHARE, Channel, Loop, Path};
use rand::RngExt;
use serde::{Deserialize, Serialize};
use softphy::microack::SenderConfig;
use softphy::phy::ieee80211::Mcs;
use softphy::{Result, Sample};

const SLOT_US: f64 = 9.0;
const DIFS_US: f64 = 28.0;
const WINDOW_SLOTS: u32 = 16;
const ATTEMPTS: u32 = 7;
const FCS_BYTES: usize = 4;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scheme {
    MicroAck,
    Ieee80211,
    Ppr,
}

/// One packet's turn on the link.
#[derive(Default, Serialize, Deserialize)]
pub struct Turn {
    /// From the end of the last packet's turn.
    pub time_us: f64,
    pub delivered: bool,
    /// From the start of its first frame to its delivery, if something was lost on the way.
    pub recovery_us: Option<f64>,
}

/// Packets of one size at one rate, for so long.
#[derive(Clone, Copy)]
pub struct Load {
    pub bytes: usize,
    pub mcs: Mcs,
    pub seconds: f64,
}

impl Load {
    /// In Mbit/s.
    pub fn goodput(&self, turns: &[Turn]) -> Estimate {
        let bits = |turn: &Turn| f64::from(turn.delivered) * 8.0 * self.bytes as f64;
        let pairs: Vec<_> = turns.iter().map(|t| (bits(t), t.time_us)).collect();
        Estimate::ratio(&pairs)
    }

    fn turns(&self, mut next: impl FnMut() -> Result<Turn>) -> Result<Vec<Turn>> {
        let (mut turns, mut left_us) = (Vec::new(), self.seconds * US_PER_SECOND);
        while left_us > 0.0 {
            let turn = next()?;
            left_us -= turn.time_us;
            turns.push(turn);
        }
        Ok(turns)
    }
}

impl Scheme {
    pub const ALL: [Self; 3] = [Self::MicroAck, Self::Ieee80211, Self::Ppr];

    pub fn name(self) -> &'static str {
        ["micro-ACK", "802.11g", "PPR"][self as usize]
    }

    pub fn id(self) -> &'static str {
        ["microack", "80211", "ppr"][self as usize]
    }

    /// The share of its goodput that is left once it has paid for its band.
    pub fn band_share(self) -> f64 {
        if self == Self::MicroAck {
            BAND_SHARE
        } else {
            1.0
        }
    }

    pub fn run(self, random: &mut Random, load: Load, channel: &Channel) -> Result<Vec<Turn>> {
        if self == Self::MicroAck {
            return microack(random, load, channel, SenderConfig::default());
        }
        let mut framed = Framed::new(self, load.mcs, load.bytes, 0)?;
        let mut path = channel.forward(random);
        load.turns(|| exchange(random, &mut framed, &mut path))
    }
}

pub fn microack(
    random: &mut Random,
    load: Load,
    channel: &Channel,
    mut sender: SenderConfig,
) -> Result<Vec<Turn>> {
    (sender.encoding, sender.seed) = (load.mcs, random.random());
    let mut link = Loop::new(sender, channel, random.random())?;
    let packets = std::iter::repeat_with(|| random_bytes(random, load.bytes));
    let run = link.run_for(load.seconds, packets)?;
    let (mut deliveries, mut last_end) = (run.deliveries.iter().peekable(), 0.0);
    let turns = run.outcomes.iter().map(|outcome| {
        let delivery = deliveries.next_if(|delivery| delivery.packet == outcome.packet);
        let recovered = delivery.filter(|_| outcome.lost_groups > 0 || outcome.attempts > 1);
        let start = std::mem::replace(&mut last_end, outcome.end_time);
        Turn {
            time_us: (outcome.end_time - start) * US_PER_SECOND,
            delivered: delivery.is_some(),
            recovery_us: recovered.map(|it| (it.time - outcome.start_time) * US_PER_SECOND),
        }
    });
    Ok(turns.collect())
}

fn air_us(mcs: Mcs, bytes: usize) -> f64 {
    FRAMING_US + SYMBOL_US * mcs.data_symbols(bytes) as f64
}

/// An ACK has the highest mandatory rate that is not above its frame's.
pub fn ack_us(mcs: Mcs, bytes: usize) -> f64 {
    let mandatory = [Mcs::Qam16_1_2, Mcs::Qpsk1_2].into_iter();
    air_us(
        mandatory
            .filter(|&ack| ack <= mcs)
            .max()
            .unwrap_or_default(),
        bytes,
    )
}

/// One packet in frames, each after contention and before the time of an ACK, sent or not.
fn exchange(random: &mut Random, framed: &mut Framed, path: &mut Path) -> Result<Turn> {
    let (mut turn, mut first_frame_us) = (Turn::default(), None);
    framed.next_packet();
    while !turn.delivered && framed.attempts < ATTEMPTS {
        let frame_us = air_us(framed.mcs, framed.missing);
        let air = framed.send(random)?.through(random, path);
        let start_us = turn.time_us + DIFS_US + SLOT_US * f64::from(framed.backoff_slots(random));
        let (end_us, reply) = (start_us + frame_us, framed.hear(&air));
        turn = Turn {
            time_us: end_us + SIFS_US + ack_us(framed.mcs, reply.ack_bytes),
            delivered: reply.is_done,
            recovery_us: first_frame_us
                .filter(|_| reply.is_done)
                .map(|first| end_us - first),
        };
        first_frame_us.get_or_insert(start_us);
    }
    Ok(turn)
}

enum Radio {
    Standard(Box<Standard>),
    Grouped(Box<Grouped>),
}

/// What the receiver makes of a frame.
pub struct Reply {
    /// The share of the frame that is asked for again, or `None` if no ACK is sent.
    pub lost_share: Option<f64>,
    pub ack_bytes: usize,
    pub is_done: bool,
}

/// Both ends of 802.11g, or of PPR: its ACK has a bit for each group, and its next frame holds the
/// lost groups and nothing else.
pub struct Framed {
    radio: Radio,
    pub mcs: Mcs,
    /// The bytes of a packet with its FCS, and those still to be sent.
    whole: usize,
    missing: usize,
    /// Whether a wrong group has passed its CRC, which the FCS will show at the end.
    fooled: bool,
    pub attempts: u32,
    unanswered: u32,
}

impl Framed {
    pub fn new(scheme: Scheme, mcs: Mcs, bytes: usize, address: u8) -> Result<Self> {
        let radio = match scheme {
            Scheme::Ppr => Radio::Grouped(Box::new(Grouped::new(mcs, address)?)),
            _ => Radio::Standard(Box::new(Standard::new(mcs)?)),
        };
        let whole = bytes + FCS_BYTES;
        Ok(Self {
            radio,
            mcs,
            whole,
            missing: whole,
            fooled: false,
            attempts: 0,
            unanswered: 0,
        })
    }

    pub fn next_packet(&mut self) {
        (self.missing, self.fooled, self.attempts, self.unanswered) = (self.whole, false, 0, 0);
    }

    pub fn sends_whole(&self) -> bool {
        self.missing == self.whole
    }

    pub fn backoff_slots(&self, random: &mut Random) -> u32 {
        random.random_range(0..WINDOW_SLOTS << self.unanswered)
    }

    pub fn send(&mut self, random: &mut Random) -> Result<Frame> {
        match &mut self.radio {
            Radio::Standard(radio) => radio.send(random, self.whole - FCS_BYTES),
            Radio::Grouped(radio) => Ok(radio.send(random, self.missing)),
        }
    }

    /// Takes what the receiver heard of the last frame sent.
    pub fn hear(&mut self, air: &[Sample]) -> Reply {
        let (sent, mut ack_bytes) = (self.missing, ACK_BYTES);
        let missing = match &mut self.radio {
            Radio::Standard(radio) => radio.hear(air).then_some(0),
            Radio::Grouped(radio) => radio.hear(air).map(|fates| {
                let (size, places) = (radio.group_bytes(), fates.iter().enumerate());
                let lost = places.filter(|(_, fate)| !fate.accepted);
                let mut missing = lost.map(|(place, _)| size.min(sent - place * size)).sum();
                self.fooled |= fates.iter().any(|fate| fate.accepted && !fate.intact);
                if missing == 0 && std::mem::take(&mut self.fooled) {
                    missing = self.whole;
                }
                ack_bytes += usize::from(missing > 0) * fates.len().div_ceil(8);
                missing
            }),
        };
        self.missing = missing.unwrap_or(sent);
        self.attempts += 1;
        self.unanswered = missing.map_or(self.unanswered + 1, |_| 0);
        Reply {
            lost_share: missing.map(|missing| missing as f64 / sent as f64),
            ack_bytes,
            is_done: self.missing == 0,
        }
    }
}
