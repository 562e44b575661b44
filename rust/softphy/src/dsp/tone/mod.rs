//! Removes a DC offset and narrowband interferers from a stream, by predicting and subtracting them.
//!
//! Each tone's amplitude is a running mean in which a block counts by the inverse of its power. So
//! it is learnt in the silences, and a strong frame leaves no error behind to drown a weak one.
//!
//! ```
//! use softphy::{Sample, dsp::tone::ToneCanceller, simd::Simd};
//!
//! let input: Vec<Sample> = (0..4096).map(|n| Sample::cis(0.5 * n as f32) + 2.0).collect();
//! let mut output = Vec::new();
//! ToneCanceller::new(true, Simd::detect()?).push(&input, &mut output);
//! assert!(output[4000].norm() < 0.05);
//! # Ok::<(), softphy::Error>(())
//! ```

mod estimate;
mod probe;

use super::lanes::vector_kernel;
use super::oscillator::{phasor, ramp};
use crate::Sample;
use crate::simd::{Simd, kernel};
use estimate::{Estimate, Tone, moments, moments_about, shift, subtract};
use probe::{correlate, refine, strongest_tone};
use rustfft::{Fft, FftPlanner};
use std::f64::consts::TAU;
use std::fmt;
use std::sync::Arc;

/// Samples between corrections.
const BLOCK: usize = 64;
/// Samples in a spectrum that is searched for new tones.
const PROBE: usize = 256;
/// One stretch of [`PROBE`] samples in this many is searched.
const PROBE_EVERY: u64 = 4;
/// The same for a receiver that keeps DC. At its 20 MS/s that is as often, once in 0.2 ms.
const WIDE_PROBE_EVERY: u64 = 16;
/// Tones followed at once, besides DC.
const MAX_TONES: usize = 3;
/// Estimates that together have this many times the input's power only cancel each other, as a slow
/// tone and DC can after a pulse. They are dropped, as are any that add this much to the output.
const MAX_ESTIMATED_GAIN: f32 = 30.0;
const MAX_OUTPUT_GAIN: f32 = 4.0;

/// Follows and subtracts DC and, if asked to, up to three tones. It adds no delay, except that it
/// holds the first 256 samples until it has learnt from them. Output does not depend on the cutting.
#[derive(Clone)]
pub struct ToneCanceller {
    simd: Simd,
    state: State,
    /// Absent when only DC is removed.
    fft: Option<Arc<dyn Fft<f32>>>,
    /// Whether DC is left in the output.
    keeps_dc: bool,
    probe_every: u64,
    /// Room for a spectrum, and for the work on it.
    scratch: Vec<Sample>,
    tones_found: u64,
}

impl fmt::Debug for ToneCanceller {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ToneCanceller")
            .field("dc", &self.state.dc.amplitude)
            .field("tones", &self.state.tones.len())
            .finish_non_exhaustive()
    }
}

#[derive(Clone)]
struct State {
    dc: Estimate,
    tones: Vec<Tone>,
    /// The output so far of the current stretch.
    recent: [Sample; PROBE],
    /// The input so far of the current block, kept while there are tones.
    input: [Sample; BLOCK],
    filled: usize,
    stretches: u64,
    /// Whether the current block's input has been exact zeros.
    silent: bool,
    /// Whether the current stretch passes unchanged, there being nothing to remove.
    bypassed: bool,
    /// Whether it has only DC to remove.
    dc_alone: bool,
}

impl State {
    fn new() -> Self {
        let (dc, recent) = (Estimate::default(), [Sample::ZERO; PROBE]);
        Self {
            dc,
            tones: Vec::new(),
            recent,
            input: [Sample::ZERO; BLOCK],
            filled: 0,
            stretches: 0,
            silent: true,
            bypassed: false,
            dc_alone: false,
        }
    }
}

impl ToneCanceller {
    /// A canceller of DC, and of other tones if `tones` is set.
    pub fn new(tones: bool, simd: Simd) -> Self {
        let fft = tones.then(|| FftPlanner::new().plan_fft_forward(PROBE));
        Self {
            simd,
            state: State::new(),
            scratch: vec![
                Sample::ZERO;
                fft.as_ref()
                    .map_or(0, |fft| PROBE + fft.get_immutable_scratch_len())
            ],
            fft,
            keeps_dc: false,
            probe_every: PROBE_EVERY,
            tones_found: 0,
        }
    }

    /// A canceller for a receiver that removes DC itself. It costs little until it finds a tone.
    pub fn keeping_dc(simd: Simd) -> Self {
        Self {
            keeps_dc: true,
            probe_every: WIDE_PROBE_EVERY,
            ..Self::new(true, simd)
        }
    }

    /// Appends `input`, which must be finite, to `output` without its tones.
    pub fn push(&mut self, mut input: &[Sample], output: &mut Vec<Sample>) {
        while !input.is_empty() {
            let state = &mut self.state;
            let (part, rest) = input.split_at(input.len().min(PROBE - state.filled));
            input = rest;
            if state.stretches == 0 {
                state.recent[state.filled..][..part.len()].copy_from_slice(part);
                state.filled += part.len();
            } else if state.bypassed {
                if state.stretches.is_multiple_of(self.probe_every) {
                    state.recent[state.filled..][..part.len()].copy_from_slice(part);
                }
                state.filled += part.len();
                append(self.simd, part, output);
            } else if state.dc_alone {
                cancel_dc(
                    self.simd,
                    state,
                    part,
                    state.stretches.is_multiple_of(self.probe_every),
                    output,
                );
            } else {
                cancel(self.simd, state, part, self.keeps_dc, output);
            }
            if state.filled == PROBE {
                self.end_stretch(output);
            }
        }
    }

    /// Appends what is still held of a very short stream, and forgets the stream.
    pub fn finish(&mut self, output: &mut Vec<Sample>) {
        if self.state.stretches == 0 {
            output.extend_from_slice(&self.state.recent[..self.state.filled]);
        }
        self.state = State::new();
    }

    /// How many times a tone was found.
    pub fn tones_found(&self) -> u64 {
        self.tones_found
    }

    fn end_stretch(&mut self, output: &mut Vec<Sample>) {
        let state = &mut self.state;
        let (first, probed) = (
            state.stretches == 0,
            state.stretches.is_multiple_of(self.probe_every),
        );
        if first || (state.bypassed && probed) {
            let mean = remove_mean(self.simd, &mut state.recent);
            state.dc = Estimate {
                amplitude: mean,
                weight: 0.0,
            };
        }
        if let Some(fft) = self.fft.as_ref().filter(|_| probed) {
            state.tones.retain(|tone| !tone.has_faded());
            while let Some(omega) =
                strongest_tone(self.simd, fft.as_ref(), &state.recent, &mut self.scratch)
            {
                if !adopt(state, omega) {
                    break;
                }
                self.tones_found += 1;
            }
        }
        if first {
            let dc = if self.keeps_dc {
                state.dc.amplitude
            } else {
                Sample::ZERO
            };
            output.extend(state.recent.iter().map(|x| x + dc));
        }
        state.dc_alone = state.tones.is_empty();
        state.bypassed = self.keeps_dc && state.dc_alone;
        (state.filled, state.stretches) = (0, state.stretches + 1);
    }
}

/// Starts to follow the tone at `omega`, unless it is followed already or there is no room.
fn adopt(state: &mut State, mut omega: f64) -> bool {
    let half_bin = TAU / (2 * PROBE) as f64;
    let is_near = |tone: &&mut Tone| f64::from(phasor(tone.omega - omega).arg().abs()) < half_bin;
    if let Some(lost) = state.tones.iter_mut().find(is_near) {
        lost.estimate.weight = 0.0;
        return false;
    }
    if state.tones.len() == MAX_TONES {
        return false;
    }
    if f64::from(phasor(omega).arg().abs()) < 2.0 * half_bin {
        // A tone this slow has been passing for DC, which must hand it over.
        let dc = std::mem::take(&mut state.dc.amplitude);
        state.recent.iter_mut().for_each(|x| *x += dc);
        omega = refine(&state.recent, 0.0);
    }
    let wave = ramp::<PROBE>(omega);
    let amplitude = correlate(&state.recent, &wave) / PROBE as f32;
    subtract(&mut state.recent, &wave, amplitude);
    let amplitude = amplitude * phasor(omega * PROBE as f64);
    let estimate = Estimate {
        amplitude,
        weight: 0.0,
    };
    state.tones.push(Tone {
        estimate,
        omega,
        ramp: ramp(omega),
    });
    true
}

kernel! {
    /// Samples are copied one by one, so this too gains from wide registers.
    fn append(samples: &[Sample], output: &mut Vec<Sample>) {
        output.extend(samples.iter().copied());
    }
}

vector_kernel! {
    /// Takes the mean out of `samples`, and returns it.
    fn remove_mean<V>(samples: &mut [Sample; PROBE]) -> Sample {
        let (original, mut mean) = (*samples, Sample::ZERO);
        for block in original.as_chunks::<BLOCK>().0 {
            mean += moments::<V>(block).0 * (BLOCK as f32 / PROBE as f32);
        }
        shift::<V>(&original, -mean, samples);
        mean
    }
}

vector_kernel! {
    /// Cleans `input`, which fits in the current stretch, while no tone is followed.
    fn cancel_dc<V>(state: &mut State, input: &[Sample], probed: bool, output: &mut Vec<Sample>) {
        let mut input = input;
        while !input.is_empty() {
            let (start, phase, dc) = (state.filled, state.filled % BLOCK, state.dc.amplitude);
            let (part, rest) = input.split_at(input.len().min(BLOCK - phase));
            (input, state.filled) = (rest, start + part.len());
            let block = match part.first_chunk::<BLOCK>() {
                Some(block) => {
                    let mut cleaned = [Sample::ZERO; BLOCK];
                    shift::<V>(block, -dc, &mut cleaned);
                    output.extend_from_slice(&cleaned);
                    block
                }
                None => {
                    output.extend(part.iter().map(|x| x - dc));
                    state.input[phase..][..part.len()].copy_from_slice(part);
                    if phase + part.len() < BLOCK {
                        break;
                    }
                    &state.input
                }
            };
            // Taken about the block's own first sample, the sums need not wait for the last estimate.
            let (mean, power) = moments_about::<V>(block, block[0]);
            let silent = power == 0.0 && block[0] == Sample::ZERO;
            let (error, spread) = (block[0] - dc + mean, (power - mean.norm_sqr()).max(0.0));
            if probed {
                let recent = &mut state.recent[start - phase..][..BLOCK];
                shift::<V>(block, if silent { Sample::ZERO } else { -dc }, recent);
            }
            if silent {
                state.dc = Estimate::default();
            } else {
                let gain = state.dc.gain(error, spread, 1.0);
                state.dc.amplitude += error * gain;
            }
        }
    }
}

vector_kernel! {
    /// Cleans `input`, which fits in the current stretch.
    fn cancel<V>(state: &mut State, input: &[Sample], keeps_dc: bool, output: &mut Vec<Sample>) {
        let mut input = input;
        while !input.is_empty() {
            let phase = state.filled % BLOCK;
            let (part, rest) = input.split_at(input.len().min(BLOCK - phase));
            input = rest;
            state.silent = state.silent && part.iter().all(|x| *x == Sample::ZERO);
            let block = &mut state.recent.as_chunks_mut::<BLOCK>().0[state.filled / BLOCK];
            let (cleaned, dc) = (&mut block[phase..][..part.len()], state.dc.amplitude);
            shift::<V>(part, -dc, cleaned);
            if !state.tones.is_empty() {
                state.input[phase..][..part.len()].copy_from_slice(part);
            }
            for tone in &state.tones {
                subtract(cleaned, &tone.ramp[phase..], tone.estimate.amplitude);
            }
            if keeps_dc {
                output.extend(cleaned.iter().map(|x| x + dc));
            } else {
                output.extend_from_slice(cleaned);
            }
            state.filled += part.len();
            if phase + part.len() < BLOCK {
                break;
            }
            if std::mem::replace(&mut state.silent, true) {
                // Exact zeros are padding or a simulation, and tell nothing of what follows.
                state.dc = Estimate::default();
                state.tones.clear();
                block.fill(Sample::ZERO);
                continue;
            }
            if !state.tones.is_empty() {
                let (mean, power) = moments::<V>(&state.input);
                let estimated: f32 = state.tones.iter().map(|tone| tone.estimate.amplitude.norm_sqr()).sum();
                if estimated > MAX_ESTIMATED_GAIN * power || moments::<V>(block).1 > MAX_OUTPUT_GAIN * power {
                    state.tones.clear();
                    state.dc = Estimate { amplitude: mean, weight: 0.0 };
                    shift::<V>(&state.input, -mean, block);
                }
            }
            for tone in &mut state.tones {
                tone.follow::<V>(block);
            }
            let (error, power) = moments::<V>(block);
            let gain = state.dc.gain(error, power - error.norm_sqr(), 1.0);
            state.dc.amplitude += error * gain;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use softphy_sim::channel::gaussian;

    #[test]
    fn a_pulse_of_dc_leaves_nothing_behind() {
        let mut random = softphy_sim::seeded(1);
        for (level, start) in [3.0, 30.0, 300.0, 3e4, 1e14]
            .into_iter()
            .flat_map(|l| (0..60).map(move |i| (l, 2000 + 17 * i)))
        {
            let mut input: Vec<Sample> = (0..20_000).map(|_| gaussian(&mut random)).collect();
            input[start..start + 900]
                .iter_mut()
                .for_each(|x| *x += Sample::new(level, level));
            for make in [
                |simd| ToneCanceller::new(true, simd),
                ToneCanceller::keeping_dc,
            ] {
                let mut output = Vec::new();
                make(Simd::PORTABLE).push(&input, &mut output);
                let power = output[14_000..].iter().map(Sample::norm_sqr).sum::<f32>() / 6000.0;
                assert!(power < 1.1, "level {level} from {start}: {power}");
            }
        }
    }
}
