//! Where things are in a frame, in time and in frequency (IEEE 802.11-2016, clause 17).

use crate::dsp::lanes::Lanes;
use crate::phy::ofdm::{self, Layout, carrier_layout};

carrier_layout! {
    /// The 52 subcarriers of 802.11a, and of every later format's preamble.
    pub(crate) Legacy { fft: 64, prefix: 16, carriers: 1..=26, pilots: [7, 21] }
}

pub(crate) type Grid<V = Lanes> = ofdm::Grid<Legacy, V>;
pub(crate) type Segment = ofdm::Segment<Legacy>;
pub(crate) type Equalized = ofdm::Equalized<Legacy>;
pub(crate) type Tracker = ofdm::Tracker<Legacy>;

pub(crate) const CARRIERS: usize = Legacy::CARRIERS;
pub(crate) const DATA_CARRIERS: usize = Legacy::DATA_CARRIERS;
pub(crate) const ROWS: usize = Legacy::ROWS;

// Lengths are in samples at the channel's rate.
pub(crate) const FFT: usize = Legacy::FFT;
pub(crate) const PREFIX: usize = Legacy::PREFIX;
pub(crate) const SYMBOL: usize = Legacy::SYMBOL;
/// The period of the short training field.
pub(crate) const SHORT_PERIOD: usize = 16;
/// Samples in the short training field, and in the long one.
pub(crate) const FIELD: usize = 160;
pub(crate) const LONG_PREFIX: usize = 32;
pub(crate) const TRAINING: usize = 2 * FIELD;
/// Training and the SIGNAL field.
pub(crate) const PREAMBLE: usize = TRAINING + SYMBOL;
/// Symbols in one copy of the trailer.
pub(crate) const TRAILER_SYMBOLS: usize = 2;
/// Samples in both copies. gr-ieee802-11 drops the 320 samples before any short training field, so
/// with fewer it would lose every frame that has a postamble.
pub(crate) const TRAILER: usize = 2 * TRAILER_SYMBOLS * SYMBOL;
/// The trailer and its training.
pub(crate) const POSTAMBLE: usize = TRAILER + TRAINING;
