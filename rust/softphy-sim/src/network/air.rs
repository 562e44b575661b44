//! What one antenna takes in: the sum of every burst that reaches it, and noise.
//!
//! Samples are made only when they are asked for. Time is counted in samples from the start of the
//! run, and a sample of magnitude 1 is 1 mW.

use super::noise::{self, PIECE_SAMPLES};
use super::planes::Planes;
use super::propagation::{Echoes, Path};
use super::radio::Profile;
use super::scenario::Scenario;
use super::{Draw, generator, ratio};
use crate::Random;
use rand::RngExt;
use softphy::Sample;
use softphy::dsp::resample::LowPass;
use std::collections::VecDeque;
use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

/// A burst this far below the noise is left out, and so is a tap that gives no more of one.
pub(super) const NEGLIGIBLE_DB: f64 = -30.0;
/// Fading next to never lifts a burst by more than this.
const MOST_UPFADE_DB: f64 = 8.0;
/// Fractions of a sample by which a burst can be delayed.
const PHASES: usize = 256;
/// A drifting delay is held until it is this far off, but for at least [`LEAST_HOLD`] samples.
const DELAY_ERROR_SAMPLES: f64 = 0.004;
const LEAST_HOLD: usize = 64;

/// A frame as it leaves a transmitter.
#[derive(Debug)]
pub(super) struct Signal {
    pub psdu: Arc<[u8]>,
    pub samples: Planes,
    /// The share of the sender's power that lies in the sampled band.
    pub power: f64,
    /// Whether this network's receivers can make a frame of it.
    pub is_native: bool,
}

/// One transmission.
#[derive(Debug)]
pub(super) struct Burst {
    pub id: u64,
    pub sender: usize,
    pub flow: Option<usize>,
    pub start: i64,
    pub signal: Arc<Signal>,
}

impl Burst {
    pub fn span(&self) -> Range<i64> {
        self.start..self.start + self.signal.samples.len() as i64
    }
}

/// What all antennas share.
#[derive(Debug)]
pub(super) struct Medium {
    pub profile: &'static Profile,
    pub noise_power: f64,
    seed: u64,
    echoes: Echoes,
    /// Turns of the carrier in one sample.
    carrier: f64,
    /// A row of taps for each fraction of a sample.
    interpolator: Vec<Vec<f32>>,
    /// No frame is found below this power, and such a burst counts as noise.
    faint_power: f64,
    negligible_power: f32,
}

impl Medium {
    pub fn new(scenario: &Scenario, seed: u64) -> Self {
        let profile = Profile::of(scenario.radio.phy);
        let taps = 2 * profile.half_taps;
        // Kaiser's formula gives 45 dB for this width of transition.
        let half_width = 1.29 / taps as f64;
        let filter = LowPass {
            pass_hz: 0.5 - half_width,
            stop_hz: 0.5 + half_width,
            attenuation_db: 45.0,
        };
        let row = |phase: usize| {
            let centre = (profile.half_taps - 1) as f64 + phase as f64 / PHASES as f64;
            let tap = |index: usize| filter.response(index as f64 - centre) as f32;
            (0..taps).map(tap).collect()
        };
        let noise_power = ratio(scenario.noise_dbm());
        Self {
            profile,
            noise_power,
            seed,
            echoes: Echoes::new(scenario, seed),
            carrier: scenario.radio.carrier_mhz * 1e6 / profile.sample_rate,
            interpolator: (0..PHASES).map(row).collect(),
            faint_power: noise_power * ratio(profile.floor_db),
            negligible_power: (noise_power * ratio(NEGLIGIBLE_DB)) as f32,
        }
    }

    pub fn seconds(&self, samples: i64) -> f64 {
        samples as f64 / self.profile.sample_rate
    }

    /// The first sample whose time is `seconds` or later.
    pub fn sample_at(&self, seconds: f64) -> i64 {
        let sample = (seconds * self.profile.sample_rate) as i64;
        sample.saturating_add((self.seconds(sample) < seconds).into())
    }
}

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
    fn shape(&mut self, medium: &Medium) {
        if self.shape.is_some() || self.is_faint {
            return;
        }
        let (burst, to) = (&self.burst, self.path.to);
        let mut gains = (medium.echoes).gains(burst.sender, to, medium.seconds(burst.start));
        self.power *= medium.echoes.power(&gains);
        self.is_faint = self.power < medium.faint_power;
        if self.is_faint {
            return;
        }
        let mut random = generator(medium.seed, Draw::Phase, [burst.id, to as u64]);
        let common = phasor(random.random()) * self.path.power.sqrt() as f32;
        gains.iter_mut().for_each(|gain| *gain *= common);
        self.shape = Some(Shape {
            gains,
            lag: random.random(),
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
            shape.ramp = ramp.take(hold.clamp(LEAST_HOLD, PIECE_SAMPLES)).collect();
        }
        let (samples, start) = (&self.burst.signal.samples, self.burst.start);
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
pub(super) enum User {
    Receiver,
    Meter,
}

/// The bursts at one antenna, and the times at which its own transmitter makes it deaf.
#[derive(Debug, Default)]
pub(super) struct Air {
    arrivals: VecDeque<Arrival>,
    deafness: VecDeque<Range<i64>>,
    scratch: Scratch,
}

impl Air {
    /// Takes a burst, and gives the time that it spans here.
    pub fn add(&mut self, medium: &Medium, burst: &Arc<Burst>, path: Path) -> Range<i64> {
        let (sent, half_taps) = (burst.span(), medium.profile.half_taps as i64);
        let spread = medium.echoes.reach_samples() + length(&sent) * path.drift.abs();
        let delay = path.delay_samples as i64;
        let span = sent.start + delay - half_taps..sent.end + delay + half_taps + spread as i64 + 2;
        let power = path.power * burst.signal.power;
        self.arrivals.push_back(Arrival {
            burst: Arc::clone(burst),
            path,
            span: span.clone(),
            power,
            is_faint: power * ratio(MOST_UPFADE_DB) < medium.faint_power,
            shape: None,
        });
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
    pub fn interference(&self, id: u64, span: &Range<i64>) -> f64 {
        let others = self.arrivals.iter().filter(|other| other.burst.id != id);
        let energies = others.map(|other| other.power * length(&overlap(&other.span, span)));
        energies.sum::<f64>() / length(span)
    }

    /// Lets go of what ended before `time`.
    pub fn forget(&mut self, time: i64) {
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
        let (origin, scratch) = (range.start, &mut self.scratch);
        scratch.sum.reset(length(&range) as usize);
        let mut faint = Vec::new();
        for arrival in &mut self.arrivals {
            let heard = overlap(&arrival.span, &range);
            if heard.is_empty() {
                continue;
            }
            arrival.shape(medium);
            match arrival.is_faint {
                true => faint.push((heard, arrival.power_as_noise(medium, user))),
                false => arrival.add(medium, heard, origin, scratch),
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
