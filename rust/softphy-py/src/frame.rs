//! A received frame.

use crate::convert::{Any, Dict, Numbers, bytes, dict};
use crate::error::{Result, refuse};
use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyDict;
use softphy::frame::{Hint, Phy, SoftFrame, SyncPoint, Value};
use softphy::mac::Address;
use softphy_decode::{Fields, Repair};
use std::path::PathBuf;

/// A received frame, damaged or not, with a hint for each symbol.
///
/// Receivers and decode() give them. Frame(psdu, meta) makes one of a PDU from a block's port
/// `frames`, of whose metadata only "phy" is needed.
#[pyclass(frozen, module = "softphy")]
pub struct Frame {
    frame: SoftFrame,
    sample_rate: Option<f64>,
    findings: Option<Findings>,
    /// Made when it is first asked for, since that takes longer than receiving a short frame.
    meta: PyOnceLock<Py<PyDict>>,
}

/// What `decode` knows of a frame beyond its receiver.
struct Findings {
    header: Fields,
    channel: Option<u32>,
    repair: Option<Repair>,
}

impl Findings {
    fn add_to(&self, meta: &Dict) -> PyResult<()> {
        let (header, text) = (&self.header, |it: Option<Address>| {
            it.map(|it| it.to_string())
        });
        let all = dict!(meta.py(), {
            "channel": self.channel,
            "type": header.kind,
            "subtype": header.subtype,
            "sequence": header.sequence,
            "retry": header.retry,
            "source": text(header.source),
            "destination": text(header.destination),
            "network": text(header.network),
            "ssid": header.ssid.as_deref(),
            "repaired": self.repair.map(|_| true),
            "copies": self.repair.map(|repair| repair.copies),
        });
        let mut known = all.into_iter().filter(|(_, value)| !value.is_none());
        known.try_for_each(|(key, value)| meta.set_item(key, value))
    }
}

impl Frame {
    pub fn decoded(found: softphy_decode::Frame) -> Self {
        let (sample_rate, channel) = (found.sample_rate(), found.channel());
        Self {
            findings: Some(Findings {
                header: found.fields,
                channel,
                repair: found.repair,
            }),
            ..Self::received(found.frame, sample_rate)
        }
    }

    pub fn received(frame: SoftFrame, sample_rate: f64) -> Self {
        Self {
            frame,
            sample_rate: Some(sample_rate),
            findings: None,
            meta: PyOnceLock::new(),
        }
    }

    /// The same keys and types as on the receiver blocks' port `frames`.
    fn new_meta<'py>(&self, py: Python<'py>) -> PyResult<Dict<'py>> {
        let frame = &self.frame;
        let meta = dict!(py, {
            "phy": frame.phy.name(),
            "fcs_ok": frame.fcs_ok,
            "hints": PyArray1::from_iter(py, frame.hints.iter().map(|hint| hint.value())),
            "hint_bits": frame.phy.hint_bits(),
            "offset": frame.offset,
            "duration_samples": frame.duration_samples,
            "samp_rate": self.sample_rate,
            "sync": frame.sync.name(),
            "snr": frame.snr_db,
            "rssi": frame.rssi_dbfs,
            "frequency offset": frame.frequency_offset_hz,
        });
        if let Some(llrs) = &frame.llrs {
            meta.set_item("llrs", PyArray1::from_slice(py, llrs))?;
        }
        for (key, value) in &frame.extras {
            match value {
                Value::Bool(it) => meta.set_item(key, it),
                Value::Long(it) => meta.set_item(key, it),
                Value::Unsigned(it) => meta.set_item(key, it),
                Value::Double(it) => meta.set_item(key, it),
                Value::Bytes(it) => meta.set_item(key, PyArray1::from_slice(py, it)),
                Value::Floats(it) => meta.set_item(key, PyArray1::from_slice(py, it)),
                Value::Samples(it) => meta.set_item(key, PyArray1::from_slice(py, it)),
            }?;
        }
        if let Some(findings) = &self.findings {
            findings.add_to(&meta)?;
        }
        Ok(meta)
    }

    fn picture(&self, py: Python, title: &str, svg: bool) -> Result<Vec<u8>> {
        Ok(py.detach(|| softphy_cli::hint_plot(&self.frame, title, svg))?)
    }
}

/// The entry `key` of `meta`, unless it is missing or None.
pub fn entry<'py>(meta: &Dict<'py>, key: &str) -> PyResult<Option<Any<'py>>> {
    Ok(meta.get_item(key)?.filter(|value| !value.is_none()))
}

/// The frame that `meta` describes. Levels that it lacks are NaN, and hints promise nothing.
fn soft_frame(psdu: Vec<u8>, meta: &Dict) -> Result<SoftFrame> {
    let text = |key| {
        entry(meta, key)?
            .map(|it| it.extract::<String>())
            .transpose()
    };
    let level = |key| entry(meta, key)?.map_or(Ok(f32::NAN), |it| it.extract());
    let samples = |key| entry(meta, key)?.map_or(Ok(0), |it| it.extract());
    let Some(phy) = text("phy")? else {
        return refuse("meta", "it has no \"phy\"");
    };
    let phy: Phy = phy.parse()?;
    let llrs = Numbers::optional(entry(meta, "llrs")?.as_ref(), "llrs")?;
    Ok(SoftFrame {
        phy,
        hints: match entry(meta, "hints")? {
            Some(hints) => Hint::parse(&bytes(&hints, "hints")?, phy.hint_bits(), psdu.len())?,
            None => vec![Hint::UNKNOWN; 8 * psdu.len() / phy.hint_bits()],
        },
        llrs: llrs.map(|llrs| llrs.items().to_vec()),
        fcs_ok: phy.fcs().matches(&psdu),
        offset: samples("offset")?,
        duration_samples: samples("duration_samples")?,
        sync: text("sync")?.map_or(Ok(SyncPoint::Preamble), |name| name.parse())?,
        snr_db: level("snr")?,
        rssi_dbfs: level("rssi")?,
        frequency_offset_hz: level("frequency offset")?,
        extras: Vec::new(),
        psdu,
    })
}

#[pymethods]
impl Frame {
    #[new]
    fn new(psdu: &Any, meta: &Dict) -> Result<Self> {
        let py = meta.py();
        let frame = Self {
            frame: soft_frame(bytes(psdu, "psdu")?, meta)?,
            sample_rate: None,
            findings: None,
            meta: PyOnceLock::new(),
        };
        frame.meta(py)?.update(meta.as_mapping())?;
        Ok(frame)
    }

    /// The best guess at the frame's bytes, with its FCS.
    #[getter]
    pub fn psdu(&self) -> &[u8] {
        &self.frame.psdu
    }

    /// Whether the FCS matches.
    #[getter]
    fn fcs_ok(&self) -> bool {
        self.frame.fcs_ok
    }

    /// The frame's format: "802154", "80211" or "dqpsk".
    #[getter]
    fn phy(&self) -> &'static str {
        self.frame.phy.name()
    }

    /// An array with a hint from 0 to 15 for each symbol, low bits first. Hint h promises that its
    /// symbol is wrong with probability at most 2**-h.
    #[getter]
    fn hints<'py>(&self, py: Python<'py>) -> PyResult<Option<Any<'py>>> {
        self.meta(py)?.get_item("hints")
    }

    /// The bits in the symbol that one hint speaks of.
    #[getter]
    fn hint_bits(&self) -> usize {
        self.frame.phy.hint_bits()
    }

    /// An array with a log-likelihood ratio for each bit, positive for 1. None without llrs=True.
    #[getter]
    fn llrs<'py>(&self, py: Python<'py>) -> PyResult<Option<Any<'py>>> {
        self.meta(py)?.get_item("llrs")
    }

    /// Everything that is known of the frame, under the keys of the receiver blocks' port `frames`:
    /// "offset", "snr", "rssi", "frequency offset", "encoding", "channel" and so on. decode() adds
    /// what the MAC header says: "source", "destination", "network", "sequence" and more.
    #[getter]
    fn meta<'py>(&self, py: Python<'py>) -> PyResult<Dict<'py>> {
        let meta = (self.meta).get_or_try_init(py, || self.new_meta(py).map(Bound::unbind))?;
        Ok(meta.bind(py).clone())
    }

    /// Draws each symbol's hint, and the bytes coloured by their weakest hint, in a file whose name
    /// ends in .png or .svg. A notebook shows the same picture for a frame that ends a cell.
    #[pyo3(signature = (path, title = "Frame"))]
    fn plot(&self, py: Python, path: PathBuf, title: &str) -> Result<()> {
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        if extension != "png" && extension != "svg" {
            return refuse("path", "end the name in .png or .svg");
        }
        let picture = self.picture(py, title, extension == "svg")?;
        Ok(std::fs::write(path, picture).map_err(PyErr::from)?)
    }

    fn _repr_png_(&self, py: Python) -> Result<Vec<u8>> {
        self.picture(py, "Frame", false)
    }

    fn __getnewargs__<'py>(&self, py: Python<'py>) -> PyResult<(&[u8], Dict<'py>)> {
        Ok((self.psdu(), self.meta(py)?))
    }

    fn __repr__(&self) -> String {
        let frame = &self.frame;
        let state = if frame.fcs_ok { "valid" } else { "damaged" };
        let (phy, bytes, offset, snr_db) =
            (frame.phy, frame.psdu.len(), frame.offset, frame.snr_db);
        format!("<Frame {phy}, {bytes} bytes, {state}, at sample {offset}, SNR {snr_db:.1} dB>")
    }
}
