//! All that a new radio takes. This one keys its carrier on and off in Manchester code.

use softphy::frame::{Hint, Phy, SoftFrame, SyncPoint};
use softphy::options::{Configuration, OptionSpec, Settings};
use softphy::phy::{Receiver, Transmitter};
use softphy::radio::{Modem, Radio, Rate};
use softphy::{Counters, Error, Result, Sample};

/// The format that it borrows: up to 4095 bytes that end in a CRC-32, and a hint for two bits.
const FORMAT: Phy = Phy::Dqpsk;
const SYNC: [u8; 4] = [0x1a, 0xcf, 0xfc, 0x1d];
/// The sync word and the PSDU's length.
const HEADER_BYTES: usize = SYNC.len() + 2;

pub static TOY: Radio = {
    let mut radio = Radio::new("toy", FORMAT, &Ook);
    radio.aliases = &["ook"];
    radio
};

softphy::options! {
    struct Config {}
    options {
        /// Samples in half a bit.
        chip_samples: usize = 4 => range(2.0, 16.0),
    }
}

struct Ook;

impl Modem for Ook {
    fn rx_options(&self) -> Vec<&'static OptionSpec> {
        Config::options().iter().collect()
    }

    fn tx_options(&self) -> Vec<&'static OptionSpec> {
        self.rx_options()
    }

    fn new_rx(&self, _: f64, settings: &Settings) -> Result<Box<dyn Receiver>> {
        let chip_samples = Config::from_settings(settings)?.chip_samples;
        Ok(Box::new(Rx {
            chip_samples,
            ..Rx::default()
        }))
    }

    fn new_tx(&self, _: f64, settings: &Settings) -> Result<Box<dyn Transmitter>> {
        Ok(Box::new(Tx(Config::from_settings(settings)?)))
    }

    fn sample_rate(&self, _: &Settings) -> Result<f64> {
        Ok(4e6)
    }

    fn occupied_hz(&self, sample_rate: f64, settings: &Settings) -> Result<f64> {
        Ok(sample_rate / Config::from_settings(settings)?.chip_samples as f64)
    }

    fn rates(&self, sample_rate: f64, settings: &Settings) -> Result<Vec<Rate>> {
        let bit_rate = self.occupied_hz(sample_rate, settings)? / 2.0;
        Ok(vec![Rate::new(
            bit_rate,
            8.0 * HEADER_BYTES as f64 / bit_rate,
        )])
    }
}

struct Tx(Config);

impl Transmitter for Tx {
    fn modulate(&mut self, psdu: &[u8]) -> Result<Vec<Sample>> {
        if !(1..=FORMAT.max_psdu_bytes()).contains(&psdu.len()) {
            return Err(Error::input("a PSDU has 1 to 4095 bytes"));
        }
        let bytes = [&SYNC[..], &(psdu.len() as u16).to_le_bytes(), psdu].concat();
        let bits = bytes
            .iter()
            .flat_map(|byte| (0..8).map(move |i| byte >> i & 1));
        let chips = bits.flat_map(|bit| [bit, 1 - bit].map(|on| f32::from(on) * 2f32.sqrt()));
        Ok(chips
            .flat_map(|level| vec![level.into(); self.0.chip_samples])
            .collect())
    }
}

#[derive(Default)]
struct Rx {
    chip_samples: usize,
    /// The power of each sample from number `forgotten` on.
    power: Vec<f32>,
    forgotten: u64,
    frames: u64,
    frames_ok: u64,
}

impl Rx {
    fn byte_samples(&self) -> usize {
        16 * self.chip_samples
    }

    /// Positive for a 1, in bit number `index` from sample `start`.
    fn soft_bit(&self, start: usize, index: usize) -> f32 {
        let chips = &self.power[start + 2 * index * self.chip_samples..][..2 * self.chip_samples];
        let (first, second) = chips.split_at(self.chip_samples);
        first.iter().sum::<f32>() - second.iter().sum::<f32>()
    }

    fn byte(&self, start: usize, index: usize) -> u8 {
        let bit = |i| u8::from(self.soft_bit(start, 8 * index + i) > 0.0) << i;
        (0..8).map(bit).sum()
    }

    /// The best start of a frame whose sync word is first readable at `at`, and its PSDU's length.
    fn header(&self, at: usize) -> Option<(usize, usize)> {
        (0..SYNC.len())
            .all(|i| self.byte(at, i) == SYNC[i])
            .then_some(())?;
        let eye = |start| (0..32).map(|i| self.soft_bit(start, i).abs()).sum::<f32>();
        let start = (at..at + self.chip_samples).max_by(|&a, &b| eye(a).total_cmp(&eye(b)))?;
        let bytes = u16::from_le_bytes([4, 5].map(|i| self.byte(start, i))).into();
        (1..=FORMAT.max_psdu_bytes())
            .contains(&bytes)
            .then_some((start, bytes))
    }

    fn frame(&self, start: usize, bytes: usize) -> SoftFrame {
        let psdu: Vec<_> = (0..bytes)
            .map(|i| self.byte(start, HEADER_BYTES + i))
            .collect();
        SoftFrame {
            phy: FORMAT,
            // A real radio would promise more than nothing, and measure its signal.
            hints: vec![Hint::UNKNOWN; 8 * bytes / FORMAT.hint_bits()],
            llrs: None,
            fcs_ok: FORMAT.fcs().matches(&psdu),
            offset: self.forgotten + start as u64,
            duration_samples: ((HEADER_BYTES + bytes) * self.byte_samples()) as u64,
            sync: SyncPoint::Preamble,
            snr_db: 0.0,
            rssi_dbfs: 0.0,
            frequency_offset_hz: 0.0,
            extras: Vec::new(),
            psdu,
        }
    }
}

impl Receiver for Rx {
    fn push(&mut self, samples: &[Sample], frames: &mut Vec<SoftFrame>) {
        self.power.extend(samples.iter().map(Sample::norm_sqr));
        let mut at = 0;
        while at + (HEADER_BYTES + 1) * self.byte_samples() <= self.power.len() {
            let Some((start, bytes)) = self.header(at) else {
                at += 1;
                continue;
            };
            let end = start + (HEADER_BYTES + bytes) * self.byte_samples();
            if end > self.power.len() {
                break;
            }
            let frame = self.frame(start, bytes);
            self.frames += 1;
            self.frames_ok += u64::from(frame.fcs_ok);
            frames.push(frame);
            at = end;
        }
        self.power.drain(..at);
        self.forgotten += at as u64;
    }

    fn finish(&mut self, _: &mut Vec<SoftFrame>) {
        self.forgotten += self.power.drain(..).len() as u64;
    }

    fn counters(&self) -> Counters {
        vec![
            ("samples", self.forgotten + self.power.len() as u64),
            ("preambles", self.frames),
            ("bad_headers", 0),
            ("frames", self.frames),
            ("frames_ok", self.frames_ok),
            ("nonfinite_samples", 0),
        ]
    }
}
