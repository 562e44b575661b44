//! Frames and their hints in the capture files and pipes that Wireshark reads.
//!
//! [`Writer`] makes pcapng, [`Sink`] does so for a live radio, and [`Reader`] takes frames back out
//! of pcap and pcapng. docs/files.md describes what is written.

mod packet;
mod radiotap;
mod read;
#[cfg(unix)]
mod sink;
mod tap;
pub mod traffic;
mod write;

pub use packet::{Packet, Station};
pub use read::{Captured, Entry, Reader, is_capture};
#[cfg(unix)]
pub use sink::Sink;
pub use write::Writer;

/// The first `N` bytes at `offset`, if `data` has them.
fn bytes_at<const N: usize>(data: &[u8], offset: usize) -> Option<[u8; N]> {
    data.get(offset..)?.first_chunk().copied()
}

/// The length that radiotap, PPI and 802.15.4 TAP headers all keep in their bytes 2 and 3.
fn split_header(data: &[u8]) -> Option<(&[u8], &[u8])> {
    data.split_at_checked(u16::from_le_bytes(bytes_at(data, 2)?).into())
}
