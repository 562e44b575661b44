//! One received symbol, and how far to trust it.
//!
//! Everything is measured on the 16 correlations, scaled so that the frame's own symbol gives 1.
//! What is left of them once the decided symbol is taken out is the noise that matters, whatever
//! its spectrum. Another 802.15.4 frame is far from Gaussian there: it can look exactly like a
//! symbol. But a wrong decision leaves the true symbol behind as one large residual, so the noise
//! is taken from the largest residual whenever that stands out.

use super::CHIPS_PER_SYMBOL;
use super::chips::{Code, distances};
use super::config::Despreading;
use crate::Sample;
use crate::dsp::lanes::{Lanes, Vector};
use crate::dsp::wiener::Tap;
use crate::frame::Hint;
use std::sync::Arc;

/// A symbol below this hint counts as an erasure.
pub const MIN_USABLE_HINT: Hint = Hint::saturating(3);
/// A symbol below this hint is in doubt.
pub const TRUSTED: Hint = Hint::saturating(10);
/// The largest of 16 residuals that are plain noise has about this many times its variance.
const NOISE_PEAK: f32 = 4.0;
/// The variance charged for each unit by which the largest residual exceeds that.
const PEAK_WEIGHT: f32 = 0.5;
/// How much of the neighbours' mean largest residual a symbol is charged at least.
const NEIGHBOUR_WEIGHT: f32 = 0.7;
/// Its variance is at least this share of the mean largest residual in so many symbols beside it.
const SURROUNDINGS_WEIGHT: f32 = 0.33;
const SURROUNDINGS: usize = 8;
/// Where those have such residuals and correlate so little, the carrier has been lost: the best
/// correlation is then no evidence, and gets this variance. Tuned on carriers that settle by 60 kHz.
const LOST_PEAK: f32 = 0.2;
const LOST_SCORE: f32 = 0.75;
const LOST_VARIANCE: f32 = 1.0;
/// No radio is modelled better than this, so no variance is taken to be smaller.
const MIN_VARIANCE: f32 = 0.003;
/// Remainders that a real sender's pulse shape explains.
const TOLERATED_PEAK: f32 = 0.05;
/// Symbols that the running estimates remember.
const MEMORY: f32 = 64.0;
/// A rival this far behind in log-likelihood cannot lower a hint of 15, even 15 times over.
const NEGLIGIBLE_NATS: f32 = 13.2;

/// The variance of a correlation in a symbol with this largest residual, over this noise.
#[inline(always)]
pub fn variance(peak: f32, noise: f32) -> f32 {
    noise
        .max(PEAK_WEIGHT * (peak - NOISE_PEAK * noise))
        .max(MIN_VARIANCE)
}

/// A frame's amplitude and noise, learnt from its undisturbed symbols.
#[derive(Debug, Clone, Copy)]
pub struct Level {
    pub amplitude: f32,
    /// The variance of a complex correlation, over the amplitude squared: N0/Es.
    pub noise: f32,
    symbols: f32,
}

impl Level {
    /// A first estimate, worth a few symbols.
    pub fn new(amplitude: f32, noise: f32) -> Self {
        Self {
            amplitude,
            noise,
            symbols: 4.0,
        }
    }

    /// Whether a symbol with this largest residual met more than the frame's usual noise.
    #[inline(always)]
    pub fn is_disturbed(&self, peak: f32) -> bool {
        peak > 2.0 * NOISE_PEAK * self.noise + TOLERATED_PEAK
    }

    /// Takes in an undisturbed symbol's correlation and the noise measured in it.
    #[inline(always)]
    pub fn learn(&mut self, score: f32, noise: f32) {
        self.symbols = (self.symbols + 1.0).min(MEMORY);
        self.amplitude *= 1.0 + (score.clamp(0.5, 2.0) - 1.0) / self.symbols;
        self.noise += (noise - self.noise) / self.symbols;
    }
}

/// The symbol with the highest score, or the nearest by hard chips, whose ties the scores break.
///
/// Silence gives 15, never 0: a PSDU of zeros has a valid FCS.
#[inline(always)]
pub fn decide<V: Vector>(scores: V, hard: Option<[u8; 16]>) -> u8 {
    let mut scores = scores;
    if let Some(distances) = hard {
        let least = distances.into_iter().min().unwrap_or(0);
        scores = scores
            - V::load(&distances.map(|distance| if distance == least { 0.0 } else { f32::MAX }));
    }
    scores.top_lane() as u8
}

/// The symbol with the highest score.
pub fn best(scores: &[f32; 16]) -> u8 {
    decide(Lanes::load(scores), None)
}

/// The Hamming distances that [`decide`] needs for this kind of despreading.
#[inline(always)]
pub fn hard_distances(
    kind: Despreading,
    code: &Code,
    chips: &[f32; CHIPS_PER_SYMBOL],
) -> Option<[u8; 16]> {
    (kind == Despreading::Hard).then(|| distances(code, chips))
}

/// A symbol as a demodulator read it.
#[derive(Debug, Clone, Default)]
pub struct Symbol {
    pub value: u8,
    /// Set by [`assign_hints`].
    pub hint: Hint,
    /// The variance of a correlation; final after [`assign_hints`].
    pub variance: f32,
    /// The correlation with each symbol.
    pub scores: [f32; 16],
    /// The largest squared residual.
    pub peak: f32,
    /// By what share its power exceeds what the sender's can be, where the scores cannot show that.
    pub surge: f32,
    /// [`Level::noise`] at this symbol.
    pub noise: f32,
    /// Where it starts, in working samples.
    pub position: f64,
    /// The carrier offset, in radians per working sample.
    pub omega: f32,
    /// Signal power, and noise power in 2 MHz.
    pub powers: [f32; 2],
    /// The carrier's amplitude and phase at the sample before its first, for rebuilding it.
    pub gain: Sample,
    /// How it reaches each antenna, unless it was read from the first as it is. A thin pointer keeps a
    /// symbol at 128 bytes, above which every move becomes a call.
    pub paths: Option<Arc<Vec<Tap>>>,
    /// Its soft chips, if they were asked for.
    pub chips: Option<Box<[f32; CHIPS_PER_SYMBOL]>>,
}

impl Symbol {
    /// The correlation with the decided symbol.
    #[inline(always)]
    pub fn score(&self) -> f32 {
        self.scores[usize::from(self.value)]
    }

    /// The sum of its squared correlations.
    pub fn energy(&self) -> f32 {
        (Lanes::load(&self.scores) * Lanes::load(&self.scores)).sum()
    }

    /// How far the decided symbol's correlation lies below the best.
    pub fn shortfall(&self) -> f32 {
        Lanes::load(&self.scores).largest() - self.score()
    }

    #[inline(always)]
    fn log_likelihoods<V: Vector>(&self) -> V {
        (V::load(&self.scores) - self.score()) * (2.0 / self.variance)
    }

    /// Sets the variance, and the hint that follows from it.
    #[inline(always)]
    pub fn set_variance<V: Vector>(&mut self, variance: f32) {
        self.variance = variance;
        let rivals = self.log_likelihoods::<V>();
        self.hint = if (rivals + NEGLIGIBLE_NATS).positive().is_power_of_two() {
            Hint::SURE
        } else {
            Hint::from_error_probability(1.0 - 1.0 / exp(rivals).sum())
        };
    }

    /// Sets and returns its hint as if it had no neighbours. They can only lower it.
    pub fn assign_own_hint(&mut self) -> Hint {
        self.set_variance::<Lanes>(variance(self.peak, self.noise));
        self.hint
    }

    /// The thesis's hint (3.4). It needs the chips.
    pub fn hamming_hint(&self, code: &Code) -> Hint {
        let distance = |chips| distances(code, chips)[usize::from(self.value)];
        Hint::saturating(
            self.chips
                .as_deref()
                .map_or(0, |chips| 15u8.saturating_sub(distance(chips))),
        )
    }

    /// The log-likelihood ratio of each bit, lowest first.
    pub fn llrs(&self) -> [f32; 4] {
        let logs = self.log_likelihoods::<Lanes>().0;
        let log_sum = |bit: usize, set: usize| {
            let side = (0..16)
                .filter(|symbol| symbol >> bit & 1 == set)
                .map(|symbol| logs[symbol]);
            let top = side.clone().fold(f32::MIN, f32::max);
            top + side.map(|log| (log - top).exp()).sum::<f32>().ln()
        };
        std::array::from_fn(|bit| log_sum(bit, 1) - log_sum(bit, 0))
    }
}

/// e^x as the 256th power of a short series. It errs upwards, by under 1% down to e^-13.
#[inline(always)]
fn exp<V: Vector>(x: V) -> V {
    const SQUARINGS: u32 = 8;
    let small = V::splat(-2.0 * NEGLIGIBLE_NATS).max(x) * (1.0 / f32::from(1u16 << SQUARINGS));
    let mut power = small * (small * 0.5 + 1.0) + 1.0;
    for _ in 0..SQUARINGS {
        power = power * power;
    }
    power
}

/// The means of `measure` from symbol `i` back, and from there on.
fn on_either_side(symbols: &[Symbol], i: usize, measure: impl Fn(&Symbol) -> f32) -> [f32; 2] {
    let before = &symbols[i.saturating_sub(SURROUNDINGS)..=i];
    let after = &symbols[i..symbols.len().min(i + 1 + SURROUNDINGS)];
    [before, after].map(|side| side.iter().map(&measure).sum::<f32>() / side.len() as f32)
}

/// The least variance of symbol `i`, judged by its quieter side. Many senders add up to noise, whose
/// level three symbols tell too roughly. A symbol beside a burst has one quiet side.
fn variance_floor(symbols: &[Symbol], i: usize) -> f32 {
    let [before, after] = on_either_side(symbols, i, |symbol| symbol.peak);
    if before.min(after) > LOST_PEAK {
        let [early, late] = on_either_side(symbols, i, Symbol::score);
        if early.max(late) < LOST_SCORE {
            return LOST_VARIANCE;
        }
    }
    SURROUNDINGS_WEIGHT * before.min(after)
}

/// Gives consecutive symbols their hints. Interference lasts, so neighbours bear on each other.
pub fn assign_hints(symbols: &mut [Symbol]) {
    for i in 0..symbols.len() {
        let around =
            symbols[i.saturating_sub(1)].peak + symbols[(i + 1).min(symbols.len() - 1)].peak;
        let peak = symbols[i].peak.max(NEIGHBOUR_WEIGHT * around / 2.0);
        let floor = if peak > TOLERATED_PEAK {
            variance_floor(symbols, i)
        } else {
            0.0
        };
        let variance = variance(peak, symbols[i].noise).max(floor);
        if variance != symbols[i].variance {
            symbols[i].set_variance::<Lanes>(variance);
        }
    }
}

/// Whether two receptions agree in most of the symbols that both are fairly sure of.
pub fn mostly_agree(
    ours: impl Iterator<Item = (u8, Hint)>,
    theirs: impl Iterator<Item = (u8, Hint)>,
) -> bool {
    let compared = ours
        .zip(theirs)
        .filter(|(a, b)| a.1.min(b.1) >= MIN_USABLE_HINT);
    let balance: i32 = compared.map(|(a, b)| if a.0 == b.0 { 1 } else { -3 }).sum();
    balance >= 0
}

/// The bytes that `symbols` spell.
pub fn bytes(symbols: &[Symbol]) -> Vec<u8> {
    let pairs = symbols.as_chunks::<2>().0;
    pairs
        .iter()
        .map(|[low, high]| low.value | high.value << 4)
        .collect()
}
