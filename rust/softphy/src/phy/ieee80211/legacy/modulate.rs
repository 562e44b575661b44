//! From a frame's bits to its symbols.

use super::header::{Signal, Trailer};
use crate::dsp::lanes::Lanes;
use crate::fec::convolutional::{CodeRate, TAIL_BITS, encode};
use crate::phy::ieee80211::coding::scrambler::{self, SERVICE_BITS};
use crate::phy::ieee80211::layout::{DATA_CARRIERS, Segment, TRAILER_SYMBOLS};
use crate::phy::ieee80211::mcs::Mcs;
use crate::phy::ieee80211::preamble::training::{self, LONG, MIRRORED_LONG};

/// The pilots of symbol `index`, where the SIGNAL field is symbol 0.
#[inline(always)]
pub(crate) fn pilots(index: usize) -> Lanes {
    const VALUES: Lanes = Lanes([
        1., 1., 1., -1., 0., 0., 0., 0., 0., 0., 0., 0., 0., 0., 0., 0.,
    ]);
    VALUES * (1.0 - 2.0 * f32::from(scrambler::SEQUENCE[index % scrambler::PERIOD]))
}

/// The first `count` symbols that carry `bytes`, low bits first.
fn symbols(
    bytes: &[u8],
    count: usize,
    mcs: Mcs,
    first_index: usize,
) -> impl Iterator<Item = Segment> + use<> {
    let mut bits = vec![0; 8 * bytes.len()];
    for (bits, byte) in bits.as_chunks_mut::<8>().0.iter_mut().zip(bytes) {
        for (place, bit) in bits.iter_mut().enumerate() {
            *bit = u8::from(byte & 1 << place != 0);
        }
    }
    let mut coded = encode(&bits[..count * mcs.bits_per_symbol()]);
    if mcs.code_rate() != CodeRate::Half {
        coded = mcs.code_rate().puncture(&coded);
    }
    let size = DATA_CARRIERS * mcs.modulation().bits();
    (0..count).map(move |i| {
        Segment::symbol(
            &coded[i * size..][..size],
            mcs.modulation(),
            pilots(first_index + i),
        )
    })
}

/// `count` symbols at the lowest rate that carry `word`, whose last six bits must be zero.
///
/// The first has the pilots of symbol `first_index`.
pub(crate) fn header_symbols(
    word: u64,
    count: usize,
    first_index: usize,
) -> impl Iterator<Item = Segment> {
    symbols(&word.to_le_bytes(), count, Mcs::Bpsk1_2, first_index)
}

/// Both training fields, and SIGNAL.
pub(crate) fn preamble(signal: Signal) -> impl Iterator<Item = Segment> {
    training::fields(&LONG)
        .into_iter()
        .chain(header_symbols(signal.to_word(), 1, 0))
}

/// A standard frame. `psdu` has the length that `signal` gives.
pub(crate) fn frame(signal: Signal, seed: u8, psdu: &[u8]) -> impl Iterator<Item = Segment> {
    let mut field = [&[0; SERVICE_BITS / 8], psdu].concat();
    let tail = field.len();
    field.resize(
        (signal.data_symbols() * signal.mcs.bits_per_symbol()).div_ceil(8),
        0,
    );
    scrambler::apply(seed, &mut field);
    field[tail] &= u8::MAX << TAIL_BITS;
    preamble(signal).chain(symbols(&field, signal.data_symbols(), signal.mcs, 1))
}

pub(crate) fn postamble(trailer: Trailer) -> impl Iterator<Item = Segment> {
    let copy = || header_symbols(trailer.to_word(), TRAILER_SYMBOLS, 0);
    copy().chain(copy()).chain(training::fields(&MIRRORED_LONG))
}
