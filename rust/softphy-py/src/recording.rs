//! Recordings of every format that the command reads, as arrays.

use crate::convert::{Any, Dict, dict, integer, warn};
use crate::error::{Result, refuse};
use anyhow::Context;
use numpy::{PyArray1, PyArrayMethods};
use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;
use softphy::Sample;
use softphy_decode::{Config, Input, Overrides, RateOrigin};
use softphy_files::recording::Segment;

/// Ctrl-C is noticed after this many samples at the latest.
const SAMPLES_PER_TURN: usize = 1 << 24;

/// The samples of a file, and what is known of them. read() gives one, and decode() takes it.
#[pyclass(frozen, module = "softphy")]
pub struct Recording {
    /// An array of complex64. A recording of several antennas has a row for each.
    #[pyo3(get)]
    pub samples: Py<PyAny>,
    /// Samples per second: as the file states it, or at which frames decode. Otherwise None.
    #[pyo3(get)]
    pub samp_rate: Option<f64>,
    /// At least one, in order.
    pub stretches: Vec<Segment>,
}

#[pymethods]
impl Recording {
    /// The frequency in hertz that the first samples are centred on, or None.
    #[getter]
    fn center_freq(&self) -> Option<f64> {
        self.stretches.first()?.center_hz
    }

    /// When the first sample was taken, in seconds since 1970, or None.
    #[getter]
    fn start_time(&self) -> Option<f64> {
        Some(self.stretches.first()?.time?.as_secs_f64())
    }

    /// Each stretch with one tuning and no gap, as a dict of "start", "center_freq" and "time".
    #[getter]
    fn segments<'py>(&self, py: Python<'py>) -> PyResult<Vec<Dict<'py>>> {
        let described = |it: &Segment| {
            let time = it.time.map(|time| time.as_secs_f64());
            Ok(dict!(py, { "start": it.start, "center_freq": it.center_hz, "time": time }))
        };
        self.stretches.iter().map(described).collect()
    }

    fn __repr__(&self, py: Python) -> PyResult<String> {
        let shape = self.samples.bind(py).getattr("shape")?;
        let rate = self
            .samp_rate
            .map_or("an unknown rate".into(), |it| format!("{} MS/s", it / 1e6));
        Ok(format!("<Recording of shape {shape} at {rate}>"))
    }
}

/// Appends `more`, or raises MemoryError where Rust would end the process.
fn extend(samples: &mut Vec<Sample>, more: &[Sample]) -> PyResult<()> {
    let advice =
        |_| PyMemoryError::new_err("the recording does not fit in memory; give max_samples");
    samples.try_reserve(more.len()).map_err(advice)?;
    samples.extend_from_slice(more);
    Ok(())
}

/// Reads up to `max_samples` of each antenna, one antenna after the other.
fn read_all(input: &mut Input, max_samples: usize, name: &str) -> Result<Vec<Sample>> {
    let (mut rows, mut pieces) = (vec![Vec::new(); input.tuning().antennas], Vec::new());
    let mut checked = 0;
    while rows[0].len() < max_samples && input.read(&mut pieces).context(name.to_owned())?.is_some()
    {
        for (row, piece) in rows.iter_mut().zip(&pieces) {
            extend(row, &piece[..piece.len().min(max_samples - row.len())])?;
        }
        if rows[0].len() - checked >= SAMPLES_PER_TURN {
            checked = rows[0].len();
            Python::attach(|py| py.check_signals())?;
        }
    }
    let mut samples = rows.remove(0);
    rows.into_iter()
        .try_for_each(|row| extend(&mut samples, &row))?;
    samples.shrink_to_fit();
    Ok(samples)
}

/// Reads a recording of any format that the command `softphy decode` takes.
///
/// Those include SigMF, WAV, NumPy, MATLAB, GNU Radio's File Meta, text, and raw samples. What the
/// file does not say of its format and its rate is found by trying to decode it.
///
/// `format` is a name such as "cf32", "ci16" or "cu8". `samp_rate` and `center_freq` overrule the
/// file. `columns` are those of I and Q in text, from 0. `recording` names one of several in the
/// file. `max_samples` limits how many are read.
#[pyfunction]
#[pyo3(signature = (path, format = None, samp_rate = None, center_freq = None, columns = None, recording = None, max_samples = None))]
pub fn read(
    path: &Any,
    format: Option<&str>,
    samp_rate: Option<f64>,
    center_freq: Option<f64>,
    columns: Option<[usize; 2]>,
    recording: Option<String>,
    max_samples: Option<i64>,
) -> Result<Recording> {
    let (py, path) = (path.py(), crate::convert::path(path)?);
    let max_samples = integer("max_samples", max_samples.unwrap_or(i64::MAX))?;
    for (name, hz) in [("samp_rate", samp_rate), ("center_freq", center_freq)] {
        if let Some(hz) = hz.filter(|hz| !(hz.is_finite() && *hz > 0.0)) {
            return refuse(name, format!("{hz} is not a positive number"));
        }
    }
    let mut overrides = Overrides::default();
    let options = &mut overrides.opener.options;
    options.format = (format.map(str::parse).transpose()).or_else(|why| refuse("format", why))?;
    (options.columns, options.recording) = (columns, recording);
    (overrides.sample_rate, overrides.center_hz) = (samp_rate, center_freq);

    let name = path.display().to_string();
    let (samples, antennas, samp_rate, stretches, warnings) = py.detach(|| {
        let mut input = Input::open(&path, &overrides, &Config::default()).context(name.clone())?;
        let samples = read_all(&mut input, max_samples, &name)?;
        let rate = (input.rate_origin != RateOrigin::Assumed).then_some(input.sample_rate);
        let stretches = input.description().segments.clone();
        Result::Ok((
            samples,
            input.tuning().antennas,
            rate,
            stretches,
            input.take_warnings(),
        ))
    })?;
    warn(
        py,
        warnings
            .into_iter()
            .map(|warning| format!("{name}: {warning}")),
    )?;
    let shape = [antennas, samples.len() / antennas];
    let flat = PyArray1::from_vec(py, samples);
    let samples = match antennas {
        1 => flat.into_any(),
        _ => flat.reshape(shape)?.into_any(),
    };
    Ok(Recording {
        samples: samples.unbind(),
        samp_rate,
        stretches,
    })
}
