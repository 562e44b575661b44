//! What a simulation gives back.

use serde::{Deserialize, Serialize};
use softphy::Counters;
use softphy::frame::SoftFrame;
use std::collections::BTreeMap;
use std::sync::Arc;

/// A frame that a listener found, or one that was strong enough to be worth listening for.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Reception {
    /// The node that listened.
    pub listener: usize,
    /// 0 for the scenario's receiver, and from 1 on those of
    /// [`Simulation::add_receiver`](super::Simulation::add_receiver).
    pub receiver: usize,
    /// What it found, or `None` if it missed the frame. Offsets count samples from the start of the
    /// run, and `rssi_dbfs` is in dBm.
    pub frame: Option<SoftFrame>,
    /// What was sent, or `None` for a false alarm.
    pub truth: Option<Truth>,
}

impl Reception {
    /// Whether what was found is what was sent.
    pub fn is_intact(&self) -> bool {
        let both = self.frame.as_ref().zip(self.truth.as_ref());
        both.is_some_and(|(frame, truth)| frame.psdu == *truth.psdu)
    }
}

/// A transmission, as it reached one listener.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Truth {
    /// Tells this transmission from all others, and is the same at every listener.
    pub id: u64,
    /// The node that sent it. Background Wi-Fi is numbered after the nodes.
    pub sender: usize,
    /// Its place in [`Outcome::flows`]; `None` for background Wi-Fi.
    pub flow: Option<usize>,
    /// When it left the sender.
    pub start_seconds: f64,
    /// How long it lasted.
    pub seconds: f64,
    /// Its PSDU.
    pub psdu: Arc<[u8]>,
    /// Its power, with fading, over that of the noise in the sampled band.
    pub snr_db: f64,
    /// Its power over the mean of the noise and all other bursts while it lasted.
    pub sinr_db: f64,
    /// Whether the listener transmitted during some of it.
    pub deaf: bool,
}

/// The totals of one run.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Outcome {
    /// How long it lasted.
    pub seconds: f64,
    /// The scenario's broadcasts, links, routes, floods and micro-ACK flows, in that order.
    pub flows: Vec<FlowOutcome>,
    /// Its nodes.
    pub nodes: Vec<NodeOutcome>,
}

/// What became of one flow's packets. One that has several destinations counts at each.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FlowOutcome {
    /// Its kind and its ends.
    pub name: String,
    /// The packets that its sources made, sent or not.
    pub offered: u64,
    /// How many deliveries those would be if none were lost.
    pub expected: u64,
    /// The packets that arrived as they were sent.
    pub delivered: u64,
    /// Their bytes.
    pub delivered_bytes: u64,
    /// The sum of their times from being made to arriving. Broadcasts count only the airtime.
    pub delay_seconds: f64,
    /// Packets that passed their checksum and were wrong. They go no further.
    pub wrong: u64,
    /// The frames sent, those of feedback too.
    pub transmissions: u64,
    /// How long those lasted.
    pub airtime_seconds: f64,
    /// The counters of its links or SPaC receivers, summed over its nodes, or of its micro-ACK sender.
    pub counters: BTreeMap<String, u64>,
    /// For links and micro-ACK: from the first counted packet until the source had no more to wait
    /// for, or stopped.
    #[serde(default)]
    pub active_seconds: f64,
    /// For micro-ACK: from the first frame of a packet that lost something to its delivery, for the
    /// first 10,000 such packets.
    #[serde(default)]
    pub recovery_seconds: Vec<f32>,
}

impl FlowOutcome {
    /// The mean delay of a delivered packet; NaN if there was none.
    pub fn mean_delay_seconds(&self) -> f64 {
        self.delay_seconds / self.delivered as f64
    }

    /// One of [`FlowOutcome::counters`], or 0.
    pub fn counter(&self, name: &str) -> u64 {
        self.counters.get(name).copied().unwrap_or(0)
    }

    pub(super) fn count(&mut self, counters: Counters) {
        for (name, value) in counters {
            *self.counters.entry(name.into()).or_default() += value;
        }
    }
}

/// What one node did.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NodeOutcome {
    /// The frames that it sent.
    pub transmissions: u64,
    /// How long those lasted.
    pub airtime_seconds: f64,
    /// How often it found the channel busy.
    pub deferrals: u64,
    /// The frames that it dropped because the channel stayed busy.
    pub access_failures: u64,
    /// The frames that it received as they were sent, whoever they were for.
    pub frames_intact: u64,
    /// Those that it found with errors.
    pub frames_damaged: u64,
    /// Those that reached it above its radio's floor, and that it did not find.
    pub frames_missed: u64,
    /// The packets delivered to it as their destination.
    pub delivered: u64,
}
