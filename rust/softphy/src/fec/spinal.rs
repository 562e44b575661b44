//! The rateless Spinal code and its bubble decoder (Perry, Iannucci, Fleming, Balakrishnan and Shah,
//! *Spinal Codes*, SIGCOMM 2012). docs/codes.md defines the symbols.
//!
//! A hash chain over the message, four bits a step, is the *spine*. Each of its values seeds the
//! symbols of that step. Bits are held one to a byte.
//!
//! ```
//! use softphy::fec::spinal::{Code, Decoder};
//! use softphy::simd::Simd;
//!
//! let (code, message) = (Code::new(32)?, [1, 0, 0, 1].repeat(8));
//! let symbols = code.encode(&message, 2 * code.pass_symbols())?;
//! assert_eq!(Decoder::new(code, 16, Simd::detect()?)?.decode(&symbols, 0.01, None)?, message);
//! # Ok::<(), softphy::Error>(())
//! ```

use crate::simd::{Simd, kernel};
use crate::{Error, Result, Sample};

/// Message bits in each step of the spine: the paper's k.
pub const STEP_BITS: usize = 4;
/// The paths that the decoder keeps, unless told otherwise: the paper's B.
pub const DEFAULT_BEAM: usize = 256;
const MAX_BEAM: usize = 4096;
const MAX_MESSAGE_BITS: usize = 8192;
const MAX_SYMBOLS: usize = 1 << 22;

const BRANCHES: usize = 1 << STEP_BITS;
/// Bits that choose the level on each axis: the paper's c.
const LEVEL_BITS: u32 = 6;
const LEVELS: u32 = 1 << LEVEL_BITS;
/// Levels this far apart give a mean power of 1: the root of 6 / (LEVELS^2 - 1).
const SPACING: f32 = 0.038_277_95;
/// A pass sends every eighth step from these distances to the last one, so any prefix is spread out.
const SUBPASSES: [usize; 8] = [0, 4, 2, 6, 1, 5, 3, 7];
/// No prior or sample counts for more, so that costs stay finite and keep their precision.
const MAX_PRIOR: f32 = 1e4;
const MAX_AMPLITUDE: f32 = 100.0;

/// The finalizer of MurmurHash3.
#[inline(always)]
fn mix(mut x: u32) -> u32 {
    x = (x ^ x >> 16).wrapping_mul(0x85eb_ca6b);
    x = (x ^ x >> 13).wrapping_mul(0xc2b2_ae35);
    x ^ x >> 16
}

#[inline(always)]
fn next_value(value: u32, bits: u32) -> u32 {
    mix(value ^ (bits + 1).wrapping_mul(0x9e37_79b9))
}

/// The symbol `number`, from 0, of the step whose spine value is `value`.
#[inline(always)]
fn symbol(value: u32, number: u32) -> Sample {
    let word = mix(value.wrapping_add((number + 1).wrapping_mul(0x7f4a_7c15)));
    let level = |bits: u32| ((bits % LEVELS) as i32 as f32 - (LEVELS - 1) as f32 / 2.0) * SPACING;
    Sample::new(level(word), level(word >> LEVEL_BITS))
}

/// The code for messages of one length.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Code {
    steps: usize,
}

impl Code {
    /// The code for `message_bits`, a multiple of 4 up to 8192.
    pub fn new(message_bits: usize) -> Result<Self> {
        if !(1..=MAX_MESSAGE_BITS).contains(&message_bits)
            || !message_bits.is_multiple_of(STEP_BITS)
        {
            let reason =
                format!("{message_bits} is not a multiple of 4 from 4 to {MAX_MESSAGE_BITS}");
            return Err(Error::parameter("message_bits", reason));
        }
        let steps = message_bits / STEP_BITS;
        Ok(Self { steps })
    }

    /// Symbols in one pass: one for each step, and a second for the last, which no later step guards.
    pub fn pass_symbols(self) -> usize {
        self.steps + 1
    }

    /// The step and the number of each symbol, in the order of sending.
    fn schedule(self) -> impl Iterator<Item = (usize, u32)> {
        let last = self.steps - 1;
        (0..).flat_map(move |pass| {
            let distances = SUBPASSES
                .into_iter()
                .flat_map(move |first| (first..=last).step_by(SUBPASSES.len()));
            let others = distances
                .skip(1)
                .map(move |distance| (last - distance, pass));
            [(last, 2 * pass), (last, 2 * pass + 1)]
                .into_iter()
                .chain(others)
        })
    }

    /// The first `count` symbols for `message`, at a mean power of 1.
    pub fn encode(self, message: &[u8], count: usize) -> Result<Vec<Sample>> {
        let (given, needed) = (message.len(), self.steps * STEP_BITS);
        if given != needed {
            return Err(Error::input(format!(
                "{given} bits, where a message has {needed}"
            )));
        }
        check_symbols(count)?;
        super::check_bits(message)?;
        let mut value = 0;
        let step = |bits: &[u8]| {
            value = next_value(
                value,
                bits.iter()
                    .rfold(0, |word, &bit| word << 1 | u32::from(bit)),
            );
            value
        };
        let spine: Vec<u32> = message.chunks(STEP_BITS).map(step).collect();
        let sent = self.schedule().take(count);
        Ok(sent
            .map(|(step, number)| symbol(spine[step], number))
            .collect())
    }
}

fn check_symbols(count: usize) -> Result<()> {
    if count > MAX_SYMBOLS {
        let reason = format!("{count} is above {MAX_SYMBOLS}");
        return Err(Error::parameter("symbols", reason));
    }
    Ok(())
}

/// The first symbols for the message `bits`: so many `passes`, which may be a fraction, up to 1000.
pub fn encode_passes(bits: &[u8], passes: f64) -> Result<Vec<Sample>> {
    const MAX_PASSES: f64 = 1000.0;
    if !(passes > 0.0 && passes <= MAX_PASSES) {
        let reason = format!("{passes} is not above 0 and at most {MAX_PASSES}");
        return Err(Error::parameter("passes", reason));
    }
    let code = Code::new(bits.len())?;
    code.encode(bits, (passes * code.pass_symbols() as f64).ceil() as usize)
}

/// The bubble decoder at depth 1: a beam search for the likeliest message.
#[derive(Debug, Clone)]
pub struct Decoder {
    code: Code,
    beam: usize,
    simd: Simd,
}

impl Decoder {
    /// A decoder that keeps `beam` paths, 1 to 4096. All vector paths give identical results.
    pub fn new(code: Code, beam: usize, simd: Simd) -> Result<Self> {
        if !(1..=MAX_BEAM).contains(&beam) {
            return Err(Error::parameter(
                "beam",
                format!("{beam} is not 1 to {MAX_BEAM}"),
            ));
        }
        Ok(Self { code, beam, simd })
    }

    /// The likeliest message, given up to 2^22 of the first `symbols`. One that is not finite was lost.
    ///
    /// `priors` has an LLR for each bit, positive for 1. `noise_power` weighs the symbols against them.
    pub fn decode(
        &self,
        symbols: &[Sample],
        noise_power: f32,
        priors: Option<&[f32]>,
    ) -> Result<Vec<u8>> {
        if !(noise_power > 0.0 && noise_power.is_finite()) {
            let reason = format!("{noise_power} is not positive and finite");
            return Err(Error::parameter("noise_power", reason));
        }
        check_symbols(symbols.len())?;
        super::check_priors(priors, self.code.steps * STEP_BITS)?;
        let mut heard = vec![Vec::new(); self.code.steps];
        for ((step, number), &sample) in self.code.schedule().zip(symbols) {
            if sample.norm_sqr() < MAX_AMPLITUDE * MAX_AMPLITUDE {
                heard[step].push((number, sample));
            }
        }
        let mut search = Search::new();
        for (step, heard) in heard.iter().enumerate() {
            let priors = priors.map_or(&[][..], |all| &all[step * STEP_BITS..][..STEP_BITS]);
            expand(
                self.simd,
                &mut search,
                heard,
                &penalties(priors, noise_power),
            );
            search.prune(self.beam);
        }
        Ok(search.likeliest())
    }
}

/// What each branch costs for the priors that it contradicts, as a squared distance.
fn penalties(priors: &[f32], noise_power: f32) -> [f32; BRANCHES] {
    std::array::from_fn(|branch| {
        let against = |(bit, &llr): (usize, &f32)| if branch >> bit & 1 == 1 { -llr } else { llr };
        let cost = |llr: f32| {
            if llr > 0.0 {
                (llr * noise_power).min(MAX_PRIOR)
            } else {
                0.0
            }
        };
        priors.iter().enumerate().map(against).map(cost).sum()
    })
}

struct Search {
    /// The spine value and the cost of each path kept.
    paths: Vec<(u32, f32)>,
    /// The same for each branch of each of those.
    values: Vec<u32>,
    costs: Vec<f32>,
    /// For each step so far, which branches were kept.
    kept: Vec<Vec<u16>>,
}

impl Search {
    fn new() -> Self {
        Self {
            paths: vec![(0, 0.0)],
            values: Vec::new(),
            costs: Vec::new(),
            kept: Vec::new(),
        }
    }

    fn prune(&mut self, beam: usize) {
        // Costs are not negative, so their bits sort as they do.
        let key = |(cost, index): (&f32, u64)| u64::from(cost.to_bits()) << u32::BITS | index;
        let mut keys: Vec<u64> = self.costs.iter().zip(0..).map(key).collect();
        if keys.len() > beam {
            keys.select_nth_unstable(beam);
            keys.truncate(beam);
        }
        keys.sort_unstable();
        let kept: Vec<u16> = keys.iter().map(|&key| key as u16).collect();
        let least = self.costs[usize::from(kept[0])];
        let path = |&i: &u16| {
            (
                self.values[usize::from(i)],
                self.costs[usize::from(i)] - least,
            )
        };
        self.paths = kept.iter().map(path).collect();
        self.kept.push(kept);
    }

    fn likeliest(&self) -> Vec<u8> {
        let (mut bits, mut path) = (vec![0; self.kept.len() * STEP_BITS], 0);
        for (bits, kept) in bits.chunks_mut(STEP_BITS).zip(&self.kept).rev() {
            let branch = usize::from(kept[path]);
            for (i, bit) in bits.iter_mut().enumerate() {
                *bit = (branch >> i & 1) as u8;
            }
            path = branch / BRANCHES;
        }
        bits
    }
}

kernel! {
    /// Scores every branch of every path against the symbols `heard` of one step.
    fn expand(search: &mut Search, heard: &[(u32, Sample)], penalties: &[f32; BRANCHES]) {
        let Search { paths, values, costs, .. } = search;
        values.resize(paths.len() * BRANCHES, 0);
        costs.resize(paths.len() * BRANCHES, 0.0);
        let branches = values.as_chunks_mut::<BRANCHES>().0.iter_mut().zip(costs.as_chunks_mut::<BRANCHES>().0);
        for ((values, costs), &(value, cost)) in branches.zip(&*paths) {
            for branch in 0..BRANCHES {
                values[branch] = next_value(value, branch as u32);
                costs[branch] = cost + penalties[branch];
            }
        }
        for &(number, sample) in heard {
            for (cost, &value) in costs.iter_mut().zip(&*values) {
                *cost += (sample - symbol(value, number)).norm_sqr();
            }
        }
    }
}
