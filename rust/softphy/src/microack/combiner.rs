//! The receiver's copy of a packet of numbered groups, with the summed ratios of each.

use super::forward::{Decoded, Header, Label, NumberedDecoder, SoftGroup};
use std::ops::Range;

/// How likely a copy of a group that is already accepted is, beside one of a missing group, when
/// it resembles nothing that is stored.
const ACCEPTED_PRIOR: f32 = 0.01;

/// What is known of a byte, from least to most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Trust {
    None,
    /// Its group has not passed, but the decoder thinks that it may be right.
    Plausible,
    Accepted,
}

/// What a copy did for its group.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    Intact,
    /// It was damaged, but the receiver has the group from earlier copies.
    Redundant,
    /// It was damaged, and passed together with earlier copies.
    Combined,
    Damaged,
}

pub(super) struct Combiner {
    header: Header,
    label: Label,
    body: Vec<u8>,
    trust: Vec<Trust>,
    /// For each group at the current rate.
    sums: Vec<Option<SoftGroup>>,
}

impl Combiner {
    pub fn new(header: Header, label: Label) -> Self {
        Self {
            header,
            label,
            body: vec![0; header.body_bytes],
            trust: vec![Trust::None; header.body_bytes],
            sums: vec![None; header.groups()],
        }
    }

    /// Goes on with another frame of the same length. At another rate, only the bytes are kept.
    pub fn resume(&mut self, header: Header) {
        if std::mem::replace(&mut self.header, header).mcs != header.mcs {
            self.sums = vec![None; header.groups()];
        }
    }

    fn span(&self, number: usize) -> Range<usize> {
        let size = self.header.group_bytes();
        number * size..self.body.len().min((number + 1) * size)
    }

    fn is_accepted(&self, number: usize) -> bool {
        (self.trust[self.span(number)].iter()).all(|&trust| trust == Trust::Accepted)
    }

    /// Takes a copy of a group. Without a `number`, it is recognized by its likeness to an earlier
    /// copy, or else by its pilots.
    pub fn take(
        &mut self,
        decoder: &mut NumberedDecoder,
        copy: &SoftGroup,
        number: Option<usize>,
    ) -> Verdict {
        let alone = decoder.decode(self.header, copy);
        let stored =
            (self.sums.iter().enumerate()).filter_map(|(at, sum)| Some((at, sum.as_ref()?)));
        let prior = |number| {
            if self.is_accepted(number) {
                ACCEPTED_PRIOR
            } else {
                1.0
            }
        };
        let Some(number) = (number.or_else(|| copy.find_copy(stored)))
            .or_else(|| alone.number((0..self.sums.len()).map(prior)))
        else {
            return Verdict::Damaged;
        };
        // A copy that passes alone replaces the sum, which a collision may have spoiled.
        if alone.passes_as(number) {
            self.sums[number] = Some(copy.clone());
            self.store(number, alone, Trust::Accepted);
            return Verdict::Intact;
        }
        let was_accepted = self.is_accepted(number);
        let (decoded, passes) = match &mut self.sums[number] {
            Some(sum) => {
                sum.add(copy);
                let decoded = decoder.decode(self.header, sum);
                let passes = decoded.passes_as(number);
                (decoded, passes)
            }
            empty => {
                *empty = Some(copy.clone());
                (alone, false)
            }
        };
        let trust = match (passes, decoded.is_plausible()) {
            (true, _) => Trust::Accepted,
            (false, true) => Trust::Plausible,
            (false, false) => Trust::None,
        };
        self.store(number, decoded, trust);
        match (was_accepted, passes) {
            (true, _) => Verdict::Redundant,
            (false, true) => Verdict::Combined,
            (false, false) => Verdict::Damaged,
        }
    }

    fn store(&mut self, number: usize, decoded: Decoded, trust: Trust) {
        for (at, byte) in self.span(number).zip(decoded.bytes(self.label, number)) {
            if trust >= self.trust[at] {
                (self.body[at], self.trust[at]) = (byte, trust);
            }
        }
    }

    /// The body, once it is worth a try of its CRC-32.
    ///
    /// At 6 Mbit/s the pilots fail 2.5 dB before the data do, so this does not wait for them.
    pub fn candidate(&self) -> Option<&[u8]> {
        let all = self.trust.iter().rev().all(|&trust| trust != Trust::None);
        all.then_some(&self.body)
    }
}
