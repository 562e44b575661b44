//! A frame's DATA field, before decoding and after.

use super::header::Signal;
use crate::dsp::lanes::Vector;
use crate::fec::convolutional::TAIL_BITS;
use crate::fec::crc::Fcs;
use crate::frame::{Hint, Value};
use crate::phy::ieee80211::coding::scrambler::{self, SERVICE_BITS};
use crate::phy::ieee80211::layout::{DATA_CARRIERS, Equalized};
use std::ops::Range;

const SERVICE_BYTES: usize = SERVICE_BITS / 8;
/// The decoder runs this many bits into a stretch in outage, so that the bits beside it settle.
pub(super) const SETTLING_BITS: usize = 96;

/// A decoded DATA field.
#[derive(Debug, Clone)]
pub(crate) struct Payload {
    pub psdu: Vec<u8>,
    pub hints: Vec<Hint>,
    pub llrs: Option<Vec<f32>>,
    pub fcs_ok: bool,
    /// Whether the FCS chose a decoding other than the likeliest.
    pub repaired: bool,
    pub seed: u8,
    /// The bytes that followed SERVICE, if a hook has put others in `psdu`.
    pub on_air: Option<Vec<u8>>,
    /// Metadata that a hook adds to the frame.
    pub extras: Vec<(&'static str, Value)>,
}

/// Whether the bytes decoded, and descrambled with this seed, are those that were sent.
pub(crate) type Check<'a> = &'a dyn Fn(&[u8], u8) -> bool;

pub(crate) fn fcs_matches(psdu: &[u8], _seed: u8) -> bool {
    Fcs::Crc32.matches(psdu)
}

impl Payload {
    /// Descrambles `field`, which starts with SERVICE. Hints are filled in if the FCS holds.
    pub(super) fn new(mut field: Vec<u8>, psdu_bytes: usize, seed: u8, check: Check) -> Self {
        field.truncate(SERVICE_BYTES + psdu_bytes);
        scrambler::apply(seed, &mut field);
        field.drain(..SERVICE_BYTES);
        let fcs_ok = check(&field, seed);
        Self {
            hints: vec![if fcs_ok { Hint::SURE } else { Hint::UNKNOWN }; 8 * psdu_bytes],
            psdu: field,
            llrs: None,
            fcs_ok,
            repaired: false,
            seed,
            on_air: None,
            extras: Vec::new(),
        }
    }

    /// The sum of its hints.
    pub fn confidence(&self) -> usize {
        self.hints
            .iter()
            .map(|hint| usize::from(hint.value()))
            .sum()
    }

    /// The bytes that followed SERVICE.
    pub fn on_air(&self) -> &[u8] {
        self.on_air.as_ref().unwrap_or(&self.psdu)
    }
}

/// A frame's DATA field, ready to decode.
#[derive(Clone, Copy)]
pub(crate) struct Field<'a> {
    pub signal: Signal,
    /// The scrambler's seed, if a trailer gave it.
    pub seed: Option<u8>,
    pub symbols: &'a [Equalized],
    /// The noise in each symbol.
    pub noise: &'a [f32],
}

impl Field<'_> {
    /// The encoder's steps, from SERVICE to the end of the tail.
    pub(super) fn steps(&self) -> usize {
        SERVICE_BITS + 8 * self.signal.psdu_bytes + TAIL_BITS
    }

    /// The stretches of symbols that are worth decoding, with some in outage on either side.
    pub(super) fn stretches(&self) -> Vec<Range<usize>> {
        let (mcs, count) = (self.signal.mcs, self.symbols.len());
        let margin = SETTLING_BITS.div_ceil(mcs.bits_per_symbol());
        let per_gain = mcs.modulation().power() / (DATA_CARRIERS as f32 * mcs.outage_snr());
        let mut stretches: Vec<Range<usize>> = Vec::new();
        for (i, (symbol, noise)) in self.symbols.iter().zip(self.noise).enumerate() {
            let [first, second, third] = symbol.gains;
            if (first + second + third).sum() * per_gain > *noise {
                let around = i.saturating_sub(margin)..count.min(i + 1 + margin);
                match stretches.last_mut() {
                    Some(last) if last.end >= around.start => last.end = around.end,
                    _ => stretches.push(around),
                }
            }
        }
        // Without the scrambler's seed, no later bit means anything.
        if self.seed.is_none() && stretches.first().is_some_and(|first| first.start > 0) {
            stretches.clear();
        }
        stretches
    }
}
