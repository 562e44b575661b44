//! The receiver: answers each group of a frame addressed to it, and delivers the frame once whole.

use super::assembly::Assembly;
use super::body;
use super::clock::{FORWARD_RATE, SAMPLES_PER_TICK, TURNAROUND_TICKS};
use super::combiner::{Combiner, Verdict};
use super::config::ReceiverConfig;
use super::feedback::{self, EOS_EVERY_WORDS, Name, WORD_TICKS, Word};
use super::forward::{self, Event, Group, Header, Label, Layout, NumberedDecoder};
use crate::simd::Simd;
use crate::{Counters, Result, Sample};
use std::collections::VecDeque;

/// Input is taken this many samples at a time, which bounds memory and stays in the cache.
const CHUNK: usize = 8000;
/// The latest packets of so many senders are kept for their next frames, at up to 150 kB each.
const MAX_KEPT_PACKETS: usize = 32;

/// A packet that has arrived exactly, for the first time.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Delivery {
    /// The packet.
    pub packet: Vec<u8>,
    /// Its sender's address.
    pub source: u8,
    /// The end of the group that completed it, in seconds of the stream.
    pub time: f64,
}

#[derive(Default)]
struct Totals {
    frames: u64,
    version_1_frames: u64,
    resumed_frames: u64,
    groups: u64,
    damaged_groups: u64,
    combined_groups: u64,
    unplaced_groups: u64,
    packets: u64,
    duplicates: u64,
}

/// How much of a packet has come.
enum Progress {
    Batches(Assembly),
    Numbered(Combiner),
    Whole(Name),
}

/// A frame, and the packet that it carries.
struct Frame {
    header: Header,
    /// `None` in version 1.
    label: Option<Label>,
    progress: Progress,
    /// The place of the next group.
    place: usize,
    /// How many words have said that the packet is whole.
    confirmations: usize,
}

/// The receiving end. It takes the forward channel's samples and gives the feedback channel's.
pub struct Receiver {
    demodulator: forward::Demodulator,
    modulator: feedback::Modulator,
    decoder: NumberedDecoder,
    address: u8,
    /// The latest frame of each sender, the current one last.
    frames: VecDeque<Frame>,
    /// The tick at which the next word starts.
    word_tick: u64,
    /// The identity of the last packet from each address.
    latest: Vec<Option<u64>>,
    samples: u64,
    totals: Totals,
}

impl Receiver {
    /// A receiver with these settings.
    pub fn new(config: ReceiverConfig) -> Result<Self> {
        let simd = Simd::or_detect(config.simd)?;
        Ok(Self {
            demodulator: forward::Demodulator::new(config.address, simd)?,
            modulator: feedback::Modulator::default(),
            decoder: NumberedDecoder::new(simd),
            address: config.address,
            frames: VecDeque::new(),
            word_tick: 0,
            latest: vec![None; 1 << u8::BITS],
            samples: 0,
            totals: Totals::default(),
        })
    }

    /// Appends one sample to `feedback` for every ten of `forward`, and the packets completed.
    ///
    /// Neither depends on how the stream is cut.
    pub fn push(
        &mut self,
        forward: &[Sample],
        feedback: &mut Vec<Sample>,
        deliveries: &mut Vec<Delivery>,
    ) {
        for chunk in forward.chunks(CHUNK) {
            self.demodulator.push(chunk);
            while let Some(event) = self.demodulator.next_event() {
                match event {
                    Event::Frame { header, end } => self.start_frame(header, end),
                    Event::Group { group, end, .. } => self.answer(group, end, deliveries),
                }
                self.word_tick += WORD_TICKS;
            }
            self.samples += chunk.len() as u64;
            let ticks = self.samples / SAMPLES_PER_TICK as u64;
            self.modulator.emit_until(ticks, feedback);
        }
    }

    /// Ends the stream, and appends the packet that its very last samples may complete.
    pub fn finish(&mut self, deliveries: &mut Vec<Delivery>) {
        let silence = [Sample::ZERO; forward::GROUP_SAMPLES];
        for _ in 0..=forward::QUIET_GROUPS {
            self.push(&silence, &mut Vec::new(), deliveries);
        }
    }

    /// Named totals since the receiver was made.
    pub fn counters(&self) -> Counters {
        let totals = &self.totals;
        let mut counters = vec![
            ("samples", self.samples),
            ("frames", totals.frames),
            ("frames_version_1", totals.version_1_frames),
            ("frames_resumed", totals.resumed_frames),
            ("groups", totals.groups),
            ("groups_damaged", totals.damaged_groups),
            ("groups_combined", totals.combined_groups),
            ("groups_unplaced", totals.unplaced_groups),
            ("packets", totals.packets),
            ("duplicates", totals.duplicates),
        ];
        counters.extend(self.demodulator.counters());
        counters
    }

    fn start_frame(&mut self, header: Header, header_end: u64) {
        let label = self.demodulator.label();
        self.totals.frames += 1;
        self.totals.version_1_frames += u64::from(label.is_none());
        let kept = self.take_kept(header, label);
        self.totals.resumed_frames += u64::from(kept.is_some());
        let mut progress = kept.unwrap_or_else(|| match label {
            Some(label) if label.layout != Layout::Batches => {
                Progress::Numbered(Combiner::new(header, label))
            }
            _ => Progress::Batches(Assembly::new(header.body_bytes, header.group_bytes())),
        });
        match &mut progress {
            Progress::Numbered(combiner) => combiner.resume(header),
            Progress::Whole(_) => {
                self.totals.duplicates += 1;
                self.demodulator.release();
            }
            Progress::Batches(_) => {}
        }
        self.frames.push_back(Frame {
            header,
            label,
            progress,
            place: 0,
            confirmations: 0,
        });
        let per_tick = SAMPLES_PER_TICK as u64;
        self.word_tick = (header_end + per_tick / 2) / per_tick + TURNAROUND_TICKS;
        self.modulator.add_word(self.word_tick, Word::Sync);
    }

    /// Makes room for a new frame. Returns what has come of its packet, if it goes on from there.
    fn take_kept(&mut self, header: Header, label: Option<Label>) -> Option<Progress> {
        let source = |label: Option<Label>| label.map(|label| label.source);
        let last = (self.frames.iter()).position(|frame| source(frame.label) == source(label));
        let oldest = (self.frames.len() == MAX_KEPT_PACKETS).then_some(0);
        let old = self.frames.remove(last.or(oldest)?)?;
        let (label, old_label) = label.zip(old.label)?;
        let is_same = label.packet_key() == old_label.packet_key()
            && header.body_bytes == old.header.body_bytes
            && old_label.layout != Layout::Batches;
        (is_same && label.layout.resumes()).then_some(old.progress)
    }

    fn answer(&mut self, group: Option<Group>, end: u64, deliveries: &mut Vec<Delivery>) {
        let Some(mut frame) = self.frames.pop_back() else {
            return;
        };
        let is_in_place = self.place(&mut frame, group);
        let candidate = match &frame.progress {
            Progress::Batches(assembly) => assembly.whole().filter(|_| is_in_place),
            Progress::Numbered(combiner) => combiner.candidate(),
            Progress::Whole(_) => None,
        };
        if let Some(contents) = candidate.and_then(body::unwrap) {
            deliveries.extend(self.deliver(&contents, end));
            frame.progress = Progress::Whole(Name::new(contents.identity, self.address));
            self.demodulator.release();
        }
        let (tick, modulator) = (self.word_tick, &mut self.modulator);
        if let Progress::Whole(name) = frame.progress {
            match frame.label.is_none() || frame.confirmations.is_multiple_of(EOS_EVERY_WORDS) {
                true => modulator.add_word(tick, Word::Eos),
                false => modulator.add_name_word(tick, name, frame.place),
            }
            frame.confirmations += 1;
        } else {
            modulator.add_word(tick, if is_in_place { Word::Ack } else { Word::Nack });
        }
        frame.place += 1;
        self.frames.push_back(frame);
    }

    /// Gives the latest group to its packet, and says whether it is now in place.
    fn place(&mut self, frame: &mut Frame, group: Option<Group>) -> bool {
        let (is_damaged, is_in_place) = match (&mut frame.progress, group) {
            (Progress::Whole(_), _) => return true,
            (Progress::Batches(assembly), Some(group)) => (false, assembly.place(&group)),
            (Progress::Batches(assembly), None) => {
                assembly.skip();
                (true, false)
            }
            (Progress::Numbered(combiner), _) => {
                let is_in_order = frame
                    .label
                    .is_some_and(|label| label.layout != Layout::Missing);
                let number =
                    Some(frame.place).filter(|&at| is_in_order && at < frame.header.groups());
                let verdict =
                    combiner.take(&mut self.decoder, self.demodulator.soft_group(), number);
                if matches!(verdict, Verdict::Intact | Verdict::Combined) {
                    self.demodulator.keep_alive();
                }
                self.totals.combined_groups += u64::from(verdict == Verdict::Combined);
                (verdict != Verdict::Intact, verdict != Verdict::Damaged)
            }
        };
        self.totals.groups += 1;
        self.totals.damaged_groups += u64::from(is_damaged);
        self.totals.unplaced_groups += u64::from(!is_damaged && !is_in_place);
        is_in_place
    }

    /// The delivery of a packet that ends at the sample `end`, unless it has had one.
    fn deliver(&mut self, contents: &body::Contents, end: u64) -> Option<Delivery> {
        let latest = &mut self.latest[usize::from(contents.source)];
        let is_new = latest.replace(contents.identity) != Some(contents.identity);
        self.totals.packets += u64::from(is_new);
        self.totals.duplicates += u64::from(!is_new);
        is_new.then(|| Delivery {
            packet: contents.packet.to_vec(),
            source: contents.source,
            time: end as f64 / FORWARD_RATE,
        })
    }
}
