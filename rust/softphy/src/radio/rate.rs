//! A radio's bit rates, and how long a frame takes at each.

use crate::options::Settings;

/// One of a radio's bit rates.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Rate {
    /// Bits of the PSDU in a second.
    pub bit_rate: f64,
    /// The transmitter's settings that choose this rate. Empty for a radio that has only one.
    pub settings: Settings,
    /// The part of a burst that every frame has: preamble, header and the tail of the last pulse.
    pub overhead_seconds: f64,
    /// What a postamble adds; 0 for a radio that has none.
    pub postamble_seconds: f64,
    /// Bits in one symbol. A frame has a whole number of symbols.
    pub bits_per_symbol: usize,
    /// Bits that share the PSDU's symbols, such as 802.11's SERVICE field and tail.
    pub overhead_bits: usize,
    /// The SNR at which a flat channel starts to damage long frames. The link's rate control starts
    /// from it.
    pub threshold_snr_db: Option<f64>,
}

impl Rate {
    /// A rate that needs no settings, has no postamble, and adds no bits to a PSDU.
    pub const fn new(bit_rate: f64, overhead_seconds: f64) -> Self {
        Self {
            bit_rate,
            settings: Settings::new(),
            overhead_seconds,
            postamble_seconds: 0.0,
            bits_per_symbol: 1,
            overhead_bits: 0,
            threshold_snr_db: None,
        }
    }

    /// How long the burst for a PSDU lasts, with or without a postamble.
    pub fn airtime_seconds(&self, psdu_bytes: usize, postamble: bool) -> f64 {
        let bits = 8.0 * psdu_bytes as f64 + self.overhead_bits as f64;
        let symbol_bits = self.bits_per_symbol as f64;
        let data_seconds = (bits / symbol_bits).ceil() * symbol_bits / self.bit_rate;
        let postamble_seconds = f64::from(postamble) * self.postamble_seconds;
        self.overhead_seconds + data_seconds + postamble_seconds
    }
}
