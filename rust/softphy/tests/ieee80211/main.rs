//! The 802.11 radio, against the standard, on recordings of real devices and on simulated channels.

mod air;
mod antennas;
mod band;
mod channels;
mod collisions;
mod equipment;
mod floods;
mod hints;
mod postamble;
mod scene;
mod shared;
mod streams;
