//! A saturated link under each of the three schemes that the paper compares (6.2).

use super::US_PER_SECOND;
use super::frames::{Grouped, Standard, random_bytes};
use crate::Random;
use crate::experiment::Estimate;
use crate::microack::model::{ACK_BYTES, FRAMING_US, SIFS_US, SYMBOL_US};
use crate::microack::{Channel, Loop};
use rand::RngExt;
use serde::{Deserialize, Serialize};
use softphy::Result;
use softphy::microack::SenderConfig;
use softphy::phy::ieee80211::Mcs;

const SLOT_US: f64 = 9.0;
const DIFS_US: f64 = 28.0;
const WINDOW_SLOTS: u32 = 16;
const ATTEMPTS: u32 = 7;
const FCS_BYTES: usize = 4;
/// What is left of micro-ACK's goodput once it has paid for its 1 MHz.
pub const BAND_SHARE: f64 = 0.95;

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

    pub fn run(self, random: &mut Random, load: Load, channel: &Channel) -> Result<Vec<Turn>> {
        match self {
            Self::MicroAck => microack(random, load, channel, SenderConfig::default()),
            Self::Ieee80211 => {
                let mut radio = Standard::new(random, load.mcs, channel)?;
                load.turns(|| whole_frames(random, &mut radio, load))
            }
            Self::Ppr => {
                let mut radio = Grouped::new(random, load.mcs, channel)?;
                load.turns(|| Ok(partial_frames(random, &mut radio, load)))
            }
        }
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

/// The clock of a packet that is sent in frames, each after contention and before an ACK.
#[derive(Default)]
struct Exchange {
    turn: Turn,
    first_frame_us: Option<f64>,
    unanswered: u32,
}

impl Exchange {
    /// Counts a frame, and the time of its ACK whether that comes or not.
    fn add(&mut self, random: &mut Random, mcs: Mcs, bytes: usize, ack_bytes: usize, done: bool) {
        let air_us = |mcs: Mcs, bytes| FRAMING_US + SYMBOL_US * mcs.data_symbols(bytes) as f64;
        let slots = random.random_range(0..WINDOW_SLOTS << self.unanswered);
        let start_us = self.turn.time_us + DIFS_US + SLOT_US * f64::from(slots);
        let end_us = start_us + air_us(mcs, bytes);
        // An ACK has the highest mandatory rate that is not above its frame's.
        let mandatory = [Mcs::Qam16_1_2, Mcs::Qpsk1_2].into_iter();
        let ack_mcs = mandatory
            .filter(|&ack| ack <= mcs)
            .max()
            .unwrap_or_default();
        self.turn = Turn {
            time_us: end_us + SIFS_US + air_us(ack_mcs, ack_bytes),
            delivered: done,
            recovery_us: self
                .first_frame_us
                .filter(|_| done)
                .map(|first| end_us - first),
        };
        self.first_frame_us.get_or_insert(start_us);
    }
}

fn whole_frames(random: &mut Random, radio: &mut Standard, load: Load) -> Result<Turn> {
    let mut exchange = Exchange::default();
    while !exchange.turn.delivered && exchange.unanswered < ATTEMPTS {
        let arrived = radio.carries(random, load.bytes)?;
        exchange.add(random, load.mcs, load.bytes + FCS_BYTES, ACK_BYTES, arrived);
        exchange.unanswered += 1;
    }
    Ok(exchange.turn)
}

/// Each ACK has a bit for each group, and the next frame holds the lost groups and nothing else.
fn partial_frames(random: &mut Random, radio: &mut Grouped, load: Load) -> Turn {
    let (whole, mut exchange) = (load.bytes + FCS_BYTES, Exchange::default());
    let (mut missing, mut fooled) = (whole, false);
    for _ in 0..ATTEMPTS {
        let (sent, size) = (missing, radio.header(missing).group_bytes());
        let (fates, mut ack_bytes) = (radio.pass(random, sent), ACK_BYTES);
        if let Some(fates) = &fates {
            let lost = fates.iter().enumerate().filter(|(_, fate)| !fate.accepted);
            missing = lost.map(|(place, _)| size.min(sent - place * size)).sum();
            fooled |= fates.iter().any(|fate| fate.accepted && !fate.intact);
            if missing == 0 && std::mem::take(&mut fooled) {
                missing = whole;
            }
            ack_bytes += usize::from(missing > 0) * fates.len().div_ceil(8);
        }
        exchange.add(random, load.mcs, sent, ack_bytes, missing == 0);
        exchange.unanswered = fates.map_or(exchange.unanswered + 1, |_| 0);
        if missing == 0 {
            break;
        }
    }
    exchange.turn
}
