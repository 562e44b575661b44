//! Frames that pass every checksum and make no sense, which only a test can build.

use super::control::Protection;
use super::label::{Content, Label};
use super::message::{Airtime, Feedback, Message, Offer, Open, Poll, Terms};
use super::request::Request;
use super::{Link, LinkConfig, Scheme};
use crate::frame::Phy;
use rand::RngExt;
use softphy_sim::{Random, seeded};

fn pair(scheme: Scheme) -> [Link; 2] {
    let end = |(address, peer)| Link::new(LinkConfig::new(scheme, Phy::Ieee802154, address, peer));
    [(1, 2), (2, 1)].map(|ends| end(ends).unwrap())
}

/// The session that `receiver` has, and its first missing block.
fn place(receiver: &Link) -> (u32, u32) {
    receiver
        .receiver
        .window()
        .map_or((0, 0), |window| (window.session, window.base))
}

fn random_request(random: &mut Random) -> Request {
    let limit = [4, 130, 8000][random.random_range(0..3)];
    let start = random.random_range(0..limit);
    let range = start..start + random.random_range(1..limit);
    match random.random_range(0..6) {
        0 => Request::Nothing,
        1 => Request::Whole,
        2 => Request::Parity(range),
        3 => Request::Chunks(vec![range.clone(), range.end..range.end + 1]),
        4 => Request::LaneParity(range, vec![true; random.random_range(1..3)]),
        _ => Request::Fragments(
            (0..random.random_range(1..40))
                .map(|_| random.random())
                .collect(),
        ),
    }
}

/// Changes `message` within what its fields can say.
fn distort(random: &mut Random, message: Message) -> Message {
    match message {
        Message::Open(open) => {
            let terms = Terms {
                scheme: random.random_range(0..6),
                body_bytes: random.random_range(0..200),
                fragment_bytes: random.random_range(0..200),
                ..open.terms
            };
            Message::Open(Open { terms, ..open })
        }
        Message::Offer(offer) => Message::Offer(Offer {
            delivered: Some(random.random_range(0..4)),
            quiet_ms: random.random(),
            ..offer
        }),
        Message::Poll(poll) => Message::Poll(Poll {
            grant: Some(Airtime::covering(random.random_range(0.0..0.1))),
            ..poll
        }),
        Message::Feedback(feedback) => Message::Feedback(Feedback {
            base: feedback.base.wrapping_add(random.random_range(0..8) / 7),
            requests: (0..random.random_range(0..8))
                .map(|_| random_request(random))
                .collect(),
            ..feedback
        }),
        reset => reset,
    }
}

#[test]
fn nonsense_with_right_checksums_causes_no_panic_and_no_wrong_packet() {
    let mut random = seeded(1);
    for &scheme in Scheme::ALL {
        let (mut ends, mut delivered) = (pair(scheme), 0);
        for step in 0..8000 {
            let (from, now) = (step % 2, step as f64 * 0.01);
            ends[0].send(&[7; 90]).unwrap();
            let Some(mut psdu) = ends[from].poll(now).unwrap() else {
                continue;
            };
            let (framing, (session, base)) = (&ends[from].outgoing, place(&ends[1]));
            let body_at = framing.layout.body_at();
            let message = Message::parse(&psdu[body_at..psdu.len() - 6], ends[0].sender.asked());
            let message = message.filter(|_| psdu[body_at - 1] >= 0x38);
            match message {
                Some(message) if random.random_bool(0.3) => {
                    psdu = Protection(0).frame(framing, &distort(&mut random, message))
                }
                None if random.random_bool(0.02) => {
                    let body: Vec<u8> = (0..random.random_range(0..120))
                        .map(|_| random.random())
                        .collect();
                    let number = base + random.random_range(0..60);
                    psdu = Label::of(Content::Block { number, form: 0 })
                        .frame(framing, session, &body);
                }
                _ => {}
            }
            if random.random_bool(0.3) {
                let at = random.random_range(0..psdu.len());
                psdu[at] ^= 1;
            }
            // Terms that make no sense are refused with an error.
            let _ = ends[1 - from].receive(&psdu, &[], 4, now);
            for packet in ends[1].delivered() {
                assert_eq!(packet, [7; 90]);
                delivered += 1;
            }
        }
        assert!(delivered > 100, "{scheme}: {delivered}");
    }
}

#[test]
fn a_wrong_block_with_a_right_fcs_costs_only_time() {
    // One wrong stream has a packet that fails its CRC; the other announces one that never ends.
    for wrong_body in [&[5; 40][..], &[0xdc, 0x0b, 0]] {
        let packets: Vec<Vec<u8>> = (0..6).map(|number| vec![number; 108]).collect();
        let (mut ends, mut forged) = (pair(Scheme::PpArq), false);
        packets
            .iter()
            .for_each(|packet| assert!(ends[0].send(packet).unwrap()));
        for step in 0..200 {
            let (from, now, (session, base)) = (step % 2, step as f64 * 0.01, place(&ends[1]));
            if base == 3 && !std::mem::replace(&mut forged, true) {
                let psdu = Label::of(Content::Block {
                    number: base,
                    form: 0,
                })
                .frame(&ends[0].outgoing, session, wrong_body);
                ends[1].receive(&psdu, &[], 4, now).unwrap();
            }
            if let Some(psdu) = ends[from].poll(now).unwrap() {
                ends[1 - from].receive(&psdu, &[], 4, now).unwrap();
            }
        }
        assert_eq!(ends[1].delivered(), packets);
        assert_eq!(
            (
                ends[0].totals.sessions,
                ends[0].pending(),
                ends[0].failed().len()
            ),
            (2, 0, 0)
        );
    }
}

#[test]
fn feedback_counts_only_for_the_session_and_poll_that_its_crc_covers() {
    for (session_step, serial_step, ignored) in [(0, 0, 0), (1, 0, 1), (0, 16, 1)] {
        let [mut link, mut peer] = pair(Scheme::Arq);
        link.send(&[]).unwrap();
        peer.receive(&link.poll(0.0).unwrap().unwrap(), &[], 4, 0.0)
            .unwrap();
        link.receive(&peer.poll(0.0).unwrap().unwrap(), &[], 4, 0.0)
            .unwrap();
        link.poll(0.0).unwrap();
        let asked = link.sender.asked().unwrap();
        let feedback = Message::Feedback(Feedback {
            session: asked.session ^ session_step,
            serial: asked.serial.wrapping_sub(serial_step),
            requests: vec![Request::Whole; 64],
            ..Feedback::default()
        });
        let mut psdu = Protection(2).frame(&peer.outgoing, &feedback);
        psdu[peer.outgoing.layout.body_at()] ^= 1;
        link.receive(&psdu, &[], 4, 0.0).unwrap();
        assert_eq!(link.totals.frames_ignored, ignored);
    }
}
