//! Sums and maxima in a fixed order that compilers turn into vector instructions.

/// Numbers worked on side by side: one AVX-512 register, two of AVX2, four of NEON.
pub const LANES: usize = 16;

#[inline(always)]
fn fold(x: [f32; LANES], join: impl Fn(f32, f32) -> f32) -> f32 {
    let x: [f32; 8] = std::array::from_fn(|i| join(x[i], x[i + 8]));
    let x: [f32; 4] = std::array::from_fn(|i| join(x[i], x[i + 4]));
    join(join(x[0], x[2]), join(x[1], x[3]))
}

/// The sum of the lanes.
#[inline(always)]
pub fn sum(x: [f32; LANES]) -> f32 {
    fold(x, |a, b| a + b)
}

/// The largest lane.
#[inline(always)]
pub fn max(x: [f32; LANES]) -> f32 {
    fold(x, |a, b| if a > b { a } else { b })
}

/// The sum of `term(i)` for `i` below `N`, a multiple of [`LANES`].
#[inline(always)]
pub fn sum_of<const N: usize>(term: impl Fn(usize) -> f32) -> f32 {
    let mut sums = [0.0; LANES];
    for row in 0..N / LANES {
        for (lane, sum) in sums.iter_mut().enumerate() {
            *sum += term(row * LANES + lane);
        }
    }
    sum(sums)
}
