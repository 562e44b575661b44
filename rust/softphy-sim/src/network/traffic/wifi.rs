//! Another network's 802.11 frames, with exponential gaps between them.

use super::super::draw::Draw;
use super::super::medium::Signal;
use super::super::planes::Planes;
use super::super::scenario::Wifi;
use super::broadcast::RandomFrames;
use super::role::{Agent, Hearing, Modulator, Outgoing, Roster};
use crate::Random;
use rand::RngExt;
use rand_distr::Exp1;
use softphy::Result;
use softphy::frame::Phy;
use std::sync::Arc;

/// A sender repeats this many frames, which are filtered into the network's band only once.
const FRAMES: usize = 4;

struct Background {
    psdus: Vec<Arc<[u8]>>,
    mean_gap_seconds: f64,
    next: f64,
    random: Random,
}

impl Agent for Background {
    fn hearing(&self) -> Hearing {
        Hearing::Nothing
    }

    fn update(&mut self, _now: f64) -> f64 {
        self.next
    }

    fn poll(&mut self, _now: f64) -> Option<Outgoing> {
        Some(
            self.psdus[self.random.random_range(0..FRAMES as u32) as usize]
                .to_vec()
                .into(),
        )
    }

    fn sent(&mut self, end: f64) {
        self.next = end + self.mean_gap_seconds * self.random.sample::<f64, _>(Exp1);
    }
}

impl Roster<'_> {
    pub(super) fn add_wifi(&mut self, station: usize, wifi: &Wifi) -> Result<()> {
        let scenario = self.scenario;
        let mut frames = RandomFrames::new(self, Phy::Ieee80211, station, wifi.frame_bytes)?;
        let signal = |_| {
            let psdu = frames.draw()?;
            let samples = wifi.burst(&psdu, scenario.sample_rate())?;
            let energy: f64 = samples.iter().map(|x| f64::from(x.norm_sqr())).sum();
            Ok(Arc::new(Signal {
                psdu: psdu.into(),
                power: energy / samples.len() as f64,
                samples: Planes::of(&samples),
                is_native: scenario.radio.phy == Phy::Ieee80211 && wifi.offset_mhz == 0.0,
            }))
        };
        let signals = (0..FRAMES).map(signal).collect::<Result<Vec<_>>>()?;
        let airtime_seconds = signals[0].samples.len() as f64 / scenario.sample_rate();
        // Every station waits for one turnaround before it sends, which is part of the gap.
        let gap_seconds = airtime_seconds * (wifi.busy_share.recip() - 1.0);
        let mut background = Background {
            psdus: signals.iter().map(|one| Arc::clone(&one.psdu)).collect(),
            mean_gap_seconds: (gap_seconds - scenario.turnaround_seconds()).max(0.0),
            next: 0.0,
            random: self.random(Draw::Births, station),
        };
        background.sent(0.0);
        self.add(station, background, Modulator::Recorded(signals));
        Ok(())
    }
}
