//! From a suspected training field to the timing of its preamble, and on to a trained tracker.

use super::detect::{Field, Peak};
use super::train::{Antenna, Echoes, Preamble};
use super::training::{self, LONG, MIRRORED_LONG};
use super::tune::{self, Timing};
use crate::Sample;
use crate::dsp::lanes::{LANES, Points, Vector, correlation, mean_and_power, vector_kernel};
use crate::frame::SyncPoint;
use crate::phy::ieee80211::layout::{FFT, FIELD, Grid, PREFIX, SHORT_PERIOD, Tracker};
use crate::phy::ofdm::{Source, Transform, Tuning, Waveform, render};
use crate::simd::Simd;
use rustfft::FftDirection;
use std::ops::Range;

/// The long training field is sought from this many samples before where the detector expects it,
/// to this many after: a field whose start was lost to gain control is detected early.
const EARLIEST: usize = 64;
pub(crate) const LATEST: usize = 96;
const LAGS: usize = EARLIEST + LATEST;
const SEARCH: usize = LAGS + FIELD;
/// The field must hold this share of the power, within so many samples of delay.
const MIN_MATCH: f32 = 0.2;
const ECHOES: usize = 8;
/// More of a short field would match too, but has more than this share of its power periodic.
const MAX_PERIODIC: f32 = 0.7;
/// A long field that was detected itself is sought at these lags alone, since it also matches one
/// period early and late. It must hold more of the power, since data can look like one to the detector.
const LONE_LAGS: Range<usize> = EARLIEST - 2 * SHORT_PERIOD..EARLIEST + 2 * SHORT_PERIOD;
const MIN_LONE_MATCH: f32 = 0.3;
/// No long field matches this well at a wrong carrier, or one period early or late.
const SURE_MATCH: f32 = 0.5;
/// The largest carrier offset, in subcarriers: what a short field can measure, and a little more.
const MAX_OFFSET_CARRIERS: f64 = 2.1;

/// A training sequence that was found.
#[derive(Clone)]
pub(crate) struct Lock {
    pub sync: SyncPoint,
    /// The first sample of the short training field, by the strongest echo.
    pub start: i64,
    /// The field that was detected.
    pub field: Field,
    /// Whether the long field matched better than it can at a wrong time or carrier.
    pub is_sure: bool,
    pub tracker: Box<Tracker>,
    pub antennas: Vec<Antenna>,
    /// The same with the IQ imbalance put down to the sender, if training fits that as well.
    pub alternative: Option<Box<Lock>>,
}

/// Where a long training field matches best.
struct Match {
    lag: usize,
    template: usize,
    /// The share of the power that it holds.
    share: f32,
    echoes: Echoes,
}

pub(crate) struct Acquirer {
    forward: Transform,
    inverse: Transform,

    /// The kinds of long training field sought, each with the spectrum of its matched filter.
    templates: Vec<(SyncPoint, &'static Grid, Vec<Sample>)>,
}

impl Acquirer {
    pub fn new(postambles: bool, simd: Simd) -> Self {
        let mut forward = Transform::new(SEARCH, FftDirection::Forward);
        let mut ifft = Transform::new(FFT, FftDirection::Inverse);
        let kinds = [
            (SyncPoint::Preamble, &LONG),
            (SyncPoint::Postamble, &MIRRORED_LONG),
        ];
        let template = |&(sync, long): &(SyncPoint, &'static Grid)| {
            let mut field = Waveform::default();
            render(
                simd,
                &training::fields(long)[1..],
                &[],
                &mut ifft,
                &mut field,
            );
            let mut spectrum = field.samples;
            spectrum.resize(SEARCH, Sample::ZERO);
            forward.apply(&mut spectrum);
            spectrum
                .iter_mut()
                .for_each(|x| *x = x.conj() / (SEARCH * FIELD) as f32);
            (sync, long, spectrum)
        };
        Self {
            templates: kinds[..1 + usize::from(postambles)]
                .iter()
                .map(template)
                .collect(),
            forward,
            inverse: Transform::new(SEARCH, FftDirection::Inverse),
        }
    }

    /// The best match of a long training field in `samples` at one of `lags`, unless that is a short field.
    #[inline(always)]
    fn find_long_field<V: Vector>(
        &mut self,
        samples: &[Sample; SEARCH],
        lags: Range<usize>,
    ) -> Option<Match> {
        let mut spectrum = *samples;
        self.forward.apply(&mut spectrum);
        let (mut best, mut found) = (0.0, None);
        for (kind, (_, _, template)) in self.templates.iter().enumerate() {
            let mut matches = [Sample::ZERO; SEARCH];
            for first in (0..SEARCH).step_by(LANES) {
                (Points::<V>::load(&spectrum[first..]) * Points::load(&template[first..]))
                    .store(&mut matches[first..]);
            }
            self.inverse.apply(&mut matches);
            let (mut powers, mut sums) = ([0.0; LAGS + ECHOES], [0.0; LAGS]);
            for first in (0..LAGS).step_by(LANES) {
                Points::<V>::load(&matches[first..])
                    .norm_sqr()
                    .store(&mut powers[first..]);
            }
            for first in (0..LAGS).step_by(LANES) {
                let mut sum = V::zero();
                for echo in first..first + ECHOES {
                    sum += V::load(&powers[echo..]);
                }
                sum.store(&mut sums[first..]);
            }
            let first = lags.start + index_of_largest(&sums[lags.clone()]);
            if sums[first] > best {
                let lag = first + index_of_largest(&powers[first..][..ECHOES]);
                let echo = |i: usize| {
                    powers
                        .get((lag + i).wrapping_sub(PREFIX))
                        .copied()
                        .unwrap_or(0.0)
                };
                (best, found) = (
                    sums[first],
                    Some(Match {
                        lag,
                        template: kind,
                        share: 0.0,
                        echoes: std::array::from_fn(echo),
                    }),
                );
            }
        }
        let field = &samples[found.as_ref()?.lag..][..FIELD];
        let (_, power) = mean_and_power::<V>(field);
        let periodic =
            correlation::<V>(&field[SHORT_PERIOD..], field) / (FIELD - SHORT_PERIOD) as f32;
        let found = found.filter(|_| periodic.norm() < MAX_PERIODIC * power)?;
        Some(Match {
            share: best / power,
            ..found
        })
    }

    /// Finds the long field of the preamble that `peak` suggests, and gives that preamble's start.
    ///
    /// If `peak` is that of a long field, this also settles the whole subcarriers of `tuning`'s carrier.
    fn search(&mut self, source: &Source, tuning: &mut Tuning, peak: Peak) -> Option<(i64, Match)> {
        let first = peak.start() + (FIELD - EARLIEST) as i64;
        let mut samples = tuning.read(source.antennas, first, SEARCH);
        let found = match peak.field {
            Field::Short => best_match(source.simd, self, tuning, &samples, 0..LAGS)
                .filter(|found| found.share > MIN_MATCH),
            Field::Long => {
                // Whatever took the short field's place may be far stronger than the frame.
                let (samples, at) = (samples.to_mut(), (peak.sample - first) as usize);
                samples[..at + SHORT_PERIOD].fill(tuning.dc);
                samples[at + FIELD..].fill(tuning.dc);
                self.search_carriers(source.simd, tuning, samples)
            }
        }?;
        Some((first + found.lag as i64 - FIELD as i64, found))
    }

    fn search_carriers(
        &mut self,
        simd: Simd,
        tuning: &mut Tuning,
        samples: &[Sample],
    ) -> Option<Match> {
        let (fraction, mut trial, mut best) = (
            tuning.turns_per_sample * FFT as f64,
            tuning.clone(),
            None::<Match>,
        );
        for whole in [0.0, -1.0, 1.0, -2.0, 2.0] {
            let (carriers, share) = (
                fraction + whole * fraction.signum(),
                best.as_ref().map_or(MIN_LONE_MATCH, |best| best.share),
            );
            if share > SURE_MATCH || carriers.abs() > MAX_OFFSET_CARRIERS {
                break;
            }
            trial.turns_per_sample = carriers / FFT as f64;
            if let Some(found) = best_match(simd, self, &trial, samples, LONE_LAGS)
                .filter(|found| found.share > share)
            {
                (tuning.turns_per_sample, best) = (trial.turns_per_sample, Some(found));
            }
        }
        best
    }

    /// Locks to the training that `peak` suggests, if there is one.
    ///
    /// Reads up to [`LATEST`] samples past where the training would end.
    pub fn acquire(&mut self, source: &mut Source, peak: Peak) -> Option<Lock> {
        let (simd, antennas) = (source.simd, source.antennas);
        let mut tuning = tune::rough(
            simd,
            antennas,
            tune::rough_beam(simd, antennas, peak)?,
            peak,
        )?;
        let (start, found) = self.search(source, &mut tuning, peak)?;
        let step = tune::gain_step(simd, antennas, &tuning, start);
        tuning.gain_steps.extend(step);
        // A whole short field would have been detected itself, at a lower SNR than the long one.
        let mut timing = Timing {
            start,
            has_short: peak.field == Field::Short,
        };
        tune::refine(simd, antennas, &mut tuning, &mut timing, true);

        let (sync, long, _) = self.templates[found.template];
        let preamble = Preamble {
            timing,
            long,
            echoes: &found.echoes,
        };
        let (likeliest, other) = preamble.imbalances(source, &tuning);
        let mut lock = |imbalances, alternative| {
            let (tracker, antennas) = preamble.train(source, tuning.clone(), imbalances)?;
            Some(Lock {
                sync,
                start,
                field: peak.field,
                is_sure: found.share > SURE_MATCH,
                tracker,
                antennas,
                alternative,
            })
        };
        let alternative = other.and_then(|imbalances| lock(imbalances, None));
        lock(likeliest, alternative.map(Box::new))
    }
}

#[inline(always)]
fn index_of_largest(values: &[f32]) -> usize {
    // Numbers that are not negative sort as their bits do, and integers vectorize.
    let largest = values.iter().map(|x| x.to_bits()).max();
    values
        .iter()
        .position(|x| Some(x.to_bits()) == largest)
        .unwrap_or(0)
}

vector_kernel! {
    fn best_match<V>(acquirer: &mut Acquirer, tuning: &Tuning, samples: &[Sample], lags: Range<usize>) -> Option<Match> {
        acquirer.find_long_field::<V>(&tuning.correct::<V, SEARCH>(samples), lags)
    }
}
