//! Trailers, postambles and LEAD headers that pass their checksums and lie about their frames.

use crate::choices::Choices;
use crate::examples::WIFI_HEADS;
use crate::radios::{ieee80211_settings, ieee802154_settings, lead_settings};
use crate::scene::{harm, psdu, receive};
use crc::{CRC_6_G_704, CRC_8_AUTOSAR, Crc};
use softphy::Sample;
use softphy::fec::crc::crc16;
use softphy::frame::Phy;
use softphy::lead;
use softphy::phy::ieee80211::{self, Mcs};
use softphy::phy::{Transmitter, ieee802154};
use softphy_sim::channel::add_noise;

const SYNC_HEADER: [u8; 5] = [0, 0, 0, 0, 0xa7];
const POSTAMBLE: [u8; 5] = [0x3d, 0x88, 0x88, 0x88, 0x88];
/// Samples of 802.11: a symbol, and the preamble with the SIGNAL field.
const SYMBOL: usize = 80;
const PREAMBLE: usize = 400;
const LEAD_BYTES: [usize; 2] = [8, 28];

fn with_noise(choices: &mut Choices, mut air: Vec<Sample>) -> Vec<Sample> {
    let power_db = 20.0 * choices.signed() - 20.0;
    add_noise(&mut choices.random(), &mut air, power_db);
    if choices.one_in(4) {
        harm(choices, &mut air);
    }
    air
}

/// Frames whose payloads are made of headers, trailers and whole frames.
pub fn ieee802154(choices: &mut Choices) {
    let config = ieee802154_settings(choices);
    let mut sender = ieee802154::Tx::new(Default::default()).unwrap();
    let mut air = Vec::new();
    for _ in 0..choices.number(1..=3) {
        let mut bytes = Vec::new();
        for _ in 0..choices.number(1..=6) {
            match choices.number(0..=3) {
                0 => bytes.extend(psdu(choices, Phy::Ieee802154, &[], 40)),
                1 => bytes.extend(SYNC_HEADER.iter().chain([&choices.byte()])),
                2 => Phy::Ieee802154.fcs().append(&mut bytes),
                _ => {
                    let true_length = bytes.len() as u8 | choices.pick(&[0, 0x80]);
                    let lengths = [true_length, choices.byte()];
                    let fields = [choices.pick(&lengths), choices.byte(), 0, 1, 0];
                    bytes.extend(fields.into_iter().chain((!crc16(&fields)).to_le_bytes()));
                    bytes.extend(POSTAMBLE);
                }
            }
        }
        bytes.truncate(Phy::Ieee802154.max_psdu_bytes());
        let burst = sender.modulate(&bytes).unwrap_or_default();
        let lost = usize::from(choices.flag()) * choices.size(1000, burst.len());
        air.extend(&burst[lost..]);
    }
    let air = with_noise(choices, air);
    receive(choices, &air, || {
        Box::new(ieee802154::Rx::new(config.clone()).unwrap())
    });
}

fn sender(choices: &mut Choices) -> ieee80211::TxConfig {
    let mut config = ieee80211::TxConfig::default();
    (config.encoding, config.postamble) = (choices.pick(Mcs::ALL), !choices.one_in(4));
    config.scrambler_seed = Some(choices.number(1..=127) as u8);
    config
}

/// The starts, middles and ends of different frames, joined between two symbols.
pub fn ieee80211(choices: &mut Choices) {
    let (config, mut air) = (ieee80211_settings(choices), Vec::new());
    for _ in 0..choices.number(1..=5) {
        let mut sender = ieee80211::Tx::new(sender(choices)).unwrap();
        let psdu = psdu(choices, Phy::Ieee80211, &[], 4095);
        let burst = sender.modulate(&psdu).unwrap();
        let symbols = burst.len() / SYMBOL;
        let count = symbols.min(choices.number(4..=40));
        let kept = choices
            .pick(&[0..symbols, 0..count, symbols - count..symbols].each_ref())
            .clone();
        for _ in 0..choices.pick(&[1, 1, 1, 3]) {
            air.extend(&burst[kept.start * SYMBOL..kept.end * SYMBOL]);
        }
    }
    let air = with_noise(choices, air);
    receive(choices, &air, || {
        Box::new(ieee80211::Rx::new(config.clone()).unwrap())
    });
}

/// A LEAD header with any fields and right CRCs, as docs/lead.md lays it out.
fn lead_header(choices: &mut Choices, head: &[u8], seed: u8) -> Vec<u8> {
    let crc8 = Crc::<u8>::new(&CRC_8_AUTOSAR);
    let links = [crc8.checksum(&head[4..16]), choices.byte()];
    let seeds = [seed, seed | 0x80, choices.byte()];
    let mut fields = vec![choices.pick(&links), choices.byte(), choices.pick(&seeds)];
    fields.push(1 | Crc::<u8>::new(&CRC_6_G_704).checksum(&fields) << 2);
    let cipher_part = choices.filler(9);
    fields.extend(cipher_part.iter().chain([&crc8.checksum(&cipher_part)]));
    let with_zeros =
        |byte: u8| (0..8).fold(0, |word, i| word | u16::from(byte >> i & 1) << (2 * i));
    let words = fields.into_iter().map(with_zeros);
    words.flat_map(u16::to_le_bytes).collect()
}

/// Undoes in advance what the radio's scrambler will do to the first bytes of a PSDU.
fn scramble(mut register: u8, bytes: &mut [u8]) {
    const SERVICE_BITS: usize = 16;
    let sequence = std::iter::repeat_with(|| {
        register = register << 1 | (register >> 6 ^ register >> 3) & 1;
        register & 1
    });
    for (at, bit) in (0..8 * bytes.len()).zip(sequence.skip(SERVICE_BITS)) {
        bytes[at / 8] ^= bit << (at % 8);
    }
}

/// True LEAD frames, which teach the receiver a link, among ones with a forged header.
pub fn lead(choices: &mut Choices) {
    let (radio, config) = (ieee80211_settings(choices), lead_settings(choices));
    let mut air = Vec::new();
    for _ in 0..choices.number(1..=8) {
        let (sender, kind) = (sender(choices), choices.number(0..=1));
        let psdu = psdu(choices, Phy::Ieee80211, WIFI_HEADS[kind], 300);
        let mut burst = lead::Tx::new(sender.clone())
            .unwrap()
            .modulate(&psdu)
            .unwrap();
        if choices.flag() {
            let seed = sender.scrambler_seed.unwrap();
            let mut bytes = lead_header(choices, &psdu, seed);
            scramble(seed, &mut bytes);
            bytes.resize(LEAD_BYTES[kind] + psdu.len(), choices.byte());
            let forged = ieee80211::Tx::new(sender)
                .unwrap()
                .modulate(&bytes)
                .unwrap();
            burst.truncate(PREAMBLE);
            burst.extend(&forged[PREAMBLE..]);
        }
        air.extend(with_noise(choices, burst));
    }
    receive(choices, &air, || {
        Box::new(lead::receiver(radio.clone(), config.clone()).unwrap())
    });
}
