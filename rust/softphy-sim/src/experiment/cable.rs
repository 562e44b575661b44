//! The scenario of one link that has the air to itself.

use crate::network::{LinkFlow, Node, Scenario, Sensing};
use softphy::radio::Radio;

pub const ENDS: [&str; 2] = ["source", "sink"];
/// A link's timers may leave the air idle for seconds. Its airtime has a limit of its own.
const MAX_SECONDS: f64 = 60.0;

/// Two nodes that defer to each other's frames and to nothing else. Each frame waits for a backoff,
/// and then for `gap_us`.
pub fn scenario(radio: &'static Radio, snr_db: f64, gap_us: f64) -> Scenario {
    let mut scenario = Scenario::new(radio.phy, MAX_SECONDS);
    scenario.radio.set_descriptor(radio);
    scenario.nodes = ENDS.map(|name| Node::new(name, 0.0, 0.0)).into();
    scenario.set_snr_db(ENDS, snr_db);
    (scenario.mac.carrier_sense, scenario.mac.turnaround_us) = (Sensing::Preamble, Some(gap_us));
    scenario
}

/// A link between the two, with default settings.
pub fn link() -> LinkFlow {
    LinkFlow {
        path: ENDS.map(String::from).into(),
        ..LinkFlow::default()
    }
}
