//! The three ways from damaged copies to a packet: joint decoding, merging and voting.

use super::{Code, Kind};
use crate::fec::crc::Fcs;
use crate::fec::invertible::Block;
use crate::fec::syndrome::{Basis, Flip, set_bits};
use crate::frame::Hint;

/// A received packet, converted to plain if it came as parity. Conversion loses nothing.
#[derive(Debug, Clone)]
pub(super) struct PlainCopy {
    pub kind: Kind,
    pub plain: Vec<u8>,
    /// The radio's hints for the bits as they came, and how many bits each speaks of.
    pub hints: Option<(Vec<Hint>, usize)>,
}

impl PlainCopy {
    pub fn new(code: Code, kind: Kind, received: &[u8]) -> Self {
        let mut plain = received.to_vec();
        if kind == Kind::Parity {
            code.convert(&mut plain);
        }
        Self {
            kind,
            plain,
            hints: None,
        }
    }

    /// Converts a half between plain and the form in which this copy came, either way.
    fn convert(&self, block: Block, half: u16) -> u16 {
        match self.kind {
            Kind::Plain => half,
            Kind::Parity => block.code.other_half(half),
        }
    }

    /// The bits of `block` that came wrong if its plain half is really `half`.
    fn errors(&self, block: Block, half: u16) -> u16 {
        self.convert(block, block.read(&self.plain) ^ half)
    }

    /// Minus the logarithm of the likelihood of those errors, up to a factor.
    fn cost(&self, block: Block, half: u16) -> u32 {
        let errors = self.errors(block, half);
        let Some((hints, hint_bits)) = &self.hints else {
            return errors.count_ones();
        };
        let mut last = None;
        let penalty: u32 = set_bits(errors.into())
            .map(|bit| (block.first_bit + bit) / hint_bits)
            .filter(|&symbol| last.replace(symbol) != Some(symbol))
            .map(|symbol| 1 + u32::from(hints[symbol].value()))
            .sum();
        // Where the hints tie, the fewer wrong bits win.
        penalty * u16::BITS + errors.count_ones()
    }
}

fn decode_block(block: Block, a: &PlainCopy, b: &PlainCopy) -> Option<u16> {
    let (plain, parity) = if a.kind == Kind::Plain {
        (a, b)
    } else {
        (b, a)
    };
    let parity_half = block.code.other_half(block.read(&parity.plain));
    block.code.decode(block.read(&plain.plain), parity_half)
}

fn assemble(code: Code, bytes: usize, half: impl Fn(Block) -> Option<u16>) -> Option<Vec<u8>> {
    let mut packet = vec![0; bytes];
    for block in code.blocks(bytes) {
        block.write(&mut packet, half(block)?);
    }
    Some(packet)
}

/// Decodes a plain and a parity copy together (4.2), giving up at a codeword beyond correction.
pub(super) fn decode(code: Code, a: &PlainCopy, b: &PlainCopy) -> Option<Vec<u8>> {
    assemble(code, a.plain.len(), |block| decode_block(block, a, b))
}

/// Why two copies of one kind gave no packet.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum MergeFailure {
    /// They differ in more than n_max bits, or are wrong in the same bit.
    NoCandidate,
    /// More than one candidate passes the CRC.
    Ambiguous,
}

/// Merges two copies of one kind (4.3): each bit in which they differ is wrong in one of them.
/// `syndrome` is that of `a`.
pub(super) fn merge(
    code: Code,
    fcs: Fcs,
    n_max: usize,
    [a, b]: [&PlainCopy; 2],
    syndrome: u32,
) -> Result<Vec<u8>, MergeFailure> {
    let bytes = a.plain.len();
    let differences = |block: Block| {
        let as_plain = move |bit: usize| Flip {
            first_bit: block.first_bit,
            mask: a.convert(block, 1u16 << bit).into(),
        };
        set_bits(a.errors(block, block.read(&b.plain)).into()).map(as_plain)
    };
    let all = code.blocks(bytes).flat_map(differences);
    let flips: Vec<Flip> = all.take(n_max + 1).collect();
    if flips.len() > n_max {
        return Err(MergeFailure::NoCandidate);
    }
    let mut basis = Basis::default();
    let independent = |&&flip: &&Flip| basis.insert(fcs.flip_syndrome(bytes, flip));
    let rank = flips.iter().filter(independent).count();
    let terms = basis.solve(syndrome).ok_or(MergeFailure::NoCandidate)?;
    if rank < flips.len() {
        return Err(MergeFailure::Ambiguous);
    }
    let mut packet = a.plain.clone();
    set_bits(terms).for_each(|i| flips[i].apply(&mut packet));
    Ok(packet)
}

/// For each block, the half that best explains all copies, whatever their kinds (4.5).
///
/// The halves considered are each copy's own, each pair's decoding, and the bitwise majority of
/// each kind. Ties go to the earlier copy, and the CRC has the last word.
pub(super) fn vote(code: Code, copies: &[&PlainCopy]) -> Option<Vec<u8>> {
    assemble(code, copies.first()?.plain.len(), |block| {
        let first = block.read(&copies[0].plain);
        if copies.iter().all(|copy| block.read(&copy.plain) == first) {
            return Some(first);
        }
        let of_kind = |kind| copies.iter().copied().filter(move |copy| copy.kind == kind);
        let own = copies.iter().map(|copy| block.read(&copy.plain));
        let decoded = of_kind(Kind::Plain)
            .flat_map(|a| of_kind(Kind::Parity).filter_map(move |b| decode_block(block, a, b)));
        let majorities = (Kind::ALL.iter()).filter_map(|&kind| majority(block, of_kind(kind)));
        let cost = |&half: &u16| copies.iter().map(|c| c.cost(block, half)).sum::<u32>();
        own.chain(decoded).chain(majorities).min_by_key(cost)
    })
}

/// The plain half behind the bits that most of `copies`, all of one kind, have.
fn majority<'a>(block: Block, copies: impl Iterator<Item = &'a PlainCopy> + Clone) -> Option<u16> {
    let (first, count) = (copies.clone().next()?, copies.clone().count());
    let is_one = |bit: &usize| {
        let ones = copies
            .clone()
            .filter(|c| c.errors(block, 0) >> bit & 1 == 1);
        2 * ones.count() > count
    };
    let bits = (0..block.code.half_bits()).filter(is_one);
    Some(first.convert(block, bits.map(|bit| 1 << bit).sum()))
}
