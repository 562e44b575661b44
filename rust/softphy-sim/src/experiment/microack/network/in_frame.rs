//! Micro-ACK in a cell: the product's senders and receiver, with one feedback channel for all.

use super::cell::{ATTEMPTS, PACKET_BYTES, Protocol, SLOT_SAMPLES, Tally};
use crate::Random;
use crate::experiment::random_bytes;
use crate::microack::{Channel, Path};
use rand::RngExt;
use softphy::microack::{
    Receiver, ReceiverConfig, SAMPLES_PER_TICK, Sender, SenderConfig, transport_ticks,
};
use softphy::phy::ieee80211::Mcs;
use softphy::{Result, Sample};

const SLOT_TICKS: usize = SLOT_SAMPLES / SAMPLES_PER_TICK;
const RECEIVER: u8 = u8::MAX;

struct Station {
    sender: Sender,
    feedback: Path,
    /// When the current packet's first frame started, and when it was delivered.
    started: Option<f64>,
    delivered: Option<f64>,
    tally: Tally,
}

impl Station {
    /// Whether a frame has started and has no result yet.
    fn is_in_frame(&self) -> bool {
        let open = self
            .sender
            .counters()
            .into_iter()
            .map(|(name, count)| match name {
                "frames" => count as i64,
                _ if name == "packets_delivered" || name.starts_with("frames_") => -(count as i64),
                _ => 0,
            });
        open.sum::<i64>() > 0
    }
}

pub struct InFrameCell {
    stations: Vec<Station>,
    receiver: Receiver,
    /// Feedback on its way to the senders. There is always a slot of it.
    travelling: Vec<Sample>,
}

impl InFrameCell {
    pub fn new(random: &mut Random, rates: &[Mcs], channels: &[Channel]) -> Result<Self> {
        let (mut config, mut receiver) = (SenderConfig::default(), ReceiverConfig::default());
        (config.peer, config.attempts, receiver.address) = (RECEIVER, ATTEMPTS, RECEIVER);
        let station = |(address, (&mcs, channel)): (u8, (&Mcs, &Channel))| {
            (config.address, config.encoding, config.seed) = (address, mcs, random.random());
            Ok(Station {
                sender: Sender::new(config.clone())?,
                feedback: channel.feedback(),
                started: None,
                delivered: None,
                tally: Tally::default(),
            })
        };
        Ok(Self {
            stations: (0..)
                .zip(rates.iter().zip(channels))
                .map(station)
                .collect::<Result<_>>()?,
            receiver: Receiver::new(receiver)?,
            travelling: vec![Sample::ZERO; transport_ticks(config.feedback_delay)?],
        })
    }
}

impl Protocol for InFrameCell {
    fn send(
        &mut self,
        random: &mut Random,
        sender: usize,
        is_clear: bool,
        now: f64,
        samples: &mut Vec<Sample>,
    ) -> Result<()> {
        let station = &mut self.stations[sender];
        // The sender has no carrier sense of its own. Stopping its clock stops its backoff.
        if !is_clear && !station.is_in_frame() {
            return Ok(());
        }
        while station.sender.pending() < 2 {
            station.sender.send(&random_bytes(random, PACKET_BYTES))?;
        }
        let (mut feedback, mut outcomes) = (self.travelling[..SLOT_TICKS].to_vec(), Vec::new());
        station.feedback.apply(random, &mut feedback);
        station.sender.push(&feedback, samples, &mut outcomes);
        if station.started.is_none() && samples.last() != Some(&Sample::ZERO) {
            station.started = Some(now);
        }
        for outcome in outcomes {
            let times = station.started.take().zip(station.delivered.take());
            station.tally.lost_silently += u64::from(outcome.failure.is_none() && times.is_none());
            let recovery = times.filter(|_| outcome.lost_groups > 0 || outcome.attempts > 1);
            let recovery_ms = recovery.map(|(start, end)| 1e3 * (end - start) as f32);
            station.tally.recoveries_ms.extend(recovery_ms);
        }
        Ok(())
    }

    fn hear(&mut self, _: &mut Random, air: &mut [Sample], _: f64) -> bool {
        let mut deliveries = Vec::new();
        self.travelling.drain(..SLOT_TICKS);
        self.receiver
            .push(air, &mut self.travelling, &mut deliveries);
        for delivery in deliveries {
            if let Some(station) = self.stations.get_mut(usize::from(delivery.source)) {
                station.delivered = Some(delivery.time);
                station.tally.delivered += 1;
            }
        }
        false
    }

    fn tallies(&self) -> Vec<Tally> {
        self.stations
            .iter()
            .map(|station| station.tally.clone())
            .collect()
    }
}
