//! The filter matched to one symbol's worth of samples, and its inverse, the rebuilt symbol.

use crate::Sample;
use crate::dsp::lanes::{LANES, Lanes, Planes, Points, Vector, View};

use crate::phy::ieee802154::chips::OQPSK;
use crate::phy::ieee802154::{CHIPS_PER_SYMBOL, SYMBOL};
use std::f32::consts::{FRAC_PI_4, TAU};
use std::sync::LazyLock;

/// Samples in a half-sine pulse.
const PULSE: usize = 4;
/// A symbol's samples, with one before them and the end of the last pulse after.
pub const WINDOW: usize = SYMBOL + PULSE;
/// Steps in which a pulse is delayed within a sample.
const DELAYS: usize = 64;
/// The slope of the early-late difference against the delay, per sample: twice that of the pulse's
/// autocorrelation (1 - t/4) cos(pi t/4) + sin(pi t/4)/pi at t = 1.
const EARLY_LATE_SLOPE: f32 = 0.833;

/// The spreading code, aligned for vectors.
static CODE: [Lanes; CHIPS_PER_SYMBOL] = {
    let (mut rows, mut chip) = ([Lanes::ZERO; CHIPS_PER_SYMBOL], 0);
    while chip < CHIPS_PER_SYMBOL {
        rows[chip] = Lanes(OQPSK[chip]);
        chip += 1;
    }
    rows
};

/// Where a symbol lies among the samples.
#[derive(Debug, Clone, Copy)]
pub struct Placement {
    /// The first sample of its window.
    pub start: i64,
    delay: usize,
}

impl Placement {
    #[inline(always)]
    pub fn new(position: f64) -> Self {
        let start = position.floor();
        Self {
            start: start as i64,
            delay: ((start + 1.0 - position) * DELAYS as f64 + 0.5) as usize,
        }
    }
}

/// Tables that depend on the standard alone.
pub struct Tables {
    /// The pulse for each delay, repeated from the window's second sample on.
    pulses: [[f32; WINDOW + 2]; DELAYS + 1],
    /// Each symbol's chips, held for as long as their pulses last.
    rails: [Planes<WINDOW>; 16],
    /// For each symbol, the weights that take its early correlation from its late one.
    early_late: [Planes<SYMBOL>; 16],
    /// The correlations that each symbol gives when it is received without noise.
    pub responses: [Planes<16>; 16],
}

pub static TABLES: LazyLock<Tables> = LazyLock::new(Tables::new);

impl Tables {
    fn new() -> Self {
        let pulse = |delay: usize, i: usize| {
            ((((i + PULSE - 1) % PULSE) as f32 + delay as f32 / DELAYS as f32) * FRAC_PI_4).sin()
        };
        let mut tables = Self {
            pulses: std::array::from_fn(|delay| std::array::from_fn(|i| pulse(delay, i))),
            rails: [Planes::ZERO; 16],
            early_late: [Planes::ZERO; 16],
            responses: [Planes::ZERO; 16],
        };
        for symbol in 0..16 {
            let (rails, weights) = (&mut tables.rails[symbol], &mut tables.early_late[symbol]);
            for (index, row) in OQPSK.iter().enumerate() {
                let (rail, weights) = match index % 2 {
                    0 => (&mut rails.re, &mut weights.re),
                    _ => (&mut rails.im, &mut weights.im),
                };
                rail[2 * index + 1..][..PULSE].fill(row[symbol]);
                // The last chip's late sample lies outside the window.
                if index + 1 < CHIPS_PER_SYMBOL {
                    let weight = row[symbol] / (EARLY_LATE_SLOPE * (CHIPS_PER_SYMBOL - 1) as f32);
                    (weights[2 * index], weights[2 * index + 2]) = (-weight, weight);
                }
            }
            let filtered = tables.clean(symbol as u8);
            tables.responses[symbol] = Planes::from_rows(|_| correlate::<Lanes, SYMBOL>(&filtered));
        }
        tables
    }

    /// What [`Tables::filter`] gives for `symbol` alone, without noise.
    pub fn clean(&self, symbol: u8) -> Planes<SYMBOL> {
        let place = Placement::new(0.5);
        let wave = Planes::from_rows(|start| self.wave::<Lanes>(symbol, place, start));
        self.filter::<Lanes>(wave.view(), &carrier::<Lanes>(0.0), place)
    }

    /// The sixteen samples from `start` of the waveform of `symbol` in its window.
    #[inline(always)]
    pub fn wave<V: Vector>(&self, symbol: u8, place: Placement, start: usize) -> Points<V> {
        let (rails, pulse) = (
            self.rails[usize::from(symbol & 15)].row::<V>(start),
            &self.pulses[place.delay],
        );
        Points {
            re: rails.re * V::load(&pulse[start..]),
            im: rails.im * V::load(&pulse[start + 2..]),
        }
    }

    /// `window` without its `carrier`, through the pulse's matched filter.
    /// Chip k peaks at index 2k + 1, on I if k is even and on Q if it is odd.
    #[inline(always)]
    pub fn filter<V: Vector>(
        &self,
        window: View<WINDOW>,
        carrier: &Planes<WINDOW>,
        place: Placement,
    ) -> Planes<SYMBOL> {
        // A pulse's energy is 2 at any delay.
        let (pulse, first) = (V::load(&self.pulses[place.delay][1..]), carrier.row::<V>(0));
        let (re, im) = (
            (first.re * pulse * 0.5).lanes().0,
            (first.im * pulse * -0.5).lanes().0,
        );
        Planes::from_rows(
            #[inline(always)]
            |start| {
                let mut sum = window.row::<V>(start) * Points::splat(Sample::new(re[0], im[0]));
                for k in 1..PULSE {
                    sum += window.row(start + k) * Points::splat(Sample::new(re[k], im[k]));
                }
                sum.mul_conj(carrier.row(start))
            },
        )
    }

    /// [`Tables::filter`] for the chips' peaks alone, which is cheaper for many symbols at one delay.
    #[inline(always)]
    pub fn chip_filter<V: Vector>(&self, carrier: &Planes<WINDOW>, place: Placement) -> ChipFilter {
        let pulse = &self.pulses[place.delay][1..];
        let mut halves = [Planes::ZERO; 2];
        for (weights, first) in halves.iter_mut().zip([0, PULSE / 2]) {
            let taps = V::splat(0.5 * pulse[first])
                .zip(V::splat(0.5 * pulse[first + 1]))
                .0;
            *weights = Planes::from_rows(
                #[inline(always)]
                |start| carrier.row::<V>(start + first + 1).scale(taps),
            );
        }
        ChipFilter(halves)
    }

    /// By how many samples `symbol` comes later in `filtered`, times `gain`, than it was placed.
    #[inline(always)]
    pub fn lateness<V: Vector>(&self, symbol: u8, filtered: &Planes<SYMBOL>, gain: Sample) -> f32 {
        let weights = &self.early_late[usize::from(symbol & 15)];
        let mut sum = Points::<V>::zero();
        for start in (0..SYMBOL).step_by(LANES) {
            sum += filtered.row::<V>(start).mul_conj(weights.row(start));
        }
        (sum * Points::splat(gain)).re.sum()
    }
}

/// Each sample's weight, carrier included, in the chip that rises there and in the one that falls.
pub struct ChipFilter([Planes<SYMBOL>; 2]);

impl ChipFilter {
    #[inline(always)]
    pub fn apply<V: Vector>(&self, window: View<WINDOW>) -> Planes<CHIPS_PER_SYMBOL> {
        Planes::from_rows(
            #[inline(always)]
            |chip| {
                let (low, high) = (
                    self.weighted::<V>(window, 2 * chip),
                    self.weighted::<V>(window, 2 * chip + LANES),
                );
                let (re, im) = (low.re.unzip(high.re), low.im.unzip(high.im));
                Points::new(re.0 + re.1, im.0 + im.1)
            },
        )
    }

    /// Lanes of which each pair adds up to a chip.
    #[inline(always)]
    fn weighted<V: Vector>(&self, window: View<WINDOW>, start: usize) -> Points<V> {
        let [rising, falling] = &self.0;
        window.row::<V>(start + 1).mul_conj(rising.row(start))
            + window
                .row::<V>(start + 1 + PULSE / 2)
                .mul_conj(falling.row(start))
    }
}

/// A carrier `omega` radians per sample off, across a window.
#[inline(always)]
pub fn carrier<V: Vector>(omega: f32) -> Planes<WINDOW> {
    Planes::from_rows(
        #[inline(always)]
        |start| Points::cis((V::of(Lanes::RAMP) + start as f32) * (omega / TAU)),
    )
}

/// The complex correlation of the filtered chips with each symbol. Each chip is the last of an equal
/// share of `filtered`.
#[inline(always)]
pub fn correlate<V: Vector, const N: usize>(filtered: &Planes<N>) -> Points<V> {
    // Broadcasts are free from memory, but shuffles if the compiler keeps the samples in registers.
    let filtered = std::hint::black_box(filtered);
    let [mut even, mut odd] = [Points::<V>::splat(Sample::ZERO); 2];
    for (pair, [on_i, on_q]) in CODE.as_chunks::<2>().0.iter().enumerate() {
        for (sum, chips, index) in [
            (&mut even, on_i, (2 * pair + 1) * N / CHIPS_PER_SYMBOL - 1),
            (&mut odd, on_q, (2 * pair + 2) * N / CHIPS_PER_SYMBOL - 1),
        ] {
            *sum += Points::splat(filtered.at(index)).scale(V::of(*chips));
        }
    }
    let scale = V::splat(1.0 / CHIPS_PER_SYMBOL as f32);
    Points {
        re: (even.re + odd.im) * scale,
        im: (even.im - odd.re) * scale,
    }
}

/// The soft chips, once `gain` has taken the carrier's phase out.
#[inline(always)]
pub fn chips(filtered: &Planes<SYMBOL>, gain: Sample) -> [f32; CHIPS_PER_SYMBOL] {
    std::array::from_fn(|k| {
        let peak = filtered.at(2 * k + 1) * gain;
        if k % 2 == 0 { peak.re } else { peak.im }
    })
}
