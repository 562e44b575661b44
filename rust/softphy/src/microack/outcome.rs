//! What a sender reports of each packet.

use crate::names::named_choices;

/// Why a frame ended without proof that its packet arrived. The packet may have, all the same.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Failure {
    /// No feedback started.
    NoFeedback,
    /// Too many groups were lost for the frame to be worth going on with.
    Collision,
    /// The frame reached three times its length.
    Limit,
    /// An EOS was heard, but no clear confirmation of this packet.
    Unconfirmed,
    /// A busy channel never let the frame start.
    Busy,
    /// The stream ended.
    Abandoned,
}

named_choices!(Failure, "failure", {
    NoFeedback => "no_feedback", Collision => "collision", Limit => "limit",
    Unconfirmed => "unconfirmed", Busy => "busy", Abandoned => "abandoned",
});

/// What became of a packet. Each one that [`Sender::send`](super::Sender::send) took has one, in order.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// The packet.
    pub packet: Vec<u8>,
    /// `None` if the receiver has it; otherwise why the last attempt failed.
    pub failure: Option<Failure>,
    /// How many attempts it took.
    pub attempts: u8,
    /// Groups, in all attempts, that were not acknowledged.
    pub lost_groups: usize,
    /// When its first frame started, in seconds of the stream.
    pub start_time: f64,
    /// When the outcome was known.
    pub end_time: f64,
}
