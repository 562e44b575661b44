//! What nodes send, and what they make of what they hear. Each flow gives each of its nodes a role.

mod broadcast;
mod flood;
mod link;
mod packets;
mod role;
mod route;
mod spac;
mod wifi;

pub(super) use broadcast::frame_bytes;
pub(super) use packets::{Births, Load, MIN_PACKET_BYTES, Packets};
pub(super) use role::{Hearing, Outgoing, Role, Roster};
pub(super) use spac::spac_packet_bytes;

use super::scenario::Scenario;
use softphy::Result;

/// Gives out the roles of a scenario that has been checked.
pub(super) fn assign_roles(scenario: &Scenario, seed: u64) -> Result<Roster<'_>> {
    let stations = scenario.nodes.len() + scenario.wifi.len();
    let mut roster = Roster {
        scenario,
        seed,
        roles: (0..stations).map(|_| Vec::new()).collect(),
        flow_names: Vec::new(),
    };
    for (station, wifi) in (scenario.nodes.len()..).zip(&scenario.wifi) {
        roster.add_wifi(station, wifi)?;
    }
    (scenario.broadcasts.iter()).try_for_each(|flow| roster.add_broadcast(flow))?;
    (scenario.links.iter()).try_for_each(|flow| roster.add_link(flow))?;
    (scenario.routes.iter()).try_for_each(|flow| roster.add_route(flow))?;
    (scenario.floods.iter()).try_for_each(|flow| roster.add_flood(flow))?;
    Ok(roster)
}
