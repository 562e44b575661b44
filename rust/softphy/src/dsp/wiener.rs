//! Least-squares fits of a short filter with several inputs: an equalizer, a beam, or a channel.

use super::lanes::{correlation, vector_kernel};
use crate::Sample;
use crate::simd::Simd;
use num_complex::Complex64;
use std::ops::Range;

/// One term of a filter: `output[n] += gain * inputs[input][n + lag]`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tap {
    pub input: usize,
    pub lag: i64,
    pub gain: Sample,
}

vector_kernel! {
    /// The sum of `a[n] * conj(b[n])` over the whole vectors that both hold.
    pub fn inner_product<V>(a: &[Sample], b: &[Sample]) -> Sample {
        correlation::<V>(a, b)
    }
}

fn widen(x: Sample) -> Complex64 {
    Complex64::new(x.re.into(), x.im.into())
}

/// The taps at each of `lags` of each input whose output is nearest to `target`.
///
/// `target` fills whole vectors. Each input starts at lag `lags.start` from the target's first
/// sample, and is longer by `lags.count() - 1`. `loading` is the share of each input's power that is
/// added as white noise, which keeps the taps small where the inputs have no energy.
pub fn fit(
    simd: Simd,
    inputs: &[Vec<Sample>],
    lags: Range<i64>,
    target: &[Sample],
    loading: f64,
) -> Option<Vec<Tap>> {
    let (span, rows) = ((lags.end - lags.start) as usize, target.len());
    let size = inputs.len() * span;
    let column = |index: usize| &inputs[index / span][index % span..];
    // The lower triangle of the normal equations.
    let mut matrix = vec![Complex64::ZERO; size * size];
    for i in 0..size {
        for j in 0..=i {
            matrix[i * size + j] = if i % span == 0 || j % span == 0 {
                widen(inner_product(simd, &column(j)[..rows], column(i)))
            } else {
                // One step along a diagonal gains a term at the end, and loses one at the start.
                let term = |n: usize| widen(column(j - 1)[n] * column(i - 1)[n].conj());
                matrix[(i - 1) * size + j - 1] + term(rows) - term(0)
            };
        }
    }
    for i in 0..size {
        // The second term lets a silent input have a tap of zero.
        matrix[i * size + i] = (matrix[i * size + i].re * (1.0 + loading) + 1e-60).into();
    }
    let mut gains: Vec<Complex64> = (0..size)
        .map(|i| widen(inner_product(simd, target, column(i))))
        .collect();
    solve(&mut matrix, &mut gains);
    let tap = |(i, gain): (usize, &Complex64)| {
        let gain = Sample::new(gain.re as f32, gain.im as f32);
        gain.is_finite().then_some(Tap {
            input: i / span,
            lag: lags.start + (i % span) as i64,
            gain,
        })
    };
    gains.iter().enumerate().map(tap).collect()
}

/// Replaces `x` by the solution of `matrix * solution = x`, by Cholesky's method. It gives NaN unless
/// the matrix, of which it uses the lower triangle, is positive definite.
fn solve(matrix: &mut [Complex64], x: &mut [Complex64]) {
    let size = x.len();
    for i in 0..size {
        for j in 0..=i {
            let pairs = matrix[i * size..][..j].iter().zip(&matrix[j * size..]);
            let rest = matrix[i * size + j] - pairs.map(|(a, b)| a * b.conj()).sum::<Complex64>();
            matrix[i * size + j] = match i == j {
                true => rest.re.sqrt().into(),
                false => rest / matrix[j * size + j].re,
            };
        }
        let known: Complex64 = (0..i).map(|j| matrix[i * size + j] * x[j]).sum();
        x[i] = (x[i] - known) / matrix[i * size + i].re;
    }
    for i in (0..size).rev() {
        let known: Complex64 = (i + 1..size)
            .map(|j| matrix[j * size + i].conj() * x[j])
            .sum();
        x[i] = (x[i] - known) / matrix[i * size + i].re;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use softphy_sim::channel::gaussian;

    #[test]
    fn a_filter_is_recovered_from_its_output_and_a_silent_input_gets_no_taps() {
        let mut random = softphy_sim::seeded(1);
        let mut noise = |count| {
            (0..count)
                .map(|_| gaussian(&mut random))
                .collect::<Vec<_>>()
        };
        let (inputs, gains) = ([noise(68), noise(68), vec![Sample::ZERO; 68]], noise(10));
        let output = |n: usize| (0..10).map(|i| gains[i] * inputs[i / 5][n + i % 5]).sum();
        let target: Vec<Sample> = (0..64).map(output).collect();
        for simd in Simd::available() {
            let taps = fit(simd, &inputs, -2..3, &target, 0.0).unwrap();
            for (i, tap) in taps.iter().enumerate() {
                let expected = gains.get(i).copied().unwrap_or_default();
                assert_eq!((tap.input, tap.lag), (i / 5, i as i64 % 5 - 2));
                assert!((tap.gain - expected).norm() < 1e-4, "{i}");
            }
        }
    }
}
