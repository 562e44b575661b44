//! Control of the radio: each frame's rate, length and postamble, and the length of a round.
//!
//! Without `adapt_radio` there is one rate, of which only a guess is known, and nothing to choose.
//!
//! The constants in this folder are round figures chosen by reasoning, unless they say that they were
//! fitted. `tests/link/tuning.rs` and the channels in `docs/link.md` check them.

mod forecast;
mod monitor;
mod postamble;
mod rate;

pub(super) use monitor::ChannelMonitor;

use super::config::{LinkConfig, MIN_BODY_BYTES, Scheme};
use super::message::Report;
use crate::link::mac::Layout;
use crate::radio::{Rate, Settings};
use forecast::Forecast;
use postamble::PostambleControl;
use rate::{RateChoice, RateControl};

/// An allowance for the preamble and the PHY header of a radio that the link does not control.
const PHY_OVERHEAD_BYTES: f64 = 6.0;
/// A lone frame gets this much more margin, since its repair would cost a whole round trip.
const LONE_FRAME_MARGIN_DB: f32 = 3.0;
/// An urgent frame gets this much more margin, and this share of the usual step between two reports.
const URGENT_MARGIN_DB: f32 = 1.0;
const URGENT_MARGIN_STEPS: f32 = 0.5;
/// Each round in a row in which nothing arrives, after the first, lowers the assumed SNR by this much.
const SETBACK_DB: f32 = 2.0;
/// Without reports, a guess at the SNR takes these steps after a good and after a bad round.
const BLIND_STEPS_DB: (f32, f32) = (1.0, -2.0);
/// The goodput lost for each dB that the SNR moves during a round: about half the step
/// between 802.11's rates, which lie 3 dB and 30% apart.
const LOSS_PER_DB: f64 = 0.04;
/// The longest round where there is a rate to choose, unless feedback is very slow. A repair takes
/// a round, so longer ones would add much delay to save 1% of the airtime.
const MAX_ROUND_SECONDS: f64 = 0.02;
/// A round lasts at least the first of these multiples of its feedback's idle time, and may last the
/// second even if that exceeds [`MAX_ROUND_SECONDS`]. So feedback costs from a seventh to a seventeenth.
const ROUND_IDLE_TIMES: (f64, f64) = (6.0, 16.0);
/// Whole-frame losses are averaged over so many blocks.
const LENGTH_MEMORY_BLOCKS: f32 = 100.0;
/// A block cannot be shortened once it has left, so the first ones are cautious. The estimate starts
/// from `FIRST_LOSSES` imagined losses, with `FIRST_CLEAN_BYTES` between them.
const FIRST_LOSSES: f32 = 2.0;
const FIRST_CLEAN_BYTES: f32 = 2000.0;
/// Blocks that must arrive whole are cut anew after this many rounds in which none did.
const RECUT_SETBACKS: u8 = 8;

/// How one frame goes on the air.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Mode {
    /// The place among the radio's rates.
    rate: usize,
    pub postamble: bool,
}

impl Mode {
    /// The slowest rate, which also survives the most.
    pub const CONTROL: Self = Self {
        rate: 0,
        postamble: false,
    };
}

/// What the sender knows when it starts a frame of data.
pub(super) struct Situation {
    /// When the frame will leave.
    pub start: f64,
    pub backlog_bytes: usize,
    /// The pause before each frame, in nominal airtime.
    pub pause_seconds: f64,
    /// The longest that a frame should last.
    pub max_seconds: f64,
    /// Whether the frame is a new block, so that it can try a rate.
    pub is_new: bool,
    /// Whether the frame is an answer over a long round trip, so that many blocks wait for it.
    pub is_urgent: bool,
}

/// How a block was sent.
#[derive(Debug, Clone, Copy)]
pub(super) struct Trial {
    choice: RateChoice,
    postamble: bool,
    psdu_bytes: usize,
}

#[derive(Debug)]
pub(super) struct Tuner {
    adapts: bool,
    has_postamble: bool,
    /// Whether one wrong byte costs the whole frame.
    resends_whole: bool,
    rates: Vec<Rate>,
    max_psdu_bytes: usize,
    overhead_bytes: usize,
    forecast: Forecast,
    blind_snr_db: f32,
    setbacks: u8,
    rate_control: RateControl,
    postambles: PostambleControl,
    /// That of the last frame of data.
    choice: RateChoice,
    /// Recent blocks that were sent again whole, and the bytes of all recent ones.
    losses: (f32, f32),
}

impl Tuner {
    pub fn new(config: &LinkConfig) -> Self {
        let guessed = Rate::new(config.bit_rate, 8.0 * PHY_OVERHEAD_BYTES / config.bit_rate);
        let radio = config.radio();
        let rates = if config.adapt_radio {
            radio.default_rates()
        } else {
            vec![guessed]
        };
        let rate_control = RateControl::new(config.scheme, &rates);
        Self {
            adapts: config.adapt_radio,
            has_postamble: config.adapt_radio && radio.has_postamble(),
            resends_whole: matches!(config.scheme, Scheme::Arq | Scheme::Spac),
            rates,
            max_psdu_bytes: config.max_psdu_bytes,
            overhead_bytes: Layout::of(config.phy).overhead_bytes(),
            forecast: Forecast::default(),
            blind_snr_db: rate_control.span_db().0 + LONE_FRAME_MARGIN_DB,
            setbacks: 0,
            rate_control,
            postambles: PostambleControl::default(),
            choice: RateChoice::default(),
            losses: (FIRST_LOSSES, FIRST_LOSSES * FIRST_CLEAN_BYTES),
        }
    }

    pub fn airtime_seconds(&self, psdu_bytes: usize, mode: Mode) -> f64 {
        self.rates[mode.rate].airtime_seconds(psdu_bytes, mode.postamble)
    }

    /// That of a frame which came at the `rate` that its receiver names, or else at the slowest.
    pub fn received_airtime_seconds(&self, psdu_bytes: usize, rate: Option<usize>) -> f64 {
        let rate = rate.filter(|_| self.adapts).unwrap_or(0);
        self.rates[rate].airtime_seconds(psdu_bytes, false)
    }

    /// The frames that `bytes` of bodies take at the last rate, and their airtime.
    pub fn frames_for(&self, bytes: usize) -> (f64, f64) {
        let frames = bytes.div_ceil(self.max_psdu_bytes - self.overhead_bytes);
        let psdu_bytes = self.overhead_bytes + bytes / frames.max(1);
        let airtime_seconds = self.rates[self.choice.rate].airtime_seconds(psdu_bytes, false);
        (frames as f64, frames as f64 * airtime_seconds)
    }

    /// The transmitter's settings for `mode`. There are none without `adapt_radio`.
    pub fn settings(&self, mode: Mode) -> Settings {
        let settings = self.rates[mode.rate].settings.clone();
        match self.has_postamble {
            true => settings.with("postamble", mode.postamble),
            false => settings,
        }
    }

    /// Chooses the rate of the next frame of data, and gives the body that suits it.
    pub fn start_frame(&mut self, situation: &Situation) -> usize {
        let max_body_bytes = self.max_psdu_bytes - self.overhead_bytes;
        if !self.adapts {
            return max_body_bytes;
        }
        let is_lone = situation.backlog_bytes <= max_body_bytes;
        let setback_db = SETBACK_DB * f32::from(self.setbacks.saturating_sub(1));
        let snr_db = self
            .forecast
            .snr_db(situation.start)
            .unwrap_or(self.blind_snr_db);
        let snr_db = snr_db - setback_db - f32::from(is_lone) * LONE_FRAME_MARGIN_DB;
        let urgent_db = URGENT_MARGIN_DB + URGENT_MARGIN_STEPS * self.forecast.step_db();
        let snr_db = snr_db - f32::from(situation.is_urgent && !is_lone) * urgent_db;
        let psdu_bytes = self.overhead_bytes + situation.backlog_bytes.min(max_body_bytes);
        let seconds =
            |rate: &Rate| situation.pause_seconds + rate.airtime_seconds(psdu_bytes, false);
        let speed = |rate: usize| 1.0 / seconds(&self.rates[rate]) as f32;
        self.choice = self
            .rate_control
            .choose(snr_db, situation.is_new && !is_lone, speed);

        let rate = &self.rates[self.choice.rate];
        let mut bytes = situation.max_seconds * rate.bit_rate / 8.0;
        if self.resends_whole {
            // With a chance of e^(-x / m) that x bytes arrive, at a fixed cost of c bytes a frame,
            // x / (x + c) times that chance is greatest where x (x + c) = c m.
            let idle_bytes =
                (situation.pause_seconds + rate.overhead_seconds) * rate.bit_rate / 8.0;
            let (c, m) = (
                idle_bytes + self.overhead_bytes as f64,
                f64::from(self.losses.1 / self.losses.0),
            );
            bytes = bytes.min(((c * c + 4.0 * c * m).sqrt() - c) / 2.0);
        }
        (bytes as usize).clamp(MIN_BODY_BYTES, max_body_bytes)
    }

    /// How that frame goes on the air, now that it has `psdu_bytes`.
    pub fn mode(&mut self, psdu_bytes: usize, pause_seconds: f64) -> Mode {
        let rate = &self.rates[self.choice.rate];
        let share =
            rate.postamble_seconds / (pause_seconds + rate.airtime_seconds(psdu_bytes, false));
        Mode {
            rate: self.choice.rate,
            postamble: self.has_postamble && self.postambles.choose(share as f32),
        }
    }

    /// The record of a block that leaves in that frame.
    pub fn trial(&mut self, psdu_bytes: usize, mode: Mode) -> Option<Trial> {
        self.adapts.then(|| {
            self.rate_control.sent(self.choice, self.weight(psdu_bytes));
            Trial {
                choice: self.choice,
                postamble: mode.postamble,
                psdu_bytes,
            }
        })
    }

    /// What a frame says of its rate, beside a full one. Even a short one says something.
    fn weight(&self, psdu_bytes: usize) -> f32 {
        (psdu_bytes as f32 / self.max_psdu_bytes as f32).max(0.25)
    }

    /// Learns from feedback to a poll that left at `polled_at`. `trials` come with the share of
    /// each block that arrived. Repairs have no trials, so their loss is told apart.
    pub fn learn(
        &mut self,
        report: Report,
        polled_at: f64,
        trials: &[(Trial, f32)],
        repairs_lost: bool,
    ) {
        if let Some(snr_db) = report.snr_db {
            self.forecast.add(snr_db, polled_at);
        }
        self.postambles.add_rescued(report.rescued_blocks);
        let kept = 1.0 - 1.0 / LENGTH_MEMORY_BLOCKS;
        for &(trial, arrived) in trials {
            self.rate_control
                .learn(trial.choice, self.weight(trial.psdu_bytes), arrived);
            self.postambles.learn(trial.postamble, arrived == 0.0);
            // A frame that was lost had its first error halfway through, on average.
            let clean_bytes = trial.psdu_bytes as f32 * (1.0 + arrived) / 2.0;
            self.losses = (
                kept * self.losses.0 + 1.0 - arrived,
                kept * self.losses.1 + clean_bytes,
            );
        }
        if trials.is_empty() && !repairs_lost {
            return;
        }
        let arrived = trials.iter().map(|trial| trial.1).sum::<f32>() / trials.len().max(1) as f32;
        self.setbacks = if arrived > 0.0 {
            0
        } else {
            self.setbacks.saturating_add(1)
        };
        let step_db = if arrived > 0.5 {
            BLIND_STEPS_DB.0
        } else {
            BLIND_STEPS_DB.1
        };
        let (lowest_db, highest_db) = self.rate_control.span_db();
        self.blind_snr_db = (self.blind_snr_db + step_db)
            .max(lowest_db)
            .min(highest_db + 6.0);
    }

    /// Whether the blocks under way seem too long ever to arrive whole. It says so only once.
    pub fn blocks_are_too_long(&mut self) -> bool {
        let stuck = self.resends_whole && self.setbacks >= RECUT_SETBACKS;
        self.setbacks -= u8::from(stuck) * RECUT_SETBACKS;
        stuck
    }

    /// How long a round should last, if its feedback idles the channel for `idle_seconds`.
    ///
    /// A round of T seconds loses `idle_seconds` / T to feedback, and a share that grows with T to
    /// an outdated SNR. Their sum is least where they are equal.
    pub fn round_seconds(&self, idle_seconds: f64) -> f64 {
        if self.rates.len() == 1 {
            return f64::INFINITY;
        }
        let loss_per_second = LOSS_PER_DB * f64::from(self.forecast.speed_db_per_second());
        let longest_seconds = MAX_ROUND_SECONDS.max(ROUND_IDLE_TIMES.1 * idle_seconds);
        (idle_seconds / loss_per_second)
            .sqrt()
            .max(ROUND_IDLE_TIMES.0 * idle_seconds)
            .min(longest_seconds)
    }
}
