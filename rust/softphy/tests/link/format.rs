//! Version 2 of the on-air format must never change. These frames are the example in its page.

use crate::interface::Bench;
use softphy::frame::Phy;
use softphy::link::{Link, LinkConfig, Scheme};

const PAGE: &str = include_str!("../../../../docs/link-format.md");

fn assert_documented(psdu: &[u8]) {
    let hex: String = psdu.iter().map(|byte| format!("{byte:02x}")).collect();
    let documented = |line: &str| line.replace(' ', "").ends_with(&hex);
    assert!(PAGE.lines().any(documented), "{hex}");
}

#[test]
fn the_documented_exchange_is_what_each_scheme_sends() {
    let packet = [b"Only what broke is sent again, not all of it.".to_vec()];
    for scheme in [Scheme::Fragments, Scheme::PpArq, Scheme::Adaptive] {
        let mut bench = Bench::new(scheme, Phy::Ieee802154);
        bench.send(&packet);
        let mut frames = bench.run(2);
        frames.push(bench.damage_next(20..24, 0));
        frames.extend(bench.run(2));
        // The block, the feedback and the repair are all that differ between schemes.
        let shown = |index: &usize| scheme == Scheme::PpArq || [4, 5, 6].contains(index);
        (0..frames.len())
            .filter(shown)
            .for_each(|index| assert_documented(&frames[index]));
        assert_eq!(bench.ends[1].delivered(), packet);
    }
}

#[test]
fn an_802_11_frame_with_parity_is_as_documented() {
    let mut bench = Bench::new(Scheme::PpArq, Phy::Ieee80211);
    bench.send(&[Vec::new()]);
    let third_try = [0.0, 1.0, 2.0].map(|now| bench.ends[0].poll(now).unwrap().unwrap());
    assert_documented(&third_try[2]);
}

fn from_hex(text: &str) -> Vec<u8> {
    let digits = text.replace(' ', "");
    let byte = |at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap();
    (0..digits.len()).step_by(2).map(byte).collect()
}

#[test]
fn a_peer_of_version_1_is_named() {
    // An Open and a Reset from address 1, as the first release sends them.
    let open = "41883c505302000100 38 00 01 02 7100 1b00 f807040c 00000000 3c592c03 6dd4";
    let reset = "418839505302000100380482748fda392885883fa8";
    for frame in [open, reset] {
        let mut link = Link::new(LinkConfig::new(Scheme::PpArq, Phy::Ieee802154, 2, 1)).unwrap();
        let refusal = link
            .receive(&from_hex(frame), &[], 4, 0.0)
            .unwrap_err()
            .to_string();
        assert!(
            refusal.contains("speaks version 1") && refusal.contains("at the peer"),
            "{refusal}"
        );
    }
}
