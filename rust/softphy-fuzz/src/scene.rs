//! Bursts on a hostile channel, and what every receiver promises whatever it hears.

use crate::choices::Choices;
use softphy::Sample;
use softphy::frame::{Phy, SoftFrame};
use softphy::phy::Receiver;
use softphy_sim::channel::{add_burst, add_noise, amplitude, multipath};

const MAX_BURSTS: usize = 5;
const MAX_SPELLS: usize = 3;

/// A PSDU of up to `most` bytes that starts with `head`. Its FCS is mostly right.
pub fn psdu(choices: &mut Choices, phy: Phy, head: &[u8], most: usize) -> Vec<u8> {
    let count = choices.size(40, most - phy.fcs().bytes() - head.len());
    let mut psdu = [head, &choices.filler(count)].concat();
    if choices.one_in(3) {
        choices.overwrite(&mut psdu);
    }
    phy.fcs().append(&mut psdu);
    if choices.one_in(8) {
        choices.overwrite(&mut psdu);
    }
    psdu
}

pub fn turn(samples: &mut [Sample], radians_per_sample: f64) {
    let (step, mut phase) = (Sample::cis(radians_per_sample as f32), Sample::ONE);
    for sample in samples {
        *sample *= phase;
        phase *= step;
    }
}

/// Does one kind of harm to a stretch of `samples`.
pub fn harm(choices: &mut Choices, samples: &mut [Sample]) {
    let start = choices.number(0..=samples.len());
    let end = start + choices.size(1000, samples.len() - start);
    let spell = &mut samples[start..end];
    match choices.number(0..=5) {
        0 => add_noise(&mut choices.random(), spell, 20.0 * choices.signed()),
        1 => spell.fill(Sample::new(choices.wild(), choices.wild())),
        2 => {
            let gain = choices.wild();
            spell.iter_mut().for_each(|sample| *sample *= gain);
        }
        3 => {
            let mut tone = vec![Sample::from(amplitude(40.0 * choices.signed())); spell.len()];
            turn(&mut tone, 3.0 * choices.signed());
            spell.iter_mut().zip(tone).for_each(|(x, tone)| *x += tone);
        }
        4 => turn(spell, choices.signed().powi(3)),
        _ => {
            for (sample, &byte) in spell.iter_mut().zip(choices.literal(64)) {
                *sample = Sample::new(f32::from(byte >> 4) - 7.5, f32::from(byte & 15) - 7.5);
            }
        }
    }
}

/// Bursts that are cut, echoed, shifted and overlaid, in noise, with spells of harm.
///
/// A carrier is off by at most `offset_radians` a sample.
pub fn air(
    choices: &mut Choices,
    offset_radians: f64,
    mut next_burst: impl FnMut(&mut Choices) -> Vec<Sample>,
) -> Vec<Sample> {
    let mut air = Vec::new();
    for _ in 0..choices.number(1..=MAX_BURSTS) {
        let mut burst = next_burst(choices);
        match choices.number(0..=7) {
            7 => burst.truncate(choices.number(0..=burst.len())),
            6 => drop(burst.drain(..choices.number(0..=burst.len()))),
            5 => burst = multipath(&mut choices.random(), &burst, 1.0),
            _ => {}
        }
        turn(&mut burst, offset_radians * choices.signed());
        let start = match choices.flag() {
            true => choices.number(0..=air.len()),
            false => air.len() + choices.size(500, 30_000),
        };
        add_burst(&mut air, start, &burst, 20.0 * choices.signed());
    }
    air.resize(air.len() + choices.size(500, 30_000), Sample::ZERO);
    if !choices.one_in(4) {
        let power_db = 25.0 * choices.signed() - 20.0;
        add_noise(&mut choices.random(), &mut air, power_db);
    }
    for _ in 0..choices.number(0..=MAX_SPELLS) {
        harm(choices, &mut air);
    }
    if choices.one_in(4) {
        let gain = amplitude(400.0 * choices.signed());
        air.iter_mut().for_each(|sample| *sample *= gain);
    }
    air
}

/// What another antenna hears of `air`: the same at another gain, with noise and harm of its own.
pub fn second_antenna(choices: &mut Choices, air: &[Sample]) -> Vec<Sample> {
    let radians = 3.0 * choices.signed() as f32;
    let gain = Sample::from_polar(amplitude(40.0 * choices.signed().powi(3)), radians);
    let mut second: Vec<Sample> = air.iter().map(|sample| sample * gain).collect();
    if choices.flag() {
        add_noise(
            &mut choices.random(),
            &mut second,
            25.0 * choices.signed() - 20.0,
        );
    }
    for _ in 0..choices.number(0..=MAX_SPELLS) {
        harm(choices, &mut second);
    }
    second
}

/// `rx`, which is given as much of a `second` antenna's samples as is pushed to it, if there is one.
pub fn with_second_antenna(
    rx: Box<dyn Receiver>,
    second: Option<Vec<Sample>>,
) -> Box<dyn Receiver> {
    struct Pair(Box<dyn Receiver>, std::vec::IntoIter<Sample>);

    impl Receiver for Pair {
        fn push(&mut self, samples: &[Sample], frames: &mut Vec<SoftFrame>) {
            let second: Vec<Sample> = self.1.by_ref().take(samples.len()).collect();
            self.0.push_antennas(&[samples, &second], frames).unwrap();
        }

        fn finish(&mut self, frames: &mut Vec<SoftFrame>) {
            self.0.finish(frames);
        }

        fn counters(&self) -> softphy::Counters {
            self.0.counters()
        }
    }

    match second {
        Some(second) => Box::new(Pair(rx, second.into_iter())),
        None => rx,
    }
}

fn check_frame(frame: &SoftFrame, samples: usize) {
    let (phy, bits) = (frame.phy, 8 * frame.psdu.len());
    assert!(frame.psdu.len() <= phy.max_psdu_bytes());
    assert_eq!(frame.fcs_ok, phy.fcs().matches(&frame.psdu));
    assert_eq!(frame.hints.len() * phy.hint_bits(), bits);
    assert!(frame.offset <= samples as u64, "offset {}", frame.offset);
    assert!(frame.duration_samples > 0);
    if let Some(llrs) = &frame.llrs {
        assert_eq!(llrs.len(), bits);
        assert!(llrs.iter().all(|llr| llr.is_finite()), "{frame:?}");
    }
    let levels = [frame.snr_db, frame.rssi_dbfs, frame.frequency_offset_hz];
    assert!(levels.iter().all(|level| level.is_finite()), "{levels:?}");
}

/// Gives `air` to two receivers, whole and in pieces, perhaps as two streams. Returns the frames.
pub fn receive(
    choices: &mut Choices,
    air: &[Sample],
    new_receiver: impl Fn() -> Box<dyn Receiver>,
) -> Vec<SoftFrame> {
    let first_samples = match choices.one_in(8) {
        true => choices.number(0..=air.len()),
        false => air.len(),
    };
    let (mut whole, mut cut) = (new_receiver(), new_receiver());
    let (mut frames, mut again) = (Vec::new(), Vec::new());
    for stream in [&air[..first_samples], &air[first_samples..]] {
        frames.extend(whole.receive_all(stream));
        for piece in choices.cut(stream) {
            cut.push(piece, &mut again);
        }
        cut.finish(&mut again);
    }
    for frame in &frames {
        check_frame(frame, air.len());
    }
    // A NaN in an extra also fails here, since it differs from itself.
    assert_eq!(frames, again, "the frames depend on the cutting");
    let counters = whole.counters();
    assert_eq!(counters, cut.counters());
    assert!(counters.contains(&("samples", air.len() as u64)));
    assert!(counters.contains(&("frames", frames.len() as u64)));
    frames
}
