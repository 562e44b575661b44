//! One receiver and its saturated senders, as a scenario.

use super::floor::Floor;
use super::framed::FramedCell;
use super::tally::{ATTEMPTS, PACKET_BYTES, Tally};
use crate::experiment::microack::schemes::Scheme;
use crate::network::{self, FlowOutcome, MicroackFlow, Scenario, Simulation};
use softphy::Result;
use softphy::phy::ieee80211::Mcs;

/// With no node hidden, senders hear each other at this SNR or more.
const PLAINLY_AUDIBLE_DB: f64 = 10.0;

/// Whose frames a sender defers to.
#[derive(Clone, Copy, PartialEq)]
pub enum Sensing {
    Audible,
    /// So that no node is hidden.
    Everyone,
    Nobody,
}

pub struct Cell<'a> {
    pub floor: &'a Floor,
    pub receiver: usize,
    /// Nodes that hear the receiver, and their rates.
    pub senders: &'a [(usize, Mcs)],
    pub sensing: Sensing,
    pub seconds: f64,
    /// Runs with the same seed have the same neighbours' frames.
    pub seed: u64,
}

impl Cell<'_> {
    fn scenario(&self) -> Scenario {
        let snr_db =
            |a, b| match self.sensing == Sensing::Everyone && ![a, b].contains(&self.receiver) {
                true => self.floor.snr_db(a, b).max(PLAINLY_AUDIBLE_DB),
                false => self.floor.snr_db(a, b),
            };
        let mut scenario = self.floor.scenario(self.receiver, self.seconds, snr_db);
        if self.sensing == Sensing::Nobody {
            scenario.mac.carrier_sense = network::Sensing::Off;
        }
        scenario
    }

    pub fn run(&self, scheme: Scheme) -> Result<Vec<Tally>> {
        let mut scenario = self.scenario();
        if scheme != Scheme::MicroAck {
            let (cell, stations) =
                FramedCell::new(&scenario, self.seed, scheme, self.receiver, self.senders)?;
            Simulation::with_stations(&scenario, self.seed, stations)?.run();
            return cell.tallies();
        }
        scenario
            .microacks
            .extend(self.senders.iter().map(|(node, mcs)| MicroackFlow {
                from: node.to_string(),
                to: self.receiver.to_string(),
                packet_bytes: PACKET_BYTES,
                rate_mbps: mcs.name().parse().ok(),
                attempts: ATTEMPTS,
                ..MicroackFlow::default()
            }));
        let tally = |flow: &FlowOutcome| Tally {
            delivered: flow.delivered,
            lost_silently: flow.counter("reported_falsely"),
            recoveries_ms: flow
                .recovery_seconds
                .iter()
                .map(|seconds| 1e3 * seconds)
                .collect(),
            ..Tally::default()
        };
        Ok(Simulation::new(&scenario, self.seed)?
            .run()
            .flows
            .iter()
            .map(tally)
            .collect())
    }
}
