//! SPaC as a scheme of [`Link`](crate::link::Link): a block goes out plain and as parity in turn.
//!
//! The code is Hamming's, whose half is one 802.15.4 symbol. Unlike the paper's radio, ours give
//! hints, so decoding weighs each copy by them, and bursts are repaired as well as scattered errors.

use super::combine::{self, PlainCopy};
use super::{Code, Config, Kind};
use crate::link::mac::TAG_BYTES;
use crate::link::recovery::{BlockCheck, DamagedCopy, Recovery};
use std::collections::{BTreeMap, VecDeque};

const CODE: Code = Code::Hamming;
/// The most copies of a block that are combined.
const COPIES: usize = 4;

/// A damaged body, and the FCS that came after it.
struct BufferedCopy {
    body: PlainCopy,
    fcs: Vec<u8>,
}

#[derive(Default)]
pub(in crate::link) struct Spac {
    /// The copies of each block, the latest first.
    blocks: BTreeMap<u32, VecDeque<BufferedCopy>>,
}

fn kind_of(form: u8) -> Kind {
    Kind::Plain.alternated(form.into())
}

fn converted(bytes: &[u8], kind: Kind) -> Vec<u8> {
    PlainCopy::new(CODE, kind, bytes).plain
}

/// Merges two copies of one kind as they were on the air, which is what the frame's FCS covers.
fn merged(block: &BlockCheck, [a, b]: [&BufferedCopy; 2]) -> Option<Vec<u8>> {
    let (kind, fcs) = (a.body.kind, block.framing.layout.fcs);
    (kind == b.body.kind).then_some(())?;
    let (body_bytes, carried) = (a.body.plain.len(), &a.fcs);
    // What a bit does to the FCS depends on its distance from the frame's end, so the tag keeps its room.
    let [a, b] = [a, b].map(|held| {
        let body = converted(&held.body.plain, kind);
        let tail = [&body[..], &[0; TAG_BYTES], &held.fcs].concat();
        PlainCopy::new(CODE, Kind::Plain, &tail)
    });
    let computed = block.fcs(kind as u8, &a.plain[..body_bytes]);
    let syndrome = (computed.iter().zip(carried)).rfold(0, |s, (a, b)| s << 8 | u32::from(a ^ b));
    let tail = combine::merge(CODE, fcs, Config::default().n_max, [&a, &b], syndrome).ok()?;
    Some(converted(&tail[..body_bytes], kind))
}

impl Recovery for Spac {
    fn forms(&self) -> u8 {
        Kind::ALL.len() as u8
    }

    fn encode(&self, data: &[u8], form: u8) -> Vec<u8> {
        converted(data, kind_of(form))
    }

    fn decode(&self, body: &[u8], form: u8) -> Vec<u8> {
        converted(body, kind_of(form))
    }

    fn add_copy(&mut self, block: &BlockCheck, copy: &DamagedCopy) -> Option<Vec<u8>> {
        let (body, fcs) = copy.image.split_at(copy.image.len() - block.fcs_bytes());
        let mut version = PlainCopy::new(CODE, kind_of(copy.form), body);
        version.hints = Some((copy.hints.clone(), copy.hint_bits));
        let held = self.blocks.entry(block.number).or_default();
        held.truncate(COPIES - 1);
        held.push_front(BufferedCopy {
            body: version,
            fcs: fcs.to_vec(),
        });

        let fitting = |held: &&BufferedCopy| held.body.plain.len() == body.len();
        let all: Vec<&BufferedCopy> = held.iter().filter(fitting).collect();
        let voted = |group: &[&BufferedCopy]| {
            let bodies: Vec<&PlainCopy> = group.iter().map(|held| &held.body).collect();
            let data = combine::vote(CODE, &bodies)?;
            let has_matching_fcs = |held: &&BufferedCopy| {
                let kind = held.body.kind;
                block.fcs(kind as u8, &converted(&data, kind)) == held.fcs
            };
            all.iter().any(has_matching_fcs).then_some(data)
        };
        // One of the copies may be of another block, so each pair gets its own try.
        let mut pairs = all[1..].iter().map(|&old| [all[0], old]);
        voted(&all).or_else(|| pairs.find_map(|pair| voted(&pair).or_else(|| merged(block, pair))))
    }

    fn forget(&mut self, block: &BlockCheck, _data: &[u8]) {
        self.blocks.remove(&block.number);
    }
}
