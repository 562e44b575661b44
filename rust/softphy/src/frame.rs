//! What a radio hands to the link layer: a frame, with a confidence for each symbol.
//!
//! ```
//! use softphy::frame::{Hint, Phy};
//!
//! // A symbol that is wrong once in a hundred times gets the promise "at most 2^-6".
//! assert_eq!(Hint::from_error_probability(0.01).value(), 6);
//!
//! // 802.15.4 has a hint for each four bits, so one byte takes two.
//! let phy: Phy = "Zigbee".parse()?;
//! assert_eq!(Hint::parse(&[15, 3], phy.hint_bits(), 1)?[0], Hint::SURE);
//! # Ok::<(), softphy::Error>(())
//! ```

use crate::fec::crc::Fcs;
use crate::names::named_choices;
use crate::{Error, Result, Sample};

/// A promise that one symbol is wrong with probability at most 2^-h, for h from 0 to 15.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub struct Hint(u8);

impl Hint {
    /// No promise at all.
    pub const UNKNOWN: Self = Self(0);
    /// The strongest promise.
    pub const SURE: Self = Self(15);

    /// The hint `value`, or [`Hint::SURE`] for anything above it.
    #[inline(always)]
    pub const fn saturating(value: u8) -> Self {
        Self(if value < 15 { value } else { 15 })
    }

    /// The strongest hint that a symbol wrong with this `probability` keeps. NaN promises nothing.
    pub fn from_error_probability(probability: f32) -> Self {
        Self::saturating(-probability.log2() as u8)
    }

    /// Hints that came from outside as bytes, of which there must be one per `hint_bits` of a PSDU.
    pub fn parse(hints: &[u8], hint_bits: usize, psdu_bytes: usize) -> Result<Vec<Self>> {
        if !matches!(hint_bits, 1 | 2 | 4 | 8) {
            let reason = format!("hint_bits is {hint_bits}, not 1, 2, 4 or 8");
            return Err(Error::input(reason));
        }
        let (given, needed) = (hints.len(), psdu_bytes * 8 / hint_bits);
        if given != needed {
            return Err(Error::input(format!(
                "{given} hints, where {psdu_bytes} bytes at {hint_bits} bits a hint need {needed}"
            )));
        }
        match hints.iter().find(|&&hint| hint > Self::SURE.0) {
            Some(hint) => Err(Error::input(format!("a hint is {hint}, above 15"))),
            None => Ok(hints.iter().map(|&hint| Self(hint)).collect()),
        }
    }

    /// The number h.
    #[inline(always)]
    pub const fn value(self) -> u8 {
        self.0
    }

    /// The promised bound, 2^-h.
    pub fn error_probability(self) -> f32 {
        1.0 / f32::from(1u16 << self.0)
    }
}

/// A format of frames: their checksum, hints, greatest length and MAC header.
///
/// Each is named after the radio that brought it. Any [`Radio`](crate::radio::Radio) may use it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Phy {
    /// IEEE 802.15.4 O-QPSK at 2.4 GHz.
    Ieee802154,
    /// IEEE 802.11a/g/p OFDM.
    Ieee80211,
    /// The thesis's uncoded DQPSK radio.
    Dqpsk,
}

named_choices!(Phy, "phy", {
    Ieee802154 => "802154" | "802.15.4" | "ieee802154" | "zigbee" | "thread",
    Ieee80211 => "80211" | "802.11" | "ieee80211" | "wifi" | "wi-fi",
    Dqpsk => "dqpsk",
});

/// The standard whose MAC header a PSDU starts with.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum MacFraming {
    /// IEEE 802.15.4.
    Ieee802154,
    /// IEEE 802.11.
    Ieee80211,
}

impl Phy {
    /// The checksum that ends a PSDU.
    pub const fn fcs(self) -> Fcs {
        match self {
            Self::Ieee802154 => Fcs::Crc16,
            Self::Ieee80211 | Self::Dqpsk => Fcs::Crc32,
        }
    }

    /// The longest PSDU, FCS included.
    pub const fn max_psdu_bytes(self) -> usize {
        match self {
            Self::Ieee802154 => 127,
            Self::Ieee80211 | Self::Dqpsk => 4095,
        }
    }

    /// The MAC header that a PSDU starts with.
    pub const fn mac_framing(self) -> MacFraming {
        match self {
            Self::Ieee802154 | Self::Dqpsk => MacFraming::Ieee802154,
            Self::Ieee80211 => MacFraming::Ieee80211,
        }
    }

    /// Bits in the symbol that one hint speaks of.
    pub const fn hint_bits(self) -> usize {
        match self {
            Self::Ieee802154 => 4,
            Self::Ieee80211 => 1,
            Self::Dqpsk => 2,
        }
    }
}

/// The end of a frame by which the receiver found it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SyncPoint {
    /// Its start.
    Preamble,
    /// Its end, after which the receiver went back in its history.
    Postamble,
}

named_choices!(SyncPoint, "sync", { Preamble => "preamble", Postamble => "postamble" });

/// The value of a piece of metadata that only some radios give.
#[derive(Debug, Clone, PartialEq)]
pub enum Value {
    /// A flag.
    Bool(bool),
    /// A signed number; a PMT `long`.
    Long(i64),
    /// An unsigned number; a PMT `uint64`.
    Unsigned(u64),
    /// A real number.
    Double(f64),
    /// A vector of bytes.
    Bytes(Vec<u8>),
    /// A vector of real numbers.
    Floats(Vec<f32>),
    /// A vector of complex numbers.
    Samples(Vec<Sample>),
}

/// A received frame, damaged or not.
#[derive(Debug, Clone, PartialEq)]
pub struct SoftFrame {
    /// Its format.
    pub phy: Phy,
    /// The best guess at the PSDU, FCS included.
    pub psdu: Vec<u8>,
    /// One hint per [`Phy::hint_bits`] bits, in transmit order: the low bits of a byte first.
    pub hints: Vec<Hint>,
    /// A log-likelihood ratio per bit, positive for 1, when the receiver was asked for them.
    pub llrs: Option<Vec<f32>>,
    /// Whether the FCS matches.
    pub fcs_ok: bool,
    /// The input sample at which the preamble starts; 0 if that was before the first one.
    pub offset: u64,
    /// How many input samples the frame lasts.
    pub duration_samples: u64,
    /// The end by which the frame was found.
    pub sync: SyncPoint,
    /// Signal over noise, in the channel's bandwidth.
    pub snr_db: f32,
    /// Signal power, where 0 is a sample of magnitude 1.
    pub rssi_dbfs: f32,
    /// How far the sender's carrier lies above the receiver's.
    pub frequency_offset_hz: f32,
    /// What only this radio knows, under its metadata keys (`lqi`, `encoding`, `csi` and so on).
    pub extras: Vec<(&'static str, Value)>,
}

impl SoftFrame {
    /// The entry of [`SoftFrame::extras`] under `key`.
    pub fn extra(&self, key: &str) -> Option<&Value> {
        let found = self.extras.iter().find(|(name, _)| *name == key);
        found.map(|(_, value)| value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hint_never_promises_more_than_the_probability() {
        for (probability, hint) in [(1.0, 0), (0.51, 0), (0.5, 1), (0.01, 6), (0.0, 15)] {
            assert_eq!(Hint::from_error_probability(probability).value(), hint);
        }
        assert_eq!(Hint::from_error_probability(f32::NAN), Hint::UNKNOWN);
    }

    #[test]
    fn malformed_hints_are_refused_with_the_cause() {
        let refusal = |hints: &[u8], bits| Hint::parse(hints, bits, 1).unwrap_err().to_string();
        assert!(refusal(&[1, 2, 3], 4).contains("need 2"));
        assert!(refusal(&[1, 16], 4).contains("above 15"));
        assert!(refusal(&[1, 2], 0).contains("hint_bits"));
    }
}
