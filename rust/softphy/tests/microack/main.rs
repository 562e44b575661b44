//! Micro-ACK, as waveforms between its two ends.

mod bench;
mod combining;
mod crowd;
mod recovery;
mod streams;
mod waveforms;
