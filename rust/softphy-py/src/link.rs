//! One end of a link.

use crate::convert::{
    Any, Dict, Numbers, bytes, bytes_or_none, counters_dict, integer, settings, settings_dict,
};
use crate::error::Result;
use crate::shared::Shared;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use softphy::link::Station;
use softphy::radio::{self, Settings};
use std::hash::{BuildHasher, RandomState};

/// One end of a link that delivers packets exactly, once and in order, or says that it failed.
///
/// `scheme` is "arq", "fragments", "pparq" or "adaptive". Times are in seconds, on any clock that
/// does not run backwards. Other keywords are the link's settings, such as seed, max_psdu_bytes,
/// csma and adapt_radio.
#[pyclass(frozen, subclass, weakref, module = "softphy")]
pub struct Link {
    station: Shared<Station>,
    own_hint_bits: usize,
    /// The metadata that the link reads.
    metadata_keys: Vec<String>,
}

impl Link {
    fn measurements(&self, meta: &Any) -> PyResult<Settings> {
        let wanted = PyDict::new(meta.py());
        for key in &self.metadata_keys {
            wanted.set_item(key, meta.call_method1("get", (key,))?)?;
        }
        settings(Some(&wanted))
    }
}

#[pymethods]
impl Link {
    #[new]
    #[pyo3(signature = (scheme = "pparq", phy = "802154", address = 1, peer = 2, **settings))]
    fn new(
        scheme: &str,
        phy: &str,
        address: i64,
        peer: i64,
        settings: Option<&Dict>,
    ) -> Result<Self> {
        let (radio, settings) = (radio::find(phy)?, self::settings(settings)?);
        // The peer tells a restart by the seed, so by default no two runs share one.
        let seed = RandomState::new().hash_one(address);
        let station = Station::new(scheme.parse()?, radio, address, peer, &settings, seed)?;
        Ok(Self {
            metadata_keys: station.link.metadata_keys().map(str::to_owned).collect(),
            own_hint_bits: radio.hint_bits(),
            station: Shared::new(station),
        })
    }

    /// Takes a packet. It returns False while the window is full.
    fn send(&self, packet: &Any) -> Result<bool> {
        let (py, packet) = (packet.py(), bytes(packet, "packet")?);
        Ok(self.station.step(py, |it| it.link.send(&packet))?)
    }

    /// The next PSDU to transmit, with its FCS, or None. With adapt_radio, call poll_frame().
    fn poll(&self, py: Python, now: f64) -> Result<Option<Vec<u8>>> {
        Ok(self.station.step(py, |it| it.poll(now))?)
    }

    /// None, or the next PSDU and the transmitter's settings for it, such as {"encoding": 4}.
    fn poll_frame<'py>(&self, py: Python<'py>, now: f64) -> Result<Option<(Vec<u8>, Dict<'py>)>> {
        Ok(match self.station.step(py, |it| it.poll_frame(now))? {
            Some(frame) => Some((frame.psdu, settings_dict(py, &frame.settings)?)),
            None => None,
        })
    }

    /// Takes whatever the radio received. `hints` is None for a radio that gives none. `meta` is the
    /// frame's metadata, from which the link learns its SNR and its rate.
    #[pyo3(signature = (psdu, hints, hint_bits, now, meta = None))]
    fn receive(
        &self,
        psdu: &Any,
        hints: &Any,
        hint_bits: i64,
        now: f64,
        meta: Option<&Any>,
    ) -> Result<()> {
        let (py, psdu, hints) = (
            psdu.py(),
            bytes(psdu, "psdu")?,
            bytes_or_none(hints, "hints")?,
        );
        let hint_bits = match integer("hint_bits", hint_bits)? {
            0 => self.own_hint_bits,
            given => given,
        };
        let meta = meta.map_or(Ok(Settings::new()), |meta| self.measurements(meta))?;
        Ok((self.station).step(py, |it| {
            it.link.receive_with(&psdu, &hints, hint_bits, now, &meta)
        })?)
    }

    /// What carrier sense says from now on, for a link made with csma=True.
    fn set_busy(&self, busy: &Any) -> PyResult<()> {
        let (py, busy) = (busy.py(), busy.is_truthy()?);
        self.station.step(py, |it| it.set_busy(busy));
        Ok(())
    }

    /// The packets that have arrived since the last call: whole, once, and in order.
    fn delivered(&self, py: Python) -> Vec<Vec<u8>> {
        self.station.step(py, |it| it.link.delivered())
    }

    /// The packets given up since the last call. They may or may not have arrived.
    fn failed(&self, py: Python) -> Vec<Vec<u8>> {
        self.station.step(py, |it| it.link.failed())
    }

    /// How many packets are neither acknowledged nor given up.
    fn pending(&self, py: Python) -> usize {
        self.station.step(py, |it| it.link.pending())
    }

    /// When poll() has work; None if not before the next send() or receive().
    fn next_poll(&self, py: Python) -> Option<f64> {
        self.station.step(py, |it| it.next_poll())
    }

    /// The link's totals, by name.
    fn counters<'py>(&self, py: Python<'py>) -> PyResult<Dict<'py>> {
        counters_dict(py, self.station.step(py, |it| it.counters()))
    }
}

/// The cheapest (start, end) ranges, end excluded, that cover every bit that `bad` marks.
///
/// Asking for a range costs its bits and its place, and each run between two costs `checksum_bits`.
#[pyfunction]
#[pyo3(signature = (bad, checksum_bits = 32))]
pub fn feedback_chunks(bad: &Any, checksum_bits: i64) -> Result<Vec<(usize, usize)>> {
    let bad = Numbers::<bool>::flat(bad, "bad")?;
    let chunks =
        softphy::link::feedback_chunks(bad.items(), integer("checksum_bits", checksum_bits)?);
    Ok(chunks.into_iter().map(|it| (it.start, it.end)).collect())
}
