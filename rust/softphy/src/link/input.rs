//! The forms in which a link takes a received frame.

use super::end::Link;
use super::reception::Measurements;
use crate::frame::{Hint, SoftFrame, SyncPoint, Value};
use crate::radio::{Rate, Setting, Settings};
use crate::{Error, Result};

/// What is assumed of every byte from a radio that gives no hints.
const NO_HINT: Hint = Hint::saturating(4);
const SNR_KEY: &str = "snr";
const RSSI_KEY: &str = "rssi";
const SYNC_KEY: &str = "sync";

impl Link {
    /// Takes whatever the radio heard, damaged or not, FCS included. There is a hint from 0 to 15
    /// for every `hint_bits` bits, or none at all.
    pub fn receive(&mut self, psdu: &[u8], hints: &[u8], hint_bits: usize, now: f64) -> Result<()> {
        self.receive_with(psdu, hints, hint_bits, now, &Settings::new())
    }

    /// The same, with those of the [`Link::metadata_keys`] that the receiver gave. A peer with
    /// `adapt_radio` follows the channel far better by them.
    pub fn receive_with(
        &mut self,
        psdu: &[u8],
        hints: &[u8],
        hint_bits: usize,
        now: f64,
        meta: &Settings,
    ) -> Result<()> {
        let (hints, hint_bits) = match hints {
            [] => (vec![NO_HINT; psdu.len()], 8),
            _ => (Hint::parse(hints, hint_bits, psdu.len())?, hint_bits),
        };
        let measured = self.measurements(meta);
        self.take_frame(psdu, (&hints, hint_bits), measured, now)
    }

    /// Takes a frame as a receiver gives it, damaged or not. If it has ratios and no hints, the
    /// ratios stand in for them.
    pub fn receive_frame(&mut self, frame: &SoftFrame, now: f64) -> Result<()> {
        let (psdu, measured) = (&frame.psdu[..], self.measurements(&self.metadata_of(frame)));
        let by_ratio = |llr: &f32| Hint::from_error_probability(1.0 / (1.0 + llr.abs().exp()));
        let derived: Vec<Hint>;
        let (hints, hint_bits) = match (&frame.hints[..], &frame.llrs) {
            ([], Some(llrs)) => {
                derived = llrs.iter().map(by_ratio).collect();
                (&derived[..], 1)
            }
            ([], None) => {
                derived = vec![NO_HINT; psdu.len()];
                (&derived[..], 8)
            }
            (hints, _) => (hints, frame.phy.hint_bits()),
        };
        let (given, needed) = (hints.len(), 8 * psdu.len() / hint_bits);
        if given != needed {
            return Err(Error::input(format!(
                "{given} hints or ratios, where the frame needs {needed}"
            )));
        }
        self.take_frame(psdu, (hints, hint_bits), measured, now)
    }

    /// The keys of a frame's metadata that [`Link::receive_with`] reads: `snr`, `rssi`, `sync`, and
    /// those that name the frame's rate, such as `encoding`.
    pub fn metadata_keys(&self) -> impl Iterator<Item = &str> {
        let of_rate = self.rates[0].settings.iter().map(|(name, _)| name);
        [SNR_KEY, RSSI_KEY, SYNC_KEY].into_iter().chain(of_rate)
    }

    fn metadata_of(&self, frame: &SoftFrame) -> Settings {
        let mut meta = Settings::new()
            .with(SNR_KEY, f64::from(frame.snr_db))
            .with(RSSI_KEY, f64::from(frame.rssi_dbfs))
            .with(SYNC_KEY, frame.sync.name());
        for (name, _) in self.rates[0].settings.iter() {
            match frame.extra(name) {
                Some(Value::Long(number)) => meta.set(name, *number),
                Some(Value::Unsigned(number)) => meta.set(name, *number as i64),
                _ => {}
            }
        }
        meta
    }

    fn measurements(&self, meta: &Settings) -> Measurements {
        /// No radio measures a level beyond this many dB.
        const MAX_LEVEL_DB: f64 = 1000.0;
        let level = |key| {
            meta.get(key)?
                .as_real()
                .filter(|db| db.abs() < MAX_LEVEL_DB)
                .map(|db| db as f32)
        };
        let is_named = |rate: &Rate| {
            let given = |name| meta.get(name).and_then(Setting::as_integer);
            (rate.settings.iter())
                .all(|(name, value)| given(name).is_some_and(|it| value.as_integer() == Some(it)))
        };
        Measurements {
            snr_db: level(SNR_KEY),
            rssi_dbfs: level(RSSI_KEY),
            rate: self.rates.iter().position(is_named),
            found_by_postamble: matches!(meta.get(SYNC_KEY), Some(Setting::Text(end)) if end == SyncPoint::Postamble.name()),
        }
    }
}
