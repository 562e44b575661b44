use crate::promise::Tally;
use rand::RngExt;
use softphy::Sample;
use softphy::frame::{Hint, Phy, SoftFrame};
use softphy::phy::dqpsk::{Rx, RxConfig, Tx, TxConfig};
use softphy::phy::{Receiver, Transmitter};
use softphy::simd::Simd;
use softphy_sim::channel::{Crystal, add_burst, add_noise, amplitude};
use softphy_sim::{Random, seeded};
use std::f64::consts::{PI, SQRT_2};

/// At the default settings.
const PERIOD: usize = 4;
const PSDU_START: usize = (6 + 102) * PERIOD;

fn radios(samples_per_symbol: usize, rolloff: f64) -> (Tx, Rx) {
    let (mut tx, mut rx) = (TxConfig::default(), RxConfig::default());
    (tx.samples_per_symbol, tx.rolloff) = (samples_per_symbol, rolloff);
    (rx.samples_per_symbol, rx.rolloff, rx.llrs) = (samples_per_symbol, rolloff, true);
    (Tx::new(tx).unwrap(), Rx::new(rx).unwrap())
}

/// A PSDU of `bytes`, FCS included, and its burst.
fn frame(random: &mut Random, tx: &mut Tx, bytes: usize) -> (Vec<u8>, Vec<Sample>) {
    let mut psdu: Vec<u8> = (4..bytes).map(|_| random.random()).collect();
    Phy::Dqpsk.fcs().append(&mut psdu);
    let burst = tx.modulate(&psdu).unwrap();
    (psdu, burst)
}

/// `burst` after 200 samples, from a clock up to 100 ppm off with a carrier up to a tenth of the
/// symbol rate off.
fn on_air(random: &mut Random, burst: &[Sample], period: usize, esn0_db: f64) -> Vec<Sample> {
    let crystal = Crystal::random(random, 100.0, 1000.0, period as f64);
    let mut air = vec![Sample::ZERO; burst.len() + 400];
    add_burst(&mut air, 200, &crystal.apply(burst), 0.0);
    add_noise(random, &mut air, 10.0 * (period as f64).log10() - esn0_db);
    air
}

/// Adds the symbols of `frame` to `tally`, and returns how many bits are wrong.
fn count(tally: &mut Tally, frame: &SoftFrame, sent: &[u8]) -> u32 {
    let errors: Vec<u8> = frame.psdu.iter().zip(sent).map(|(a, b)| a ^ b).collect();
    for (k, &hint) in frame.hints.iter().enumerate() {
        tally.add(hint, errors[k / 4] >> (2 * (k % 4)) & 3 != 0);
    }
    errors.iter().map(|byte| byte.count_ones()).sum()
}

/// The bit error rate of Gray-coded DQPSK, Q1(a, b) - I0(a b) exp(-(a^2 + b^2) / 2) / 2, in
/// Pawula's form.
fn theoretical_ber(ebn0_db: f64) -> f64 {
    let ebn0 = 10f64.powf(ebn0_db / 10.0);
    let term = |i: u32| {
        let x = SQRT_2 - (PI * (f64::from(i) + 0.5) / 500.0).cos();
        (-ebn0 * SQRT_2 * x).exp() / x
    };
    (0..500).map(term).sum::<f64>() / 1000.0
}

#[test]
fn the_error_rate_is_within_half_a_decibel_of_theory() {
    assert!((theoretical_ber(10.0) / 3.43e-4 - 1.0).abs() < 0.01);
    let random = &mut seeded(1);
    let cases = [
        (4, 0.35, 1500, 4.0),
        (4, 0.35, 1500, 7.0),
        (4, 0.35, 1500, 10.0),
        (4, 0.35, 4095, 10.0),
        (4, 0.35, 20, 4.0),
        (4, 0.35, 20, 9.0),
        (2, 0.2, 200, 9.0),
        (5, 1.0, 200, 9.0),
    ];
    for (period, rolloff, bytes, ebn0_db) in cases {
        let (mut tx, mut rx) = radios(period, rolloff);
        let (mut tally, mut errors, mut heard) = (Tally::default(), 0, 0);
        let sent = (400.0 / theoretical_ber(ebn0_db)).max(4e5) as usize / (8 * bytes);
        for _ in 0..sent {
            let (psdu, burst) = frame(random, &mut tx, bytes);
            for frame in rx.receive_all(&on_air(random, &burst, period, ebn0_db + 3.0103)) {
                errors += count(&mut tally, &frame, &psdu);
                heard += 1;
            }
        }
        let ber = f64::from(errors) / (8 * bytes * heard) as f64;
        let loss_db = (-50..300)
            .map(|i| f64::from(i) / 100.0)
            .find(|db| theoretical_ber(ebn0_db - db) > ber);
        let case = format!("{period} {rolloff} {bytes} B {ebn0_db} dB");
        println!("{case}: {heard} of {sent} frames, BER {ber:.2e}, {loss_db:?} dB from theory");
        tally.assert_kept(&case);
        assert!(heard <= sent && heard as f64 > 0.97 * sent as f64, "{case}");
        assert!((-0.2..0.5).contains(&loss_db.unwrap()), "{case}");
    }
}

/// Adds `length` samples of noise, a tone or another sender to `air`.
fn interfere(
    random: &mut Random,
    air: &mut Vec<Sample>,
    kind: &str,
    start: usize,
    length: usize,
    db: f64,
) {
    let radians = random.random_range(-0.5..0.5);
    let mut burst: Vec<Sample> = match kind {
        "noise" => return add_noise(random, &mut air[start..][..length], db + 6.0),
        "tone" => (0..length)
            .map(|n| Sample::cis(radians * n as f32))
            .collect(),
        _ => {
            let (_, other) = frame(random, &mut radios(PERIOD, 0.35).0, length / 16 + 5);
            on_air(random, &other[PSDU_START..], PERIOD, 100.0).split_off(200)
        }
    };
    burst.truncate(length);
    add_burst(air, start, &burst, db);
}

#[test]
fn hints_keep_their_promise_under_bursts_and_spare_the_rest() {
    let random = &mut seeded(2);
    let (mut tx, mut rx) = radios(PERIOD, 0.35);
    for kind in ["noise", "tone", "sender"] {
        for (symbols, db) in [
            (6, 0.0),
            (30, -6.0),
            (30, 3.0),
            (400, -6.0),
            (400, 0.0),
            (400, 3.0),
            (400, 30.0),
        ] {
            let mut tally = Tally::default();
            for _ in 0..60 {
                let (psdu, burst) = frame(random, &mut tx, 400);
                let mut air = on_air(random, &burst, PERIOD, 16.0);
                let start = random.random_range(800..4000);
                interfere(random, &mut air, kind, start, symbols * PERIOD, db);
                count(&mut tally, &rx.receive_all(&air)[0], &psdu);
            }
            let case = format!("{kind} {symbols} {db}");
            tally.assert_kept(&case);
            assert!(
                tally.share_from(10) > 0.9 - symbols as f64 / 1600.0,
                "{case}: {tally:?}"
            );
        }
    }
}

#[test]
fn a_long_burst_never_leaves_sure_symbols_out_of_step() {
    let random = &mut seeded(3);
    let (mut tx, mut rx) = radios(PERIOD, 0.35);
    for (kind, symbols) in [
        ("noise", 6000),
        ("sender", 6000),
        ("noise", 15_900),
        ("sender", 15_900),
    ] {
        let mut tally = Tally::default();
        for _ in 0..10 {
            let (psdu, burst) = frame(random, &mut tx, 4095);
            let mut air = on_air(random, &burst, PERIOD, 16.0);
            interfere(random, &mut air, kind, 1500, symbols * PERIOD, 6.0);
            count(&mut tally, &rx.receive_all(&air)[0], &psdu);
        }
        tally.assert_kept(kind);
        assert!(
            symbols > 6000 || tally.share_from(10) > 0.55,
            "{kind}: {tally:?}"
        );
    }
}

#[test]
fn level_dc_and_carrier_are_measured_or_ignored() {
    let random = &mut seeded(4);
    let (mut tx, mut rx) = radios(PERIOD, 0.35);
    for level_db in [-500.0, 0.0, 200.0] {
        for (dc, offset_hz, ppm) in [
            (0.0, 0.0, 0.0),
            (1.0, 250e3, 190.0),
            (300.0, -250e3, -190.0),
            (10.0, 1e3, 0.0),
        ] {
            let (psdu, burst) = frame(random, &mut tx, 4095);
            let turns_per_sample = offset_hz / 4e6;
            let mut air = Crystal {
                ppm,
                turns_per_sample,
                ..Crystal::default()
            }
            .apply(&burst);
            add_noise(random, &mut air, 6.02 - 20.0);
            air.iter_mut()
                .for_each(|x| *x = (*x + dc) * amplitude(level_db));
            let frames = rx.receive_all(&air);
            assert!(
                frames.len() == 1 && frames[0].psdu == psdu,
                "{level_db} dB, DC {dc}"
            );
            assert!((f64::from(frames[0].rssi_dbfs) - level_db).abs() < 0.7);
            assert!((f64::from(frames[0].frequency_offset_hz) - offset_hz).abs() < 200.0);
            assert!(
                (frames[0].snr_db - 20.0).abs() < 1.0,
                "DC {dc}: {}",
                frames[0].snr_db
            );
        }
    }
}

#[test]
fn frames_without_gaps_arrive_at_once_however_the_stream_is_cut() {
    let random = &mut seeded(5);
    for period in [2, 3, 4, 7, 32] {
        let (mut tx, mut rx) = radios(period, 0.35);
        let (mut air, mut expected) = (Vec::new(), Vec::new());
        for (bytes, db) in [(5, 0.0), (60, -30.0), (5, 10.0), (300, 0.0), (5, 0.0)] {
            let (psdu, burst) = frame(random, &mut tx, bytes);
            let start = air.len();
            expected.push((psdu, start, burst.len() as u64));
            add_burst(&mut air, start, &burst, db);
        }
        let mut whole = Vec::new();
        rx.push(&air, &mut whole);
        assert_eq!(whole.len(), expected.len());
        for (frame, (psdu, start, length)) in whole.iter().zip(expected) {
            assert!(frame.fcs_ok && frame.psdu == psdu && frame.duration_samples == length);
            assert!(frame.offset.abs_diff(start as u64) <= period as u64 / 8);
            assert!(frame.hints.iter().all(|&hint| hint == Hint::SURE));
            let llrs = frame.llrs.as_ref().unwrap();
            assert!(
                (0..8 * psdu.len()).all(|i| (llrs[i] > 0.0) == (psdu[i / 8] >> (i % 8) & 1 == 1))
            );
        }
        for (simd, cut) in Simd::available().flat_map(|simd| [(simd, 1), (simd, 333)]) {
            let mut config = RxConfig::default();
            (config.samples_per_symbol, config.llrs, config.simd) = (period, true, Some(simd));
            let (mut rx, mut frames) = (Rx::new(config).unwrap(), Vec::new());
            air.chunks(cut).for_each(|part| rx.push(part, &mut frames));
            assert!(frames == whole, "{period} samples a symbol, cut {cut}");
        }
    }
}

#[test]
fn a_stronger_frame_inside_another_is_received_and_a_cut_one_is_handed_up() {
    let random = &mut seeded(6);
    let (mut tx, mut rx) = radios(PERIOD, 0.35);
    let ((weak, mut air), (strong, burst)) =
        (frame(random, &mut tx, 500), frame(random, &mut tx, 50));
    add_burst(&mut air, 2001, &burst, 15.0);
    air.truncate(PSDU_START + 400 * 4 * PERIOD);
    let frames = rx.receive_all(&air);
    assert!(frames.len() == 2 && !frames[0].fcs_ok && frames[1].psdu == strong);
    assert_eq!(frames[0].psdu[200..399], weak[200..399]);
    assert!(
        frames[0].hints[1610..]
            .iter()
            .all(|&hint| hint == Hint::UNKNOWN)
    );
    assert_eq!(rx.receive_all(&burst)[0].offset, air.len() as u64);
}

#[test]
fn a_flood_of_headers_is_shed_however_it_is_cut_and_frames_among_it_are_heard() {
    let random = &mut seeded(8);
    let (mut tx, mut rx) = radios(PERIOD, 0.35);
    let (mut air, mut sent) = (Vec::new(), Vec::new());
    for bytes in [4095, 300, 4095] {
        air.extend(frame(random, &mut tx, bytes).1[..PSDU_START + 10].repeat(100));
        let (psdu, burst) = frame(random, &mut tx, 500);
        air.extend(burst);
        sent.push(psdu);
    }
    add_noise(random, &mut air, -15.0);
    let frames = rx.receive_all(&air);
    let valid = frames.iter().filter(|frame| frame.fcs_ok);
    assert!(valid.map(|frame| &frame.psdu).eq(&sent));
    assert!(frames.len() < 50, "{}", frames.len());
    let counters = rx.counters();
    assert!(
        counters.contains(&("preambles", 303)) && counters.contains(&("bad_headers", 0)),
        "{counters:?}"
    );
    let (mut cut, mut pieces) = (radios(PERIOD, 0.35).1, Vec::new());
    air.chunks(77).for_each(|part| cut.push(part, &mut pieces));
    cut.finish(&mut pieces);
    assert!(pieces == frames && cut.counters() == counters);
}

#[test]
fn noise_gives_no_frames_and_wild_samples_harm_only_their_symbols() {
    let random = &mut seeded(7);
    let (mut tx, mut rx) = radios(PERIOD, 0.35);
    let mut air = vec![Sample::ZERO; 2_000_000];
    add_noise(random, &mut air[100_000..], 0.0);
    for (i, wild) in [f32::NAN, f32::INFINITY, f32::MAX, -1e20]
        .into_iter()
        .enumerate()
    {
        air[1000 * i..][..300].fill(Sample::new(wild, wild));
    }
    assert!(rx.receive_all(&air).is_empty());
    assert!(rx.counters().contains(&("nonfinite_samples", 1200)));
    for wild in [f32::NAN, f32::INFINITY, 1e14] {
        let (psdu, mut air) = frame(random, &mut tx, 200);
        air[PSDU_START + 100 * 4 * PERIOD..][..20].fill(Sample::new(wild, 0.0));
        let (frames, mut tally) = (rx.receive_all(&air), Tally::default());
        count(&mut tally, &frames[0], &psdu);
        tally.assert_kept("wild samples");
        assert!(
            tally.share_from(15) > 0.9 && frames[0].snr_db.is_finite(),
            "{wild}"
        );
    }
}

#[test]
fn bad_settings_and_lengths_are_refused_with_the_cause() {
    let refusal = |change: fn(&mut RxConfig)| {
        let mut config = RxConfig::default();
        change(&mut config);
        Rx::new(config).unwrap_err().to_string()
    };
    assert!(refusal(|config| config.samples_per_symbol = 1).starts_with("samples_per_symbol"));
    assert!(refusal(|config| config.rolloff = f64::NAN).starts_with("rolloff"));
    assert!(refusal(|config| config.sample_rate = 0.0).starts_with("samp_rate"));
    for bytes in [0, 4096] {
        let error = radios(PERIOD, 0.35)
            .0
            .modulate(&vec![0; bytes])
            .unwrap_err();
        assert!(error.to_string().contains("1 to 4095"));
    }
}
