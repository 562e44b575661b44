//! Receivers that are told the timing, the carrier and the channel, and so need no waveform.

use crate::Random;
use crate::channel::amplitude;
use rand::RngExt;
use rand_distr::StandardNormal;
use softphy::Result;
use softphy::fec::bcjr::{Algorithm, Decoder};
use softphy::fec::convolutional::{self, CodeRate, TAIL_BITS};
use softphy::phy::ieee80211::Mcs;
use softphy::phy::ieee802154::CHIPS_PER_SYMBOL;
use std::f64::consts::{FRAC_1_SQRT_2, PI};

fn noise(random: &mut Random, deviation: f32) -> f32 {
    deviation * random.sample::<f32, _>(StandardNormal)
}

/// Gray-coded DQPSK with differential detection, by the integral of Pawula, Rice and Roberts.
pub fn dqpsk_bit_error_rate(ebn0_db: f64) -> f64 {
    const STEPS: u32 = 400;
    let esn0 = 2.0 * f64::from(amplitude(ebn0_db)).powi(2);
    let integrand = |step| {
        let angle = PI * (f64::from(step) + 0.5) / f64::from(STEPS);
        let distance = 1.0 - FRAC_1_SQRT_2 * angle.cos();
        (-esn0 * distance).exp() / distance
    };
    FRAC_1_SQRT_2 / 2.0 * (0..STEPS).map(integrand).sum::<f64>() / f64::from(STEPS)
}

/// How many of so many 802.15.4 `symbols` the best of sixteen correlators gets wrong.
pub fn ieee802154_errors(random: &mut Random, ebn0_db: f64, symbols: usize) -> usize {
    /// The standard's chips: each symbol is the last one four chips later, and the upper eight
    /// have every odd chip inverted.
    const SYMBOL_0: u32 = 0xd9c3_522e;
    const ODD_CHIPS: u32 = 0x5555_5555;
    /// Four bits share 32 chips, and each chip meets half of the noise density.
    const CHIP_NOISE: f32 = 2.0;
    let table: [[f32; CHIPS_PER_SYMBOL]; 16] = std::array::from_fn(|symbol| {
        let chips = SYMBOL_0.rotate_right(4 * symbol as u32) ^ (ODD_CHIPS * (symbol as u32 / 8));
        std::array::from_fn(|chip| (chips >> chip & 1) as f32 * 2.0 - 1.0)
    });
    let deviation = CHIP_NOISE * amplitude(-ebn0_db);
    let is_wrong = |_: &usize| {
        let sent = &table[random.random_range(0..table.len())];
        let heard = sent.map(|chip| chip + noise(random, deviation));
        let score = |chips: &[f32; CHIPS_PER_SYMBOL]| -> f32 {
            chips.iter().zip(&heard).map(|(a, b)| a * b).sum()
        };
        let right = score(sent);
        table.iter().any(|chips| score(chips) > right)
    };
    (0..symbols).filter(is_wrong).count()
}

/// Where 802.11's interleaver puts bit `k` of a symbol of `bits`, with `per_axis` on each axis.
fn interleaved(k: usize, bits: usize, per_axis: usize) -> usize {
    const COLUMNS: usize = 16;
    let i = bits / COLUMNS * (k % COLUMNS) + k / COLUMNS;
    per_axis * (i / per_axis) + (i + bits - COLUMNS * i / bits) % per_axis
}

/// The max-log ratios of `bits`, sent on one Gray-coded axis whose levels are the odd numbers.
fn through_axis(random: &mut Random, bits: &[u8], deviation: f32, llrs: &mut Vec<f32>) {
    let levels = 1usize << bits.len();
    let level = |index: usize| (2 * index + 1) as f32 - levels as f32;
    let gray = |index: usize| index ^ index >> 1;
    let sent = bits
        .iter()
        .fold(0, |index, &bit| index << 1 | (index & 1 ^ usize::from(bit)));
    let heard = level(sent) + noise(random, deviation);
    for place in (0..bits.len()).rev() {
        let mut nearest = [f32::INFINITY; 2];
        for index in 0..levels {
            let least = &mut nearest[gray(index) >> place & 1];
            *least = least.min((heard - level(index)).powi(2));
        }
        llrs.push((nearest[0] - nearest[1]) / (2.0 * deviation * deviation));
    }
}

/// Whether the likeliest path of the trellis is wrong, for 802.11 at an SNR over 20 MHz.
pub fn ieee80211_loses(
    random: &mut Random,
    decoder: &mut Decoder,
    mcs: Mcs,
    snr_db: f64,
    bytes: usize,
) -> Result<bool> {
    const DATA_CARRIERS: usize = 48;
    /// The signal is on 52 of 64 subcarriers, and the noise on all.
    const OCCUPIED: f32 = 52.0 / 64.0;
    // A subcarrier's bits, and its mean power in squared levels.
    let (bits, power) = [(1, 1.0), (2, 2.0), (4, 10.0), (6, 42.0)][usize::from(mcs.encoding() / 2)];
    let (symbol_bits, per_axis) = (DATA_CARRIERS * bits, bits.div_ceil(2));
    let rate = match 12 * mcs.bits_per_symbol() / symbol_bits {
        6 => CodeRate::Half,
        8 => CodeRate::TwoThirds,
        _ => CodeRate::ThreeQuarters,
    };
    let deviation = (power * OCCUPIED / 2.0).sqrt() * amplitude(-snr_db);
    let length = mcs.data_symbols(bytes) * mcs.bits_per_symbol();
    let message: Vec<u8> = (0..length)
        .map(|i| u8::from(i + TAIL_BITS < length && random.random()))
        .collect();
    let places: Vec<usize> = (0..symbol_bits)
        .map(|k| interleaved(k, symbol_bits, per_axis))
        .collect();
    let (mut llrs, mut sent, mut heard) = (Vec::new(), vec![0; symbol_bits], Vec::new());
    for symbol in rate
        .puncture(&convolutional::encode(&message))
        .chunks(symbol_bits)
    {
        places
            .iter()
            .zip(symbol)
            .for_each(|(&place, &bit)| sent[place] = bit);
        heard.clear();
        sent.chunks(per_axis)
            .for_each(|axis| through_axis(random, axis, deviation, &mut heard));
        llrs.extend(places.iter().map(|&place| heard[place]));
    }
    let mut output = vec![0.0; length];
    decoder.decode(
        Algorithm::MaxLog,
        &rate.depuncture(&llrs),
        None,
        true,
        &mut output,
    )?;
    let mut decisions = output.iter().zip(&message).take(8 * bytes);
    Ok(decisions.any(|(&llr, &bit)| u8::from(llr > 0.0) != bit))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_ideals_agree_with_a_table_a_bound_and_an_independent_receiver() {
        assert!((dqpsk_bit_error_rate(10.0) / 3.43e-4 - 1.0).abs() < 0.01);
        // The union bound of the chips' distances is 2.2e-3, and is a little high.
        let random = &mut crate::seeded(1);
        assert!((150..230).contains(&ieee802154_errors(random, 5.5, 100_000)));
        // Where the Viterbi receiver of docs/ieee80211.md loses a tenth of its frames.
        let decoder = &mut Decoder::new(softphy::simd::Simd::detect().unwrap());
        for (mcs, snr_db) in [
            (Mcs::Bpsk1_2, -0.3),
            (Mcs::Qam16_1_2, 8.2),
            (Mcs::Qam64_3_4, 17.2),
        ] {
            let loses = |_: &_| ieee80211_loses(random, decoder, mcs, snr_db, 1000).unwrap();
            let lost = (0..150).filter(loses).count();
            assert!((5..28).contains(&lost), "{mcs}: {lost}");
        }
    }
}
