//! The sender's reading of the answers to one frame.
//!
//! SYNC is nearly a tone, and alone gives neither timing nor carrier. So every pair of the two
//! collects the match of its best word, and each word is read at the pair that leads so far.

use super::filter::{Filter, Matches, READY_TICKS, best, likelihood_ratio};
use super::name::Name;
use super::word::{CHIP_TICKS, WORD_CHIPS, WORD_TICKS, Word};
use crate::dsp::lanes::{Lanes, Vector};
use crate::simd::Simd;
use std::ops::{Range, RangeInclusive};

/// SYNC is sought so many ticks to either side of where it is due.
const REACH_TICKS: u64 = 9;
/// Whether feedback has started is decided within so many words, SYNC among them.
const ACQUISITION_WORDS: RangeInclusive<u64> = 3..=7;
/// A word adds more than this to the best score of a signal, and less to that of noise.
const EVEN_MATCH: f32 = 0.28;
/// Acquisition ends when the score's surplus over that leaves this range.
const UNDECIDED: Range<f32> = 0.12..0.42;
/// The three answers differ enough in so many chips to recognize a clear EOS by them.
const EARLY_CHIPS: usize = 4;
/// They must match this well. Noise does with probability 0.2^4.
const MIN_EARLY_MATCH: f32 = 0.8;
/// A word that matches less is not read at all.
const MIN_MATCH: f32 = 0.2;
/// Scores fade by this in a word, so that they follow clock and carrier.
const MEMORY: f32 = 0.95;

/// One word after SYNC.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Answer {
    /// `None` if nothing stood out of the noise.
    pub word: Option<Word>,
    /// How much likelier EOS is than ACK, NACK or noise.
    pub eos_nats: f32,
}

/// What else the latest word says.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Evidence {
    /// How much likelier ACK is than the others.
    pub ack_nats: f32,
    /// How much likelier the packet's own confirmation is than anything else; 0 if none is due.
    pub name_nats: f32,
}

/// What a [`Listener`] has to say.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Report {
    /// The next word.
    Word(Answer),
    /// The next word has begun like an EOS.
    EosAhead,
    /// No feedback has started.
    Absent,
}

/// One guess at the timing, with a lane for each carrier.
struct Timing {
    /// When its next word is ready.
    ready: u64,
    scores: Lanes,
    latest: Matches,
    /// By how much SYNC beat the other words where it belongs.
    sync_lead: Lanes,
}

/// Reads the words of one frame's feedback.
pub struct Listener {
    simd: Simd,
    /// In the order of time.
    timings: Vec<Timing>,
    words: u64,
    /// The timing and the carrier that have matched best so far.
    leader: (usize, usize),
    /// Whether feedback is known to have started.
    is_locked: bool,
    /// The confirmation to listen for, and the first place that it may answer.
    name: Option<(Name, usize)>,
    evidence: Evidence,
}

impl Listener {
    /// A listener for feedback whose SYNC should start at `sync_tick`.
    pub fn new(simd: Simd, sync_tick: u64) -> Self {
        let timing = |offset| Timing {
            ready: sync_tick + READY_TICKS + offset - REACH_TICKS,
            scores: Lanes::ZERO,
            latest: [Lanes::ZERO; Word::ALL.len()],
            sync_lead: Lanes::ZERO,
        };
        Self {
            simd,
            timings: (0..=2 * REACH_TICKS).map(timing).collect(),
            words: 0,
            leader: (0, 0),
            is_locked: false,
            name: None,
            evidence: Evidence::default(),
        }
    }

    /// Also listens for `name`, in the answers to the groups from `first_place` on.
    pub(crate) fn expecting(self, name: Name, first_place: usize) -> Self {
        let name = Some((name, first_place));
        Self { name, ..self }
    }

    pub(crate) fn evidence(&self) -> Evidence {
        self.evidence
    }

    /// The name that the next word may be of, and the place of the group that it answers.
    fn due_name(&self) -> Option<(Name, usize)> {
        let ((name, first_place), place) = (self.name?, (self.words as usize).checked_sub(1)?);
        (place >= first_place).then_some((name, place))
    }

    /// Call this after each sample that `filter` takes.
    pub fn poll(&mut self, filter: &Filter) -> Option<Report> {
        if filter.now() < self.timings.last()?.ready {
            return self.look_ahead(filter);
        }
        // Timing and carrier are those chosen before this word, so they cannot flatter its name.
        let name_nats = self.due_name().map_or(0.0, |(name, place)| {
            let chips = filter.derotated_chips(self.timings[self.leader.0].ready, self.leader.1);
            name.evidence_nats(place, &chips)
        });
        self.score(filter);
        let lead = |index: &usize| self.timings[*index].scores.largest().to_bits();
        let leader = (0..self.timings.len()).max_by_key(lead)?;
        let timing = &self.timings[leader];
        let score = timing.scores.largest();
        let lane = timing.scores.0.iter().position(|&x| x == score)?;
        let (answer, ack_nats) = read(timing.latest.map(|matches| matches.0[lane]));
        self.evidence = Evidence {
            ack_nats,
            name_nats,
        };
        let surplus = score - EVEN_MATCH * self.words as f32;
        let is_due = self.words >= *ACQUISITION_WORDS.start() && !UNDECIDED.contains(&surplus);
        self.leader = (leader, lane);
        if !self.is_locked && (is_due || self.words == *ACQUISITION_WORDS.end()) {
            // Without a SYNC, these are the answers to some other frame.
            if surplus < UNDECIDED.end || timing.sync_lead.0[lane] <= 0.0 {
                return Some(Report::Absent);
            }
            // Over the longest frame, clocks 40 ppm apart drift by little more than one tick.
            self.timings.truncate(leader + 2);
            self.timings.drain(..leader.saturating_sub(1));
            (self.leader.0, self.is_locked) = (leader.min(1), true);
        }
        (self.words > 1).then_some(Report::Word(answer))
    }

    fn look_ahead(&self, filter: &Filter) -> Option<Report> {
        let (leader, lane) = self.is_locked.then_some(self.leader)?;
        let ready = self.timings[leader].ready;
        if filter.now() + (WORD_CHIPS - EARLY_CHIPS) as u64 * CHIP_TICKS != ready {
            return None;
        }
        let matches = filter.early_matches(self.simd, ready, EARLY_CHIPS);
        (matches[Word::Eos as usize].0[lane] > MIN_EARLY_MATCH).then_some(Report::EosAhead)
    }

    fn score(&mut self, filter: &Filter) {
        let memory = if self.is_locked { MEMORY } else { 1.0 };
        let name_signs = self.due_name().map(|(name, place)| name.signs(place));
        for timing in &mut self.timings {
            timing.latest = filter.matches(self.simd, timing.ready);
            let [sync, answers @ ..] = &timing.latest;
            let mut gain = best(answers);
            if let Some(signs) = name_signs {
                gain = gain.max(filter.matches_of(timing.ready, signs));
            }
            timing.ready += WORD_TICKS;
            if self.words == 0 {
                (timing.sync_lead, gain) = (*sync - gain, gain.max(*sync));
            }
            timing.scores = timing.scores * memory + gain;
        }
        self.words += 1;
    }
}

/// Also gives the evidence for ACK.
fn read(matches: [f32; Word::ALL.len()]) -> (Answer, f32) {
    let share = |word: Word| matches[word as usize];
    let nats = |word| likelihood_ratio(share(word)).ln();
    let answers = [Word::Ack, Word::Nack, Word::Eos].into_iter();
    let likeliest = answers.max_by(|&a, &b| share(a).total_cmp(&share(b)));
    let answer = Answer {
        word: likeliest.filter(|&word| share(word) >= MIN_MATCH),
        eos_nats: nats(Word::Eos) - nats(Word::Ack).max(nats(Word::Nack)),
    };
    (
        answer,
        nats(Word::Ack) - nats(Word::Eos).max(nats(Word::Nack)),
    )
}
