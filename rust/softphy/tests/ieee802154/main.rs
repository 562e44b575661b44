//! The 802.15.4 radio, on simulated channels and on recordings of real devices.

mod air;
mod collisions;
mod hints;
mod parts;
mod postamble;
mod recordings;
mod sensitivity;
mod streams;
