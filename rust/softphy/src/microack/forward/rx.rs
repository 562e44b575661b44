//! From samples to headers and groups, each as soon as its last sample has come.

use super::group::GroupDecoder;
use super::label::{Label, Layout};
use super::soft::SoftGroup;
use super::{
    ADDRESS_SYMBOL, GROUP_SAMPLES, GROUP_SYMBOLS, Group, HEADER_SAMPLES, Header, LABEL_SYMBOL,
    first_symbol, header_samples,
};
use crate::phy::ieee80211::extension::{Arrival, SymbolReceiver, SyncedFrame};
use crate::phy::ofdm::Modulation;
use crate::simd::Simd;
use crate::{Counters, Result, Sample};

/// A frame is over for its receiver after so many groups without signal.
pub const QUIET_GROUPS: usize = 4;
/// A whole frame of version 2 is confirmed for so many words, unless another header comes first.
/// A sender needs four of them on a clear channel, and about eight at a feedback SNR of 0 dB.
pub(crate) const CONFIRMATION_WORDS: usize = 20;
/// The longest pause after a first pass. At the paper's delay, its last answer takes this long to come.
pub(crate) const PAUSE_GROUPS: usize = 2;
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
    label: Option<Label>,
    /// The noise over the signal, at the start of the frame.
    noise_share: f32,
    place: usize,
    /// How many of the latest groups showed no sign of the sender.
    quiet_groups: usize,
    /// How many did not pass.
    failed_groups: usize,
    released: bool,
}

impl Reception {
    fn group_end(&self) -> i64 {
        self.header_end() + ((self.place + 1) * GROUP_SAMPLES) as i64
    }

    fn header_end(&self) -> i64 {
        self.frame.start + header_samples(1 + u8::from(self.label.is_some())) as i64
    }

    /// Whether the sender may be silent in the next group, and go on afterwards.
    fn may_be_paused(&self) -> bool {
        let pause = self.header.groups()..self.header.groups() + PAUSE_GROUPS;
        !self.released
            && self.label.is_some_and(|it| it.layout == Layout::First)
            && pause.contains(&self.place)
    }

    fn goes_on(&self) -> bool {
        let patience = match self.released && self.label.is_some() {
            true => CONFIRMATION_WORDS,
            false => QUIET_GROUPS,
        };
        self.quiet_groups < patience && self.place < self.header.max_groups() + patience
    }
}

#[derive(Clone, Copy)]
enum Step {
    Address,
    Label,
    Group,
}

/// Receives one frame at a time. Its events do not depend on how the input is cut.
pub struct Demodulator {
    address: u8,
    symbols: SymbolReceiver,
    group_decoder: GroupDecoder,
    /// A frame whose address symbol is still to come.
    unaddressed: Option<SyncedFrame>,
    /// One for this receiver whose label is.
    unlabelled: Option<(SyncedFrame, Header)>,
    reception: Option<Reception>,
    /// The ratios of the latest group.
    soft: SoftGroup,
    bad_headers: u64,
    unknown_versions: u64,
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
            unlabelled: None,
            reception: None,
            soft: SoftGroup::default(),
            bad_headers: 0,
            unknown_versions: 0,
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
            (reception.released, reception.quiet_groups) = (true, 0);
        }
    }

    /// The label of the frame that is being received, unless that is of version 1.
    pub(crate) fn label(&self) -> Option<Label> {
        self.reception.as_ref()?.label
    }

    /// The ratios of the latest group. Numbered groups are left undecoded, and their events empty.
    pub(crate) fn soft_group(&self) -> &SoftGroup {
        &self.soft
    }

    /// Says that the latest numbered group passed, so that its sender is still there.
    pub(crate) fn keep_alive(&mut self) {
        if let Some(reception) = &mut self.reception {
            (reception.quiet_groups, reception.failed_groups) = (0, 0);
        }
    }

    /// Named totals.
    pub fn counters(&self) -> Counters {
        vec![
            ("bad_headers", self.bad_headers),
            ("frames_ignored", self.ignored_frames),
            ("frames_unknown_version", self.unknown_versions),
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
                    Step::Label => self.read_label(),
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
        let label_end = |(frame, _): &(SyncedFrame, _)| frame.start + header_samples(2) as i64;
        let label = self.unlabelled.as_ref().map(label_end);
        let group = self.reception.as_ref().map(Reception::group_end);
        let steps = [
            address.map(|end| (end + MARGIN_SAMPLES, Step::Address)),
            label.map(|end| (end + MARGIN_SAMPLES, Step::Label)),
            group.map(|end| (end + MARGIN_SAMPLES, Step::Group)),
        ];
        steps.into_iter().flatten().min_by_key(|&(time, _)| time)
    }

    fn read_address(&mut self) -> Option<Event> {
        let mut frame = self.unaddressed.take()?;
        let symbol = self
            .symbols
            .equalize(&mut frame, ADDRESS_SYMBOL, Modulation::Bpsk, false);
        let word = self.symbols.header_word(&[symbol]);
        let Some((header, version)) = word.and_then(|word| Header::from_words(frame.signal, word))
        else {
            self.bad_headers += 1;
            return None;
        };
        // A sender that is still there would take the answers to the new frame for its own. In
        // version 2 the confirmation tells it, so a frame that is getting nowhere gives way too.
        let is_ours = header.address == self.address;
        self.reception.take_if(|old| {
            let is_stalled = old.label.is_some() && old.failed_groups > QUIET_GROUPS;
            old.released || old.quiet_groups > 0 || (is_ours && is_stalled)
        });
        if header.address != self.address || self.reception.is_some() {
            self.ignored_frames += 1;
            return None;
        }
        match version {
            1 => return Some(self.begin(frame, header, None)),
            2 => self.unlabelled = Some((frame, header)),
            _ => self.unknown_versions += 1,
        }
        None
    }

    fn read_label(&mut self) -> Option<Event> {
        let (mut frame, header) = self.unlabelled.take()?;
        let symbol = self
            .symbols
            .equalize(&mut frame, LABEL_SYMBOL, Modulation::Bpsk, false);
        let word = self.symbols.header_word(&[symbol]);
        let label = word.and_then(Label::from_word);
        self.bad_headers += u64::from(label.is_none());
        label.map(|label| self.begin(frame, header, Some(label)))
    }

    fn begin(&mut self, frame: SyncedFrame, header: Header, label: Option<Label>) -> Event {
        let reception = self.reception.insert(Reception {
            noise_share: frame.noise_power() / frame.signal_power(),
            frame,
            header,
            label,
            place: 0,
            quiet_groups: 0,
            failed_groups: 0,
            released: false,
        });
        let end = reception.header_end() as u64;
        Event::Frame { header, end }
    }

    fn read_group(&mut self) -> Option<Event> {
        let mut current = self.reception.take()?;
        let (header, place, end) = (current.header, current.place, current.group_end() as u64);
        let before = current.may_be_paused().then(|| current.frame.clone());
        let symbols: [_; GROUP_SYMBOLS] = std::array::from_fn(|symbol| {
            let index = first_symbol(current.label.is_some(), place) + symbol;
            self.symbols.equalize(
                &mut current.frame,
                index,
                header.mcs.modulation(),
                symbol > 0,
            )
        });
        let signal = current.frame.signal_power();
        self.group_decoder
            .demap(header, &symbols, signal, &mut self.soft);
        let (group, side_word) = match current.label.map(|label| label.layout) {
            None | Some(Layout::Batches) => self.group_decoder.decode(header, place, &self.soft),
            Some(_) => (None, 0),
        };

        let power: f32 = symbols.iter().map(|symbol| symbol.relative_power).sum();
        let is_loud = power / GROUP_SYMBOLS as f32 > current.noise_share + MIN_SIGNAL;
        if let Some(before) = before.filter(|_| !is_loud) {
            // What the tracker made of the noise is undone, so that it coasts to the next group.
            current.frame = before;
        }
        // Power after a frame is whole may be another link's, which must not hear its EOS.
        current.quiet_groups = match group.is_some() || is_loud && !current.released {
            true => 0,
            false => current.quiet_groups + 1,
        };
        current.failed_groups = group.as_ref().map_or(current.failed_groups + 1, |_| 0);
        current.place += 1;
        if current.goes_on() {
            self.reception = Some(current);
        }
        Some(Event::Group {
            group,
            side_word,
            end,
        })
    }
}
