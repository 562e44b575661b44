//! A small format on each layout of 802.11n and 802.11ac, made of nothing but the kit.

use super::layout::Array;
use super::*;
use crate::Sample;
use crate::dsp::lanes::{LANES, Lanes, Vector};
use crate::phy::stream::History;
use crate::simd::Simd;
use rand::RngExt;
use rustfft::FftDirection;
use softphy_sim::channel::add_noise;
use std::f32::consts::TAU;

carrier_layout! { Mhz20 { fft: 64, prefix: 16, carriers: 1..=28, pilots: [7, 21] } }
carrier_layout! { Mhz40 { fft: 128, prefix: 32, carriers: 2..=58, pilots: [11, 25, 53] } }
carrier_layout! { Mhz80 { fft: 256, prefix: 64, carriers: 2..=122, pilots: [11, 39, 75, 103] } }

const SYMBOLS: usize = 60;
/// Silence before the burst.
const START: usize = 300;

fn pilots<L: Layout>() -> Lanes {
    Lanes::from_fn(|lane| f32::from(lane < L::PILOTS))
}

fn random_symbol<L: Layout>(
    random: &mut softphy_sim::Random,
    modulation: Modulation,
) -> (Vec<u8>, Segment<L>) {
    let count = L::DATA_ROWS * LANES * modulation.bits();
    let bits: Vec<u8> = (0..count).map(|_| random.random_range(0..2)).collect();
    let segment = Segment::symbol(&bits, modulation, pilots::<L>());
    (bits, segment)
}

fn samples<L: Layout>(segments: &[Segment<L>], ppm: f32) -> Vec<Sample> {
    let (mut ifft, mut waveform) = (
        Transform::new(L::FFT, FftDirection::Inverse),
        Waveform::default(),
    );
    let drifted = |index: usize| Alignment {
        phase_radians: 0.0,
        drift_samples: 1e-6 * ppm * (index * L::SYMBOL) as f32,
    };
    let alignments: Vec<_> = (0..segments.len()).map(drifted).collect();
    render(
        Simd::PORTABLE,
        segments,
        &alignments,
        &mut ifft,
        &mut waveform,
    );
    waveform.samples
}

/// Sends one training symbol and data through an echo, a carrier offset and a clock offset.
///
/// Gives the share of wrong coded bits, and the error of the measured SNR in decibels.
fn exchange<L: Layout>(
    modulation: Modulation,
    prefix: usize,
    snr_db: f64,
    echo: f32,
) -> (f64, f32) {
    let (mut random, simd) = (softphy_sim::seeded(1), Simd::detect().unwrap());
    let (_, training) = random_symbol::<L>(&mut random, Modulation::Bpsk);
    let (mut sent, mut segments) = (Vec::new(), vec![training.clone()]);
    for _ in 0..SYMBOLS {
        let (bits, mut segment) = random_symbol::<L>(&mut random, modulation);
        (segment.prefix, segment.samples) = (prefix, prefix + L::FFT);
        sent.extend(bits);
        segments.push(segment);
    }
    let direct = [
        vec![Sample::ZERO; START],
        samples(&segments, 40.0),
        vec![Sample::ZERO; START],
    ]
    .concat();
    let with_echo = |n: usize| (direct[n] + direct[n.saturating_sub(2)] * echo) / echo.hypot(1.0);
    let carrier = |n: usize| Sample::cis(TAU * 1e-3 * n as f32);
    let mut air: Vec<_> = (0..direct.len())
        .map(|n| with_echo(n) * carrier(n))
        .collect();
    add_noise(&mut random, &mut air, -snr_db);
    let mut history = History::new(air.len());
    history.tail().extend(&air);
    history.advance(air.len() as i64);

    // The carrier offset is known to a thousandth of a subcarrier, as after a preamble.
    let (body, advance) = ((START + L::PREFIX) as i64, 3);
    let tuning = Tuning {
        turns_per_sample: 1e-3 + 1e-3 / L::FFT as f64,
        ..Tuning::new(Beam::FIRST, body + L::FFT as i64 / 2)
    };
    let mut fft = Transform::new(L::FFT, FftDirection::Forward);
    let mut source = Source {
        simd,
        antennas: &[history],
        fft: &mut fft,
    };
    let mut window = Window::<L>::new::<Lanes>(tuning, advance);
    let mut measured = window.training_symbol::<Lanes>(&mut source, body);
    for (row, sent) in measured.iter_mut().zip(training.grid.iter()) {
        *row = row.scale(sent.re);
    }
    let noise = L::FFT as f32 * 10f32.powf(-0.1 * snr_db as f32);
    let (channel, delay) = Channel::estimate(measured, noise);
    let mut tracker = Tracker::new(window, channel, delay, noise, 1e-4);
    let symbol = |index: usize| {
        let spec = SymbolSpec {
            modulation,
            start: (START + L::SYMBOL + index * (prefix + L::FFT)) as i64,
            prefix_samples: prefix,
            pilots: pilots::<L>(),
            keyed_pilots: false,
        };
        tracker.equalize(&mut source, &spec)
    };
    let symbols: Vec<_> = (0..SYMBOLS).map(symbol).collect();
    let noise = noise::by_symbol(simd, &symbols, modulation, tracker.signal());
    let (weights, mut llrs) = (L::DataRows::filled(Lanes::splat(1.0)), Vec::new());
    demap::soft_bits(simd, &symbols, modulation, &noise, &weights, &mut llrs);

    let mut wrong = 0;
    for (place, (llr, bit)) in llrs.iter().zip(&sent).enumerate() {
        let row = place / (LANES * modulation.bits()) % L::DATA_ROWS;
        match L::FREQUENCY[row].0[place % LANES] == 0.0 {
            true => assert_eq!(*llr, 0, "a spare lane says nothing"),
            false => wrong += usize::from((*llr > 0) != (*bit == 1)),
        }
    }
    let measured_snr = tracker.channel.total_power / L::FFT as f32 / noise[SYMBOLS / 2];
    (
        wrong as f64 / (SYMBOLS * L::DATA_CARRIERS * modulation.bits()) as f64,
        10.0 * measured_snr.log10() - snr_db as f32,
    )
}

fn works<L: Layout>(carriers: usize, data_carriers: usize) {
    assert_eq!((L::CARRIERS, L::DATA_CARRIERS), (carriers, data_carriers));
    for (modulation, snr_db) in Modulation::ALL
        .into_iter()
        .zip([14.0, 17.0, 24.0, 30.0, 36.0])
    {
        for prefix in [L::PREFIX, L::PREFIX / 2] {
            let (errors, _) = exchange::<L>(modulation, prefix, snr_db, 0.3);
            assert!(errors < 3e-4, "{modulation:?}, prefix {prefix}: {errors}");
        }
    }
    // At 6 dB on a subcarrier, QPSK has Q(2) = 2.3% of its bits wrong. The prefix gains a little.
    let snr_db = 6.02 + 10.0 * (carriers as f64 / L::FFT as f64).log10();
    let (errors, snr_error_db) = exchange::<L>(Modulation::Qpsk, L::PREFIX, snr_db, 0.0);
    assert!((0.012..0.028).contains(&errors), "{errors}");
    assert!(snr_error_db.abs() < 0.7, "{snr_error_db}");
}

#[test]
fn the_kit_receives_56_114_and_242_subcarriers_with_either_guard_interval() {
    works::<Mhz20>(56, 52);
    works::<Mhz40>(114, 108);
    works::<Mhz80>(242, 234);
}

#[test]
fn each_bit_is_on_its_subcarrier_by_a_plain_fourier_transform() {
    let (bits, segment) = random_symbol::<Mhz40>(&mut softphy_sim::seeded(2), Modulation::Bpsk);
    let (burst, mut data) = (samples(&[segment], 0.0), 0);
    for carrier in -64..64i32 {
        let term = |n: i32| {
            burst[32 + n as usize] * Sample::cis(-TAU * (carrier * n % 128) as f32 / 128.0)
        };
        let value = (0..128).map(term).sum::<Sample>() * 114f32.sqrt() / 128.0;
        let expected = match carrier.abs() {
            0 | 1 | 59.. => 0.0,
            11 | 25 | 53 => 1.0,
            _ => {
                data += 1;
                2.0 * f32::from(bits[(data - 1) % 7 * LANES + (data - 1) / 7]) - 1.0
            }
        };
        assert!((value - expected).norm() < 1e-3, "{carrier}: {value}");
    }
}
