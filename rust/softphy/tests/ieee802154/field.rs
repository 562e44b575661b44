//! What cheap senders, front ends and rooms do to strong frames.

use crate::air::{Air, BYTE, config, receive};
use rand::RngExt;
use softphy::Sample;
use softphy::frame::SyncPoint;
use softphy::phy::Receiver;
use softphy::phy::ieee802154::{PostambleForm, Rx, Synchronizer};
use softphy::simd::Simd;
use softphy_sim::Random;
use softphy_sim::channel::{add_burst, add_noise, amplitude, gaussian, multipath};
use std::f32::consts::TAU;

#[derive(Debug, Clone, Copy)]
pub enum Flaw {
    /// The carrier starts so many hertz off, and settles with this time constant in seconds.
    Settling(f32, f32),
    /// It moves by so many hertz a second.
    Drift(f32),
    /// Phase noise of this linewidth in hertz.
    Linewidth(f32),
    ModulationIndex(f32),
    /// So many symbols of the preamble are missing.
    Cut(f32),
    /// The gain changes by so many decibels inside the frame, whose weaker part has power 1.
    GainStep(f64),
    /// Rayleigh echoes with this delay spread in seconds.
    Echoes(f32),
}

use Flaw::*;

impl Flaw {
    pub fn apply(self, random: &mut Random, mut burst: Vec<Sample>) -> Vec<Sample> {
        let (original, mut phase) = (burst.clone(), 0.0);
        let step_at = random.random_range(6 * BYTE..burst.len());
        for (n, x) in burst.iter_mut().enumerate() {
            let (seconds, mut gain) = (n as f32 / 4e6, 1.0);
            match self {
                Settling(hz, constant) => phase += TAU * hz / 4e6 * (-seconds / constant).exp(),
                Drift(slope) => phase += TAU * slope * seconds / 4e6,
                Linewidth(hz) => phase += gaussian(random).re * (2.0 * TAU * hz / 4e6).sqrt(),
                ModulationIndex(index) => {
                    phase +=
                        (2.0 * index - 1.0) * (*x * original[n.saturating_sub(1)].conj()).arg();
                }
                Cut(symbols) => gain = f32::from(n as f32 >= 64.0 * symbols),
                GainStep(db) => gain = amplitude(if n < step_at { -db } else { db }.max(0.0)),
                Echoes(spread) => return multipath(random, &original, spread * 4e6),
            }
            phase %= TAU;
            *x *= Sample::from_polar(gain, phase);
        }
        burst
    }
}

fn flawed(air: Air, count: usize, flaws: &[Flaw]) -> Air {
    air.impaired_frames(count, 60, |random, burst| {
        flaws
            .iter()
            .fold(burst, |burst, flaw| flaw.apply(random, burst))
    })
}

#[test]
fn every_strong_frame_comes_whole_and_once_whatever_its_flaw() {
    let cases: &[&[Flaw]] = &[
        &[Settling(10e3, 250e-6)],
        &[Settling(-30e3, 150e-6)],
        &[Settling(120e3, 150e-6)],
        &[Settling(50e3, 750e-6)],
        &[Drift(3e6)],
        &[Linewidth(300.0)],
        &[Linewidth(1e3)],
        &[Linewidth(30e3)],
        &[ModulationIndex(0.42)],
        &[ModulationIndex(0.52)],
        &[ModulationIndex(0.6)],
        &[Cut(6.0)],
        &[Cut(7.0)],
        &[GainStep(-20.0)],
        &[GainStep(20.0)],
        &[Echoes(1e-6)],
        &[
            ModulationIndex(0.52),
            Settling(30e3, 150e-6),
            Linewidth(1e3),
            Cut(6.0),
        ],
    ];
    for flaws in cases {
        let air = flawed(Air::new(1), 25, flaws).noise(25.0);
        let frames = air.receive();
        assert_eq!((air.whole(&frames), frames.len()), (25, 25), "{flaws:?}");
        assert!(
            frames.iter().all(|frame| air.truth(frame).is_some()),
            "{flaws:?}"
        );
    }
}

#[test]
fn near_the_edge_of_the_other_synchronizers_reception_the_default_is_no_worse() {
    for flaw in [
        Settling(60e3, 150e-6),
        Linewidth(3e3),
        ModulationIndex(0.52),
        Cut(5.0),
    ] {
        let air = flawed(Air::new(2), 40, &[flaw]).noise(16.0);
        let whole = |synchronizer| {
            air.whole(&receive(
                config(|c| c.synchronizer = synchronizer),
                &air.samples,
            ))
        };
        let others = whole(Synchronizer::Mcm).max(whole(Synchronizer::MuellerMuller));
        assert!(whole(Synchronizer::Coherent) >= others.max(39), "{flaw:?}");
    }
}

#[test]
fn long_echoes_are_equalized_and_subtracted_with_their_frame() {
    for (spread, min_whole) in [(1e-6, 97), (2e-6, 90)] {
        let air = flawed(Air::new(3), 100, &[Echoes(spread)]).noise(14.0);
        let whole = air.whole(&air.receive());
        assert!(whole >= min_whole, "{spread}: {whole}");
    }
    let mut air = flawed(Air::new(4), 20, &[Echoes(1e-6)]);
    for (start, _) in air.sent.clone() {
        let psdu = air.psdu(20);
        air.send_at(start + 20 * BYTE, psdu, -12.0);
    }
    let air = air.noise(30.0);
    let whole = air.whole(&air.receive());
    assert!(whole >= 37, "{whole}");
}

#[test]
fn an_unsteady_frame_is_found_by_its_postamble() {
    let air = Air::new(5).with_postamble(PostambleForm::AfterFcs);
    let mut air = flawed(air, 20, &[Linewidth(3e3), ModulationIndex(0.53)]);
    for (start, _) in air.sent.clone().into_iter().step_by(2) {
        add_noise(
            &mut air.random,
            &mut air.samples[start..][..6 * BYTE - 8],
            20.0,
        );
    }
    let air = air.noise(25.0);
    let frames = air.receive();
    assert_eq!((air.whole(&frames), frames.len()), (20, 20));
    assert_eq!(
        frames
            .iter()
            .filter(|frame| frame.sync == SyncPoint::Postamble)
            .count(),
        10
    );
}

#[test]
fn a_short_preamble_inside_a_payload_is_no_frame() {
    let mut air = Air::new(6);
    for _ in 0..20 {
        let inner = [&[0, 0xa7, 12][..], &air.psdu(12)].concat();
        let psdu = [air.psdu(30), inner, air.psdu(30)].concat();
        let start = air.send(psdu, 0.0);
        air.samples[start..][..8 * BYTE].fill(Sample::ZERO);
    }
    assert_eq!(air.noise(25.0).receive(), []);
}

/// Hits each frame with noise or with a piece of another frame, up to 8 dB stronger.
fn add_bursts(air: &mut Air) {
    for (i, (start, _)) in air.sent.clone().into_iter().enumerate() {
        let (size, other) = (air.random.random_range(3 * BYTE..15 * BYTE), air.psdu(40));
        let burst = match i % 2 {
            0 => (0..size).map(|_| 2.0 * gaussian(&mut air.random)).collect(),
            _ => air.burst(&other)[air.random.random_range(8 * BYTE..16 * BYTE)..][..size].to_vec(),
        };
        let (at, gain_db) = (
            air.random.random_range(8 * BYTE..50 * BYTE),
            air.random.random_range(0.0..8.0),
        );
        add_burst(&mut air.samples, start + at, &burst, gain_db);
    }
}

#[test]
fn hints_hold_for_flawed_frames_under_bursts_and_near_the_edge() {
    for flaw in [
        Linewidth(1e3),
        Linewidth(20e3),
        ModulationIndex(0.55),
        Settling(60e3, 500e-6),
        Echoes(1e-6),
    ] {
        for ebn0_db in [12.0, 22.0] {
            let mut air = flawed(Air::new(7), 60, &[flaw]);
            add_bursts(&mut air);
            let air = air.noise(ebn0_db);
            let (_, wrong) =
                air.keep_promises(&air.receive(), &format!("{flaw:?} at {ebn0_db} dB"));
            assert!(wrong.iter().sum::<f64>() > 50.0, "{flaw:?}");
        }
    }
}

#[test]
fn flawed_frames_do_not_depend_on_the_cutting_or_the_vector_path() {
    let mut air = Air::new(8).with_postamble(PostambleForm::AfterFcs);
    for flaw in [
        Linewidth(3e3),
        ModulationIndex(0.6),
        Cut(6.5),
        Echoes(2e-6),
        Settling(1e5, 150e-6),
    ] {
        air = flawed(air, 6, &[flaw]);
    }
    add_bursts(&mut air);
    let air = air.noise(20.0);
    let on = |simd| config(|c| (c.simd, c.llrs, c.chips) = (Some(simd), true, true));
    let expected = receive(on(Simd::PORTABLE), &air.samples);
    assert!(expected.len() >= 29);
    for (simd, cut) in Simd::available().zip([3000, 1, 100]) {
        let (mut rx, mut frames) = (Rx::new(on(simd)).unwrap(), Vec::new());
        air.samples
            .chunks(cut)
            .for_each(|part| rx.push(part, &mut frames));
        rx.finish(&mut frames);
        assert!(frames == expected, "{simd:?}");
    }
}
