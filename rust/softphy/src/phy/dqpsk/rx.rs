//! The receiver: it searches, reads a header, waits for the whole frame, and demodulates it.

use super::decide::{Decision, decide};
use super::detect::{self, PLACES_PER_SYMBOL, SYMBOLS_AFTER, SYMBOLS_BEFORE};
use super::format::{Header, LEAD_SYMBOLS, PREAMBLE_STEPS, SYMBOLS_PER_BYTE, whitening};
use super::pulse::{Pulse, SPAN_SYMBOLS};
use super::sync::{Front, Lock};
use super::timing::Timing;
use super::{DEFAULT_ROLLOFF, DEFAULT_SAMPLE_RATE, DEFAULT_SAMPLES_PER_SYMBOL, check_sample_rate};
use crate::dsp::finite::silence_nonfinite;
use crate::fec::bcjr::Decoder;
use crate::frame::{Phy, SoftFrame, SyncPoint};
use crate::phy::Receiver;
use crate::simd::Simd;
use crate::{Counters, Result, Sample};
use std::f64::consts::TAU;

/// Input is taken in pieces of this many samples, which bounds the buffer.
const PIECE_SAMPLES: usize = 1 << 14;
/// A search is worth starting for this many symbols, and covers at most that many.
const MIN_SEARCH_SYMBOLS: usize = 16;
const MAX_SEARCH_SYMBOLS: usize = 1024;
/// A frame is complete this many symbols before its last pulse ends, so that it need not wait for
/// another burst when it was detected a little late.
const SLACK_SYMBOLS: usize = 1;
/// The search starts before the stream does, for a recording that cuts into a preamble.
const EARLY_SYMBOLS: i64 = 16;

/// The settings of an [`Rx`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct RxConfig {
    /// In hertz. It only scales the frequency offset that is reported.
    pub sample_rate: f64,
    /// From 2 to 32, as the transmitter's.
    pub samples_per_symbol: usize,
    /// The pulse's excess bandwidth, from 0.2 to 1, as the transmitter's.
    pub rolloff: f64,
    /// Whether frames carry [`SoftFrame::llrs`].
    pub llrs: bool,
    /// The vector path; `None` leaves it to [`Simd::detect`].
    pub simd: Option<Simd>,
}

impl Default for RxConfig {
    fn default() -> Self {
        Self {
            sample_rate: DEFAULT_SAMPLE_RATE,
            samples_per_symbol: DEFAULT_SAMPLES_PER_SYMBOL,
            rolloff: DEFAULT_ROLLOFF,
            llrs: false,
            simd: None,
        }
    }
}

/// What the receiver waits to do at its `place`.
#[derive(Debug, Clone, Copy)]
enum State {
    Search,
    Header { radians_per_symbol: f32 },
    Psdu { lock: Lock, bytes: usize },
}

#[derive(Debug, Clone, Default)]
struct Totals {
    samples: u64,
    preambles: u64,
    bad_headers: u64,
    unsupported: u64,
    frames: u64,
    frames_ok: u64,
    nonfinite_samples: u64,
}

/// The DQPSK receiver. Its counter `unsupported` is of frames in another version of the format.
#[derive(Debug, Clone)]
pub struct Rx {
    config: RxConfig,
    front: Front,
    decoder: Decoder,
    /// The stream, less the `forgotten` samples that began it.
    buffer: Vec<Sample>,
    forgotten: i64,
    /// The samples of earlier streams.
    origin: u64,
    /// Where a frame starts, or the search goes on, in the detector's places from the stream's start.
    place: i64,
    state: State,
    totals: Totals,
}

impl Rx {
    /// A receiver with these settings.
    pub fn new(config: RxConfig) -> Result<Self> {
        check_sample_rate(config.sample_rate)?;
        let simd = Simd::or_detect(config.simd)?;
        let pulse = Pulse::new(config.samples_per_symbol, config.rolloff)?;
        Ok(Self {
            config,
            front: Front { simd, pulse },
            decoder: Decoder::new(simd),
            buffer: Vec::new(),
            forgotten: 0,
            origin: 0,
            place: -EARLY_SYMBOLS * PLACES_PER_SYMBOL as i64,
            state: State::Search,
            totals: Totals::default(),
        })
    }

    /// The sample of the stream that is `symbols` after `place`, or the one before.
    fn sample_at(&self, symbols: i64) -> i64 {
        let places = self.place + symbols * PLACES_PER_SYMBOL as i64;
        (places * self.config.samples_per_symbol as i64).div_euclid(PLACES_PER_SYMBOL as i64)
    }

    /// Where in the buffer that sample is, or the nearest that the buffer has.
    fn index_at(&self, symbols: i64) -> usize {
        (self.sample_at(symbols) - self.forgotten).clamp(0, self.buffer.len() as i64) as usize
    }

    /// What there is from [`SYMBOLS_BEFORE`] `place` to `symbols` after it, and how many symbols
    /// into that `place` is.
    fn window(&self, symbols: usize) -> (&[Sample], f64) {
        let first = self.index_at(-(SYMBOLS_BEFORE as i64));
        let period = self.config.samples_per_symbol as i64;
        let places = PLACES_PER_SYMBOL as i64;
        let lead = self.place * period - (self.forgotten + first as i64) * places;
        let samples = &self.buffer[first..self.index_at(symbols as i64)];
        (samples, lead as f64 / (period * places) as f64)
    }

    /// How many whole symbols have arrived from `place` on.
    fn symbols_ahead(&self) -> i64 {
        let samples = self.forgotten + self.buffer.len() as i64 - self.sample_at(0);
        samples.div_euclid(self.config.samples_per_symbol as i64)
    }

    fn skip(&mut self, symbols: usize) {
        self.place += (symbols * PLACES_PER_SYMBOL) as i64;
        self.state = State::Search;
    }

    /// Does all that the samples allow, or if the stream has `ended`, all that is left.
    fn advance(&mut self, ended: bool, frames: &mut Vec<SoftFrame>) {
        loop {
            let ahead = self.symbols_ahead();
            let needed = match self.state {
                State::Search if ended => 1,
                _ if ended => i64::MIN,
                State::Search => (SYMBOLS_AFTER + MIN_SEARCH_SYMBOLS) as i64,
                State::Header { .. } => with_pulses(LEAD_SYMBOLS) as i64,
                State::Psdu { bytes, .. } => with_pulses(frame_symbols(bytes)) as i64,
            };
            if ahead < needed {
                return;
            }
            match self.state {
                State::Search if ended => self.search(ahead as usize),
                State::Search => self.search(ahead as usize - SYMBOLS_AFTER),
                State::Header { radians_per_symbol } => self.read_header(radians_per_symbol),
                State::Psdu { lock, bytes } => {
                    let frame = self.demodulate(&lock, bytes);
                    self.totals.frames += 1;
                    self.totals.frames_ok += u64::from(frame.fcs_ok);
                    // What damaged a frame may be another one, so only a good frame is passed over.
                    self.skip(frame_symbols(if frame.fcs_ok { bytes } else { 0 }) - SPAN_SYMBOLS);
                    frames.push(frame);
                }
            }
        }
    }

    fn search(&mut self, symbols: usize) {
        let symbols = symbols.min(MAX_SEARCH_SYMBOLS);
        let (samples, start) = self.window(symbols + SYMBOLS_AFTER);
        let (late, places) = (start - SYMBOLS_BEFORE as f64, symbols * PLACES_PER_SYMBOL);
        match detect::search(self.front.simd, &self.front.pulse, samples, late, places) {
            Some(found) => {
                self.totals.preambles += 1;
                self.place += found.place as i64;
                let radians_per_symbol = found.radians_per_symbol;
                self.state = State::Header { radians_per_symbol };
            }
            None => self.skip(symbols),
        }
    }

    fn read_header(&mut self, radians_per_symbol: f32) {
        let (samples, start) = self.window(with_pulses(LEAD_SYMBOLS));
        let lock = self.front.lock(samples, start, radians_per_symbol);
        let baseband = self.front.baseband(samples, &lock);
        let symbols = self
            .front
            .symbols(&baseband, &lock, Timing::NOMINAL, LEAD_SYMBOLS);
        let (decisions, _) = decide(&symbols.values);
        match Header::decode(&mut self.decoder, &llrs(&decisions[PREAMBLE_STEPS..])) {
            Header::Psdu { bytes } => self.state = State::Psdu { lock, bytes },
            Header::OtherVersion => {
                self.totals.unsupported += 1;
                self.skip(LEAD_SYMBOLS);
            }
            Header::Damaged => {
                self.totals.bad_headers += 1;
                self.skip(1);
            }
        }
    }

    fn demodulate(&self, lock: &Lock, bytes: usize) -> SoftFrame {
        let count = frame_symbols(bytes);
        let (samples, start) = self.window(with_pulses(count));
        let baseband = self.front.baseband(samples, lock);
        let timing = self.front.timing(&baseband, lock, count);
        let symbols = self.front.symbols(&baseband, lock, timing, count);
        let (decisions, noise_power) = decide(&symbols.values);
        let data = decisions[LEAD_SYMBOLS - 1..].iter().zip(whitening());
        let mut data: Vec<Decision> = data.map(|(step, mask)| step.unmasked(mask)).collect();
        let pack =
            |dibits: &[Decision]| dibits.iter().rfold(0, |byte, step| byte << 2 | step.dibit);
        let psdu: Vec<u8> = data.chunks(SYMBOLS_PER_BYTE).map(pack).collect();
        let fcs_ok = Phy::Dqpsk.fcs().matches(&psdu);
        if !fcs_ok {
            let doubtful = data
                .iter_mut()
                .skip(timing.sure_symbols.saturating_sub(LEAD_SYMBOLS));
            doubtful.for_each(|step| *step = step.unsure());
        }
        let period = self.config.samples_per_symbol as f64;
        let late_symbols = lock.start_symbols + f64::from(timing.delay_symbols) - start;
        let offset = (self.place as f64 / PLACES_PER_SYMBOL as f64 + late_symbols) * period;
        let turns_per_symbol = f64::from(symbols.radians_per_symbol) / TAU;
        SoftFrame {
            phy: Phy::Dqpsk,
            psdu,
            hints: data.iter().map(|step| step.hint()).collect(),
            llrs: self.config.llrs.then(|| llrs(&data)),
            fcs_ok,
            offset: self.origin + offset.round() as u64,
            duration_samples: self.front.pulse.burst_length(count) as u64,
            sync: SyncPoint::Preamble,
            snr_db: -10.0 * noise_power.log10(),
            rssi_dbfs: 20.0 * symbols.amplitude.log10(),
            frequency_offset_hz: (turns_per_symbol * self.config.sample_rate / period) as f32,
            extras: Vec::new(),
        }
    }

    fn take(&mut self, samples: &[Sample]) {
        let stale = self.index_at(-(SYMBOLS_BEFORE as i64));
        self.buffer.drain(..stale);
        self.forgotten += stale as i64;
        self.totals.samples += samples.len() as u64;
        let mut spare = Vec::new();
        let (samples, silenced) = silence_nonfinite(self.front.simd, samples, &mut spare);
        self.totals.nonfinite_samples += silenced;
        self.buffer.extend_from_slice(samples);
    }
}

const fn frame_symbols(bytes: usize) -> usize {
    LEAD_SYMBOLS + SYMBOLS_PER_BYTE * bytes
}

/// How long to wait for `symbols` and the tails of their pulses.
const fn with_pulses(symbols: usize) -> usize {
    symbols + 2 * SPAN_SYMBOLS - SLACK_SYMBOLS
}

fn llrs(decisions: &[Decision]) -> Vec<f32> {
    decisions.iter().flat_map(|step| step.llrs()).collect()
}

impl Receiver for Rx {
    fn push(&mut self, samples: &[Sample], frames: &mut Vec<SoftFrame>) {
        for piece in samples.chunks(PIECE_SAMPLES) {
            self.take(piece);
            self.advance(false, frames);
        }
    }

    fn finish(&mut self, frames: &mut Vec<SoftFrame>) {
        self.advance(true, frames);
        self.buffer.clear();
        (self.forgotten, self.origin) = (0, self.totals.samples);
        self.place = -EARLY_SYMBOLS * PLACES_PER_SYMBOL as i64;
    }

    fn is_receiving(&self) -> bool {
        !matches!(self.state, State::Search)
    }

    fn counters(&self) -> Counters {
        let totals = &self.totals;
        vec![
            ("samples", totals.samples),
            ("preambles", totals.preambles),
            ("bad_headers", totals.bad_headers),
            ("unsupported", totals.unsupported),
            ("frames", totals.frames),
            ("frames_ok", totals.frames_ok),
            ("nonfinite_samples", totals.nonfinite_samples),
        ]
    }
}
