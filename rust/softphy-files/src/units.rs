//! Numbers as people type and read them.
//!
//! ```
//! use softphy_files::units::{format_hertz, parse_hertz};
//!
//! assert_eq!(parse_hertz("2.405 GHz"), Ok(2405e6));
//! assert_eq!(format_hertz(4e6), "4M");
//! ```

use std::ops::RangeInclusive;
use std::time::{Duration, SystemTime};

/// In the year 2554. Captures count nanoseconds in 64 bits.
pub const LAST_MOMENT: Duration = Duration::from_nanos(u64::MAX);

/// A frequency or a sample rate: `4e6`, `4M`, `4000000`, `4 MS/s`, `2.405GHz`.
pub fn parse_hertz(text: &str) -> Result<f64, String> {
    let lower = text.trim().to_lowercase().replace(['_', ' '], "");
    let units = ["hz", "sps", "s/s"];
    let number = units.iter().find_map(|unit| lower.strip_suffix(unit));
    let number = number.unwrap_or(&lower);
    let prefixes = [('k', "e3"), ('m', "e6"), ('g', "e9")];
    let scaled = prefixes
        .iter()
        .find_map(|(prefix, power)| Some(format!("{}{power}", number.strip_suffix(*prefix)?)));
    match scaled.as_deref().unwrap_or(number).parse::<f64>() {
        Ok(hertz) if hertz.is_finite() && hertz > 0.0 => Ok(hertz),
        _ => Err("write a positive number such as 4e6, 4M or 4000000".into()),
    }
}

/// The frequencies at which the radios here are used, from the sub-gigahertz bands to 6 GHz Wi-Fi.
const RADIO_BANDS_HZ: RangeInclusive<f64> = 100e6..=7.2e9;
/// A centre frequency below this has more likely lost its unit than come from a radio.
const MIN_USUAL_CENTER_HZ: f64 = 10e6;

/// A centre frequency, as it was understood.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Center {
    /// The frequency.
    pub hz: f64,
    /// What the user should be told, if the number seems to lack its unit.
    pub warning: Option<String>,
}

impl Center {
    /// A number that should be in hertz. One that is a radio frequency only in megahertz or
    /// gigahertz, such as 2405 or 5.18, is taken in that unit.
    pub fn of_number(number: f64) -> Self {
        let mut scaled = [1e6, 1e9].into_iter().map(|unit| (number * unit).round());
        let (hz, warning) = match scaled.find(|hz| RADIO_BANDS_HZ.contains(hz)) {
            Some(hz) => (
                hz,
                format!("is too low for hertz, and is taken as {} MHz", hz / 1e6),
            ),
            None => (
                number,
                format!("is taken as hertz, which is only {} MHz", number / 1e6),
            ),
        };
        let warning = (number < MIN_USUAL_CENTER_HZ).then(|| format!("{number} {warning}"));
        Self { hz, warning }
    }
}

/// A centre frequency: as [`parse_hertz`] with a unit, and as [`Center::of_number`] without.
pub fn parse_center(text: &str) -> Result<Center, String> {
    let hz = parse_hertz(text)?;
    Ok(match text.trim_end().ends_with(char::is_alphabetic) {
        true => Center { hz, warning: None },
        false => Center::of_number(hz),
    })
}

/// A number that [`parse_hertz`] reads back, such as `4M`.
pub fn format_hertz(hertz: f64) -> String {
    match hertz {
        1e6.. => format!("{}M", hertz / 1e6),
        1e3.. => format!("{}k", hertz / 1e3),
        _ => hertz.to_string(),
    }
}

/// A length of time in seconds: `0.002`, `2ms`, `2000us`.
pub fn parse_seconds(text: &str) -> Result<f64, String> {
    let units = [("ms", 1e3), ("us", 1e6), ("µs", 1e6), ("s", 1.0), ("", 1.0)];
    let seconds = units.iter().find_map(|(unit, per_second)| {
        Some(text.strip_suffix(unit)?.trim().parse::<f64>().ok()? / per_second)
    });
    seconds
        .filter(|seconds| seconds.is_finite() && *seconds >= 0.0)
        .ok_or("write a time such as 0.002, 2ms or 2000us".into())
}

/// An RFC 3339 or ISO 8601 date. Without an offset from UTC, it is in UTC.
fn parse_date(text: &str) -> Option<SystemTime> {
    const UP_TO_SECONDS: usize = "2026-03-01T12:00:00".len();
    let text = text.is_ascii().then(|| text.to_ascii_uppercase())?;
    let text = text.replace("UTC", "Z").replace(',', ".");
    // humantime refuses an offset behind whole seconds, and ignores one behind a fraction.
    let zone_at = text.get(UP_TO_SECONDS..)?.find(['Z', '+', '-']);
    let (local, zone) = text.split_at(zone_at.map_or(text.len(), |at| UP_TO_SECONDS + at));
    let local = humantime::parse_rfc3339_weak(local.trim_end()).ok()?;
    if matches!(zone, "" | "Z") {
        return Some(local);
    }
    // ISO 8601 has +02:00, +0200 and +02.
    let (hours, minutes) = zone[1..].split_at_checked(2)?;
    let minutes = match minutes {
        "" => "00",
        _ => minutes.strip_prefix(':').unwrap_or(minutes),
    };
    let offset = humantime::parse_rfc3339(&format!("1970-01-01T{hours}:{minutes}:00Z")).ok()?;
    let offset = offset.duration_since(SystemTime::UNIX_EPOCH).ok()?;
    match &zone[..1] {
        "+" => local.checked_sub(offset),
        "-" => local.checked_add(offset),
        _ => None,
    }
}

/// A moment, since 1970: `now`, seconds, or a date such as `2026-03-01T12:00:00.5Z`.
pub fn parse_moment(text: &str) -> Result<Duration, String> {
    let since_1970 = |time: SystemTime| time.duration_since(SystemTime::UNIX_EPOCH).ok();
    let moment = match text.parse() {
        _ if text == "now" => since_1970(SystemTime::now()),
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        Err(_) => parse_date(text).and_then(since_1970),
    };
    moment
        .filter(|&moment| moment <= LAST_MOMENT)
        .ok_or("write now, seconds since 1970, or a UTC time such as 2026-03-01T12:00:00Z".into())
}

/// The UTC date of a moment, or of [`LAST_MOMENT`] if that is earlier.
pub fn format_moment(since_1970: Duration) -> String {
    humantime::format_rfc3339_nanos(SystemTime::UNIX_EPOCH + since_1970.min(LAST_MOMENT))
        .to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rate_may_be_typed_in_many_ways() {
        for text in [
            "4e6",
            "4M",
            "4000000",
            "4 MS/s",
            "4Msps",
            "4000k",
            "4_000_000",
        ] {
            assert_eq!(parse_hertz(text), Ok(4e6), "{text}");
        }
        assert_eq!(parse_hertz("2.405GHz"), Ok(2405e6));
        for text in ["", "M", "0", "-4M", "nan", "inf", "4,000", "4MM"] {
            assert!(parse_hertz(text).is_err(), "{text}");
        }
    }

    #[test]
    fn a_centre_frequency_without_its_unit_is_never_taken_in_silence() {
        for (text, hz, warns) in [
            ("2405", 2405e6, true),
            ("2412.5", 2412.5e6, true),
            ("5.18", 5180e6, true),
            ("2405000", 2405e3, true),
            ("2405Hz", 2405.0, false),
            ("2405M", 2405e6, false),
            ("2.405e9", 2405e6, false),
        ] {
            let center = parse_center(text).unwrap();
            assert_eq!((center.hz, center.warning.is_some()), (hz, warns), "{text}");
        }
    }

    #[test]
    fn every_spelling_of_a_zone_gives_the_same_moment() {
        for time in [
            "12:00:00+0000",
            "14:00:00+02",
            "06:30:00-0530",
            "13:00:00,0 +01:00",
            "12:00:00 UTC",
        ] {
            let moment = parse_moment(&format!("2026-03-01T{time}"));
            assert_eq!(moment, Ok(Duration::from_secs(1_772_366_400)), "{time}");
        }
        for zone in ["+0", "+000", "+2500", "+00:0", "+00000"] {
            assert!(
                parse_moment(&format!("2026-03-01T12:00:00{zone}")).is_err(),
                "{zone}"
            );
        }
    }

    #[test]
    fn times_keep_their_nanoseconds() {
        assert_eq!(parse_seconds("2ms"), Ok(0.002));
        let text = "2023-11-14T22:13:20.123456789Z";
        let moment = Duration::new(1_700_000_000, 123_456_789);
        assert_eq!(parse_moment(text), Ok(moment));
        assert_eq!(format_moment(moment), text);
        assert!(format_moment(Duration::MAX).starts_with("2554-"));
    }
}
