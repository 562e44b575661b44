//! Micro-ACK beside 802.11 and PPR: the paper's analytic model.

pub mod model;
