//! Energy tests: whether data follow a header, whether a frame has ended, and whether another lies under it.

use crate::dsp::lanes::{Lanes, correlation, mean_and_power, vector_kernel};
use crate::frame::SyncPoint;
use crate::phy::ieee80211::layout::{FFT, FIELD, PREAMBLE, PREFIX, SHORT_PERIOD, SYMBOL};
use crate::phy::ieee80211::legacy::demodulate::{DecodedFrame, SyncedFrame};
use crate::phy::stream::History;
use std::ops::Range;

/// Where less than this share of a frame's power is found, the frame is not.
const MIN_PRESENT_SHARE: f32 = 0.25;

/// The one or two symbols next to the header or trailer of `frame`.
pub(super) fn first_data(frame: &SyncedFrame) -> Range<i64> {
    let span = frame.span();
    let data = span.start + PREAMBLE as i64;
    match frame.lock.sync {
        SyncPoint::Preamble => data..span.end.min(data + FIELD as i64),
        SyncPoint::Postamble => span.end - FIELD as i64..span.end,
    }
}

vector_kernel! {
    /// Whether the [`first_data`] of `frame` holds only silence or training, so that no data were sent.
    ///
    /// Training repeats and data do not, so the power that does not repeat bounds the frame's,
    /// whatever else is on the air.
    pub(super) fn is_empty<V>(antennas: &[History], frame: &SyncedFrame) -> bool {
        /// Training makes this share of the power repeat, from an SNR of 0 dB on.
        const REPEATING: f32 = 0.35;
        /// Silence does not reach this many times its training's noise, or that share of its signal.
        const MIN_STEPPED_SNR: f32 = 4.0;
        const MIN_STEPPED_SHARE: f32 = 5e-4;
        // A preamble starts with short periods. A postamble ends in long ones, as do data in their prefixes.
        let (period, own) = match frame.lock.sync {
            SyncPoint::Preamble => (SHORT_PERIOD, 0.0),
            SyncPoint::Postamble => (FFT, (2 * PREFIX) as f32 / (FIELD - FFT) as f32),
        };
        let (first_data, tracker) = (first_data(frame), &frame.lock.tracker);
        let count = (first_data.end - first_data.start) as usize;
        let samples = tracker.window.tuning.correct::<V, FIELD>(&tracker.window.tuning.read(antennas, first_data.start, count));
        let (early, late) = (&samples[..count - period], &samples[period..count]);
        let power = 0.5 * (correlation::<V>(early, early) + correlation::<V>(late, late)).re;
        let repeating = correlation::<V>(late, early).norm_sqr().sqrt();
        // A tone repeats at any lag.
        let tonal = correlation::<V>(&samples[SHORT_PERIOD / 2..], early).norm_sqr().sqrt();
        let signal = tracker.channel.total_power * (early.len() as f32 / (FFT * FFT) as f32);
        // The noise in its training may have been a burst, so it is allowed for only under more training.
        let is_training = repeating - tonal - own * signal > REPEATING * power;
        let noise = tracker.noise * (early.len() as f32 / FFT as f32);
        // After the gain has stepped down, data are weak, but well above the noise from first to last.
        let ends = [&samples[..2 * SHORT_PERIOD], &samples[count - 2 * SHORT_PERIOD..count]];
        let weakest = correlation::<V>(ends[0], ends[0]).re.min(correlation::<V>(ends[1], ends[1]).re);
        let floor = (frame.trained.noise * (early.len() as f32 / FFT as f32)).max(MIN_STEPPED_SHARE * signal);
        let is_steady = !is_training && weakest * (early.len() as f32 / ends[0].len() as f32) > MIN_STEPPED_SNR * floor;
        repeating.is_finite() && !is_steady && power - repeating < MIN_PRESENT_SHARE * signal + if is_training { noise } else { 0.0 }
    }
}

/// The power in a sample just before `frame`.
fn noise_floor(antennas: &[History], frame: &SyncedFrame) -> f32 {
    let beam = frame.lock.tracker.window.tuning.beam;
    mean_and_power::<Lanes>(&beam.read(antennas, frame.start - SYMBOL as i64, FFT)).1
}

/// Whether `frame` was over by the time of the training of `later`.
pub(super) fn was_over(antennas: &[History], frame: &SyncedFrame, later: &SyncedFrame) -> bool {
    /// Two estimates of the same noise seldom differ by more.
    const NOISE_TOLERANCE: f32 = 1.3;
    let tracker = &later.lock.tracker;
    let noise = tracker.noise / tracker.window.noise_gain();
    noise < MIN_PRESENT_SHARE * frame.level() + NOISE_TOLERANCE * noise_floor(antennas, frame)
}

/// Whether the noise suggests another signal under `frame`, strong enough to receive.
///
/// Where other frames were `subtracted`, the error of that subtraction is allowed for.
pub(super) fn may_hide_a_frame(
    antennas: &[History],
    frame: &DecodedFrame,
    subtracted: &[Range<i64>],
) -> bool {
    /// A rise of this factor is not chance.
    const MIN_RISE: f32 = 2.5;
    /// Noise that is the same throughout may be the sender's own, up to this share of its signal.
    const DISTORTION: f32 = 0.01;
    /// The share of a frame's power that subtracting another from on top of it leaves as noise. The
    /// other's replica was fitted with this frame as its noise, so the error grows with this frame's
    /// power. It keeps that error from passing for a third frame; no derivation of the figure is known.
    const CANCELLATION_RESIDUAL: f32 = 0.025;
    let tracker = &frame.synced.lock.tracker;
    let finite = frame.noise.iter().filter(|noise| noise.is_finite());
    let least = finite.fold(f32::MAX, |least, noise| noise.min(least));
    let mut unexplained = Vec::with_capacity(frame.noise.len());
    let starts = (frame.synced.start + PREAMBLE as i64..).step_by(SYMBOL);
    for (start, noise) in starts
        .zip(&frame.noise)
        .filter(|(_, noise)| noise.is_finite())
    {
        let was_under = subtracted.iter().any(|span| span.contains(&start));
        unexplained.push(noise - f32::from(was_under) * CANCELLATION_RESIDUAL * tracker.signal());
    }
    // The most that lasts as long as a preamble, or lasts to the end.
    let Some(&last) = unexplained.last() else {
        return false;
    };
    let rank = unexplained.len().saturating_sub(PREAMBLE / SYMBOL);
    let most = unexplained
        .select_nth_unstable_by(rank, f32::total_cmp)
        .1
        .max(last);
    let noise_floor = noise_floor(antennas, &frame.synced) * tracker.window.noise_gain();
    let share = most / tracker.signal();
    (most > MIN_RISE * least && share > DISTORTION / 5.0)
        || (most > MIN_RISE * noise_floor && share > DISTORTION)
}
