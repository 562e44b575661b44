//! From samples to headers and groups, each as soon as its last sample has come.

use super::group::GroupDecoder;
use super::{
    ADDRESS_SYMBOL, GROUP_SAMPLES, GROUP_SYMBOLS, Group, HEADER_SAMPLES, Header, first_symbol,
};
use crate::phy::ieee80211::extension::{Arrival, Equalized, SymbolReceiver, SyncedFrame};
use crate::phy::ofdm::Modulation;
use crate::simd::Simd;
use crate::{Counters, Result, Sample};

/// A frame is over for its receiver after so many groups without signal.
pub const QUIET_GROUPS: usize = 4;
/// A symbol is read this long after its nominal end, for echoes and for a slow clock.
const MARGIN_SAMPLES: i64 = 40;
const HISTORY_SAMPLES: usize = 4 * HEADER_SAMPLES;
/// A group is silent if it has less than this share of the signal's power, besides the noise.
const MIN_SIGNAL: f32 = 0.4;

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
    frame: SyncedFrame,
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
    Address,
    Group,
}

/// Receives one frame at a time. Its events do not depend on how the input is cut.
pub struct Demodulator {
    address: u8,
    symbols: SymbolReceiver,
    group_decoder: GroupDecoder,

    /// A frame whose address symbol is still to come.
    unaddressed: Option<SyncedFrame>,
    reception: Option<Reception>,
    bad_headers: u64,
    ignored_frames: u64,
}

impl Demodulator {
    /// A demodulator of the frames for `address`.
    pub fn new(address: u8, simd: Simd) -> Result<Self> {
        Ok(Self {
            address,
            symbols: SymbolReceiver::new(HISTORY_SAMPLES, simd)?,
            group_decoder: GroupDecoder::new(simd),

            unaddressed: None,
            reception: None,
            bad_headers: 0,
            ignored_frames: 0,
        })
    }

    /// Takes more samples. They are held until [`Demodulator::next_event`] has returned `None`.
    pub fn push(&mut self, samples: &[Sample]) {
        self.symbols.push(samples);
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
            ("nonfinite_samples", self.symbols.nonfinite_samples()),
        ]
    }

    /// The next event whose samples have come.
    pub fn next_event(&mut self) -> Option<Event> {
        loop {
            let next = self.next_step();
            let event = match self.symbols.next(next.map(|(time, _)| time))? {
                Arrival::Frame(frame) => {
                    self.unaddressed = Some(frame);
                    None
                }
                Arrival::BadHeader => {
                    self.bad_headers += 1;
                    None
                }
                Arrival::Deadline => match next?.1 {
                    Step::Address => self.read_address(),
                    Step::Group => self.read_group(),
                },
            };
            if event.is_some() {
                return event;
            }
        }
    }

    fn next_step(&self) -> Option<(i64, Step)> {
        let header_end = |frame: &SyncedFrame| frame.start + HEADER_SAMPLES as i64;
        let address = self.unaddressed.as_ref().map(header_end);
        let group = self.reception.as_ref().map(Reception::group_end);
        let steps = [
            address.map(|end| (end + MARGIN_SAMPLES, Step::Address)),
            group.map(|end| (end + MARGIN_SAMPLES, Step::Group)),
        ];
        steps.into_iter().flatten().min_by_key(|&(time, _)| time)
    }

    fn equalize(&mut self, frame: &mut SyncedFrame, index: usize, with: Modulation) -> Equalized {
        let keyed_pilots =
            index > ADDRESS_SYMBOL && !(index - first_symbol(0)).is_multiple_of(GROUP_SYMBOLS);
        self.symbols.equalize(frame, index, with, keyed_pilots)
    }

    fn read_address(&mut self) -> Option<Event> {
        let mut frame = self.unaddressed.take()?;
        let symbol = self.equalize(&mut frame, ADDRESS_SYMBOL, Modulation::Bpsk);
        let word = self.symbols.header_word(&[symbol]);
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
            noise_share: frame.noise_power() / frame.signal_power(),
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
        let signal = current.frame.signal_power();
        let (group, side_word) = self.group_decoder.decode(header, place, &symbols, signal);

        let power: f32 = symbols.iter().map(|symbol| symbol.relative_power).sum();
        let is_loud = power / GROUP_SYMBOLS as f32 > current.noise_share + MIN_SIGNAL;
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
