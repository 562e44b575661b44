//! The power of noise and interference around each symbol, from the symbols' squared errors.
//!
//! A long average measures steady noise closely but smears a burst, and a short one does the
//! opposite. So the long one stands unless a short one exceeds it by more than chance would.

/// An estimate depends on no error further than this many symbols away.
pub const REACH: usize = 128;

/// Steady noise is at most this many times the quieter of the [`REACH`] symbols on either side...
const LONG_CAP: f32 = 1.3;
/// ...and this many times the quieter of the 32, so that a burst does not count beside itself.
const MEDIUM_CAP: f32 = 2.0;
/// A burst's power rests on few errors, and to guess low costs far more than to guess high.
const BURST_MARGIN: f32 = 1.4;
/// How many times the steady noise a mean over 2, 8 and 32 symbols must be to show a burst.
/// Gaussian noise gets there about once in a thousand symbols.
const BURST_THRESHOLDS: [f32; 3] = [5.0, 2.5, 1.65];

/// An estimate, erring high, of the expected value of each of `errors`, which are not negative.
pub fn local_power(errors: &[f32]) -> Vec<f32> {
    if errors.is_empty() {
        return Vec::new();
    }
    // The block is mirrored at its ends.
    let period = 2 * errors.len();
    let mirrored = (0..errors.len() + 2 * REACH).map(|i| match errors.get(i.wrapping_sub(REACH)) {
        Some(&error) => error,
        None => {
            let place = (i + period * REACH - REACH) % period;
            errors[place.min(period - 1 - place)]
        }
    });
    let pairs = widen(&mirrored.collect::<Vec<_>>(), 1);
    let short = widen(&widen(&pairs, 2), 4);
    let medium = widen(&widen(&short, 8), 16);
    let long = widen(&widen(&medium, 32), 64);
    let estimate = |at: usize| {
        // The lower and the higher of the two windows that end at this symbol.
        let sides = |means: &[f32], width: usize| {
            let (before, after) = (means[at + 1 - width], means[at]);
            (before.min(after), before.max(after))
        };
        let (medium, long) = (sides(&medium, 32), sides(&long, REACH));
        let cap = (LONG_CAP * long.0).min(MEDIUM_CAP * medium.0);
        let steady = long.0.midpoint(long.1).min(cap);
        let nearby = medium.1.min(MEDIUM_CAP * medium.0);
        // Near a change of level, the louder long side holds if the nearby errors agree with it.
        let floor = steady.max(nearby.min(long.1));
        let means = [sides(&pairs, 2).1, sides(&short, 8).1, nearby];
        let bursts = means.into_iter().zip(BURST_THRESHOLDS);
        bursts
            .filter(|&(mean, threshold)| mean > threshold * steady)
            .fold(floor, |power, (mean, _)| power.max(BURST_MARGIN * mean))
    };
    (REACH..REACH + errors.len()).map(estimate).collect()
}

/// From the means over `width` values that start at each place, those over twice as many.
///
/// Unlike a running sum, this forgets a huge value completely.
fn widen(means: &[f32], width: usize) -> Vec<f32> {
    let halves = means.iter().zip(&means[width..]);
    halves
        .map(|(first, second)| 0.5 * (first + second))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_burst_counts_in_full_and_reaches_seven_symbols_beyond_itself() {
        let mut errors = vec![1.0; 1000];
        errors[500..520].fill(1e9);
        for (k, power) in local_power(&errors).into_iter().enumerate() {
            match k {
                500..520 => assert!(power >= 1e9),
                493..527 => assert!(power > 1e8),
                _ => assert!((1.0..=BURST_MARGIN * MEDIUM_CAP).contains(&power), "{k}"),
            }
        }
        assert_eq!(local_power(&[3.0]), [3.0]);
    }
}
