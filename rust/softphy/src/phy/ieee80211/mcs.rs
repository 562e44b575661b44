//! The eight rates: a modulation and a code rate each.

use super::coding::scrambler::SERVICE_BITS;
use super::layout::DATA_CARRIERS;
use crate::fec::convolutional::{CodeRate, TAIL_BITS};
use crate::names::named_choices;
use crate::phy::ofdm::Modulation;
use crate::{Error, Result};

/// A modulation and coding scheme. Its name is its rate in Mbit/s on a 20 MHz channel.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Mcs {
    /// BPSK at rate 1/2: 6 Mbit/s, encoding 0.
    #[default]
    Bpsk1_2,
    /// BPSK at rate 3/4: 9 Mbit/s, encoding 1.
    Bpsk3_4,
    /// QPSK at rate 1/2: 12 Mbit/s, encoding 2.
    Qpsk1_2,
    /// QPSK at rate 3/4: 18 Mbit/s, encoding 3.
    Qpsk3_4,
    /// 16-QAM at rate 1/2: 24 Mbit/s, encoding 4.
    Qam16_1_2,
    /// 16-QAM at rate 3/4: 36 Mbit/s, encoding 5.
    Qam16_3_4,
    /// 64-QAM at rate 2/3: 48 Mbit/s, encoding 6.
    Qam64_2_3,
    /// 64-QAM at rate 3/4: 54 Mbit/s, encoding 7.
    Qam64_3_4,
}

named_choices!(Mcs, "rate in Mbit/s", {
    Bpsk1_2 => "6", Bpsk3_4 => "9", Qpsk1_2 => "12", Qpsk3_4 => "18",
    Qam16_1_2 => "24", Qam16_3_4 => "36", Qam64_2_3 => "48", Qam64_3_4 => "54",
});

impl Mcs {
    /// The scheme with this `encoding`: 0 to 7 for 6 to 54 Mbit/s, as gr-ieee802-11 counts.
    pub fn from_encoding(encoding: i64) -> Result<Self> {
        let found = usize::try_from(encoding)
            .ok()
            .and_then(|i| Self::ALL.get(i));
        found.copied().ok_or_else(|| {
            let reason = format!("{encoding} is not 0 to 7 (for 6 to 54 Mbit/s)");
            Error::parameter("encoding", reason)
        })
    }

    /// The number that [`Mcs::from_encoding`] takes.
    pub const fn encoding(self) -> u8 {
        self as u8
    }

    /// Data bits in one OFDM symbol, which lasts 80 samples at the channel's rate.
    pub const fn bits_per_symbol(self) -> usize {
        let period = self.code_rate().pattern().len() / 2;
        DATA_CARRIERS * self.modulation().bits() * period / (period + 1)
    }

    /// OFDM symbols in the DATA field of a PSDU.
    pub const fn data_symbols(self, psdu_bytes: usize) -> usize {
        (SERVICE_BITS + 8 * psdu_bytes + TAIL_BITS).div_ceil(self.bits_per_symbol())
    }

    pub(crate) const fn modulation(self) -> Modulation {
        Modulation::ALL[self as usize / 2]
    }

    pub(crate) const fn code_rate(self) -> CodeRate {
        match self {
            Self::Bpsk1_2 | Self::Qpsk1_2 | Self::Qam16_1_2 => CodeRate::Half,
            Self::Qam64_2_3 => CodeRate::TwoThirds,
            _ => CodeRate::ThreeQuarters,
        }
    }

    /// The SNR on a subcarrier below which decoding is no better than guessing.
    ///
    /// Shannon's capacity there is 70% of the rate. Frames come through from 5 to 8 dB higher.
    pub(crate) fn outage_snr(self) -> f32 {
        (0.7 * self.bits_per_symbol() as f32 / DATA_CARRIERS as f32).exp2() - 1.0
    }

    /// The RATE bits of the SIGNAL field, the first one sent lowest.
    pub(crate) const fn rate_bits(self) -> u64 {
        [
            0b1011, 0b1111, 0b1010, 0b1110, 0b1001, 0b1101, 0b1000, 0b1100,
        ][self as usize]
    }
}
