//! OFDM for any symmetric layout of subcarriers: making symbols, tracking and equalizing them, and demapping.
//!
//! A format declares its subcarriers with [`carrier_layout!`], and brings its own training, headers
//! and code. `tests.rs` builds such formats on 56, 114 and 242 subcarriers. The only unused ones
//! inside the band are those around 0 Hz, so 802.11ac at 160 MHz would be two layouts of 80 MHz.
//!
//! | To | Use |
//! |---|---|
//! | Send | [`Segment::symbol`] for each symbol, then [`render`] |
//! | Train | [`Window::training_symbol`], [`Channel::estimate`] and [`Tracker::new`] |
//! | Receive | [`Tracker::equalize`] for each symbol, [`noise::by_symbol`], then [`demap::soft_bits`] |
//! | Undo a radio's faults | [`imbalance`] on the training, and [`gain`] on the equalized symbols |
//! | Combine two antennas | [`Beams`] from the training, then [`Window::combine_with`] |
//! | Cancel | [`render`] with the symbols' [`Alignment`]s, then [`replica::fit`] |
//!
//! Thresholds and time constants that give no derivation were chosen on simulated 802.11a frames
//! and on recordings of 802.11a equipment. `tests/ieee80211` holds them to their results.
//! The rates of false alarms that comments give are for four pilots, and nothing is tuned for 256-QAM.

mod beams;
mod channel;
pub(crate) mod demap;
pub(crate) mod gain;
pub(crate) mod imbalance;
pub(crate) mod layout;
mod modulate;
mod modulation;
pub(crate) mod noise;
pub(crate) mod replica;
mod symbol;
#[cfg(test)]
mod tests;
mod track;
mod tuning;
mod window;

pub(crate) use beams::Beams;
pub(crate) use channel::Channel;
pub(crate) use layout::{Grid, Layout, carrier_layout};
pub(crate) use modulate::{Segment, Waveform, render};
pub(crate) use modulation::Modulation;
pub(crate) use symbol::{Alignment, Equalized, MIN_NOISE};
pub(crate) use track::{SymbolSpec, Tracker};
pub(crate) use tuning::{Beam, GainStep, LostTraining, MAX_ANTENNAS, Tuning};
pub(crate) use window::{Source, Transform, Window};
