//! The receiver: which decodings of a frame are tried, and in what order (paper 6.1).

use super::config::Config;
use super::extractor::{PilotExtractor, Pilots};
use super::header::{self, Header};
use super::links::{Collision, Links};
use super::reshape::{Priors, scramble};
use super::spread::{Gatherer, Spreading};
use super::{FCS_BYTES, head_of_psdu, mac};
use crate::fec::punctured::LLR_UNITS;
use crate::frame::{Hint, Value};
use crate::options::Configuration;
use crate::phy::ieee80211::extension::scrambler::SERVICE_BITS;
use crate::phy::ieee80211::extension::{
    Decoder, DecoderHook, Field, Payload, SoftPriors, fcs_matches,
};
use crate::phy::ieee80211::{Rx, RxConfig};
use crate::{Counters, Error, Result};
use std::cell::RefCell;

const MAX_KEYS: usize = 64;
const MIN_PSDU_BYTES: usize = mac::MIN_HEADER_BYTES + FCS_BYTES;
/// Bytes after the LEAD header that are decoded with it, for its last bits to settle.
const SETTLING_BYTES: usize = 8;

/// An 802.11 receiver that also takes the frames of a LEAD [`Tx`](super::Tx), and decodes with pilots.
///
/// Its frames have two more extras: `lead`, whether the frame came in LEAD's form, and `pilots`.
pub fn receiver(radio: RxConfig, config: Config) -> Result<Rx> {
    let blank = PilotExtractor::new(config.misprediction, config.rule)?;
    config.check()?;
    if config.keys.len() > MAX_KEYS {
        let reason = format!("{} is more than {MAX_KEYS}", config.keys.len());
        return Err(Error::parameter("keys", reason));
    }
    let nats = (1.0 / config.misprediction - 1.0).ln();
    let hook = Lead {
        bandwidth: radio.bandwidth,
        strength: (nats * f64::from(LLR_UNITS)) as i16,
        standard_frames: config.standard_frames,
        links: Links::new(config.max_links, config.keys, blank),
        priors: Priors::default(),
        totals: Totals::default(),
    };
    Ok(Rx::new(radio)?.with_hook(hook))
}

#[derive(Default)]
struct Totals {
    lead_frames: u64,
    bad_lead_headers: u64,
    hash_collisions: u64,
    assisted: u64,
    assisted_ok: u64,
    blocks_purged: u64,
}

struct Lead {
    bandwidth: f64,
    /// A pilot's prior.
    strength: i16,
    standard_frames: bool,
    links: Links,
    priors: Priors,
    totals: Totals,
}

/// Checks the FCS of a decoding whose bits may be in LEAD's order, and keeps the PSDU that passed.
#[derive(Default)]
struct FrameCheck {
    /// What follows a short header and a long one.
    gatherers: [Gatherer; 2],
    found: Option<Vec<u8>>,
}

impl FrameCheck {
    /// Needs no LEAD header, so that damage to that loses no frame.
    fn passes(&mut self, sent: &[u8], seed: u8) -> bool {
        let is_short = header_length(sent, seed) == Some(header::SHORT);
        let readings = self.gatherers.iter_mut().zip([header::SHORT, header::LONG]);
        let found = readings
            .take(if is_short { 1 } else { 2 })
            .rev()
            .filter(|(_, length)| has_room(sent.len(), *length))
            .map(|(gatherer, length)| gatherer.gather(&sent[length..]))
            // The bit may also be noise, or another use of it.
            .chain([sent])
            .find(|psdu| fcs_matches(psdu, seed));
        found.map(|psdu| self.found = Some(psdu.to_vec())).is_some()
    }

    /// The PSDU that follows a LEAD header of `header_bytes` in `sent`.
    fn gather(&mut self, sent: &[u8], header_bytes: usize) -> &[u8] {
        self.gatherers[usize::from(header_bytes == header::LONG)].gather(&sent[header_bytes..])
    }
}

fn has_room(sent_bytes: usize, header_bytes: usize) -> bool {
    sent_bytes >= header_bytes + MIN_PSDU_BYTES
}

/// The length of a LEAD header that may be damaged.
fn header_length(sent: &[u8], seed: u8) -> Option<usize> {
    let mut start = *sent.first_chunk()?;
    scramble(seed, &mut start);
    header::length_by_zeros(&start).filter(|&length| has_room(sent.len(), length))
}

/// Pilots near each other are mispredicted together, so in hints all of them count as one.
fn soft_priors(priors: &Priors, strength: i16) -> SoftPriors<'_> {
    SoftPriors {
        llrs: &priors.0,
        max_shift: strength,
    }
}

/// Whether a damaged decoding with `pilots` went against one of them.
///
/// Its hints count on the pilots, and a wrong one makes the bits around it wrong and sure. One that is
/// overruled may be the only sign of others that prevailed, so such a decoding is never delivered.
fn contradicts(psdu: &[u8], pilots: &Pilots) -> bool {
    pilots.score(head_of_psdu(psdu)).1 > 0
}

/// Puts `psdu` in the place of the bytes that were sent for it, with its hints and LLRs.
fn restore(mut payload: Payload, psdu: Vec<u8>, pilots: usize) -> Payload {
    let skipped = 8 * (payload.psdu.len() - psdu.len());
    if skipped > 0 {
        let spreading = Spreading::new(psdu.len());
        if payload.fcs_ok {
            payload.hints.truncate(8 * psdu.len());
        } else {
            payload.hints = spreading.gather_per_bit(&payload.hints[skipped..]);
        }
        payload.llrs = payload
            .llrs
            .map(|llrs| spreading.gather_per_bit(&llrs[skipped..]));
    }
    payload.on_air = Some(std::mem::replace(&mut payload.psdu, psdu)).filter(|_| skipped > 0);
    with_extras(payload, pilots)
}

/// Adds the metadata: whether the frame came in LEAD's form, and how many of its bits had a prior.
fn with_extras(mut payload: Payload, pilots: usize) -> Payload {
    payload.extras = vec![
        ("lead", Value::Bool(payload.on_air.is_some())),
        ("pilots", Value::Unsigned(pilots as u64)),
    ];
    payload
}

impl Lead {
    /// Pilots come only after a plain decoding fails. So they lose no frame, and cost a good link no time.
    fn lead_frame(&mut self, decoder: &mut Decoder, field: Field, now: f64) -> Payload {
        let frame_check = RefCell::new(FrameCheck::default());
        let check = |sent: &[u8], seed| frame_check.borrow_mut().passes(sent, seed);
        let plain = decoder.checked_payload(field, &check);
        let (payload, header_bytes, pilots) = match plain.fcs_ok {
            true => (plain, 0, 0),
            false => self.assist(decoder, field, &frame_check, plain, now),
        };
        let mut frame_check = frame_check.into_inner();
        let found = frame_check.found.take().filter(|_| payload.fcs_ok);
        let psdu =
            found.unwrap_or_else(|| frame_check.gather(&payload.psdu, header_bytes).to_vec());
        restore(payload, psdu, pilots)
    }

    /// The better of `plain` and a decoding with pilots, the length of its LEAD header, and the pilots tried.
    fn assist(
        &mut self,
        decoder: &mut Decoder,
        field: Field,
        frame_check: &RefCell<FrameCheck>,
        mut plain: Payload,
        now: f64,
    ) -> (Payload, usize, usize) {
        let Some(header) = self.read_header(decoder, field) else {
            self.totals.bad_lead_headers += 1;
            let length = header_length(&plain.psdu, plain.seed);
            if length.is_none() {
                // The place of every bit is in doubt.
                plain.hints.fill(Hint::UNKNOWN);
                plain.llrs.iter_mut().for_each(|llrs| llrs.fill(0.0));
            }
            return (plain, length.unwrap_or(header::SHORT), 0);
        };
        let link = self
            .links
            .by_hash(header.link, now)
            .unwrap_or_else(|Collision| {
                self.totals.hash_collisions += 1;
                None
            });
        let psdu_bytes = field.signal.psdu_bytes - header.bytes;
        let mut pilots = link
            .as_ref()
            .map_or(Pilots::NONE, |link| link.pilots(&header));
        pilots.keep_first(psdu_bytes - FCS_BYTES);
        let (count, is_seed_right) = (pilots.count(), plain.seed == header.seed);
        if count == 0 && is_seed_right {
            return (plain, header.bytes, 0);
        }
        let seeded = Field {
            seed: Some(header.seed),
            ..field
        };
        let check = |sent: &[u8], seed| frame_check.borrow_mut().passes(sent, seed);
        let mut decode = |pilots: &Pilots| {
            self.priors
                .set_spread(&header, psdu_bytes, pilots, self.strength);
            decoder.with_priors(seeded, soft_priors(&self.priors, self.strength), &check)
        };
        let mut payload = decode(&pilots);
        if let Some(link) = link.filter(|_| !payload.fcs_ok) {
            let psdu = frame_check
                .borrow_mut()
                .gather(&payload.psdu, header.bytes)
                .to_vec();
            self.totals.blocks_purged += link.purge(&header, &pilots, head_of_psdu(&psdu)) as u64;
            if contradicts(&psdu, &pilots) {
                payload = match is_seed_right {
                    true => plain,
                    false => decode(&Pilots::NONE),
                };
            }
        }
        self.totals.assisted += 1;
        self.totals.assisted_ok += u64::from(payload.fcs_ok);
        (payload, header.bytes, count)
    }

    fn read_header(&mut self, decoder: &mut Decoder, field: Field) -> Option<Header> {
        let mut read = |bytes: usize| {
            self.priors.reset(bytes + SETTLING_BYTES);
            self.priors.add_zeros(bytes);
            let header = Header::read(
                &decoder.first_bytes(field, &self.priors.0)[SERVICE_BITS / 8..][..bytes],
            );
            header.filter(|header| has_room(field.signal.psdu_bytes, header.bytes))
        };
        let short = read(header::SHORT)?;
        let long = (short.bytes == header::LONG).then(|| read(header::LONG));
        long.flatten().or(Some(short))
    }

    /// A standard frame says whose it is only in its addresses, which may be damaged.
    fn standard_frame(&mut self, decoder: &mut Decoder, field: Field) -> Payload {
        let (mut payload, mut count) = (decoder.payload(field), 0);
        let head = head_of_psdu(&payload.psdu);
        if !payload.fcs_ok
            && self.standard_frames
            && let Some(link) = self.links.nearest(head)
        {
            let mut pilots = link.clear_pilots();
            pilots.keep_first(head.len());
            count = pilots.count();
            if count > 0 {
                self.priors
                    .set_in_place(payload.seed, &payload.psdu, &pilots, self.strength);
                let seeded = Field {
                    seed: Some(payload.seed),
                    ..field
                };
                let assisted = decoder.with_priors(
                    seeded,
                    soft_priors(&self.priors, self.strength),
                    &fcs_matches,
                );
                if assisted.fcs_ok || !contradicts(&assisted.psdu, &pilots) {
                    payload = assisted;
                }
                self.totals.assisted += 1;
                self.totals.assisted_ok += u64::from(payload.fcs_ok);
            }
        }
        with_extras(payload, count)
    }
}

impl DecoderHook for Lead {
    fn payload(&mut self, decoder: &mut Decoder, field: Field, start: i64) -> Payload {
        let now = start as f64 / self.bandwidth;
        let is_lead = field.signal.reserved && has_room(field.signal.psdu_bytes, header::SHORT);
        self.totals.lead_frames += u64::from(is_lead);
        let payload = match is_lead {
            true => self.lead_frame(decoder, field, now),
            false => self.standard_frame(decoder, field),
        };
        if payload.fcs_ok && (is_lead || self.standard_frames) {
            self.links.learn(head_of_psdu(&payload.psdu), now);
        }
        payload
    }

    fn counters(&self) -> Counters {
        let totals = &self.totals;
        vec![
            ("lead_frames", totals.lead_frames),
            ("bad_lead_headers", totals.bad_lead_headers),
            ("hash_collisions", totals.hash_collisions),
            ("assisted", totals.assisted),
            ("assisted_ok", totals.assisted_ok),
            ("blocks_purged", totals.blocks_purged),
            (
                "links_learned",
                self.links.len() as u64 + self.links.evictions,
            ),
            ("links_evicted", self.links.evictions),
        ]
    }
}
