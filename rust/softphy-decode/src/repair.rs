//! Whole frames from damaged copies, by [`Combiner`].
//!
//! A recording's copies are combined as they come. With several recordings, the copies that are
//! left are combined again at the end, in the order of their times. Each of the two passes then has
//! half of the combiner's default budget, so that together they keep its bound on wrong repairs.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet, VecDeque};
use std::hash::{DefaultHasher, Hash, Hasher};

use softphy::Result;
use softphy::frame::{Hint, MacFraming, Phy, SoftFrame, Value};
use softphy::link::combining::{Combined, Combiner, Config, Reception};

use crate::fields::Fields;
use crate::frame::{Frame, Repair};

/// Recordings are this far apart on the first pass's clock, so that none meets another's copies.
const RECORDING_SPACING_S: f64 = 1e9;
/// The clocks of recordings may differ by any amount. A copy waits for this many others instead.
const ACROSS_CAPACITY: usize = 1024;
/// The damaged frames that are kept for the second pass may take this much.
const MAX_KEPT_BYTES: usize = 256 << 20;
/// How many valid frames are remembered, so that the second pass does not repair them.
const MAX_KNOWN_FRAMES: usize = 1 << 22;
/// How many valid frames of earlier batches are held against a repair.
const RECENT_FRAMES: usize = 64;

/// A combiner for each format of frames.
struct Combiners {
    each: HashMap<Phy, Combiner>,
    budget_share: f64,
    is_across: bool,
}

impl Combiners {
    fn push(&mut self, frame: &Frame, now_s: f64) -> Result<Option<Frame>> {
        let (soft, mut config) = (&frame.frame, Config::new(frame.frame.phy));
        if soft.psdu.len() <= soft.phy.fcs().bytes() || soft.psdu.len() > soft.phy.max_psdu_bytes()
        {
            return Ok(None);
        }
        config.budget *= self.budget_share;
        if self.is_across {
            (config.timeout_s, config.capacity, config.single) =
                (f64::INFINITY, ACROSS_CAPACITY, false);
        }
        let combiner = match self.each.entry(soft.phy) {
            Entry::Occupied(made) => made.into_mut(),
            Entry::Vacant(new) => new.insert(Combiner::new(config)?),
        };
        let combined = combiner.push(Reception::from(soft).with_source(frame.recording), now_s)?;
        let combined = combined.filter(|it| it.repaired && !soft.fcs_ok);
        Ok(combined.map(|it| repaired(frame, it, self.is_across)))
    }
}

fn repaired(last: &Frame, combined: Combined, across_recordings: bool) -> Frame {
    let mut soft = SoftFrame {
        psdu: combined.psdu,
        hints: vec![Hint::SURE; last.frame.hints.len()],
        llrs: None,
        fcs_ok: true,
        ..last.frame.clone()
    };
    // Soft chips are of the copy's bytes.
    soft.extras
        .retain(|(_, value)| !matches!(value, Value::Floats(_) | Value::Bytes(_)));
    let mut fields = Fields::of(&soft);
    fields.retry = fields
        .retry
        .map(|flag| flag || last.fields.retry == Some(true));
    Frame {
        frame: soft,
        fields,
        repair: Some(Repair {
            copies: combined.copies,
            last_copy: last.number,
            across_recordings,
        }),
        ..last.clone()
    }
}

fn fingerprint(frame: &SoftFrame) -> u64 {
    let mut hasher = DefaultHasher::new();
    // A retry of 802.11 has other flags and another Duration, in bytes 1 to 3, and so another FCS.
    let body = &frame.psdu[..frame.psdu.len().saturating_sub(frame.phy.fcs().bytes())];
    match (frame.phy.mac_framing(), body) {
        (MacFraming::Ieee80211, [kind, _, _, _, rest @ ..]) => {
            (frame.phy, kind, rest).hash(&mut hasher)
        }
        _ => (frame.phy, body).hash(&mut hasher),
    }
    hasher.finish()
}

/// A whole frame, and where it lay.
struct Transmission {
    recording: usize,
    offset: u64,
    fingerprint: u64,
}

impl Transmission {
    fn new(recording: usize, frame: &SoftFrame) -> Self {
        Self {
            recording,
            offset: frame.offset,
            fingerprint: fingerprint(frame),
        }
    }

    fn is_same(&self, other: &Self, within_samples: f64) -> bool {
        (self.recording, self.fingerprint) == (other.recording, other.fingerprint)
            && self.offset.abs_diff(other.offset) as f64 <= within_samples
    }
}

pub struct Repairer {
    /// A frame that is had whole may also be heard damaged: as a retry after a lost acknowledgment,
    /// or on a neighbouring channel. Repairing those copies would only give it a second time.
    whole: VecDeque<Transmission>,
    within: Combiners,
    has_several_recordings: bool,
    /// When the last damaged frame of each format came, on the first pass's clock.
    last_damaged_s: HashMap<Phy, f64>,
    kept: Vec<Frame>,
    kept_bytes: usize,
    /// Damaged frames for which there was no room.
    pub left_out: u64,
    valid: HashSet<u64>,
}

impl Repairer {
    pub fn new(has_several_recordings: bool) -> Self {
        Self {
            whole: VecDeque::new(),
            within: Combiners {
                each: HashMap::new(),
                budget_share: if has_several_recordings { 0.5 } else { 1.0 },
                is_across: false,
            },
            has_several_recordings,
            last_damaged_s: HashMap::new(),
            kept: Vec::new(),
            kept_bytes: 0,
            left_out: 0,
            valid: HashSet::new(),
        }
    }

    /// Shows it the batch of frames that will be pushed next.
    pub fn expect<'a>(&mut self, recording: usize, batch: impl Iterator<Item = &'a SoftFrame>) {
        self.whole
            .drain(..self.whole.len().saturating_sub(RECENT_FRAMES));
        self.whole.extend(
            batch
                .filter(|it| it.fcs_ok)
                .map(|it| Transmission::new(recording, it)),
        );
    }

    /// The frame that `frame` completes.
    pub fn push(&mut self, frame: &Frame) -> Result<Option<Frame>> {
        let (soft, now_s) = (
            &frame.frame,
            frame.elapsed_s + RECORDING_SPACING_S * frame.recording as f64,
        );
        if !soft.fcs_ok {
            self.last_damaged_s.insert(soft.phy, now_s);
        }
        // A valid frame matters only while damaged copies of it may be waiting.
        let is_recent = |then_s: &f64| (now_s - then_s).abs() <= Config::new(soft.phy).timeout_s;
        let repaired = match self.last_damaged_s.get(&soft.phy).is_some_and(is_recent) {
            true => self.within.push(frame, now_s)?,
            false => None,
        };
        let repaired = repaired.filter(|it| {
            let new = Transmission::new(it.recording, &it.frame);
            let is_new = !self.whole.iter().any(|known| {
                known.is_same(&new, Config::new(soft.phy).timeout_s * it.sample_rate())
            });
            self.whole.extend(is_new.then_some(new));
            is_new
        });
        if self.has_several_recordings {
            self.keep(repaired.as_ref().unwrap_or(frame));
        }
        Ok(repaired)
    }

    fn keep(&mut self, frame: &Frame) {
        let soft = &frame.frame;
        if soft.fcs_ok {
            if self.valid.len() < MAX_KNOWN_FRAMES {
                self.valid.insert(fingerprint(soft));
            }
            return;
        }
        // 1 kB is for the rest of the frame, such as the channel estimate of 802.11.
        let bytes =
            1024 + soft.psdu.len() + soft.hints.len() + 4 * soft.llrs.as_ref().map_or(0, Vec::len);
        if self.kept_bytes + bytes > MAX_KEPT_BYTES {
            self.left_out += 1;
            return;
        }
        self.kept_bytes += bytes;
        self.kept.push(frame.clone());
    }

    /// The frames that only copies from several recordings give, and that none of them has whole.
    pub fn finish(&mut self) -> Result<Vec<Frame>> {
        let mut kept = std::mem::take(&mut self.kept);
        if kept
            .iter()
            .all(|frame| frame.recording == kept[0].recording)
        {
            return Ok(Vec::new());
        }
        match kept.iter().all(|frame| frame.dated) {
            true => kept.sort_by_key(|frame| frame.time),
            false => kept.sort_by(|a, b| a.elapsed_s.total_cmp(&b.elapsed_s)),
        }
        let mut across = Combiners {
            each: HashMap::new(),
            budget_share: 0.5,
            is_across: true,
        };
        let mut found = Vec::new();
        for frame in &kept {
            let repaired = across.push(frame, 0.0)?;
            found.extend(repaired.filter(|it| !self.valid.contains(&fingerprint(&it.frame))));
        }
        Ok(found)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;
    use std::time::Duration;

    use softphy::radio::{IEEE802154, Settings};

    use super::*;
    use crate::plan::{Plan, Tuning};

    #[test]
    fn a_damaged_copy_is_not_repaired_if_its_frame_is_heard_whole_at_about_that_time() {
        let mut psdu = b"the same frame twice".to_vec();
        IEEE802154.fcs().append(&mut psdu);
        let plan = Arc::new(
            Plan::new(&IEEE802154, Settings::new(), Tuning::new(4e6, None), false).unwrap(),
        );
        let burst = IEEE802154
            .new_tx(4e6, &Settings::new())
            .unwrap()
            .modulate(&psdu)
            .unwrap();
        let mut whole = plan.receiver().unwrap().receive_all(&burst).remove(0);
        let mut damaged = whole.clone();
        (damaged.psdu[5], damaged.hints[10], damaged.fcs_ok) = (psdu[5] ^ 3, Hint::UNKNOWN, false);
        let damaged = Frame {
            number: 1,
            recording: 0,
            fields: Fields::of(&damaged),
            frame: damaged,
            plan,
            time: Duration::ZERO,
            dated: false,
            elapsed_s: 0.0,
            repair: None,
        };
        for (offset, expected) in [(10, None), (50_000, None), (5_000_000, Some(psdu))] {
            whole.offset = offset;
            let mut repairer = Repairer::new(false);
            repairer.expect(0, [&damaged.frame, &whole].into_iter());
            assert_eq!(
                repairer.push(&damaged).unwrap().map(|it| it.frame.psdu),
                expected
            );
        }
    }
}
