use crate::promise::Tally;
use rand::RngExt;
use softphy::Sample;
use softphy::frame::Hint;
use softphy::phy::constellation::{Constellation, Demapper, Mapping, Slicer};
use softphy_sim::channel::add_noise;
use softphy_sim::{Random, seeded};
use std::f32::consts::TAU;

fn psk(points: u16) -> Vec<Sample> {
    (0..points)
        .map(|i| Sample::cis(TAU * f32::from(i) / f32::from(points)))
        .collect()
}

/// Square, with a mean power of 1.
fn qam(side: u16) -> Vec<Sample> {
    let scale = (1.5 / f32::from(side * side - 1)).sqrt();
    let level = |i: u16| scale * (f32::from(2 * i + 1) - f32::from(side));
    (0..side * side)
        .map(|i| Sample::new(level(i % side), level(i / side)))
        .collect()
}

fn noisy(
    random: &mut Random,
    points: &[Sample],
    count: usize,
    snr_db: f64,
) -> (Vec<usize>, Vec<Sample>) {
    let sent: Vec<usize> = (0..count)
        .map(|_| random.random_range(0..points.len()))
        .collect();
    let mut symbols: Vec<Sample> = sent.iter().map(|&i| points[i]).collect();
    add_noise(random, &mut symbols, -snr_db);
    (sent, symbols)
}

#[test]
fn hints_keep_their_promise_in_noise_and_bursts() {
    let random = &mut seeded(1);
    // Each with the SNR at which about one symbol in a hundred is wrong.
    let cases = [
        (psk(2), 4.3),
        (psk(4), 8.2),
        (psk(8), 13.6),
        (qam(4), 15.7),
        (qam(8), 22.0),
        (qam(16), 28.2),
    ];
    for (points, edge_db) in cases {
        let constellation = Constellation::new(&points).unwrap();
        let steady = [-20.0, -8.0, -4.0, 0.0, 3.0].map(|db| (db, 0, 0.0));
        let bursts = [
            (12, 3.0),
            (12, 10.0),
            (40, 3.0),
            (40, 10.0),
            (200, 6.0),
            (200, 30.0),
        ];
        let bursts = bursts.map(|(length, db)| (4.0, length, db));
        for (margin_db, burst_symbols, burst_db) in steady.into_iter().chain(bursts) {
            let (sent, mut symbols) = noisy(random, &points, 50_000, edge_db + margin_db);
            for stretch in symbols.chunks_mut(1000) {
                add_noise(
                    random,
                    &mut stretch[400..][..burst_symbols],
                    burst_db - edge_db,
                );
            }
            let mut tally = Tally::default();
            for (decision, sent) in constellation.decide(&symbols).into_iter().zip(sent) {
                tally.add(decision.hint(), usize::from(decision.index) != sent);
            }
            let case = format!(
                "{} points {margin_db} {burst_symbols} {burst_db}",
                points.len()
            );
            tally.assert_kept(&case);
            assert!(
                margin_db < 0.0 || tally.share_from(7) > 0.7,
                "{case}: {tally:?}"
            );
        }
    }
}

#[test]
fn a_stream_is_decided_as_its_whole_however_it_is_cut() {
    let constellation = Constellation::new(&qam(4)).unwrap();
    let mut slicer = Slicer::new(constellation.clone());
    for count in [0, 1, 127, 129, 1000] {
        let (_, symbols) = noisy(&mut seeded(2), &qam(4), count, 14.0);
        for cut in [1, 100, 300] {
            let mut decisions: Vec<_> = symbols
                .chunks(cut)
                .flat_map(|part| slicer.push(part))
                .collect();
            assert_eq!(decisions.len(), count.saturating_sub(Slicer::LOOKAHEAD));
            decisions.extend(slicer.finish());
            assert_eq!(decisions, constellation.decide(&symbols));
        }
    }
}

#[test]
fn symbols_that_are_missing_or_off_scale_promise_little() {
    let (_, mut symbols) = noisy(&mut seeded(3), &psk(4), 1000, 30.0);
    (symbols[100].re, symbols[300].im) = (f32::NAN, f32::MAX);
    symbols[500..600].fill(Sample::ZERO);
    symbols[700..800].iter_mut().for_each(|x| *x *= 30.0);
    let decisions = Constellation::new(&psk(4)).unwrap().decide(&symbols);
    for k in [100, 300].into_iter().chain(500..600).chain(700..800) {
        assert_eq!(decisions[k].hint(), Hint::UNKNOWN, "{k}");
    }
    assert_eq!(decisions[200].hint(), Hint::SURE);
}

#[test]
fn hints_follow_their_bits_in_either_order() {
    let demap = |points: u16, msb_first: bool, indices: &[usize]| {
        let mut mapping = Mapping::default();
        mapping.msb_first = msb_first;
        let points = psk(points);
        let mut symbols: Vec<Sample> = indices.iter().map(|&i| points[i]).collect();
        symbols[0] = 0.51 * symbols[0] + 0.49 * points[indices[0] + 1];
        let demapper = Demapper::new(Constellation::new(&points).unwrap(), mapping).unwrap();
        let frame = demapper.demap(&symbols).unwrap();
        let worst = frame.hints.iter().min().unwrap();
        let places = (0..frame.hints.len()).filter(|&i| frame.hints[i] == *worst);
        (frame.bytes, frame.hint_bits, places.collect::<Vec<_>>())
    };
    assert_eq!(
        demap(4, false, &[1, 0, 3, 2]),
        (vec![0b10_11_00_01], 2, vec![0])
    );
    assert_eq!(
        demap(4, true, &[1, 0, 3, 2]),
        (vec![0b01_00_11_10], 2, vec![3])
    );
    assert_eq!(
        demap(8, false, &[6, 1, 3]),
        (vec![0b1100_1110], 1, vec![0, 1, 2])
    );
    assert_eq!(
        demap(8, true, &[6, 1, 3]),
        (vec![0b1100_0101], 1, vec![5, 6, 7])
    );
}

#[test]
fn unusable_constellations_are_refused_with_the_cause() {
    let refusal = |points: &[Sample], code: &[u8]| {
        let mut mapping = Mapping::default();
        mapping.code = code.to_vec();
        let demapper = Constellation::new(points).and_then(|points| Demapper::new(points, mapping));
        demapper.unwrap_err().to_string()
    };
    assert!(refusal(&psk(257), &[]).contains("257 points"));
    assert!(refusal(&[Sample::ONE; 2], &[]).contains("the same"));
    assert!(refusal(&[Sample::new(f32::NAN, 0.0); 2], &[]).contains("NaN"));
    assert!(refusal(&psk(3), &[]).contains("whole number"));
    assert!(refusal(&psk(2), &[1, 1]).contains("once"));
}
