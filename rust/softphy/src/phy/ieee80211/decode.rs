//! From equalized symbols to header words, and to PSDUs with their hints.

use super::config::RxConfig;
use super::demap::{LLR_UNITS, hard_bits, soft_bits};
use super::header::Signal;
use super::invert::invert;
use super::layout::DATA_ROWS;
use super::mcs::{Mcs, Modulation, SERVICE_BITS};
use super::track::Equalized;
use super::{hints, list, noise, scrambler};
use crate::Counters;
use crate::dsp::lanes::{Lanes, Vector};
use crate::fec::bcjr::{self, Algorithm};
use crate::fec::convolutional::{CodeRate, TAIL_BITS};
use crate::fec::crc::Fcs;
use crate::frame::Hint;
use crate::simd::Simd;

const SERVICE_BYTES: usize = SERVICE_BITS / 8;
/// A header is believed if every other word is less likely by this many nats.
const HEADER_MARGIN: f32 = 3.0;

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
    /// What an [`Assistant`] made of the frame.
    pub assisted: Option<Assisted>,
}

#[derive(Debug, Clone)]
pub(crate) struct Assisted {
    /// The bytes that were sent, if they are not the PSDU.
    pub on_air: Option<Vec<u8>>,
    /// The bits that were given a prior.
    pub pilots: usize,
}

/// Takes charge of decoding DATA fields, with knowledge from above the radio.
pub(crate) trait Assistant: Send {
    /// Decodes the frame that starts at sample `start` of the stream, at the channel's rate.
    fn payload(&mut self, decoder: &mut Decoder, field: Field, start: i64) -> Payload;

    fn counters(&self) -> Counters;
}

/// Whether the bytes decoded, and descrambled with this seed, are those that were sent.
pub(crate) type Check<'a> = &'a dyn Fn(&[u8], u8) -> bool;

pub(crate) fn fcs_matches(psdu: &[u8], _seed: u8) -> bool {
    Fcs::Crc32.matches(psdu)
}

impl Payload {
    /// Descrambles `field`, which starts with SERVICE. Hints are filled in if the FCS vouches.
    fn new(mut field: Vec<u8>, psdu_bytes: usize, seed: u8, check: Check) -> Self {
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
            assisted: None,
        }
    }

    /// The bytes that followed SERVICE.
    pub fn on_air(&self) -> &[u8] {
        let other = self
            .assisted
            .as_ref()
            .and_then(|frame| frame.on_air.as_ref());
        other.unwrap_or(&self.psdu)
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

pub(crate) struct Decoder {
    simd: Simd,
    algorithm: Algorithm,
    wants_llrs: bool,
    list_size: usize,
    bcjr: bcjr::Decoder,
    words: Vec<u16>,
    coded: Vec<i16>,
    mother: Vec<i16>,
    /// The LLRs of the encoder's input.
    decoded: Vec<i16>,
}

impl Decoder {
    pub fn new(config: &RxConfig, simd: Simd) -> Self {
        Self {
            simd,
            algorithm: config.decoder,
            wants_llrs: config.llrs,
            list_size: config.list_size,
            bcjr: bcjr::Decoder::new(simd),
            words: Vec::new(),
            coded: Vec::new(),
            mother: Vec::new(),
            decoded: Vec::new(),
        }
    }

    /// The word in one or two `symbols` at the lowest rate, unless it is in doubt.
    pub fn header(&mut self, symbols: &[Equalized]) -> Option<u64> {
        let noise: Vec<f32> = symbols
            .iter()
            .map(|symbol| symbol.data_error + f32::EPSILON)
            .collect();

        let trust = [Lanes::splat(1.0); DATA_ROWS];
        soft_bits(
            self.simd,
            symbols,
            Modulation::Bpsk,
            &noise,
            &trust,
            &mut self.coded,
        );
        self.run_trellis(
            CodeRate::Half,
            symbols.len() * Mcs::Bpsk1_2.bits_per_symbol(),
            Algorithm::MaxLog,
            None,
        );
        let sure = |llr: &i16| f32::from(llr.abs()) > HEADER_MARGIN * LLR_UNITS;
        let word = self
            .decoded
            .iter()
            .rfold(0, |word, &llr| word << 1 | u64::from(llr > 0));
        self.decoded.iter().all(sure).then_some(word)
    }

    pub fn payload(&mut self, field: Field) -> Payload {
        self.checked_payload(field, &fcs_matches)
    }

    /// A payload that fails `check` leaves the soft bits for [`Decoder::peek`] and [`Decoder::with_trellis`].
    pub fn checked_payload(&mut self, field: Field, check: Check) -> Payload {
        let clean = if self.wants_llrs {
            None
        } else {
            self.without_trellis(field, check)
        };
        clean.unwrap_or_else(|| {
            self.demap(field);
            self.with_trellis(field, None, check)
        })
    }

    /// The payload, if the hard decisions are a codeword and `check` agrees.
    fn without_trellis(&mut self, field: Field, check: Check) -> Option<Payload> {
        let mcs = field.signal.mcs;

        hard_bits(self.simd, field.symbols, mcs.modulation(), &mut self.words);
        let bytes = invert(mcs.code_rate(), &self.words)?;
        let seed = field.seed.or(scrambler::seed_of(bytes[0]))?;
        Some(Payload::new(bytes, field.signal.psdu_bytes, seed, check))
            .filter(|payload| payload.fcs_ok)
    }

    fn demap(&mut self, field: Field) {
        let mcs = field.signal.mcs;
        let trust =
            noise::trust_by_carrier(self.simd, field.symbols, mcs.modulation(), field.noise);

        soft_bits(
            self.simd,
            field.symbols,
            mcs.modulation(),
            field.noise,
            &trust,
            &mut self.coded,
        );
    }

    /// The field's first bytes, still scrambled, from as many steps as there are `priors`.
    pub fn peek(&mut self, field: Field, priors: &[i16]) -> Vec<u8> {
        let rate = field.signal.mcs.code_rate();
        let mother = depuncture(rate, &self.coded, &mut self.mother, priors.len());
        self.decoded.resize(priors.len(), 0);
        let result = self
            .bcjr
            .decode_fixed(mother, Some(priors), false, &mut self.decoded);
        debug_assert!(result.is_ok(), "the lengths agree");
        pack(&self.decoded)
    }

    /// `priors` are on the scrambled bits, from SERVICE to the end of the tail.
    pub fn with_trellis(&mut self, field: Field, priors: Option<&[i16]>, check: Check) -> Payload {
        let Signal {
            mcs, psdu_bytes, ..
        } = field.signal;
        let bits = SERVICE_BITS + 8 * psdu_bytes;
        self.run_trellis(mcs.code_rate(), bits + TAIL_BITS, self.algorithm, priors);

        let (service, llrs) = self.decoded[..bits].split_at(SERVICE_BITS);
        let bytes = pack(&self.decoded[..bits]);
        let (seed, mut sureness) = field
            .seed
            .map_or_else(|| likeliest_seed(service), |seed| (seed, i16::MAX));
        // Later amendments use the bits of SERVICE that are reserved here, so the first seven may be right.
        let literal = scrambler::seed_of(bytes[0]).filter(|&literal| literal != seed);
        let other = literal.map(|seed| Payload::new(bytes.clone(), psdu_bytes, seed, check));
        let mut payload = other
            .filter(|other| other.fcs_ok)
            .unwrap_or_else(|| Payload::new(bytes, psdu_bytes, seed, check));
        if !payload.fcs_ok
            && list::repair(
                self.simd,
                llrs,
                self.list_size - 1,
                &mut payload.psdu,
                &|psdu| check(psdu, payload.seed),
            )
        {
            (payload.fcs_ok, payload.repaired) = (true, true);
            payload.hints.fill(Hint::SURE);
        }
        if payload.fcs_ok {
            sureness = i16::MAX;
        } else {
            hints::from_llrs(self.simd, llrs, sureness, &mut payload.hints);
        }
        if self.wants_llrs {
            let signed = |(i, llr): (usize, &i16)| {
                let sign = 2.0 * f32::from(payload.psdu[i / 8] >> (i % 8) & 1) - 1.0;
                sign * f32::from(llr.abs().min(sureness)) / LLR_UNITS
            };
            payload.llrs = Some(llrs.iter().enumerate().map(signed).collect());
        }
        payload
    }

    /// Decodes the first `bits` steps of `self.coded`, which end in the tail, into `self.decoded`.
    fn run_trellis(
        &mut self,
        rate: CodeRate,
        bits: usize,
        algorithm: Algorithm,
        priors: Option<&[i16]>,
    ) {
        let mother = depuncture(rate, &self.coded, &mut self.mother, bits);
        self.decoded.resize(bits, 0);
        let result = if algorithm == Algorithm::MaxLog {
            self.bcjr
                .decode_fixed(mother, priors, true, &mut self.decoded)
        } else {
            let in_nats = |llrs: &[i16]| -> Vec<f32> {
                llrs.iter().map(|&llr| f32::from(llr) / LLR_UNITS).collect()
            };
            let (nats, priors) = (in_nats(mother), priors.map(in_nats));
            let mut output = vec![0.0; bits];
            let result = self
                .bcjr
                .decode(algorithm, &nats, priors.as_deref(), true, &mut output);
            for (fixed, llr) in self.decoded.iter_mut().zip(output) {
                *fixed = ((llr * LLR_UNITS).round() as i16).max(-i16::MAX);
            }
            result
        };
        debug_assert!(result.is_ok(), "the lengths agree");
    }
}

/// The mother code's LLRs for the first `bits` steps of `coded`.
fn depuncture<'a>(
    rate: CodeRate,
    coded: &'a [i16],
    mother: &'a mut Vec<i16>,
    bits: usize,
) -> &'a [i16] {
    /// Whole periods of either pattern.
    const PERIODS: usize = 12;
    let coded = &coded[..coded.len().min((2 * bits).next_multiple_of(PERIODS))];
    let mother = match rate {
        CodeRate::TwoThirds => spread(coded, mother, |&[a, b, c]| [a, b, c, 0]),
        CodeRate::ThreeQuarters => spread(coded, mother, |&[a, b, c, d]| [a, b, c, 0, 0, d]),
        _ => coded,
    };
    &mother[..2 * bits]
}

/// Depunctures `coded` into `mother`, a whole period at a time.
fn spread<'a, const SENT: usize, const ALL: usize>(
    coded: &[i16],
    mother: &'a mut Vec<i16>,
    period: impl Fn(&[i16; SENT]) -> [i16; ALL],
) -> &'a [i16] {
    mother.resize(coded.len() / SENT * ALL, 0);
    for (all, sent) in mother.as_chunks_mut().0.iter_mut().zip(coded.as_chunks().0) {
        *all = period(sent);
    }
    mother
}

/// The seed that best explains SERVICE, which is all zeros before scrambling, and its LLR.
///
/// A wrong seed spoils half of all bits, so no bit is surer than the seed. Errors of the decoder
/// come together, so a seed costs the surest bit that it contradicts and not the sum.
fn likeliest_seed(service: &[i16]) -> (u8, i16) {
    let against = |word: u16| {
        let signed = |(bit, &llr): (usize, &i16)| if word & 1 << bit == 0 { llr } else { -llr };
        service
            .iter()
            .enumerate()
            .take(SERVICE_BITS)
            .map(signed)
            .fold(0, i16::max)
    };
    let (mut best, mut runner_up) = ((i16::MAX, 1), i16::MAX);
    for seed in 1..=scrambler::PERIOD as u8 {
        let cost = against(scrambler::service(seed));
        runner_up = runner_up.min(cost.max(best.0));
        best = best.min((cost, seed));
    }
    (best.1, runner_up - best.0)
}

/// The decisions on whole bytes of `llrs`.
pub(crate) fn pack(llrs: &[i16]) -> Vec<u8> {
    /// Moves the lowest bit of each byte of a word into its top byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let byte = |llrs: &[i16; 8]| {
        u64::from_le_bytes(llrs.map(|llr| u8::from(llr > 0)))
            .wrapping_mul(GATHER)
            .to_be_bytes()[0]
    };
    llrs.as_chunks().0.iter().map(byte).collect()
}
