use rand::RngExt;
use softphy::Sample;
use softphy::fec::convolutional::CodeRate;
use softphy::fec::{ldpc, spinal};
use softphy::simd::Simd;
use softphy_sim::channel::{add_noise, gaussian};
use softphy_sim::{Random, seeded};

fn bits(random: &mut Random, count: usize) -> Vec<u8> {
    (0..count).map(|_| random.random_range(0..2)).collect()
}

fn decide(llrs: &[f32]) -> Vec<u8> {
    llrs.iter().map(|&llr| u8::from(llr > 0.0)).collect()
}

fn all_codes() -> impl Iterator<Item = (ldpc::Code, CodeRate)> {
    let of_length = |length| {
        CodeRate::ALL
            .iter()
            .map(move |&rate| (ldpc::Code::new(length, rate).unwrap(), rate))
    };
    ldpc::LENGTHS.into_iter().flat_map(of_length)
}

fn through_bpsk(random: &mut Random, code: &ldpc::Code, message: &[u8], eb_n0_db: f32) -> Vec<f32> {
    let es_n0 = 10f32.powf(eb_n0_db / 10.0) * code.message_bits() as f32 / code.length() as f32;
    let llr =
        |bit: u8| 4.0 * es_n0 * (2.0 * f32::from(bit) - 1.0 + gaussian(random).re / es_n0.sqrt());
    code.encode(message).unwrap().into_iter().map(llr).collect()
}

fn propagate(
    code: &ldpc::Code,
    simd: Simd,
    llrs: &[f32],
    priors: Option<&[f32]>,
) -> (Vec<f32>, usize) {
    let mut decoder = ldpc::Decoder::new(code.clone(), ldpc::DEFAULT_ITERATIONS, simd).unwrap();
    let mut output = Vec::new();
    let failures = decoder.decode(llrs, priors, &mut output).unwrap();
    (output, failures)
}

/// The textbook's sum-product algorithm, on the same schedule.
fn exact_propagation(code: &ldpc::Code, llrs: &[f32]) -> Vec<u8> {
    let checks: Vec<_> = code.checks().collect();
    let mut beliefs: Vec<f64> = llrs.iter().map(|&llr| -f64::from(llr)).collect();
    let mut messages: Vec<_> = checks.iter().map(|check| vec![0.0; check.len()]).collect();
    for _ in 0..ldpc::DEFAULT_ITERATIONS {
        for (check, messages) in checks.iter().zip(&mut messages) {
            let tanhs: Vec<f64> = check
                .iter()
                .zip(&*messages)
                .map(|(&bit, old)| ((beliefs[bit] - old) / 2.0f64).tanh())
                .collect();
            let product: f64 = tanhs.iter().product();
            for ((&bit, message), tanh) in check.iter().zip(messages).zip(tanhs) {
                let new = 2.0
                    * (product / tanh)
                        .clamp(-0.999_999_999, 0.999_999_999)
                        .atanh();
                beliefs[bit] += new - std::mem::replace(message, new);
            }
        }
        if checks
            .iter()
            .all(|check| check.iter().filter(|&&bit| beliefs[bit] < 0.0).count() % 2 == 0)
        {
            break;
        }
    }
    beliefs[..code.message_bits()]
        .iter()
        .map(|&x| u8::from(x < 0.0))
        .collect()
}

#[test]
fn ldpc_codewords_satisfy_the_standards_matrices() {
    for (code, rate) in all_codes() {
        let message = bits(&mut seeded(1), code.message_bits());
        let word = code.encode(&message).unwrap();
        assert_eq!(word[..message.len()], message);
        assert!(
            code.checks()
                .all(|check| check.iter().fold(0, |sum, &bit| sum ^ word[bit]) == 0)
        );
        let name = format!(
            "standard/ldpc/{}_{}",
            code.length(),
            rate.name().replace('/', "")
        );
        let Some(path) = crate::shared(&name) else {
            continue;
        };
        let (text, size) = (std::fs::read_to_string(path).unwrap(), code.length() / 24);
        let rows = text
            .lines()
            .flat_map(|line| (0..size).map(move |i| (line, i)));
        let row = |(line, i): (&str, usize)| -> Vec<usize> {
            let shifts = line
                .split_whitespace()
                .map(|shift| shift.parse::<usize>().ok());
            shifts
                .enumerate()
                .filter_map(|(column, shift)| Some(column * size + (i + shift?) % size))
                .collect()
        };
        assert!(rows.map(row).eq(code.checks()), "{name}");
    }
}

#[test]
fn every_ldpc_code_corrects_noise_alike_on_every_vector_path() {
    let mut random = seeded(2);
    for (code, _) in all_codes() {
        let message = bits(&mut random, 3 * code.message_bits());
        let llrs = through_bpsk(&mut random, &code, &message, 4.5);
        assert_ne!(decide(&llrs), code.encode(&message).unwrap());
        let (output, failures) = propagate(&code, Simd::PORTABLE, &llrs, None);
        assert_eq!((decide(&output), failures), (message.clone(), 0));
        let hopeless = through_bpsk(&mut random, &code, &message, -1.0);
        let reference = propagate(&code, Simd::PORTABLE, &hopeless, None);
        assert_eq!(reference.1, 3);
        assert!(Simd::available().all(|simd| propagate(&code, simd, &hopeless, None) == reference));
    }
}

#[test]
fn ldpc_loses_hardly_more_words_than_exact_sum_product() {
    let (mut random, simd) = (seeded(3), Simd::detect().unwrap());
    for (rate, eb_n0_db) in [(CodeRate::Half, 1.2), (CodeRate::FiveSixths, 3.0)] {
        let (code, mut ours, mut exact) = (ldpc::Code::new(648, rate).unwrap(), 0, 0);
        for _ in 0..250 {
            let message = bits(&mut random, code.message_bits());
            let llrs = through_bpsk(&mut random, &code, &message, eb_n0_db);
            ours += usize::from(decide(&propagate(&code, simd, &llrs, None).0) != message);
            exact += usize::from(exact_propagation(&code, &llrs) != message);
        }
        assert!(
            exact > 30 && 10 * ours <= 12 * exact,
            "{rate}: {ours} against {exact}"
        );
    }
}

#[test]
fn ldpc_takes_certain_pilots_and_reports_silence_as_failure() {
    let (code, mut random) = (ldpc::Code::new(1296, CodeRate::Half).unwrap(), seeded(4));
    let message = bits(&mut random, code.message_bits());
    let mut llrs = through_bpsk(&mut random, &code, &message, 0.0);
    llrs[7] = f32::NAN;
    let pilot = |(i, &bit): (usize, &u8)| {
        if i % 3 == 0 {
            (f32::from(bit) - 0.5) * f32::INFINITY
        } else {
            0.0
        }
    };
    let priors: Vec<f32> = message.iter().enumerate().map(pilot).collect();
    assert_eq!(propagate(&code, Simd::PORTABLE, &llrs, None).1, 1);
    assert_eq!(
        decide(&propagate(&code, Simd::PORTABLE, &llrs, Some(&priors)).0),
        message
    );
    assert_eq!(propagate(&code, Simd::PORTABLE, &[0.0; 1296], None).1, 1);
}

#[test]
fn a_wide_bubble_finds_what_an_exhaustive_search_does() {
    let (code, mut random, noise_power) = (spinal::Code::new(12).unwrap(), seeded(5), 1.0);
    let messages: Vec<Vec<u8>> = (0..4096)
        .map(|word| (0..12).map(|i| (word >> i & 1) as u8).collect())
        .collect();
    let words: Vec<_> = messages
        .iter()
        .map(|message| code.encode(message, 10).unwrap())
        .collect();
    for trial in 0..40 {
        let mut heard = words[97 * trial].clone();
        add_noise(&mut random, &mut heard, 0.0);
        let priors: Vec<f32> = (0..12)
            .map(|_| (trial % 2) as f32 * gaussian(&mut random).re)
            .collect();
        let cost = |i: usize| {
            let distance: f32 = words[i]
                .iter()
                .zip(&heard)
                .map(|(a, b)| (a - b).norm_sqr())
                .sum();
            distance / noise_power
                - messages[i]
                    .iter()
                    .zip(&priors)
                    .map(|(&bit, llr)| f32::from(bit) * llr)
                    .sum::<f32>()
        };
        let best = (0..words.len())
            .min_by(|&a, &b| cost(a).total_cmp(&cost(b)))
            .unwrap();
        for simd in Simd::available() {
            let decoder = spinal::Decoder::new(code, spinal::DEFAULT_BEAM, simd).unwrap();
            assert_eq!(
                decoder.decode(&heard, noise_power, Some(&priors)).unwrap(),
                messages[best]
            );
        }
    }
}

#[test]
fn spinal_rates_reach_three_quarters_of_capacity() {
    const MESSAGES: usize = 12;
    let (code, mut random) = (spinal::Code::new(256).unwrap(), seeded(6));
    let decoder =
        spinal::Decoder::new(code, spinal::DEFAULT_BEAM, Simd::detect().unwrap()).unwrap();
    for snr_db in [-5.0, 0.0, 10.0, 20.0] {
        let at_capacity = 256.0 / (1.0 + 10f64.powf(snr_db / 10.0)).log2();
        let mut symbols_needed = |_| {
            let message = bits(&mut random, 256);
            let mut heard = code.encode(&message, 2000).unwrap();
            add_noise(&mut random, &mut heard, -snr_db);
            let mut counts = (20..70).map(|step| (f64::from(step) * at_capacity / 25.0) as usize);
            counts
                .find(|&count| decoder.decode(&heard[..count], 1.0, None).unwrap() == message)
                .unwrap()
        };
        let rate =
            (256 * MESSAGES) as f64 / (0..MESSAGES).map(&mut symbols_needed).sum::<usize>() as f64;
        let share = rate * at_capacity / 256.0;
        println!("{snr_db} dB: {rate:.2} bits a symbol, {share:.2} of capacity");
        assert!((0.75..1.0).contains(&share));
    }
}

#[test]
fn spinal_symbols_have_unit_power_and_may_be_lost() {
    let (code, message) = (spinal::Code::new(64).unwrap(), bits(&mut seeded(7), 64));
    let mut symbols = code.encode(&message, 20_000).unwrap();
    assert!((symbols.iter().map(Sample::norm_sqr).sum::<f32>() / 2e4 - 1.0).abs() < 0.02);
    (symbols[3].re, symbols[4].im) = (f32::NAN, f32::INFINITY);
    let decoder = spinal::Decoder::new(code, 16, Simd::PORTABLE).unwrap();
    assert_eq!(decoder.decode(&symbols[..34], 0.1, None).unwrap(), message);
    assert_eq!(decoder.decode(&[], 0.1, None).unwrap().len(), 64);
}
