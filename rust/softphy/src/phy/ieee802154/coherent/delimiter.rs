//! Finds a strong frame by its delimiter, with a frequency detector.
//!
//! This needs neither a steady carrier nor more than one symbol of training, so it finds what the
//! search for repetition misses. It runs only where the envelope is constant.

use super::reference::{Marker, waveform};
use super::source::{Source, read_span};
use crate::Sample;
use crate::dsp::lanes::{LANES, Planes, Points, Vector, vector_kernel};
use crate::dsp::oscillator::phasor;
use crate::frame::SyncPoint;
use crate::phy::ieee802154::chips::MSK;
use crate::phy::ieee802154::marker::{self, AMPLE_TRAINING, MARKER, TRAINING};
use crate::phy::ieee802154::{CHIPS_PER_SYMBOL, SYMBOL};
use crate::simd::Simd;

/// Samples in a chip.
const CHIP: usize = SYMBOL / CHIPS_PER_SYMBOL;
/// The turns of a symbol that do not depend on the symbol before.
const TURNS: usize = CHIPS_PER_SYMBOL - 1;
/// A match is the mean of the turns' sines times those expected. These are the least over several
/// symbols, for one symbol alone, and for one among others that match. They were tuned on flawed frames
/// at an Eb/N0 of 14 dB, against false frames in strong random data.
const MIN_MEAN_MATCH: f32 = 0.4;
const MIN_MATCH: f32 = 0.36;
const MIN_DAMAGED_MATCH: f32 = 0.27;
/// A marker without ample training must begin where the power changes by this factor.
const MIN_POWER_STEP: f32 = 2.0;

/// Chip `index` of the delimiter in order of time, as the way the carrier turns.
const fn delimiter_turn(end: SyncPoint, index: usize) -> f32 {
    let is_first = index < CHIPS_PER_SYMBOL;
    let is_outer = is_first == matches!(end, SyncPoint::Preamble);
    let symbol = marker::symbols(end)[if is_outer { TRAINING } else { TRAINING + 1 }];
    MSK[index % CHIPS_PER_SYMBOL][symbol as usize]
}

/// The chips of a delimiter in four groups, by their turns in a preamble and in a postamble: both
/// negative, only the preamble's positive, only the postamble's, and both. Each group is added up
/// once and serves both markers. An entry holds the chips' samples, and their count.
static GROUPS: [([usize; 2 * TURNS], usize); 4] = {
    let (mut groups, mut index) = ([([0; 2 * TURNS], 0); 4], 0);
    while index < 2 * CHIPS_PER_SYMBOL {
        let head = delimiter_turn(SyncPoint::Preamble, index);
        let tail = delimiter_turn(SyncPoint::Postamble, index);
        if head != 0.0 {
            let (samples, count) = &mut groups[(head > 0.0) as usize + 2 * (tail > 0.0) as usize];
            samples[*count] = CHIP * index;
            *count += 1;
        }
        index += 1;
    }
    groups
};

/// Each symbol's turns at the samples where [`Steps`] has them, with zeros between.
static PATTERNS: [[f32; SYMBOL]; 16] = {
    let (mut patterns, mut i) = ([[0.0; SYMBOL]; 16], 0);
    while i < 16 * CHIPS_PER_SYMBOL {
        patterns[i % 16][CHIP * (i / 16)] = MSK[i / 16][i % 16];
        i += 1;
    }
    patterns
};

/// A delimiter that may be there.
#[derive(Debug, Clone, Copy)]
pub struct Delimiter {
    pub end: SyncPoint,
    /// Where its earlier symbol starts.
    start: i64,
    /// What the carrier offset turns in a chip, roughly, at magnitude 1.
    drift: Sample,
}

/// A symbol's length of the carrier's steps over one chip, each ending a sample after the last.
struct Steps {
    /// Scaled to a mean power of 1.
    steps: Planes<SYMBOL>,
    /// The sum of the steps over one sample.
    short_sum: Sample,
    inverse_amplitude: f32,
}

impl Steps {
    /// Step `2k` is the turn of chip `k` of a symbol that starts at `start` on the first antenna.
    #[inline(always)]
    fn read<V: Vector>(source: Source, start: i64) -> Self {
        let spare = &mut None;
        let x = source
            .antenna(0)
            .window::<V, { SYMBOL + CHIP + 2 }>(start - 1, spare);
        let z = Planes::<{ SYMBOL + CHIP }>::from_rows(
            #[inline(always)]
            |n| x.row::<V>(n) + x.row(n + 1) + x.row(n + 2),
        );
        let (mut energy, mut short_sum) = (V::zero(), Points::<V>::zero());
        for n in (0..SYMBOL).step_by(LANES) {
            energy += z.row::<V>(n).norm_sqr();
            short_sum += z.row::<V>(n + 1).mul_conj(z.row(n));
        }
        let scale = 1.0 / (energy.sum() / SYMBOL as f32).max(f32::MIN_POSITIVE);
        Self {
            steps: Planes::from_rows(
                #[inline(always)]
                |n| z.row::<V>(n + CHIP).mul_conj(z.row(n)) * scale,
            ),
            short_sum: short_sum.sum() * scale,
            inverse_amplitude: scale.sqrt(),
        }
    }
}

vector_kernel! {
    /// The delimiter that matches best of those that start in the symbol's length from `start` on,
    /// if it matches well enough.
    pub fn find<V>(source: Source, start: i64, postamble: bool) -> Option<Delimiter> {
        let blocks = [
            Steps::read::<V>(source, start),
            Steps::read::<V>(source, start + SYMBOL as i64),
            Steps::read::<V>(source, start + 2 * SYMBOL as i64),
        ];
        // The data's turns to either side nearly cancel, and leave the carrier's.
        let mean = blocks[0].short_sum + blocks[1].short_sum + blocks[2].short_sum;
        let drift = mean * mean / mean.norm_sqr().max(f32::MIN_POSITIVE);
        let mut turns = [0.0; 3 * SYMBOL];
        for (block, turns) in blocks.iter().zip(turns.chunks_exact_mut(SYMBOL)) {
            for n in (0..SYMBOL).step_by(LANES) {
                block.steps.row::<V>(n).mul_conj(Points::splat(drift)).im.store(&mut turns[n..]);
            }
        }

        let mut sums = [[V::zero(); SYMBOL / LANES]; 4];
        for ((samples, count), sums) in GROUPS.iter().zip(&mut sums) {
            for &sample in &samples[..*count] {
                let later = &turns[sample..][..SYMBOL];
                for (row, sum) in sums.iter_mut().enumerate() {
                    *sum += V::load(&later[row * LANES..]);
                }
            }
        }
        let (mut scores, mut top) = ([[0.0; SYMBOL]; 2], V::zero());
        for row in 0..SYMBOL / LANES {
            let (shared, opposed) = (sums[3][row] - sums[0][row], sums[1][row] - sums[2][row]);
            let (head, tail) = (shared + opposed, if postamble { shared - opposed } else { V::zero() });
            head.store(&mut scores[0][row * LANES..]);
            tail.store(&mut scores[1][row * LANES..]);
            top = head.max(tail).max(top);
        }
        let top = top.largest();
        if top < MIN_MEAN_MATCH * (2 * TURNS) as f32 {
            return None;
        }
        let at = scores.as_flattened().iter().position(|&score| score == top)?;
        let end = [SyncPoint::Preamble, SyncPoint::Postamble][at / SYMBOL];
        Some(Delimiter { end, start: start + (at % SYMBOL) as i64, drift })
    }
}

vector_kernel! {
    /// How well symbol `value` matches at `start`, and the inverse of the amplitude there.
    fn measure<V>(source: Source, start: i64, value: u8, drift: Sample) -> (f32, f32) {
        let block = Steps::read::<V>(source, start);
        let (pattern, mut sum) = (&PATTERNS[usize::from(value & 15)], Points::<V>::zero());
        for n in (0..SYMBOL).step_by(LANES) {
            sum += block.steps.row::<V>(n).scale(V::load(&pattern[n..]));
        }
        ((sum.sum() * drift.conj()).im / TURNS as f32, block.inverse_amplitude)
    }
}

impl Delimiter {
    /// Where the outermost symbol of its marker starts.
    pub fn marker_position(&self) -> i64 {
        let inwards = marker::direction(self.end);
        let earlier = if inwards > 0 { TRAINING } else { TRAINING + 1 };
        self.start - inwards * (earlier * SYMBOL) as i64
    }

    /// The marker that it belongs to, if there is training beside it.
    pub fn confirm(&self, simd: Simd, source: Source) -> Option<Marker> {
        let (known, inwards) = (marker::symbols(self.end), marker::direction(self.end));
        let outermost = self.marker_position();
        let at = |index: usize, shift: i64| {
            let start = outermost + inwards * (index * SYMBOL) as i64 + shift;
            measure(simd, source, start, known[index], self.drift)
        };
        let is_damaged = |index: usize| at(index, 0).0 < MIN_DAMAGED_MATCH;
        if (TRAINING - 1..MARKER).any(is_damaged) {
            return None;
        }
        let inner: [f32; AMPLE_TRAINING] = std::array::from_fn(|i| at(TRAINING - 1 - i, 0).0);
        // Noise may push one symbol of ample training below the threshold.
        let is_ample = inner.iter().all(|&one| one > MIN_DAMAGED_MATCH)
            && inner.iter().sum::<f32>() > MIN_MEAN_MATCH * AMPLE_TRAINING as f32;
        let is_there = |&i: &usize| match inner.get(i) {
            Some(&one) => is_ample || one > MIN_MATCH,
            None => at(TRAINING - 1 - i, 0).0 > MIN_MATCH,
        };
        let training = (0..TRAINING).take_while(is_there).count();
        if training == 0 {
            return None;
        }
        if training < AMPLE_TRAINING {
            // The symbol next to the training may be there in part.
            let step = at(TRAINING - training - 2, 0).1 / at(TRAINING, 0).1;
            if (MIN_POWER_STEP.recip()..MIN_POWER_STEP).contains(&(step * step)) {
                return None;
            }
        }
        // The best match may lie just outside the stretch that was searched.
        let matches = [-2, -1, 0, 1, 2].map(|shift| {
            (TRAINING - 1..MARKER)
                .map(|index| at(index, shift).0)
                .sum::<f32>()
        });
        let top = (1..=3).max_by(|&a, &b| matches[a].total_cmp(&matches[b]))?;
        let [early, here, late] = [top - 1, top, top + 1].map(|i| matches[i]);
        if early > here || late > here {
            return None;
        }
        let lag = (late - early) / (2.0 * (2.0 * here - early - late)).max(f32::MIN_POSITIVE);
        let marker = Marker {
            end: self.end,
            position: (outermost + top as i64 - 2) as f64 + f64::from(lag),
            omega: 0.0,
            present: MARKER - TRAINING + training,
        };
        Some(Marker {
            omega: carrier_offset(simd, source, &marker),
            ..marker
        })
    }
}

/// The frequency of what is left of `marker` without its modulation, in radians per sample. Each
/// round measures the turn over a longer time, which the round before has made unambiguous.
fn carrier_offset(simd: Simd, source: Source, marker: &Marker) -> f32 {
    let sent = waveform(simd, marker);
    let received = read_span(simd, source, marker.first_sample(), sent.len(), false);
    let mut sums: Vec<Sample> = received
        .iter()
        .zip(&sent)
        .map(|(x, s)| x * s.conj())
        .collect();
    let (mut omega, mut spacing) = (0.0, 1.0);
    while spacing < SYMBOL as f64 {
        let back = phasor(-omega * spacing);
        let merge =
            |four: &[Sample]| four.iter().rfold(Sample::ZERO, |sum, x| sum * back + x) / 4.0;
        (sums, spacing) = (sums.chunks(4).map(merge).collect(), 4.0 * spacing);
        let turn: Sample = sums.windows(2).map(|pair| pair[1] * pair[0].conj()).sum();
        omega += f64::from((turn * phasor(-omega * spacing)).arg()) / spacing;
    }
    omega as f32
}
