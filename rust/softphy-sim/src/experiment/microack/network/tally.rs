//! What the runs of the network give.

use serde::{Deserialize, Serialize};

pub const PACKET_BYTES: usize = 1500;
/// The paper allows four retransmissions.
pub const ATTEMPTS: u8 = 5;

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

/// A pair of nodes that has the floor to itself.
#[derive(Serialize, Deserialize)]
pub struct Alone {
    pub encoding: u8,
    /// In the order of `Scheme::ALL`.
    pub tallies: [Tally; 3],
}

/// Each scheme's tallies for the senders of one receiver.
#[derive(Serialize, Deserialize)]
pub struct Shared {
    pub tallies: [Vec<Tally>; 3],
    pub none_hidden: [Vec<Tally>; 3],
    /// Those of micro-ACK's senders when they defer only to the feedback.
    pub unsensing: Vec<Tally>,
}

/// How long the runs are, in simulated seconds.
#[derive(Clone, Copy)]
pub struct Lengths {
    pub alone: f64,
    pub shared: f64,
    pub none_hidden: f64,
    pub unsensing: f64,
}
