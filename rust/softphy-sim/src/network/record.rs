//! Receptions as the records of a trace.

use super::outcome::Reception;
use super::radio::mcs;
use super::scenario::Scenario;
use crate::trace::Record;
use softphy::frame::Phy;

impl Scenario {
    /// What a trace keeps of a `reception` in a run of this scenario.
    pub fn record(&self, reception: &Reception) -> Record {
        let mut record = (reception.frame.as_ref()).map_or_else(Record::default, Record::heard);
        record.receiver = Some(self.station_name(reception.listener));
        record.time_s =
            (reception.frame.as_ref()).map(|one| one.offset as f64 / self.sample_rate());
        if let Some(truth) = &reception.truth {
            record.time_s = Some(truth.start_seconds);
            record.sender = Some(self.station_name(truth.sender));
            record.sent = Some(truth.psdu.to_vec());
            let wifi = (truth.sender.checked_sub(self.nodes.len())).and_then(|i| self.wifi.get(i));
            let link = || {
                self.links
                    .get(truth.flow?.checked_sub(self.broadcasts.len())?)
            };
            let own_mbps = wifi
                .map(|wifi| wifi.rate_mbps)
                .or_else(|| link()?.rate_mbps);
            let rate = mcs(own_mbps.unwrap_or(self.radio.rate_mbps)).ok();
            let rate = rate.filter(|_| self.radio.phy == Phy::Ieee80211);
            record.encoding = rate.map(|rate| rate.encoding());
        }
        record
    }

    fn station_name(&self, station: usize) -> String {
        match self.nodes.get(station) {
            Some(node) => node.name.clone(),
            None => format!("wifi[{}]", station - self.nodes.len()),
        }
    }
}
