//! Complex exponentials.

use crate::Sample;
use std::f64::consts::{PI, TAU};

/// e^(j `radians`) to 1e-6, also for angles of many turns. It is inlined and has no branches, so a
/// tracking loop can afford one for each symbol.
#[inline(always)]
pub fn phasor(radians: f64) -> Sample {
    // Adding this and taking it away again rounds to a whole number.
    const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
    let turns = radians * (1.0 / TAU);
    // Taylor series at half the angle, which is at most a quarter turn.
    let x = ((turns - ((turns + ROUNDER) - ROUNDER)) * PI) as f32;
    let (x2, x4) = (x * x, (x * x) * (x * x));
    let series =
        |c: [f32; 6]| (c[0] + c[1] * x2) + x4 * ((c[2] + c[3] * x2) + x4 * (c[4] + c[5] * x2));
    let cos = series([
        1.0,
        -1.0 / 2.0,
        1.0 / 24.0,
        -1.0 / 720.0,
        1.0 / 40320.0,
        -1.0 / 3628800.0,
    ]);
    let sin = x * series([
        1.0,
        -1.0 / 6.0,
        1.0 / 120.0,
        -1.0 / 5040.0,
        1.0 / 362880.0,
        -1.0 / 39916800.0,
    ]);
    Sample::new(cos * cos - sin * sin, 2.0 * sin * cos)
}

/// e^(j `omega` n) for n from 0, with `omega` in radians per sample.
#[inline(always)]
pub fn ramp<const N: usize>(omega: f64) -> [Sample; N] {
    let mut ramp = [Sample::ONE; N];
    let (mut done, mut step) = (1, num_complex::Complex64::cis(omega));
    while done < N {
        let (known, rest) = ramp.split_at_mut(done);
        let turn = Sample::new(step.re as f32, step.im as f32);
        rest.iter_mut()
            .zip(known)
            .for_each(|(next, x)| *next = *x * turn);
        (done, step) = (2 * done, step * step);
    }
    ramp
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn phasors_and_ramps_agree_with_the_library() {
        let exact = |radians: f64| Sample::new(radians.cos() as f32, radians.sin() as f32);
        for radians in (-500..500).map(|i| f64::from(i).powi(3) * 1e-3) {
            assert!(
                (phasor(radians) - exact(radians)).norm() < 2e-6,
                "{radians}"
            );
        }
        for (n, x) in ramp::<1000>(2.1).iter().enumerate() {
            assert!((x - exact(2.1 * n as f64)).norm() < 2e-6, "{n}");
        }
    }
}
