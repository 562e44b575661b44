//! The one stream that a frame is read from: an antenna as it is, or a filter over all antennas.

use crate::Sample;
use crate::dsp::lanes::{LANES, Planes, Points, Vector, View, vector_kernel};
use crate::dsp::wiener::Tap;
use crate::phy::ieee802154::SYMBOL;
use crate::phy::stream::PlanarHistory;

/// The output of `weights` on the histories of the antennas.
#[derive(Debug, Clone, Copy)]
pub struct Source<'a> {
    pub antennas: &'a [PlanarHistory],
    /// If there are none, the first antenna is read as it is.
    pub weights: &'a [Tap],
    /// Samples from here on read as silence.
    pub horizon: i64,
}

impl<'a> Source<'a> {
    /// Only this antenna, as it is.
    pub fn antenna(self, index: usize) -> Self {
        Self {
            antennas: &self.antennas[index..=index],
            weights: &[],
            ..self
        }
    }

    /// The `N` samples from `start`. They are made in `spare` unless the history has them in one piece.
    #[inline(always)]
    pub fn window<V: Vector, const N: usize>(
        self,
        start: i64,
        spare: &'a mut Option<Planes<N>>,
    ) -> View<'a, N> {
        if self.weights.is_empty() {
            return self.antennas[0].window(start, self.horizon, spare);
        }
        let mut sum = Planes::<N>::ZERO;
        for tap in self.weights {
            let (gain, gathered) = (Points::<V>::splat(tap.gain), &mut None);
            let x = self.antennas[tap.input].window::<N>(start + tap.lag, self.horizon, gathered);
            sum = Planes::from_rows(
                #[inline(always)]
                |i| x.row::<V>(i) * gain + sum.row(i),
            );
        }
        spare.insert(sum).view()
    }

    /// The sums of three neighbours, centred on the symbol's length of samples from `start` on.
    /// They are within 0.2 dB of the pulse's matched filter.
    #[inline(always)]
    pub fn smoothed<V: Vector>(self, start: i64) -> Planes<SYMBOL> {
        let spare = &mut None;
        let x = self.window::<V, { SYMBOL + 2 }>(start - 1, spare);
        Planes::from_rows(
            #[inline(always)]
            |i| x.row::<V>(i) + x.row(i + 1) + x.row(i + 2),
        )
    }
}

vector_kernel! {
    /// At least `count` samples from `start` on, [smoothed](Source::smoothed) or as they are.
    pub fn read_span<V>(source: Source, start: i64, count: usize, smooth: bool) -> Vec<Sample> {
        let mut samples = vec![Sample::ZERO; count.next_multiple_of(SYMBOL)];
        for (i, part) in samples.chunks_exact_mut(SYMBOL).enumerate() {
            let (start, spare) = (start + (i * SYMBOL) as i64, &mut None);
            let x = match smooth {
                true => spare.insert(source.smoothed::<V>(start)).view(),
                false => source.window::<V, SYMBOL>(start, spare),
            };
            for n in (0..SYMBOL).step_by(LANES) {
                x.row::<V>(n).store(&mut part[n..]);
            }
        }
        samples
    }
}
