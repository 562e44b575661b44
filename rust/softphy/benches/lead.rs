//! The time that LEAD's reshaping takes, and the receiver's speed with LEAD over its speed without.

use softphy::Sample;
use softphy::lead::{self, Key, Pilots};
use softphy::phy::ieee80211::{Mcs, Rx, RxConfig, Tx, TxConfig};
use softphy::phy::{Receiver, Transmitter};
use softphy_sim::channel::{add_burst, add_noise};
use std::hint::black_box;
use std::time::Instant;

/// DIFS, the least that lies between two data frames.
const GAP_SAMPLES: usize = 680;

/// The least seconds that each action takes. They take turns, so that a busy moment falls on all.
fn least_seconds<const N: usize>(mut actions: [&mut dyn FnMut(); N]) -> [f64; N] {
    let mut least = [f64::INFINITY; N];
    for _ in 0..100 {
        for (action, least) in actions.iter_mut().zip(&mut least) {
            let began = Instant::now();
            action();
            *least = least.min(began.elapsed().as_secs_f64());
        }
    }
    least
}

fn reshaping(name: &str, key: Option<Key>) {
    const REPEATS: usize = 100;
    let mut psdu = vec![0x20; 1500];
    psdu[..2].copy_from_slice(&[0x08, if key.is_some() { 0x40 } else { 0 }]);
    let pilots = Pilots {
        mask: [0xff; _],
        values: [0x5a; _],
    };
    let reshape = |_| {
        drop(black_box(
            lead::priors_for(black_box(&psdu), pilots, key.as_ref()).expect("a data frame"),
        ))
    };
    let [seconds] = least_seconds([&mut || (0..REPEATS).for_each(reshape)]);
    println!(
        "Reshaping, {name:9} {:.2} us (target 7)",
        seconds * 1e6 / REPEATS as f64
    );
}

fn air(tx: &mut dyn Transmitter, psdus: &[Vec<u8>], snr_db: f64) -> softphy::Result<Vec<Sample>> {
    let mut air = Vec::new();
    for psdu in psdus {
        let start = air.len() + GAP_SAMPLES;
        add_burst(&mut air, start, &tx.modulate(psdu)?, 0.0);
    }
    add_noise(&mut softphy_sim::seeded(1), &mut air, -snr_db);
    Ok(air)
}

fn receiving(encoding: Mcs, bytes: usize, snr_db: f64) -> softphy::Result<()> {
    let traffic = softphy_pcap::traffic::synthetic(300).into_iter();
    let psdus: Vec<_> = traffic
        .map(|frame| frame.1)
        .filter(|psdu| psdu.len() == bytes)
        .take(20)
        .collect();
    let mut config = TxConfig::default();
    config.encoding = encoding;
    let standard = air(&mut Tx::new(config.clone())?, &psdus, snr_db)?;
    let spread = air(&mut lead::Tx::new(config)?, &psdus, snr_db)?;
    let mut plain = Rx::new(RxConfig::default())?;
    let mut assisted = lead::receiver(RxConfig::default(), lead::Config::default())?;
    let mut valid = [0; 2];
    let [plain_valid, lead_valid] = &mut valid;
    let count = |rx: &mut Rx, air: &[Sample]| {
        rx.receive_all(air)
            .iter()
            .filter(|frame| frame.fcs_ok)
            .count()
    };
    let [without, with] = least_seconds([
        &mut || *plain_valid = count(&mut plain, &standard),
        &mut || *lead_valid = count(&mut assisted, &spread),
    ]);
    let speeds = [
        standard.len() as f64 / without / 1e6,
        spread.len() as f64 / with / 1e6,
    ];
    println!(
        "{encoding:>2} Mbit/s, {bytes:4} bytes, {snr_db:4} dB: {speeds:5.1?} MS/s plain and LEAD, {:.2}x (target 0.8); {valid:?} of {} valid",
        speeds[1] / speeds[0],
        psdus.len()
    );
    Ok(())
}

fn main() -> softphy::Result<()> {
    reshaping("no cipher", None);
    for cipher in ["ccmp", "tkip"] {
        reshaping(cipher, Some(format!("{cipher}:{:032}", 1).parse()?));
    }
    for (encoding, snr_db) in [
        (Mcs::Qam64_3_4, 30.0),
        (Mcs::Qam64_3_4, 20.0),
        (Mcs::Qam16_1_2, 10.0),
        (Mcs::Qam16_1_2, 6.5),
        (Mcs::Bpsk1_2, 3.0),
    ] {
        for bytes in [1464, 236, 96] {
            receiving(encoding, bytes, snr_db)?;
        }
    }
    Ok(())
}
