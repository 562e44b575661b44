//! What a trace says that the channel did to each frame, link by link.

use crate::trace::{ReceivedFrame, Record, symbols};
use crate::{Random, seeded};
use rand::RngExt;
use softphy::frame::{Phy, SyncPoint};
use softphy::{Error, Result};
use std::collections::BTreeMap;

const MAX_BYTES: usize = 512 << 20;
const MAX_LINKS: usize = 10_000;
/// A link's frames are no shorter unless asked for, since every radio's control frames fit in this.
const SHORTEST_FRAME_BYTES: usize = 72;

/// What became of one frame.
#[derive(Debug, Clone)]
pub(crate) struct Fate {
    pub sent_bytes: usize,
    /// `None` if it was never found.
    pub pattern: Option<Pattern>,
}

/// The difference between a frame that was sent and the one that was heard.
#[derive(Debug, Clone)]
pub(crate) struct Pattern {
    /// The two, xored. It is as long as the frame that was heard.
    pub errors: Vec<u8>,
    /// Empty if the receiver gave none.
    pub hints: Vec<u8>,
    pub by_postamble: bool,
}

impl Fate {
    /// The pattern, if a receiver with or without `postamble` detection finds the frame.
    pub fn found(&self, postamble: bool) -> Option<&Pattern> {
        let pattern = self.pattern.as_ref();
        pattern.filter(|pattern| postamble || !pattern.by_postamble)
    }

    pub fn is_found(&self) -> bool {
        self.pattern.is_some()
    }

    pub fn is_intact(&self) -> bool {
        self.pattern.as_ref().is_some_and(|Pattern { errors, .. }| {
            errors.len() == self.sent_bytes && errors.iter().all(|&error| error == 0)
        })
    }

    /// Whether each symbol that was both sent and found is wrong, and its hint, or 0 for none.
    pub fn symbols(&self, phy: Phy, postamble: bool) -> impl Iterator<Item = (bool, u8)> {
        let bits = phy.hint_bits();
        let all = self.found(postamble).into_iter().flat_map(move |pattern| {
            let wrong = symbols(&pattern.errors, bits).map(|error| error != 0);
            wrong.zip(pattern.hints.iter().copied().chain(std::iter::repeat(0)))
        });
        all.take(self.sent_bytes * 8 / bits)
    }
}

/// What tells one link of a trace from another.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Key {
    pub sender: Option<String>,
    pub receiver: Option<String>,
    pub channel: Option<u8>,
    pub encoding: Option<u8>,
}

/// The frames from one sender to one receiver, on one channel and at one rate.
#[derive(Debug, Clone, Copy)]
pub(crate) struct TracedLink<'a> {
    pub phy: Phy,
    pub key: &'a Key,
    pub fates: &'a [Fate],
}

impl TracedLink<'_> {
    pub fn name(&self) -> String {
        let node = |name: &Option<String>| name.clone().unwrap_or("?".into());
        let (key, channel, encoding) = (self.key, self.key.channel, self.key.encoding);
        let ends = format!("{} > {}", node(&key.sender), node(&key.receiver));
        let named = key.sender.is_some() || key.receiver.is_some();
        let parts = [
            named.then_some(ends),
            channel.map(|channel| format!("channel {channel}")),
            encoding.map(|encoding| format!("encoding {encoding}")),
        ];
        let parts: Vec<_> = parts.into_iter().flatten().collect();
        match parts.is_empty() {
            true => "all frames".into(),
            false => parts.join(", "),
        }
    }

    pub fn count(&self, is: impl Fn(&Fate) -> bool) -> usize {
        self.fates.iter().filter(|fate| is(fate)).count()
    }

    /// The length of the frame that holds the median byte.
    pub fn typical_bytes(&self) -> usize {
        let mut lengths: Vec<_> = self.fates.iter().map(|fate| fate.sent_bytes).collect();
        lengths.sort_unstable();
        let (total, mut sum) = (lengths.iter().sum::<usize>(), 0);
        let median = lengths.into_iter().find(|length| {
            sum += length;
            2 * sum >= total
        });
        median.unwrap_or(0).max(SHORTEST_FRAME_BYTES)
    }

    /// The share of the symbols that were sent that arrived right.
    pub fn right_share(&self, postamble: bool) -> f64 {
        let found = (self.fates.iter()).flat_map(|fate| fate.symbols(self.phy, postamble));
        let right_bits = found.filter(|(wrong, _)| !wrong).count() * self.phy.hint_bits();
        let sent_bytes: usize = self.fates.iter().map(|fate| fate.sent_bytes).sum();
        right_bits as f64 / (8 * sent_bytes) as f64
    }
}

/// The records of a trace, gathered for replaying.
///
/// Once a record has the truth, those without it are taken for other senders' frames and left out.
/// If none has, a frame whose FCS holds is its own truth, and the errors of the others are drawn
/// from their hints. A frame without hints reaches the link without them.
pub struct Trace {
    phy: Phy,
    random: Random,
    links: BTreeMap<Key, Vec<Fate>>,
    bytes: usize,
    pub(super) has_truth: bool,
    /// Records without the truth: all of them, and the damaged ones.
    pub(super) unknown: (usize, usize),
    /// Frames without hints: all of them, and the damaged ones that have no truth either.
    hintless: (usize, usize),
}

impl Trace {
    /// No records yet. `seed` decides the errors that have to be drawn.
    pub fn new(phy: Phy, seed: u64) -> Self {
        Self {
            phy,
            random: seeded(seed),
            links: BTreeMap::new(),
            bytes: 0,
            has_truth: false,
            unknown: (0, 0),
            hintless: (0, 0),
        }
    }

    /// Adds the next record. It is refused if it makes over 10,000 links or 512 MB.
    pub fn add(&mut self, record: Record) -> Result<()> {
        record.check(self.phy)?;
        if record.sent.is_some() && !self.has_truth {
            (self.has_truth, self.links, self.bytes) = (true, BTreeMap::new(), 0);
            self.hintless = (0, 0);
        }
        if record.sent.is_none() && self.has_truth {
            self.unknown.0 += 1;
            return Ok(());
        }
        let heard = record.heard.as_ref();
        let bytes = size_of::<Fate>() + heard.map_or(0, |it| it.psdu.len() + it.hints.len());
        let key = Key {
            sender: record.sender,
            receiver: record.receiver,
            channel: record.channel,
            encoding: record.encoding,
        };
        let is_crowded = self.links.len() >= MAX_LINKS && !self.links.contains_key(&key);
        if is_crowded || self.bytes + bytes > MAX_BYTES {
            return Err(Error::input(format!(
                "a replay takes at most {MAX_LINKS} links and {} MB of frames and hints; \
                 choose a sender or a receiver, or take the first lines of the trace",
                MAX_BYTES >> 20
            )));
        }
        let sent = record.sent.as_deref();
        let fate = Fate {
            sent_bytes: sent.or(heard.map(|it| &it.psdu[..])).map_or(0, <[u8]>::len),
            pattern: heard.and_then(|heard| self.pattern(heard, sent)),
        };
        self.bytes += bytes;
        self.links.entry(key).or_default().push(fate);
        Ok(())
    }

    /// `None` for a damaged frame with neither truth nor hints, of whose errors nothing is known.
    fn pattern(&mut self, heard: &ReceivedFrame, sent: Option<&[u8]>) -> Option<Pattern> {
        let truth = |at: usize| sent.and_then(|sent| sent.get(at)).copied().unwrap_or(0);
        let xored = || (0..heard.psdu.len()).map(|at| heard.psdu[at] ^ truth(at));
        self.unknown.0 += usize::from(sent.is_none());
        self.hintless.0 += usize::from(heard.hints.is_empty());
        Some(Pattern {
            errors: match sent {
                Some(_) => xored().collect(),
                None if self.phy.fcs().matches(&heard.psdu) => vec![0; heard.psdu.len()],
                None if heard.hints.is_empty() => {
                    self.hintless.1 += 1;
                    return None;
                }
                None => self.draw_errors(heard),
            },
            hints: heard.hints.iter().map(|hint| hint.value()).collect(),
            by_postamble: heard.sync == SyncPoint::Postamble,
        })
    }

    /// Makes each symbol as often wrong as its hint allows, and at worst random.
    fn draw_errors(&mut self, heard: &ReceivedFrame) -> Vec<u8> {
        self.unknown.1 += 1;
        let (bits, random) = (self.phy.hint_bits(), &mut self.random);
        let values = 1u8 << bits;
        let most = 1.0 - 1.0 / f32::from(values);
        let hints = || heard.hints.iter().enumerate();
        let wrong =
            hints().filter(|(_, h)| random.random::<f32>() < h.error_probability().min(most));
        let mut wrong: Vec<usize> = wrong.map(|(at, _)| at).collect();
        if wrong.is_empty() {
            // The FCS failed, so some symbol is wrong.
            wrong.extend(hints().min_by_key(|(_, hint)| **hint).map(|(at, _)| at));
        }
        let mut errors = vec![0; heard.psdu.len()];
        for bit in wrong.into_iter().map(|symbol| symbol * bits) {
            errors[bit / 8] |= random.random_range(1..values) << (bit % 8);
        }
        errors
    }

    /// What a user must know of the truth and the hints in this trace, if they were not all there.
    pub fn caveat(&self) -> Option<String> {
        let caveats = [self.caveat_of_truth(), self.caveat_of_hints()]
            .into_iter()
            .flatten();
        caveats.reduce(|first, second| format!("{first}; {second}"))
    }

    fn caveat_of_hints(&self) -> Option<String> {
        const NO_HINTS: &str =
            "reach the link without any, so that it cannot tell where they are wrong";
        Some(match self.hintless {
            (0, _) => return None,
            (all, 0) => format!("frames that have no hints ({all}) {NO_HINTS}"),
            (all, damaged) => format!(
                "of the frames that have no hints ({all}), the damaged ones ({damaged}) count as lost, \
                 since without the truth nothing is known of their errors"
            ),
        })
    }

    fn caveat_of_truth(&self) -> Option<String> {
        const NO_LOSSES: &str = "frames that were never found are missing from it";
        Some(match (self.has_truth, self.unknown) {
            (_, (0, _)) => return None,
            (true, (strangers, _)) => {
                format!("frames that match none that was sent are left out: {strangers}")
            }
            (false, (_, 0)) => format!("the trace has no truth, so {NO_LOSSES}"),
            (false, (all, damaged)) => format!(
                "the trace has no truth, so the errors of the damaged frames ({damaged} of {all}) \
                 are drawn from their hints, and {NO_LOSSES}"
            ),
        })
    }

    /// The links in the order of their names; with `best_receiver`, one of each sender.
    pub(crate) fn links(&self, best_receiver: bool) -> Vec<TracedLink<'_>> {
        let (phy, links) = (self.phy, self.links.iter());
        let mut links: Vec<_> = links
            .map(|(key, fates)| TracedLink { phy, key, fates })
            .collect();
        if best_receiver {
            let mut merits = BTreeMap::new();
            for link in &links {
                // The share only breaks ties.
                let merit = link.count(Fate::is_intact) as f64 + link.right_share(true) / 2.0;
                *merits
                    .entry((&link.key.sender, &link.key.receiver))
                    .or_insert(0.0) += merit;
            }
            let mut merits: Vec<_> = merits.into_iter().collect();
            merits.sort_by(|a, b| a.1.total_cmp(&b.1));
            let best: BTreeMap<_, _> = merits.into_iter().map(|(ends, _)| ends).collect();
            links.retain(|link| *best[&link.key.sender] == link.key.receiver);
        }
        links
    }
}
