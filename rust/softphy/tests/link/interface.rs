//! What each call promises.

use crate::{counter, pair};
use rand::RngExt;
use softphy::frame::Phy;
use softphy::link::{Link, LinkConfig, MAX_PACKET_BYTES, Scheme};
use softphy::mac::{Csma, CsmaConfig};
use std::collections::VecDeque;
use std::ops::Range;

const STEP_SECONDS: f64 = 0.005;

/// Two ends on a perfect channel.
pub struct Bench {
    pub ends: [Link; 2],
    pub now: f64,
}

impl Bench {
    pub fn new(scheme: Scheme, phy: Phy) -> Self {
        Self {
            ends: pair(scheme, phy, |_| ()),
            now: 0.0,
        }
    }

    /// Gives `packets` to the first end.
    pub fn send(&mut self, packets: &[Vec<u8>]) {
        assert!(
            packets
                .iter()
                .all(|packet| self.ends[0].send(packet).unwrap())
        );
    }

    /// Lets each end transmit a frame in each of `steps`, and gives the frames.
    pub fn run(&mut self, steps: usize) -> Vec<Vec<u8>> {
        let mut frames = Vec::new();
        for from in (0..steps).flat_map(|_| 0..2) {
            self.now += STEP_SECONDS / 2.0;
            if let Some(psdu) = self.ends[from].poll(self.now).unwrap() {
                self.ends[1 - from]
                    .receive(&psdu, &[], 8, self.now)
                    .unwrap();
                frames.push(psdu);
            }
        }
        frames
    }

    /// Passes on the first end's next frame with `hit` inverted, under hints of `hint` there.
    pub fn damage_next(&mut self, hit: Range<usize>, hint: u8) -> Vec<u8> {
        let sent = self.ends[0].poll(self.now).unwrap().unwrap();
        let (mut psdu, mut hints) = (sent.clone(), vec![15; sent.len()]);
        psdu[hit.clone()].iter_mut().for_each(|byte| *byte = !*byte);
        hints[hit].fill(hint);
        self.ends[1].receive(&psdu, &hints, 8, self.now).unwrap();
        sent
    }

    /// A bench whose first end is about to send the first block of `packets`.
    pub fn opened(scheme: Scheme, packets: &[Vec<u8>]) -> Self {
        let mut bench = Self::new(scheme, Phy::Ieee802154);
        bench.send(packets);
        bench.run(2);
        bench
    }

    fn restart(&mut self, end: usize) {
        self.ends[end] = Link::new(self.ends[end].config().clone()).unwrap();
    }
}

/// Packets that each fill an 802.15.4 block.
fn numbered(numbers: Range<u8>) -> Vec<Vec<u8>> {
    numbers.map(|number| vec![number; 108]).collect()
}

#[test]
fn packets_of_every_awkward_length_cross_in_the_smallest_and_largest_frames() {
    let packets = [0, 1, 127, 128, 0, 255, 256, MAX_PACKET_BYTES].map(|bytes| vec![0; bytes]);
    for &scheme in Scheme::ALL {
        for (phy, psdu_bytes) in [
            (Phy::Ieee802154, 46),
            (Phy::Ieee80211, 71),
            (Phy::Ieee80211, 4095),
        ] {
            let ends = pair(scheme, phy, |config| config.max_psdu_bytes = psdu_bytes);
            let mut bench = Bench { ends, now: -5.0 };
            bench.send(&packets);
            assert!(bench.run(200).iter().all(|psdu| psdu.len() <= psdu_bytes));
            assert_eq!(bench.ends[1].delivered(), packets);
            assert!(bench.ends.iter().all(|end| end.next_poll().is_none()));
        }
    }
}

#[test]
fn small_packets_share_a_frame() {
    let mut bench = Bench::opened(Scheme::PpArq, &vec![vec![1; 5]; 11]);
    bench.run(1);
    assert_eq!(bench.ends[1].delivered().len(), 11);
}

#[test]
fn the_ends_need_not_share_a_scheme() {
    let mut bench = Bench::new(Scheme::Fragments, Phy::Ieee802154);
    bench.ends[1] = Link::new(LinkConfig::new(Scheme::Adaptive, Phy::Ieee802154, 2, 1)).unwrap();
    bench.send(&numbered(0..5));
    bench.run(20);
    assert_eq!(bench.ends[1].delivered(), numbered(0..5));
}

#[test]
fn each_scheme_asks_for_what_a_burst_took() {
    for (scheme, requested, parity_bytes, repair_bytes) in [
        (Scheme::Arq, Some(0..127), 0, 0),
        (Scheme::Fragments, Some(39..68), 0, 29),
        (Scheme::PpArq, Some(40..50), 0, 14),
        (Scheme::Adaptive, None, 10, 10),
    ] {
        let mut bench = Bench::opened(scheme, &numbered(0..2));
        bench.damage_next(40..50, 0);
        let damage = bench.ends[1].last_damage().unwrap();
        assert_eq!(damage.doubted, Vec::from_iter(Some(40..50)));
        assert_eq!(
            (damage.requested, damage.parity_bytes),
            (Vec::from_iter(requested), parity_bytes)
        );
        bench.run(10);
        assert_eq!(bench.ends[1].delivered(), numbered(0..2));
        assert_eq!(counter(&bench.ends[0], "repair_bytes_sent"), repair_bytes);
        assert_eq!(bench.ends[1].last_damage(), None);
    }
}

#[test]
fn a_block_is_recognized_by_either_end_of_its_frame() {
    for (scheme, hit) in [Scheme::PpArq, Scheme::Adaptive]
        .into_iter()
        .flat_map(|s| [(s, 0..30), (s, 100..127)])
    {
        let mut bench = Bench::opened(scheme, &numbered(0..1));
        bench.damage_next(hit, 0);
        bench.run(10);
        assert_eq!(bench.ends[1].delivered(), numbered(0..1));
        assert_eq!(counter(&bench.ends[0], "blocks_resent"), 0);
    }
}

#[test]
fn damage_that_the_hints_deny_is_repaired() {
    for &scheme in Scheme::ALL {
        let mut bench = Bench::opened(scheme, &numbered(0..1));
        bench.damage_next(60..63, 15);
        bench.run(20);
        assert_eq!(bench.ends[1].delivered(), numbered(0..1));
    }
}

#[test]
fn spac_merges_two_copies_of_one_form() {
    for (phy, form) in Phy::ALL.iter().flat_map(|&phy| [(phy, 0), (phy, 1)]) {
        let mut bench = Bench::new(Scheme::Spac, phy);
        bench.send(&numbered(7..8));
        bench.run(2);
        // Every copy of the other form is lost, and each of these two has its own wrong bit.
        for attempt in 0..form + 3 {
            let mut psdu = bench.ends[0].poll(bench.now).unwrap().unwrap();
            psdu[60 + 10 * attempt] ^= 4;
            if attempt % 2 == form {
                bench.ends[1].receive(&psdu, &[], 8, bench.now).unwrap();
            }
            let resent = counter(&bench.ends[0], "blocks_resent");
            while counter(&bench.ends[0], "blocks_resent") == resent && bench.ends[0].pending() > 0
            {
                bench.run(1);
            }
        }
        assert_eq!(bench.ends[1].delivered(), numbered(7..8), "{phy}, {form}");
    }
}

#[test]
fn an_error_that_the_fcs_cannot_see_is_caught_by_the_packet_crc() {
    // The polynomial of each FCS, in the order of transmission.
    for (phy, error) in [
        (Phy::Ieee802154, &[0x11, 0x08, 0x01][..]),
        (Phy::Ieee80211, &[0x41, 0x06, 0x71, 0xdb, 0x01]),
    ] {
        let mut bench = Bench::new(Scheme::Arq, phy);
        bench.send(&numbered(0..1));
        bench.run(2);
        let mut psdu = bench.ends[0].poll(bench.now).unwrap().unwrap();
        psdu[60..]
            .iter_mut()
            .zip(error)
            .for_each(|(byte, error)| *byte ^= error);
        assert!(phy.fcs().matches(&psdu));
        bench.ends[1].receive(&psdu, &[], 8, bench.now).unwrap();
        bench.run(20);
        assert_eq!(bench.ends[1].delivered(), numbered(0..1));
        assert_eq!(counter(&bench.ends[1], "crc_failures"), 1);
    }
}

#[test]
fn a_restarted_receiver_fails_only_what_its_predecessor_may_have_delivered() {
    let mut bench = Bench::opened(Scheme::PpArq, &numbered(0..20));
    bench.run(5);
    assert_eq!(bench.ends[1].delivered(), numbered(0..5));
    bench.restart(1);
    bench.ends[1].poll(bench.now).unwrap();
    bench.now += 2.0 * STEP_SECONDS;
    bench.run(60);
    assert_eq!(bench.ends[0].failed(), numbered(0..5));
    assert_eq!(bench.ends[1].delivered(), numbered(5..20));
}

#[test]
fn a_restart_of_either_end_between_transfers_loses_nothing() {
    for end in 0..2 {
        let mut bench = Bench::opened(Scheme::PpArq, &numbered(0..5));
        bench.run(20);
        assert_eq!(bench.ends[1].delivered(), numbered(0..5));
        bench.restart(end);
        bench.send(&numbered(5..10));
        bench.run(20);
        assert_eq!(bench.ends[1].delivered(), numbered(5..10));
        assert!(bench.ends[0].failed().is_empty());
    }
}

#[test]
fn packets_fail_when_the_peer_is_silent_and_the_link_works_when_it_returns() {
    let mut bench = Bench::opened(Scheme::PpArq, &numbered(0..3));
    while let Some(due) = bench.ends[0].next_poll() {
        bench.now = due;
        bench.ends[0].poll(due).unwrap();
    }
    assert!((30.0..32.0).contains(&bench.now));
    assert!(counter(&bench.ends[0], "frames_sent") < 60);
    assert_eq!(bench.ends[0].failed(), numbered(0..3));
    bench.send(&numbered(3..6));
    bench.run(20);
    assert_eq!(bench.ends[1].delivered(), numbered(3..6));
}

#[test]
fn giving_up_spares_the_packets_that_came_later() {
    // The first has reached the peer, whose answers are lost; the second leaves and is lost itself.
    for opened in [false, true] {
        let mut bench = Bench::new(Scheme::PpArq, Phy::Ieee802154);
        bench.send(&numbered(0..1));
        if opened {
            bench.run(2);
            bench.damage_next(0..0, 15);
        }
        for (offered_at, later) in [(20.0, 1..2), (29.9, 2..3), (f64::INFINITY, 0..0)] {
            while bench.now < offered_at && counter(&bench.ends[0], "packets_failed") == 0 {
                bench.now += 0.01;
                bench.ends[0].poll(bench.now).unwrap();
            }
            bench.send(&numbered(later));
        }
        assert_eq!(bench.ends[0].failed(), numbered(0..1));
        bench.run(400);
        assert_eq!(bench.ends[1].delivered(), numbered(u8::from(!opened)..3));
        assert!(bench.ends[0].failed().is_empty() && bench.ends[0].pending() == 0);
    }
}

#[test]
fn a_trickle_that_outlasted_its_patience_flows_again_when_the_peer_returns() {
    let mut bench = Bench::opened(Scheme::Arq, &[vec![0; 4]]);
    let mut failed = 0;
    for step in 1..12_000u32 {
        // Two packets fall overdue in each round trip.
        bench.ends[0].send(&step.to_le_bytes()).unwrap();
        bench.ends[0].send(&step.to_le_bytes()).unwrap();
        if bench.now < 35.0 {
            bench.now += STEP_SECONDS;
            bench.ends[0].poll(bench.now).unwrap();
        } else {
            bench.run(1);
        }
        failed += usize::from(bench.now > 37.0) * bench.ends[0].failed().len();
        bench.ends[0].failed();
    }
    assert!(
        failed == 0 && bench.ends[0].pending() < 20,
        "{failed} {}",
        bench.ends[0].pending()
    );
}

#[test]
fn csma_paces_frames_by_the_measured_rate() {
    // 54 Mbit/s, where the default guess is 6.
    let mut ends = pair(Scheme::Arq, Phy::Ieee80211, |_| ());
    let mut csma = [0, 1].map(|_| Csma::new(CsmaConfig::new(Phy::Ieee80211)).unwrap());
    let (mut on_air, mut free_at, mut delivered) =
        (VecDeque::<(f64, usize, Vec<u8>)>::new(), 0.0f64, 0);
    for now in (0..200_000).map(|step| f64::from(step) * 5e-6) {
        while ends[0].send(&[0; 1500]).unwrap() {}
        if on_air.front().is_some_and(|frame| frame.0 <= now) {
            let (_, to, psdu) = on_air.pop_front().unwrap();
            ends[to].receive(&psdu, &[], 1, now).unwrap();
        }
        for from in 0..2 {
            if let Some(psdu) = ends[from]
                .poll_with_csma(now, &mut csma[from], false)
                .unwrap()
            {
                free_at = free_at.max(now) + 20e-6 + 8.0 * psdu.len() as f64 / 54e6;
                on_air.push_back((free_at, 1 - from, psdu));
            }
        }
        delivered += usize::from(now > 0.5) * ends[1].delivered().len();
        ends[1].delivered();
    }
    let mbps = delivered as f64 * 12e-3 / 0.5;
    assert!(mbps > 27.0, "{mbps}");
}

#[test]
fn in_a_long_outage_each_packet_waits_its_own_time() {
    let [mut link, _] = pair(Scheme::Arq, Phy::Ieee802154, |_| ());
    let mut failed = 0;
    for tenth in 0..1000u32 {
        link.send(&tenth.to_le_bytes()).unwrap();
        while link.poll(f64::from(tenth) / 10.0).unwrap().is_some() {}
        for packet in link.failed() {
            let waited_tenths = tenth - u32::from_le_bytes(packet.try_into().unwrap());
            assert!((300..=301).contains(&waited_tenths));
            failed += 1;
        }
    }
    assert!(failed >= 699);
}

#[test]
fn one_very_late_answer_does_not_slow_the_link() {
    let mut bench = Bench::opened(Scheme::Arq, &numbered(0..1));
    bench.damage_next(0..0, 15);
    let feedback = bench.ends[1].poll(bench.now).unwrap().unwrap();
    bench.now += 10.0;
    bench.ends[0].receive(&feedback, &[], 8, bench.now).unwrap();
    bench.send(&numbered(1..2));
    while bench.ends[0].poll(bench.now).unwrap().is_some() {}
    assert!(bench.ends[0].next_poll().unwrap() < bench.now + 0.2);
}

#[test]
fn a_clock_that_is_set_either_way_neither_stalls_nor_fails_packets() {
    for jump_seconds in [-1e9, 1e9] {
        let mut bench = Bench::opened(Scheme::Arq, &numbered(0..3));
        while bench.ends[0].poll(bench.now).unwrap().is_some() {}
        bench.now += jump_seconds;
        bench.run(100);
        assert_eq!(bench.ends[1].delivered(), numbered(0..3));
    }
}

#[test]
fn a_user_who_collects_nothing_makes_the_peer_wait() {
    let (mut bench, mut accepted) = (Bench::new(Scheme::Arq, Phy::Ieee80211), 0);
    bench.ends = pair(Scheme::Arq, Phy::Ieee80211, |config| {
        config.give_up_seconds = f64::INFINITY
    });
    for _ in 0..300 {
        while bench.ends[0].send(&[0; MAX_PACKET_BYTES]).unwrap() {
            accepted += 1;
        }
        bench.run(50);
    }
    assert!(accepted * MAX_PACKET_BYTES < 18 << 20);
    assert!(bench.run(1000).len() < 20);
    let collected = bench.ends[1].delivered().len();
    bench.run(1000);
    assert_eq!(collected + bench.ends[1].delivered().len(), accepted);
    assert_eq!(counter(&bench.ends[0], "packets_refused"), 300);
}

#[test]
fn bad_settings_and_input_are_refused_with_the_cause() {
    let refusal = |adjust: fn(&mut LinkConfig)| {
        let mut config = LinkConfig::new(Scheme::Arq, Phy::Ieee802154, 1, 2);
        adjust(&mut config);
        Link::new(config).err().unwrap().to_string()
    };
    assert!(refusal(|c| c.peer = 1).starts_with("peer"));
    assert!(refusal(|c| c.max_psdu_bytes = 128).contains("between 46 and 127"));
    assert!(refusal(|c| c.bit_rate = f64::NAN).starts_with("bit_rate"));
    assert!(refusal(|c| c.round_frames = 0).starts_with("round_frames"));
    let [mut link, _] = pair(Scheme::Arq, Phy::Ieee802154, |_| ());
    assert!(
        link.send(&[0; 1501])
            .unwrap_err()
            .to_string()
            .contains("above 1500")
    );
    assert!(link.poll(f64::NAN).is_err());
    assert!(link.receive(&[0; 20], &[0; 39], 4, 0.0).is_err());
}

#[test]
fn random_frames_are_ignored() {
    let mut random = softphy_sim::seeded(1);
    for &scheme in Scheme::ALL {
        let mut bench = Bench::opened(scheme, &numbered(0..3));
        for length in (0..2000).map(|step| step % 140) {
            let psdu: Vec<u8> = (0..length).map(|_| random.random()).collect();
            let hints: Vec<u8> = (0..2 * length)
                .map(|_| random.random_range(0..16))
                .collect();
            bench.ends[1].receive(&psdu, &hints, 4, bench.now).unwrap();
        }
        assert!(counter(&bench.ends[1], "frames_ignored") > 1980);
        bench.run(20);
        assert_eq!(bench.ends[1].delivered(), numbered(0..3));
    }
}
