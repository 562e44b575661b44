//! Noise and interference over a frame: which symbols, and which subcarriers, have how much.
//!
//! A Viterbi search cuts the frame into runs of equal noise, so that a steady level is measured
//! over many symbols while a burst stands out from its first symbol to its last.

use super::demap::nearest_error;
use super::layout::{Array, Layout};
use super::modulation::Modulation;
use super::symbol::{Equalized, MIN_NOISE, MIN_RELATIVE_POWER};
use crate::dsp::lanes::{LANES, Lanes, Points, Vector, vector_kernel};
use std::f32::consts::{FRAC_1_SQRT_2, LN_2};
use std::sync::LazyLock;

/// The search knows this many levels of noise, each sqrt(2) times the last.
const LEVELS: usize = 2 * LANES;
const STEPS_PER_OCTAVE: f32 = 2.0;
/// The highest level, relative to the signal. Stronger noise counts as this in the search.
const TOP_LEVEL: f32 = 8.0;
/// The evidence, in nats, that a change of level needs.
const CHANGE_COST_NATS: f32 = 7.0;
/// A run with this many times the noise of its neighbour is a burst.
const BURST_RATIO: f32 = 4.0;
/// [`ERROR_RATIOS`] has this many entries, and its middle one is for noise as strong as one level.
const RATIO_STEPS: usize = 4 * LEVELS;

/// By modulation and noise: the mean squared distance to the nearest point, over the noise.
static ERROR_RATIOS: LazyLock<[[f32; RATIO_STEPS]; Modulation::ALL.len()]> = LazyLock::new(|| {
    Modulation::ALL.map(|modulation| {
        std::array::from_fn(|step| {
            let octaves = (step as f32 - (RATIO_STEPS / 2) as f32) / STEPS_PER_OCTAVE;
            // Further down, the share is 1 and rounding would spoil the sum.
            error_ratio(modulation, octaves.max(-8.0).exp2())
        })
    })
});

/// Integrates over Gaussian noise. Moving both axes together keeps each one's mean.
fn error_ratio(modulation: Modulation, noise: f32) -> f32 {
    const NODES: usize = 8 * LANES;
    const REACH_SIGMAS: f32 = 5.0;
    let (mut error, mut whole) = (Lanes::ZERO, Lanes::ZERO);
    for first in (0..NODES).step_by(LANES) {
        let place = |lane| (2 * (first + lane) + 1) as f32 / NODES as f32 - 1.0;
        let sigmas = Lanes::from_fn(place) * REACH_SIGMAS;
        let (density, offset) = (
            Lanes(sigmas.0.map(|x| (-0.5 * x * x).exp())),
            sigmas * (0.5 * noise).sqrt(),
        );
        for level in (1..=modulation.top_level() as i32).step_by(2) {
            let re = offset + level as f32;
            let im = if modulation == Modulation::Bpsk {
                offset
            } else {
                re
            };
            error += nearest_error(Points::new(re, im), modulation) * density;
            whole += offset * offset * density * 2.0;
        }
    }
    error.sum() / whole.sum()
}

/// The natural logarithm of positive numbers, to 2e-6: the exponent, and a series for the rest.
#[inline(always)]
fn ln<V: Vector>(x: V) -> V {
    const FRACTION_BITS: u32 = f32::MANTISSA_DIGITS - 1;
    let (mut exponents, mut rest) = (Lanes::ZERO, x.lanes());
    for (exponent, x) in exponents.0.iter_mut().zip(&mut rest.0) {
        let octaves = x.to_bits().wrapping_sub(FRAC_1_SQRT_2.to_bits()) as i32 >> FRACTION_BITS;
        *x = f32::from_bits(x.to_bits().wrapping_sub((octaves << FRACTION_BITS) as u32));
        *exponent = octaves as f32;
    }
    let t = (V::of(rest) - 1.0) / (V::of(rest) + 1.0);
    V::of(exponents) * LN_2 + t * ((t * t * 0.4 + 2.0 / 3.0) * (t * t) + 2.0)
}

/// The levels of noise, and the data error to expect of each on one channel.
struct NoiseLevels {
    noise: [f32; LEVELS],
    error: [f32; LEVELS],
}

impl NoiseLevels {
    #[inline(always)]
    fn new<V: Vector, L: Layout>(
        gains: &L::DataRows<Lanes>,
        modulation: Modulation,
        signal: f32,
    ) -> Self {
        let lowest = TOP_LEVEL * signal / ((LEVELS - 1) as f32 / STEPS_PER_OCTAVE).exp2();
        let (table, mut sums) = (&ERROR_RATIOS[modulation as usize], [V::zero(); 2]);
        let mut steps = *gains;
        for row in steps.as_mut() {
            let nats = ln(V::splat(lowest) / V::of(*row));
            let steps = nats * (STEPS_PER_OCTAVE / LN_2) + (RATIO_STEPS / 2) as f32;
            let most = V::splat((RATIO_STEPS - LEVELS - 1) as f32);
            *row = steps.max(V::zero()).min(most).lanes();
        }
        for slot in &L::SLOTS[..L::DATA_CARRIERS] {
            let step = steps[slot.index / LANES].0[slot.index % LANES];
            let (shares, between) = (
                &table[step as usize..][..=LEVELS],
                step - step as usize as f32,
            );
            for (sum, first) in sums.iter_mut().zip([0, LANES]) {
                let (below, above) = (V::load(&shares[first..]), V::load(&shares[first + 1..]));
                *sum += below + (above - below) * between;
            }
        }
        let mut error = [0.0; LEVELS];
        sums[0].store(&mut error);
        sums[1].store(&mut error[LANES..]);
        let (mut noise, mut next) = ([0.0; LEVELS], lowest);
        for (noise, error) in noise.iter_mut().zip(&mut error) {
            (*noise, *error) = (next, *error * next / L::DATA_CARRIERS as f32);
            next *= (1.0 / STEPS_PER_OCTAVE).exp2();
        }
        Self { noise, error }
    }

    /// The noise that gives this mean data error.
    fn noise_for(&self, error: f32) -> f32 {
        match self.error.iter().position(|&expected| expected > error) {
            Some(0) => error,
            None => error * self.noise[LEVELS - 1] / self.error[LEVELS - 1],
            Some(above) => {
                let (noise, errors) = (&self.noise[above - 1..], &self.error[above - 1..]);
                noise[0] + (noise[1] - noise[0]) * (error - errors[0]) / (errors[1] - errors[0])
            }
        }
    }

    /// For each symbol, the first symbol of the run that ends with it on the best path.
    #[inline(always)]
    fn run_starts<V: Vector, L: Layout>(&self, symbols: &[Equalized<L>]) -> Vec<usize> {
        // Both errors have about a Gamma distribution, of as many degrees as subcarriers.
        let (data, pilots) = (L::DATA_CARRIERS as f32, L::PILOTS as f32);
        let mut terms = [[V::zero(); 3]; 2];
        for (terms, first) in terms.iter_mut().zip([0, LANES]) {
            let (error, noise) = (V::load(&self.error[first..]), V::load(&self.noise[first..]));
            let fixed = ln(error) * data + ln(noise) * pilots;
            *terms = [V::splat(data) / error, V::splat(pilots) / noise, fixed];
        }
        let (mut costs, mut since) = ([V::zero(); 2], [V::zero(); 2]);
        let (change, mut starts) = (
            V::splat(CHANGE_COST_NATS),
            Vec::with_capacity(symbols.len()),
        );
        for (index, symbol) in symbols.iter().enumerate() {
            let now = V::splat(index as f32);
            for (half, &[per_data, per_pilot, fixed]) in terms.iter().enumerate() {
                since[half] = costs[half].above(change, now, since[half]);
                costs[half] = costs[half].min(change)
                    + (per_data * symbol.data_error + per_pilot * symbol.pilot_error + fixed);
            }
            let (least, mut start) = (costs[0].min(costs[1]).least(), now);
            for half in 0..2 {
                costs[half] = costs[half] - least;
                start = costs[half].above(V::zero(), start, since[half]);
            }
            starts.push(start.least() as usize);
        }
        starts
    }

    fn noise_of_run<L: Layout>(&self, run: &[Equalized<L>], signal: f32) -> f32 {
        let count = run.len() as f32;
        let mean = |of: fn(&Equalized<L>) -> f32| run.iter().map(of).sum::<f32>() / count;
        let by_data = self.noise_for(mean(|symbol| symbol.data_error));
        // Interference that looks like data hides from the decisions, but not from the pilots.
        let by_pilots =
            mean(|symbol| symbol.pilot_error) / (1.0 + 1.0 / (L::PILOTS as f32 * count).sqrt());
        by_data.max(by_pilots).max(MIN_NOISE * signal)
    }
}

vector_kernel! {
    /// The noise on a subcarrier in each symbol; infinite where the signal has vanished.
    ///
    /// `signal` is the signal's mean power on a subcarrier.
    pub(crate) fn by_symbol<V, L: Layout>(symbols: &[Equalized<L>], modulation: Modulation, signal: f32) -> Vec<f32> {
        let mut noise = vec![0.0; symbols.len()];
        let Some(middle) = symbols.get(symbols.len() / 2) else {
            return noise;
        };
        let levels = NoiseLevels::new::<V, L>(&middle.gains, modulation, signal);
        let (starts, mut end) = (levels.run_starts::<V, L>(symbols), symbols.len());
        let mut later_level = None;
        while end > 0 {
            let run = starts[end - 1]..end;
            let level = levels.noise_of_run(&symbols[run.clone()], signal);
            noise[run.clone()].fill(level);
            // A burst may reach into the symbol beside it too little to be worth a change of level.
            let beside_burst = match later_level {
                Some(later) if later > BURST_RATIO * level => Some(end - 1),
                Some(later) if level > BURST_RATIO * later => Some(end),
                _ => None,
            };
            if let Some(i) = beside_burst {
                noise[i] = (1.5 * noise[i]).max(levels.noise_of_run(&symbols[i..=i], signal));
            }
            (end, later_level) = (run.start, Some(level));
        }
        for (noise, symbol) in noise.iter_mut().zip(symbols) {
            if symbol.relative_power < MIN_RELATIVE_POWER || noise.is_nan() {
                *noise = f32::INFINITY;
            }
        }
        noise
    }
}

vector_kernel! {
    /// 1 for each subcarrier, but less for those whose errors stand out over the whole frame.
    pub(crate) fn weights_by_carrier<V, L: Layout>(
        symbols: &[Equalized<L>],
        modulation: Modulation,
        noise: &[f32],
    ) -> L::DataRows<Lanes> {
        let mut sums = L::DataRows::filled(V::zero());
        for (symbol, noise) in symbols.iter().zip(noise) {
            for (row, sum) in sums.as_mut().iter_mut().enumerate() {
                *sum += nearest_error(symbol.points[row].on::<V>(), modulation)
                    * (V::of(symbol.gains[row]) * (1.0 / noise));
            }
        }
        let mut rows = L::DataRows::filled(Lanes::ZERO);
        for (row, sum) in rows.as_mut().iter_mut().zip(sums.as_ref()) {
            *row = sum.lanes();
        }
        let slots = L::SLOTS[..L::DATA_CARRIERS].iter();
        let mut sorted: Vec<f32> = slots.map(|slot| rows[slot.index / LANES].0[slot.index % LANES]).collect();
        let usual = *sorted.select_nth_unstable_by(L::DATA_CARRIERS / 2, f32::total_cmp).1;
        let by_chance = usual * (1.4 + 4.0 / (symbols.len() as f32).sqrt());
        let weight = |error: f32| if error > by_chance { usual / error } else { 1.0 };
        rows.as_mut().iter_mut().for_each(|row| row.0 = row.0.map(weight));
        rows
    }
}
