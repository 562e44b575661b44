//! SPaC against its paper's rules and closed forms.

use crate::copies::{bytes, counter};
use softphy::fec::crc::Fcs;
use softphy::link::spac::*;
use softphy_sim::seeded;
use softphy_sim::spac::{Model, SingleHop};

/// The paper's 29 bytes of payload, 5 of header and 2 of CRC.
const PACKET_BYTES: usize = 36;
/// Wide enough that the 30 comparisons here all hold for 99 seeds in 100.
const DEVIATIONS: f64 = 3.6;

fn payload() -> Vec<u8> {
    bytes(&mut seeded(1), PACKET_BYTES - 2)
}

fn receiver(change: impl FnOnce(&mut Config)) -> Receiver {
    let mut config = Config::default();
    change(&mut config);
    Receiver::new(config).unwrap()
}

/// `payload` as a packet of `kind`, with these bits wrong.
fn heard(code: Code, payload: &[u8], kind: Kind, wrong_bits: &[usize]) -> Packet {
    let route = Route::Relay(kind.opposite());
    let mut packet = (Sender::new(code, Fcs::Crc16, 0).encode(payload, route, 0)).unwrap();
    (wrong_bits.iter()).for_each(|bit| packet.bytes[bit / 8] ^= 1 << (bit % 8));
    packet
}

/// What the last of `packets` gives, none before it having given anything.
fn outcome(receiver: &mut Receiver, packets: &[Packet]) -> Option<(Vec<u8>, Method)> {
    let (last, earlier) = packets.split_last().unwrap();
    assert!(earlier.iter().all(|p| receiver.push(p, 0.0) == Ok(None)));
    let received = receiver.push(last, 0.0).unwrap()?;
    assert_eq!(received.kind, last.kind);
    Some((received.payload, received.method))
}

#[test]
fn each_pair_of_kinds_gets_the_action_of_table_3() {
    let payload = payload();
    for &code in Code::ALL {
        for &a in Kind::ALL {
            let mut receiver = receiver(|config| config.code = code);
            let whole = heard(code, &payload, a, &[]);
            assert_eq!(whole.bytes.len(), PACKET_BYTES);
            let expected = Some((payload.clone(), Method::Intact));
            assert_eq!(outcome(&mut receiver, &[whole]), expected);
            for &b in Kind::ALL {
                let first = heard(code, &payload, a, &[0, 100, 287]);
                let second = heard(code, &payload, b, &[9, 200, 275]);
                let method = if a == b {
                    Method::Merged
                } else {
                    Method::Decoded
                };
                let expected = Some((payload.clone(), method));
                assert_eq!(outcome(&mut receiver, &[first, second]), expected);
            }
        }
    }
}

#[test]
fn merging_stops_at_n_max_at_hidden_errors_and_when_two_candidates_pass() {
    let payload = payload();
    let merge = |a: &[usize], b: &[usize]| {
        let mut receiver = receiver(|_| {});
        let packets = [a, b].map(|wrong| heard(Code::Hamming, &payload, Kind::Plain, wrong));
        let merged = outcome(&mut receiver, &packets).is_some();
        (merged, counter(&receiver.counters(), "ambiguous"))
    };
    assert_eq!(merge(&[1, 20, 30], &[40, 50, 60]), (true, 0));
    assert_eq!(merge(&[1, 20, 30, 35], &[40, 50, 60]), (false, 0));
    assert_eq!(merge(&[1, 20], &[20, 50]), (false, 0));
    // Bits 0, 4, 11 and 16 are the generator x^16 + x^12 + x^5 + 1, which the CRC cannot see.
    assert_eq!(merge(&[0, 4], &[11, 16]), (false, 1));
}

#[test]
fn retries_alternate_relays_turn_and_floods_toss() {
    let kinds = |seed, route, count| -> Vec<Kind> {
        let mut sender = Sender::new(Code::Hamming, Fcs::Crc16, seed);
        let kind = |retries| sender.encode(b"x", route, retries).unwrap().kind;
        (0..count).map(kind).collect()
    };
    let (plain, parity) = (Kind::Plain, Kind::Parity);
    assert_eq!(kinds(0, Route::Origin, 3), [plain, parity, plain]);
    assert_eq!(kinds(0, Route::Relay(plain), 2), [parity, plain]);
    assert_eq!(kinds(0, Route::Relay(parity), 2), [plain, parity]);
    let [a, b] = [1, 2].map(|seed| kinds(seed, Route::Flood, 4000));
    let plains = a.iter().filter(|&&kind| kind == plain).count();
    let alike = a.iter().zip(&b).filter(|(a, b)| a == b).count();
    assert!(plains.abs_diff(2000) < 100 && alike.abs_diff(2000) < 100);
}

#[test]
fn a_copy_waits_only_until_the_timeout() {
    let payload = payload();
    let first = heard(Code::Hamming, &payload, Kind::Plain, &[3]);
    let second = heard(Code::Hamming, &payload, Kind::Parity, &[50]);
    for (later_s, combined) in [(0.9, true), (1.1, false)] {
        let mut receiver = receiver(|_| {});
        receiver.push(&first, 5.0).unwrap();
        let received = receiver.push(&second, 5.0 + later_s).unwrap();
        assert_eq!(received.is_some(), combined);
    }
}

#[test]
fn an_overheard_hop_helps_the_next_but_a_damaged_hop_field_is_never_delivered() {
    let overheard = payload();
    let mut relayed = overheard.clone();
    relayed[1..3].copy_from_slice(&[0x77, 0x12]);
    for (&code, &kind) in Code::ALL
        .iter()
        .zip(Kind::ALL.iter().rev())
        .chain([(&Code::Golay, &Kind::Parity)])
    {
        let combine = |hop_bytes, wrong_bit| {
            let mut receiver =
                receiver(|config| (config.code, config.hop_bytes) = (code, hop_bytes));
            let first = heard(code, &overheard, Kind::Plain, &[12, 70, 280]);
            let second = heard(code, &relayed, kind, &[wrong_bit]);
            outcome(&mut receiver, &[first, second]).map(|(payload, _)| payload)
        };
        assert_eq!(combine(1..3, 150), Some(relayed.clone()));
        assert_eq!(combine(0..0, 150), None);
        assert_eq!(combine(1..3, 10), None);
    }
}

#[test]
fn more_copies_and_the_stronger_code_fail_less() {
    let failure = |code, copies, retries: &[u64]| {
        let mut model = Model::new(0.03, PACKET_BYTES);
        model.code = code;
        let mut link = SingleHop::new(model, copies).unwrap();
        link.failure_rate(&mut seeded(1), retries, 1000)
            .unwrap()
            .value
    };
    let rates = [
        failure(Code::Hamming, 2, &[0, 1, 2, 3]),
        failure(Code::Hamming, 4, &[0, 1, 2, 3]),
        failure(Code::Golay, 2, &[0, 1]),
        failure(Code::Hamming, 3, &[1, 1, 1]),
    ];
    println!("{rates:?}");
    assert!(rates[0] > 0.5 && rates[1] < 0.1 && rates[2] < 0.15 && rates[3] < 0.6);
}

#[test]
fn the_model_gives_equations_1_and_6_as_printed() {
    let (p, bits) = (1e-3, 8 * PACKET_BYTES as i32);
    let (model, q): (_, f64) = (Model::new(p, PACKET_BYTES), 1.0 - p);
    let rho = 1.0 - (q.powi(8) + 8.0 * p * q.powi(7)).powi(bits / 4);
    assert!((model.decoding_failure() - rho).abs() < 1e-12);
    let (corrupt, rho) = (1.0 - q.powi(bits), model.decoding_failure_when_damaged());
    let never_missed = (1.0 - corrupt * rho) / (1.0 + corrupt * (1.0 - rho));
    assert!((model.efficiency() - never_missed).abs() < 2.0 * model.missed());
}

#[test]
fn failure_rates_agree_with_equations_1_and_2() {
    for (code, bit_error_rate) in [
        (Code::Hamming, 0.003),
        (Code::Hamming, 0.01),
        (Code::Hamming, 0.02),
        (Code::Golay, 0.02),
    ] {
        let mut model = Model::new(bit_error_rate, PACKET_BYTES + 1);
        model.code = code;
        let mut link = SingleHop::new(model, 2).unwrap();
        for (retries, expected) in [
            ([0, 1], model.decoding_failure_when_damaged()),
            ([0, 0], model.merging_failure_when_damaged()),
            ([1, 1], model.merging_failure_when_damaged()),
        ] {
            let found = link.failure_rate(&mut seeded(1), &retries, 20_000).unwrap();
            println!("{code} {bit_error_rate} {retries:?}: {found:.4?}, model {expected:.4}");
            assert!(found.agrees_with(expected, DEVIATIONS));
        }
    }
}

#[test]
fn single_hop_efficiency_agrees_with_the_markov_chain() {
    for (bit_error_rate, preamble_errors) in [
        (0.001, 2),
        (0.003, 2),
        (0.003, 0),
        (0.005, 2),
        (0.01, 2),
        (0.02, 2),
        (0.02, 0),
    ] {
        let mut model = Model::new(bit_error_rate, PACKET_BYTES);
        model.preamble_errors = preamble_errors;
        let mut link = SingleHop::new(model, 2).unwrap();
        let transfer = link.transfer(&mut seeded(1), 10_000).unwrap();
        let (found, exact) = (transfer.efficiency, model.efficiency_with_memory().unwrap());
        let (raw, chain) = (model.delivered(), model.efficiency());
        println!(
            "{bit_error_rate} {preamble_errors}: {raw:.4} {chain:.4} {exact:.4} {transfer:.4?}"
        );
        assert!(found.agrees_with(exact, DEVIATIONS));
        assert!(bit_error_rate > 0.005 || found.agrees_with(chain, DEVIATIONS));
        assert!(transfer.wrong <= 2, "the CRC passes one in 65,536");
    }
}

#[test]
fn frames_are_found_at_any_bit_offset_with_their_kind_despite_errors() {
    let framer = Framer::new(2).unwrap();
    let mut deframer = Deframer::new(2).unwrap();
    for (offset, &kind) in Kind::ALL.iter().cycle().take(8).enumerate() {
        let packet = heard(Code::Hamming, &payload()[offset..], kind, &[]);
        let mut frame = framer.frame(&packet).unwrap();
        // Two errors in the preamble and three in the length.
        (4..9).for_each(|byte| frame[byte] ^= 1 << offset);
        let bits = (0..8 * frame.len()).map(|i| frame[i / 8] << (i % 8) & 0x80 != 0);
        let stream = std::iter::repeat_n(true, offset).chain(bits);
        let found: Vec<Packet> = stream.filter_map(|bit| deframer.push(bit)).collect();
        assert_eq!(found, [packet]);
    }
}

#[test]
fn no_shift_of_a_preamble_behind_training_bits_is_near_either() {
    for sent in PREAMBLES {
        let stream = 0x5555_5555 << 32 | u64::from(sent);
        for (shift, sought) in (0..=32).flat_map(|shift| PREAMBLES.map(|p| (shift, p))) {
            let distance = ((stream >> shift) as u32 ^ sought).count_ones();
            assert!(
                (shift, sought) == (0, sent) || distance >= 13,
                "{shift} {distance}"
            );
        }
    }
}
