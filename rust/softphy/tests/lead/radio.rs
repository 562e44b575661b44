use rand::RngExt;
use softphy::Sample;
use softphy::fec::crc::{Fcs, crc32};
use softphy::frame::{Phy, SoftFrame, Value};
use softphy::lead::{self, Key};
use softphy::link::{Link, LinkConfig, Scheme};
use softphy::phy::ieee80211::{Mcs, Rx, RxConfig, Tx, TxConfig};
use softphy::phy::{Receiver, Transmitter};
use softphy_pcap::traffic;
use softphy_sim::channel::{add_burst, add_noise};
use softphy_sim::{Random, seeded};

/// The temporal keys that Wireshark derives from these sample captures' published passphrases.
const ENCRYPTED: [(&str, &str, usize); 2] = [
    (
        "wpa-Induction.pcap.gz",
        "ccmp:15798d511beae0028313c8ab32f12c7e",
        203,
    ),
    (
        "wpa1-gtk-rekey.pcapng.gz",
        "tkip:d0e57d224c1bb8806089d8c23154074c",
        16,
    ),
];

fn tx_config(encoding: Mcs) -> TxConfig {
    let mut config = TxConfig::default();
    config.encoding = encoding;
    config
}

fn sender() -> lead::Tx {
    lead::Tx::new(tx_config(Mcs::Qam16_1_2)).unwrap()
}

fn receiver(change: impl FnOnce(&mut lead::Config)) -> Rx {
    let mut config = lead::Config::default();
    change(&mut config);
    lead::receiver(RxConfig::default(), config).unwrap()
}

fn noisy(random: &mut Random, burst: &[Sample], snr_db: f64) -> Vec<Sample> {
    let mut air = vec![Sample::ZERO; burst.len() + 300];
    add_burst(&mut air, 200, burst, 0.0);
    add_noise(random, &mut air, -snr_db);
    air
}

fn counter(rx: &Rx, name: &str) -> u64 {
    rx.counters()
        .into_iter()
        .find(|entry| entry.0 == name)
        .unwrap()
        .1
}

fn pilots(frame: &SoftFrame) -> u64 {
    let Some(&Value::Unsigned(pilots)) = frame.extra("pilots") else {
        panic!()
    };
    pilots
}

/// A data frame whose first 80 bytes depend on `link` and `flow` alone.
fn frame(random: &mut Random, link: u16, flow: u8, bytes: usize) -> Vec<u8> {
    let mut psdu: Vec<u8> = (0..80)
        .map(|i| crc32(&[i, if i < 40 { 0 } else { flow }]) as u8)
        .collect();
    psdu[..2].copy_from_slice(&[0x08, 0]);
    psdu[8..10].copy_from_slice(&link.to_le_bytes());
    psdu.resize_with(bytes - 4, || random.random());
    Fcs::Crc32.append(&mut psdu);
    psdu
}

/// The bits of damaged frames, and the wrong ones among them, by hint.
#[derive(Debug, Default)]
struct Tally {
    bits: [f64; 16],
    wrong: [f64; 16],
}

impl Tally {
    fn add(&mut self, frames: &[SoftFrame], sent: &[u8]) {
        let is_damaged = |frame: &&SoftFrame| frame.psdu.len() == sent.len() && !frame.fcs_ok;
        for frame in frames.iter().filter(is_damaged) {
            for (i, hint) in frame.hints.iter().enumerate() {
                self.bits[usize::from(hint.value())] += 1.0;
                self.wrong[usize::from(hint.value())] +=
                    f64::from((frame.psdu[i / 8] ^ sent[i / 8]) >> (i % 8) & 1);
            }
        }
    }

    fn assert_promise(&self, case: &str) {
        assert!(self.bits.iter().sum::<f64>() > 1000.0, "{case}");
        for hint in 0..16 {
            // Errors come in bursts, so a few more than promised prove nothing.
            let allowed = self.bits[hint] / f64::from(1 << hint) + 8.0;
            assert!(self.wrong[hint] <= allowed, "{case}, hint {hint}: {self:?}");
        }
    }
}

struct Bench {
    random: Random,
    tx: lead::Tx,
    rx: Rx,
}

impl Bench {
    fn new(change: impl FnOnce(&mut lead::Config)) -> Self {
        Self {
            random: seeded(1),
            tx: sender(),
            rx: receiver(change),
        }
    }

    fn send(&mut self, psdu: &[u8], snr_db: f64) -> SoftFrame {
        let air = noisy(&mut self.random, &self.tx.modulate(psdu).unwrap(), snr_db);
        self.rx.receive_all(&air).remove(0)
    }

    fn send_flow(&mut self, link: u16, flow: u8, snr_db: f64) -> SoftFrame {
        let psdu = frame(&mut self.random, link, flow, 400);
        self.send(&psdu, snr_db)
    }

    fn teach(&mut self, link: u16) {
        (0..10).for_each(|_| assert!(self.send_flow(link, 0, 25.0).fcs_ok));
    }
}

#[test]
fn frames_of_every_rate_length_and_kind_arrive_as_they_were_sent() {
    let (mut random, mut radio) = (seeded(1), RxConfig::default());
    for (i, &encoding) in Mcs::ALL.iter().enumerate() {
        radio.llrs = i % 3 == 0;
        let mut rx = lead::receiver(radio.clone(), lead::Config::default()).unwrap();
        let mut tx = lead::Tx::new(tx_config(encoding)).unwrap();
        for (bytes, start, is_lead) in [
            (28, [0x08, 0x00], true),
            (27, [0x08, 0x00], false),
            (36, [0x08, 0x40], true),
            (83, [0x88, 0xc3], true),
            (300, [0x80, 0x00], false),
            (4087, [0x08, 0x00], true),
            (4088, [0x08, 0x00], false),
        ] {
            let mut psdu = [&start[..], &vec![0x2b; bytes - 6]].concat();
            Fcs::Crc32.append(&mut psdu);
            let air = noisy(
                &mut random,
                &tx.modulate(&psdu).unwrap(),
                6.0 + 2.5 * i as f64,
            );
            let frame = rx.receive_all(&air).remove(0);
            assert!(frame.fcs_ok && frame.psdu == psdu, "{encoding} {bytes}");
            assert_eq!(frame.hints.len(), 8 * bytes);
            assert_eq!(frame.extra("lead"), Some(&Value::Bool(is_lead)));
            assert_eq!(
                frame.extra("frame bytes"),
                Some(&Value::Unsigned(bytes as u64))
            );
            let agrees = |llrs: &Vec<f32>| {
                llrs.len() == 8 * bytes
                    && (0..8 * bytes).all(|i| {
                        llrs[i] == 0.0 || (llrs[i] > 0.0) == (psdu[i / 8] >> (i % 8) & 1 == 1)
                    })
            };
            assert_eq!(frame.llrs.as_ref().map(agrees), radio.llrs.then_some(true));
        }
    }
}

#[test]
fn a_standard_receiver_never_takes_a_lead_frame_for_valid() {
    let mut random = seeded(2);
    let burst = sender().modulate(&frame(&mut random, 1, 0, 200)).unwrap();
    let frames =
        Rx::new(RxConfig::default())
            .unwrap()
            .receive_all(&noisy(&mut random, &burst, 30.0));
    assert_eq!(
        (frames.len(), frames[0].fcs_ok, frames[0].psdu.len()),
        (1, false, 208)
    );
}

#[test]
fn pilots_gain_frames_lose_none_and_keep_the_hints_promise() {
    let senders: [(Box<dyn Transmitter>, f64); 2] = [
        (Box::new(sender()), 1.3),
        (Box::new(Tx::new(tx_config(Mcs::Qam16_1_2)).unwrap()), 1.03),
    ];
    for (mut tx, least_gain) in senders {
        let (mut random, mut with, mut without) = (
            seeded(3),
            receiver(|_| {}),
            receiver(|config| config.max_links = 0),
        );
        let mut tally = Tally::default();
        for (i, (_, psdu)) in traffic::synthetic(1200)
            .iter()
            .enumerate()
            .filter(|(_, frame)| frame.1.len() < 300)
        {
            let air = noisy(
                &mut random,
                &tx.modulate(psdu).unwrap(),
                3.0 + (i % 5) as f64,
            );
            let (helped, plain) = (with.receive_all(&air), without.receive_all(&air));
            let is_valid = |frames: &[SoftFrame]| {
                frames
                    .iter()
                    .any(|frame| frame.fcs_ok && frame.psdu == *psdu)
            };
            assert!(is_valid(&helped) || !is_valid(&plain), "frame {i} was lost");
            tally.add(&helped, psdu);
        }
        let gain = counter(&with, "frames_ok") as f64 / counter(&without, "frames_ok") as f64;
        println!("{gain} {:?}", with.counters());
        assert!(gain > least_gain, "{gain}");
        tally.assert_promise("the taught traffic");
    }
}

#[test]
fn wrong_pilots_keep_the_hints_promise() {
    const MANAGEMENT: u8 = 0xd0;
    let senders: [(&str, Box<dyn Transmitter>); 2] = [
        ("LEAD", Box::new(sender())),
        (
            "standard",
            Box::new(Tx::new(tx_config(Mcs::Qam16_1_2)).unwrap()),
        ),
    ];
    for (name, mut tx) in senders {
        for (kind, changed) in [
            (0x08, 1),
            (0x08, 2),
            (0x08, 6),
            (0x08, 40),
            (MANAGEMENT, 56),
        ] {
            let (mut bench, mut tally) = (Bench::new(|_| {}), Tally::default());
            for trial in 0..60 {
                bench.rx = receiver(|_| {});
                bench.teach(1);
                let mut psdu = frame(&mut bench.random, 1, 0, 304);
                psdu.truncate([100, 300][trial % 2]);
                psdu[0] = kind;
                psdu[80 - changed..80].fill_with(|| bench.random.random());
                Fcs::Crc32.append(&mut psdu);
                let snr_db = 3.5 + 0.5 * (trial % 3) as f64;
                let air = noisy(&mut bench.random, &tx.modulate(&psdu).unwrap(), snr_db);
                tally.add(&bench.rx.receive_all(&air), &psdu);
            }
            tally.assert_promise(&format!("{name} sender, {changed} bytes changed"));
        }
    }
}

#[test]
fn a_mispredicted_block_is_purged_until_it_arrives_whole() {
    let mut bench = Bench::new(|_| {});
    bench.teach(1);
    assert_eq!(pilots(&bench.send_flow(1, 0, 4.5)), 640);
    assert_eq!(
        counter(&bench.rx, "blocks_purged"),
        0,
        "noise alone purges nothing"
    );
    assert!(!bench.send_flow(1, 1, 4.5).fcs_ok);
    assert_eq!(counter(&bench.rx, "blocks_purged"), 1);
    assert_eq!(pilots(&bench.send_flow(1, 1, 4.5)), 320);
    assert!(bench.send_flow(1, 0, 25.0).fcs_ok);
    assert_eq!(pilots(&bench.send_flow(1, 0, 4.5)), 640);
}

#[test]
fn wrong_pilots_lose_no_frame() {
    let (mut bench, mut plain) = (Bench::new(|_| {}), receiver(|config| config.max_links = 0));
    for flow in 1..30 {
        bench.rx = receiver(|_| {});
        bench.teach(1);
        let burst = bench
            .tx
            .modulate(&frame(&mut bench.random, 1, flow, 100))
            .unwrap();
        let air = noisy(&mut bench.random, &burst, 6.5);
        let [helped, plain] = [&mut bench.rx, &mut plain].map(|rx| rx.receive_all(&air)[0].fcs_ok);
        assert!(helped || !plain);
    }
    assert!(counter(&plain, "frames_ok") > 10);
}

#[test]
fn links_that_share_a_hash_fall_back_and_the_table_is_bounded() {
    let mut bench = Bench::new(|config| config.max_links = 2);
    bench.teach(0);
    let crc = crc::Crc::<u8>::new(&crc::CRC_8_AUTOSAR);
    let hash = |link| crc.checksum(&frame(&mut seeded(1), link, 0, 100)[4..16]);
    bench.teach((1..).find(|&link| hash(link) == hash(0)).unwrap());
    let frame = bench.send_flow(0, 0, 5.0);
    assert!(pilots(&frame) == 0 && counter(&bench.rx, "hash_collisions") == 1);
    bench.teach(1);
    assert_eq!(counter(&bench.rx, "links_evicted"), 1);
    assert_eq!(
        pilots(&bench.send_flow(0, 0, 5.0)),
        640,
        "its rival has left the table"
    );
}

#[test]
fn a_lead_frame_is_subtracted_from_a_collision_and_found_by_its_postamble() {
    let (mut random, mut config) = (seeded(4), tx_config(Mcs::Qpsk1_2));
    config.postamble = true;
    let mut tx = lead::Tx::new(config).unwrap();
    let psdus = [1, 2].map(|link| frame(&mut random, link, 0, 300));
    let bursts = psdus.each_ref().map(|psdu| tx.modulate(psdu).unwrap());
    let mut air = Vec::new();
    add_burst(&mut air, 0, &bursts[0], 12.0);
    add_burst(&mut air, 1500, &bursts[1], 0.0);
    let frames = receiver(|_| {}).receive_all(&noisy(&mut random, &air, 20.0));
    assert!(
        psdus
            .iter()
            .all(|psdu| frames.iter().any(|frame| frame.psdu == *psdu))
    );
    let mut headless = bursts[0].clone();
    headless[..400].fill(Sample::ZERO);
    assert_eq!(
        receiver(|_| {}).receive_all(&noisy(&mut random, &headless, 20.0))[0].psdu,
        psdus[0]
    );
}

#[test]
fn the_keystreams_decrypt_what_wireshark_does_in_real_captures() {
    for (name, text, count) in ENCRYPTED {
        let Some(trace) = crate::real_trace(name) else {
            return;
        };
        let key: Key = text.parse().unwrap();
        let plain: Vec<_> = trace
            .iter()
            .filter_map(|(_, psdu)| key.decrypt(&psdu[..psdu.len() - 4]))
            .collect();
        assert_eq!(plain.len(), count, "{name}");
        // TKIP ends the body in a CRC of its plaintext, which vouches for the whole keystream.
        assert!(
            text.starts_with("ccmp") || plain.iter().all(|frame| Fcs::Crc32.matches(&frame[32..]))
        );
    }
}

#[test]
fn a_key_gives_right_pilots_in_the_ciphertext_of_real_captures() {
    for (name, text, _) in ENCRYPTED {
        let Some(trace) = crate::real_trace(name) else {
            return;
        };
        let key: Key = text.parse().unwrap();
        let wrong_key: Key = format!("ccmp:{:032}", 1).parse().unwrap();
        let own = trace
            .iter()
            .map(|frame| &frame.1)
            .filter(|psdu| key.decrypt(psdu).is_some());
        // The captures are short, so they are played more than once.
        let own: Vec<_> = own.cycle().take(600).collect();
        let run = |keys: Vec<Key>| {
            let (mut bench, mut count) = (Bench::new(|config| config.keys = keys), 0);
            for psdu in &own {
                count += pilots(&bench.send(psdu, 4.5));
                assert_eq!(bench.send(psdu, 25.0).psdu, **psdu);
            }
            (
                count / counter(&bench.rx, "assisted"),
                counter(&bench.rx, "assisted_ok"),
                counter(&bench.rx, "blocks_purged"),
            )
        };
        let (with, without) = (
            run(vec![wrong_key.clone(), key.clone()]),
            run(vec![wrong_key]),
        );
        println!("{name} {with:?} {without:?}");
        assert!(
            with.0 > without.0 + 25 && with.1 > without.1 && with.2 <= 12,
            "{name}: {with:?}, {without:?}"
        );
    }
}

#[test]
fn every_link_scheme_delivers_over_lead_and_gets_pilots() {
    for &scheme in Scheme::ALL {
        let mut ends = [(1, 2), (2, 1)].map(|(own, peer)| {
            let mut config = LinkConfig::new(scheme, Phy::Ieee80211, own, peer);
            config.max_psdu_bytes = 200;
            Link::new(config).unwrap()
        });
        let (mut bench, packets) = (
            Bench::new(|_| {}),
            (0..120)
                .map(|i| {
                    (0..150)
                        .map(|j| crc32(&[i, j, i ^ j]).wrapping_mul(77_777).to_be_bytes()[0])
                        .collect::<Vec<u8>>()
                })
                .collect::<Vec<_>>(),
        );
        packets
            .iter()
            .for_each(|packet| assert!(ends[0].send(packet).unwrap()));
        for step in 0..20_000 {
            let (now, end) = (step as f64 * 1e-4, step % 2);
            if let Some(psdu) = ends[end].poll(now).unwrap() {
                let snr_db = bench.random.random_range(4.5..9.0);
                let frame = bench.send(&psdu, snr_db);
                let hints: Vec<u8> = frame.hints.iter().map(|hint| hint.value()).collect();
                ends[1 - end].receive(&frame.psdu, &hints, 1, now).unwrap();
            }
        }
        assert_eq!(ends[1].delivered(), packets, "{scheme}");
        assert!(
            counter(&bench.rx, "assisted_ok") > 3,
            "{scheme}: {:?}",
            bench.rx.counters()
        );
    }
}
