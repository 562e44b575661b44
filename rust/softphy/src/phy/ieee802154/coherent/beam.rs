//! Finds the weights for two antennas under which the signal repeats best from symbol to symbol.
//!
//! The two streams are whitened by their covariance, which brings an interferer down to the level
//! of the noise. The strongest eigenvector of their correlation with the symbol before is then the
//! direction of whatever repeats (a canonical correlation).

use crate::Sample;
use crate::dsp::lanes::{LANES, Planes, Points, Vector};
use crate::phy::ieee802154::SYMBOL;
use crate::phy::ieee802154::marker::TRAINING;

/// This share of each antenna's power counts as noise of its own, so that two equal streams can be
/// whitened. It limits a null to 50 dB.
const LOADING: f32 = 1e-5;

/// The sums of `x[i] * conj(y[j])` over a block, for two antennas.
type Matrix = [[Sample; 2]; 2];

/// The sliding sums over the length of the training.
#[derive(Debug)]
pub struct BeamFinder {
    /// Scaled to an energy of 1, so that a strong neighbour cannot outweigh the other blocks.
    last_blocks: [Planes<SYMBOL>; 2],
    covariances: [Matrix; TRAINING],
    lagged: [Matrix; TRAINING],
}

#[inline(always)]
fn product<V: Vector>(x: &Planes<SYMBOL>, y: &Planes<SYMBOL>) -> Sample {
    let mut sum = Points::<V>::zero();
    for n in (0..SYMBOL).step_by(LANES) {
        sum += x.row::<V>(n).mul_conj(y.row(n));
    }
    sum.sum()
}

#[inline(always)]
fn total(matrices: &[Matrix; TRAINING]) -> Matrix {
    let mut sum = Matrix::default();
    for matrix in matrices {
        for (sum, term) in sum.as_flattened_mut().iter_mut().zip(matrix.as_flattened()) {
            *sum += term;
        }
    }
    sum
}

impl BeamFinder {
    pub fn new() -> Self {
        Self {
            last_blocks: [Planes::ZERO; 2],
            covariances: Default::default(),
            lagged: Default::default(),
        }
    }

    /// Takes the next block of each antenna into `slot`, with what scales each to an energy of 1.
    /// Returns the mean correlation coefficient of neighbouring blocks under the best weights, and those.
    #[inline(always)]
    pub fn take<V: Vector>(
        &mut self,
        slot: usize,
        blocks: &[Planes<SYMBOL>; 2],
        scales: [f32; 2],
    ) -> (Sample, [Sample; 2]) {
        let energies = scales.map(|scale| if scale > 0.0 { scale.powi(-2) } else { 0.0 });
        let share = 1.0 / (energies[0] + energies[1]).max(f32::MIN_POSITIVE);
        let mut x = [Planes::ZERO; 2];
        for i in 0..2 {
            x[i] = Planes::from_rows(
                #[inline(always)]
                |n| blocks[i].row::<V>(n) * share.sqrt(),
            );
        }
        let (cross, y) = (product::<V>(&x[0], &x[1]), &self.last_blocks);
        self.covariances[slot] = [
            [(energies[0] * share).into(), cross],
            [cross.conj(), (energies[1] * share).into()],
        ];
        self.lagged[slot] = [
            [product::<V>(&x[0], &y[0]), product::<V>(&x[0], &y[1])],
            [product::<V>(&x[1], &y[0]), product::<V>(&x[1], &y[1])],
        ];
        self.lagged[(slot + 1) % TRAINING] = Matrix::default();
        self.last_blocks = x;
        let (coefficient, weights) = best_beam(total(&self.covariances), total(&self.lagged));
        (
            coefficient * (TRAINING as f32 / (TRAINING - 1) as f32),
            weights,
        )
    }
}

/// The largest of `lagged` over `covariance` that any weights give, and those weights at a norm of 1.
#[inline(always)]
fn best_beam(covariance: Matrix, lagged: Matrix) -> (Sample, [Sample; 2]) {
    const TINY: f32 = 1e-12;
    let [first, second] = [0, 1].map(|i| covariance[i][i].re * (1.0 + LOADING) + TINY);
    // The whitened streams are the first antenna, and what the second has beyond that.
    let common = covariance[1][0] / first;
    let beyond = (second - common.norm_sqr() * first).max(LOADING * second);
    let rows = [
        [first.sqrt().recip().into(), Sample::ZERO],
        [-common / beyond.sqrt(), beyond.sqrt().recip().into()],
    ];
    let form = |left: [Sample; 2], right: [Sample; 2]| {
        let row = |i: usize| lagged[i][0] * right[0].conj() + lagged[i][1] * right[1].conj();
        left[0] * row(0) + left[1] * row(1)
    };
    let (a, d) = (form(rows[0], rows[0]), form(rows[1], rows[1]));
    // With the carrier's turn taken out, the part that repeats is Hermitian.
    let back = (a + d).conj() / ((a + d).norm_sqr() + TINY).sqrt();
    let b = (form(rows[0], rows[1]) * back + (form(rows[1], rows[0]) * back).conj()) / 2.0;
    let half = ((a - d) * back).re / 2.0;
    let larger = Sample::from((half * half + b.norm_sqr()).sqrt() + half.abs() + 1e-6);
    let mix = if half >= 0.0 {
        [larger, b]
    } else {
        [b.conj(), larger]
    };
    let weights = [0, 1].map(|i| mix[0] * rows[0][i] + mix[1] * rows[1][i]);
    let energy = |pair: [Sample; 2]| pair[0].norm_sqr() + pair[1].norm_sqr();
    let scale = energy(weights).sqrt().recip();
    (
        form(weights, weights) / energy(mix),
        weights.map(|weight| weight * scale),
    )
}
