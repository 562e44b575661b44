//! The signals, read by other means than the two ends' own.

use crate::bench::{Bench, GROUP, HEADER, packet};
use rustfft::FftPlanner;
use softphy::Sample;
use softphy::microack::{MAX_PACKET_BYTES, Mode, Receiver, ReceiverConfig};
use softphy::phy::Receiver as _;
use softphy::phy::ieee80211::{Mcs, Rx, RxConfig};
use softphy_sim::channel::{Crystal, add_noise, multipath};
use softphy_sim::seeded;

fn spectrum(samples: &[Sample]) -> Vec<Sample> {
    let mut spectrum = samples.to_vec();
    FftPlanner::new()
        .plan_fft_forward(samples.len())
        .process(&mut spectrum);
    spectrum
}

/// A frame of three groups whose first is jammed, and the tick at which it starts.
fn short_frame() -> (Bench, usize) {
    let mut bench = Bench::new(|config| config.mode = Mode::Paper);
    let outcome = bench.send_jammed(&packet(172), |place| place == 0);
    (bench, (outcome.start_time * 2e6).round() as usize)
}

#[test]
fn the_feedback_is_the_papers_words_and_comes_17_5_us_after_each_group() {
    let (bench, start) = short_frame();
    // The middle of the first chip of SYNC, which answers the header.
    let middle = start + HEADER + 35 + 2;
    let chip = |n: usize| bench.feedback[1][middle + 4 * n - 4];
    let turned = |n| ['0', '1'][usize::from((chip(n) * chip(n + 1).conj()).re < 0.0)];
    let word = |word: usize| (10 * word..10 * word + 10).map(turned).collect::<String>();
    let (sync, ack, nack, eos) = ("1011111111", "0111100010", "0011001101", "1100110110");
    assert_eq!(
        [0, 1, 2, 3, 4, 5].map(word),
        [sync, nack, ack, ack, ack, eos]
    );
    // In the alternating part of SYNC, the signal passes through zero between the chips.
    assert!(bench.feedback[1][middle + 4 * 5 + 2].norm() < 0.1);
}

#[test]
fn the_feedback_keeps_to_1_mhz_at_a_power_of_1() {
    let mut bench = Bench::new(|_| {});
    let outcome = bench.send_jammed(&packet(1500), |place| place % 4 == 1);
    let first = (outcome.start_time * 2e6) as usize + HEADER + GROUP;
    let powers: Vec<f32> = (spectrum(&bench.feedback[0][first..][..1000]).iter())
        .map(|x| x.norm_sqr() / 1e6)
        .collect();
    assert!((powers.iter().sum::<f32>() - 1.0).abs() < 0.05);
    assert!(powers[251..750].iter().sum::<f32>() < 2e-3);
}

#[test]
fn the_pilots_of_a_group_differ_by_a_hamming_codeword() {
    let (bench, start) = short_frame();
    // The standard's polarities from the first group on, which starts with symbol 3.
    let polarity = [1, -1, -1, -1, 1, -1, -1, -1, -1, 1].map(|sign| sign as f32);
    let order = [6, 7, 2, 13, 15, 5, 4, 10, 12, 9, 1, 14, 3, 8, 11, 0];
    let pilots = |symbol: usize| {
        let bins = spectrum(&bench.forward[0][10 * (start + HEADER) + 80 * symbol + 16..][..64]);
        let signs = [(43, 1.0), (57, 1.0), (7, 1.0), (21, -1.0)];
        signs.map(|(bin, sign)| bins[bin].re * sign * polarity[symbol] < 0.0)
    };
    for first in [0, 5] {
        assert_eq!(pilots(first), [false; 4]);
        let is_one = |bit: &usize| {
            let symbol = first + bit / 4;
            pilots(symbol)[bit % 4] != pilots(symbol + 1)[bit % 4]
        };
        let ones: Vec<usize> = (0..16).filter(is_one).map(|bit| order[bit]).collect();
        assert!(ones.len() >= 4 && ones.len().is_multiple_of(2));
        assert_eq!(ones.iter().fold(0, |sum, place| sum ^ place), 0);
    }
}

#[test]
fn a_standard_receiver_reads_the_signal_field_and_accepts_nothing() {
    let (bench, _) = short_frame();
    let (mut rx, mut frames) = (Rx::new(RxConfig::default()).unwrap(), Vec::new());
    rx.push(&bench.forward[1], &mut frames);
    rx.finish(&mut frames);
    let found: Vec<_> = frames.iter().map(|it| (it.psdu.len(), it.fcs_ok)).collect();
    assert_eq!(found, [(180, false)]);
}

#[test]
fn the_longest_frames_survive_echoes_and_another_clock() {
    for (mcs, ppm) in [
        (Mcs::Bpsk1_2, 40.0),
        (Mcs::Bpsk1_2, -40.0),
        (Mcs::Qam64_3_4, 40.0),
    ] {
        let (mut bench, mut random) = (Bench::new(|config| config.encoding = mcs), seeded(4));
        bench.send_jammed(&packet(MAX_PACKET_BYTES), |_| false);
        let crystal = Crystal {
            ppm,
            turns_per_sample: 2.45e9 * ppm * 1e-6 / 20e6,
            phase_turns: 0.3,
            delay_samples: 0.4,
        };
        let mut air = crystal.apply(&multipath(&mut random, &bench.forward[0], 1.0));
        add_noise(&mut random, &mut air, -32.0);
        let (mut receiver, mut found) = (Receiver::new(ReceiverConfig::default()).unwrap(), vec![]);
        receiver.push(&air, &mut Vec::new(), &mut found);
        assert_eq!(found.len(), 1, "{mcs} at {ppm} ppm");
        assert_eq!(found[0].packet, packet(MAX_PACKET_BYTES));
    }
}
