//! The receiver: it searches, reads a header, waits for the whole frame, and demodulates it.

use super::config::{RxConfig, check_sample_rate};
use super::decide::{Decision, decide};
use super::detect::{Detector, PLACES_PER_SYMBOL, SYMBOLS_AFTER, SYMBOLS_BEFORE};
use super::format::{Header, LEAD_SYMBOLS, PREAMBLE_STEPS, SYMBOLS_PER_BYTE, whitening};
use super::pulse::{Pulse, SPAN_SYMBOLS};
use super::sync::{Demodulator, Lock};
use super::timing::Timing;
use crate::fec::bcjr::Decoder;
use crate::frame::{Phy, SoftFrame, SyncPoint};
use crate::options::Configuration;
use crate::phy::Receiver;
use crate::phy::stream::{FrameCounts, History, InputStage, WorkBudget};
use crate::simd::Simd;
use crate::{Counters, Result, Sample};
use std::borrow::Cow;
use std::f64::consts::TAU;
use std::ops::Range;

/// Input is taken in pieces of this many samples, which bounds the history.
const PIECE_SAMPLES: usize = 1 << 14;
/// A search is worth starting for this many symbols, and covers at most that many.
const MIN_SEARCH_SYMBOLS: usize = 12;
const MAX_SEARCH_SYMBOLS: usize = 512;
/// A frame is complete this many symbols before its last pulse ends, so that it need not wait for
/// another burst when it was detected a little late.
const SLACK_SYMBOLS: usize = 1;
/// The search starts before the stream does, for a recording that cuts into a preamble.
const FIRST_PLACE: i64 = -places(16);
/// The budget for damaged frames, in places demodulated: each place of input earns this many, and
/// two of the longest frames can be saved up.
const COVERAGE: i64 = 2;
const FULL_BUDGET: WorkBudget = WorkBudget::new(2 * places(MAX_FRAME_SYMBOLS), 0);
const MAX_FRAME_SYMBOLS: usize = frame_symbols(Phy::Dqpsk.max_psdu_bytes());
/// The furthest that the receiver reads behind a new piece of input.
const HISTORY_SYMBOLS: usize = SYMBOLS_BEFORE + with_pulses(MAX_FRAME_SYMBOLS) + SYMBOLS_AFTER;

/// What the receiver waits to do at its `place`.
#[derive(Debug, Clone, Copy)]
enum State {
    Search,
    Header { radians_per_symbol: f32 },
    Psdu { lock: Lock, bytes: usize },
}

/// The DQPSK receiver. Its counter `unsupported` is of frames in another version of the format,
/// and `overloads` of frames that a flood of headers made it pass over.
#[derive(Debug, Clone)]
pub struct Rx {
    config: RxConfig,
    demodulator: Demodulator,
    decoder: Decoder,
    input: InputStage,
    history: History,
    /// Where a frame starts, or the search goes on, in the detector's places from the stream's start.
    place: i64,
    detector: Detector,
    state: State,
    /// The places that may still be demodulated in vain.
    budget: WorkBudget,
    counts: FrameCounts,
    unsupported: u64,
}

impl Rx {
    /// A receiver with these settings.
    pub fn new(config: RxConfig) -> Result<Self> {
        check_sample_rate(config.sample_rate)?;
        let simd = Simd::or_detect(config.simd)?;
        config.check()?;
        let pulse = Pulse::new(config.samples_per_symbol, config.rolloff);
        let depth = HISTORY_SYMBOLS * config.samples_per_symbol + PIECE_SAMPLES;
        Ok(Self {
            config,
            demodulator: Demodulator { simd, pulse },
            decoder: Decoder::new(simd),
            input: InputStage::new(None, None, simd),
            history: History::new(depth),
            place: FIRST_PLACE,
            detector: Detector::new(FIRST_PLACE),
            state: State::Search,
            budget: FULL_BUDGET,
            counts: FrameCounts::default(),
            unsupported: 0,
        })
    }

    /// The sample of the stream at `place`, or the one before.
    fn sample_at(&self, place: i64) -> i64 {
        (place * self.config.samples_per_symbol as i64).div_euclid(places(1))
    }

    /// The same, or the nearest sample that has come.
    fn nearest_sample(&self, place: i64) -> i64 {
        self.sample_at(place).clamp(0, self.history.end())
    }

    /// The samples from [`SYMBOLS_BEFORE`] `place` to `symbols` after it, as far as they have come,
    /// and how many symbols into those `place` is.
    fn window(&self, place: i64, symbols: usize) -> (Range<i64>, f64) {
        let first = self.nearest_sample(place - places(SYMBOLS_BEFORE));
        let period = self.config.samples_per_symbol as i64;
        let lead = place * period - first * places(1);
        let end = self.nearest_sample(place + places(symbols));
        (first..end, lead as f64 / (period * places(1)) as f64)
    }

    /// How many whole symbols have arrived from `place` on.
    fn symbols_after(&self, place: i64) -> usize {
        let samples = self.history.end() - self.sample_at(place);
        samples.max(0) as usize / self.config.samples_per_symbol
    }

    fn move_to(&mut self, place: i64) {
        self.budget.earn(COVERAGE * (place - self.place));
        self.place = place;
    }

    fn skip(&mut self, symbols: usize) {
        self.move_to(self.place + places(symbols));
        self.state = State::Search;
    }

    /// Does all that the samples allow, or if the stream has `ended`, all that is left.
    fn advance(&mut self, ended: bool, frames: &mut Vec<SoftFrame>) {
        loop {
            let ahead = self.symbols_after(self.place);
            let has = |symbols: usize| ended || ahead >= with_pulses(symbols);
            match self.state {
                State::Search => match self.search(ended) {
                    Some(radians_per_symbol) => self.state = State::Header { radians_per_symbol },
                    None => return,
                },
                State::Header { radians_per_symbol } if has(LEAD_SYMBOLS) => {
                    self.read_header(radians_per_symbol);
                }
                State::Psdu { lock, bytes } if has(frame_symbols(bytes)) => {
                    frames.extend(self.read_psdu(&lock, bytes, ended));
                }
                _ => return,
            }
        }
    }

    /// Runs the detector over more places. False unless samples have come for `least` symbols of them.
    fn scan(&mut self, least: usize, ended: bool) -> bool {
        let ahead = self.symbols_after(self.detector.scanned);
        let ready = if ended {
            ahead
        } else {
            ahead.saturating_sub(SYMBOLS_AFTER)
        };
        if ready < if ended { 1 } else { least } {
            return false;
        }
        let symbols = ready.min(MAX_SEARCH_SYMBOLS);
        let (range, start) = self.window(self.detector.scanned, symbols + SYMBOLS_AFTER);
        let (Demodulator { simd, pulse }, late) =
            (&self.demodulator, start - SYMBOLS_BEFORE as f64);
        self.detector.scan(
            *simd,
            pulse,
            &read(&self.history, range),
            late,
            symbols * PLACES_PER_SYMBOL,
        );
        true
    }

    /// Moves to the next preamble and gives its carrier, or moves as far as there is none.
    fn search(&mut self, ended: bool) -> Option<f32> {
        self.detector.skip_to(self.place);
        let mut found = self.detector.take(false);
        while found.is_none() && self.scan(MIN_SEARCH_SYMBOLS, ended) {
            found = self.detector.take(false);
        }
        let Some(found) = found.or_else(|| self.detector.take(ended)) else {
            let next = self.detector.skip_to(self.place);
            self.move_to(next);
            return None;
        };
        self.counts.preambles += 1;
        self.move_to(found.place);
        Some(found.radians_per_symbol)
    }

    /// Whether another preamble starts in the PSDU, as far as the frame's own samples show.
    fn holds_preamble(&mut self, symbols: usize, ended: bool) -> bool {
        let end = self.place + places(with_pulses(symbols) - SYMBOLS_AFTER - 1);
        let inside = self.place + places(LEAD_SYMBOLS - SPAN_SYMBOLS)..end;
        while !self.detector.has_preamble(inside.clone()) {
            if self.detector.scanned >= end || !self.scan(1, ended) {
                return false;
            }
        }
        true
    }

    /// Once the budget is spent, a frame is read only if no other preamble starts inside it. Such
    /// frames cannot overlap, so the work stays bounded.
    fn read_psdu(&mut self, lock: &Lock, bytes: usize, ended: bool) -> Option<SoftFrame> {
        let symbols = frame_symbols(bytes);
        if self.budget.credit() < places(symbols) && self.holds_preamble(symbols, ended) {
            self.counts.overloads += 1;
            self.skip(LEAD_SYMBOLS - SPAN_SYMBOLS);
            return None;
        }
        let frame = self.demodulate(lock, bytes);
        self.counts.count_frame(frame.fcs_ok);
        // What damaged a frame may be another one, so only a good frame is passed over.
        if frame.fcs_ok {
            self.skip(symbols - SPAN_SYMBOLS);
        } else {
            self.budget.charge(places(symbols));
            self.skip(LEAD_SYMBOLS - SPAN_SYMBOLS);
        }
        Some(frame)
    }

    fn read_header(&mut self, radians_per_symbol: f32) {
        let (range, start) = self.window(self.place, with_pulses(LEAD_SYMBOLS));
        let samples = &read(&self.history, range);
        let lock = self.demodulator.lock(samples, start, radians_per_symbol);
        let baseband = self.demodulator.baseband(samples, &lock);
        let symbols = self
            .demodulator
            .symbols(&baseband, &lock, Timing::NOMINAL, LEAD_SYMBOLS);
        let (decisions, _) = decide(&symbols.values);
        match Header::decode(&mut self.decoder, &llrs(&decisions[PREAMBLE_STEPS..])) {
            Header::Psdu { bytes } => self.state = State::Psdu { lock, bytes },
            Header::OtherVersion => {
                self.unsupported += 1;
                self.skip(LEAD_SYMBOLS);
            }
            Header::Damaged => {
                self.counts.bad_headers += 1;
                self.skip(1);
            }
        }
    }

    fn demodulate(&self, lock: &Lock, bytes: usize) -> SoftFrame {
        let count = frame_symbols(bytes);
        let (range, start) = self.window(self.place, with_pulses(count));
        let baseband = self.demodulator.baseband(&read(&self.history, range), lock);
        let timing = self.demodulator.timing(&baseband, lock, count);
        let symbols = self.demodulator.symbols(&baseband, lock, timing, count);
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
            offset: self.input.stream_start() + offset.round() as u64,
            duration_samples: self.demodulator.pulse.burst_length(count) as u64,
            sync: SyncPoint::Preamble,
            snr_db: -10.0 * noise_power.log10(),
            rssi_dbfs: 20.0 * symbols.amplitude.log10(),
            frequency_offset_hz: (turns_per_symbol * self.config.sample_rate / period) as f32,
            extras: Vec::new(),
        }
    }
}

fn read(history: &History, range: Range<i64>) -> Cow<'_, [Sample]> {
    history.read(range.start, (range.end - range.start) as usize)
}

const fn places(symbols: usize) -> i64 {
    (symbols * PLACES_PER_SYMBOL) as i64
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
            self.input.push(piece, self.history.tail());
            self.history.advance(self.history.end());
            self.advance(false, frames);
        }
    }

    fn finish(&mut self, frames: &mut Vec<SoftFrame>) {
        self.advance(true, frames);
        self.input.finish(self.history.tail());
        self.history.clear();
        (self.place, self.budget) = (FIRST_PLACE, FULL_BUDGET);
        self.detector = Detector::new(FIRST_PLACE);
    }

    fn is_receiving(&self) -> bool {
        !matches!(self.state, State::Search)
    }

    fn counters(&self) -> Counters {
        let mut counters = self.counts.counters(&self.input);
        counters.push(("unsupported", self.unsupported));
        counters
    }
}
