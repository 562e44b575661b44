//! SPaC on one link with independent bit errors: the product's own sender and receiver, measured,
//! beside the closed forms of [`Model`].
//!
//! ```
//! use softphy_sim::spac::Model;
//!
//! // Packets of 34 bytes, with one bit in a hundred wrong.
//! let model = Model::new(0.01, 34);
//! assert!(model.decoding_failure() < 1.0 - model.delivered());
//! ```

mod model;

pub use crate::lab::Estimate;
pub use model::Model;

use crate::Random;
use rand::RngExt;
use rand_distr::Geometric;
use softphy::fec::crc::Fcs;
use softphy::link::spac::{Config, Deframer, Framer, Packet, Receiver, Route, Sender};
use softphy::{Error, Result};

/// A packet is given up after this many transmissions.
const MAX_TRANSMISSIONS: u64 = 10_000;

/// Here a single trial has a standard error of 0, and not an unknown one.
fn exact_if_single(estimate: Estimate, trials: usize) -> Estimate {
    if trials == 1 {
        Estimate::exact(estimate.value)
    } else {
        estimate
    }
}

/// What [`SingleHop::transfer`] found.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Transfer {
    /// Packets for each transmission.
    pub efficiency: Estimate,
    /// Packets that passed the CRC with a wrong payload.
    pub wrong: u64,
    /// The receiver's counters, which split deliveries between decoding and merging.
    pub counters: softphy::Counters,
}

/// A sender, a receiver, and the channel of a [`Model`] between them.
#[derive(Debug, Clone)]
pub struct SingleHop {
    model: Model,
    config: Config,
    sender: Sender,
    /// The right bits before each wrong one.
    gaps: Geometric,
}

impl SingleHop {
    /// The link that `model` describes, with a receiver that combines up to `copies`.
    pub fn new(model: Model, copies: usize) -> Result<Self> {
        let rate = model.bit_error_rate;
        let gaps = Geometric::new(rate).ok();
        let gaps = gaps.filter(|_| rate > 0.0 && rate <= 0.5).ok_or_else(|| {
            Error::parameter("bit_error_rate", format!("{rate} is not in (0, 0.5]"))
        })?;
        let mut config = Config::default();
        (config.code, config.n_max, config.copies) = (model.code, model.n_max, copies);
        Ok(Self {
            model,
            sender: Sender::new(model.code, config.fcs, 0),
            config,
            gaps,
        })
    }

    fn payload(&self, random: &mut Random) -> Vec<u8> {
        let bytes = self.model.packet_bytes.saturating_sub(Fcs::Crc16.bytes());
        (0..bytes).map(|_| random.random()).collect()
    }

    /// Flips bits of `bytes`, and says whether it flipped any.
    fn disturb(&self, random: &mut Random, bytes: &mut [u8]) -> bool {
        let (bits, first) = (8 * bytes.len() as u64, random.sample(self.gaps));
        let mut bit = first;
        while bit < bits {
            bytes[(bit / 8) as usize] ^= 1 << (bit % 8);
            bit = (bit + 1).saturating_add(random.sample(self.gaps));
        }
        first < bits
    }

    fn damaged(&mut self, random: &mut Random, payload: &[u8], retries: u64) -> Result<Packet> {
        let mut packet = self.sender.encode(payload, Route::Origin, retries)?;
        while !self.disturb(random, &mut packet.bytes) {}
        Ok(packet)
    }

    /// How often a packet is not recovered from damaged copies of the transmissions numbered in
    /// `retries`: `[0, 1]` measures decoding, and `[0, 0]` and `[1, 1]` merging.
    pub fn failure_rate(
        &mut self,
        random: &mut Random,
        retries: &[u64],
        trials: usize,
    ) -> Result<Estimate> {
        let mut failures = Vec::with_capacity(trials);
        for _ in 0..trials {
            let (payload, mut failed) = (self.payload(random), true);
            let mut receiver = Receiver::new(self.config.clone())?;
            for &retry in retries {
                let received = receiver.push(&self.damaged(random, &payload, retry)?, 0.0)?;
                failed &= received.is_none_or(|received| received.payload != payload);
            }
            failures.push(f64::from(failed));
        }
        Ok(exact_if_single(Estimate::mean(&failures), failures.len()))
    }

    /// Sends each of `packets` as framed bits until it is received, over perfect acknowledgments.
    pub fn transfer(&mut self, random: &mut Random, packets: usize) -> Result<Transfer> {
        let (framer, idle) = (Framer::new(0)?, Deframer::new(self.model.preamble_errors)?);
        let mut receiver = Receiver::new(self.config.clone())?;
        let (mut counts, mut wrong) = (Vec::with_capacity(packets), 0);
        for index in 0..packets {
            // Packets are far enough apart that each finds the buffer empty.
            let now_s = 2.0 * self.config.timeout_s * index as f64;
            let (payload, mut sent, mut received) = (self.payload(random), 0, None);
            while received.is_none() && sent < MAX_TRANSMISSIONS {
                let mut frame =
                    framer.frame(&self.sender.encode(&payload, Route::Origin, sent)?)?;
                sent += 1;
                self.disturb(random, &mut frame);
                let mut deframer = idle.clone();
                let mut bits = (0..8 * frame.len()).map(|i| frame[i / 8] << (i % 8) & 0x80 != 0);
                if let Some(packet) = bits.find_map(|bit| deframer.push(bit)) {
                    // A miscorrected length can be too short for any packet.
                    received = receiver.push(&packet, now_s).unwrap_or(None);
                }
            }
            wrong += u64::from(received.is_some_and(|received| received.payload != payload));
            counts.push((1.0, sent as f64));
        }
        Ok(Transfer {
            efficiency: exact_if_single(Estimate::ratio(&counts), counts.len()),
            wrong,
            counters: receiver.counters(),
        })
    }
}
