//! The time that a packet takes under 802.11g, PPR and micro-ACK (sections 2 and 4 of the paper).
//!
//! Times are in microseconds. Every scheme retries at the same rate until it succeeds.
//!
//! ```
//! use softphy::phy::ieee80211::Mcs;
//! use softphy_sim::microack::model::Model;
//!
//! let model = Model::new(1500, Mcs::Qam64_3_4);
//! assert!(model.microack_us(0.01, 1.0, 17.5)? < model.ieee80211_us(0.01)?);
//! # Ok::<(), softphy::Error>(())
//! ```

use softphy::phy::ieee80211::Mcs;
use softphy::{Error, Result};

/// The mean backoff, of eight slots, and DIFS.
pub const CONTENTION_US: f64 = 72.0 + 28.0;
/// The preamble, the SIGNAL field and the signal extension.
pub const FRAMING_US: f64 = 20.0 + 6.0;
/// The gap before an ACK.
pub const SIFS_US: f64 = 10.0;
/// One OFDM symbol.
pub const SYMBOL_US: f64 = 4.0;
/// An ACK frame, with its FCS.
pub const ACK_BYTES: usize = 14;
/// The rate of ACKs that Table 1's times imply.
const ACK_RATE: Mcs = Mcs::Qam16_1_2;
/// One entry of the retransmission metadata: the paper's lambda.
const ENTRY_BITS: f64 = 32.0;
/// PPR's series is summed until a further frame is less likely than this.
const NEGLIGIBLE: f64 = 1e-12;

/// One packet on one link.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Model {
    bits: f64,
    mcs: Mcs,
    whole_symbols: bool,
}

impl Model {
    /// The model as Table 1 applies it, in which a frame may end within a symbol.
    pub fn new(packet_bytes: usize, mcs: Mcs) -> Self {
        Self {
            bits: 8.0 * packet_bytes as f64,
            mcs,
            whole_symbols: false,
        }
    }

    /// The model as its equations have it, with frames rounded up to whole symbols.
    pub fn whole_symbols(mut self) -> Self {
        self.whole_symbols = true;
        self
    }

    fn symbols(&self, bits: f64, mcs: Mcs) -> f64 {
        let symbols = bits / mcs.bits_per_symbol() as f64;
        match self.whole_symbols {
            true => symbols.ceil(),
            false => symbols,
        }
    }

    fn frame_us(&self, bits: f64, mcs: Mcs) -> f64 {
        FRAMING_US + SYMBOL_US * self.symbols(bits, mcs)
    }

    fn exchange_us(&self, bits: f64) -> f64 {
        let ack_us = self.frame_us(8.0 * ACK_BYTES as f64, ACK_RATE);
        CONTENTION_US + self.frame_us(bits, self.mcs) + SIFS_US + ack_us
    }

    fn frame_loss(&self, bits: f64, symbol_loss: f64) -> f64 {
        1.0 - (1.0 - symbol_loss).powf(self.symbols(bits, self.mcs))
    }

    /// `T_data`: contention, the frame and its ACK, when nothing is lost.
    pub fn lossless_us(&self) -> f64 {
        self.exchange_us(self.bits)
    }

    /// The mean time when whole frames are resent, and symbols are lost independently.
    ///
    /// There are `1 / (1 - e_f)` transmissions. The paper's sum adds the first one once more.
    pub fn ieee80211_us(&self, symbol_loss: f64) -> Result<f64> {
        Ok(self.lossless_us() / (1.0 - self.frame_loss(self.bits, checked(symbol_loss)?)))
    }

    /// The mean time when each further frame holds only what the last one lost.
    pub fn ppr_us(&self, symbol_loss: f64) -> Result<f64> {
        let symbol_loss = checked(symbol_loss)?;
        let (mut total_us, mut bits, mut chance) = (0.0, self.bits, 1.0);
        while chance > NEGLIGIBLE {
            total_us += chance * self.exchange_us(bits);
            chance *= self.frame_loss(bits, symbol_loss);
            bits *= symbol_loss;
        }
        Ok(total_us)
    }

    /// The mean time when lost symbols, in bursts of `burst_symbols`, are appended to the frame.
    pub fn microack_us(&self, symbol_loss: f64, burst_symbols: f64, delay_us: f64) -> Result<f64> {
        let resent_bits = self.bits * checked(symbol_loss)? / (1.0 - symbol_loss);
        if !(1.0..).contains(&burst_symbols) {
            let reason = format!("{burst_symbols} is not 1 or more");
            return Err(Error::parameter("burst_symbols", reason));
        }
        let bursts = resent_bits / (burst_symbols * self.mcs.bits_per_symbol() as f64);
        let bits = self.bits + resent_bits + ENTRY_BITS * bursts;
        Ok(CONTENTION_US + self.frame_us(bits, self.mcs) + delay_us)
    }

    /// The retransmission overhead of a scheme that takes `time_us`.
    pub fn overhead(&self, time_us: f64) -> f64 {
        time_us / self.lossless_us() - 1.0
    }
}

fn checked(symbol_loss: f64) -> Result<f64> {
    let reason = || format!("{symbol_loss} is not from 0 to below 1");
    match (0.0..1.0).contains(&symbol_loss) {
        true => Ok(symbol_loss),
        false => Err(Error::parameter("symbol_loss", reason())),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_follow_the_closed_forms() {
        let model = Model::new(1500, Mcs::Qam64_3_4).whole_symbols();
        assert_eq!(model.lossless_us(), 162.0 + 4.0 * (56.0 + 2.0));
        assert_eq!(model.ppr_us(0.0), Ok(394.0));
        assert_eq!(model.microack_us(0.0, 1.0, 17.5), Ok(126.0 + 224.0 + 17.5));
        // Half lost: 12000 bits more, and an entry for every 1080 of them, make 113 symbols.
        assert_eq!(model.microack_us(0.5, 5.0, 0.0), Ok(126.0 + 4.0 * 113.0));
        let whole_frames_us = model.ieee80211_us(0.01).unwrap();
        assert!((whole_frames_us - 394.0 / 0.99f64.powi(56)).abs() < 1e-9);
        // A second frame of one symbol with chance 0.4304, a third with 1% of that, and so on.
        assert!((model.ppr_us(0.01).unwrap() - 394.0 - 174.0 * 0.4304 / 0.99).abs() < 0.01);
        assert!(model.ppr_us(1.0).is_err() && model.ieee80211_us(f64::NAN).is_err());
    }
}
