//! Rebuilding a decoded burst as it was received, and subtracting it.
//!
//! The burst is modulated again with the phase and drift that the tracker saw, and then fitted to
//! the input.

use crate::Sample;
use crate::dsp::lanes::LANES;
use crate::phy::ieee80211::layout::{FFT, SYMBOL, Segment, TRAILER};
use crate::phy::ieee80211::legacy::demodulate::{DecodedFrame, SyncedFrame};
use crate::phy::ieee80211::legacy::header::Trailer;
use crate::phy::ieee80211::legacy::modulate;
use crate::phy::ofdm::replica::{self, Fitter};
use crate::phy::ofdm::{Alignment, Transform, Tuning, Waveform, render};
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
    pub fn subtract_frame(&mut self, history: &mut History, frame: &DecodedFrame) -> Range<i64> {
        let DecodedFrame {
            synced, payload, ..
        } = frame;
        let segments = modulate::frame(synced.signal, payload.seed, payload.on_air());
        let tracker = &synced.lock.tracker;
        let mut tuning = tracker.window.tuning;
        let correction = tracker.turns_per_sample() - tuning.turns_per_sample;
        tuning.turns_per_sample += correction;
        let mut alignments = frame.alignments.clone();
        for (index, alignment) in alignments.iter_mut().enumerate() {
            alignment.phase_radians -= TAU * (correction * (index * SYMBOL) as f64).fract() as f32;
        }
        // Another frame's training may have lain under this one's, so the data place the preamble.
        let preamble = mean(&alignments[..alignments.len().min(GUIDING_SYMBOLS)]);
        alignments.splice(..0, [preamble; PREAMBLE_SEGMENTS]);
        self.subtract(history, segments, &alignments, &tuning, synced.start)
    }

    /// Subtracts the postamble by which a frame was found, and returns the samples that changed.
    pub fn subtract_postamble(
        &mut self,
        history: &mut History,
        frame: &SyncedFrame,
        seed: u8,
    ) -> Range<i64> {
        let segments = modulate::postamble(Trailer {
            signal: frame.signal,
            seed,
        });
        let alignments = [&frame.alignments[..], &[Alignment::default()]].concat();
        let start = frame.lock.start - TRAILER as i64;
        self.subtract(
            history,
            segments,
            &alignments,
            &frame.lock.tracker.window.tuning,
            start,
        )
    }

    /// The last of `alignments` holds for all segments after it.
    fn subtract(
        &mut self,
        history: &mut History,
        segments: impl Iterator<Item = Segment>,
        alignments: &[Alignment],
        tuning: &Tuning,
        start: i64,
    ) -> Range<i64> {
        let waveform = &mut self.waveform;
        self.segments.clear();
        self.segments.extend(segments);
        render(
            self.simd,
            &self.segments,
            alignments,
            &mut self.ifft,
            waveform,
        );
        let start =
            start + alignments[0].drift_samples.round() as i64 - replica::LEAD_SAMPLES as i64;
        let received = history.read(
            start,
            (waveform.samples.len() + replica::EXTRA_SAMPLES).next_multiple_of(LANES),
        );

        replica::fit(self.simd, &mut self.fitter, waveform, &received, tuning);
        history.subtract(start, &waveform.samples);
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
