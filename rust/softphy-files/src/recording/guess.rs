//! The likely layout of raw samples, from the statistics of their bytes.

use std::io::{self, Read};
use std::ops::Range;

use softphy::Sample;

use super::format::Layout;

/// Short enough for a signal's level to be steady, and a multiple of every sample's size.
const BLOCK_BYTES: usize = 256;
/// So many bytes are judged, not counting blocks of digital silence.
const JUDGED_BYTES: usize = 1 << 16;
/// The search for bytes that are not silence ends here.
const MAX_SEARCHED_BYTES: usize = 16 << 20;
/// Samples lie in this range. Other bytes, read as floats, do so less than half of the time.
pub const PLAUSIBLE_MAGNITUDES: Range<f32> = 1e-20..1e12;
const MIN_PLAUSIBLE_SHARE: f64 = 0.9;

/// The first bytes of a recording that are not digital silence.
pub(super) struct Excerpt(Vec<u8>);

impl Excerpt {
    /// Appends all that it takes from `input` to `taken`.
    pub fn read(input: &mut impl Read, taken: &mut Vec<u8>) -> io::Result<Self> {
        let mut kept = Vec::new();
        while kept.len() < JUDGED_BYTES && taken.len() < MAX_SEARCHED_BYTES {
            let start = taken.len();
            if input.take(BLOCK_BYTES as u64).read_to_end(taken)? < BLOCK_BYTES {
                break;
            }
            if taken[start..].iter().any(|&byte| byte != taken[start]) {
                kept.extend_from_slice(&taken[start..]);
            }
        }
        Ok(Self(kept))
    }

    fn samples(&self, layout: Layout) -> Vec<Sample> {
        let mut samples = Vec::new();
        layout.decode(&self.0, &mut samples);
        samples
    }

    /// Whether both I and Q are numbers that a radio might give.
    fn is_plausible(&self, layout: Layout) -> bool {
        let samples = self.samples(layout);
        let rails: [fn(&Sample) -> f32; 2] = [|s| s.re, |s| s.im];
        rails.into_iter().all(|rail| {
            // A flowgraph that goes wrong writes the usual NaN, which says nothing of the layout.
            let telling = |x: &f32| *x != 0.0 && x.abs().to_bits() != f32::NAN.to_bits();
            let values = samples.iter().map(rail).filter(telling);
            let plausible = values
                .clone()
                .filter(|x| PLAUSIBLE_MAGNITUDES.contains(&x.abs()));
            plausible.count() as f64 > MIN_PLAUSIBLE_SHARE * values.count() as f64
        })
    }

    /// The width of its floats, if it holds floats.
    pub fn floats(&self) -> Option<Layout> {
        // Doubles that were made from shorter numbers have almost empty low halves, which would be I.
        let samples = self.samples(Layout::CF32);
        let is_round = |x: f32| x.to_bits() << 8 == 0;
        let has_low_halves =
            samples.iter().all(|s| is_round(s.re)) && !samples.iter().all(|s| is_round(s.im));
        match self.is_plausible(Layout::CF32) && !has_low_halves {
            true => Some(Layout::CF32),
            false => self.is_plausible(Layout::CF64).then_some(Layout::CF64),
        }
    }

    /// The layouts worth trying, the likeliest first.
    pub fn layouts(&self) -> Vec<Layout> {
        if let Some(layout) = self.floats().or(self.0.is_empty().then_some(Layout::CF32)) {
            return vec![layout];
        }
        let mut costs: Vec<_> = Layout::COMMON[1..]
            .iter()
            .map(|&it| (self.cost_bits(it), it))
            .collect();
        costs.sort_by(|a, b| a.0.total_cmp(&b.0));
        costs.into_iter().map(|(_, layout)| layout).collect()
    }

    /// The bits that it takes to code the bytes as integers, Gaussian within each block. A wrong
    /// layout makes the values look larger, and so costs more.
    fn cost_bits(&self, layout: Layout) -> f64 {
        let counts_per_unit = f64::from(1u32 << (4 * layout.sample_bytes() - 1));
        let samples = self.samples(layout);
        let blocks = samples.chunks(BLOCK_BYTES / layout.sample_bytes());
        let cost = |block: &[Sample]| {
            let count = block.len() as f64;
            let mean = block.iter().sum::<Sample>() / count as f32;
            let energy: f64 = block.iter().map(|s| f64::from((s - mean).norm_sqr())).sum();
            // Of I or Q, in counts. Rounding adds a twelfth.
            let variance = energy / (2.0 * count) * counts_per_unit.powi(2) + 1.0 / 12.0;
            count * (std::f64::consts::TAU * std::f64::consts::E * variance).log2()
        };
        blocks.map(cost).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Noise at `level`, with a burst of constant envelope ten times as strong.
    fn air(level: f32) -> Vec<Sample> {
        let mut state = 1u32;
        let mut uniform = move || {
            state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            (state >> 8) as f32 / (1 << 24) as f32 - 0.5
        };
        let mut normal = move || (0..12).map(|_| uniform()).sum::<f32>();
        let burst =
            |n: usize| Sample::cis(0.7 * n as f32) * f32::from(u8::from(n % 4000 > 2000)) * 10.0;
        (0..8000)
            .map(|n| (Sample::new(normal(), normal()) + burst(n)) * level)
            .collect()
    }

    fn likeliest(bytes: &[u8]) -> Layout {
        Excerpt::read(&mut &bytes[..], &mut Vec::new())
            .unwrap()
            .layouts()[0]
    }

    #[test]
    fn each_layout_is_told_at_every_level_and_behind_silence() {
        for layout in Layout::COMMON.into_iter().chain([Layout::CF64]) {
            let fine = [1e-4, 1e-3]
                .into_iter()
                .filter(|_| layout.sample_bytes() > 2);
            for level in fine.chain([0.01, 0.07]) {
                let mut bytes = Vec::new();
                layout.encode(&[Sample::ZERO; 50_000], &mut bytes);
                layout.encode(&air(level), &mut bytes);
                assert_eq!(likeliest(&bytes), layout, "at {level}");
            }
        }
    }

    #[test]
    fn doubles_are_told_whatever_they_were_made_from() {
        let rounded = |x: f32| f64::from(x * 2048.0).round() / 2048.0;
        for convert in [
            rounded,
            |x| f64::from(x) / 3.0,
            |x| f64::from(x * 3e4).round(),
        ] {
            let values = air(0.05).into_iter().flat_map(|s| [s.re, s.im]);
            let bytes: Vec<u8> = values.map(convert).flat_map(f64::to_le_bytes).collect();
            assert_eq!(likeliest(&bytes), Layout::CF64);
        }
    }
}
