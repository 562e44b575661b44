//! Reading traces.

use crate::convert::{Any, Dict, dict, path, warn};
use crate::error::{Result, refuse};
use crate::shared::Shared;
use pyo3::prelude::*;
use softphy::Error;
use softphy::frame::Phy;
use softphy_files::trace::{Reader, Record};
use std::fs::File;
use std::io::BufReader;
use std::sync::atomic::{AtomicBool, Ordering};

/// An iterator over the frames of a trace, each a dict. What a frame lacks is None.
///
/// Damage to the file is reported as a warning after the last frame.
#[pyclass(frozen, subclass, weakref, module = "softphy")]
pub struct TraceReader {
    reader: Shared<Reader<BufReader<File>>>,
    format: Phy,
    /// Where the trace came from, in its writer's words.
    #[pyo3(get)]
    source: String,
    has_warned: AtomicBool,
}

fn described(py: Python<'_>, phy: Phy, record: Record) -> PyResult<Dict<'_>> {
    let received = record.heard.as_ref();
    let hints = received.map(|it| it.hints.iter().map(|hint| hint.value()).collect::<Vec<_>>());
    Ok(dict!(py, {
        "time": record.time_s,
        "sender": &record.sender,
        "receiver": &record.receiver,
        "channel": record.channel,
        "encoding": record.encoding,
        "sent": record.sent.as_deref(),
        "psdu": received.map(|it| &it.psdu[..]),
        "hints": hints.filter(|hints| !hints.is_empty()),
        "fcs_ok": received.is_some_and(|it| phy.fcs().matches(&it.psdu)),
        "sync": received.map(|it| it.sync.name()),
        "snr": received.and_then(|it| it.snr_db),
        "rssi": received.and_then(|it| it.rssi_dbfs),
        "frequency offset": received.and_then(|it| it.frequency_offset_hz),
    }))
}

#[pymethods]
impl TraceReader {
    #[new]
    fn new(filename: &Any) -> Result<Self> {
        let path = path(filename)?;
        let reader = File::open(&path).map(BufReader::new).and_then(Reader::new);
        let reader =
            reader.or_else(|error| refuse("filename", format!("{}: {error}", path.display())))?;
        Ok(Self {
            format: reader.header().phy,
            source: reader.header().source.clone(),
            reader: Shared::new(reader),
            has_warned: AtomicBool::new(false),
        })
    }

    fn __iter__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __next__<'py>(&self, py: Python<'py>) -> Result<Option<Dict<'py>>> {
        let record = self.reader.step(py, |reader| reader.next().transpose());
        if let Some(record) = record.map_err(|error| Error::input(error.to_string()))? {
            return Ok(Some(described(py, self.format, record)?));
        }
        if !self.has_warned.swap(true, Ordering::Relaxed) {
            warn(py, self.reader.step(py, |reader| reader.warnings()))?;
        }
        Ok(None)
    }

    /// The format of its frames.
    #[getter]
    fn phy(&self) -> &'static str {
        self.format.name()
    }

    /// The bits in the symbol that one hint speaks of.
    #[getter]
    fn hint_bits(&self) -> usize {
        self.format.hint_bits()
    }

    /// After the last frame: whether the trace lacks its end.
    #[getter]
    fn cut_short(&self, py: Python) -> bool {
        self.reader.step(py, |reader| reader.cut_short())
    }

    /// How many records have been left out as damaged, or found missing.
    #[getter]
    fn damaged(&self, py: Python) -> u64 {
        self.reader.step(py, |reader| reader.damaged())
    }
}
