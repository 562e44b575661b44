//! 802.11g and PPR as stations: 802.11's backoff, a frame, and an ACK if the frame was understood.
//!
//! An ACK takes its time on the air but is never lost, so the two ends of a link share their state.
//! The receiver writes it when a frame has ended, and the sender reads it at least a slot later.

use super::tally::{ATTEMPTS, PACKET_BYTES, Tally};
use crate::engine::{NEVER, Station};
use crate::experiment::microack::schemes::{Framed, Scheme, ack_us};
use crate::network::{Air, Burst, Emission, Medium, Participant, Path, Scenario, Signal, User};
use crate::{Random, seed_of_run, seeded};
use softphy::phy::ieee80211::Mcs;
use softphy::{Error, Result, Sample};
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

const SAMPLES_PER_US: f64 = 20.0;
const SLOT_SAMPLES: i64 = 180;
const DIFS_SAMPLES: i64 = 560;
/// The signal extension and SIFS, of 16 us.
const GAP_SAMPLES: i64 = 320;

struct Link {
    framed: Framed,
    /// When the current packet's first frame started.
    first_frame: i64,
    /// When the latest frame's ACK ends, or would have.
    ack_end: i64,
    tally: Tally,
    error: Option<Error>,
}

#[derive(Clone)]
struct SharedLink(Arc<Mutex<Link>>);

impl SharedLink {
    fn lock(&self) -> MutexGuard<'_, Link> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Link {
    /// Decodes the frame that was `sent`. Returns the samples of its ACK, if it has one.
    fn receive(&mut self, medium: &Medium, samples: &[Sample], sent: Range<i64>) -> Option<usize> {
        let (was_whole, reply) = (self.framed.sends_whole(), self.framed.hear(samples));
        let kind = match reply.lost_share {
            Some(0.0) => 0,
            Some(..0.5) => 1,
            Some(_) => 2,
            None => 3,
        };
        self.tally.frames[kind] += u64::from(was_whole);
        self.tally.delivered += u64::from(reply.is_done);
        if reply.is_done && self.framed.attempts > 1 {
            let seconds = medium.seconds(sent.end - self.first_frame);
            self.tally.recoveries_ms.push(1e3 * seconds as f32);
        }
        if reply.is_done || self.framed.attempts == u32::from(ATTEMPTS) {
            self.framed.next_packet();
        }
        let ack_samples = (ack_us(self.framed.mcs, reply.ack_bytes) * SAMPLES_PER_US) as usize;
        self.ack_end = sent.end + GAP_SAMPLES + ack_samples as i64;
        reply.lost_share.map(|_| ack_samples)
    }
}

/// Runs at the start of every slot, except while its own frame is on the air.
struct Sender {
    node: usize,
    link: SharedLink,
    air: Air,
    threshold_power: f64,
    random: Random,
    due: i64,
    /// `None` from a frame until its ACK is due.
    backoff_slots: Option<u32>,
    busy_until: i64,
    frames: u64,
    burst: Option<Arc<Burst>>,
}

impl Sender {
    fn send(&mut self, start: i64) -> Result<i64> {
        let mut link = self.link.lock();
        if link.framed.attempts == 0 {
            link.first_frame = start;
        }
        let frame = link.framed.send(&mut self.random)?;
        let signal = Signal::foreign(&frame.air[frame.burst]);
        let burst = self
            .burst
            .insert(Burst::new(self.node, self.frames, None, start, signal));
        (self.frames, self.backoff_slots) = (self.frames + 1, None);
        Ok(burst.span().end)
    }
}

impl Station<Medium> for Sender {
    fn due(&self) -> i64 {
        self.due
    }

    fn run(&mut self, medium: &Medium, _horizon: i64) {
        let (now, start) = (self.due, self.due + medium.turnaround);
        let slots = self.backoff_slots.get_or_insert_with(|| {
            let link = self.link.lock();
            self.busy_until = link.ack_end;
            link.framed.backoff_slots(&mut self.random)
        });
        let sensed = self.air.busy_until(medium, now, self.threshold_power);
        self.busy_until = self.busy_until.max(sensed.unwrap_or(0));
        self.air.forget(medium, now);
        self.due = now + SLOT_SAMPLES;
        // DIFS is rounded to the nearest slot.
        if start + SLOT_SAMPLES / 2 >= self.busy_until + DIFS_SAMPLES {
            match slots.checked_sub(1) {
                Some(left) => *slots = left,
                None => match self.send(start) {
                    Ok(end) => self.due = ((end + GAP_SAMPLES) / SLOT_SAMPLES + 2) * SLOT_SAMPLES,
                    Err(error) => (self.link.lock().error, self.due) = (Some(error), NEVER),
                },
            }
        }
        if self.due >= medium.end {
            self.due = NEVER;
        }
    }

    fn take_signals(&mut self, signals: &mut Vec<Emission>) {
        signals.extend(self.burst.take().map(Emission::Burst));
    }

    fn arrive(&mut self, medium: &Medium, emission: &Emission, path: &Path, _now: i64) {
        self.air.take(medium, emission, path);
    }
}

impl Participant for Sender {}

struct Receiver {
    node: usize,
    /// By their senders.
    links: BTreeMap<usize, SharedLink>,
    /// The spans of the frames to decode, by the time for it and their senders.
    frames: BTreeMap<(i64, usize), Range<i64>>,
    air: Air,
    noise: Random,
    acks: Vec<Arc<Burst>>,
}

impl Station<Medium> for Receiver {
    fn due(&self) -> i64 {
        self.frames.keys().next().map_or(NEVER, |&(time, _)| time)
    }

    fn run(&mut self, medium: &Medium, horizon: i64) {
        while self.due() < horizon
            && let Some(((now, sender), sent)) = self.frames.pop_first()
        {
            let (span, mut samples) = (sent.start - SLOT_SAMPLES..now, Vec::new());
            (self.air).render(medium, span, User::Receiver, &mut self.noise, &mut samples);
            if let Some(length) = self.links[&sender].lock().receive(medium, &samples, sent) {
                // Only its power matters.
                let signal = Signal::foreign(&vec![Sample::ONE; length]);
                let ack = Burst::new(self.node, now as u64, None, now + medium.turnaround, signal);
                self.air.deafen(ack.span());
                self.acks.push(ack);
            }
            let oldest = self
                .frames
                .values()
                .map(|sent| sent.start)
                .fold(now, i64::min);
            self.air.forget(medium, oldest - SLOT_SAMPLES);
        }
    }

    fn take_signals(&mut self, signals: &mut Vec<Emission>) {
        signals.extend(self.acks.drain(..).map(Emission::Burst));
    }

    fn arrive(&mut self, medium: &Medium, emission: &Emission, path: &Path, _now: i64) {
        if let Some((burst, _)) = self.air.take(medium, emission, path) {
            let decision = burst.span().end + GAP_SAMPLES - medium.turnaround;
            self.frames.insert((decision, burst.sender), burst.span());
        }
    }
}

impl Participant for Receiver {}

/// The links of one receiver.
pub struct FramedCell(Vec<SharedLink>);

type Stations = Vec<(usize, Box<dyn Participant>)>;

impl FramedCell {
    /// Also gives the stations, by node.
    pub fn new(
        scenario: &Scenario,
        seed: u64,
        scheme: Scheme,
        receiver: usize,
        senders: &[(usize, Mcs)],
    ) -> Result<(Self, Stations)> {
        let random = |node: usize| seeded(seed_of_run(seed, node as u64));
        let (mut links, mut stations) = (Vec::new(), Stations::new());
        for (address, &(node, mcs)) in (0..).zip(senders) {
            let link = SharedLink(Arc::new(Mutex::new(Link {
                framed: Framed::new(scheme, mcs, PACKET_BYTES, address)?,
                first_frame: 0,
                ack_end: 0,
                tally: Tally::default(),
                error: None,
            })));
            links.push(link.clone());
            let sender = Sender {
                node,
                link,
                air: Air::new(scenario, seed, node).levels_only(),
                // That is the power of a signal alone, where the scenario's threshold has noise too.
                threshold_power: 10f64.powf(scenario.noise_dbm() / 10.0),
                random: random(node),
                due: 0,
                backoff_slots: None,
                busy_until: 0,
                frames: 0,
                burst: None,
            };
            stations.push((node, Box::new(sender)));
        }
        let station = Receiver {
            node: receiver,
            links: senders.iter().map(|it| it.0).zip(links.clone()).collect(),
            frames: BTreeMap::new(),
            air: Air::new(scenario, seed, receiver),
            noise: random(receiver),
            acks: Vec::new(),
        };
        stations.push((receiver, Box::new(station)));
        Ok((Self(links), stations))
    }

    /// Those of the senders, once the run is over.
    pub fn tallies(&self) -> Result<Vec<Tally>> {
        let tally = |link: &SharedLink| {
            let mut link = link.lock();
            link.error
                .take()
                .map_or_else(|| Ok(link.tally.clone()), Err)
        };
        self.0.iter().map(tally).collect()
    }
}
