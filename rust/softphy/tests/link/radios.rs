//! The link over the two real modulations, with noise, crystals and bursts added to the samples.

use crate::damage::Damage;
use crate::efficiency::{random_packets, transfer};
use crate::pair;
use softphy::Sample;
use softphy::frame::Phy;
use softphy::link::Scheme;
use softphy::phy::{Receiver, Transmitter, ieee80211, ieee802154};
use softphy_sim::channel::{Crystal, add_noise};
use softphy_sim::seeded;

const CARRIER_HZ: f64 = 2.44e9;
const MAX_PPM: f64 = 20.0;
const GUARD_SAMPLES: usize = 400;
/// Bursts are stretched so that a full frame of either radio meets as many as one of 133 bytes.
const FULL_FRAME_BYTES: f64 = 133.0;

struct Radio {
    tx: Box<dyn Transmitter>,
    rx: Box<dyn Receiver>,
    sample_rate: f64,
    bit_rate: f64,
    /// The power of a burst of noise, above the signal's. 802.15.4 shrugs off much less.
    burst_db: f64,
    packet_bytes: usize,
}

impl Radio {
    fn new(phy: Phy) -> Self {
        if phy == Phy::Ieee802154 {
            return Self {
                tx: Box::new(ieee802154::Tx::new(Default::default()).unwrap()),
                rx: Box::new(ieee802154::Rx::new(Default::default()).unwrap()),
                sample_rate: 4e6,
                bit_rate: 250e3,
                burst_db: 15.0,
                packet_bytes: 100,
            };
        }
        let mut config = ieee80211::TxConfig::default();
        config.encoding = ieee80211::Mcs::Qam16_1_2;
        Self {
            tx: Box::new(ieee80211::Tx::new(config).unwrap()),
            rx: Box::new(ieee80211::Rx::new(Default::default()).unwrap()),
            sample_rate: 20e6,
            bit_rate: 24e6,
            burst_db: 0.0,
            packet_bytes: 1500,
        }
    }
}

/// `snr_db` is over the whole sampled band.
fn efficiency(scheme: Scheme, phy: Phy, snr_db: f64, damage: Damage, packets: usize) -> f64 {
    let (mut random, mut radio) = (seeded(1), Radio::new(phy));
    let packets = random_packets(&mut random, packets, radio.packet_bytes);
    let mut ends = pair(scheme, phy, |config| config.bit_rate = radio.bit_rate);
    let full_frame = radio
        .tx
        .modulate(&vec![0; ends[0].config().max_psdu_bytes])
        .unwrap();
    let per_byte = full_frame.len() as f64 / FULL_FRAME_BYTES;
    transfer(&mut ends, &packets, |psdu| {
        let burst = radio.tx.modulate(psdu).unwrap();
        let crystal = Crystal::random(&mut random, MAX_PPM, CARRIER_HZ, radio.sample_rate);
        let guard = [Sample::ZERO; GUARD_SAMPLES];
        let mut air = [&guard[..], &crystal.apply(&burst), &guard].concat();
        add_noise(&mut random, &mut air, -snr_db);
        for hit in damage.bursts(&mut random, air.len(), per_byte) {
            add_noise(&mut random, &mut air[hit], radio.burst_db);
        }
        let frames = radio.rx.receive_all(&air).into_iter();
        let heard = frames.map(|frame| {
            (
                frame.psdu,
                frame.hints.iter().map(|hint| hint.value()).collect(),
            )
        });
        (
            heard.collect(),
            burst.len() as f64 / radio.sample_rate * radio.bit_rate / 8.0,
        )
    })
}

#[test]
fn adaptive_is_far_ahead_of_arq_under_bursts_on_both_radios() {
    for phy in [Phy::Ieee802154, Phy::Ieee80211] {
        let [arq, adaptive] = [Scheme::Arq, Scheme::Adaptive]
            .map(|scheme| efficiency(scheme, phy, 25.0, Damage::BURSTS, 150));
        assert!(
            arq > 0.15 && adaptive > 1.6 * arq,
            "{phy}: {adaptive} against {arq}"
        );
    }
}

#[test]
#[ignore = "prints figures"]
fn figures() {
    let quiet = Damage::default();
    for (name, phy, snr_db, damage, packets) in [
        ("clean", Phy::Ieee802154, 25.0, quiet, 200),
        ("bursts", Phy::Ieee802154, 25.0, Damage::BURSTS, 1000),
        ("weak", Phy::Ieee802154, -7.5, quiet, 200),
        ("weak", Phy::Ieee802154, -9.0, quiet, 200),
        ("clean", Phy::Ieee80211, 25.0, quiet, 200),
        ("bursts", Phy::Ieee80211, 25.0, Damage::BURSTS, 1000),
        ("weak", Phy::Ieee80211, 8.0, quiet, 200),
        ("weak", Phy::Ieee80211, 7.0, quiet, 200),
    ] {
        print!("{phy:7}{name:7}{snr_db:5} dB");
        for &scheme in Scheme::ALL {
            print!(
                " {scheme} {:.3}",
                efficiency(scheme, phy, snr_db, damage, packets)
            );
        }
        println!();
    }
}
