//! From samples to headers and groups, each as soon as its last sample has come.

use super::group::GroupDecoder;
use super::{
    ADDRESS_SYMBOL, GROUP_SAMPLES, GROUP_SYMBOLS, Group, HEADER_SAMPLES, Header, first_symbol,
};
use crate::phy::ieee80211::RxConfig;
use crate::phy::ieee80211::decode::Decoder;
use crate::phy::ieee80211::demodulate::{Announced, Demodulator as Acquisition};
use crate::phy::ieee80211::detect::Detector;
use crate::phy::ieee80211::front::FrontEnd;
use crate::phy::ieee80211::history::History;
use crate::phy::ieee80211::layout::{FFT, SYMBOL, TRAINING};
use crate::phy::ieee80211::mcs::Modulation;
use crate::phy::ieee80211::track::{self, Equalized, Source};
use crate::phy::ieee80211::window::Transform;
use crate::simd::Simd;
use crate::{Counters, Result, Sample};
use rustfft::FftDirection;

/// A frame is over for its receiver after so many groups without signal.
pub const QUIET_GROUPS: usize = 4;
/// A symbol is read this long after its nominal end, for echoes and for a slow clock.
const MARGIN_SAMPLES: i64 = 40;
const HISTORY_SAMPLES: usize = 4 * HEADER_SAMPLES;
/// A group is silent if it has less than this share of the signal's power, besides the noise.
const LEAST_SIGNAL: f32 = 0.4;

/// What the demodulator found. `end` is the number of the sample after it.
#[derive(Debug, Clone, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Event {
    /// The header of a frame for this receiver.
    Frame { header: Header, end: u64 },
    /// Its next group, unless that is damaged, and the likeliest reading of the pilots alone.
    Group {
        group: Option<Group>,
        side_word: u16,
        end: u64,
    },
}

struct Reception {
    frame: Announced,
    header: Header,
    /// The noise over the signal, at the start of the frame.
    noise_share: f32,
    place: usize,
    /// How many of the latest groups showed no sign of the sender.
    quiet_groups: usize,
    released: bool,
}

impl Reception {
    fn group_end(&self) -> i64 {
        self.frame.start + (HEADER_SAMPLES + (self.place + 1) * GROUP_SAMPLES) as i64
    }
}

#[derive(Clone, Copy)]
enum Step {
    Peak,
    Address,
    Group,
}

/// Receives one frame at a time. Its events do not depend on how the input is cut.
pub struct Demodulator {
    address: u8,
    simd: Simd,
    front: FrontEnd,
    history: History,
    acquisition: Acquisition,
    fft: Transform,
    header_decoder: Decoder,
    group_decoder: GroupDecoder,
    detector: Detector,
    /// A frame whose address symbol is still to come.
    announced: Option<Announced>,
    reception: Option<Reception>,
    bad_headers: u64,
    ignored_frames: u64,
}

impl Demodulator {
    /// A demodulator of the frames for `address`.
    pub fn new(address: u8, simd: Simd) -> Result<Self> {
        let config = RxConfig {
            postamble: false,
            ..RxConfig::default()
        };
        Ok(Self {
            address,
            simd,
            front: FrontEnd::new(&config, simd)?,
            history: History::new(HISTORY_SAMPLES),
            acquisition: Acquisition::new(&config, simd),
            fft: Transform::new(FFT, FftDirection::Forward),
            header_decoder: Decoder::new(&config, simd),
            group_decoder: GroupDecoder::new(simd),
            detector: Detector::new(simd),
            announced: None,
            reception: None,
            bad_headers: 0,
            ignored_frames: 0,
        })
    }

    /// Takes more samples. They are held until [`Demodulator::next_event`] has returned `None`.
    pub fn push(&mut self, samples: &[Sample]) {
        self.front.push(samples, self.history.tail());
    }

    /// Says that the frame is whole, so that it gives way to any other.
    pub fn release(&mut self) {
        if let Some(reception) = &mut self.reception {
            reception.released = true;
        }
    }

    /// Named totals.
    pub fn counters(&self) -> Counters {
        vec![
            ("bad_headers", self.bad_headers),
            ("frames_ignored", self.ignored_frames),
            ("nonfinite_samples", self.front.nonfinite_samples),
        ]
    }

    /// The next event whose samples have come.
    pub fn next_event(&mut self) -> Option<Event> {
        let end = self.history.end();
        loop {
            let next = self.next_step().filter(|&(time, _)| time <= end);
            let limit = next.map_or(end, |(time, _)| time);
            if self
                .detector
                .scan(&self.history, limit - Acquisition::LOOKAHEAD)
            {
                continue;
            }
            self.history.advance(limit);
            let event = match next?.1 {
                Step::Peak => {
                    self.examine_peak();
                    None
                }
                Step::Address => self.read_address(),
                Step::Group => self.read_group(),
            };
            if event.is_some() {
                return event;
            }
        }
    }

    fn next_step(&self) -> Option<(i64, Step)> {
        let peak = self
            .detector
            .next_peak()
            .map(|peak| peak + Acquisition::LOOKAHEAD);
        let header_end = |frame: &Announced| frame.start + HEADER_SAMPLES as i64;
        let address = self.announced.as_ref().map(header_end);
        let group = self.reception.as_ref().map(Reception::group_end);
        let steps = [
            peak.map(|time| (time, Step::Peak)),
            address.map(|end| (end + MARGIN_SAMPLES, Step::Address)),
            group.map(|end| (end + MARGIN_SAMPLES, Step::Group)),
        ];
        steps.into_iter().flatten().min_by_key(|&(time, _)| time)
    }

    fn examine_peak(&mut self) {
        let peak = self.detector.take_peak();
        if let Some(lock) = peak.and_then(|peak| self.acquisition.lock(&self.history, peak)) {
            match self.acquisition.announce(&self.history, lock) {
                None => self.bad_headers += 1,
                frame => self.announced = frame,
            }
        }
    }

    fn equalize(&mut self, frame: &mut Announced, index: usize, with: Modulation) -> Equalized {
        let source = Source {
            history: &self.history,
            fft: &mut self.fft,
            start: frame.start + (TRAINING + index * SYMBOL) as i64,
            keyed_pilots: index > ADDRESS_SYMBOL
                && !(index - first_symbol(0)).is_multiple_of(GROUP_SYMBOLS),
        };
        track::equalize(self.simd, &mut frame.lock.tracker, source, index, with)
    }

    fn read_address(&mut self) -> Option<Event> {
        let mut frame = self.announced.take()?;
        let symbol = self.equalize(&mut frame, ADDRESS_SYMBOL, Modulation::Bpsk);
        let word = self.header_decoder.header(&[symbol]);
        let Some(header) = word.and_then(|word| Header::from_words(frame.signal, word)) else {
            self.bad_headers += 1;
            return None;
        };
        // A sender that is still there would take the answers to the new frame for its own.
        self.reception
            .take_if(|old| old.released || old.quiet_groups > 0);
        if header.address != self.address || self.reception.is_some() {
            self.ignored_frames += 1;
            return None;
        }
        let end = (frame.start + HEADER_SAMPLES as i64) as u64;
        self.reception = Some(Reception {
            noise_share: frame.lock.tracker.noise / frame.lock.tracker.signal(),
            frame,
            header,
            place: 0,
            quiet_groups: 0,
            released: false,
        });
        Some(Event::Frame { header, end })
    }

    fn read_group(&mut self) -> Option<Event> {
        let mut current = self.reception.take()?;
        let (header, place, end) = (current.header, current.place, current.group_end() as u64);
        let symbols: [_; GROUP_SYMBOLS] = std::array::from_fn(|symbol| {
            let index = first_symbol(place) + symbol;
            self.equalize(&mut current.frame, index, header.mcs.modulation())
        });
        let signal = current.frame.lock.tracker.signal();
        let (group, side_word) = self.group_decoder.decode(header, place, &symbols, signal);

        let power: f32 = symbols.iter().map(|symbol| symbol.relative_power).sum();
        let is_loud = power / GROUP_SYMBOLS as f32 > current.noise_share + LEAST_SIGNAL;
        // Power after a frame is whole may be another link's, which must not hear its EOS.
        current.quiet_groups = match group.is_some() || is_loud && !current.released {
            true => 0,
            false => current.quiet_groups + 1,
        };
        current.place += 1;
        if current.quiet_groups < QUIET_GROUPS
            && current.place < header.most_groups() + QUIET_GROUPS
        {
            self.reception = Some(current);
        }
        Some(Event::Group {
            group,
            side_word,
            end,
        })
    }
}
