//! Headers and trailers with no frame behind them.

use crate::air::{counter, rx};
use crate::scene::{PREAMBLE, Scene};
use softphy::Sample;
use softphy::phy::Receiver;
use softphy::phy::ieee80211::Mcs;

const FAKES: usize = 150;
const REAL: usize = 5;

/// Real frames, each right after many copies of the `front` and `back` of a burst that claims `bytes`.
fn flood(mcs: Mcs, bytes: usize, [front, back]: [usize; 2], snr_db: f64) -> Scene {
    let mut scene = Scene::new(1, mcs);
    for _ in 0..REAL {
        (scene.tx.encoding, scene.tx.postamble) = (mcs, true);
        let (_, burst) = scene.burst(bytes);
        let end = burst.len() - 2;
        let fake: Vec<Sample> = [&burst[..front], &burst[end - back..end]].concat();
        scene.samples.extend(fake.repeat(FAKES));
        (scene.tx.encoding, scene.tx.postamble) = (Mcs::Bpsk1_2, false);
        scene.add(scene.samples.len(), 200, 0.0);
    }
    scene.at_snr(snr_db)
}

#[test]
fn bare_preambles_and_postambles_are_dropped_and_frames_among_them_are_heard() {
    for (mcs, bytes) in [
        (Mcs::Qam64_3_4, 14),
        (Mcs::Qam64_3_4, 300),
        (Mcs::Bpsk1_2, 4095),
    ] {
        for (parts, snr_db) in [
            ([PREAMBLE, 0], 30.0),
            ([PREAMBLE, 0], 4.0),
            ([0, 640], 15.0),
        ] {
            let (scene, mut rx) = (flood(mcs, bytes, parts, snr_db), rx(|_| ()));
            let frames = rx.receive_all(&scene.samples);
            let (case, empty) = (
                format!("{mcs} {bytes} {parts:?} {snr_db}"),
                counter(&rx, "empty_frames"),
            );
            assert_eq!(scene.valid(&frames), REAL, "{case}");
            assert!(empty as usize > REAL * FAKES * 9 / 10, "{case}: {empty}");
        }
    }
}

#[test]
fn headers_with_some_data_are_shed_however_the_stream_is_cut_and_starve_no_frame() {
    for parts in [[PREAMBLE + 240, 0], [PREAMBLE, 640], [0, 880]] {
        let (scene, mut whole) = (flood(Mcs::Bpsk1_2, 1000, parts, 20.0), rx(|_| ()));
        let frames = whole.receive_all(&scene.samples);
        assert_eq!(scene.valid(&frames), REAL, "{parts:?}");
        assert!(
            frames.len() < REAL * FAKES / 4,
            "{parts:?}: {}",
            frames.len()
        );
        let (mut cut, mut pieces) = (rx(|_| ()), Vec::new());
        scene
            .samples
            .chunks(77)
            .for_each(|piece| cut.push(piece, &mut pieces));
        cut.finish(&mut pieces);
        assert!(
            pieces == frames && cut.counters() == whole.counters(),
            "{parts:?}"
        );
    }
}

#[test]
fn a_frame_on_top_of_a_flood_is_heard() {
    for gain_db in [6.0, 10.0, 20.0] {
        let mut scene = flood(Mcs::Qam64_3_4, 4095, [PREAMBLE + 160, 0], 30.0);
        scene.sent.clear();
        for i in 1..8 {
            scene.add(10_000 * i + 77 * i, 300, gain_db);
        }
        scene.samples.truncate(80_000);
        assert_eq!(scene.valid(&scene.heard()), 7, "{gain_db} dB");
    }
}

#[test]
fn no_real_frame_is_taken_for_empty() {
    for (mcs, spread, snr_db, tone_db) in [
        (Mcs::Bpsk1_2, 0.0, -2.0, -99.0),
        (Mcs::Bpsk1_2, 4.0, 3.0, -99.0),
        (Mcs::Bpsk1_2, 0.0, 20.0, -2.0),
        (Mcs::Qam64_3_4, 4.0, 20.0, -99.0),
    ] {
        let mut scene = Scene::new(2, mcs);
        (scene.spread_samples, scene.tx.postamble) = (spread, true);
        let level = softphy_sim::channel::amplitude(tone_db);
        let scene = scene.traffic(400, 14).at_snr(snr_db);
        let scene = scene.distorted(|n, x| x + crate::air::tone(0.13, n) * level);
        let mut rx = rx(|config| config.tone_suppression = false);
        let frames = rx.receive_all(&scene.samples);
        let heard = frames
            .iter()
            .filter_map(|frame| scene.original(frame))
            .count();
        // A tone can also pass for a preamble, and the frame that it announces is empty indeed.
        let is_harmless = counter(&rx, "empty_frames") == 0 || heard == scene.sent.len();
        assert!(frames.len() > 300 && is_harmless, "{mcs} {spread} {snr_db}");
    }
}
