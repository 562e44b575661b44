//! What is undone on a frame's samples before the FFT: IQ imbalance, gain steps, DC and the carrier.

use crate::Sample;
use crate::dsp::lanes::{LANES, Lanes, Points, Vector};
use crate::phy::stream::History;
use std::borrow::Cow;
use std::f32::consts::TAU;
use std::ops::Range;

pub(crate) const MAX_ANTENNAS: usize = 2;

/// One stream made from the antennas' samples x: the sum of `direct` x and `conjugate` conj(x).
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Beam {
    direct: [Sample; MAX_ANTENNAS],
    conjugate: [Sample; MAX_ANTENNAS],
}

impl Beam {
    /// The first antenna as it is.
    pub const FIRST: Self = Self {
        direct: [Sample::ONE, Sample::ZERO],
        conjugate: [Sample::ZERO; MAX_ANTENNAS],
    };

    /// The sum of the antennas by `weights`, where each one's mixer has added its `image` times conj(x).
    pub fn new(weights: [Sample; MAX_ANTENNAS], images: [Sample; MAX_ANTENNAS]) -> Self {
        Self {
            direct: weights,
            conjugate: std::array::from_fn(|i| -weights[i] * images[i]),
        }
    }

    /// Antenna `index` alone, free of its `image`.
    pub fn antenna(index: usize, image: Sample) -> Self {
        let weights = std::array::from_fn(|i| f32::from(i == index).into());
        Self::new(weights, [image; MAX_ANTENNAS])
    }

    /// The beam whose samples are the conjugates of this one's.
    pub fn conjugated(self) -> Self {
        Self {
            direct: self.conjugate.map(|weight| weight.conj()),
            conjugate: self.direct.map(|weight| weight.conj()),
        }
    }

    /// `count` samples from `start` on.
    #[inline(always)]
    pub fn read<'a>(&self, antennas: &'a [History], start: i64, count: usize) -> Cow<'a, [Sample]> {
        match *self == Self::FIRST {
            true => antennas[0].read(start, count),
            false => Cow::Owned(self.combine(antennas, start, count)),
        }
    }

    #[inline(never)]
    fn combine(&self, antennas: &[History], start: i64, count: usize) -> Vec<Sample> {
        let mut sums = vec![Sample::ZERO; count];
        for ((history, direct), conjugate) in antennas.iter().zip(self.direct).zip(self.conjugate) {
            let (per_re, per_im) = (direct + conjugate, (direct - conjugate) * Sample::I);
            for (sum, x) in sums.iter_mut().zip(history.read(start, count).iter()) {
                *sum += per_re * x.re + per_im * x.im;
            }
        }
        sums
    }
}

/// Samples that came at another gain than a frame's training, and the factor that undoes it.
#[derive(Debug, Clone)]
pub(crate) struct GainStep {
    pub samples: Range<i64>,
    pub factor: Sample,
}

/// Samples at the start of a training field that were lost, and are taken from one period later.
#[derive(Debug, Clone)]
pub(crate) struct LostTraining {
    pub samples: Range<i64>,
    pub period: i64,
}

/// What is undone in time, the same for a whole frame.
#[derive(Debug, Clone)]
pub(crate) struct Tuning {
    pub beam: Beam,
    pub gain_steps: Vec<GainStep>,
    pub lost: Option<LostTraining>,
    /// The receiver's DC offset in the beam. It is added after the gain, so steps leave it alone.
    pub dc: Sample,
    /// Brings the frame to a power of about 1.
    pub gain: f32,
    /// The carrier offset.
    pub turns_per_sample: f64,
    /// The sample at which the correction's phase is zero.
    pub origin: i64,
}

impl Tuning {
    /// The tuning that changes nothing in `beam`.
    pub fn new(beam: Beam, origin: i64) -> Self {
        Self {
            beam,
            gain_steps: Vec::new(),
            lost: None,
            dc: Sample::ZERO,
            gain: 1.0,
            turns_per_sample: 0.0,
            origin,
        }
    }

    /// `count` samples of the beam from `start` on, free of gain steps and gaps. DC and carrier are still in them.
    #[inline(always)]
    pub fn read<'a>(&self, antennas: &'a [History], start: i64, count: usize) -> Cow<'a, [Sample]> {
        let mut samples = self.beam.read(antennas, start, count);
        if let Some(lost) = self.lost.as_ref().filter(|lost| start < lost.samples.end) {
            self.fill_in(antennas, lost, samples.to_mut(), start);
        }
        for step in &self.gain_steps {
            step.apply(samples.to_mut(), start, self.dc);
        }
        samples
    }

    #[inline(never)]
    fn fill_in(
        &self,
        antennas: &[History],
        lost: &LostTraining,
        samples: &mut [Sample],
        start: i64,
    ) {
        let later = self.beam.read(antennas, start + lost.period, samples.len());
        let turn = Sample::cis(-TAU * self.turns_at(self.origin + lost.period));
        for ((n, x), copy) in (start..).zip(samples).zip(later.iter()) {
            if lost.samples.contains(&n) {
                *x = (copy - self.dc) * turn + self.dc;
            }
        }
    }

    /// Gives `samples` from `start` on, which have no DC, the gain steps that [`Tuning::read`] removes.
    pub fn restore_gain_steps(&self, samples: &mut [Sample], start: i64) {
        for step in &self.gain_steps {
            let inverse = GainStep {
                samples: step.samples.clone(),
                factor: step.factor.inv(),
            };
            inverse.apply(samples, start, Sample::ZERO);
        }
    }

    /// The tuning that treats the conjugates of this one's samples as it treats those.
    pub fn conjugated(&self) -> Self {
        Self {
            beam: self.beam.conjugated(),
            dc: self.dc.conj(),
            ..self.clone()
        }
    }

    /// The phase that the carrier offset has reached at `sample`.
    #[inline(always)]
    pub fn turns_at(&self, sample: i64) -> f32 {
        let turns = self.turns_per_sample * (sample - self.origin) as f64;
        (turns - turns as i64 as f64) as f32
    }

    /// The carrier at the 16 samples from `first` on.
    #[inline(always)]
    pub fn carrier<V: Vector>(&self, first: i64) -> Points<V> {
        Points::cis(V::of(Lanes::RAMP) * self.turns_per_sample as f32 + self.turns_at(first))
    }

    /// The first `N` of `samples`, whole vectors, corrected as if they began at the origin.
    #[inline(always)]
    pub fn correct<V: Vector, const N: usize>(&self, samples: &[Sample]) -> [Sample; N] {
        let mut corrected = [Sample::ZERO; N];
        let mut carrier = self.carrier::<V>(self.origin) * self.gain;
        let step = Points::cis(V::splat(self.turns_per_sample as f32 * LANES as f32));
        let outputs = corrected.as_chunks_mut::<LANES>().0;
        for (output, input) in outputs.iter_mut().zip(samples.as_chunks::<LANES>().0) {
            (Points::load(input) - Points::splat(self.dc))
                .mul_conj(carrier)
                .store(output);
            carrier = carrier * step;
        }
        corrected
    }
}

impl GainStep {
    /// Scales its share of `samples`, which begin at sample `start`, about `dc`.
    #[inline(never)]
    fn apply(&self, samples: &mut [Sample], start: i64, dc: Sample) {
        let end = start + samples.len() as i64;
        let [from, to] =
            [self.samples.start, self.samples.end].map(|n| (n.clamp(start, end) - start) as usize);
        for x in &mut samples[from..to] {
            *x = (*x - dc) * self.factor + dc;
        }
    }
}
