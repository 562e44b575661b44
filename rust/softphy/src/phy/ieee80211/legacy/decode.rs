//! From equalized symbols to header words, and to PSDUs with their hints.

use super::field::{Check, Field, Payload, SETTLING_BITS, fcs_matches};
use crate::Counters;
use crate::dsp::lanes::{Lanes, Vector};
use crate::fec::bcjr::Algorithm;
use crate::fec::convolutional::{CodeRate, TAIL_BITS};
use crate::fec::punctured::{LLR_UNITS, Trellis, pack};
use crate::frame::Hint;
use crate::phy::ieee80211::coding::hints::{self, HintLimits};
use crate::phy::ieee80211::coding::invert::invert;
use crate::phy::ieee80211::coding::list;
use crate::phy::ieee80211::coding::scrambler::{self, SERVICE_BITS};
use crate::phy::ieee80211::config::RxConfig;
use crate::phy::ieee80211::layout::{Equalized, Legacy};
use crate::phy::ieee80211::mcs::Mcs;
use crate::phy::ofdm::demap::{hard_bits, soft_bits};
use crate::phy::ofdm::{Layout, Modulation, noise};
use crate::simd::Simd;
use std::ops::Range;

/// A header is believed if every other word is less likely by this many nats.
const HEADER_MARGIN_NATS: f32 = 3.0;

/// Takes charge of decoding DATA fields, with knowledge from above the radio.
pub(crate) trait DecoderHook: Send {
    /// Decodes the frame that starts at sample `start` of the stream, at the channel's rate.
    fn payload(&mut self, decoder: &mut Decoder, field: Field, start: i64) -> Payload;

    fn counters(&self) -> Counters;
}

/// Prior LLRs of the scrambled bits, from SERVICE to the end of the tail.
#[derive(Clone, Copy)]
pub(crate) struct SoftPriors<'a> {
    pub llrs: &'a [i16],
    /// Priors may be wrong together, so in a damaged frame they move no LLR by more than this.
    pub max_shift: i16,
}

pub(crate) struct Decoder {
    simd: Simd,
    algorithm: Algorithm,
    wants_llrs: bool,
    list_size: usize,
    trellis: Trellis,
    words: Vec<u16>,
    /// The soft bits, and the symbols of the current field that they are of.
    coded: Vec<i16>,
    demapped: Range<usize>,
    /// The LLRs of the encoder's input, without priors and with them.
    plain: Vec<i16>,
    assisted: Vec<i16>,
}

impl Decoder {
    pub fn new(config: &RxConfig, simd: Simd) -> Self {
        Self {
            simd,
            algorithm: config.decoder,
            wants_llrs: config.llrs,
            list_size: config.list_size,
            trellis: Trellis::new(simd),
            words: Vec::new(),
            coded: Vec::new(),
            demapped: 0..0,
            plain: Vec::new(),
            assisted: Vec::new(),
        }
    }

    /// The word in one or two `symbols` at the lowest rate, unless it is in limits.
    pub fn header(&mut self, symbols: &[Equalized]) -> Option<u64> {
        let noise: Vec<f32> = symbols
            .iter()
            .map(|symbol| symbol.data_error + f32::EPSILON)
            .collect();
        let weights = [Lanes::splat(1.0); Legacy::DATA_ROWS];
        soft_bits(
            self.simd,
            symbols,
            Modulation::Bpsk,
            &noise,
            &weights,
            &mut self.coded,
        );
        let mut llrs = [0; u64::BITS as usize];
        let llrs = &mut llrs[..symbols.len() * Mcs::Bpsk1_2.bits_per_symbol()];
        self.trellis.load(CodeRate::Half, &self.coded, llrs.len());
        self.trellis.run(Algorithm::MaxLog, None, true, llrs);
        let sure = |llr: &i16| f32::from(llr.abs()) > HEADER_MARGIN_NATS * LLR_UNITS;
        let word = llrs
            .iter()
            .rfold(0, |word, &llr| word << 1 | u64::from(llr > 0));
        llrs.iter().all(sure).then_some(word)
    }

    pub fn payload(&mut self, field: Field) -> Payload {
        self.checked_payload(field, &fcs_matches)
    }

    /// A payload that fails `check` may be followed by [`Decoder::first_bytes`] and [`Decoder::with_priors`].
    pub fn checked_payload(&mut self, field: Field, check: Check) -> Payload {
        self.demapped = 0..0;
        let all = 0..field.symbols.len();
        if self.wants_llrs {
            let payload = self.with_trellis(field, &[all], check);
            // Hard decisions can be right where the noise is misjudged. Ratios must not cost such a frame.
            let inverted = (!payload.fcs_ok).then(|| self.without_trellis(field, check));
            let Some(mut inverted) = inverted.flatten() else {
                return payload;
            };
            self.add_confidence(&mut inverted, &self.plain, HintLimits::NONE);
            return inverted;
        }
        self.without_trellis(field, check)
            .unwrap_or_else(|| self.with_trellis(field, &field.stretches(), check))
    }

    /// The payload, if the hard decisions are a codeword and `check` agrees.
    fn without_trellis(&mut self, field: Field, check: Check) -> Option<Payload> {
        /// Noisy frames mostly show it within so many symbols, and the rest is then not looked at.
        const SAMPLE_SYMBOLS: usize = 4;
        let mcs = field.signal.mcs;
        let mut inverted = |symbols| {
            hard_bits(self.simd, symbols, mcs.modulation(), &mut self.words);
            invert(mcs.code_rate(), &self.words)
        };
        if field.symbols.len() > 8 * SAMPLE_SYMBOLS {
            inverted(&field.symbols[..SAMPLE_SYMBOLS])?;
        }
        let bytes = inverted(field.symbols)?;
        let seed = field.seed.unwrap_or(scrambler::seed_of(bytes[0]));
        Some(Payload::new(bytes, field.signal.psdu_bytes, seed, check))
            .filter(|payload| payload.fcs_ok)
    }

    /// Gives the trellis the first `steps` steps of these symbols.
    fn load(&mut self, field: Field, range: Range<usize>, steps: usize) {
        let mcs = field.signal.mcs;
        if self.demapped != range {
            let (symbols, noise) = (&field.symbols[range.clone()], &field.noise[range.clone()]);
            let weights = noise::weights_by_carrier(self.simd, symbols, mcs.modulation(), noise);
            soft_bits(
                self.simd,
                symbols,
                mcs.modulation(),
                noise,
                &weights,
                &mut self.coded,
            );
            self.demapped = range;
        }
        self.trellis.load(mcs.code_rate(), &self.coded, steps);
    }

    /// Decodes `stretches` of symbols, and knows nothing of the bits between them.
    fn with_trellis(&mut self, field: Field, stretches: &[Range<usize>], check: Check) -> Payload {
        let (all, per_symbol) = (field.steps(), field.signal.mcs.bits_per_symbol());
        let (mut llrs, mut decoded) = (std::mem::take(&mut self.plain), 0);
        llrs.clear();
        llrs.resize(all, 0);
        for symbols in stretches {
            let steps = symbols.start * per_symbol..all.min(symbols.end * per_symbol);
            self.load(field, symbols.clone(), steps.len());
            let output = &mut llrs[steps.clone()];
            self.trellis
                .run(self.algorithm, None, steps.end == all, output);
            if steps.start > 0 {
                // The trellis starts in state 0, which the encoder need not have been in.
                output[..SETTLING_BITS / 2].fill(0);
            }
            decoded += steps.len();
        }
        let tries = if decoded == all {
            self.list_size - 1
        } else {
            0
        };
        let (mut payload, limits) = self.decide(field, &llrs, tries, check);
        self.add_confidence(&mut payload, &llrs, limits);
        self.plain = llrs;
        payload
    }

    /// The field's first bytes, still scrambled, from as many steps as there are `priors`.
    pub fn first_bytes(&mut self, field: Field, priors: &[i16]) -> Vec<u8> {
        self.load(field, 0..field.symbols.len(), priors.len());
        self.assisted.resize(priors.len(), 0);
        self.trellis
            .run(Algorithm::MaxLog, Some(priors), false, &mut self.assisted);
        pack(&self.assisted)
    }

    /// Decodes the field that has just failed again.
    pub fn with_priors(&mut self, field: Field, priors: SoftPriors, check: Check) -> Payload {
        self.load(field, 0..field.symbols.len(), field.steps());
        self.assisted.resize(field.steps(), 0);
        self.trellis
            .run(self.algorithm, Some(priors.llrs), true, &mut self.assisted);
        let (mut payload, limits) = self.decide(field, &self.assisted, self.list_size - 1, check);
        if !payload.fcs_ok {
            for (llr, plain) in self.assisted.iter_mut().zip(&self.plain) {
                let (low, high) = (
                    plain.saturating_sub(priors.max_shift),
                    plain.saturating_add(priors.max_shift),
                );
                *llr = (*llr).min(high.max(0)).max(low.min(0));
            }
        }
        self.add_confidence(&mut payload, &self.assisted, limits);
        payload
    }

    /// The likeliest payload by `llrs`, or one of `tries` others if that passes `check`.
    fn decide(
        &self,
        field: Field,
        llrs: &[i16],
        tries: usize,
        check: Check,
    ) -> (Payload, HintLimits) {
        let (psdu_bytes, bytes) = (field.signal.psdu_bytes, pack(llrs));
        let (service, llrs) = llrs[..llrs.len() - TAIL_BITS].split_at(SERVICE_BITS);
        let (seed, seed_llr) = field.seed.map_or_else(
            || scrambler::likeliest_seed(service),
            |seed| (seed, i16::MAX),
        );
        // Later amendments use the bits of SERVICE that are reserved here, so the first seven may be right.
        let literal = Some(scrambler::seed_of(bytes[0])).filter(|&literal| literal != seed);
        let other = literal.map(|seed| Payload::new(bytes.clone(), psdu_bytes, seed, check));
        let mut payload = other
            .filter(|other| other.fcs_ok)
            .unwrap_or_else(|| Payload::new(bytes, psdu_bytes, seed, check));
        if !payload.fcs_ok {
            let passes = |psdu: &[u8]| check(psdu, seed);
            if let Err(penalty) = list::repair(self.simd, llrs, tries, &mut payload.psdu, &passes) {
                return (payload, HintLimits { seed_llr, penalty });
            }
            (payload.fcs_ok, payload.repaired) = (true, true);
            payload.hints.fill(Hint::SURE);
        }
        (payload, HintLimits::NONE)
    }

    /// Gives `payload` its hints, and its LLRs if they are wanted.
    fn add_confidence(&self, payload: &mut Payload, llrs: &[i16], limits: HintLimits) {
        let llrs = &llrs[SERVICE_BITS..llrs.len() - TAIL_BITS];
        if !payload.fcs_ok && limits.seed_llr > 0 {
            hints::from_llrs(self.simd, llrs, limits, &mut payload.hints);
        }
        if self.wants_llrs {
            let signed = |(i, llr): (usize, &i16)| {
                let sign = 2.0 * f32::from(payload.psdu[i / 8] >> (i % 8) & 1) - 1.0;
                sign * f32::from(llr.abs().min(limits.seed_llr)) / LLR_UNITS
            };
            payload.llrs = Some(llrs.iter().enumerate().map(signed).collect());
        }
    }
}
