//! LEAD's pilot extractor, and traffic to try it on.

use crate::convert::{Any, bytes};
use crate::error::Result;
use crate::shared::Shared;
use pyo3::prelude::*;
use softphy::Error;
use softphy::lead::{self, Key, Pilots};
use std::hint::black_box;
use std::path::PathBuf;

/// Learns which bits of one link's packets can be predicted.
///
/// `misprediction` is the share of predicted bits that may be wrong. `rule` is "pooled" or "paper".
#[pyclass(frozen, subclass, weakref, module = "softphy")]
pub struct PilotExtractor(Shared<lead::PilotExtractor>);

#[pymethods]
impl PilotExtractor {
    #[new]
    #[pyo3(signature = (misprediction = 0.005, rule = "pooled"))]
    fn new(misprediction: f64, rule: &str) -> Result<Self> {
        let extractor = lead::PilotExtractor::new(misprediction, rule.parse()?)?;
        Ok(Self(Shared::new(extractor)))
    }

    /// (mask, values), 80 bytes each: which bits of the next packet are predicted, and as what.
    fn predict(&self, py: Python) -> (Vec<u8>, Vec<u8>) {
        let Pilots { mask, values } = self.0.step(py, |extractor| extractor.predict());
        (mask.into(), values.into())
    }

    /// Learns from a packet that arrived whole, at `now` seconds.
    fn observe(&self, packet: &Any, now: f64) -> Result<()> {
        let (py, packet) = (packet.py(), bytes(packet, "packet")?);
        Ok((self.0).step(py, |extractor| extractor.observe(&packet, now))?)
    }
}

/// Lists (time, PSDU) for a capture's first data frames, as 802.11 sends them.
///
/// Without a path, the traffic is synthetic.
#[pyfunction]
#[pyo3(signature = (path = None, packets = 2000), text_signature = "(path='', packets=2000)")]
pub fn read_traffic(path: Option<&Any>, packets: i64, py: Python) -> Result<Vec<(f64, Vec<u8>)>> {
    let path = path.map_or(Ok(PathBuf::new()), crate::convert::path)?;
    Ok(py.detach(|| softphy_pcap::traffic::to_replay(&path, packets))?)
}

/// For the benchmark: reshapes a pilot for every bit of the head of `psdu`, so many times.
#[pyfunction]
pub fn _reshape_pilots(psdu: &[u8], key: &str, times: usize) -> Result<()> {
    let key: Option<Key> = (!key.is_empty()).then(|| key.parse()).transpose()?;
    let pilots = Pilots {
        mask: [u8::MAX; _],
        values: [0x5a; _],
    };
    for _ in 0..times {
        let priors = lead::priors_for(black_box(psdu), pilots, key.as_ref());
        black_box(priors).ok_or_else(|| Error::input("the PSDU is not a data frame"))?;
    }
    Ok(())
}
