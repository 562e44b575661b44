//! The pilot extractor, and traffic to replay.

use crate::status::{Result, guard};
use softphy::Error;
use softphy::lead;
use softphy_pcap::traffic;
use std::hint::black_box;

#[cxx::bridge(namespace = "softphy_bridge")]
mod ffi {
    struct Pilots {
        mask: [u8; 80],
        values: [u8; 80],
    }

    struct TimedFrame {
        time: f64,
        psdu: Vec<u8>,
    }

    extern "Rust" {
        type PilotExtractor;

        fn new_pilot_extractor(misprediction: f64, rule: &str) -> Result<Box<PilotExtractor>>;
        fn predict(&self) -> Result<Pilots>;
        fn observe(&mut self, packet: &[u8], now: f64) -> Result<()>;

        /// For the benchmark: reshapes a pilot for every bit of the head of `psdu`, so many times.
        fn reshape_pilots(psdu: &[u8], key: &str, times: usize) -> Result<()>;

        /// An empty `path` stands for synthetic traffic.
        fn read_traffic(path: &str, packets: i64) -> Result<Vec<TimedFrame>>;
    }
}

struct PilotExtractor(lead::PilotExtractor);

fn new_pilot_extractor(misprediction: f64, rule: &str) -> Result<Box<PilotExtractor>> {
    guard(|| {
        Ok(Box::new(PilotExtractor(lead::PilotExtractor::new(
            misprediction,
            rule.parse()?,
        )?)))
    })
}

impl PilotExtractor {
    fn predict(&self) -> Result<ffi::Pilots> {
        guard(|| {
            let lead::Pilots { mask, values } = self.0.predict();
            Ok(ffi::Pilots { mask, values })
        })
    }

    fn observe(&mut self, packet: &[u8], now: f64) -> Result<()> {
        guard(|| Ok(self.0.observe(packet, now)?))
    }
}

fn reshape_pilots(psdu: &[u8], key: &str, times: usize) -> Result<()> {
    guard(|| {
        let key: Option<lead::Key> = (!key.is_empty()).then(|| key.parse()).transpose()?;
        let pilots = lead::Pilots {
            mask: [u8::MAX; _],
            values: [0x5a; _],
        };
        for _ in 0..times {
            let priors = lead::priors_for(black_box(psdu), pilots, key.as_ref());
            black_box(priors).ok_or_else(|| Error::input("the PSDU is not a data frame"))?;
        }
        Ok(())
    })
}

fn read_traffic(path: &str, packets: i64) -> Result<Vec<ffi::TimedFrame>> {
    guard(|| {
        let frames = traffic::to_replay(path.as_ref(), packets)?;
        Ok(frames
            .into_iter()
            .map(|(time, psdu)| ffi::TimedFrame { time, psdu })
            .collect())
    })
}
