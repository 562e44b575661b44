//! Micro-ACK, as waveforms between its two ends.

mod bench;
mod recovery;
mod streams;
mod waveforms;
