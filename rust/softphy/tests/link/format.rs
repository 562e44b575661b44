//! Version 1 of the on-air format must never change. These frames are the example in its page.

use crate::interface::Bench;
use softphy::frame::Phy;
use softphy::link::Scheme;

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
        let shown = |index: &usize| scheme == Scheme::PpArq || [4, 6, 7].contains(index);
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
