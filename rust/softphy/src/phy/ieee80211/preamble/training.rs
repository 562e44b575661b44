//! The training sequences (IEEE 802.11-2016, 17.3.3).

use crate::Sample;
use crate::dsp::lanes::{LANES, Points};
use crate::phy::ieee80211::layout::{CARRIERS, FIELD, Grid, LONG_PREFIX, Legacy, Segment};
use crate::phy::ofdm::layout::Slot;
use crate::phy::ofdm::{self, Layout};

const HIGHEST_CARRIER: i32 = CARRIERS as i32 / 2;

/// Signs from subcarrier `-HIGHEST_CARRIER` up, times `value`.
const fn sequence(signs: &[u8; CARRIERS + 1], value: Sample, mirrored: bool) -> Grid {
    let (mut rows, mut i) = ([Points::ZERO; Legacy::ROWS], 0);
    while i < CARRIERS {
        let Slot { index, carrier } = Legacy::SLOTS[i];
        let carrier = if mirrored { -carrier } else { carrier };
        let sign = match signs[(carrier + HIGHEST_CARRIER) as usize] {
            b'+' => 1.0,
            b'-' => -1.0,
            _ => 0.0,
        };
        rows[index / LANES].re.0[index % LANES] = sign * value.re;
        rows[index / LANES].im.0[index % LANES] = sign * value.im;
        i += 1;
    }
    ofdm::Grid(rows)
}

const SHORT_SIGNS: &[u8; CARRIERS + 1] = b"..+...-...+...-...-...+.......-...-...+...+...+...+..";
const LONG_SIGNS: &[u8; CARRIERS + 1] = b"++--++-+-++++++--++-+-++++.+--++-+-+-----++--+-+-++++";
/// sqrt(13/6), which gives twelve subcarriers the power of 52.
const SHORT_LEVEL: f32 = 1.471_960_1;

pub(crate) static SHORT: Grid = sequence(SHORT_SIGNS, Sample::new(SHORT_LEVEL, SHORT_LEVEL), false);
pub(crate) static LONG: Grid = sequence(LONG_SIGNS, Sample::ONE, false);
/// The postamble's long training: the preamble's, with subcarriers k and -k exchanged.
pub(crate) static MIRRORED_LONG: Grid = sequence(LONG_SIGNS, Sample::ONE, true);

/// The short training field, and then a long one.
pub(crate) fn fields(long: &Grid) -> [Segment; 2] {
    [(SHORT, 0), (*long, LONG_PREFIX)].map(|(grid, prefix)| Segment {
        grid,
        prefix,
        samples: FIELD,
    })
}
