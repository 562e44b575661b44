//! Frames and their hints in the capture files and pipes that Wireshark reads.
//!
//! [`Writer`] makes pcapng, [`Sink`] does so for a live radio, and [`Reader`] takes frames back out
//! of pcap and pcapng. docs/files.md describes what is written.
//!
//! ```
//! use softphy::frame::Phy;
//! use softphy_pcap::{Entry, Packet, Reader, Station, Writer};
//!
//! let (ack, mut file) = ([0x02, 0x00, 0x6a, 0xe4, 0x79], Vec::new());
//! let mut writer = Writer::new(&mut file, Station::new(Phy::Ieee802154))?;
//! writer.write(&Packet::new(&ack, std::time::Duration::ZERO))?;
//!
//! let entry = Reader::new(&file[..])?.next_entry()?;
//! assert!(matches!(entry, Some(Entry::Frame(frame)) if frame.psdu == ack));
//! # std::io::Result::Ok(())
//! ```

mod container;
mod fields;
mod packet;
mod ppi;
mod radiotap;
mod rates;
mod read;
#[cfg(unix)]
mod sink;
mod tap;
pub mod traffic;
mod write;

pub use container::is_capture;
pub use packet::{Packet, Station};
pub use read::{Captured, Entry, Reader};
#[cfg(unix)]
pub use sink::Sink;
pub use write::Writer;

use softphy::frame::Phy;

/// A bit of pcapng's packet flags.
const FLAG_CRC_ERROR: u32 = 1 << 24;

/// A frame without its radio header, and what that said of it.
struct Unwrapped {
    phy: Phy,
    frame: Vec<u8>,
    has_fcs: bool,
    damaged: bool,
    encoding: Option<u8>,
}

impl Unwrapped {
    fn new(phy: Phy, frame: &[u8], has_fcs: bool) -> Self {
        Self {
            phy,
            frame: frame.to_vec(),
            has_fcs,
            damaged: false,
            encoding: None,
        }
    }

    /// Captures of 802.11 often do not say that they kept the FCS, but a right one shows itself.
    fn ieee80211(frame: &[u8], fcs_stated: bool) -> Self {
        let has_fcs = fcs_stated || Phy::Ieee80211.fcs().matches(frame);
        Self::new(Phy::Ieee80211, frame, has_fcs)
    }
}

/// The first `N` bytes at `offset`, if `data` has them.
fn bytes_at<const N: usize>(data: &[u8], offset: usize) -> Option<[u8; N]> {
    data.get(offset..)?.first_chunk().copied()
}

/// A radiotap, PPI or 802.15.4 TAP header of at least four bytes, and what follows it. All three
/// have their version in byte 0, of which only 0 is defined, and their length in bytes 2 and 3.
fn split_header(data: &[u8]) -> Option<(&[u8], &[u8])> {
    let [version, _, low, high] = bytes_at(data, 0)?;
    let parts = data.split_at_checked(u16::from_le_bytes([low, high]).into());
    parts.filter(|(header, _)| version == 0 && header.len() >= 4)
}
