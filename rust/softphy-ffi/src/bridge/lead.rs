//! Traffic to replay.

use crate::status::{Result, guard};
use softphy_pcap::traffic;

#[cxx::bridge(namespace = "softphy_bridge")]
mod ffi {
    struct TimedFrame {
        time: f64,
        psdu: Vec<u8>,
    }

    extern "Rust" {
        /// An empty `path` stands for synthetic traffic.
        fn read_traffic(path: &str, packets: i64) -> Result<Vec<TimedFrame>>;
    }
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
