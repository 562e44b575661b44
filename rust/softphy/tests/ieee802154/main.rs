//! The 802.15.4 radio, on simulated channels and on recordings of real devices.

mod air;
mod antennas;
mod collisions;
mod field;
mod hints;
mod parts;
mod postamble;
mod recordings;
mod sensitivity;
mod streams;
mod wideband;
