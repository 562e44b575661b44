//! Receptions as the records of a trace.

use super::outcome::Reception;
use super::scenario::Scenario;
use crate::trace::Record;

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
            let own_rate = || self.radio.rate(link().and_then(|link| link.rate_mbps));
            let rate = wifi.map_or_else(own_rate, |wifi| wifi.rate()).ok();
            let encoding = rate.and_then(|rate| rate.settings.get("encoding")?.as_integer());
            // A link that chooses its rate leaves the one that the receiver found.
            if !link().is_some_and(|link| link.adapt_radio) {
                record.encoding = encoding.and_then(|encoding| encoding.try_into().ok());
            }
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
