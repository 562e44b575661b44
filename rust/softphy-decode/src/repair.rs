//! Whole frames from damaged copies, by [`Combiner`].
//!
//! A recording's copies are combined as they come. With several recordings, the copies that are
//! left are combined again at the end, in the order of their times. Each of the two passes then has
//! half of the combiner's default budget, so that together they keep its bound on wrong repairs.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};
use std::hash::{DefaultHasher, Hash, Hasher};

use softphy::Result;
use softphy::frame::{Hint, Phy, SoftFrame, Value};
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
    (frame.phy, &frame.psdu).hash(&mut hasher);
    hasher.finish()
}

pub struct Repairer {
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
