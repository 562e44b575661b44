//! What one antenna takes in: the sum of every burst that reaches it, and noise.
//!
//! Samples are made only when they are asked for.

use super::draw::{Draw, generator, ratio};
use super::medium::{Burst, Emission, Medium, PHASES};
use super::noise::{self, PIECE_SAMPLES};
use super::planes::Planes;
use super::propagation::Path;
use super::scenario::Scenario;
use crate::Random;
use crate::bursts::Bursts;
use rand::RngExt;
use rand_distr::StandardNormal;
use softphy::Sample;
use std::collections::VecDeque;
use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

/// Rayleigh fading lifts a burst by more than this with a probability of 0.2%.
const MAX_UPFADE_DB: f64 = 8.0;
/// A drifting delay is held until it is this far off, but for at least [`MIN_HOLD`] samples.
const DELAY_ERROR_SAMPLES: f64 = 0.004;
const MIN_HOLD: usize = 64;

/// How a burst is changed on one path.
#[derive(Debug)]
struct Shape {
    gains: Vec<Sample>,
    /// The part of a sample by which the sender's samples lag the listener's.
    lag: f64,
    /// The carrier's turning over one stretch of constant delay; empty until it is needed.
    ramp: Planes,
}

/// A burst at one antenna.
#[derive(Debug)]
struct Arrival {
    burst: Arc<Burst>,
    /// All of its samples so far, if it has been continued.
    continued: Option<Planes>,
    sent_samples: i64,
    path: Path,
    span: Range<i64>,
    /// With fading, once the shape is known.
    power: f64,
    is_faint: bool,
    shape: Option<Shape>,
}

fn overlap(a: &Range<i64>, b: &Range<i64>) -> Range<i64> {
    let start = a.start.max(b.start);
    start..a.end.min(b.end).max(start)
}

fn length(range: &Range<i64>) -> f64 {
    (range.end - range.start) as f64
}

/// `range` as indices into a buffer that starts at the time `origin`.
fn from_origin(range: Range<i64>, origin: i64) -> Range<usize> {
    (range.start - origin) as usize..(range.end - origin) as usize
}

fn pieces(range: Range<i64>, samples: usize) -> impl Iterator<Item = Range<i64>> {
    let end = range.end;
    (range.step_by(samples)).map(move |start| start..end.min(start + samples as i64))
}

fn phasor(turns: f64) -> Sample {
    Sample::cis((TAU * turns.fract()) as f32)
}

/// Buffers that making samples needs.
#[derive(Debug, Default)]
struct Scratch {
    sum: Planes,
    filtered: Planes,
    taps: Vec<Sample>,
}

impl Arrival {
    /// Finds the time that it spans here, with the tails of echoes and interpolation.
    fn place(&mut self, medium: &Medium) {
        let (start, half_taps) = (
            self.burst.start + self.path.delay_samples as i64,
            medium.profile.half_taps as i64,
        );
        let spread =
            medium.echoes.reach_samples() + self.sent_samples as f64 * self.path.drift.abs();
        self.span = start - half_taps..start + self.sent_samples + half_taps + spread as i64 + 2;
    }

    fn shape(&mut self, medium: &Medium) {
        if self.shape.is_some() || self.is_faint {
            return;
        }
        let (burst, to) = (&self.burst, self.path.to);
        let mut gains = (medium.echoes).gains(burst.sender, to, medium.seconds(burst.start));
        self.power *= medium.echoes.power(&gains);
        let mut random = generator(medium.seed, Draw::Phase, [burst.id, to as u64]);
        let (turns, lag) = (random.random(), random.random());
        let fade = ratio(medium.fading_db * random.sample::<f64, _>(StandardNormal));
        self.power *= fade;
        self.is_faint = self.power < medium.faint_power;
        if self.is_faint {
            return;
        }
        let common = phasor(turns) * (self.path.power * fade).sqrt() as f32;
        gains.iter_mut().for_each(|gain| *gain *= common);
        self.shape = Some(Shape {
            gains,
            lag,
            ramp: Planes::default(),
        });
    }

    /// The power of the white noise that does to `user` what this burst would.
    fn power_as_noise(&self, medium: &Medium, user: User) -> f64 {
        match user == User::Receiver && self.burst.signal.is_native {
            true => self.power / medium.profile.bandwidth,
            false => self.power,
        }
    }

    /// Adds what arrives during `range` to the sum, which starts at the time `origin`.
    fn add(&mut self, medium: &Medium, range: Range<i64>, origin: i64, scratch: &mut Scratch) {
        let (Some(shape), drift) = (&mut self.shape, self.path.drift) else {
            return;
        };
        let turns_per_sample = drift * medium.carrier;
        if shape.ramp.len() == 0 {
            let hold = (2.0 * DELAY_ERROR_SAMPLES / drift.abs()) as usize;
            let step = phasor(turns_per_sample);
            let ramp = std::iter::successors(Some(Sample::ONE), |x| Some(x * step));
            shape.ramp = ramp.take(hold.clamp(MIN_HOLD, PIECE_SAMPLES)).collect();
        }
        let samples = self
            .continued
            .as_ref()
            .unwrap_or(&self.burst.signal.samples);
        let start = self.burst.start;
        for piece in pieces(range, shape.ramp.len()) {
            let (elapsed, count) = (piece.start - start, piece.end - piece.start);
            let gained = drift * (elapsed + count / 2) as f64;
            let delay = shape.lag + self.path.delay_samples - gained;
            shape.taps(medium, delay - delay.floor(), &mut scratch.taps);
            let turn = phasor(turns_per_sample * elapsed as f64);
            let newest = elapsed - delay.floor() as i64 + medium.profile.half_taps as i64 - 1;
            scratch.filtered.reset(count as usize);
            for (first, tap) in (0..).map(|age| newest - age).zip(&scratch.taps) {
                let read = overlap(&(first..first + count), &(0..samples.len() as i64));
                if tap.norm_sqr() > medium.negligible_power && !read.is_empty() {
                    let (start, written) = (read.start as usize, from_origin(read, first));
                    (scratch.filtered).add_scaled(written, samples, start, tap * turn);
                }
            }
            (scratch.sum).add_product(from_origin(piece, origin), &scratch.filtered, &shape.ramp);
        }
    }
}

impl Shape {
    /// The filter of all echoes, when the first comes `fraction` of a sample late.
    fn taps(&self, medium: &Medium, fraction: f64, taps: &mut Vec<Sample>) {
        taps.clear();
        for (echo, gain) in self.gains.iter().enumerate() {
            let delay = fraction + echo as f64 * medium.echoes.spacing_samples;
            let row = &medium.interpolator[(delay.fract() * PHASES as f64) as usize];
            taps.resize(delay as usize + row.len(), Sample::ZERO);
            for (tap, weight) in taps[delay as usize..].iter_mut().zip(row) {
                *tap += gain * weight;
            }
        }
    }
}

/// Whom samples are for. A receiver takes in only the signal's own band, and a meter all of it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum User {
    Receiver,
    Meter,
}

/// The bursts at one antenna, and the times at which its own transmitter makes it deaf.
#[derive(Debug)]
pub(crate) struct Air {
    arrivals: VecDeque<Arrival>,
    deafness: VecDeque<Range<i64>>,
    /// Each with whether it covers micro-ACK's feedback channel too.
    noise_bursts: Vec<(Bursts, bool)>,
    /// Whether every burst is rendered as noise of its power, which is enough to sense it by.
    levels_only: bool,
    scratch: Scratch,
}

/// The spans and powers of the drawn `bursts`.
fn in_samples<'a>(
    medium: &'a Medium,
    bursts: &'a Bursts,
) -> impl Iterator<Item = (Range<i64>, f64)> + 'a {
    let convert = |(span, power): &(Range<f64>, f64)| {
        (
            medium.sample_at(span.start)..medium.sample_at(span.end),
            *power,
        )
    };
    bursts.drawn().iter().map(convert)
}

impl Air {
    /// That of one station in the run `seed`.
    pub fn new(scenario: &Scenario, seed: u64, station: usize) -> Self {
        let mut noise_bursts = Vec::new();
        for (index, noise) in (0..).zip(&scenario.noise) {
            if scenario.named(&noise.at).any(|node| node == station) {
                let timing = generator(seed, Draw::NoiseBursts, [index, 0]);
                let ([shortest, longest], [weakest, strongest]) =
                    (noise.length_us, noise.power_dbm);
                let bursts = Bursts::new(
                    timing,
                    noise.per_second,
                    1e-6 * shortest..1e-6 * longest,
                    weakest..strongest,
                );
                noise_bursts.push((bursts, noise.hits_feedback));
            }
        }
        Self {
            arrivals: VecDeque::new(),
            deafness: VecDeque::new(),
            noise_bursts,
            levels_only: false,
            scratch: Scratch::default(),
        }
    }

    /// For a station that only senses the channel's power.
    pub fn levels_only(self) -> Self {
        Self {
            levels_only: true,
            ..self
        }
    }

    /// Takes whatever of `emission` is in this band. Gives a new burst, and the time that it spans here.
    pub fn take<'a>(
        &mut self,
        medium: &Medium,
        emission: &'a Emission,
        path: &Path,
    ) -> Option<(&'a Arc<Burst>, Range<i64>)> {
        match emission {
            Emission::Burst(burst) => return Some((burst, self.add(medium, burst, *path))),
            Emission::Continuation(id, samples) => {
                let arrival = self.arrivals.iter_mut().rfind(|it| it.burst.id == *id)?;
                if !self.levels_only {
                    let first = || arrival.burst.signal.samples.clone();
                    arrival.continued.get_or_insert_with(first).extend(samples);
                }
                arrival.sent_samples += samples.len() as i64;
                arrival.place(medium);
            }
            Emission::Feedback(..) | Emission::Delivery(..) => {}
        }
        None
    }

    fn add(&mut self, medium: &Medium, burst: &Arc<Burst>, path: Path) -> Range<i64> {
        let power = path.power * burst.signal.power;
        let max_upfade_db = MAX_UPFADE_DB + 3.0 * medium.fading_db;
        let mut arrival = Arrival {
            burst: Arc::clone(burst),
            continued: None,
            sent_samples: burst.signal.samples.len() as i64,
            path,
            span: 0..0,
            power,
            is_faint: power * ratio(max_upfade_db) < medium.faint_power,
            shape: None,
        };
        arrival.place(medium);
        let span = arrival.span.clone();
        self.arrivals.push_back(arrival);
        span
    }

    /// The power, with fading, of the burst last added, if a receiver might find a frame in it.
    pub fn latest_if_audible(&mut self, medium: &Medium) -> Option<f64> {
        let latest = self.arrivals.back_mut()?;
        latest.shape(medium);
        (latest.burst.signal.is_native && !latest.is_faint).then_some(latest.power)
    }

    pub fn deafen(&mut self, span: Range<i64>) {
        self.deafness.push_back(span);
    }

    pub fn is_deaf_during(&self, span: &Range<i64>) -> bool {
        (self.deafness.iter()).any(|deaf| !overlap(deaf, span).is_empty())
    }

    /// The mean power over `span` of all bursts but the one numbered `id`.
    pub fn interference(&self, medium: &Medium, id: u64, span: &Range<i64>) -> f64 {
        let others = self.arrivals.iter().filter(|other| other.burst.id != id);
        let noise = self
            .noise_bursts
            .iter()
            .flat_map(|(bursts, _)| in_samples(medium, bursts));
        let all = others
            .map(|other| (other.span.clone(), other.power))
            .chain(noise);
        let energies = all.map(|(other, power)| power * length(&overlap(&other, span)));
        energies.sum::<f64>() / length(span)
    }

    /// The latest end of the bursts that have begun by `now`, of those stronger than `power`.
    pub fn busy_until(&mut self, medium: &Medium, now: i64, power: f64) -> Option<i64> {
        let begun = self.arrivals.iter_mut().filter(|it| it.span.start <= now);
        let ends = begun.filter_map(|arrival| {
            arrival.shape(medium);
            (arrival.power > power).then_some(arrival.span.end)
        });
        ends.max()
    }

    /// The parts of `range` that bursts of noise cover, and their powers.
    pub fn noise_during(
        &mut self,
        medium: &Medium,
        range: &Range<i64>,
        in_feedback: bool,
    ) -> Vec<(Range<i64>, f64)> {
        let mut parts = Vec::new();
        for (bursts, _) in self
            .noise_bursts
            .iter_mut()
            .filter(|it| it.1 || !in_feedback)
        {
            bursts.draw_until(medium.seconds(range.end));
            let each =
                in_samples(medium, bursts).map(|(span, power)| (overlap(&span, range), power));
            parts.extend(each.filter(|(part, _)| !part.is_empty()));
        }
        parts
    }

    /// Lets go of what ended before `time`.
    pub fn forget(&mut self, medium: &Medium, time: i64) {
        (self.noise_bursts.iter_mut()).for_each(|(bursts, _)| bursts.forget(medium.seconds(time)));
        while self.arrivals.front().is_some_and(|old| old.span.end < time) {
            self.arrivals.pop_front();
        }
        while self.deafness.front().is_some_and(|old| old.end < time) {
            self.deafness.pop_front();
        }
    }

    /// Replaces `samples` with those of `range`.
    pub fn render(
        &mut self,
        medium: &Medium,
        range: Range<i64>,
        user: User,
        random: &mut Random,
        samples: &mut Vec<Sample>,
    ) {
        let noise_bursts = self.noise_during(medium, &range, false);
        let (origin, scratch) = (range.start, &mut self.scratch);
        scratch.sum.reset(length(&range) as usize);
        let mut faint = Vec::new();
        for arrival in &mut self.arrivals {
            let heard = overlap(&arrival.span, &range);
            if heard.is_empty() {
                continue;
            }
            arrival.shape(medium);
            match arrival.is_faint || self.levels_only {
                true => faint.push((heard, arrival.power_as_noise(medium, user))),
                false => arrival.add(medium, heard, origin, scratch),
            }
        }
        for (span, power) in noise_bursts {
            for piece in pieces(span, PIECE_SAMPLES) {
                noise::add(random, &mut scratch.sum, from_origin(piece, origin), power);
            }
        }
        let deaf = self.deafness.iter().map(|deaf| overlap(deaf, &range));
        for deaf in deaf.filter(|deaf| !deaf.is_empty()) {
            scratch.sum.silence(from_origin(deaf, origin));
        }
        for piece in pieces(range, PIECE_SAMPLES) {
            let energy = |(span, power): &(Range<i64>, f64)| power * length(&overlap(span, &piece));
            let power = medium.noise_power + faint.iter().map(energy).sum::<f64>() / length(&piece);
            noise::add(random, &mut scratch.sum, from_origin(piece, origin), power);
        }
        samples.clear();
        samples.extend(scratch.sum.samples());
    }
}
