//! Steps of gain inside a frame, as a gain control makes: finding them, and equalizing without them.
//!
//! After a step the pilots are stronger or weaker but still fit the channel, which those under a burst
//! do not. The symbol that holds the step is no longer orthogonal, so the step is placed to the sample
//! and undone in time.

use super::layout::Layout;
use super::symbol::{Equalized, MIN_RELATIVE_POWER, PilotFit};
use super::track::{SymbolSpec, Tracker};
use super::tuning::GainStep;
use super::window::Source;
use crate::Sample;
use crate::dsp::lanes::Vector;

/// The symbols averaged on either side of a step. Five show 1 dB at the SNR that 64-QAM needs.
const WINDOW_SYMBOLS: usize = 5;
/// The training counts as so many symbols before the first.
const TRAINING_SYMBOLS: usize = 2;
/// A step is at least 5.5 standard deviations, which noise reaches less than once in a million symbols.
const MIN_SCORE: f32 = 30.0;
/// The tracker follows a change of amplitude by less than this factor, 0.4 dB, without errors.
const MIN_RATIO: f32 = 1.047;
/// The pilots after a step have at least this SNR. Otherwise the signal may have ended.
const MIN_PILOT_SNR: f32 = 0.75;
/// Each step costs one more pass over the rest of the frame.
const MAX_STEPS: usize = 4;

/// A step in about symbol `index`, counted in the order of equalizing.
struct Step {
    index: usize,
    /// The amplitude after it over that before.
    ratio: f32,
    /// The variance of the pilots' phase in one symbol after it, in squared radians.
    phase_variance: f32,
    score: f32,
}

/// The mean amplitude of some `pilots`, and the variance of one amplitude.
fn mean_and_variance(pilots: &[PilotFit]) -> (f32, f32) {
    let count = pilots.len() as f32;
    let mean = pilots.iter().map(|fit| fit.amplitude).sum::<f32>() / count;
    let spread: f32 = pilots
        .iter()
        .map(|fit| (fit.amplitude - mean).powi(2))
        .sum();
    let scatter: f32 = pilots.iter().map(|fit| fit.scatter).sum();
    (
        mean,
        (spread / (count - 1.0).max(1.0)).max(0.5 * scatter / count),
    )
}

/// The step in symbol `index`, if there is one. `pilots` starts with those of the training.
fn step_at<L: Layout>(pilots: &[PilotFit], index: usize) -> Option<Step> {
    let (earlier, later) = pilots.split_at_checked(TRAINING_SYMBOLS + index)?;
    let before = &earlier[earlier.len().saturating_sub(WINDOW_SYMBOLS)..];
    let after = later
        .get(1..later.len().min(1 + WINDOW_SYMBOLS))
        .filter(|after| !after.is_empty())?;
    let mean = |pilots: &[PilotFit]| {
        pilots.iter().map(|fit| fit.amplitude).sum::<f32>() / pilots.len() as f32
    };
    let (old, new) = (mean(before), mean(after));
    // The scatter beside the step alone rules out nearly every symbol of a frame without one.
    let least_change = (0.25 * MIN_SCORE / WINDOW_SYMBOLS.pow(2) as f32) * after[0].scatter;
    if new.max(old) < MIN_RATIO * new.min(old) || (new - old).powi(2) < least_change {
        return None;
    }
    let ratio = new / old;
    let ((_, old_variance), (_, variance)) = (mean_and_variance(before), mean_and_variance(after));
    // The noise falls no more than the signal does.
    let variance = variance.max(old_variance * ratio.min(1.0).powi(2));
    let score =
        (new - old).powi(2) / (old_variance / before.len() as f32 + variance / after.len() as f32);
    let has_signal = new * new > MIN_PILOT_SNR * L::PILOTS as f32 * 2.0 * variance;
    (score > MIN_SCORE && has_signal && ratio.is_normal()).then(|| Step {
        index,
        ratio,
        phase_variance: variance / (new * new),
        score,
    })
}

/// The first step in `symbols` from index `from` on.
fn find<L: Layout>(trained: &Tracker<L>, symbols: &[Equalized<L>], from: usize) -> Option<Step> {
    let training = PilotFit {
        gain: Sample::ONE,
        amplitude: trained.channel.power[L::PILOT_ROW].sum().sqrt(),
        scatter: trained.noise,
    };
    let fits = symbols.iter().map(|symbol| symbol.pilots);
    let pilots: Vec<_> = [training; TRAINING_SYMBOLS]
        .into_iter()
        .chain(fits)
        .collect();
    let first = (from..symbols.len())
        .find_map(|index| step_at::<L>(&pilots, index))?
        .index;
    let near = (first..=first + WINDOW_SYMBOLS).filter_map(|index| step_at::<L>(&pilots, index));
    near.max_by(|a, b| a.score.total_cmp(&b.score))
}

/// The sum of the errors on a symbol's subcarriers, or more than any if it seems to be missing.
fn squared_error<L: Layout>(symbol: &Equalized<L>) -> f32 {
    let errors =
        symbol.data_error * L::DATA_CARRIERS as f32 + symbol.pilot_error * L::PILOTS as f32;
    match symbol.relative_power < MIN_RELATIVE_POWER {
        true => 1e3 * errors,
        false => errors,
    }
}

/// The symbols of one frame, in the order of equalizing: away from its training.
pub(crate) struct Frame<'a, 'b> {
    pub source: &'a mut Source<'b>,
    pub spec: &'a dyn Fn(usize) -> SymbolSpec,
}

impl Frame<'_, '_> {
    /// Equalizes the frame again without its gain steps, if `symbols` show any and that fits better.
    ///
    /// `trained` is the tracker as it was before the first symbol. Gives it as after the last.
    pub fn without_gain_steps<L: Layout>(
        &mut self,
        trained: &Tracker<L>,
        symbols: &mut Vec<Equalized<L>>,
    ) -> Option<Tracker<L>> {
        let mut step = find(trained, symbols, 0)?;
        let (mut tracker, mut settled, mut result) = (trained.clone(), Vec::new(), None);
        for _ in 0..MAX_STEPS {
            for index in settled.len()..step.index.saturating_sub(1) {
                settled.push(self.equalize(&mut tracker, index));
            }
            let drift = settled
                .last()
                .map_or(0.0, |symbol| symbol.alignment.drift_samples);
            let found = self.locate(&tracker, &step, symbols.len(), drift as i64);
            let mut stepped = tracker.clone();
            stepped.window.add_gain_step(&found);
            let rest: Vec<_> = (settled.len()..symbols.len())
                .map(|index| self.equalize(&mut stepped, index))
                .collect();
            // The pilots just after the step judge it, by their errors at the gain at which they came.
            let error = |symbols: &[Equalized<L>]| {
                let after = symbols
                    .iter()
                    .skip(step.index + 1 - settled.len())
                    .take(WINDOW_SYMBOLS);
                after.map(|symbol| symbol.pilot_error).sum::<f32>()
            };
            if error(&rest) * step.ratio.powi(2) < error(&symbols[settled.len()..]) {
                tracker.window.add_gain_step(&found);
                symbols.splice(settled.len().., rest);
                result = Some(stepped);
            }
            match find(trained, symbols, step.index + 2) {
                Some(next) => step = next,
                None => break,
            }
        }
        result
    }

    fn equalize<L: Layout>(&mut self, tracker: &mut Tracker<L>, index: usize) -> Equalized<L> {
        tracker.equalize(self.source, &(self.spec)(index))
    }

    /// Symbol `index` as `tracker` would equalize it next, were it to undo `step`.
    fn trial<L: Layout>(
        &mut self,
        tracker: &Tracker<L>,
        step: &GainStep,
        index: usize,
    ) -> Equalized<L> {
        let mut tracker = tracker.clone();
        tracker.window.add_gain_step(step);
        self.equalize(&mut tracker, index)
    }

    /// The sample and the complex factor of `step`, in a frame of `count` symbols.
    ///
    /// `tracker` has come to the symbol before the step's, where the clocks are `drift` samples apart.
    fn locate<L: Layout>(
        &mut self,
        tracker: &Tracker<L>,
        step: &Step,
        count: usize,
        drift: i64,
    ) -> GainStep {
        let is_forwards = (self.spec)(0).start > tracker.window.tuning.origin;
        let at = |sample: i64, factor: Sample| GainStep {
            samples: if is_forwards {
                sample..i64::MAX
            } else {
                i64::MIN..sample
            },
            factor,
        };
        let everywhere = |factor: Sample| GainStep {
            samples: i64::MIN..i64::MAX,
            factor,
        };

        // Amplifiers that switch also turn the phase. It counts if it exceeds three standard deviations.
        let mut factor = Sample::from(step.ratio.recip());
        let after = step.index + 1..count.min(step.index + 3);
        let gains = after
            .clone()
            .map(|index| self.trial(tracker, &everywhere(factor), index).pilots.gain);
        let radians = gains.sum::<Sample>().arg();
        if radians * radians * after.len() as f32 > 9.0 * step.phase_variance {
            factor *= Sample::cis(-radians);
        }

        // The step is in the symbol that leaves those before it best as they are, and those after corrected.
        let mut error =
            |step: GainStep, index: usize| squared_error(&self.trial(tracker, &step, index));
        let near = step.index.saturating_sub(1)..step.index + 2;
        let errors: Vec<_> = near
            .clone()
            .map(|index| [Sample::ONE, factor].map(|factor| error(everywhere(factor), index).ln()))
            .collect();
        let cost = |i: &usize| {
            let others = errors.iter().enumerate().filter(|(j, _)| j != i);
            others
                .map(|(j, errors)| errors[usize::from(j > *i)])
                .sum::<f32>()
        };
        let index = near.start
            + (0..errors.len())
                .min_by(|a, b| cost(a).total_cmp(&cost(b)))
                .unwrap_or(0);

        let spec = (self.spec)(index);
        let first = spec.start + drift;
        let mut error = |sample: i64| {
            (
                squared_error(&self.trial(tracker, &at(sample, factor), index)),
                sample,
            )
        };
        let better = |a: (f32, i64), b: (f32, i64)| if b.0 < a.0 { b } else { a };
        let samples = (first..=first + (spec.prefix_samples + L::FFT) as i64).step_by(2);
        let coarse = samples.map(&mut error).fold((f32::MAX, first), better);
        let fine = [coarse.1 - 1, coarse.1 + 1]
            .map(error)
            .into_iter()
            .fold(coarse, better);
        at(fine.1, factor)
    }
}
