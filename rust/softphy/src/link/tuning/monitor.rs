//! A receiver's view of the channel: how strong the signal is, apart from any interference.
//!
//! As in SoftRate (Vutukuru, Balakrishnan and Jamieson, 2009), interference must not lower the
//! rate, since it destroys slow frames as well. It shows as noise above the usual floor, or as
//! damage in part of a frame. A weak signal lowers the hints all through a frame, and how far it
//! does so corrects the SNR for echoes and for the radio's own calibration.

use crate::frame::Hint;
use crate::link::message::Report;
use crate::link::reception::{Reception, SoftByte};
use crate::radio::Rate;
use std::collections::VecDeque;

/// The noise floor is the lowest quarter of this many frames' noise.
const FLOOR_FRAMES: usize = 24;
/// Noise this far above the floor is interference.
const INTERFERENCE_DB: f32 = 2.0;
/// The SNR is averaged over so long, which is short beside the fading of a person walking.
const SNR_SECONDS: f64 = 1e-3;
/// The most weight that the average keeps, since a host may hand over many frames at one time.
const MAX_KEPT: f64 = 0.7;
/// Hints are averaged in stretches of this many bytes, a few of the decoder's error events.
const STRETCH_BYTES: usize = 32;
/// A shorter frame has too few error events to tell the margin.
const MIN_STRETCHES: usize = 12;
/// The margin over a rate's threshold is the first plus the second times the median doubt. This
/// fits all eight 802.11 rates in white noise, within the range of doubt that follows.
const MARGIN_FIT_DB: (f32, f32) = (-0.38, -0.21);
const FITTED_DOUBT: std::ops::Range<f32> = 0.7..13.0;
/// Under a weak signal, the least doubted quarter of a frame has at least this share of the median
/// doubt, and the most doubted quarter at most so much more than the median.
const EVEN_SHARE: f32 = 0.3;
const EVEN_EXCESS: f32 = 5.0;
const PENALTY_GAIN: f32 = 0.15;
const PENALTY_DB: std::ops::RangeInclusive<f32> = -4.0..=10.0;

/// The quartiles, over a frame's stretches, of how far hints fall short of the highest.
fn doubt_quartiles(bytes: &[SoftByte]) -> [f32; 3] {
    let doubt = |byte: &SoftByte| u16::from(Hint::SURE.value().saturating_sub(byte.grade));
    let stretches = bytes.as_chunks::<STRETCH_BYTES>().0.iter();
    let mut sums: Vec<u16> = stretches
        .map(|bytes| bytes.iter().map(doubt).sum())
        .collect();
    sums.sort_unstable();
    [1, 2, 3].map(|quarter| f32::from(sums[quarter * sums.len() / 4]) / STRETCH_BYTES as f32)
}

#[derive(Debug)]
pub(in crate::link) struct ChannelMonitor {
    thresholds_db: Vec<Option<f64>>,
    noise_dbfs: VecDeque<f32>,
    /// The SNR of the frames without interference, and when the last one came.
    snr_db: Option<(f32, f64)>,
    /// How much lower the SNR acts than it is.
    penalty_db: f32,
    rescued_blocks: f32,
}

impl ChannelMonitor {
    pub fn new(rates: &[Rate]) -> Self {
        Self {
            thresholds_db: rates.iter().map(|rate| rate.threshold_snr_db).collect(),
            noise_dbfs: VecDeque::new(),
            snr_db: None,
            penalty_db: 0.0,
            rescued_blocks: 0.0,
        }
    }

    /// Takes a frame from the peer.
    pub fn observe(&mut self, frame: &Reception, now: f64) {
        let measured = frame.measured;
        let Some(snr_db) = measured.snr_db.filter(|_| self.thresholds_db.len() > 1) else {
            return;
        };
        if measured
            .rssi_dbfs
            .is_some_and(|rssi| self.is_interference(rssi - snr_db))
        {
            return;
        }
        let (before_db, since) = self.snr_db.unwrap_or((snr_db, now));
        let kept = ((since - now) / SNR_SECONDS).exp().min(MAX_KEPT) as f32;
        self.snr_db = Some((snr_db + kept * (before_db - snr_db), now));
        if let Some(threshold_db) = measured.rate.and_then(|rate| self.thresholds_db[rate]) {
            self.correct(frame, snr_db - self.penalty_db - threshold_db as f32);
        }
    }

    fn is_interference(&mut self, noise_dbfs: f32) -> bool {
        if self.noise_dbfs.len() == FLOOR_FRAMES {
            self.noise_dbfs.pop_front();
        }
        self.noise_dbfs.push_back(noise_dbfs);
        let quieter = self
            .noise_dbfs
            .iter()
            .filter(|&&other| other < noise_dbfs - INTERFERENCE_DB);
        4 * quieter.count() > self.noise_dbfs.len()
    }

    /// Moves the penalty, where the hints of `frame` contradict the margin that its SNR gave it.
    fn correct(&mut self, frame: &Reception, margin_db: f32) {
        if frame.bytes.len() < MIN_STRETCHES * STRETCH_BYTES {
            return;
        }
        let [low, median, high] = doubt_quartiles(&frame.bytes);
        let doubt = median.clamp(FITTED_DOUBT.start, FITTED_DOUBT.end);
        let excess_db = margin_db - (MARGIN_FIT_DB.0 + MARGIN_FIT_DB.1 * doubt);
        let is_even = low >= EVEN_SHARE * median && high <= median + EVEN_EXCESS;
        // Outside the fit, and wherever a burst may have added doubt, the hints give only a bound.
        let error_db = if median < FITTED_DOUBT.start || !is_even {
            excess_db.min(0.0)
        } else if median > FITTED_DOUBT.end {
            excess_db.max(0.0)
        } else {
            excess_db
        };
        let penalty_db = self.penalty_db + PENALTY_GAIN * error_db.clamp(-3.0, 3.0);
        self.penalty_db = penalty_db.clamp(*PENALTY_DB.start(), *PENALTY_DB.end());
    }

    /// Notes a frame that only its postamble gave away, and the share of its block that arrived.
    pub fn rescued(&mut self, useful_share: f32) {
        self.rescued_blocks += useful_share;
    }

    /// What the next feedback says.
    pub fn report(&mut self) -> Report {
        Report {
            snr_db: self.snr_db.map(|(snr_db, _)| snr_db - self.penalty_db),
            rescued_blocks: std::mem::take(&mut self.rescued_blocks),
        }
    }
}
