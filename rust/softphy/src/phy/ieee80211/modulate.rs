//! From bits to subcarriers, and from subcarriers to samples at the channel's rate.

use super::demap::bit_of_axis;
use super::header::{Signal, Trailer};
use super::layout::{
    CARRIERS, DATA_CARRIERS, FFT, FIELD, Grid, LONG, LONG_PREFIX, MIRRORED_LONG, PILOT_ROW, PREFIX,
    ROWS, SHORT, SYMBOL, Spectrum, TRAILER_SYMBOLS, load, pilots, to_spectrum, turned,
};
use super::mcs::{Mcs, Modulation, SERVICE_BITS};
use super::scrambler;
use super::track::Alignment;
use super::window::Transform;
use crate::Sample;
use crate::dsp::lanes::{LANES, Lanes, Points, Vector, vector_kernel};
use crate::fec::convolutional::{CodeRate, TAIL_BITS, encode};
use std::f32::consts::TAU;

/// A stretch of a burst with one set of subcarriers: an OFDM symbol or a training field.
#[derive(Debug, Clone)]
pub(crate) struct Segment {
    pub grid: Grid,
    prefix: usize,
    samples: usize,
}

impl Segment {
    /// Interleaves and maps one symbol's `coded` bits. `index` gives its pilots.
    pub fn symbol(coded: &[u8], modulation: Modulation, index: usize) -> Self {
        let per_axis = modulation.bits_per_axis();
        let axis = |lines: &[u8]| {
            let levels = match per_axis {
                1 => levels::<1>(lines),
                2 => levels::<2>(lines),
                _ => levels::<3>(lines),
            };
            levels * modulation.power().sqrt().recip()
        };
        let mut grid = [Points::ZERO; ROWS];
        for (row, bits) in grid.iter_mut().zip(coded.chunks(LANES * modulation.bits())) {
            let (re, im) = bits.split_at(LANES * per_axis);
            *row = Points::new(axis(re), if im.is_empty() { Lanes::ZERO } else { axis(im) });
        }
        grid[PILOT_ROW].re = pilots(index);
        Self {
            grid,
            prefix: PREFIX,
            samples: SYMBOL,
        }
    }
}

/// The levels on one axis of a row, from its `BITS` lines of the interleaver's block.
fn levels<const BITS: usize>(lines: &[u8]) -> Lanes {
    let mut gray = [0; LANES];
    for (line, bits) in lines.as_chunks::<LANES>().0[..BITS].iter().enumerate() {
        for (lane, (code, bit)) in gray.iter_mut().zip(bits).enumerate() {
            *code |= bit << (BITS - 1 - bit_of_axis(line, lane, BITS));
        }
    }
    let rank = |lane: usize| gray[lane] ^ gray[lane] >> 1 ^ gray[lane] >> 2;
    Lanes::from_fn(|lane| f32::from(2 * rank(lane) + 1) - f32::from(1u8 << BITS))
}

/// The short training field, and then a long one.
pub(crate) fn training(long: &Grid) -> [Segment; 2] {
    [(SHORT, 0), (*long, LONG_PREFIX)].map(|(grid, prefix)| Segment {
        grid,
        prefix,
        samples: FIELD,
    })
}

/// The first `count` symbols that carry `bytes`, low bits first.
pub(crate) fn symbols(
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
            first_index + i,
        )
    })
}

/// `count` symbols at the lowest rate that carry `word`, whose last six bits must be zero.
pub(crate) fn header_symbols(word: u64, count: usize) -> impl Iterator<Item = Segment> {
    symbols(&word.to_le_bytes(), count, Mcs::Bpsk1_2, 0)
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
    let preamble = training(&LONG)
        .into_iter()
        .chain(header_symbols(signal.to_word(), 1));
    preamble.chain(symbols(&field, signal.data_symbols(), signal.mcs, 1))
}

pub(crate) fn postamble(trailer: Trailer) -> impl Iterator<Item = Segment> {
    let copy = || header_symbols(trailer.to_word(), TRAILER_SYMBOLS);
    copy().chain(copy()).chain(training(&MIRRORED_LONG))
}

/// An edge is described from this many samples before it, to as many after.
pub(crate) const EDGE_REACH: usize = LANES / 2;

/// Segments end to end at a mean power of 1, and one zero after them.
#[derive(Debug, Default)]
pub(crate) struct Waveform {
    pub samples: Vec<Sample>,
    /// Where a segment starts or ends, and the earlier less the later around there, had both gone on.
    pub edges: Vec<(usize, Points)>,
    /// The last segment around its end.
    ending: Points,
}

impl Waveform {
    /// Appends `samples` samples of `period` repeated, starting `prefix` samples before its start.
    #[inline(always)]
    fn append<V: Vector>(&mut self, period: &Spectrum, prefix: usize, samples: usize) {
        let repeated = [*period; 2];
        let (repeated, first) = (repeated.as_flattened(), FFT - prefix);
        let around = |place: usize| &repeated[(place + FFT - EDGE_REACH) % FFT..];
        let difference = self.ending.on::<V>() - Points::load(around(first));
        self.edges.push((self.samples.len(), difference.lanes()));
        self.ending = Points::<V>::load(around(first + samples)).lanes();
        for done in (0..samples).step_by(FFT) {
            self.samples
                .extend_from_slice(&repeated[first..][..FFT.min(samples - done)]);
        }
    }

    /// The samples with the standard's 100 ns transitions: each edge is the mean of its two sides.
    pub fn windowed(mut self) -> Vec<Sample> {
        for (place, Points { re, im }) in self.edges {
            self.samples[place] += 0.5 * Sample::new(re.0[EDGE_REACH], im.0[EDGE_REACH]);
        }
        self.samples
    }
}

vector_kernel! {
    /// Renders `segments` with an inverse FFT of one symbol, each turned and shifted by its alignment.
    ///
    /// The last alignment holds for all segments after it, and there may be none. The first sample
    /// is that of the first segment, however far that has drifted.
    pub(crate) fn render<V>(segments: &[Segment], alignments: &[Alignment], ifft: &mut Transform, waveform: &mut Waveform) {
        let alignment = |index: usize| alignments.get(index).or(alignments.last()).copied();
        let shift = |index: usize| alignment(index).map_or(0.0, |at| at.drift_samples.round());
        waveform.samples.clear();
        waveform.edges.clear();
        waveform.samples.reserve(segments.len() * SYMBOL + 4 * FIELD);
        for (index, segment) in segments.iter().enumerate() {
            let mut grid = load::<V>(&segment.grid);
            for row in &mut grid {
                *row = *row * (CARRIERS as f32).sqrt().recip();
            }
            if let Some(Alignment { phase_radians, drift_samples }) = alignment(index) {
                grid = turned(grid, phase_radians / TAU, (shift(index) - drift_samples) / FFT as f32);
            }
            let mut period = to_spectrum(&grid);
            ifft.apply(&mut period);
            let slip = (shift(index + 1) - shift(index)) as isize;
            waveform.append::<V>(&period, segment.prefix, segment.samples.saturating_add_signed(slip));
        }
        waveform.append::<V>(&[Sample::ZERO; FFT], 0, 1);
    }
}
