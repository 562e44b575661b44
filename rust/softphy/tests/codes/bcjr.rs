use rand::RngExt;
use softphy::fec::bcjr::{Algorithm, Decoder, MAX_FIXED_LLR, Stream, StreamConfig, WINDOW_BITS};
use softphy::fec::convolutional::{CodeRate, TAIL_BITS, encode};
use softphy::simd::Simd;
use softphy_sim::channel::gaussian;
use softphy_sim::{Random, seeded};

const NEVER: f64 = f64::NEG_INFINITY;

/// The log-likelihood of `bit`, up to a constant.
fn score(bit: usize, llr: f32) -> f64 {
    f64::from(if bit == 1 { llr } else { -llr }).min(0.0)
}

/// The next state and the metric of a branch, with the register as the standard draws it.
fn branch(state: usize, bit: usize, llrs: &[f32], prior: f32) -> (usize, f64) {
    let register = bit << 6 | state;
    let sent = |generator: usize| (register & generator).count_ones() as usize % 2;
    let metric = score(sent(0o133), llrs[0]) + score(sent(0o171), llrs[1]) + score(bit, prior);
    (register >> 1, metric)
}

fn state_zero() -> [f64; 64] {
    std::array::from_fn(|state| if state == 0 { 0.0 } else { NEVER })
}

/// Textbook max-log BCJR over the whole block.
fn max_log(llrs: &[f32], priors: &[f32], terminated: bool) -> Vec<f64> {
    let mut alphas = vec![state_zero()];
    for (t, &prior) in priors.iter().enumerate() {
        let mut next = [NEVER; 64];
        for edge in 0..128 {
            let (to, metric) = branch(edge / 2, edge % 2, &llrs[2 * t..], prior);
            next[to] = next[to].max(alphas[t][edge / 2] + metric);
        }
        alphas.push(next);
    }
    let mut beta = if terminated { state_zero() } else { [0.0; 64] };
    let mut output = vec![0.0; priors.len()];
    for (t, &prior) in priors.iter().enumerate().rev() {
        let (mut next, mut best) = ([NEVER; 64], [NEVER; 2]);
        for (from, bit) in (0..128).map(|edge| (edge / 2, edge % 2)) {
            let (to, metric) = branch(from, bit, &llrs[2 * t..], prior);
            next[from] = next[from].max(metric + beta[to]);
            best[bit] = best[bit].max(alphas[t][from] + metric + beta[to]);
        }
        (beta, output[t]) = (next, best[1] - best[0]);
    }
    output
}

/// Soft Viterbi with a traceback over the whole of a terminated block.
fn viterbi(llrs: &[f32]) -> Vec<bool> {
    let (mut metrics, mut survivors) = (state_zero(), Vec::new());
    for pair in llrs.chunks(2) {
        let (mut next, mut from) = ([NEVER; 64], [0; 64]);
        for edge in 0..128 {
            let (to, metric) = branch(edge / 2, edge % 2, pair, 0.0);
            if metrics[edge / 2] + metric > next[to] {
                (next[to], from[to]) = (metrics[edge / 2] + metric, edge / 2);
            }
        }
        metrics = next;
        survivors.push(from);
    }
    let (mut state, mut bits) = (0, vec![false; survivors.len()]);
    for (bit, from) in bits.iter_mut().zip(&survivors).rev() {
        (*bit, state) = (state >= 32, from[state]);
    }
    bits
}

/// Random bits that end in a tail, and their true LLRs after BPSK in white noise.
fn received(random: &mut Random, bits: usize, rate: CodeRate, ebn0_db: f32) -> (Vec<u8>, Vec<f32>) {
    let mut data: Vec<u8> = (TAIL_BITS..bits)
        .map(|_| random.random_range(0..2))
        .collect();
    data.resize(bits, 0);
    let esn0 = 10f32.powf(ebn0_db / 10.0) * bits as f32 / rate.coded_bits(bits) as f32;
    let mut llr =
        |&bit: &u8| 4.0 * esn0 * (2.0 * f32::from(bit) - 1.0 + gaussian(random).re / esn0.sqrt());
    let llrs: Vec<f32> = rate.puncture(&encode(&data)).iter().map(&mut llr).collect();
    (data, rate.depuncture(&llrs))
}

/// The output, which must be the same on every path.
fn decode(
    algorithm: Algorithm,
    llrs: &[f32],
    priors: Option<&[f32]>,
    terminated: bool,
) -> Vec<f32> {
    let mut outputs = Simd::available().map(|simd| {
        let mut output = vec![f32::NAN; llrs.len() / 2];
        Decoder::new(simd)
            .decode(algorithm, llrs, priors, terminated, &mut output)
            .unwrap();
        output
    });
    let first = outputs.next().unwrap();
    assert!(first.iter().all(|x| x.is_finite()));
    assert!(outputs.all(|output| output == first));
    first
}

fn assert_fixed_is_exact(llrs: &[i16], priors: Option<&[i16]>, terminated: bool) {
    let clipped = |values: &[i16]| -> Vec<f32> {
        let clip = |&x: &i16| f32::from(x.clamp(-MAX_FIXED_LLR, MAX_FIXED_LLR));
        values.iter().map(clip).collect()
    };
    let bits = llrs.len() / 2;
    let all_priors = priors.map_or(vec![0.0; bits], clipped);
    let expected = max_log(&clipped(llrs), &all_priors, terminated);
    let expected: Vec<i16> = expected.iter().map(|x| x.max(-5621.0) as i16).collect();
    for simd in Simd::available() {
        let (mut decoder, mut output) = (Decoder::new(simd), vec![0; bits]);
        // What an earlier block leaves behind must not matter.
        let earlier = decoder.decode_fixed(&[300; 200], Some(&[-99; 100]), false, &mut [0; 100]);
        earlier.unwrap();
        decoder
            .decode_fixed(llrs, priors, terminated, &mut output)
            .unwrap();
        assert!(output == expected, "{simd:?}, {bits} bits, {terminated}");
    }
}

#[test]
fn fixed_point_is_exact_at_every_length_and_level() {
    let random = &mut seeded(1);
    for bits in (0..50).chain([301, 1000]) {
        for limit in [3, 400, i16::MAX] {
            let values: Vec<i16> = (0..3 * bits)
                .map(|_| random.random_range(-limit - 1..=limit))
                .collect();
            let (llrs, priors) = values.split_at(2 * bits);
            for terminated in [false, true] {
                assert_fixed_is_exact(llrs, None, terminated);
                assert_fixed_is_exact(llrs, Some(priors), terminated);
            }
        }
    }
}

#[test]
fn the_strongest_code_words_do_not_overflow() {
    let strongest = |bits: &[u8]| -> Vec<i16> {
        let level = |&bit: &u8| [i16::MIN, i16::MAX][usize::from(bit)];
        bits.iter().map(level).collect()
    };
    for pattern in 0..64 {
        for bits in 24..30 {
            let data: Vec<u8> = (0..bits).map(|t| pattern >> (t % 6) & 1).collect();
            assert_fixed_is_exact(&strongest(&encode(&data)), Some(&strongest(&data)), false);
            let data = [&data[..], &[0; TAIL_BITS]].concat();
            assert_fixed_is_exact(&strongest(&encode(&data)), Some(&strongest(&data)), true);
        }
    }
}

#[test]
fn windows_leave_no_seam_even_in_punctured_noise() {
    let (_, llrs) = received(
        &mut seeded(2),
        2 * WINDOW_BITS + 1,
        CodeRate::FiveSixths,
        -10.0,
    );
    let llrs: Vec<i16> = llrs.iter().map(|llr| (llr * 100.0) as i16).collect();
    assert_fixed_is_exact(&llrs, None, true);
}

#[test]
fn decisions_are_viterbis_at_low_snr_at_every_rate_and_scale() {
    for &rate in CodeRate::ALL {
        let (data, llrs) = received(&mut seeded(3), 6000, rate, 1.5);
        let (expected, exact) = (viterbi(&llrs), max_log(&llrs, &[0.0; 6000], true));
        assert!((0..6000).any(|t| expected[t] != (data[t] == 1)));
        let step = f64::from(llrs.iter().fold(0.0, |peak, x| x.abs().max(peak))) / 511.0;
        for scale in [1e-38, 1e-20, 1e-3, 1.0, 1e6, 1e33] {
            let scaled: Vec<f32> = llrs.iter().map(|llr| llr * scale).collect();
            let output = decode(Algorithm::MaxLog, &scaled, None, true);
            for t in 0..6000 - TAIL_BITS {
                let llr = f64::from(output[t]) / f64::from(scale);
                assert!((llr - exact[t]).abs() < 10.0 * step, "{rate} {scale} {t}");
                assert!((llr > 0.0) == expected[t] || exact[t].abs() < 5.0 * step);
            }
        }
    }
}

#[test]
fn huge_and_missing_values_leave_the_small_ones_their_say() {
    let (data, clean) = received(&mut seeded(4), 900, CodeRate::Half, 2.0);
    let sign = |bit: u8| 2.0 * f32::from(bit) - 1.0;
    let check = |llrs: &[f32], priors: &[f32]| {
        let known = |x: &f32| if x.is_nan() { 0.0 } else { *x };
        let exact = max_log(&llrs.iter().map(known).collect::<Vec<_>>(), priors, false);
        let output = decode(Algorithm::MaxLog, llrs, Some(priors), false);
        for (&llr, exact) in output.iter().zip(exact) {
            let (llr, exact) = (f64::from(llr).clamp(-1e3, 1e3), exact.clamp(-1e3, 1e3));
            assert!(
                (llr - exact).abs() <= 1e-3 * exact.abs().max(1e-3),
                "{llr} {exact}"
            );
        }
    };
    for huge in [1e4, 1e30, f32::MAX, f32::INFINITY] {
        let mut llrs = clean.clone();
        for (place, bit) in encode(&data).into_iter().enumerate().step_by(41) {
            (llrs[place], llrs[place + 7]) = (huge * sign(bit), f32::NAN);
        }
        check(&llrs, &[0.0; 900]);
        let pilot = |t: usize| {
            if t.is_multiple_of(5) {
                huge * sign(data[t])
            } else {
                0.0
            }
        };
        check(&clean, &(0..900).map(pilot).collect::<Vec<_>>());
    }
    let mut faded = clean.clone();
    faded[600..800].iter_mut().for_each(|llr| *llr *= 1e-3);
    check(&faded, &[0.0; 900]);
}

#[test]
fn contradictory_certainties_and_silence_give_finite_outputs() {
    let random = &mut seeded(5);
    let choices = [f32::INFINITY, f32::NEG_INFINITY, f32::NAN, f32::MIN, 1.0];
    let values: Vec<f32> = (0..900)
        .map(|_| choices[random.random_range(0..5)])
        .collect();
    for &algorithm in Algorithm::ALL {
        let output = decode(algorithm, &values[..600], Some(&values[600..]), true);
        assert!(output[294..].iter().all(|&llr| llr < 0.0));
        let output = decode(algorithm, &[0.0; 40], None, false);
        assert!(output.iter().all(|llr| llr.abs() < 1e-5));
    }
}

#[test]
fn log_map_equals_the_sum_over_all_messages() {
    let random = &mut seeded(6);
    for (free_bits, tail) in (1..=11).flat_map(|bits| [(bits, 0), (bits, TAIL_BITS)]) {
        let bits = free_bits + tail;
        let values: Vec<f32> = (0..3 * bits).map(|_| 4.0 * gaussian(random).re).collect();
        let mut sums = vec![[0.0; 2]; free_bits];
        for message in 0..1usize << free_bits {
            let data: Vec<u8> = (0..bits).map(|t| (message >> t & 1) as u8).collect();
            let sent = encode(&data).into_iter().chain(data).zip(&values);
            let likelihood = sent
                .map(|(bit, &llr)| score(bit.into(), llr))
                .sum::<f64>()
                .exp();
            (0..free_bits).for_each(|t| sums[t][message >> t & 1] += likelihood);
        }
        let (llrs, priors) = values.split_at(2 * bits);
        let output = decode(Algorithm::LogMap, llrs, Some(priors), tail > 0);
        for (llr, [zero, one]) in output.into_iter().zip(sums) {
            assert!(
                (f64::from(llr) - (one / zero).ln()).abs() < 2e-5,
                "{bits} bits"
            );
        }
    }
}

#[test]
fn a_stream_is_decoded_as_its_blocks_however_it_is_cut() {
    let random = &mut seeded(7);
    let long = 3 * WINDOW_BITS + 1;
    for (&rate, bits) in CodeRate::ALL
        .iter()
        .flat_map(|rate| [(rate, 31), (rate, long)])
    {
        let (_, llrs) = received(random, bits, rate, 3.0);
        let (sent, expected) = (
            rate.puncture(&llrs),
            decode(Algorithm::MaxLog, &llrs, None, true),
        );
        for (block_bits, repeats, cut) in [(bits, 2, 7), (bits, 2, usize::MAX), (0, 1, 1000)] {
            let mut config = StreamConfig::default();
            (config.code_rate, config.block_bits, config.terminated) = (rate, block_bits, true);
            let (mut stream, mut output) = (Stream::new(config).unwrap(), Vec::new());
            sent.repeat(repeats)
                .chunks(cut)
                .for_each(|part| stream.push(part, &mut output));
            assert!(output.len() + WINDOW_BITS >= repeats * bits);
            stream.finish(&mut output);
            assert!(output == expected.repeat(repeats), "{rate}, {bits} bits");
            stream
                .decode_block(&sent, None, &mut output[..bits])
                .unwrap();
            assert!(output[..bits] == expected);
        }
    }
}

#[test]
fn wrong_lengths_are_refused_with_the_cause() {
    let refusal = |llrs: usize, priors: usize, outputs: usize| {
        let (llrs, priors, mut output) = (vec![0; llrs], vec![0; priors], vec![0; outputs]);
        let result =
            Decoder::new(Simd::PORTABLE).decode_fixed(&llrs, Some(&priors), false, &mut output);
        result.unwrap_err().to_string()
    };
    assert!(refusal(5, 2, 2).contains("whole pairs"));
    assert!(refusal(6, 2, 3).contains("2 priors"));
    assert!(refusal(6, 3, 4).contains("4 outputs"));
}
