//! The sample rate that a column of times gives.

/// A column that gives a rate outside this counts something else.
const PLAUSIBLE_RATES: std::ops::Range<f64> = 1e5..1e10;
/// The receivers follow a clock that is off by about this much.
const MAX_UNCERTAINTY: f64 = 5e-5;

/// The unit of a column with a heading such as `Time (s)`, `t_us` or `timestamp`, in seconds.
pub fn unit_s(heading: &str) -> Option<f64> {
    let name = heading
        .to_lowercase()
        .replace(|c: char| !c.is_alphanumeric(), "");
    let unit = ["timestamp", "time", "t"]
        .iter()
        .find_map(|word| name.strip_prefix(word))?;
    match unit {
        "" | "s" | "sec" | "secs" | "seconds" => Some(1.0),
        "ms" => Some(1e-3),
        "us" | "\u{b5}s" | "\u{3bc}s" => Some(1e-6),
        "ns" => Some(1e-9),
        _ => None,
    }
}

/// The roundest rate that evenly spaced times allow. `None` if they are uneven, or printed with too
/// few digits to tell.
pub fn rate(times_s: &[f64]) -> Option<f64> {
    let [first, _, .., last] = times_s else {
        return None;
    };
    let (span_s, steps) = (last - first, (times_s.len() - 1) as f64);
    let off_line = |(n, time): (usize, &f64)| (time - first - span_s * n as f64 / steps).abs();
    let rounding_s = times_s.iter().enumerate().map(off_line).fold(0.0, f64::max);
    let (rate, uncertainty) = (steps / span_s, (2.0 * rounding_s / span_s).max(1e-12));
    if !PLAUSIBLE_RATES.contains(&rate) || uncertainty > MAX_UNCERTAINTY {
        return None;
    }
    let mut rounded = (0..16).filter_map(|digits| format!("{rate:.digits$e}").parse::<f64>().ok());
    rounded.find(|rounded| (rounded / rate - 1.0).abs() <= uncertainty)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn printed(rate_hz: f64, start_s: f64, print: fn(f64) -> String) -> Option<f64> {
        let time = |n| print(start_s + f64::from(n) / rate_hz).parse().unwrap();
        rate(&(0..1000).map(time).collect::<Vec<_>>())
    }

    #[test]
    fn rounded_times_give_the_exact_rate_or_none() {
        for rate_hz in [8e6, 3e6, 7.68e6, 61.44e6] {
            assert_eq!(printed(rate_hz, 0.0, |t| format!("{t:.9e}")), Some(rate_hz));
            assert_eq!(
                printed(rate_hz, -1e-4, |t| format!("{t:.12}")),
                Some(rate_hz)
            );
            assert_eq!(printed(rate_hz, 0.0, |t| format!("{t:.6}")), None);
            assert_eq!(printed(rate_hz, 1.7e9, |t| t.to_string()), None);
        }
        assert_eq!(printed(1.0, 0.0, |index| index.to_string()), None);
    }
}
