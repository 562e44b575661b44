//! Telling which of the frames that were sent each received frame is, without a common clock.

use super::{ReceivedFrame, Record, symbols};
use softphy::frame::{Hint, Phy};
use softphy::{Error, Result};
use std::collections::VecDeque;

/// A receiver hands up a damaged frame late, behind at most this many that were sent after it.
const LATE_FRAMES: usize = 16;
/// How far ahead a damaged frame is looked for. An intact one is looked for among all that wait.
const SEARCHED_FRAMES: usize = 256;
/// The most that waiting frames may take, and what each takes besides its PSDU.
const MAX_WAITING_BYTES: usize = 64 << 20;
const ENTRY_BYTES: usize = size_of::<Record>();
/// A damaged frame must be 2 to this power times likelier from a sent frame than from noise.
const MIN_EVIDENCE_BITS: f32 = 32.0;
/// What it costs to be twice as far from the last match. Among frames that differ only in a
/// counter, this keeps a damaged counter from skipping many.
const BITS_PER_DOUBLING: f32 = 4.0;
/// No hint is believed beyond this.
const MIN_ERROR_PROBABILITY: f32 = 1.0 / 256.0;
/// How often a symbol of hint 0 is taken to be a random one.
const RANDOM_SHARE: f32 = 0.875;

/// Joins the frames that one sender sent, in order, with those that one receiver heard, by their
/// contents. Sent frames that later matches pass over become records of frames never heard.
pub struct Matcher {
    phy: Phy,
    /// In the order of sending. Each has `sent`.
    waiting: VecDeque<Record>,
    waiting_bytes: usize,
    /// The place in `waiting` after the latest frame that was heard.
    next: usize,
    /// The channel and the rate of the last match, which frames never heard are taken to share.
    setting: (Option<u8>, Option<u8>),
    settled: VecDeque<Record>,
}

impl Matcher {
    /// A matcher that has seen no frames.
    pub fn new(phy: Phy) -> Self {
        Self {
            phy,
            waiting: VecDeque::new(),
            waiting_bytes: 0,
            next: 0,
            setting: (None, None),
            settled: VecDeque::new(),
        }
    }

    /// Takes the next PSDU that was sent, FCS included. It must come before it is heard. Beyond
    /// 64 MB of frames that wait, the oldest count as never heard.
    pub fn sent(&mut self, psdu: &[u8]) -> Result<()> {
        let record = Record {
            sent: Some(psdu.into()),
            ..Record::default()
        };
        record.check(self.phy)?;
        self.waiting.push_back(record);
        self.waiting_bytes += ENTRY_BYTES + psdu.len();
        while self.waiting_bytes > MAX_WAITING_BYTES {
            self.settle(1);
        }
        Ok(())
    }

    /// Whether it has room for more sent frames, for a caller that reads them from a file.
    pub fn has_room(&self) -> bool {
        self.waiting_bytes < MAX_WAITING_BYTES / 2
    }

    /// Takes the next frame that was heard. One that matches nothing settles at once, as it is.
    pub fn heard(&mut self, mut record: Record) -> Result<()> {
        record.check(self.phy)?;
        let heard = record.heard.as_ref();
        let heard = heard.ok_or(Error::input("the record has no frame that was heard"))?;
        let Some(at) = self.find(heard) else {
            self.settled.push_back(record);
            return Ok(());
        };
        self.setting = (record.channel, record.encoding);
        record.sent = self.waiting[at].sent.take();
        self.waiting[at] = record;
        self.next = self.next.max(at + 1);
        self.settle(self.next.saturating_sub(LATE_FRAMES));
        Ok(())
    }

    /// The receiver has heard all that it will: whatever still waits was never heard.
    pub fn finish(&mut self) {
        self.settle(self.waiting.len());
    }

    /// The receiver was interrupted. Frames sent after the last match may never have been on the
    /// air, so they go on waiting.
    pub fn interrupt(&mut self) {
        self.settle(self.next);
    }

    /// The next record that is final. Those with a truth come in the order of sending.
    pub fn settled(&mut self) -> Option<Record> {
        self.settled.pop_front()
    }

    fn settle(&mut self, frames: usize) {
        for mut record in self.waiting.drain(..frames) {
            self.waiting_bytes -= ENTRY_BYTES + record.sent.as_ref().map_or(0, Vec::len);
            if record.heard.is_none() {
                (record.channel, record.encoding) = self.setting;
            }
            self.settled.push_back(record);
        }
        self.next = self.next.saturating_sub(frames);
    }

    /// The frames not yet heard, the nearest to the last match first: distance, place and PSDU.
    fn candidates(&self) -> impl Iterator<Item = (usize, usize, &[u8])> {
        let around = |far: usize| [Some(self.next + far - 1), self.next.checked_sub(far + 1)];
        let places = (1..=self.waiting.len()).flat_map(move |far| around(far).map(|at| (far, at)));
        places.filter_map(|(far, at)| {
            let record = self.waiting.get(at?).filter(|r| r.heard.is_none())?;
            Some((far, at?, record.sent.as_deref()?))
        })
    }

    fn find(&self, heard: &ReceivedFrame) -> Option<usize> {
        if self.phy.fcs().matches(&heard.psdu) {
            let equal = self.candidates().find(|(.., sent)| *sent == heard.psdu);
            return equal.map(|(_, at, _)| at);
        }
        let (bits, mut best) = (self.phy.hint_bits(), (MIN_EVIDENCE_BITS, None));
        let weights: Vec<_> = heard.hints.iter().map(|&h| weights(h, bits)).collect();
        for (far, at, sent) in self.candidates().take(SEARCHED_FRAMES) {
            let pairs = symbols(sent, bits).zip(symbols(&heard.psdu, bits));
            let each = pairs
                .zip(&weights)
                .map(|((a, b), w)| w[usize::from(a == b)]);
            let evidence = each.sum::<f32>() - BITS_PER_DOUBLING * (far as f32).log2();
            if evidence > best.0 {
                best = (evidence, Some(at));
            }
        }
        best.1
    }
}

/// log2 of how much likelier a symbol is from a sent frame than from noise: where the two differ,
/// and where they agree.
fn weights(hint: Hint, bits: usize) -> [f32; 2] {
    let values = (1 << bits) as f32;
    let most = RANDOM_SHARE * (1.0 - 1.0 / values);
    let wrong = hint.error_probability().clamp(MIN_ERROR_PROBABILITY, most);
    [wrong / (values - 1.0), 1.0 - wrong].map(|likelihood| (likelihood * values).log2())
}
