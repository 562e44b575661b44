//! The receiver: answers each group of a frame addressed to it, and delivers the frame once whole.

use super::assembly::Assembly;
use super::config::ReceiverConfig;
use super::feedback::{self, WORD_TICKS, Word};
use super::forward::{self, Event, Group, Header};
use super::{FORWARD_RATE, SAMPLES_PER_TICK, TURNAROUND_TICKS, body};
use crate::simd::Simd;
use crate::{Counters, Result, Sample};

/// Input is taken this many samples at a time, which bounds memory and stays in the cache.
const CHUNK: usize = 8000;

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
    groups: u64,
    damaged_groups: u64,
    unplaced_groups: u64,
    packets: u64,
    duplicates: u64,
}

/// The receiving end. It takes the forward channel's samples and gives the feedback channel's.
pub struct Receiver {
    demodulator: forward::Demodulator,
    modulator: feedback::Modulator,
    /// `None` once the frame is whole.
    assembly: Option<Assembly>,
    /// The tick at which the next word starts.
    word_tick: u64,
    /// The identity of the last packet from each address.
    latest: Vec<Option<(u32, u32)>>,
    samples: u64,
    totals: Totals,
}

impl Receiver {
    /// A receiver with these settings.
    pub fn new(config: ReceiverConfig) -> Result<Self> {
        Ok(Self {
            demodulator: forward::Demodulator::new(config.address, Simd::or_detect(config.simd)?)?,
            modulator: feedback::Modulator::default(),
            assembly: None,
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
                let word = match event {
                    Event::Frame { header, end } => self.start_frame(header, end),
                    Event::Group { group, end, .. } => self.answer(group, end, deliveries),
                };
                self.modulator.add_word(self.word_tick, word);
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
            ("groups", totals.groups),
            ("groups_damaged", totals.damaged_groups),
            ("groups_unplaced", totals.unplaced_groups),
            ("packets", totals.packets),
            ("duplicates", totals.duplicates),
        ];
        counters.extend(self.demodulator.counters());
        counters
    }

    fn start_frame(&mut self, header: Header, header_end: u64) -> Word {
        self.totals.frames += 1;
        self.assembly = Some(Assembly::new(header.body_bytes, header.group_bytes()));
        let per_tick = SAMPLES_PER_TICK as u64;
        self.word_tick = (header_end + per_tick / 2) / per_tick + TURNAROUND_TICKS;
        Word::Sync
    }

    fn answer(&mut self, group: Option<Group>, end: u64, deliveries: &mut Vec<Delivery>) -> Word {
        let Some(assembly) = &mut self.assembly else {
            return Word::Eos;
        };
        self.totals.groups += 1;
        let Some(group) = group else {
            assembly.skip();
            self.totals.damaged_groups += 1;
            return Word::Nack;
        };
        if !assembly.place(&group) {
            self.totals.unplaced_groups += 1;
            return Word::Nack;
        }
        let Some(contents) = assembly.whole().and_then(body::unwrap) else {
            return Word::Ack;
        };
        let latest = &mut self.latest[usize::from(contents.source)];
        if latest.replace(contents.identity) == Some(contents.identity) {
            self.totals.duplicates += 1;
        } else {
            self.totals.packets += 1;
            deliveries.push(Delivery {
                packet: contents.packet.to_vec(),
                source: contents.source,
                time: end as f64 / FORWARD_RATE,
            });
        }
        self.assembly = None;
        self.demodulator.release();
        Word::Eos
    }
}
