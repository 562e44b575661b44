//! One copy of a frame, as it arrives and as it is kept.

use crate::fec::crc::Fcs;
use crate::frame::{Hint, Phy, SoftFrame};
use crate::{Error, Result};

/// A symbol with this hint is wrong at most once in 256 times. If two such symbols differ, the copies
/// are of different frames, or a hint is false.
const TRUSTED_HINT: u8 = 8;

/// The weight of a byte in the distance between copies, by its lowest hint up to [`TRUSTED_HINT`].
/// The curve was chosen by judgment, and not fitted.
const TRUST: [u8; 9] = [0, 0, 1, 2, 4, 6, 9, 12, FULL_TRUST];
const FULL_TRUST: u8 = 16;

/// Copies of one frame are nearer than this. Unrelated frames are at about 1, and two copies that
/// trust no byte in common at 1/2, which must still pass.
pub(super) const MAX_DISTANCE: f32 = 0.6;

/// LLRs are kept as bytes, in steps of this many nats.
pub(super) const LLR_STEP: f32 = 0.125;

/// A copy of a frame, damaged or not, to be pushed into a [`Combiner`](super::Combiner).
#[derive(Debug, Clone, Copy)]
pub struct Reception<'a> {
    psdu: &'a [u8],
    hints: Option<(&'a [Hint], usize)>,
    llrs: Option<&'a [f32]>,
    source: Option<usize>,
}

impl<'a> Reception<'a> {
    /// A PSDU, FCS included, of which nothing more is known.
    pub fn new(psdu: &'a [u8]) -> Self {
        Self {
            psdu,
            hints: None,
            llrs: None,
            source: None,
        }
    }

    /// With one hint for each `hint_bits` bits.
    pub fn with_hints(mut self, hints: &'a [Hint], hint_bits: usize) -> Self {
        self.hints = Some((hints, hint_bits));
        self
    }

    /// With a log-likelihood ratio for each bit, positive for 1.
    pub fn with_llrs(mut self, llrs: &'a [f32]) -> Self {
        self.llrs = Some(llrs);
        self
    }

    /// With the number of the receiver that heard it. A frame that one receiver hears twice was sent
    /// twice, and is delivered twice.
    pub fn with_source(mut self, source: usize) -> Self {
        self.source = Some(source);
        self
    }

    fn check(&self, phy: Phy) -> Result<()> {
        let (bytes, least, most) = (self.psdu.len(), phy.fcs().bytes() + 1, phy.max_psdu_bytes());
        if !(least..=most).contains(&bytes) {
            let reason = format!("a PSDU of {bytes} bytes, where {phy} has {least} to {most}");
            return Err(Error::input(reason));
        }
        if let Some((hints, hint_bits)) = self.hints {
            let values: Vec<u8> = hints.iter().map(|hint| hint.value()).collect();
            Hint::parse(&values, hint_bits, bytes)?;
        }
        match self.llrs {
            Some(llrs) if llrs.len() != 8 * bytes => Err(Error::input(format!(
                "{} LLRs, where {bytes} bytes need one a bit",
                llrs.len()
            ))),
            Some(llrs) if llrs.iter().any(|llr| llr.is_nan()) => Err(Error::input("an LLR is NaN")),
            _ => Ok(()),
        }
    }

    /// A hint for each `symbol_bits`, unless the hints are all alike and so point at nothing.
    fn informative_hints(&self, symbol_bits: usize) -> Option<Vec<Hint>> {
        let (hints, hint_bits) = self.hints?;
        hints.iter().find(|&&hint| hint != hints[0])?;
        Some(if hint_bits >= symbol_bits {
            let spread = |&hint| std::iter::repeat_n(hint, hint_bits / symbol_bits);
            hints.iter().flat_map(spread).collect()
        } else {
            let union = |parts: &[Hint]| parts.iter().map(|h| h.error_probability()).sum();
            let symbols = hints.chunks(symbol_bits / hint_bits).map(union);
            symbols.map(Hint::from_error_probability).collect()
        })
    }
}

impl<'a> From<&'a SoftFrame> for Reception<'a> {
    fn from(frame: &'a SoftFrame) -> Self {
        Self {
            llrs: frame.llrs.as_deref(),
            ..Self::new(&frame.psdu).with_hints(&frame.hints, frame.phy.hint_bits())
        }
    }
}

/// The likeliest error probability behind `hint`: the middle of its octave, or less for the last.
pub(super) fn error_probability(hint: Hint) -> f64 {
    let share = if hint == Hint::SURE { 0.25 } else { 0.75 };
    share * f64::from(hint.error_probability())
}

/// A copy in the buffer.
#[derive(Debug, Clone)]
pub(super) struct SoftCopy {
    pub psdu: Vec<u8>,
    /// One for each [`Phy::hint_bits`].
    pub hints: Vec<Hint>,
    /// In [`LLR_STEP`]s.
    pub llrs: Option<Vec<i8>>,
    /// [`TRUST`] for each byte.
    trust: Vec<u8>,
    pub source: Option<usize>,
    pub time_s: f64,
}

impl SoftCopy {
    pub fn new(phy: Phy, reception: Reception, time_s: f64) -> Result<Self> {
        reception.check(phy)?;
        let symbols = 8 * reception.psdu.len() / phy.hint_bits();
        let hints = reception.informative_hints(phy.hint_bits());
        // Without hints, all that is known is that some symbol is wrong.
        let uniform = Hint::saturating(TRUSTED_HINT.max(symbols.ilog2() as u8));
        let hints = hints.unwrap_or_else(|| vec![uniform; symbols]);
        let trust = |byte: &[Hint]| {
            let least = byte.iter().fold(TRUSTED_HINT, |m, h| m.min(h.value()));
            TRUST[usize::from(least)]
        };
        let quantize = |llr: &f32| ((llr / LLR_STEP).round() as i8).max(-i8::MAX);
        Ok(Self {
            psdu: reception.psdu.to_vec(),
            trust: hints.chunks(8 / phy.hint_bits()).map(trust).collect(),
            hints,
            llrs: reception.llrs.map(|l| l.iter().map(quantize).collect()),
            source: reception.source,
            time_s,
        })
    }

    /// The probability, by the hints alone, that no symbol is wrong.
    pub fn intact_probability(&self) -> f64 {
        let right = |&hint| 1.0 - error_probability(hint);
        self.hints.iter().map(right).product()
    }

    /// The share of bytes that differ, among those that both copies trust. With no such bytes, 1/2.
    pub fn distance(&self, other: &Self) -> f32 {
        let trust = self.trust.iter().zip(&other.trust).map(|(a, b)| *a.min(b));
        weighted_distance(&self.psdu, &other.psdu, trust)
    }

    /// Whether the copies differ in a byte that both fully trust.
    pub fn contradicts(&self, other: &Self) -> bool {
        let trusted = |i: usize| self.trust[i].min(other.trust[i]) == FULL_TRUST;
        (0..self.psdu.len()).any(|i| self.psdu[i] != other.psdu[i] && trusted(i))
    }

    /// Whether this looks like `psdu`, and either has its FCS or differs only where it has doubts.
    pub fn is_copy_of(&self, fcs: Fcs, psdu: &[u8]) -> bool {
        let fcs_field = &psdu[psdu.len() - fcs.bytes()..];
        let allowed = |i: usize| self.psdu[i] == psdu[i] || self.trust[i] < FULL_TRUST;
        psdu.len() == self.psdu.len()
            && (self.psdu.ends_with(fcs_field) || (0..psdu.len()).all(allowed))
            && weighted_distance(&self.psdu, psdu, self.trust.iter().copied()) < MAX_DISTANCE / 2.0
    }
}

fn weighted_distance(a: &[u8], b: &[u8], trust: impl Iterator<Item = u8>) -> f32 {
    let (mut differing, mut shared) = (u32::from(FULL_TRUST) / 2, u32::from(FULL_TRUST));
    for ((a, b), trust) in a.iter().zip(b).zip(trust) {
        differing += u32::from(if a == b { 0 } else { trust });
        shared += u32::from(trust);
    }
    differing as f32 / shared as f32
}
