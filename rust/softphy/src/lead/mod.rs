//! LEAD: predicting the bits of protocol headers, and decoding with them (Huang, Wang and Xing,
//! *LEAD: Leveraging Protocol Signatures for Improving Wireless Link Performance*, MobiSys 2013).
//!
//! A [`PilotExtractor`] learns which bits of a link's packets stay the same. [`Tx`] spreads those
//! bytes over the frame behind a header that names the link, and the [`receiver`] gives the decoder
//! its predictions as priors. docs/lead.md has the format.
//!
//! ```
//! use softphy::lead::{DEFAULT_MISPREDICTION, PilotExtractor, Rule};
//!
//! // Packets with a fixed header and a counter: the header becomes predictable.
//! let packet = |count: u8| [&b"a header that never changes"[..], &[count]].concat();
//! let mut extractor = PilotExtractor::new(DEFAULT_MISPREDICTION, Rule::Pooled)?;
//! for count in 0..100 {
//!     extractor.observe(&packet(count), 0.01 * f64::from(count))?;
//! }
//! let (predicted, wrong) = extractor.predict().score(&packet(100));
//! assert!(predicted > 200 && wrong == 0);
//! # Ok::<(), softphy::Error>(())
//! ```

mod assist;
pub mod baselines;
mod bursts;
mod cipher;
mod config;
mod extractor;
mod hazard;
mod header;
mod links;
mod mac;
mod paper;
mod reshape;
mod spread;
mod tx;

pub use assist::receiver;
pub use cipher::Key;
pub use config::Config;
pub use extractor::{PilotExtractor, Pilots, Rule};
#[doc(hidden)]
pub use reshape::priors_for;
pub use tx::Tx;

/// The bytes at the start of a packet in which pilots are sought.
pub const HEAD_BYTES: usize = 80;
/// The share of pilots that may be wrong, unless told otherwise: the paper's Δ.
pub const DEFAULT_MISPREDICTION: f64 = 0.005;

const HEAD_BITS: usize = 8 * HEAD_BYTES;
const FCS_BYTES: usize = crate::fec::crc::Fcs::Crc32.bytes();
/// The packets that the extractor remembers: the paper's N.
const WINDOW_PACKETS: usize = 600;
/// How often history sizes are chosen anew: the paper's T.
const UPDATE_SECONDS: f64 = 10.0;

/// A value for each bit of a head.
type PerBit<T> = [T; HEAD_BITS];

fn bit(bytes: &[u8], index: usize) -> bool {
    bytes[index / 8] >> (index % 8) & 1 == 1
}

/// The head whose bits are these zeros and ones.
fn pack(bits: &PerBit<u8>) -> [u8; HEAD_BYTES] {
    let bytes = bits.as_chunks().0;
    std::array::from_fn(|i| crate::fec::byte_of_bits(&bytes[i]))
}

/// The bytes of a packet that may hold pilots.
fn head(packet: &[u8]) -> &[u8] {
    &packet[..packet.len().min(HEAD_BYTES)]
}

/// The head of a PSDU, which leaves out the FCS.
fn head_of_psdu(psdu: &[u8]) -> &[u8] {
    head(&psdu[..psdu.len().saturating_sub(FCS_BYTES)])
}
