//! Scenes of real frames for each receiver, under any of its settings.

use crate::choices::Choices;
use crate::examples::{KEYS, WIFI_HEADS};
use crate::scene::{air, psdu, receive, second_antenna, turn, with_second_antenna};
use softphy::Sample;
use softphy::fec::bcjr::Algorithm;
use softphy::frame::Phy;
use softphy::lead;
use softphy::phy::carrier::{CarrierSense, SenseConfig, Sensing};
use softphy::phy::ieee80211::{self, Mcs};
use softphy::phy::ieee802154::{self, Despreading, HintKind, PostambleForm, Synchronizer};
use softphy::phy::{Receiver, Transmitter, dqpsk};
use softphy_sim::channel::{gaussian, multipath};
use std::f64::consts::TAU;

/// Midway between two channels.
const WIDEBAND_CENTER_HZ: f64 = 2407.5e6;
const WIDEBAND_RATE: f64 = 8e6;

pub fn ieee802154_settings(choices: &mut Choices) -> ieee802154::RxConfig {
    let mut config = ieee802154::RxConfig::default();
    if choices.one_in(3) {
        config.synchronizer = choices.pick(Synchronizer::ALL);
        config.despreading = choices.pick(Despreading::ALL);
        config.hints = choices.pick(HintKind::ALL);
    }
    (config.llrs, config.chips) = (choices.one_in(4), choices.one_in(4));
    config.postamble = !choices.one_in(8);
    config.cancellation = !choices.one_in(8);
    config.tone_suppression = !choices.one_in(8);
    config.simd = Some(choices.simd());
    config
}

pub fn ieee802154(choices: &mut Choices) {
    let (mut config, wideband) = (ieee802154_settings(choices), choices.one_in(16));
    if wideband {
        config.sample_rate = WIDEBAND_RATE;
    } else if choices.one_in(8) {
        config.sample_rate = choices.pick(&[2e6, 2.4e6, 5e6, 10e6]);
    }
    if config.synchronizer == Synchronizer::Coherent && choices.one_in(4) {
        config.antennas = 2;
    }
    let air = air(choices, 0.4, |choices| {
        let mut sender = ieee802154::TxConfig::default();
        (sender.sample_rate, sender.postamble) = (config.sample_rate, choices.flag());
        sender.postamble_form = choices.pick(PostambleForm::ALL);
        let psdu = psdu(choices, Phy::Ieee802154, &[], 127);
        let burst = ieee802154::Tx::new(sender).unwrap().modulate(&psdu);
        let mut burst = burst.unwrap_or_default();
        if choices.one_in(4) {
            flaw(choices, &mut burst);
        }
        if wideband {
            turn(
                &mut burst,
                choices.pick(&[TAU, -TAU]) * 2.5e6 / WIDEBAND_RATE,
            );
        }
        burst
    });
    let second = (config.antennas == 2).then(|| second_antenna(choices, &air));
    receive(choices, &air, || {
        let rx: Box<dyn Receiver> = match wideband {
            true => {
                Box::new(ieee802154::WidebandRx::new(config.clone(), WIDEBAND_CENTER_HZ).unwrap())
            }
            false => Box::new(ieee802154::Rx::new(config.clone()).unwrap()),
        };
        with_second_antenna(rx, second.clone())
    });
}

/// Gives a burst phase noise, or long echoes.
fn flaw(choices: &mut Choices, burst: &mut Vec<Sample>) {
    let (mut random, strength) = (choices.random(), choices.signed() as f32);
    if strength < 0.0 {
        *burst = multipath(&mut random, burst, -8.0 * strength);
        return;
    }
    let mut phase = 0.0;
    for sample in burst {
        phase += 0.3 * strength * gaussian(&mut random).re;
        *sample *= Sample::cis(phase);
    }
}

pub fn ieee80211_settings(choices: &mut Choices) -> ieee80211::RxConfig {
    let mut config = ieee80211::RxConfig::default();
    config.llrs = choices.one_in(4);
    config.postamble = !choices.one_in(8);
    config.cancellation = !choices.one_in(8);
    config.tone_suppression = !choices.one_in(8);
    config.list_size = choices.pick(&[16, 1, 2, 256]);
    if choices.one_in(16) {
        config.decoder = Algorithm::LogMap;
    }
    config.simd = Some(choices.simd());
    config
}

pub fn lead_settings(choices: &mut Choices) -> lead::Config {
    let mut config = lead::Config::default();
    config.misprediction = choices.pick(&[0.2, 0.05, config.misprediction]);
    config.rule = choices.pick(lead::Rule::ALL);
    config.max_links = choices.pick(&[256, 2, 1, 0]);
    config.keys = KEYS.map(|key| key.parse().unwrap()).into();
    config
}

pub fn ieee80211(choices: &mut Choices) {
    let mut config = ieee80211_settings(choices);
    let lead = choices.one_in(3).then(|| lead_settings(choices));
    let wideband = lead.is_none() && choices.one_in(12);
    if wideband {
        config.sample_rate = WIFI_WIDEBAND_RATE;
    } else if choices.one_in(12) {
        (config.sample_rate, config.bandwidth) = choices.pick(&[(25e6, 20e6), (20e6, 10e6)]);
    }
    config.antennas = 1 + usize::from(choices.one_in(4));
    let air = air(choices, 0.2, |choices| {
        let mut sender = ieee80211::TxConfig::default();
        (sender.sample_rate, sender.bandwidth) = (config.sample_rate, config.bandwidth);
        (sender.encoding, sender.postamble) = (choices.pick(Mcs::ALL), choices.flag());
        sender.scrambler_seed = Some(choices.number(1..=127) as u8);
        let head = choices.pick(&[WIFI_HEADS[0], WIFI_HEADS[1], &[]]);
        let psdu = psdu(choices, Phy::Ieee80211, head, 4095);
        let mut burst = match lead.is_some() && !choices.one_in(4) {
            true => lead::Tx::new(sender).unwrap().modulate(&psdu),
            false => ieee80211::Tx::new(sender).unwrap().modulate(&psdu),
        }
        .unwrap();
        if choices.one_in(3) {
            misadjust(choices, &mut burst);
        }
        if wideband {
            turn(
                &mut burst,
                choices.pick(&[TAU, -TAU]) * 2.5e6 / WIFI_WIDEBAND_RATE,
            );
        }
        burst
    });
    let second = (config.antennas == 2).then(|| second_antenna(choices, &air));
    receive(choices, &air, || {
        let config = config.clone();
        let rx: Box<dyn Receiver> = match lead.clone() {
            Some(lead) => Box::new(lead::receiver(config, lead).unwrap()),
            None if wideband => {
                Box::new(ieee80211::WidebandRx::new(config, WIFI_WIDEBAND_CENTER_HZ).unwrap())
            }
            None => Box::new(ieee80211::Rx::new(config).unwrap()),
        };
        with_second_antenna(rx, second.clone())
    });
}

/// Midway between two channels that overlap.
const WIFI_WIDEBAND_CENTER_HZ: f64 = 2414.5e6;
const WIFI_WIDEBAND_RATE: f64 = 25e6;

/// Gives a burst a mixer's image and steps of gain, and perhaps takes its start.
fn misadjust(choices: &mut Choices, burst: &mut [Sample]) {
    let image = 0.6 * choices.signed().powi(3) as f32;
    burst.iter_mut().for_each(|x| *x += image * x.conj());
    for _ in 0..choices.number(0..=5) {
        let (place, gain) = (
            choices.size(600, burst.len()),
            (3.0 * choices.signed()).exp() as f32,
        );
        burst[place..].iter_mut().for_each(|x| *x *= gain);
    }
    if choices.flag() {
        burst[..choices.number(0..=240)].fill(Sample::ZERO);
    }
}

pub fn dqpsk(choices: &mut Choices) {
    let (mut config, mut sender) = (dqpsk::RxConfig::default(), dqpsk::TxConfig::default());
    config.samples_per_symbol = choices.pick(&[2, 2, 3, 4, 8]);
    config.rolloff = choices.pick(&[config.rolloff, 0.2, 1.0]);
    (config.llrs, config.simd) = (choices.flag(), Some(choices.simd()));
    (sender.samples_per_symbol, sender.rolloff) = (config.samples_per_symbol, config.rolloff);
    let mut sender = dqpsk::Tx::new(sender).unwrap();
    let air = air(choices, 0.1, |choices| {
        let psdu = psdu(choices, Phy::Dqpsk, &[], 4095);
        sender.modulate(&psdu).unwrap_or_default()
    });
    receive(choices, &air, || -> Box<dyn Receiver> {
        Box::new(dqpsk::Rx::new(config.clone()).unwrap())
    });
}

pub fn carrier_sense(choices: &mut Choices) {
    let mut config = SenseConfig::new(choices.pick(Phy::ALL), choices.pick(&[4e6, 20e6]));
    config.sensing = choices.pick(Sensing::ALL);
    config.threshold_dbfs = choices.flag().then(|| 40.0 * choices.signed());
    let Ok(senses) =
        CarrierSense::new(config.clone()).and_then(|it| Ok([it, CarrierSense::new(config)?]))
    else {
        return;
    };
    let air = air(choices, 0.1, |choices| match choices.flag() {
        true => ieee80211::Tx::new(Default::default())
            .unwrap()
            .modulate(&[1; 30])
            .unwrap(),
        false => ieee802154::Tx::new(Default::default())
            .unwrap()
            .modulate(&[1; 5])
            .unwrap(),
    });
    let ([mut whole, mut cut], mut changes, mut again) = (senses, Vec::new(), Vec::new());
    whole.push(&air, &mut changes);
    choices
        .cut(&air)
        .iter()
        .for_each(|piece| cut.push(piece, &mut again));
    assert_eq!(changes, again, "the changes depend on the cutting");
}
