//! The channels of the 2.4, 5 and 6 GHz bands and of 802.11p (IEEE 802.11-2016, annex E; 802.11ax).

use std::ops::RangeInclusive;

/// Channels are numbered in steps of 5 MHz from their band's starting frequency.
const STEP_HZ: f64 = 5e6;

/// A channel of one of the standard's bands.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Channel {
    /// The 6 GHz band uses the numbers of the other bands again.
    pub number: u8,
    /// Its centre.
    pub frequency_hz: f64,
}

/// Every channel that is `bandwidth` hertz wide, from the lowest up.
///
/// Channels of 10 and 5 MHz may lie wherever one of 20 MHz does, as half and quarter rates use them.
pub(super) fn plan(bandwidth: f64) -> Vec<Channel> {
    let vehicular = match bandwidth {
        20e6 => 172..=183,
        10e6 => 171..=184,
        _ => 170..=184,
    };
    let sets: [(f64, RangeInclusive<u8>, usize); 8] = [
        (2407e6, 1..=13, 1),
        (2414e6, 14..=14, 1),
        (5000e6, 32..=68, 4),
        (5000e6, 96..=144, 4),
        (5000e6, 149..=169, 4),
        (5000e6, vehicular, 1),
        (5925e6, 2..=2, 1),
        (5950e6, 1..=233, 4),
    ];
    let channels = |(start_hz, numbers, step): (f64, RangeInclusive<u8>, usize)| {
        numbers.step_by(step).map(move |number| Channel {
            number,
            frequency_hz: start_hz + STEP_HZ * f64::from(number),
        })
    };
    sets.into_iter().flat_map(channels).collect()
}
