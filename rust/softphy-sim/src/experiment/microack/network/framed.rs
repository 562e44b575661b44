//! 802.11g and PPR in a cell: 802.11's backoff, a frame, and an ACK if the frame was understood.

use super::cell::{ATTEMPTS, PACKET_BYTES, Protocol, SLOT_SAMPLES, SLOT_SECONDS, Tally};
use crate::Random;
use crate::experiment::microack::US_PER_SECOND;
use crate::experiment::microack::schemes::{Framed, Scheme, ack_us};
use softphy::phy::ieee80211::Mcs;
use softphy::{Result, Sample};

/// The signal extension and SIFS, of 16 us.
const GAP_SAMPLES: usize = 320;

enum State {
    Backoff(u32),
    /// The frame, and what the receiver has heard since a slot before it.
    Sending {
        burst: Vec<Sample>,
        heard: Vec<Sample>,
    },
    /// Slots until the ACK has ended or is overdue.
    Waiting(u32),
}

struct Station {
    framed: Framed,
    state: State,
    first_frame: f64,
    tally: Tally,
}

pub struct FramedCell {
    stations: Vec<Station>,
    last_slot: Vec<Sample>,
    /// Slots of an ACK that are still to be sent.
    answering: u32,
}

impl FramedCell {
    pub fn new(random: &mut Random, scheme: Scheme, rates: &[Mcs]) -> Result<Self> {
        let station = |(address, &mcs)| {
            let framed = Framed::new(scheme, mcs, PACKET_BYTES, address)?;
            let state = State::Backoff(framed.backoff_slots(random));
            Ok(Station {
                framed,
                state,
                first_frame: 0.0,
                tally: Tally::default(),
            })
        };
        Ok(Self {
            stations: (0..).zip(rates).map(station).collect::<Result<_>>()?,
            last_slot: vec![Sample::ZERO; SLOT_SAMPLES],
            answering: 0,
        })
    }
}

impl Station {
    /// Decodes the frame once the gap after it is over. Returns the slots of its ACK, if it has one.
    fn hear(&mut self, air: &[Sample], now: f64) -> Option<u32> {
        let State::Sending { burst, heard } = &mut self.state else {
            return None;
        };
        heard.extend_from_slice(air);
        if heard.len() - SLOT_SAMPLES + SLOT_SAMPLES / 2 < burst.len() + GAP_SAMPLES {
            return None;
        }
        let (was_whole, reply) = (self.framed.sends_whole(), self.framed.hear(heard));
        let kind = match reply.lost_share {
            Some(0.0) => 0,
            Some(..0.5) => 1,
            Some(_) => 2,
            None => 3,
        };
        self.tally.frames[kind] += u64::from(was_whole);
        self.tally.delivered += u64::from(reply.is_done);
        if reply.is_done && self.framed.attempts > 1 {
            self.tally
                .recoveries_ms
                .push(1e3 * (now - self.first_frame) as f32);
        }
        if reply.is_done || self.framed.attempts == u32::from(ATTEMPTS) {
            self.framed.next_packet();
        }
        let slots = (ack_us(self.framed.mcs, reply.ack_bytes) / US_PER_SECOND / SLOT_SECONDS)
            .round() as u32;
        self.state = State::Waiting(slots);
        reply.lost_share.map(|_| slots)
    }
}

impl Protocol for FramedCell {
    fn send(
        &mut self,
        random: &mut Random,
        sender: usize,
        is_clear: bool,
        now: f64,
        samples: &mut Vec<Sample>,
    ) -> Result<()> {
        let station = &mut self.stations[sender];
        match &mut station.state {
            State::Waiting(0 | 1) => {
                station.state = State::Backoff(station.framed.backoff_slots(random))
            }
            State::Waiting(slots) => *slots -= 1,
            State::Backoff(0) if is_clear => {
                if station.framed.attempts == 0 {
                    station.first_frame = now;
                }
                let frame = station.framed.send(random)?;
                let (burst, heard) = (frame.air[frame.burst].to_vec(), self.last_slot.clone());
                station.state = State::Sending { burst, heard };
            }
            State::Backoff(slots) => *slots -= u32::from(is_clear),
            State::Sending { .. } => {}
        }
        if let State::Sending { burst, heard } = &station.state {
            samples.extend(
                burst
                    .iter()
                    .skip(heard.len() - SLOT_SAMPLES)
                    .take(SLOT_SAMPLES),
            );
        }
        Ok(())
    }

    fn hear(&mut self, _: &mut Random, air: &mut [Sample], now: f64) -> bool {
        let is_answering = self.answering > 0;
        if is_answering {
            self.answering -= 1;
            air.fill(Sample::ZERO);
        }
        for station in &mut self.stations {
            self.answering = self.answering.max(station.hear(air, now).unwrap_or(0));
        }
        self.last_slot.copy_from_slice(air);
        is_answering
    }

    fn tallies(&self) -> Vec<Tally> {
        self.stations
            .iter()
            .map(|station| station.tally.clone())
            .collect()
    }
}
