//! Keeps NaN and infinity out of filters, whose state they would poison for good.

use super::lanes::{LANES, vector_kernel};
use crate::Sample;
use crate::simd::Simd;

/// Anything larger overflows when it is squared and summed, so it counts as infinite.
const LARGEST: f32 = 1e15;

/// Whether `x` is finite, and small enough to stay so.
#[inline(always)]
pub fn usable(x: &Sample) -> bool {
    (x.re.abs() <= LARGEST) & (x.im.abs() <= LARGEST)
}

vector_kernel! {
    /// True for all but absurd levels. It can be false for samples that are all usable.
    fn looks_usable<V>(samples: &[Sample]) -> bool {
        let (rows, rest) = samples.as_chunks::<LANES>();
        let (mut low, mut high) = (V::zero(), V::zero());
        for row in rows {
            low += V::load_pairs(row).abs();
            high += V::load_pairs(&row[LANES / 2..]).abs();
        }
        (low + high).sum() <= LARGEST && rest.iter().all(usable)
    }
}

/// `samples` with zeros in place of what is not finite, and how many those were.
///
/// `spare` holds the copy, which ordinary input does not need.
pub fn silence_nonfinite<'a>(
    simd: Simd,
    samples: &'a [Sample],
    spare: &'a mut Vec<Sample>,
) -> (&'a [Sample], u64) {
    if looks_usable(simd, samples) {
        return (samples, 0);
    }
    spare.clear();
    spare.extend(
        samples
            .iter()
            .map(|x| if usable(x) { *x } else { Sample::ZERO }),
    );
    (spare, samples.iter().filter(|x| !usable(x)).count() as u64)
}
