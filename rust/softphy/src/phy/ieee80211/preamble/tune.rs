//! The level, carrier offset and DC offset of a frame, from both training fields or the long one alone.

use super::detect::{Field, Peak};
use crate::Sample;
use crate::dsp::lanes::{LANES, Points, Vector, correlation, mean_and_power, vector_kernel};
use crate::phy::ieee80211::layout::{CARRIERS, FFT, FIELD, SHORT_PERIOD, TRAINING};
use crate::phy::ofdm::{Beam, Beams, GainStep, LostTraining, Tuning};
use crate::phy::stream::History;
use crate::simd::Simd;
use num_complex::Complex64;
use std::f32::consts::TAU;
use std::ops::Range;

/// The parts of each field that echoes of their neighbours do not reach, from the preamble's start.
const STEADY_SHORT: Range<usize> = 24..152;
const STEADY_LONG: Range<usize> = FIELD + 8..TRAINING - 8;
/// The same for a long field behind something else, which may have taken its first samples too.
const LONE_LONG: Range<usize> = FIELD + 12..TRAINING - 4;
const LONG_SAMPLES: usize = STEADY_LONG.end - STEADY_LONG.start;
/// The sender's usual carrier leak, and what settling adds to the noise, as shares of the signal's power.
const LEAK: f32 = 0.003;
const SETTLING: f32 = 3e-4;
/// A DC offset counts if it explains this many times the noise in one observation.
const MIN_DC_EVIDENCE: f32 = 4.0;

/// A preamble whose timing is known.
#[derive(Debug, Clone, Copy)]
pub(super) struct Timing {
    /// The first sample of the short field, by the strongest echo.
    pub start: i64,
    /// Whether the short field came whole and undisturbed. If not, only the long one is used.
    pub has_short: bool,
}

impl Timing {
    /// The samples, from its start, that come again one long period later.
    fn repeating(self) -> Vec<Range<usize>> {
        let first_of_pairs = |span: Range<usize>| span.start..span.end - FFT;
        match self.has_short {
            true => vec![first_of_pairs(STEADY_SHORT), first_of_pairs(STEADY_LONG)],
            false => vec![first_of_pairs(LONE_LONG)],
        }
    }
}

/// The turns per sample that make `sum`, a correlation across `lag`, nearest to `guess`.
fn refine_carrier(guess: f64, sum: Sample, lag: usize) -> f64 {
    let turns = f64::from(sum.arg() / TAU) - guess * lag as f64;
    guess + (turns - turns.round()) / lag as f64
}

vector_kernel! {
    /// The beams of two antennas, with these `images`, for training whose `spans` from sample `start`
    /// on come again `lag` later.
    fn beams_at<V>(antennas: &[History], images: [Sample; 2], start: i64, spans: &[Range<usize>], lag: usize) -> Option<Beams> {
        let count = spans.last()?.end + lag;
        let [first, second] = [0, 1].map(|i| Beam::antenna(i, images[i]).read(antennas, start, count));
        Beams::for_training::<V>([&first, &second], spans, lag)
    }
}

/// The beams of two antennas, with these `images`, for the preamble at `timing`.
pub(super) fn beams(
    simd: Simd,
    antennas: &[History],
    images: [Sample; 2],
    timing: Timing,
) -> Option<Beams> {
    beams_at(
        simd,
        antennas,
        images,
        timing.start,
        &timing.repeating(),
        FFT,
    )
}

/// The beam in which the field at `peak` has the best SNR.
pub(super) fn rough_beam(simd: Simd, antennas: &[History], peak: Peak) -> Option<Beam> {
    if antennas.len() == 1 {
        return Some(Beam::FIRST);
    }
    let (span, lag) = match peak.field {
        Field::Short => (SHORT_PERIOD..FIELD - SHORT_PERIOD, SHORT_PERIOD),
        Field::Long => (SHORT_PERIOD..SHORT_PERIOD + FFT, FFT),
    };
    let images = [Sample::ZERO; 2];
    let beams = beams_at(simd, antennas, images, peak.sample, &[span], lag)?;
    Some(Beam::new(beams.weights[0], images))
}

vector_kernel! {
    /// Level, DC offset and carrier, roughly, from the field at `peak` without its first 16 samples.
    ///
    /// A long field gives the carrier only to within a whole number of subcarriers.
    pub(super) fn rough<V>(antennas: &[History], beam: Beam, peak: Peak) -> Option<Tuning> {
        const SAMPLES: usize = FIELD - SHORT_PERIOD;
        let (count, lags): (_, &[usize]) = match peak.field {
            Field::Short => (SAMPLES, &[SHORT_PERIOD, 3 * SHORT_PERIOD]),
            Field::Long => (2 * FFT, &[FFT]),
        };
        let samples = beam.read(antennas, peak.sample + SHORT_PERIOD as i64, count);
        let (dc, power) = mean_and_power::<V>(&samples);
        if !power.is_normal() {
            return None;
        }
        let mut tuning = Tuning { dc, gain: power.sqrt().recip(), ..Tuning::new(beam, peak.sample) };
        let field = tuning.correct::<V, SAMPLES>(&samples);
        for &lag in lags {
            let sum = correlation::<V>(&field[lag..count], &field);
            tuning.turns_per_sample = refine_carrier(tuning.turns_per_sample, sum, lag);
        }
        Some(tuning)
    }
}

/// What repeats in a field after one long period, once a tuning has been applied.
struct Repetition {
    sum: Sample,
    /// The power that repeats, and the power that does not.
    signal: f32,
    noise: f32,
}

/// `raw` are a field's samples, and `corrected` the same after a tuning with this `gain`.
#[inline(always)]
fn repetition<V: Vector>(raw: &[Sample], corrected: &[Sample], gain: f32) -> Repetition {
    let sum = correlation::<V>(&corrected[FFT..], corrected);
    let signal = sum.norm() / (raw.len() - FFT) as f32;
    let noise = (mean_and_power::<V>(raw).1 * gain.powi(2) - signal).abs();
    Repetition { sum, signal, noise }
}

vector_kernel! {
    /// Refines the DC offset of `tuning`, and its carrier if that `may_move`, on the preamble at `timing`.
    ///
    /// A short field that turns out to be cut, or to lie under something else, is dropped from `timing`.
    pub(super) fn refine<V>(antennas: &[History], tuning: &mut Tuning, timing: &mut Timing, may_move: bool) {
        /// A short field is whole if this share of the long one's signal repeats in it, and if its noise
        /// is at most so many times the long one's and so much of the signal. At 0 dB each bound is four
        /// standard deviations from what a whole one gives; the last allows for amplifiers that settle.
        const MIN_SIGNAL: f32 = 0.2;
        const MAX_NOISE: (f32, f32) = (3.0, 0.03);
        if timing.has_short {
            let raw = tuning.beam.read(antennas, timing.start, TRAINING);
            (tuning.dc, _) = mean_and_power::<V>(&raw[STEADY_SHORT]);
            let samples = tuning.read(antennas, timing.start, TRAINING);
            let corrected = tuning.correct::<V, TRAINING>(&samples);
            let short = repetition::<V>(&samples[STEADY_SHORT], &corrected[STEADY_SHORT], tuning.gain);
            let long = repetition::<V>(&samples[STEADY_LONG], &corrected[STEADY_LONG], tuning.gain);
            let is_whole = short.signal > MIN_SIGNAL * long.signal && short.noise < MAX_NOISE.0 * long.noise + MAX_NOISE.1 * long.signal;
            if is_whole || !may_move {
                if may_move {
                    tuning.turns_per_sample += refine_carrier(0.0, short.sum + long.sum, FFT);
                }
                tuning.dc = dc_in_short::<V>(&samples[STEADY_SHORT], tuning, long.noise.max(short.noise));
                return;
            }
            timing.has_short = false;
        }
        let first = timing.start + LONE_LONG.start as i64;
        let raw = tuning.beam.read(antennas, first, LONG_SAMPLES);
        let power;
        (tuning.dc, power) = mean_and_power::<V>(&raw[LONG_SAMPLES - FFT..]);
        if may_move && power.is_normal() {
            tuning.gain = power.sqrt().recip();
            if tuning.gain_steps.is_empty() {
                find_lost_training(&tuning.correct::<V, LONG_SAMPLES>(&raw), first, tuning);
            }
        }
        // The mean is not quite the DC offset, and each estimate is the better for the other.
        for _ in 0..2 {
            let samples = tuning.read(antennas, first, LONG_SAMPLES);
            if may_move {
                let corrected = tuning.correct::<V, LONG_SAMPLES>(&samples);
                tuning.turns_per_sample += refine_carrier(0.0, correlation::<V>(&corrected[FFT..], &corrected), FFT);
            }
            tuning.dc = dc_in_long::<V>(&samples[8..][..2 * FFT], tuning);
        }
    }
}

/// Notes in `tuning` how many samples at the start of a long `field`, from sample `first` on, do not
/// come again. Recorders that trigger on power cut that far. Takes the carrier from the other samples.
fn find_lost_training(field: &[Sample; LONG_SAMPLES], first: i64, tuning: &mut Tuning) {
    /// The last pairs of samples show the noise. The detector needs more whole ones than this.
    const WHOLE_PAIRS: usize = 32;
    /// A lost sample counts by how far its error exceeds this many times the noise. Together they must
    /// exceed it by so much, which noise alone does about once in 10^5 fields.
    const MAX_ERROR: f32 = 4.0;
    const MIN_EXCESS: f32 = 12.0;
    let (early, late) = (&field[..LONG_SAMPLES - FFT], &field[FFT..]);
    let lagged = |from: usize| {
        (from..early.len())
            .map(|n| late[n] * early[n].conj())
            .sum::<Sample>()
    };
    let whole = early.len() - WHOLE_PAIRS;
    let turn = Sample::cis(lagged(whole).arg());
    let error = |n: usize| (late[n] - early[n] * turn).norm_sqr();
    let noise = (whole..early.len()).map(error).sum::<f32>() / WHOLE_PAIRS as f32 + SETTLING;
    let (mut excess, mut best) = (0.0, (MIN_EXCESS, 0));
    for n in 0..whole {
        excess += error(n) / noise - MAX_ERROR;
        if excess > best.0 {
            best = (excess, n + 1);
        }
    }
    let (_, count) = best;
    tuning.lost = (count > 0).then(|| LostTraining {
        samples: first - LANES as i64..first + count as i64,
        period: FFT as i64,
    });
    tuning.turns_per_sample += refine_carrier(0.0, lagged(count), FFT);
}

/// The receiver's DC offset in eight periods of a short field, or 0 if it does not stand out.
///
/// With the carrier corrected, a period sums to nothing but the sender's own carrier leak, which
/// stays, and the DC offset, which turns. This is least squares with a prior on the leak.
#[inline(always)]
fn dc_in_short<V: Vector>(field: &[Sample], tuning: &Tuning, noise: f32) -> Sample {
    const PERIODS: usize = 8;
    let widen = |x: Sample| Complex64::new(x.re.into(), x.im.into());
    let (mut cross, mut energy) = (Complex64::ZERO, 0.0);
    let (mut sum, mut sum_of_unit) = (Complex64::ZERO, Complex64::ZERO);
    for first in (0..PERIODS * SHORT_PERIOD).step_by(SHORT_PERIOD) {
        let carrier = tuning.carrier::<V>(first as i64) * tuning.gain;
        let seen = widen(Points::load(&field[first..]).mul_conj(carrier).sum());
        let unit = widen(carrier.sum().conj());
        (cross, energy) = (cross + seen * unit.conj(), energy + unit.norm_sqr());
        (sum, sum_of_unit) = (sum + seen, sum_of_unit + unit);
    }
    let noise = f64::from(noise + SETTLING) * SHORT_PERIOD as f64;
    let shared = 1.0 / (noise / (f64::from(LEAK) * SHORT_PERIOD.pow(2) as f64) + PERIODS as f64);
    let weight = energy - shared * sum_of_unit.norm_sqr();
    let dc = (cross - shared * sum * sum_of_unit.conj()) / weight;
    if dc.norm_sqr() * weight > f64::from(MIN_DC_EVIDENCE) * noise {
        Sample::new(dc.re as f32, dc.im as f32)
    } else {
        Sample::ZERO
    }
}

/// The receiver's DC offset in two periods of a long field, or 0 if it does not stand out.
///
/// With the carrier corrected, it is all that differs between the periods, and all that they sum to
/// besides the sender's leak. Where neither shows it, it is near the mean of the samples.
#[inline(always)]
fn dc_in_long<V: Vector>(field: &[Sample], tuning: &Tuning) -> Sample {
    let (mean, _) = mean_and_power::<V>(field);
    let (mut sum, mut sum_of_unit) = (Points::<V>::zero(), Points::<V>::zero());
    let (mut cross, mut energy, mut unit_energy) = (Points::<V>::zero(), V::zero(), V::zero());
    for first in (0..FFT).step_by(LANES) {
        let (mut seen, mut unit) = ([Points::<V>::zero(); 2], [Points::<V>::zero(); 2]);
        for (period, n) in [first, first + FFT].into_iter().enumerate() {
            unit[period] = Points::splat(Sample::ONE).mul_conj(tuning.carrier(n as i64));
            seen[period] =
                (Points::load(&field[n..]) - Points::splat(mean)) * unit[period] * tuning.gain;
            (sum, sum_of_unit) = (sum + seen[period], sum_of_unit + unit[period]);
        }
        let (seen, unit) = (seen[0] - seen[1], unit[0] - unit[1]);
        cross += seen.mul_conj(unit);
        (energy, unit_energy) = (energy + seen.norm_sqr(), unit_energy + unit.norm_sqr());
    }
    let (cross, weight) = (0.5 * cross.sum(), 0.5 * unit_energy.sum());
    let noise = (0.5 * energy.sum() - cross.norm_sqr() / (weight + f32::EPSILON)).abs()
        / FFT as f32
        + SETTLING;
    let count = field.len() as f32;
    let of_sums = noise / (count * noise + LEAK * count * count);
    // One subcarrier at most can fall on 0 Hz and pass for DC, which bounds the mean's error.
    let weight = weight + of_sums * sum_of_unit.sum().norm_sqr() + noise * CARRIERS as f32;
    let dc = mean * tuning.gain + (cross + of_sums * sum.sum() * sum_of_unit.sum().conj()) / weight;
    match dc.norm_sqr() * weight > MIN_DC_EVIDENCE * noise {
        true => dc / tuning.gain,
        false => Sample::ZERO,
    }
}

vector_kernel! {
    /// The step of gain inside the long field of the preamble at `start`, if it has one.
    ///
    /// Samples one period apart differ by the carrier's phase, and also by the step if it lies between
    /// them. The step's samples are those before it, so the data's gain is kept.
    pub(super) fn gain_step<V>(antennas: &[History], tuning: &Tuning, start: i64) -> Option<GainStep> {
        /// The energies of the field's ends differ by this factor, 0.4 dB, if there is a step worth undoing.
        const MIN_RATIO: f32 = 1.1;
        let first = start + STEADY_LONG.start as i64;
        let samples = tuning.correct::<V, LONG_SAMPLES>(&tuning.read(antennas, first, LONG_SAMPLES));
        let (early, late) = (&samples[..LONG_SAMPLES - FFT], &samples[FFT..]);
        let [a, b] = [correlation::<V>(early, early).re, correlation::<V>(late, late).re];
        // Weak signals differ by chance. Theirs is a step only if the periods are alike in all else.
        let is_coherent = correlation::<V>(late, early).norm_sqr() > 0.3 * a * b;
        let (place, factor) = (a.max(b) > MIN_RATIO * a.min(b) && is_coherent).then(|| fit_step(early, late))??;
        Some(GainStep { samples: i64::MIN..first + place as i64, factor })
    }
}

/// The place of a step between samples and their `late` copies, and the factor by which it multiplies.
fn fit_step(early: &[Sample], late: &[Sample]) -> Option<(usize, Sample)> {
    /// So many pairs must straddle the step, and be this coherent. Noise is once in 500 times.
    const MIN_PAIRS: usize = 8;
    const MIN_COHERENCE: f32 = 0.6;
    /// A step leaves at most this share of the residual without one: 40 nats, over 80 pairs.
    const MAX_RESIDUAL: f32 = 0.6;
    let mut sums = vec![(0.0, 0.0, Sample::ZERO)];
    for (x, y) in early.iter().zip(late) {
        let (xx, yy, yx) = sums[sums.len() - 1];
        sums.push((xx + x.norm_sqr(), yy + y.norm_sqr(), yx + y * x.conj()));
    }
    let (all_xx, all_yy, all_yx) = sums[early.len()];
    let magnitude = |x: Sample| x.norm_sqr().sqrt();
    // The residuals are those of total least squares, since both copies have noise.
    let mut best = (
        MAX_RESIDUAL * (0.5 * (all_xx + all_yy) - magnitude(all_yx)),
        None,
    );
    for place in MIN_PAIRS..=early.len() + FFT - MIN_PAIRS {
        let (from, to) = (
            sums[place.saturating_sub(FFT)],
            sums[place.min(early.len())],
        );
        let (xx, yy, yx) = (to.0 - from.0, to.1 - from.1, to.2 - from.2);
        let straddling = 0.5 * (xx + yy) - (0.25 * (xx - yy).powi(2) + yx.norm_sqr()).sqrt();
        let residual = straddling + 0.5 * (all_xx - xx + all_yy - yy) - magnitude(all_yx - yx);
        if residual < best.0 && yx.norm_sqr() > MIN_COHERENCE * xx * yy {
            best = (residual, Some((place, yy / xx, yx * (all_yx - yx).conj())));
        }
    }
    let (place, power_ratio, turn) = best.1?;
    Some((place, Sample::from_polar(power_ratio.sqrt(), turn.arg())))
}
