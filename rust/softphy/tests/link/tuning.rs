//! With `adapt_radio`, the link finds the rate, the length and the postamble, through the real 802.11 modem.

use crate::air::{Air, Sent, Setup, intact};
use crate::{counter, pair};
use rand::RngExt;
use softphy::Sample;
use softphy::frame::{Phy, SoftFrame};
use softphy::link::Scheme;
use softphy::radio::{IEEE80211, Settings};
use softphy_sim::channel::add_noise;

const SAMPLE_RATE: f64 = 20e6;
const GUARD_SAMPLES: usize = 300;
const CONTROL_KINDS: std::ops::RangeFrom<u8> = 0x38..;

#[derive(Clone, Copy)]
struct Weather {
    snr_db: fn(f64) -> f64,
    /// Bursts of noise as strong as the signal: their length and their mean spacing, in samples.
    bursts: Option<(usize, usize)>,
    /// What becomes of a frame's metadata.
    report: fn(&mut SoftFrame),
}

impl Weather {
    fn of(snr_db: fn(f64) -> f64) -> Self {
        Self {
            snr_db,
            bursts: None,
            report: |_| (),
        }
    }
}

fn run(scheme: Scheme, weather: Weather, seconds: f64) -> (f64, Air) {
    let (mut air, mut random) = (
        Air::new(scheme, Setup::wifi(0.0, true)),
        softphy_sim::seeded(3),
    );
    let mut tx = IEEE80211.new_tx(SAMPLE_RATE, &Settings::new()).unwrap();
    let mut rx = IEEE80211.new_rx(SAMPLE_RATE, &Settings::new()).unwrap();
    let mut noise = vec![Sample::ZERO; 1 << 18];
    add_noise(&mut random, &mut noise, 0.0);
    air.channel = Box::new(move |frame, start| {
        let (burst, guard) = (
            tx.modulate_with(&frame.psdu, &frame.settings).unwrap(),
            [Sample::ZERO; GUARD_SAMPLES],
        );
        let mut samples = [&guard[..], &burst, &guard].concat();
        let (gain, hiss) = (
            10f64.powf((weather.snr_db)(start) / 20.0) as f32,
            &noise[random.random_range(0..1 << 17)..],
        );
        samples
            .iter_mut()
            .zip(hiss)
            .for_each(|(sample, hiss)| *sample = *sample * gain + hiss);
        if let Some((length, spacing)) = weather.bursts {
            for at in (random.random_range(0..spacing)..samples.len()).step_by(spacing) {
                let pairs = samples[at..]
                    .iter_mut()
                    .zip(&noise[random.random_range(0..1 << 17)..][..length]);
                pairs.for_each(|(sample, burst)| *sample += burst * gain);
            }
        }
        let mut frames = rx.receive_all(&samples);
        frames.iter_mut().for_each(weather.report);
        frames
    });
    (air.saturate(1, seconds)[0] / 1e6, air)
}

/// The share of the data frames of the second half for which `holds`.
fn share(air: &Air, holds: impl Fn(&Sent) -> bool) -> f64 {
    let is_late_data =
        |sent: &&Sent| sent.start > air.now / 2.0 && !CONTROL_KINDS.contains(&sent.frame.psdu[32]);
    let frames: Vec<_> = air.sent.iter().filter(is_late_data).collect();
    frames.iter().filter(|sent| holds(sent)).count() as f64 / frames.len() as f64
}

#[test]
fn repair_affords_a_rate_above_arqs_with_long_frames_and_slow_control() {
    // At 10 dB, 36 Mbit/s leaves hardly a long frame whole, and 24 Mbit/s gives 21.8.
    let (adaptive_mbps, air) = run(Scheme::Adaptive, Weather::of(|_| 10.0), 0.3);
    assert!(adaptive_mbps > 27.0, "{adaptive_mbps}");
    assert!(
        share(&air, |sent| sent.setting("encoding") == 5
            && sent.frame.psdu.len() == 4095)
            > 0.9
    );
    assert_eq!(counter(&air.ends[0], "postambles_sent"), 0);
    let control = air
        .sent
        .iter()
        .filter(|sent| CONTROL_KINDS.contains(&sent.frame.psdu[32]));
    assert!(
        control
            .map(|sent| sent.setting("encoding"))
            .all(|encoding| encoding == 0)
    );

    let (arq_mbps, air) = run(Scheme::Arq, Weather::of(|_| 10.0), 0.3);
    assert!(
        arq_mbps > 19.0 && share(&air, |sent| sent.setting("encoding") == 4) > 0.9,
        "{arq_mbps}"
    );
}

#[test]
fn interference_turns_the_postamble_on_and_does_not_lower_the_rate() {
    let weather = Weather {
        bursts: Some((400, 4000)),
        ..Weather::of(|_| 22.0)
    };
    let (mbps, air) = run(Scheme::Adaptive, weather, 0.4);
    let shares = [
        share(&air, |sent| sent.setting("encoding") == 7),
        share(&air, |sent| sent.setting("postamble") == 1),
    ];
    assert!(
        mbps > 20.0 && shares.iter().all(|&share| share > 0.75),
        "{mbps} {shares:?}"
    );
}

#[test]
fn whole_frame_arq_shortens_its_frames_under_interference() {
    let weather = Weather {
        bursts: Some((400, 14_000)),
        ..Weather::of(|_| 25.0)
    };
    let (mbps, air) = run(Scheme::Arq, weather, 0.4);
    assert!(
        mbps > 12.0 && share(&air, |sent| sent.frame.psdu.len() < 3000) > 0.8,
        "{mbps}"
    );
}

#[test]
fn the_rate_follows_a_fade() {
    let (mbps, air) = run(
        Scheme::Adaptive,
        Weather::of(|t| 2.0 + 120.0 * (t - 0.15).abs()),
        0.3,
    );
    let rate_at = |time: f64| {
        let is_data = |sent: &&Sent| sent.start > time && sent.frame.psdu.len() > 1000;
        air.sent.iter().find(is_data).unwrap().setting("encoding")
    };
    let rates = [0.01, 0.145, 0.28].map(rate_at);
    assert!(
        mbps > 21.0 && rates[0] == 7 && rates[1] <= 3 && rates[2] >= 6,
        "{mbps} {rates:?}"
    );
}

#[test]
fn a_wrong_or_missing_snr_is_made_up_for() {
    let reports: [fn(&mut SoftFrame); 3] = [
        |f| f.snr_db += 4.0,
        |f| f.snr_db -= 3.0,
        |f| f.snr_db = f32::NAN,
    ];
    let mbps = reports.map(|report| {
        run(
            Scheme::Adaptive,
            Weather {
                report,
                ..Weather::of(|_| 10.0)
            },
            0.3,
        )
        .0
    });
    assert!(mbps.iter().all(|&mbps| mbps > 20.0), "{mbps:?}");
}

#[test]
fn repairs_that_never_arrive_lower_the_rate() {
    let mut air = Air::new(Scheme::Adaptive, Setup::wifi(0.0, true));
    // The SNR says that all is well. One block is damaged, and then only the slowest rate gets through.
    let mut has_faded = false;
    air.channel = Box::new(move |frame, _| {
        let is_slowest = frame
            .settings
            .get("encoding")
            .and_then(|it| it.as_integer())
            == Some(0);
        let mut heard = intact(Phy::Ieee80211, frame);
        if !is_slowest && std::mem::replace(&mut has_faded, true) {
            return Vec::new();
        }
        heard.psdu[40] ^= u8::from(!is_slowest);
        vec![heard]
    });
    air.ends[0].send(&[0; 1500]).unwrap();
    air.run(1.0, |_, _, _| ());
    assert_eq!(air.ends[1].delivered().len(), 1);
}

#[test]
fn settings_come_only_with_adapt_radio_and_cannot_then_be_overlooked() {
    let [mut fixed, _] = pair(Scheme::Adaptive, Phy::Ieee80211, |_| ());
    fixed.send(&[]).unwrap();
    assert!(fixed.poll_frame(0.0).unwrap().unwrap().settings.is_empty());
    let [mut adapting, _] = pair(Scheme::Adaptive, Phy::Ieee80211, |config| {
        config.adapt_radio = true
    });
    adapting.send(&[]).unwrap();
    assert!(
        adapting
            .poll(0.0)
            .unwrap_err()
            .to_string()
            .contains("poll_frame")
    );
    let settings = adapting.poll_frame(0.0).unwrap().unwrap().settings;
    assert_eq!(settings.to_string(), "encoding=0,postamble=false");
}
