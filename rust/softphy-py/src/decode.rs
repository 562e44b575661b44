//! Every frame in an array, by the same job as `softphy decode`.

use crate::convert::{Any, Dict, Numbers, integer, settings};
use crate::error::Result;
use crate::frame::Frame;
use crate::recording::Recording;
use pyo3::prelude::*;
use softphy::{Sample, radio};
use softphy_decode::{Clock, Config, Decoder, Tuning};
use softphy_files::recording::Segment;

/// Lists every frame in `samples`, damaged ones too, in the order of their starts.
///
/// `samples` is any complex array, with a row for each antenna if there are two, or what read()
/// gives. A contiguous array of complex64 is not copied.
///
/// Without `samp_rate`, the common rates are tried. Without `phy`, every radio that fits runs. With
/// `center_freq`, the frequency in hertz that the samples are centred on, every channel inside them
/// is received. With `repair`, damaged copies of a frame are combined: the whole frame follows them
/// in the list, with "repaired" in its metadata. `threads` is by default one for each core, and the
/// frames do not depend on it. Other keywords are the receivers' options, which radios() lists.
#[pyfunction]
#[pyo3(signature = (samples, samp_rate = None, phy = None, center_freq = None, repair = true, threads = None, **options))]
pub fn decode(
    samples: &Any,
    samp_rate: Option<f64>,
    phy: Option<&str>,
    center_freq: Option<f64>,
    repair: bool,
    threads: Option<i64>,
    options: Option<&Dict>,
) -> Result<Vec<Frame>> {
    let (py, mut config) = (samples.py(), Config::default());
    config.radios.extend(phy.map(radio::find).transpose()?);
    (config.options, config.repair) = (settings(options)?, repair);
    config.threads = integer("threads", threads.unwrap_or(0))?;

    let recording = samples.cast::<Recording>().ok().map(Bound::get);
    let samples = Numbers::samples(recording.map_or(samples, |it| it.samples.bind(py)))?;
    let sample_rate = samp_rate.or(recording.and_then(|it| it.samp_rate));
    // As in the blocks, 0 is no centre frequency.
    let center_of = |segment: &Segment| center_freq.or(segment.center_hz).filter(|&hz| hz != 0.0);
    let whole = [Segment::default()];
    let segments = recording.map_or(&whole[..], |it| &it.stretches);
    let streams = samples.streams();
    let frames = py.detach(|| match (segments, sample_rate) {
        ([_, _, ..], Some(rate)) => decode_segments(&streams, rate, segments, center_of, config),
        _ => softphy_decode::decode(&streams, sample_rate, center_of(&segments[0]), &config),
    })?;
    Ok(frames.into_iter().map(Frame::decoded).collect())
}

/// Receivers start afresh in each segment, since a retuning or a gap lies between two. Copies of a
/// frame are combined across them.
fn decode_segments(
    streams: &[&[Sample]],
    sample_rate: f64,
    segments: &[Segment],
    center_of: impl Fn(&Segment) -> Option<f64>,
    config: Config,
) -> softphy::Result<Vec<softphy_decode::Frame>> {
    let (mut decoder, mut frames) = (Decoder::new(config, 1)?, Vec::new());
    let mut tuning = Tuning::new(sample_rate, center_of(&segments[0]));
    tuning.antennas = streams.len();
    decoder.start(tuning, Clock::new(segments, sample_rate))?;
    let length = streams[0].len();
    let start_of = |index: usize| {
        segments
            .get(index)
            .map_or(length, |it| length.min(it.start as usize))
    };
    for (index, segment) in segments.iter().enumerate() {
        if index > 0 {
            decoder.retune(center_of(segment), &mut frames)?;
        }
        let pieces: Vec<_> = streams
            .iter()
            .map(|it| &it[start_of(index)..start_of(index + 1)])
            .collect();
        decoder.push(&pieces, &mut frames)?;
    }
    decoder.end(&mut frames)?;
    Ok(frames)
}
