//! The arithmetic on whole runs of samples with which waveforms are mixed.

use softphy::Sample;
use std::ops::Range;

/// Samples with their real and imaginary parts apart, which any processor's vectors can work on.
#[derive(Debug, Clone, Default)]
pub(super) struct Planes {
    re: Vec<f32>,
    im: Vec<f32>,
}

impl FromIterator<Sample> for Planes {
    fn from_iter<T: IntoIterator<Item = Sample>>(samples: T) -> Self {
        let (re, im) = samples.into_iter().map(|x| (x.re, x.im)).unzip();
        Self { re, im }
    }
}

impl Planes {
    pub fn of(samples: &[Sample]) -> Self {
        Self {
            re: samples.iter().map(|x| x.re).collect(),
            im: samples.iter().map(|x| x.im).collect(),
        }
    }

    pub fn extend(&mut self, samples: &[Sample]) {
        self.re.extend(samples.iter().map(|x| x.re));
        self.im.extend(samples.iter().map(|x| x.im));
    }

    pub fn len(&self) -> usize {
        self.re.len()
    }

    /// Makes this `count` zeros.
    pub fn reset(&mut self, count: usize) {
        for plane in [&mut self.re, &mut self.im] {
            plane.clear();
            plane.resize(count, 0.0);
        }
    }

    fn part_mut(&mut self, range: Range<usize>) -> impl Iterator<Item = (&mut f32, &mut f32)> {
        self.re[range.clone()].iter_mut().zip(&mut self.im[range])
    }

    fn from(&self, start: usize) -> impl Iterator<Item = (&f32, &f32)> {
        self.re[start..].iter().zip(&self.im[start..])
    }

    pub fn silence(&mut self, range: Range<usize>) {
        self.re[range.clone()].fill(0.0);
        self.im[range].fill(0.0);
    }

    pub fn samples(&self) -> impl Iterator<Item = Sample> {
        self.from(0).map(|(&re, &im)| Sample::new(re, im))
    }

    /// Adds `gain` times the samples of `other` from `start` on.
    pub fn add_scaled(&mut self, range: Range<usize>, other: &Self, start: usize, gain: Sample) {
        for ((re, im), (x_re, x_im)) in self.part_mut(range).zip(other.from(start)) {
            *re += x_re * gain.re - x_im * gain.im;
            *im += x_re * gain.im + x_im * gain.re;
        }
    }

    /// Adds the products of the samples of `a` and `b`, from their first on.
    pub fn add_product(&mut self, range: Range<usize>, a: &Self, b: &Self) {
        let factors = a.from(0).zip(b.from(0));
        for ((re, im), ((a_re, a_im), (b_re, b_im))) in self.part_mut(range).zip(factors) {
            *re += a_re * b_re - a_im * b_im;
            *im += a_re * b_im + a_im * b_re;
        }
    }
}
