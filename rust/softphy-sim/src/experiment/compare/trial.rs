//! One scheme on one channel: a transfer in bulk, or packets one at a time.

use super::setup::{Channel, Entrant, RATE, Setup};
use crate::experiment::duplex::{Duplex, Transfer, total};
use crate::experiment::radios::{self, sample_rate};
use crate::experiment::random_bytes;
use crate::microack::{self, BAND_SHARE, Loop, Path};
use crate::{Random, seeded};
use rand::RngExt;
use softphy::link::LinkConfig;
use softphy::microack::SenderConfig;
use softphy::{Result, Sample};

/// Sent first and not counted: they open the session, and teach `adaptive` and LEAD.
const WARM_UP_PACKETS: usize = 10;
/// As those of IPv4, UDP and RTP, which hardly change from packet to packet.
const HEADER_BYTES: usize = 40;
/// A trial ends when its frames have taken this many times as long as its packets would alone.
const BULK_PATIENCE: f64 = 8.0;
const LONE_PATIENCE: f64 = 20.0;
const MOST_OFFSET_HZ: f64 = 50e3;
const GUARD: [Sample; 200] = [Sample::ZERO; 200];

#[derive(Clone, Copy, PartialEq)]
pub enum Load {
    Bulk,
    Lone,
}

/// Trials with the same seed have the same packets, carriers and bursts.
pub struct Trial<'a> {
    pub setup: &'a Setup,
    pub channel: Channel,
    pub load: Load,
    pub packets: usize,
    pub seed: u64,
}

impl Trial<'_> {
    /// The parts of a ratio: bits and seconds in bulk, and otherwise seconds of delay and packets.
    pub fn run(&self, entrant: Entrant) -> Result<(f64, f64)> {
        let random = &mut seeded(self.seed);
        let packets = self.packets(random);
        let offset_hz = random.random_range(-MOST_OFFSET_HZ..MOST_OFFSET_HZ);
        let (done, share) = match entrant {
            Entrant::MicroAck => (self.microack(random, offset_hz, &packets)?, BAND_SHARE),
            _ => (self.link(random, entrant, offset_hz, &packets)?, 1.0),
        };
        Ok(match self.load {
            Load::Bulk => (share * 8.0 * done.bytes as f64, done.seconds),
            Load::Lone => (done.delivery_seconds, done.packets as f64),
        })
    }

    fn packets(&self, random: &mut Random) -> Vec<Vec<u8>> {
        let bytes = match self.load {
            Load::Bulk => self.setup.bulk_bytes,
            Load::Lone => self.setup.lone_bytes,
        };
        let header = random_bytes(random, HEADER_BYTES - size_of::<u16>());
        let packet = |number: usize| {
            let payload = random_bytes(random, bytes - HEADER_BYTES);
            [&header[..], &(number as u16).to_be_bytes(), &payload].concat()
        };
        (0..WARM_UP_PACKETS + self.packets).map(packet).collect()
    }

    fn patience_seconds(&self, packets: &[Vec<u8>]) -> f64 {
        let bits = 8 * packets.iter().map(Vec::len).sum::<usize>();
        let waits = packets.len() as f64 * self.setup.access_seconds;
        let seconds = waits + bits as f64 / radios::bit_rate(self.setup.phy, RATE);
        match self.load {
            Load::Bulk => BULK_PATIENCE * seconds,
            Load::Lone => LONE_PATIENCE * seconds,
        }
    }

    /// How many packets are offered at once.
    fn batch(&self) -> usize {
        match self.load {
            Load::Bulk => self.packets,
            Load::Lone => 1,
        }
    }

    fn link(
        &self,
        random: &mut Random,
        entrant: Entrant,
        offset_hz: f64,
        packets: &[Vec<u8>],
    ) -> Result<Transfer> {
        let (phy, rate) = (self.setup.phy, sample_rate(self.setup.phy));
        let mut config = LinkConfig::new(entrant.scheme(), phy, 1, 2);
        (config.bit_rate, config.seed) = (radios::bit_rate(phy, entrant.rate()), self.seed);
        let noise_db = -self.channel.snr_db(self.setup);
        let mut paths = [offset_hz, -offset_hz].map(|hz| Path::new(rate, noise_db, hz, 0.0));
        let mut bursts = self.channel.bursts(self.setup, !self.seed);
        let mut air = |burst: &[Sample], from: usize, start: f64| {
            let mut air = [&GUARD, burst, &GUARD].concat();
            paths[from].apply(random, &mut air);
            bursts.add(
                random,
                &mut air,
                start - GUARD.len() as f64 / rate,
                rate,
                0.0,
            );
            air
        };
        let radio = || match entrant {
            Entrant::Lead(_) => radios::with_lead(RATE),
            _ => radios::standard(phy, entrant.rate(), entrant == Entrant::Combining),
        };
        let mut duplex = Duplex::new(config, &radio, &mut air, rate, self.setup.access_seconds)?;
        if entrant == Entrant::Combining {
            duplex.combine()?;
        }
        let (warm_up, counted) = packets.split_at(WARM_UP_PACKETS);
        duplex.patience_seconds = self.patience_seconds(packets);
        let warming = total(
            warm_up
                .chunks(self.batch())
                .map(|batch| duplex.transfer(batch)),
        )?;
        if duplex.patience_seconds <= 0.0 {
            return Ok(warming);
        }
        duplex.patience_seconds = self.patience_seconds(counted);
        total(
            counted
                .chunks(self.batch())
                .map(|batch| duplex.transfer(batch)),
        )
    }

    /// Its sender gives a packet up after seven frames, and a lone one is then offered again.
    fn microack(
        &self,
        random: &mut Random,
        offset_hz: f64,
        packets: &[Vec<u8>],
    ) -> Result<Transfer> {
        let mut sender = SenderConfig::default();
        (sender.encoding, sender.seed) = (RATE, self.seed);
        let channel = microack::Channel {
            snr_db: self.channel.snr_db(self.setup),
            offset_hz,
            feedback_offset_hz: -offset_hz,
            ..Default::default()
        };
        let bursts = self.channel.bursts(self.setup, !self.seed);
        let mut link = Loop::new(sender, &channel, random.random())?.with_bursts(bursts);
        let packets = &packets[WARM_UP_PACKETS..];
        let end = self.patience_seconds(packets);
        total(packets.chunks(self.batch()).map(|batch| {
            let (start, mut deliveries) = (link.now(), Vec::new());
            while deliveries.is_empty() && link.now() < end {
                deliveries = link.run_for(end - link.now(), batch)?.deliveries;
            }
            Ok(Transfer {
                packets: deliveries.len(),
                bytes: deliveries.iter().map(|it| it.packet.len()).sum(),
                delivery_seconds: deliveries.last().map_or(link.now(), |it| it.time) - start,
                seconds: link.now() - start,
            })
        }))
    }
}
