//! Damaged copies for the combiner and for SPaC, and headers for the MAC parsers.

use crate::choices::Choices;
use crate::examples::{KEYS, WIFI_HEADS};
use crate::scene::psdu;
use softphy::fec::crc::Fcs;
use softphy::frame::{Hint, Phy};
use softphy::lead::{Key, PilotExtractor, Rule, priors_for};
use softphy::link::combining::{self, Combiner, Reception};
use softphy::link::{feedback_chunks, spac};
use softphy::mac::{Framer, Header, Unpacker, frame_name, to_ethernet};

const MAX_COPIES: usize = 12;

/// Flips bits of `psdu`, and gives hints that may or may not point to them.
pub fn damage(choices: &mut Choices, hint_bits: usize, psdu: &mut Vec<u8>) -> Vec<u8> {
    if choices.one_in(16) {
        psdu.resize(choices.number(0..=psdu.len() + 8), 0);
    }
    let mut hints = vec![15 - choices.size(3, 15) as u8; psdu.len() * 8 / hint_bits];
    for _ in 0..choices.number(1..=4) {
        let start = choices.number(0..=8 * psdu.len());
        let (bits, pattern, hint) = (choices.size(12, 400), choices.byte(), choices.byte() & 15);
        for bit in (start..8 * psdu.len()).take(bits) {
            psdu[bit / 8] ^= pattern & 1 << (bit % 8);
            hints[bit / hint_bits] = hint;
        }
    }
    hints
}

fn next_time(choices: &mut Choices, now: &mut f64) -> f64 {
    *now += choices.pick(&[0.001, 0.001, 0.0, 0.1, 5.0, -1.0]);
    match choices.one_in(32) {
        true => choices.wild().into(),
        false => *now,
    }
}

pub fn combiner(choices: &mut Choices) {
    let phy = choices.pick(Phy::ALL);
    let mut config = combining::Config::new(phy);
    config.budget = choices.pick(&[config.budget, combining::MAX_BUDGET, 1e-9]);
    (config.capacity, config.single) = (choices.pick(&[64, 1, 2]), choices.flag());
    let Ok(mut combiner) = Combiner::new(config) else {
        return;
    };
    let sent = [(); 2].map(|()| psdu(choices, phy, &[], phy.max_psdu_bytes()));
    let mut now = 0.0;
    for _ in 0..choices.number(1..=MAX_COPIES) {
        let mut copy = sent[usize::from(choices.one_in(4))].clone();
        let hint_bits = choices.pick(&[phy.hint_bits(), 1, 2, 4, 8]);
        let hints = damage(choices, hint_bits, &mut copy).into_iter();
        let hints: Vec<_> = hints.map(Hint::saturating).collect();
        let gains = [1.0, 1.0, choices.wild()];
        let gain = choices.pick(&gains);
        let llr = |bit: usize| {
            let sign = f32::from(copy[bit / 8] >> (bit % 8) & 1) - 0.5;
            gain * sign * f32::from(hints[bit / hint_bits].value())
        };
        let llrs: Vec<_> = (0..8 * copy.len()).map(llr).collect();
        let mut reception = Reception::new(&copy);
        if !choices.one_in(4) {
            reception = reception.with_hints(&hints, hint_bits);
        }
        if choices.one_in(3) {
            reception = reception.with_llrs(&llrs);
        }
        if choices.flag() {
            reception = reception.with_source(choices.pick(&[0, 1, 2, usize::MAX]));
        }
        if let Ok(Some(combined)) = combiner.push(reception, next_time(choices, &mut now)) {
            assert!(phy.fcs().matches(&combined.psdu));
        }
        assert!(combiner.expected_wrong_repairs().is_finite());
    }
}

pub fn spac(choices: &mut Choices) {
    let mut config = spac::Config::default();
    config.code = choices.pick(spac::Code::ALL);
    config.fcs = choices.pick(&[Fcs::Crc16, Fcs::Crc32]);
    (config.n_max, config.copies) = (choices.number(0..=12), choices.number(1..=16));
    if choices.one_in(3) {
        let start = choices.size(20, spac::MAX_PACKET_BYTES);
        config.hop_bytes = start..choices.size(30, spac::MAX_PACKET_BYTES);
    }
    let mut sender = spac::Sender::new(config.code, config.fcs, 0);
    let framer = spac::Framer::new(2).unwrap();
    let mut deframer = spac::Deframer::new(choices.number(0..=2)).unwrap();
    let (mut receiver, mut now) = (spac::Receiver::new(config).unwrap(), 0.0);
    let count = choices.size(40, spac::MAX_PACKET_BYTES);
    let payload = choices.filler(count);
    for retries in 0..choices.number(1..=MAX_COPIES) as u64 {
        let route = choices.pick(&[spac::Route::Origin, spac::Route::Flood]);
        let Ok(packet) = sender.encode(&payload, route, retries) else {
            return;
        };
        let mut bytes = framer.frame(&packet).unwrap();
        damage(choices, 8, &mut bytes);
        let bits = bytes
            .iter()
            .flat_map(|byte| (0..8).map(move |i| byte << i & 0x80 != 0));
        for packet in bits.filter_map(|bit| deframer.push(bit)) {
            let _ = receiver.push(&packet, next_time(choices, &mut now));
        }
    }
}

pub fn mac(choices: &mut Choices) {
    let mut frame = choices.pick(&[&[], WIFI_HEADS[0], WIFI_HEADS[1]]).to_vec();
    choices.overwrite(&mut frame);
    frame.extend(choices.literal(127));
    for &phy in Phy::ALL {
        if let Ok(header) = Header::parse(phy, &frame) {
            assert!(header.payload.len() <= frame.len());
            header.has_data_for(header.source);
            to_ethernet(&header);
            let _ = Unpacker::default().push(&header, 0.0);
        }
        frame_name(phy, &frame);
        if let Ok(mut framer) = Framer::new(phy, "", "", "") {
            let _ = framer.frame_ethernet(&frame);
        }
    }
    let mut extractor = PilotExtractor::new(0.2, choices.pick(Rule::ALL)).unwrap();
    let (key, mut now) = (choices.pick(&KEYS).parse::<Key>().unwrap(), 0.0);
    for _ in 0..choices.number(0..=MAX_COPIES) {
        let _ = extractor.observe(&frame, next_time(choices, &mut now));
        choices.overwrite(&mut frame);
    }
    key.decrypt(&frame);
    priors_for(&frame, extractor.predict(), Some(&key));
    let bad: Vec<_> = frame.iter().map(|byte| byte & 3 == 0).collect();
    let chunks = feedback_chunks(&bad, choices.pick(&[32, 0, 1, usize::MAX]));
    let covered = |at| chunks.iter().any(|chunk| chunk.contains(&at));
    assert!((0..bad.len()).all(|at| !bad[at] || covered(at)));
}
