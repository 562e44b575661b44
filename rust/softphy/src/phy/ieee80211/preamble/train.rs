//! From a preamble whose timing is known to its IQ imbalance, beams, noise and channel.

use super::training::SHORT;
use super::tune::{self, Timing};
use crate::Sample;
use crate::dsp::lanes::{LANES, Points, Vector, vector_kernel};
use crate::phy::ieee80211::layout::{
    CARRIERS, FFT, FIELD, Grid, LONG_PREFIX, Legacy, PREFIX, ROWS, SYMBOL, Tracker,
};
use crate::phy::ofdm::imbalance::{Imbalance, Periods, without_senders_image};
use crate::phy::ofdm::{Beam, Channel, Layout, MAX_ANTENNAS, MIN_NOISE, Source, Tuning, Window};

use std::f32::consts::TAU;

/// The long field's double prefix lets its FFTs start further ahead than those of the data.
const ADVANCE: i64 = 15;

/// The power of the echoes, from a prefix before the strongest to a prefix after.
pub(super) type Echoes = [f32; 2 * PREFIX + 1];

/// What one antenna has to do with a frame.
#[derive(Clone, Default)]
pub(crate) struct Antenna {
    /// The factor of its mixer's image, and its DC offset once that image is removed.
    pub image: Sample,
    pub dc: Sample,
    /// Its channel over the tracker's, unless it is the only antenna.
    pub relative_response: Option<Box<Grid>>,
}

/// A preamble that was found.
pub(super) struct Preamble<'a> {
    pub timing: Timing,
    /// The subcarriers of its long field.
    pub long: &'a Grid,
    pub echoes: &'a Echoes,
}

vector_kernel! {
    /// The mean and the difference of the two periods of the field that starts at sample `start`.
    fn periods<V>(source: &mut Source, window: &mut Window<Legacy>, start: i64) -> (Grid, Grid) {
        let (mut mean, mut difference) = (Grid::<V>::zero(), Grid::<V>::zero());
        for (period, sign) in [(0, 1.0), (FFT as i64, -1.0)] {
            let grid = window.training_symbol::<V>(source, start + LONG_PREFIX as i64 + period);
            for row in 0..ROWS {
                mean[row] += grid[row] * 0.5;
                difference[row] += grid[row] * sign;
            }
        }
        (mean.lanes(), difference.lanes())
    }
}

impl Preamble<'_> {
    #[inline(always)]
    fn long_field<V: Vector>(
        &self,
        source: &mut Source,
        window: &mut Window<Legacy>,
    ) -> Periods<Legacy, V> {
        let (mean, difference) = periods(
            source.simd,
            source,
            window,
            self.timing.start + FIELD as i64,
        );
        let mut mean = mean.on::<V>();
        for row in 0..ROWS {
            mean[row] = mean[row].scale(V::of(self.long[row].re));
        }
        Periods {
            mean,
            difference: difference.on(),
        }
    }

    /// `tuning` for another beam, with the same carrier and gain.
    fn retuned(&self, source: &Source, tuning: &Tuning, beam: Beam) -> Tuning {
        let mut other = Tuning {
            beam,
            ..tuning.clone()
        };
        if beam != tuning.beam {
            tune::refine(
                source.simd,
                source.antennas,
                &mut other,
                &mut self.timing.clone(),
                false,
            );
        }
        other
    }

    /// Each antenna's IQ imbalance, and another explanation of the same training if there is one.
    pub fn imbalances(
        &self,
        source: &mut Source,
        tuning: &Tuning,
    ) -> ([Imbalance; MAX_ANTENNAS], Option<[Imbalance; MAX_ANTENNAS]>) {
        let mut each = [(Imbalance::default(), None); MAX_ANTENNAS];
        for (index, found) in each[..source.antennas.len()].iter_mut().enumerate() {
            let tuning = self.retuned(source, tuning, Beam::antenna(index, Sample::ZERO));
            *found = imbalance(source.simd, source, self, tuning);
        }
        let is_ambiguous = each.iter().any(|(_, other)| other.is_some());
        let others = each.map(|(first, other)| other.unwrap_or(first));
        (each.map(|(first, _)| first), is_ambiguous.then_some(others))
    }

    /// The tracker for the frame behind this preamble, unless that is on a neighbouring channel.
    pub fn train(
        &self,
        source: &mut Source,
        mut tuning: Tuning,
        imbalances: [Imbalance; MAX_ANTENNAS],
    ) -> Option<(Box<Tracker>, Vec<Antenna>)> {
        let images = imbalances.map(|imbalance| imbalance.receiver);
        let beams = match source.antennas.len() {
            1 => None,
            _ => Some(tune::beams(
                source.simd,
                source.antennas,
                images,
                self.timing,
            )?),
        };
        let beam = beams.map_or(Beam::antenna(0, images[0]), |beams| {
            Beam::new(beams.weights[0], images)
        });
        let mut timing = self.timing;
        if beam != tuning.beam {
            tuning.beam = beam;
            tune::refine(source.simd, source.antennas, &mut tuning, &mut timing, true);
        }
        tuning.origin = timing.start + (FIELD + LONG_PREFIX + FFT) as i64 - ADVANCE;
        let preamble = Preamble { timing, ..*self };
        let second = beams
            .map(|beams| preamble.retuned(source, &tuning, Beam::new(beams.weights[1], images)));
        let dc = [
            tuning.dc,
            second.as_ref().map_or(Sample::ZERO, |second| second.dc),
        ];

        // Every antenna sees the same sender, but a weak one may not show its image.
        let seen = imbalances
            .iter()
            .map(|imbalance| imbalance.sender)
            .filter(|&image| image != Sample::ZERO);
        let senders_image = seen.clone().sum::<Sample>() / seen.count().max(1) as f32;
        let tracker = tracker(
            source.simd,
            source,
            &preamble,
            tuning,
            second,
            senders_image,
        )?;
        let antenna = |index: usize| {
            let Some(inverse) = beams.map(|beams| beams.inverse[index]) else {
                return Antenna {
                    image: images[0],
                    dc: dc[0],
                    relative_response: None,
                };
            };
            let mut response = Grid::zero();
            for (row, values) in response.iter_mut().enumerate() {
                *values = match tracker.window.weights() {
                    Some([first, second]) => {
                        first[row] * Points::splat(inverse[0])
                            + second[row] * Points::splat(inverse[1])
                    }
                    None => Points::splat(inverse[0]),
                };
            }
            Antenna {
                image: images[index],
                dc: inverse[0] * dc[0] + inverse[1] * dc[1],
                relative_response: Some(Box::new(response)),
            }
        };
        let antennas = (0..source.antennas.len()).map(antenna).collect();
        (tracker.signal() * tracker.noise)
            .is_finite()
            .then_some((tracker, antennas))
    }
}

vector_kernel! {
    /// The IQ imbalance in the beam of `tuning`, which is one antenna.
    fn imbalance<V>(source: &mut Source, preamble: &Preamble, tuning: Tuning) -> (Imbalance, Option<Imbalance>) {
        let conjugate = tuning.conjugated();
        let received = preamble.long_field::<V>(source, &mut Window::new::<V>(tuning, ADVANCE));
        if !received.may_show_an_image() {
            return (Imbalance::default(), None);
        }
        let conjugate = preamble.long_field::<V>(source, &mut Window::new::<V>(conjugate, ADVANCE));
        Imbalance::estimate(preamble.long, &received, &conjugate)
    }
}

/// A smoothed channel, its mean delay, and the noise on a subcarrier.
struct Estimate {
    channel: Channel<Legacy>,
    delay: f32,
    noise: f32,
}

vector_kernel! {
    /// The channel through `window`, whose noise is at least `min_noise`.
    fn estimate<V>(source: &mut Source, preamble: &Preamble, window: &mut Window<Legacy>, senders_image: Sample, min_noise: f32) -> Estimate {
        let Periods { mut mean, difference } = preamble.long_field::<V>(source, window);
        let mut scatter = V::zero();
        for row in difference.iter() {
            scatter += row.norm_sqr();
        }
        if senders_image != Sample::ZERO {
            mean = without_senders_image(mean, preamble.long, senders_image);
        }
        // Samples that were taken from the second period add nothing to the difference.
        let first = preamble.timing.start + (FIELD + LONG_PREFIX) as i64 - ADVANCE;
        let lost = window.tuning.lost.as_ref().map_or(0, |lost| (lost.samples.end - first).max(0));
        let noise = (scatter.sum() / (2 * CARRIERS) as f32 * (FFT as f32 / (FFT as i64 - lost) as f32)).max(min_noise);
        let (channel, delay) = Channel::estimate(mean, 0.5 * noise);
        Estimate { channel, delay, noise }
    }
}

vector_kernel! {
    fn tracker<V>(source: &mut Source, preamble: &Preamble, tuning: Tuning, second: Option<Tuning>, senders_image: Sample) -> Option<Box<Tracker>> {
        /// A second beam with less of the first one's power adds 0.02 dB, and is more likely an interferer's trace.
        const MIN_SECOND_BEAM: f32 = 0.005;
        const MIN_CARRIER_NOISE: f32 = MIN_NOISE * FFT as f32;
        let mut window = Window::new::<V>(tuning, ADVANCE);
        let mut found = estimate(source.simd, source, preamble, &mut window, senders_image, MIN_CARRIER_NOISE);
        if found.is_of_a_neighbour() {
            return None;
        }
        let mut order = found.channel.order;
        if let Some(second) = second {
            let mut second = Window::new::<V>(second, ADVANCE);
            let other = estimate(source.simd, source, preamble, &mut second, senders_image, found.noise);
            if other.has_signal() && other.channel.total_power > MIN_SECOND_BEAM * found.channel.total_power {
                order = order.max(other.channel.order);
                let response = other.channel.response.on::<V>().rotated(0.0, (found.delay - other.delay) / FFT as f32);
                window.combine_with(second, [found.channel.response.on(), response]);
                found = estimate(source.simd, source, preamble, &mut window, senders_image, MIN_CARRIER_NOISE);
            }
        }
        let Estimate { channel, delay, noise } = found;

        // The phase from one field to the other is a finer measure of the carrier than any within.
        let mut between_fields = None;
        if preamble.timing.has_short {
            let (short, _) = periods(source.simd, source, &mut window, preamble.timing.start);
            let (short, mut sum) = (short.on::<V>().rotated(0.0, delay / FFT as f32), Points::zero());
            for row in 0..ROWS {
                sum += (channel.response[row].on() * SHORT[row].on()).mul_conj(short[row]);
            }
            between_fields = Some(sum.sum().arg());
        }
        let (radians, variance) = weigh_carrier(between_fields, noise / channel.total_power);
        window.retune::<V>(f64::from(radians / TAU / SYMBOL as f32), advance(order, delay, preamble.echoes));
        let mut tracker = Box::new(Tracker::new(window, channel, delay, noise, variance));
        tracker.senders_image = senders_image;
        Some(tracker)
    }
}

impl Estimate {
    /// Whether the response has more energy than smoothing leaves of noise alone. That is about the
    /// order times the variance, and more since order and delay were chosen to suit the noise.
    fn has_signal(&self) -> bool {
        self.channel.total_power > (2.0 * self.channel.order as f32 + 6.0) * 0.5 * self.noise
    }

    /// Whether this is the training of a channel that lies 5 MHz or more to one side.
    ///
    /// That is a whole number of subcarriers, so such a frame can pass for one with very many echoes.
    /// But it leaves 16 subcarriers at one edge empty, which many echoes never do.
    fn is_of_a_neighbour(&self) -> bool {
        const MIN_ORDER: usize = 30;
        const EDGE_CARRIERS: i32 = 14;
        /// An empty edge has half the noise, and the skirts of the neighbour's spectrum.
        const MAX_EDGE: (f32, f32) = (0.75, 0.03);
        let is_empty = |side: i32| {
            let edge = Legacy::SLOTS
                .iter()
                .filter(|slot| side * slot.carrier > CARRIERS as i32 / 2 - EDGE_CARRIERS);
            let power: f32 = edge
                .map(|slot| self.channel.power[slot.index / LANES].0[slot.index % LANES])
                .sum();
            power / (EDGE_CARRIERS as f32)
                < MAX_EDGE.0 * self.noise + MAX_EDGE.1 * self.channel.total_power / CARRIERS as f32
        };
        self.channel.order >= MIN_ORDER && (is_empty(1) || is_empty(-1))
    }
}

/// The carrier's correction, in radians per symbol, and its variance, from the phase between fields.
fn weigh_carrier(between_fields: Option<f32>, noise_over_signal: f32) -> (f32, f32) {
    /// Amplifiers and oscillators are still settling in the short field, by this many radians.
    const SETTLING: f32 = 0.04;
    /// And the carrier moves this many radians per symbol afterwards.
    const PULLING: f32 = 0.01;
    let within = noise_over_signal * (1.0 + 30.0 * noise_over_signal);
    let Some(radians) = between_fields else {
        // The long field has 80 of both fields' 144 pairs of samples.
        return (0.0, within * 144.0 / 80.0 + PULLING * PULLING);
    };
    let between = (0.6 * noise_over_signal + SETTLING * SETTLING) / 4.0;
    let share = within / (within + between);
    (share * radians / 2.0, share * between + PULLING * PULLING)
}

/// How far ahead of a channel's mean `delay`, which counts from its strongest echo, FFTs should start.
fn advance(order: usize, delay: f32, echoes: &Echoes) -> i64 {
    /// A channel of this order fills the prefix, with the margins that the sender's filters need.
    const FULL: usize = 14;
    if order < FULL {
        // The shorter the channel, the later the FFT can be, which leaves more of the prefix to use.
        return (2 + order as i64 / 3).max(3);
    }
    // An echo does harm by its power and by how far it reaches out of the prefix, or nearly does.
    let harm = |advance: &usize| -> u32 {
        let reach = |i: usize| {
            (i + advance)
                .abs_diff(PREFIX + PREFIX / 2)
                .saturating_sub(PREFIX / 2 - 1)
        };
        let total: f32 = echoes
            .iter()
            .enumerate()
            .map(|(i, power)| power * reach(i) as f32)
            .sum();
        total.to_bits()
    };
    (0..=PREFIX).min_by_key(harm).unwrap_or(0) as i64 + delay.round() as i64
}
