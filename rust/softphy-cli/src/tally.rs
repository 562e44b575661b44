//! How many frames there were, for a summary.

use softphy_decode::Frame;

use crate::messages::count;

#[derive(Default, Clone, Copy)]
pub struct Tally {
    valid: u64,
    damaged: u64,
    repaired: u64,
}

impl Tally {
    pub fn add(&mut self, frame: &Frame) {
        match (frame.repair, frame.frame.fcs_ok) {
            (Some(_), _) => self.repaired += 1,
            (_, true) => self.valid += 1,
            _ => self.damaged += 1,
        }
    }

    /// Repaired frames were not received.
    pub fn received(&self) -> u64 {
        self.valid + self.damaged
    }

    /// `3 frames (1 with a valid FCS, 2 damaged; 1 more repaired from them)`.
    pub fn describe(&self, unsupported: u64) -> String {
        let more = |number, what| match number {
            0 => String::new(),
            _ => format!("; {number} more {what}"),
        };
        format!(
            "{} ({} with a valid FCS, {} damaged{}{})",
            count(self.received(), "frame"),
            self.valid,
            self.damaged,
            more(self.repaired, "repaired from them"),
            more(unsupported, "of unsupported kinds"),
        )
    }
}
