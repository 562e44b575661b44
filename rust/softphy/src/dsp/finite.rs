//! Keeps NaN and infinity out of filters, whose state they would poison for good.

use crate::Sample;
use crate::simd::{Simd, kernel};

/// Anything larger overflows when it is squared and summed, so it counts as infinite.
const LARGEST: f32 = 1e15;

#[inline(always)]
fn usable(x: &Sample) -> bool {
    (x.re.abs() <= LARGEST) & (x.im.abs() <= LARGEST)
}

kernel! {
    fn count_unusable(samples: &[Sample]) -> u32 {
        samples.iter().map(|x| u32::from(!usable(x))).sum()
    }
}

/// `samples` with zeros in place of what is not finite, and how many those were.
///
/// `spare` holds the copy, which is made only if there are any. Takes under 2^32 samples.
pub fn silence_nonfinite<'a>(
    simd: Simd,
    samples: &'a [Sample],
    spare: &'a mut Vec<Sample>,
) -> (&'a [Sample], u64) {
    match count_unusable(simd, samples) {
        0 => (samples, 0),
        count => {
            spare.clear();
            spare.extend(
                samples
                    .iter()
                    .map(|x| if usable(x) { *x } else { Sample::ZERO }),
            );
            (spare, count.into())
        }
    }
}
