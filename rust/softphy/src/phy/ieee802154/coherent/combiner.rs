//! Trains the filter that a frame is read through, on the frame's marker.
//!
//! The filter is the least-squares estimate of the sender's waveform from the antennas' samples
//! (MMSE). With one tap on each of two antennas, that weighs them by the inverse covariance of
//! noise and interference: maximal-ratio combining in white noise, and a null on an interferer.
//! With many taps it is also a linear equalizer.

use super::reference::{Marker, waveform};
use super::source::{Source, read_span};
use crate::Sample;
use crate::dsp::lanes::LANES;
use crate::dsp::oscillator::phasor;
use crate::dsp::wiener::{Tap, fit, inner_product};
use crate::frame::SyncPoint;
use crate::phy::ieee802154::SYMBOL;
use crate::phy::ieee802154::marker::MARKER;
use crate::phy::ieee802154::marker::TRAINING;
use crate::simd::Simd;
use std::f32::consts::FRAC_1_PI;
use std::ops::Range;
use std::sync::Arc;

/// The lags of a filter that only combines antennas.
pub const BEAM_LAGS: Range<i64> = 0..1;
/// Those of an equalizer: 3 us before the strongest path to 5 us after it.
pub const EQUALIZER_LAGS: Range<i64> = -12..21;
/// Diagonal loading for a beam, just above rounding errors, and for an equalizer, which must not
/// amplify the noise where the signal has no energy.
const BEAM_LOADING: f64 = 1e-5;
const EQUALIZER_LOADING: f64 = 1e-3;
/// The autocorrelation of a half-sine pulse, by the lag in samples.
const PULSE_CORRELATION: [f32; 4] = [1.0, 0.755, FRAC_1_PI, 0.048];
/// Echoes are worth an equalizer from this share of the strongest path's energy on. The pulses of the
/// recorded senders, whose SNR reads about 15 dB, differ from the standard's by less than half of it.
const MIN_ECHO_SHARE: f32 = 0.08;
/// To that comes this share of the noise: three deviations of the median of five symbols' correlations.
const CHANCE_ECHO_SHARE: f32 = 0.15;

#[derive(Debug, Clone)]
pub struct Combiner {
    /// From the antennas to the stream that is read. The frame keeps its mean power at an antenna.
    pub weights: Vec<Tap>,
    /// The way back, for subtracting the frame: `input` names the antenna that the tap adds to.
    pub paths: Arc<Vec<Tap>>,
}

impl Combiner {
    /// The combiner that takes one antenna as it is.
    pub fn selecting(antenna: usize) -> Self {
        let tap = Tap {
            input: antenna,
            lag: 0,
            gain: Sample::ONE,
        };
        Self {
            weights: vec![tap],
            paths: Arc::new(vec![tap]),
        }
    }

    /// The combiner with these `lags` for the sender of `marker`, unless the samples there are silence.
    pub fn train(simd: Simd, source: Source, marker: &Marker, lags: Range<i64>) -> Option<Self> {
        let (sent, first) = (waveform(simd, marker), marker.first_sample());
        let extra = (lags.end - lags.start - 1) as usize;
        let loading = if extra == 0 {
            BEAM_LOADING
        } else {
            EQUALIZER_LOADING
        };
        let antennas = (0..source.antennas.len()).map(|index| source.antenna(index));

        // Both sides are smoothed, so that only what passes the matched filter decides the weights.
        let sums = sent.windows(3).map(|three| three[0] + three[1] + three[2]);
        let target: Vec<Sample> = sums.take(sent.len() - LANES).collect();
        let inputs: Vec<Vec<Sample>> = (antennas.clone())
            .map(|one| {
                read_span(
                    simd,
                    one,
                    first + 1 + lags.start,
                    target.len() + extra,
                    true,
                )
            })
            .collect();
        let mut weights = fit(simd, &inputs, lags.clone(), &target, loading)?;

        // The channel is fitted only where all of its taps fall on known symbols.
        let (rows, sent) = ((sent.len() - extra) / LANES * LANES, [sent]);
        let mut paths = Vec::new();
        for (input, one) in antennas.enumerate() {
            let received = read_span(simd, one, first + lags.end - 1, rows, false);
            let taps = fit(
                simd,
                &sent,
                1 - lags.end..1 - lags.start,
                &received[..rows],
                loading,
            )?;
            paths.extend(taps.into_iter().map(|tap| Tap { input, ..tap }));
        }

        let matched = |path: &Tap| Tap {
            lag: -path.lag,
            gain: path.gain.conj(),
            ..*path
        };
        let energy = gain_of(&paths.iter().map(matched).collect::<Vec<_>>(), &paths).re;
        let amplitude = (energy / source.antennas.len() as f32).sqrt();
        paths.iter_mut().for_each(|path| path.gain /= amplitude);
        let gain = gain_of(&weights, &paths);
        // Dividing by the magnitude first keeps the square in range at any level.
        let scale = (gain / gain.norm()).conj() / gain.norm();
        weights.iter_mut().for_each(|weight| weight.gain *= scale);
        (scale.is_finite() && amplitude > 0.0).then(|| Self {
            weights,
            paths: paths.into(),
        })
    }
}

/// The matched filter's output for a pulse that has gone through `paths` and then `weights`.
fn gain_of(weights: &[Tap], paths: &[Tap]) -> Sample {
    let mut sum = Sample::ZERO;
    for weight in weights {
        for path in paths.iter().filter(|path| path.input == weight.input) {
            if let Some(overlap) =
                PULSE_CORRELATION.get((weight.lag + path.lag).unsigned_abs() as usize)
            {
                sum += weight.gain * path.gain * overlap;
            }
        }
    }
    sum
}

/// Whether clearly more of the training repeats than its strongest path explains. Echoes repeat
/// with it, while noise and another frame's data do not.
pub fn has_echoes(simd: Simd, source: Source, marker: &Marker) -> bool {
    const DELIMITER: usize = MARKER - TRAINING;
    // The outermost symbols are left out: they are the first to be lost, and echoes are still building up.
    let inner = Marker {
        present: marker.present.min(MARKER - 2),
        ..*marker
    };
    let count = inner.present - DELIMITER;
    if count < 2 {
        return false;
    }
    let skipped = if marker.end == SyncPoint::Preamble {
        0
    } else {
        DELIMITER * SYMBOL
    };
    let sent = &waveform(simd, &inner)[skipped..];
    let received = read_span(
        simd,
        source,
        inner.first_sample() + skipped as i64,
        count * SYMBOL,
        false,
    );
    let matches: Vec<Sample> = (received.chunks(SYMBOL).zip(sent.chunks(SYMBOL)))
        .map(|(x, known)| inner_product(simd, x, known) / SYMBOL as f32)
        .collect();
    // For each pair of neighbours: how the strongest path repeats, and how everything does.
    let explained: Vec<Sample> = matches
        .windows(2)
        .map(|pair| pair[1] * pair[0].conj())
        .collect();
    let mean = explained.iter().sum::<Sample>() / explained.len() as f32;
    let back = phasor(-f64::from(marker.omega) * SYMBOL as f64) / SYMBOL as f32;
    let (power, symbols) = (mean.norm(), received.chunks(SYMBOL));
    let repeating = (symbols.clone().zip(symbols.skip(1)))
        .map(|(earlier, later)| inner_product(simd, later, earlier) * back);
    let mut echoes: Vec<f32> = (repeating.zip(explained))
        .map(|(all, strongest)| ((all - strongest) * (mean.conj() / power)).re)
        .collect();
    // The median ignores a symbol that another frame happens to send twice.
    echoes.sort_by(f32::total_cmp);
    let echoes = echoes[(echoes.len() - 1) / 2];
    let noise =
        inner_product(simd, &received, &received).re / received.len() as f32 - power - echoes;
    echoes > MIN_ECHO_SHARE * power + CHANCE_ECHO_SHARE * noise
}
