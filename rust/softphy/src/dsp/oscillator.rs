//! Complex exponentials.

use crate::Sample;
use std::f64::consts::TAU;

/// e^(j `radians`), accurate for angles of any size.
#[inline(always)]
pub fn phasor(radians: f64) -> Sample {
    let turns = radians / TAU;
    Sample::cis(((turns - (turns as i64) as f64) * TAU) as f32)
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
