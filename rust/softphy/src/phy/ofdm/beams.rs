//! Two beams from two antennas, such that their noise is uncorrelated and equally strong.
//!
//! Training repeats and noise does not, so the difference between two periods shows the noise's
//! covariance, interferers included. Whitening by it turns an interferer that comes from one
//! direction into little more than the noise (Winters's optimum combining). The whitened pair is then
//! rotated so that the first beam has all the signal that one set of weights can collect. The second
//! has signal only if the antennas see different echoes, and is then added subcarrier by subcarrier.

use crate::Sample;
use crate::dsp::lanes::{LANES, Points, Vector};
use num_complex::Complex64;
use std::ops::Range;

/// Diagonal loading: no antenna's noise is taken for less than this share of its power. It is well
/// above the rounding of the sums, and allows a null of 50 dB.
const LOADING: f64 = 1e-5;
/// The same as a share of both antennas' power, for one that is silent.
const SILENT_LOADING: f64 = 1e-12;

type Matrix = [[Complex64; 2]; 2];

#[derive(Debug, Clone, Copy)]
pub(crate) struct Beams {
    /// For each beam, the weight of each antenna. The first beam's have a norm of 1.
    pub weights: [[Sample; 2]; 2],
    /// The inverse: for each antenna, the weight of each beam.
    pub inverse: [[Sample; 2]; 2],
}

impl Beams {
    /// The beams for a signal whose samples in `spans`, whole vectors, come again `lag` later.
    #[inline(always)]
    pub fn for_training<V: Vector>(
        streams: [&[Sample]; 2],
        spans: &[Range<usize>],
        lag: usize,
    ) -> Option<Self> {
        let (mut total, mut lagged) = (Matrix::default(), Matrix::default());
        for span in spans {
            let early = streams.map(|stream| &stream[span.clone()]);
            let late = streams.map(|stream| &stream[span.start + lag..span.end + lag]);
            add_covariance::<V>(&mut total, early, early);
            add_covariance::<V>(&mut total, late, late);
            add_covariance::<V>(&mut lagged, late, early);
        }
        Self::solve(total, lagged)
    }

    /// `total` is the covariance of both periods, and `lagged` that of the later with the earlier.
    fn solve(mut total: Matrix, lagged: Matrix) -> Option<Self> {
        let power = total[0][0].re + total[1][1].re;
        for (i, row) in total.iter_mut().enumerate() {
            row[i] += LOADING * row[i].re + SILENT_LOADING * power;
        }
        let repeating = product(&inverse(&total), &lagged);
        let carrier = Complex64::cis(-(repeating[0][0] + repeating[1][1]).arg());
        let noise =
            matrix(|i, j| total[i][j] - lagged[i][j] * carrier - (lagged[j][i] * carrier).conj());

        // Cholesky's factor of the noise, then the eigenvectors of the whitened covariance.
        let first = noise[0][0].re.sqrt();
        let second = (noise[1][1].re - noise[1][0].norm_sqr() / noise[0][0].re).sqrt();
        let whitening = inverse(&[
            [first.into(), Complex64::ZERO],
            [noise[1][0] / first, second.into()],
        ]);
        let white = product(
            &product(&whitening, &total),
            &matrix(|i, j| whitening[j][i].conj()),
        );
        let angle = 0.5 * (2.0 * white[0][1].norm()).atan2(white[0][0].re - white[1][1].re);
        let (cos, sin) = (
            Complex64::from(angle.cos()),
            Complex64::from_polar(angle.sin(), white[0][1].arg()),
        );
        let weights = product(&[[cos, sin], [-sin.conj(), cos]], &whitening);
        let norm = weights[0][0].norm().hypot(weights[0][1].norm());
        let weights = matrix(|i, j| weights[i][j] / norm);

        let narrow =
            |matrix: Matrix| matrix.map(|row| row.map(|x| Sample::new(x.re as f32, x.im as f32)));
        let beams = Self {
            weights: narrow(weights),
            inverse: narrow(inverse(&weights)),
        };
        let mut all = beams.weights.iter().chain(&beams.inverse).flatten();
        all.all(|x| x.is_finite()).then_some(beams)
    }
}

/// Adds the sum of `a[i]` times the conjugate of `b[j]`, each about its mean, to `sums[i][j]`.
#[inline(always)]
fn add_covariance<V: Vector>(sums: &mut Matrix, a: [&[Sample]; 2], b: [&[Sample]; 2]) {
    let means = [
        mean::<V>(a[0]),
        mean::<V>(a[1]),
        mean::<V>(b[0]),
        mean::<V>(b[1]),
    ];
    for (i, row) in sums.iter_mut().enumerate() {
        for (j, entry) in row.iter_mut().enumerate() {
            let mut sum = Points::<V>::zero();
            for first in (0..a[i].len()).step_by(LANES) {
                sum += (Points::load(&a[i][first..]) - means[i])
                    .mul_conj(Points::load(&b[j][first..]) - means[2 + j]);
            }
            *entry += Complex64::new(sum.re.sum().into(), sum.im.sum().into());
        }
    }
}

#[inline(always)]
fn mean<V: Vector>(samples: &[Sample]) -> Points<V> {
    let mut sum = Points::<V>::zero();
    for chunk in samples.as_chunks::<LANES>().0 {
        sum += Points::load(chunk);
    }
    Points::splat(sum.sum() / samples.len() as f32)
}

fn matrix(entry: impl Fn(usize, usize) -> Complex64) -> Matrix {
    [[entry(0, 0), entry(0, 1)], [entry(1, 0), entry(1, 1)]]
}

fn product(a: &Matrix, b: &Matrix) -> Matrix {
    matrix(|i, j| a[i][0] * b[0][j] + a[i][1] * b[1][j])
}

fn inverse(&[[a, b], [c, d]]: &Matrix) -> Matrix {
    let scale = (a * d - b * c).finv();
    [[d * scale, -b * scale], [-c * scale, a * scale]]
}
