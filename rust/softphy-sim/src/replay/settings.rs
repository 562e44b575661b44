//! What is replayed, and how.

use softphy::link::Scheme;
use softphy::{Error, Result};

/// What is replayed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Contender {
    /// A scheme of the link.
    Scheme(Scheme),
    /// The thesis's "SoftPHY best": it delivers every symbol that was right, and has no overhead.
    Oracle,
}

impl Contender {
    /// Every scheme, and then the oracle.
    pub fn all() -> Vec<Self> {
        let schemes = Scheme::ALL.iter().copied().map(Self::Scheme);
        schemes.chain([Self::Oracle]).collect()
    }

    /// The name by which users choose it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Scheme(scheme) => scheme.name(),
            Self::Oracle => "oracle",
        }
    }
}

impl std::str::FromStr for Contender {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name.eq_ignore_ascii_case(Self::Oracle.name()) {
            true => Ok(Self::Oracle),
            false => name.parse().map(Self::Scheme),
        }
    }
}

/// How to replay. `None` leaves a setting of the link at its default.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// What to compare.
    pub contenders: Vec<Contender>,
    /// Whether each sender keeps only the receiver that got the most of its frames intact.
    pub best_receiver: bool,
    /// Whether frames found by their postamble count. If they do and the trace has any, every
    /// frame pays for a postamble.
    pub postamble: bool,
    /// The longest PSDU. By default it is the length that is typical of each link in the trace.
    pub frame_bytes: Option<usize>,
    /// The length of the packets; by default that of the frames, up to the most that a link takes.
    pub packet_bytes: Option<usize>,
    /// As in [`LinkConfig`](softphy::link::LinkConfig).
    pub fragment_bytes: Option<usize>,
    /// As in [`LinkConfig`](softphy::link::LinkConfig).
    pub hint_threshold: Option<u8>,
    /// As in [`LinkConfig`](softphy::link::LinkConfig).
    pub round_frames: Option<usize>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            contenders: Contender::all(),
            best_receiver: false,
            postamble: true,
            frame_bytes: None,
            packet_bytes: None,
            fragment_bytes: None,
            hint_threshold: None,
            round_frames: None,
        }
    }
}
