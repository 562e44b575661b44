//! The trace through the radio, decoded with pilots and without from the same samples.

use super::air;
use super::traffic::{HEADER_BYTES, Trace};
use crate::Random;
use rand::RngExt;
use serde::{Deserialize, Serialize};
use softphy::Result;
use softphy::frame::SoftFrame;
use softphy::phy::ieee80211::Mcs;

/// Data in a Reed-Solomon word with two bytes of parity.
const WORD_BYTES: usize = 253;

/// How the trace is sent.
#[derive(Clone, Copy)]
pub struct Replay {
    pub with_lead: bool,
    pub mcs: Mcs,
    pub mean_snr_db: f64,
}

/// A frame that both receivers found. Pairs are with pilots, and without.
#[derive(Serialize, Deserialize)]
pub struct FrameErrors {
    /// Its place in the trace.
    pub place: usize,
    pub bytes: usize,
    pub errors: (f64, f64),
    pub mac_header_errors: (f64, f64),
    /// Without pilots, had one of its words had two bytes of parity.
    pub errors_with_parity: f64,
}

impl Replay {
    pub fn run(self, trace: Trace, count: usize, random: &mut Random) -> Result<Vec<FrameErrors>> {
        let mut tx = air::transmitter(self.with_lead, self.mcs)?;
        let mut receivers = [air::receiver(true, trace.keys)?, air::receiver(false, &[])?];
        let (mut heard, choices) = (Vec::new(), &mut crate::seeded(count as u64));
        for (place, psdu) in trace.psdus(count).enumerate() {
            let samples = air::fade(&tx.modulate(psdu)?, self.mean_snr_db, random);
            let wrong_bits = |frame: SoftFrame| -> Vec<f64> {
                let pairs = frame.psdu.iter().zip(psdu);
                pairs
                    .map(|(a, b)| f64::from((a ^ b).count_ones()))
                    .collect()
            };
            let frames = receivers
                .each_mut()
                .map(|rx| air::hear(rx, &samples, psdu).map(wrong_bits));
            if let [Some(with), Some(without)] = frames {
                let errors =
                    |bytes: usize| (with[..bytes].iter().sum(), without[..bytes].iter().sum());
                heard.push(FrameErrors {
                    place,
                    bytes: psdu.len(),
                    errors: errors(psdu.len()),
                    mac_header_errors: errors(HEADER_BYTES),
                    errors_with_parity: errors(psdu.len()).1 - corrected(&without, choices),
                });
            }
        }
        Ok(heard)
    }
}

/// The bits that two bytes of parity mend in a word taken at random: those of a lone wrong byte.
fn corrected(wrong_bits: &[f64], random: &mut Random) -> f64 {
    let start = WORD_BYTES * random.random_range(0..wrong_bits.len().div_ceil(WORD_BYTES));
    let mut wrong = wrong_bits[start..]
        .iter()
        .take(WORD_BYTES)
        .filter(|&&bits| bits > 0.0);
    match (wrong.next(), wrong.next()) {
        (Some(&bits), None) => bits,
        _ => 0.0,
    }
}

/// What a data frame carries, as far as its headers show.
pub fn protocol(psdu: &[u8]) -> &'static str {
    const PROTECTED: u8 = 0x40;
    const SNAP: [u8; 6] = [0xaa, 0xaa, 3, 0, 0, 0];
    /// A fourth address and the fields of QoS come before it.
    const LATEST_SNAP: usize = HEADER_BYTES + 12;
    let body = (HEADER_BYTES..=LATEST_SNAP).find_map(|at| psdu.get(at..)?.strip_prefix(&SNAP));
    let number = match body {
        _ if psdu[1] & PROTECTED != 0 => return "encrypted",
        Some([0x08, 0x06, ..]) => return "ARP",
        Some([0x08, 0x00, ipv4 @ ..]) => ipv4.get(9),
        Some([0x86, 0xdd, ipv6 @ ..]) => ipv6.get(6),
        _ => None,
    };
    match number {
        Some(1 | 58) => "ICMP",
        Some(2) => "IGMP",
        Some(6) => "TCP",
        Some(17) => "UDP",
        _ => "other",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn protocols_are_told_behind_any_mac_header() {
        let frame = |header: usize, ether_type: [u8; 2], at: usize, number: u8| {
            let mut packet = [0; 20];
            packet[at] = number;
            [
                &vec![0; header][..],
                &[0xaa, 0xaa, 3, 0, 0, 0],
                &ether_type,
                &packet,
            ]
            .concat()
        };
        assert_eq!(protocol(&frame(24, [8, 0], 9, 2)), "IGMP");
        assert_eq!(protocol(&frame(26, [0x86, 0xdd], 6, 6)), "TCP");
        assert_eq!(protocol(&frame(24, [8, 0], 9, 17)[..36]), "other");
        assert_eq!(protocol(&[0x48; 28]), "encrypted");
    }
}
