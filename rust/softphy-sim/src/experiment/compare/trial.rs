//! One scheme on one channel, as a scenario: a transfer in bulk, or packets one at a time.

use super::setup::{Channel, Entrant, Setup};
use crate::experiment::cable::{self, ENDS};
use crate::microack::BAND_SHARE;
use crate::network::{LinkFlow, MicroackFlow, Scenario, Simulation};
use softphy::Result;
use softphy::radio::{LEAD, Radio};

/// Sent first and not counted: they open the session, and teach `adaptive` and LEAD.
const WARM_UP_PACKETS: u64 = 10;
/// As those of IPv4, UDP and RTP, less the sequence number, which follows.
const HEADER_BYTES: usize = 38;
/// A trial ends when its frames have taken this many times as long as its packets would alone.
const BULK_PATIENCE: f64 = 8.0;
const LONE_PATIENCE: f64 = 20.0;
/// Two such crystals are up to 50 kHz apart.
const CRYSTAL_PPM: f64 = 10.0;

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
    pub packets: u64,
    pub seed: u64,
}

impl Trial<'_> {
    /// The parts of a ratio: bits and seconds in bulk, and otherwise seconds of delay and packets.
    pub fn run(&self, entrant: Entrant) -> Result<(f64, f64)> {
        let flow = Simulation::new(&self.scenario(entrant), self.seed)?
            .run()
            .flows
            .remove(0);
        let share = if entrant == Entrant::MicroAck {
            BAND_SHARE
        } else {
            1.0
        };
        Ok(match self.load {
            Load::Bulk => (
                share * 8.0 * flow.delivered_bytes as f64,
                flow.active_seconds,
            ),
            Load::Lone if flow.delivered == self.packets => {
                (flow.delay_seconds, flow.delivered as f64)
            }
            // The wait for packets that never came counts too.
            Load::Lone => (flow.active_seconds, flow.delivered as f64),
        })
    }

    fn scenario(&self, entrant: Entrant) -> Scenario {
        let (setup, snr_db) = (self.setup, self.channel.snr_db(self.setup));
        let radio = match entrant {
            Entrant::Lead(_) | Entrant::Auto { with_lead: true } => &LEAD,
            _ => Radio::of(setup.phy),
        };
        let mut scenario = cable::scenario(radio, snr_db, setup.gap_us);
        scenario.radio.crystal_ppm = CRYSTAL_PPM;
        let signal_dbm = scenario.noise_dbm() + snr_db;
        scenario.noise.push(self.channel.noise(setup, signal_dbm));
        let (packet_bytes, batch, patience) = match self.load {
            Load::Bulk => (setup.bulk_bytes, None, BULK_PATIENCE),
            Load::Lone => (setup.lone_bytes, Some(1), LONE_PATIENCE),
        };
        let airtime = 8.0 * packet_bytes as f64 / setup.bit_rate(entrant);
        let seconds_a_packet = patience * (setup.access_seconds() + airtime);
        if entrant == Entrant::MicroAck {
            scenario.seconds = seconds_a_packet * self.packets as f64;
            scenario.microacks.push(MicroackFlow {
                from: ENDS[0].into(),
                to: ENDS[1].into(),
                packet_bytes,
                packets: self.packets,
                rate_mbps: setup.rate_mbps(entrant),
                ..MicroackFlow::default()
            });
        } else {
            let packets = WARM_UP_PACKETS + self.packets;
            scenario.links.push(LinkFlow {
                scheme: entrant.scheme(),
                adapt_radio: matches!(entrant, Entrant::Auto { .. }),
                combining: entrant == Entrant::Combining,
                rate_mbps: setup.rate_mbps(entrant),
                packet_bytes,
                header_bytes: HEADER_BYTES,
                packets,
                warm_up_packets: WARM_UP_PACKETS,
                batch,
                max_airtime_seconds: seconds_a_packet * packets as f64,
                ..cable::link()
            });
        }
        scenario
    }
}
