//! Rebuilding a decoded burst as it was received, and subtracting it.
//!
//! The burst is modulated again with the phase and drift that the tracker saw, and then fitted to
//! the input.

use crate::Sample;
use crate::dsp::lanes::{LANES, Points};
use crate::phy::ieee80211::layout::{FFT, SYMBOL, Segment, TRAILER};
use crate::phy::ieee80211::legacy::demodulate::{DecodedFrame, SyncedFrame};
use crate::phy::ieee80211::legacy::header::Trailer;
use crate::phy::ieee80211::legacy::modulate;
use crate::phy::ieee80211::preamble::acquire::Lock;
use crate::phy::ofdm::replica::{self, Fitter};
use crate::phy::ofdm::{Alignment, Beam, Transform, Tuning, Waveform, render};
use crate::phy::stream::History;
use crate::simd::Simd;
use rustfft::FftDirection;
use std::f32::consts::TAU;
use std::ops::Range;

/// Segments before the first data symbol: two training fields and SIGNAL.
const PREAMBLE_SEGMENTS: usize = 3;
/// The data symbols whose mean alignment those take.
const GUIDING_SYMBOLS: usize = 6;

pub(crate) struct Canceller {
    simd: Simd,
    ifft: Transform,
    segments: Vec<Segment>,
    /// What was sent, and then what was received of it.
    waveform: Waveform,
    fitter: Fitter,
}

impl Canceller {
    pub fn new(simd: Simd) -> Self {
        Self {
            simd,
            ifft: Transform::new(FFT, FftDirection::Inverse),
            segments: Vec::new(),
            waveform: Waveform::default(),
            fitter: Fitter::default(),
        }
    }

    /// Subtracts a frame whose payload is right, and returns the samples that changed.
    pub fn subtract_frame(&mut self, antennas: &mut [History], frame: &DecodedFrame) -> Range<i64> {
        let DecodedFrame {
            synced, payload, ..
        } = frame;
        let segments = modulate::frame(synced.signal, payload.seed, payload.on_air());
        let tracker = &synced.lock.tracker;
        let mut tuning = tracker.window.tuning.clone();
        let correction = tracker.turns_per_sample() - tuning.turns_per_sample;
        tuning.turns_per_sample += correction;
        let mut alignments = frame.alignments.clone();
        for (index, alignment) in alignments.iter_mut().enumerate() {
            alignment.phase_radians -= TAU * (correction * (index * SYMBOL) as f64).fract() as f32;
        }
        // Another frame's training may have lain under this one's, so the data place the preamble.
        let preamble = mean(&alignments[..alignments.len().min(GUIDING_SYMBOLS)]);
        alignments.splice(..0, [preamble; PREAMBLE_SEGMENTS]);
        self.subtract(
            antennas,
            segments,
            &alignments,
            &synced.lock,
            &tuning,
            synced.start,
        )
    }

    /// Subtracts the postamble by which a frame was found, and returns the samples that changed.
    pub fn subtract_postamble(
        &mut self,
        antennas: &mut [History],
        frame: &SyncedFrame,
        seed: u8,
    ) -> Range<i64> {
        let segments = modulate::postamble(Trailer {
            signal: frame.signal,
            seed,
        });
        let trailer = frame.header.iter().rev().map(|symbol| symbol.alignment);
        let alignments: Vec<_> = trailer.chain([Alignment::default()]).collect();
        let start = frame.lock.start - TRAILER as i64;
        self.subtract(
            antennas,
            segments,
            &alignments,
            &frame.lock,
            &frame.lock.tracker.window.tuning,
            start,
        )
    }

    /// The last of `alignments` holds for all segments after it.
    fn subtract(
        &mut self,
        antennas: &mut [History],
        segments: impl Iterator<Item = Segment>,
        alignments: &[Alignment],
        lock: &Lock,
        tuning: &Tuning,
        start: i64,
    ) -> Range<i64> {
        let waveform = &mut self.waveform;
        self.segments.clear();
        self.segments.extend(segments);
        if lock.tracker.senders_image != Sample::ZERO {
            for Segment { grid, .. } in &mut self.segments {
                let image = grid.image();
                for (row, image) in grid.iter_mut().zip(image.iter()) {
                    *row += *image * Points::splat(lock.tracker.senders_image);
                }
            }
        }
        let start =
            start + alignments[0].drift_samples.round() as i64 - replica::LEAD_SAMPLES as i64;
        for (index, antenna) in lock.antennas.iter().enumerate() {
            render(
                self.simd,
                &self.segments,
                alignments,
                &mut self.ifft,
                waveform,
            );
            let tuning = Tuning {
                beam: Beam::antenna(index, antenna.image),
                dc: antenna.dc,
                ..tuning.clone()
            };
            let count = (waveform.samples.len() + replica::EXTRA_SAMPLES).next_multiple_of(LANES);
            replica::fit(
                self.simd,
                &mut self.fitter,
                waveform,
                &tuning.read(antennas, start, count),
                &tuning,
            );

            // The replica was fitted to corrected samples, and the history holds them as they came.
            tuning.restore_gain_steps(&mut waveform.samples, start);
            if antenna.image != Sample::ZERO {
                let scale = 1.0 / (1.0 - antenna.image.norm_sqr());
                for x in &mut waveform.samples {
                    *x = (*x + antenna.image * x.conj()) * scale;
                }
            }
            antennas[index].subtract(start, &waveform.samples);
        }
        start..start + waveform.samples.len() as i64
    }
}

fn mean(alignments: &[Alignment]) -> Alignment {
    let phasors = alignments.iter().map(|at| Sample::cis(at.phase_radians));
    let drifts = alignments.iter().map(|at| at.drift_samples);
    Alignment {
        phase_radians: phasors.sum::<Sample>().arg(),
        drift_samples: drifts.sum::<f32>() / alignments.len() as f32,
    }
}
