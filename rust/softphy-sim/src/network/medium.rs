//! What stations send, and what all of them share.
//!
//! Time is counted in samples from the start of the run, and a sample of magnitude 1 is 1 mW.

use super::draw::ratio;
use super::outcome::{FlowOutcome, NodeOutcome, Reception};
use super::planes::Planes;
use super::propagation::{Echoes, Path};
use super::radio::Profile;
use super::scenario::Scenario;
use crate::engine;
use softphy::dsp::resample::LowPass;
use softphy::phy::Receiver;
use softphy::{Result, Sample};
use std::ops::Range;
use std::sync::Arc;

/// A burst this far below the noise is left out, and so is a tap that gives no more of one.
pub(super) const NEGLIGIBLE_DB: f64 = -30.0;
/// Fractions of a sample by which a burst can be delayed.
pub(super) const PHASES: usize = 256;
/// Micro-ACK's stations run at every multiple of this. With 802.11's turnaround of 100 samples, it
/// is the longest whole number of ticks that the interpolator's 8 samples leave.
pub(super) const STREAM_STEP: i64 = 90;
/// The bits of a burst's number that count its sender's bursts.
const SEQUENCE_BITS: u32 = 44;

/// A station of a network.
pub(crate) trait Participant: engine::Station<Medium> {
    fn sends(&self) -> bool {
        true
    }

    /// Whether what the others send matters to it.
    fn has_ears(&self) -> bool {
        true
    }

    /// Takes one more receiver, if it reports receptions.
    fn add_receiver(&mut self, _make: &dyn Fn() -> Result<Box<dyn Receiver>>) -> Result<()> {
        Ok(())
    }

    /// Moves those since the last call to `receptions`.
    fn take_receptions(&mut self, _receptions: &mut Vec<Reception>) {}

    /// Adds its part to each flow after a run of `seconds`, and gives its own totals.
    fn report(&self, _seconds: f64, _flows: &mut [FlowOutcome]) -> NodeOutcome {
        NodeOutcome::default()
    }
}

/// What goes from one station to the others.
pub(crate) enum Emission {
    Burst(Arc<Burst>),
    /// More samples of the burst with this number, which was sent before all of it was known.
    Continuation(u64, Vec<Sample>),
    /// A piece of micro-ACK's feedback channel, and the time at which it starts.
    Feedback(i64, Arc<[Sample]>),
    /// Not a signal, but the truth against which a micro-ACK sender's report is checked: the flow
    /// and the number of a packet that has been delivered.
    Delivery(usize, u32),
}

/// A frame as it leaves a transmitter.
#[derive(Debug)]
pub(crate) struct Signal {
    pub psdu: Arc<[u8]>,
    pub(super) samples: Planes,
    /// The share of the sender's power that lies in the sampled band.
    pub power: f64,
    /// Whether this network's receivers can make a frame of it.
    pub is_native: bool,
}

impl Signal {
    /// One with a power of 1 that the scenario's receivers make no frame of.
    pub fn foreign(samples: &[Sample]) -> Arc<Self> {
        Arc::new(Self {
            psdu: Arc::new([]),
            samples: Planes::of(samples),
            power: 1.0,
            is_native: false,
        })
    }
}

/// One transmission.
#[derive(Debug)]
pub(crate) struct Burst {
    pub id: u64,
    pub sender: usize,
    pub flow: Option<usize>,
    pub start: i64,
    pub signal: Arc<Signal>,
}

impl Burst {
    /// The burst that `sender` starts after so many `earlier` ones.
    pub fn new(
        sender: usize,
        earlier: u64,
        flow: Option<usize>,
        start: i64,
        signal: Arc<Signal>,
    ) -> Arc<Self> {
        let id = (sender as u64) << SEQUENCE_BITS | earlier;
        Arc::new(Self {
            id,
            sender,
            flow,
            start,
            signal,
        })
    }

    pub fn span(&self) -> Range<i64> {
        self.start..self.start + self.signal.samples.len() as i64
    }
}

/// What all antennas share.
#[derive(Debug)]
pub(crate) struct Medium {
    pub(super) profile: Profile,
    pub noise_power: f64,
    /// From a station's decision to send until its burst starts.
    pub turnaround: i64,
    /// No frame is begun from this time on.
    pub end: i64,
    has_streams: bool,
    pub(super) seed: u64,
    pub(super) echoes: Echoes,
    pub(super) fading_db: f64,
    /// Turns of the carrier in one sample.
    pub(super) carrier: f64,
    /// A row of taps for each fraction of a sample.
    pub(super) interpolator: Vec<Vec<f32>>,
    /// No frame is found below this power, and such a burst counts as noise.
    pub(super) faint_power: f64,
    pub(super) negligible_power: f32,
}

impl engine::Medium for Medium {
    type Signal = Emission;
    type Path = Path;

    fn horizon(&self, now: i64) -> i64 {
        match self.has_streams {
            true => (now / STREAM_STEP + 1) * STREAM_STEP,
            false => now + self.turnaround - self.profile.half_taps as i64,
        }
    }
}

impl Medium {
    pub fn new(scenario: &Scenario, seed: u64) -> Result<Self> {
        let profile = scenario.profile()?;
        let samples = |seconds: f64| (seconds * profile.sample_rate).round() as i64;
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
        Ok(Self {
            profile,
            noise_power,
            turnaround: samples(scenario.turnaround_seconds()),
            end: samples(scenario.seconds),
            has_streams: !scenario.microacks.is_empty(),
            fading_db: scenario.channel.fading_db,
            seed,
            echoes: Echoes::new(scenario, seed),
            carrier: scenario.radio.carrier_mhz * 1e6 / profile.sample_rate,
            interpolator: (0..PHASES).map(row).collect(),
            faint_power: noise_power * ratio(profile.floor_db),
            negligible_power: (noise_power * ratio(NEGLIGIBLE_DB)) as f32,
        })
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
