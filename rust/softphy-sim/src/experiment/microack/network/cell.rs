//! One receiver and its saturated senders, whose waveforms add up, a backoff slot at a time.

use super::floor::{Floor, neighbours};
use super::framed::FramedCell;
use super::in_frame::InFrameCell;
use crate::channel::{add_burst, add_noise};
use crate::experiment::microack::frames::cable;
use crate::experiment::microack::schemes::Scheme;
use crate::microack::Channel;
use crate::{Random, seeded};
use rand::RngExt;
use serde::{Deserialize, Serialize};
use softphy::microack::FORWARD_RATE;
use softphy::phy::ieee80211::Mcs;
use softphy::{Result, Sample};

pub const SLOT_SAMPLES: usize = 180;
pub const SLOT_SECONDS: f64 = SLOT_SAMPLES as f64 / FORWARD_RATE;
pub const PACKET_BYTES: usize = 1500;
/// The paper allows four retransmissions.
pub const ATTEMPTS: u8 = 5;
const DIFS_SLOTS: u32 = 3;
const NOISE_DB: f64 = -30.0;
const DELAY_SPREAD: f64 = 30e-9;

/// What one sender achieved.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Tally {
    pub delivered: u64,
    /// Packets that the sender believes delivered, and that were not.
    pub lost_silently: u64,
    /// Frames with the whole packet: intact, with less than half lost, with more, and not found.
    pub frames: [u64; 4],
    /// From a damaged packet's first frame to its delivery.
    pub recoveries_ms: Vec<f32>,
}

/// The senders and the receiver of one scheme.
pub trait Protocol {
    /// Appends a slot of `sender`'s samples, or none. `is_clear` if it has sensed nothing for DIFS.
    fn send(
        &mut self,
        random: &mut Random,
        sender: usize,
        is_clear: bool,
        now: f64,
        samples: &mut Vec<Sample>,
    ) -> Result<()>;
    /// Takes the receiver's slot, and says whether the receiver used it to transmit.
    fn hear(&mut self, random: &mut Random, air: &mut [Sample], now: f64) -> bool;
    fn tallies(&self) -> Vec<Tally>;
}

/// Whose frames a sender defers to.
#[derive(Clone, Copy, PartialEq)]
pub enum Sensing {
    Audible,
    /// So that no node is hidden.
    Everyone,
    Nobody,
}

pub struct Cell<'a> {
    pub floor: &'a Floor,
    pub receiver: usize,
    /// Nodes that hear the receiver, and their rates.
    pub senders: &'a [(usize, Mcs)],
    pub sensing: Sensing,
    pub seconds: f64,
    /// Runs with the same seed have the same carriers and the same neighbours' frames.
    pub seed: u64,
}

impl Cell<'_> {
    fn channels(&self, random: &mut Random) -> Vec<Channel> {
        let channel = |&(node, _): &(usize, Mcs)| Channel {
            delay_spread: DELAY_SPREAD,
            ..cable(random, self.floor.snr_db(node, self.receiver))
        };
        self.senders.iter().map(channel).collect()
    }

    fn senses(&self, node: usize, other: usize) -> bool {
        match self.sensing {
            Sensing::Audible => self.floor.hears(node, other),
            sensing => sensing == Sensing::Everyone,
        }
    }

    pub fn run(&self, scheme: Scheme) -> Result<Vec<Tally>> {
        let random = &mut seeded(self.seed);
        let (channels, mut neighbours) = (self.channels(random), neighbours(random.random()));
        let nodes: Vec<usize> = self.senders.iter().map(|sender| sender.0).collect();
        let rates: Vec<Mcs> = self.senders.iter().map(|sender| sender.1).collect();
        let mut protocol: Box<dyn Protocol> = match scheme {
            Scheme::MicroAck => Box::new(InFrameCell::new(random, &rates, &channels)?),
            _ => Box::new(FramedCell::new(random, scheme, &rates)?),
        };
        let path = |(&node, channel): (&usize, &Channel)| {
            channel.forward(&mut self.floor.echoes(node, self.receiver))
        };
        let mut paths: Vec<_> = nodes.iter().zip(&channels).map(path).collect();
        let (mut idle_slots, mut samples, mut on_air) =
            (vec![0; nodes.len()], Vec::new(), Vec::new());
        for slot in 0..(self.seconds / SLOT_SECONDS) as u64 {
            let (now, mut air) = (slot as f64 * SLOT_SECONDS, vec![Sample::ZERO; SLOT_SAMPLES]);
            on_air.clear();
            for (sender, path) in paths.iter_mut().enumerate() {
                samples.clear();
                protocol.send(
                    random,
                    sender,
                    idle_slots[sender] >= DIFS_SLOTS,
                    now,
                    &mut samples,
                )?;
                if samples.iter().any(|&x| x != Sample::ZERO) {
                    path.distort(&mut samples);
                    add_burst(&mut air, 0, &samples, NOISE_DB + channels[sender].snr_db);
                    on_air.push(nodes[sender]);
                }
            }
            add_noise(random, &mut air, NOISE_DB);
            neighbours.add(random, &mut air, now, FORWARD_RATE, NOISE_DB);
            let is_answering = protocol.hear(random, &mut air, now);
            for (idle, &node) in idle_slots.iter_mut().zip(&nodes) {
                let is_busy = is_answering || on_air.iter().any(|&other| self.senses(node, other));
                *idle = if is_busy { 0 } else { *idle + 1 };
            }
        }
        Ok(protocol.tallies())
    }
}
