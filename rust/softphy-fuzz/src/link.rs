//! Two ends of a link, with a forger between them who can mend every checksum but a packet's own.

use crate::choices::Choices;
use crate::repair::damage;
use crc::{CRC_32_ISCSI, Crc};
use softphy::frame::Phy;
use softphy::link::{Link, LinkConfig, MAX_PACKET_BYTES, Scheme, Transmit};
use softphy::radio::Settings;
use std::ops::Range;

const MAX_STEPS: usize = 150;
/// The kind of a control frame with no parity, which ends in its CRC-32C.
const CONTROL: u8 = 0x38;
const TAG_BYTES: usize = 2;
static CRC_32C: Crc<u32> = Crc::<u32>::new(&CRC_32_ISCSI);

fn ends(choices: &mut Choices) -> Option<[Link; 2]> {
    let phy = choices.pick(Phy::ALL);
    let [first, second] = [(1, 2), (2, 1)].map(|(address, peer)| {
        let mut config = LinkConfig::new(choices.pick(Scheme::ALL), phy, address, peer);
        if choices.one_in(3) {
            config.max_psdu_bytes = 70 + choices.size(57, phy.max_psdu_bytes() - 70);
            config.fragment_bytes = 4 + choices.size(60, 4091);
            config.round_frames = choices.number(1..=128);
            config.hint_threshold = choices.number(1..=15) as u8;
            config.half_duplex = choices.flag();
        }
        config.adapt_radio = choices.one_in(3);
        Link::new(config).ok()
    });
    Some([first?, second?])
}

/// Where the addresses and the kind lie in a frame.
fn layout(phy: Phy) -> (Range<usize>, usize) {
    match phy {
        Phy::Ieee80211 => (4..16, 32),
        _ => (3..9, 9),
    }
}

/// Changes a frame's message or body, and seals it again.
fn forge(choices: &mut Choices, phy: Phy, psdu: &mut Vec<u8>) {
    let (addresses, kind_at) = layout(phy);
    let is_control = psdu[kind_at] >= CONTROL;
    psdu.truncate(psdu.len() - phy.fcs().bytes());
    let seal = psdu.split_off(psdu.len() - if is_control { 4 } else { TAG_BYTES });
    let mut body = psdu.split_off(kind_at + 1);
    match choices.number(0..=3) {
        0 => body.truncate(choices.number(0..=body.len())),
        1 => body.extend(choices.literal(24)),
        _ => {}
    }
    choices.overwrite(&mut body);
    psdu.extend(&body);
    if is_control {
        psdu[kind_at] = CONTROL;
        let covered = [&psdu[addresses], &body].concat();
        psdu.extend(CRC_32C.checksum(&covered).to_le_bytes());
    } else {
        psdu.extend(seal);
    }
    phy.fcs().append(psdu);
}

fn pass(choices: &mut Choices, mut psdu: Vec<u8>, to: &mut Link, now: f64) {
    let (phy, mut hints) = (to.config().phy, Vec::new());
    match choices.number(0..=7) {
        7 => return,
        6 => forge(choices, phy, &mut psdu),
        4 | 5 => hints = damage(choices, phy.hint_bits(), &mut psdu),
        _ => {}
    }
    // Terms that make no sense are refused with an error.
    let mut meta = Settings::new();
    if choices.one_in(4) {
        let levels = [-999.0, -3.0, 10.0, 40.0, 999.0, f64::NAN, f64::INFINITY];
        meta.set("snr", choices.pick(&levels));
        meta.set("rssi", choices.pick(&levels));
        meta.set("encoding", choices.number(0..=8));
        meta.set("sync", choices.pick(&["preamble", "postamble"]));
    }
    let _ = to.receive_with(&psdu, &hints, phy.hint_bits(), now, &meta);
    to.last_damage();
}

pub fn run(choices: &mut Choices) {
    let Some(mut ends) = ends(choices) else {
        return;
    };
    let (mut sent, mut history, mut now) = ([vec![], vec![]], Vec::new(), 0.0);
    for step in 0..MAX_STEPS {
        let (from, to) = (step % 2, 1 - step % 2);
        match choices.number(0..=31) {
            0..8 if choices.remain() => {
                let packet = vec![step as u8; choices.size(250, MAX_PACKET_BYTES)];
                for _ in 0..choices.size(2, 200) {
                    ends[from].send(&packet).unwrap();
                }
                sent[from].push(packet);
            }
            28 => ends[from] = Link::new(ends[from].config().clone()).unwrap(),
            29 => now += choices.pick(&[1.0, 40.0, -1.0, 1e9]),
            30 | 31 if !history.is_empty() => {
                let old = Vec::clone(&history[choices.number(0..=history.len() - 1)]);
                pass(choices, old, &mut ends[to], now);
            }
            _ => {}
        }
        while let Some(Transmit { psdu, .. }) = ends[from].poll_frame(now).unwrap() {
            let config = ends[from].config();
            assert!(psdu.len() <= config.max_psdu_bytes && config.phy.fcs().matches(&psdu));
            history.push(psdu.clone());
            pass(choices, psdu, &mut ends[to], now);
        }
        for packet in ends[to].delivered() {
            assert!(sent[from].contains(&packet), "a wrong packet");
        }
        for packet in ends[from].failed() {
            assert!(sent[from].contains(&packet), "a wrong packet failed");
        }
        let due = ends.iter().filter_map(Link::next_poll).reduce(f64::min);
        now = due.map_or(now, |due| due.max(now));
    }
}
