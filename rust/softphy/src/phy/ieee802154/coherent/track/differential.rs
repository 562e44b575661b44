//! Reads a symbol without knowing the carrier's phase, for senders whose phase cannot be followed.
//!
//! For each of the 16 candidates, every chip is compared with a phase reference made of the chips just
//! before it (differential detection with a recursive reference). The samples are limited to magnitude
//! 1 first, so the level may change too. The track follows the frequency and the timing.

use super::CarrierTrack;
use crate::Sample;
use crate::dsp::lanes::{Lanes, Planes, Points, Vector, vector_kernel};
use crate::phy::ieee802154::coherent::matched::{Placement, TABLES, carrier, correlate};
use crate::phy::ieee802154::config::RxConfig;
use crate::phy::ieee802154::demodulator::Track;
use crate::phy::ieee802154::symbol::{Symbol, decide, variance};
use crate::phy::ieee802154::{CHIPS_PER_SYMBOL, SYMBOL};
use crate::phy::stream::PlanarHistory;
use std::sync::LazyLock;

/// The last chip is left out, since the filter's window has no sample after it to measure timing by.
const CHIPS: usize = CHIPS_PER_SYMBOL - 1;
/// The share of a symbol's frequency error that is corrected at once.
const FREQUENCY_GAIN: f32 = 0.3;
/// Below this score, a symbol is too damaged to learn frequency or timing from.
const MIN_SCORE: f32 = 0.55;
/// The variance of one symbol's timing error without noise, in samples squared.
const TIMING_VARIANCE: f32 = 0.05;
/// Neighbouring terms of a score share their noise, and it has long tails. Hints keep their promise
/// on the senders of `tests/ieee802154/field.rs` if the variance is taken this many times over.
const VARIANCE_MARGIN: f32 = 3.0;
/// How much the power may rise over the marker's before that may be another sender.
const STEADY_POWER: f32 = 0.3;
/// The mean power at the filtered chips' peaks for a signal of power 1, with the other rail's share.
const PEAK_POWER: f32 = 1.2;

/// How many chips the phase reference averages.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Memory {
    /// About four, which takes most of the noise out of it.
    Long,
    /// One, as in the thesis's receivers. This bears the worst carriers and modulation indices.
    Short,
}

impl Memory {
    /// The share of the reference that is kept from one chip to the next.
    #[inline(always)]
    const fn retention(self) -> f32 {
        match self {
            Self::Long => 0.75,
            Self::Short => 0.0,
        }
    }
}

struct Patterns {
    /// The phase of each filtered chip, for each symbol.
    chips: [Points; CHIPS_PER_SYMBOL],
    /// The scores that each symbol gives without noise, for each [`Memory`].
    responses: [[Lanes; 16]; 2],
}

static PATTERNS: LazyLock<Patterns> = LazyLock::new(|| {
    let clean: [Planes<SYMBOL>; 16] =
        std::array::from_fn(|symbol| limit::<Lanes>(&TABLES.clean(symbol as u8), 1.0));
    let chips = std::array::from_fn(|k| {
        Planes::<16>::from_fn(|symbol| clean[symbol].at(2 * k + 1)).row::<Lanes>(0)
    });
    let responses = [Memory::Long, Memory::Short]
        .map(|memory| clean.map(|clean| compare::<Lanes>(&chips, &clean, 1, memory).re));
    Patterns { chips, responses }
});

/// Each sample at magnitude 1. `scale` brings them near that first.
#[inline(always)]
fn limit<V: Vector>(samples: &Planes<SYMBOL>, scale: f32) -> Planes<SYMBOL> {
    Planes::from_rows(
        #[inline(always)]
        |n| {
            let x = samples.row::<V>(n) * scale;
            x.scale(V::splat(1.0) / (x.norm_sqr() + 1e-9).sqrt())
        },
    )
}

/// For each symbol, the mean of each chip times the conjugate of its reference: 1 for a perfect
/// match, and turned by a frequency error. The first chip is sample `first` of `limited`.
#[inline(always)]
fn compare<V: Vector>(
    patterns: &[Points; CHIPS_PER_SYMBOL],
    limited: &Planes<SYMBOL>,
    first: usize,
    memory: Memory,
) -> Points<V> {
    let (mut sum, mut reference) = (Points::<V>::zero(), Points::<V>::zero());
    let (mut perfect_sum, mut perfect_reference) = (0.0, 0.0);
    for (k, pattern) in patterns[..CHIPS].iter().enumerate() {
        let chip = Points::<V>::splat(limited.at(2 * k + first)).mul_conj(pattern.on());
        sum += chip.mul_conj(reference);
        reference = reference * memory.retention() + chip;
        perfect_sum += perfect_reference;
        perfect_reference = perfect_reference * memory.retention() + 1.0;
    }
    sum * (1.0 / perfect_sum)
}

#[inline(always)]
fn lane<V: Vector>(points: Points<V>, value: u8) -> Sample {
    let (points, lane) = (points.lanes(), usize::from(value & 15));
    Sample::new(points.re.0[lane], points.im.0[lane])
}

/// The soft chips of symbol `value`, each against the phase that the chips around it show.
fn soft_chips(filtered: &Planes<SYMBOL>, value: u8, amplitude: f32) -> [f32; CHIPS_PER_SYMBOL] {
    let peak = |k: usize| filtered.at(2 * k + 1) / amplitude;
    std::array::from_fn(|k| {
        let around = (k.saturating_sub(3)..CHIPS_PER_SYMBOL.min(k + 4)).filter(|&other| other != k);
        let phase: Sample = around
            .map(|other| peak(other) * lane(PATTERNS.chips[other], value).conj())
            .sum();
        let chip = peak(k) * phase.conj() / phase.norm().max(f32::MIN_POSITIVE);
        if k % 2 == 0 { chip.re } else { chip.im }
    })
}

vector_kernel! {
    pub fn read<V>(
        config: &RxConfig, antennas: &[PlanarHistory], track: &mut CarrierTrack, memory: Memory, known: Option<u8>, horizon: i64,
    ) -> Symbol {
        let (patterns, position) = (&*PATTERNS, track.position());
        let (place, spare) = (Placement::new(position), &mut None);
        let window = track.source(antennas, horizon).window::<V, _>(place.start, spare);
        let filtered = TABLES.filter::<V>(window, &track.carrier, place);
        let scale = filtered.view().inverse_norm::<V>();
        let limited = limit::<V>(&filtered, scale);
        let sums = compare::<V>(&patterns.chips, &limited, 1, memory);
        let scores = sums.re * (1.0 / track.level.amplitude);
        let value = known.unwrap_or(decide(scores, None));

        // A real residual has half the variance of a complex one.
        let residuals = scores - V::of(patterns.responses[memory as usize][usize::from(value & 15)]);
        let squares = residuals * residuals * 2.0;
        let (peak, own) = (squares.largest(), lane(sums, value));
        if !track.level.is_disturbed(peak) {
            track.level.learn(own.re / track.level.amplitude, squares.sum() / 16.0);
        }
        let power = if scale > 0.0 { scale.powi(-2) / (SYMBOL as f32 * PEAK_POWER) } else { 0.0 };
        // A score falls short of 1 by the variance of a chip's phase, which is half the noise's share.
        let noise_share = (2.0 * (1.0 - track.level.amplitude)).max(1e-3);
        let symbol = Symbol {
            value,
            scores: scores.lanes().0,
            peak: VARIANCE_MARGIN * peak,
            noise: VARIANCE_MARGIN * track.level.noise,
            surge: if known.is_some() { 0.0 } else { (power / track.marker_power - 1.0 - STEADY_POWER).max(0.0) },
            position,
            omega: track.omega,
            powers: [power / (1.0 + noise_share), power * noise_share / (1.0 + noise_share)],
            gain: lane(correlate::<V, SYMBOL>(&filtered), value),
            chips: config.needs_chips().then(|| Box::new(soft_chips(&filtered, value, power.sqrt()))),
            paths: track.paths(),
            ..Symbol::default()
        };

        if own.norm_sqr() > MIN_SCORE * MIN_SCORE && symbol.shortfall() == 0.0 {
            // The reference lags by 1 / (1 - retention) chips of two samples each.
            track.omega += FREQUENCY_GAIN * own.arg() * (1.0 - memory.retention()) / 2.0;
            track.carrier = carrier::<V>(track.omega);
            let early = lane(compare::<V>(&patterns.chips, &limited, 0, memory), value).re;
            let late = lane(compare::<V>(&patterns.chips, &limited, 2, memory), value).re;
            let lateness = (late - early) / (2.0 * (2.0 * own.re - early - late)).max(0.4);
            track.delay.correct(lateness.clamp(-1.0, 1.0), TIMING_VARIANCE + 4.0 * variance(symbol.peak, symbol.noise));
            if known.is_some() {
                track.marker_power = power;
            }
        }
        track.jump(track.direction, track.direction);
        symbol
    }
}
