//! From coded bits to subcarriers, and from subcarriers to samples.

use super::layout::{Grid, Layout};
use super::modulation::{Modulation, bit_of_axis};
use super::symbol::Alignment;
use super::window::Transform;
use crate::Sample;
use crate::dsp::lanes::{LANES, Lanes, Points, Vector, vector_kernel};
use std::f32::consts::TAU;

/// A stretch of a burst with one set of subcarriers: an OFDM symbol or a training field.
#[derive(Clone)]
pub(crate) struct Segment<L: Layout> {
    pub grid: Grid<L>,
    /// It starts this many samples before the FFT's period does.
    pub prefix: usize,
    /// Its length, prefix included.
    pub samples: usize,
}

impl<L: Layout> Segment<L> {
    /// Maps one symbol's `coded` bits, which fill whole lines (see [`super::modulation`]).
    pub fn symbol(coded: &[u8], modulation: Modulation, pilots: Lanes) -> Self {
        let per_axis = modulation.bits_per_axis();
        let axis = |lines: &[u8]| {
            let levels = match per_axis {
                1 => levels::<1>(lines),
                2 => levels::<2>(lines),
                3 => levels::<3>(lines),
                _ => levels::<4>(lines),
            };
            levels * modulation.power().sqrt().recip()
        };
        let mut grid = Grid::<L>::zero();
        for (row, bits) in grid.iter_mut().zip(coded.chunks(LANES * modulation.bits())) {
            let (re, im) = bits.split_at(LANES * per_axis);
            *row = Points::new(axis(re), if im.is_empty() { Lanes::ZERO } else { axis(im) });
        }
        grid[L::PILOT_ROW].re = pilots;
        Self {
            grid,
            prefix: L::PREFIX,
            samples: L::SYMBOL,
        }
    }
}

/// The levels on one axis of a row, from its `BITS` lines.
fn levels<const BITS: usize>(lines: &[u8]) -> Lanes {
    let mut gray = [0; LANES];
    for (line, bits) in lines.as_chunks::<LANES>().0[..BITS].iter().enumerate() {
        for (lane, (code, bit)) in gray.iter_mut().zip(bits).enumerate() {
            *code |= bit << (BITS - 1 - bit_of_axis(line, lane, BITS));
        }
    }
    let rank = |lane: usize| (0..BITS).fold(0, |rank, shift| rank ^ gray[lane] >> shift);
    Lanes::from_fn(|lane| f32::from(2 * rank(lane) + 1) - f32::from(1u8 << BITS))
}

/// An edge between segments is described from this many samples before it, to as many after.
pub(super) const EDGE_REACH: usize = LANES / 2;

/// Segments end to end at a mean power of 1, and one zero after them.
#[derive(Debug, Default)]
pub(crate) struct Waveform {
    pub samples: Vec<Sample>,
    /// Each place where segments meet, and around it the earlier one less the later, had both gone on.
    pub edges: Vec<(usize, Points)>,
    /// The last segment around its end.
    ending: Points,
}

impl Waveform {
    /// Appends `samples` samples of a period, starting `prefix` samples before its start.
    ///
    /// `repeated` holds the period twice.
    #[inline(always)]
    fn append<V: Vector, L: Layout>(&mut self, repeated: &[Sample], prefix: usize, samples: usize) {
        let first = L::FFT - prefix;
        let around = |place: usize| &repeated[(place + L::FFT - EDGE_REACH) % L::FFT..];
        let difference = self.ending.on::<V>() - Points::load(around(first));
        self.edges.push((self.samples.len(), difference.lanes()));
        self.ending = Points::<V>::load(around(first + samples)).lanes();
        for done in (0..samples).step_by(L::FFT) {
            self.samples
                .extend_from_slice(&repeated[first..][..L::FFT.min(samples - done)]);
        }
    }

    /// The samples with transitions of one sample: each edge is the mean of its two sides.
    pub fn windowed(mut self) -> Vec<Sample> {
        for (place, Points { re, im }) in self.edges {
            self.samples[place] += 0.5 * Sample::new(re.0[EDGE_REACH], im.0[EDGE_REACH]);
        }
        self.samples
    }
}

vector_kernel! {
    /// Renders `segments` with an inverse FFT of one symbol, each rotated and shifted by its alignment.
    ///
    /// The last alignment holds for all segments after it, and there may be none. The first sample
    /// is that of the first segment, however far that has drifted.
    pub(crate) fn render<V, L: Layout>(segments: &[Segment<L>], alignments: &[Alignment], ifft: &mut Transform, waveform: &mut Waveform) {
        let alignment = |index: usize| alignments.get(index).or(alignments.last()).copied();
        let shift = |index: usize| alignment(index).map_or(0.0, |at| at.drift_samples.round());
        waveform.samples.clear();
        waveform.edges.clear();
        // Training fields are longer than symbols, and a replica adds its filter's length.
        waveform.samples.reserve((segments.len() + 8) * L::SYMBOL);
        let mut repeated = vec![Sample::ZERO; 2 * L::FFT];
        for (index, segment) in segments.iter().enumerate() {
            let mut grid = segment.grid.on::<V>();
            for row in grid.iter_mut() {
                *row = *row * (L::CARRIERS as f32).sqrt().recip();
            }
            if let Some(Alignment { phase_radians, drift_samples }) = alignment(index) {
                grid = grid.rotated(phase_radians / TAU, (shift(index) - drift_samples) / L::FFT as f32);
            }
            let mut period = grid.spectrum();
            ifft.apply(period.as_mut());
            for half in repeated.chunks_exact_mut(L::FFT) {
                half.copy_from_slice(period.as_ref());
            }
            let slip = (shift(index + 1) - shift(index)) as isize;
            waveform.append::<V, L>(&repeated, segment.prefix, segment.samples.saturating_add_signed(slip));
        }
        repeated.fill(Sample::ZERO);
        waveform.append::<V, L>(&repeated, 0, 1);
    }
}
