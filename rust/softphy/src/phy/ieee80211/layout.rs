//! Where things are in a frame, in time and in frequency (IEEE 802.11-2016, clause 17).
//!
//! The 52 subcarriers are kept in a [`Grid`] of four rows. Data subcarrier `3 * lane + row` is in
//! rows 0 to 2, so that the interleaver's 16 columns are the lanes. Row 3 holds the pilots.

use super::mcs::Mcs;
use super::scrambler;
use crate::Sample;
use crate::dsp::lanes::{LANES, Lanes, Points, Vector};
use crate::frame::Phy;

pub(crate) const FFT: usize = 64;
pub(crate) const PREFIX: usize = 16;
pub(crate) const SYMBOL: usize = FFT + PREFIX;
/// The period of the short training field.
pub(crate) const SHORT_PERIOD: usize = 16;
/// Samples in the short training field, and in the long one.
pub(crate) const FIELD: usize = 160;
pub(crate) const LONG_PREFIX: usize = 32;
pub(crate) const TRAINING: usize = 2 * FIELD;
/// Training and the SIGNAL field.
pub(crate) const PREAMBLE: usize = TRAINING + SYMBOL;
/// Symbols in one copy of the trailer.
pub(crate) const TRAILER_SYMBOLS: usize = 2;
/// Samples in both copies. gr-ieee802-11 drops the 320 samples before any short training field, so
/// with fewer it would lose every frame that has a postamble.
pub(crate) const TRAILER: usize = 2 * TRAILER_SYMBOLS * SYMBOL;
/// The trailer and its training.
pub(crate) const POSTAMBLE: usize = TRAILER + TRAINING;
/// The longest PSDU at the slowest rate, with a postamble.
pub(crate) const LONGEST_FRAME: usize =
    PREAMBLE + SYMBOL * Mcs::Bpsk1_2.data_symbols(Phy::Ieee80211.max_psdu_bytes()) + POSTAMBLE;

pub(crate) const HIGHEST_CARRIER: i32 = 26;
pub(crate) const MEAN_SQUARE_CARRIER: f32 = 238.5;
pub(crate) const DATA_CARRIERS: usize = 48;
pub(crate) const PILOTS: usize = 4;
pub(crate) const CARRIERS: usize = DATA_CARRIERS + PILOTS;
pub(crate) const DATA_ROWS: usize = 3;
pub(crate) const PILOT_ROW: usize = 3;
pub(crate) const ROWS: usize = 4;

/// One value for each subcarrier. The twelve spare lanes of the pilots' row are zero.
pub(crate) type Grid<V = Lanes> = [Points<V>; ROWS];
/// Subcarriers in the order of the FFT's bins.
pub(crate) type Spectrum = [Sample; FFT];

const PILOT_CARRIERS: [i32; PILOTS] = [-21, -7, 7, 21];

/// The subcarrier of each slot, `LANES * row + lane`.
pub(crate) const CARRIER: [i32; CARRIERS] = {
    let (mut slots, mut carrier, mut data, mut pilots) = ([0; CARRIERS], -HIGHEST_CARRIER, 0, 0);
    while carrier <= HIGHEST_CARRIER {
        if pilots < PILOTS && carrier == PILOT_CARRIERS[pilots] {
            slots[DATA_CARRIERS + pilots] = carrier;
            pilots += 1;
        } else if carrier != 0 {
            slots[data % DATA_ROWS * LANES + data / DATA_ROWS] = carrier;
            data += 1;
        }
        carrier += 1;
    }
    slots
};

/// [`CARRIER`], row by row.
pub(crate) const FREQUENCY: [Lanes; ROWS] = {
    let (mut rows, mut slot) = ([Lanes::ZERO; ROWS], 0);
    while slot < CARRIERS {
        rows[slot / LANES].0[slot % LANES] = CARRIER[slot] as f32;
        slot += 1;
    }
    rows
};

#[inline(always)]
pub(crate) const fn bin(carrier: i32) -> usize {
    carrier as usize % FFT
}

/// `grid` in registers.
#[inline(always)]
pub(crate) fn load<V: Vector>(grid: &Grid) -> Grid<V> {
    [grid[0].on(), grid[1].on(), grid[2].on(), grid[3].on()]
}

#[inline(always)]
pub(crate) fn to_grid<V: Vector>(spectrum: &Spectrum) -> Grid<V> {
    let (mut slots, mut grid) = ([Sample::ZERO; ROWS * LANES], [Points::zero(); ROWS]);
    for (slot, carrier) in slots.iter_mut().zip(CARRIER) {
        *slot = spectrum[bin(carrier)];
    }
    for (row, slots) in grid.iter_mut().zip(slots.as_chunks::<LANES>().0) {
        *row = Points::load(slots);
    }
    grid
}

#[inline(always)]
pub(crate) fn to_spectrum<V: Vector>(grid: &Grid<V>) -> Spectrum {
    let (mut slots, mut spectrum) = ([Sample::ZERO; ROWS * LANES], [Sample::ZERO; FFT]);
    for (row, slots) in grid.iter().zip(slots.as_chunks_mut::<LANES>().0) {
        row.store(slots);
    }
    for (slot, carrier) in slots.iter().zip(CARRIER) {
        spectrum[bin(carrier)] = *slot;
    }
    spectrum
}

/// `grid`, turned by `turns` and by `turns_per_carrier` more on each higher subcarrier.
#[inline(always)]
pub(crate) fn turned<V: Vector>(mut grid: Grid<V>, turns: f32, turns_per_carrier: f32) -> Grid<V> {
    for (row, frequency) in grid.iter_mut().zip(&FREQUENCY) {
        *row = *row * Points::cis(V::of(*frequency) * turns_per_carrier + turns);
    }
    grid
}

/// The pilots of symbol `index`, where the SIGNAL field is symbol 0.
#[inline(always)]
pub(crate) fn pilots<V: Vector>(index: usize) -> V {
    const VALUES: Lanes = Lanes([
        1., 1., 1., -1., 0., 0., 0., 0., 0., 0., 0., 0., 0., 0., 0., 0.,
    ]);
    V::of(VALUES) * (1.0 - 2.0 * f32::from(scrambler::SEQUENCE[index % scrambler::PERIOD]))
}

/// Signs from subcarrier `-HIGHEST_CARRIER` up, times `value`.
const fn training(signs: &[u8; CARRIERS + 1], value: Sample, mirrored: bool) -> Grid {
    let (mut grid, mut slot) = ([Points::ZERO; ROWS], 0);
    while slot < CARRIERS {
        let carrier = if mirrored {
            -CARRIER[slot]
        } else {
            CARRIER[slot]
        };
        let sign = match signs[(carrier + HIGHEST_CARRIER) as usize] {
            b'+' => 1.0,
            b'-' => -1.0,
            _ => 0.0,
        };
        grid[slot / LANES].re.0[slot % LANES] = sign * value.re;
        grid[slot / LANES].im.0[slot % LANES] = sign * value.im;
        slot += 1;
    }
    grid
}

const SHORT_SIGNS: &[u8; CARRIERS + 1] = b"..+...-...+...-...-...+.......-...-...+...+...+...+..";
const LONG_SIGNS: &[u8; CARRIERS + 1] = b"++--++-+-++++++--++-+-++++.+--++-+-+-----++--+-+-++++";
/// sqrt(13/6), which gives twelve subcarriers the power of 52.
const SHORT_LEVEL: f32 = 1.471_960_1;

pub(crate) static SHORT: Grid = training(SHORT_SIGNS, Sample::new(SHORT_LEVEL, SHORT_LEVEL), false);
pub(crate) static LONG: Grid = training(LONG_SIGNS, Sample::ONE, false);
/// The postamble's long training: the preamble's, with subcarriers k and -k exchanged.
pub(crate) static MIRRORED_LONG: Grid = training(LONG_SIGNS, Sample::ONE, true);
