//! The frames that the experiment replays.

use softphy::lead::Key;

/// The traffic to replay.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Trace<'a> {
    /// Where it comes from, in words that say whether it is real.
    pub source: &'a str,
    /// Valid 802.11 data frames with their FCS, each with its time in seconds.
    pub frames: &'a [(f64, Vec<u8>)],
    /// Keys of its encrypted links.
    pub keys: &'a [Key],
}

impl<'a> Trace<'a> {
    /// A trace without keys.
    pub fn new(source: &'a str, frames: &'a [(f64, Vec<u8>)]) -> Self {
        Self {
            source,
            frames,
            keys: &[],
        }
    }

    /// The first `count` PSDUs, or all there are.
    pub(super) fn psdus(&self, count: usize) -> impl Iterator<Item = &'a [u8]> {
        self.frames.iter().take(count).map(|frame| &frame.1[..])
    }
}

/// The MAC header of a data frame, and the FCS.
pub const HEADER_BYTES: usize = 24;
pub const FCS_BYTES: usize = 4;
/// The receiver's and the transmitter's addresses in it.
pub const ADDRESSES: std::ops::Range<usize> = 4..16;
