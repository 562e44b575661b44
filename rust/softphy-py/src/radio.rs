//! Streaming receivers and transmitters, and the list of radios.

use crate::convert::{
    Any, Array, Dict, Numbers, bytes, counters_dict, dict, integer, setting_object, settings,
    settings_dict,
};
use crate::error::{Result, refuse};
use crate::frame::Frame;
use crate::shared::Shared;
use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyDict, PyList, PyTuple};
use softphy::Sample;
use softphy::frame::SoftFrame;
use softphy::options::Kind;
use softphy::phy;
use softphy::radio::{self, OptionSpec, Radio, Settings};

/// A second of silence at the highest rate takes a gigabyte.
const MAX_GAP_SAMPLES: f64 = 125e6;

/// The radio, the sample rate and the settings that a constructor's arguments ask for.
fn choose(
    phy: &str,
    samp_rate: Option<f64>,
    options: Option<&Dict>,
) -> Result<(&'static Radio, f64, Settings)> {
    let (radio, settings) = (radio::find(phy)?, settings(options)?);
    let sample_rate = samp_rate.map_or_else(|| radio.sample_rate(&settings), Ok)?;
    Ok((radio, sample_rate, settings))
}

/// One radio's receiver, for samples that come piece by piece.
///
/// `phy` is a name such as "zigbee" or "wifi". Without `samp_rate` it takes the radio's usual rate.
/// Other keywords are the radio's options, which radios() lists. The frames do not depend on how
/// the samples were cut.
#[pyclass(frozen, module = "softphy")]
pub struct Receiver {
    receiver: Shared<Box<dyn phy::Receiver>>,
    /// Samples per second.
    #[pyo3(get)]
    samp_rate: f64,
}

impl Receiver {
    fn frames(&self, frames: Vec<SoftFrame>) -> Vec<Frame> {
        let wrap = |frame| Frame::received(frame, self.samp_rate);
        frames.into_iter().map(wrap).collect()
    }
}

#[pymethods]
impl Receiver {
    #[new]
    #[pyo3(signature = (phy = "802154", samp_rate = None, **options))]
    fn new(phy: &str, samp_rate: Option<f64>, options: Option<&Dict>) -> Result<Self> {
        let (radio, samp_rate, settings) = choose(phy, samp_rate, options)?;
        let receiver = Shared::new(radio.new_rx(samp_rate, &settings)?);
        Ok(Self {
            receiver,
            samp_rate,
        })
    }

    /// Takes the next complex samples, and lists the frames that they complete. With antennas=2,
    /// `samples` has a row for each. A contiguous array of complex64 is not copied.
    fn push(&self, samples: &Any) -> Result<Vec<Frame>> {
        let (py, samples) = (samples.py(), Numbers::samples(samples)?);
        let (streams, mut frames) = (samples.streams(), Vec::new());
        (self.receiver).work(py, |rx| rx.push_antennas(&streams, &mut frames))?;
        Ok(self.frames(frames))
    }

    /// Ends the stream, and lists the frames that this completes. Another stream may follow.
    fn finish(&self, py: Python) -> Vec<Frame> {
        let mut frames = Vec::new();
        self.receiver.work(py, |rx| rx.finish(&mut frames));
        self.frames(frames)
    }

    /// The receiver's totals, by name: "samples", "preambles", "frames", "frames_ok" and more.
    fn counters<'py>(&self, py: Python<'py>) -> PyResult<Dict<'py>> {
        counters_dict(py, self.receiver.step(py, |rx| rx.counters()))
    }
}

/// One radio's transmitter, which makes a burst of each frame.
///
/// `phy` is a name such as "zigbee" or "wifi". Without `samp_rate` it takes the radio's usual rate.
/// Other keywords are the radio's options, which radios() lists.
#[pyclass(frozen, module = "softphy")]
pub struct Transmitter {
    transmitter: Shared<Box<dyn phy::Transmitter>>,
    radio: &'static Radio,
    settings: Settings,
    /// Samples per second.
    #[pyo3(get)]
    samp_rate: f64,
}

#[pymethods]
impl Transmitter {
    #[new]
    #[pyo3(signature = (phy = "802154", samp_rate = None, **options))]
    fn new(phy: &str, samp_rate: Option<f64>, options: Option<&Dict>) -> Result<Self> {
        let (radio, samp_rate, settings) = choose(phy, samp_rate, options)?;
        Ok(Self {
            transmitter: Shared::new(radio.new_tx(samp_rate, &settings)?),
            radio,
            settings,
            samp_rate,
        })
    }

    /// The burst for a PSDU that already ends in its FCS, as an array of complex64. Keywords such as
    /// encoding=4 and postamble=True hold for this frame alone.
    #[pyo3(signature = (psdu, **tx_settings))]
    fn modulate<'py>(
        &self,
        psdu: &Any<'py>,
        tx_settings: Option<&Dict>,
    ) -> Result<Array<'py, Sample>> {
        let (py, psdu, settings) = (psdu.py(), bytes(psdu, "psdu")?, settings(tx_settings)?);
        let burst = (self.transmitter).work(py, |tx| tx.modulate_with(&psdu, &settings))?;
        Ok(PyArray1::from_vec(py, burst))
    }

    /// The seconds that the burst for a PSDU of this length lasts. Keywords are those of modulate().
    #[pyo3(signature = (psdu_bytes, **tx_settings))]
    fn airtime(&self, psdu_bytes: i64, tx_settings: Option<&Dict>) -> Result<f64> {
        let settings = self.settings.merged(&settings(tx_settings)?);
        let psdu_bytes = integer("psdu_bytes", psdu_bytes)?;
        Ok((self.radio).airtime_seconds(self.samp_rate, &settings, psdu_bytes)?)
    }
}

/// The samples that send one PSDU, or a list of PSDUs or Frames, as an array of complex64.
///
/// Each PSDU already ends in its FCS, which with_fcs() appends. `gap` is the silence between two
/// frames, in seconds. The other arguments are those of Transmitter.
#[pyfunction]
#[pyo3(signature = (frames, phy = "802154", samp_rate = None, gap = 200e-6, **options))]
pub fn encode<'py>(
    frames: &Any<'py>,
    phy: &str,
    samp_rate: Option<f64>,
    gap: f64,
    options: Option<&Dict>,
) -> Result<Array<'py, Sample>> {
    let (radio, sample_rate, settings) = choose(phy, samp_rate, options)?;
    let mut transmitter = radio.new_tx(sample_rate, &settings)?;
    if !(0.0..=MAX_GAP_SAMPLES).contains(&(gap * sample_rate)) {
        let max_seconds = MAX_GAP_SAMPLES / sample_rate;
        return refuse("gap", format!("{gap} is not 0 to {max_seconds} seconds"));
    }
    let psdus = psdus(frames)?;
    let samples = frames.py().detach(|| {
        let mut bursts = psdus.iter().map(|psdu| transmitter.modulate(psdu));
        let mut samples = bursts.next().transpose()?.unwrap_or_default();
        for burst in bursts {
            let start = samples.len() + (gap * sample_rate).round() as usize;
            let burst = burst?;
            let is_full = |_| softphy::Error::input("the samples do not fit in memory");
            samples
                .try_reserve(start - samples.len() + burst.len())
                .map_err(is_full)?;
            samples.resize(start, Sample::ZERO);
            samples.extend(burst);
        }
        softphy::Result::Ok(samples)
    })?;
    Ok(PyArray1::from_vec(frames.py(), samples))
}

/// The PSDUs in the argument `frames`, which may also be a single one.
fn psdus(frames: &Any) -> PyResult<Vec<Vec<u8>>> {
    let one = |frame: &Any| match frame.cast::<Frame>() {
        Ok(frame) => Ok(frame.get().psdu().to_vec()),
        Err(_) => bytes(frame, "each of frames"),
    };
    if frames.is_instance_of::<Frame>()
        || frames.is_instance_of::<PyBytes>()
        || frames.is_instance_of::<PyByteArray>()
    {
        return Ok(vec![one(frames)?]);
    }
    let items = frames.try_iter()?.collect::<PyResult<Vec<_>>>()?;
    match items
        .first()
        .is_some_and(|first| first.extract::<i64>().is_ok())
    {
        true => Ok(vec![bytes(
            PyList::new(frames.py(), items)?.as_any(),
            "frames",
        )?]),
        false => items.iter().map(one).collect(),
    }
}

fn options_dict<'py>(py: Python<'py>, options: Vec<&OptionSpec>) -> PyResult<Dict<'py>> {
    let all = PyDict::new(py);
    for option in options {
        let choices = match &option.kind {
            Kind::Choice(names) => Some(PyTuple::new(py, names)?),
            _ => None,
        };
        let described = dict!(py, {
            "default": setting_object(py, &option.default)?,
            "values": option.values(),
            "choices": choices,
            "help": &option.help,
            "per_frame": option.per_frame,
        });
        all.set_item(option.name, described)?;
    }
    Ok(all)
}

/// Describes each radio, by its name.
///
/// Each is a dict of "title", "aliases", "phy" (the format of its frames), "samp_rate" (the usual
/// one), "hint_bits", "fcs_bytes", "max_psdu_bytes", "rates" (each with its "bit_rate" and the
/// "settings" that choose it), "rx_options" and "tx_options". Each option is a dict of "default",
/// "values" (in words), "choices", "help" and "per_frame".
#[pyfunction]
pub fn radios(py: Python<'_>) -> Result<Dict<'_>> {
    let all = PyDict::new(py);
    for radio in radio::all() {
        let rates = PyList::empty(py);
        for rate in radio.default_rates() {
            let settings = settings_dict(py, &rate.settings)?;
            rates.append(dict!(py, { "bit_rate": rate.bit_rate, "settings": settings }))?;
        }
        let described = dict!(py, {
            "title": radio.title,
            "aliases": PyTuple::new(py, radio.aliases)?,
            "phy": radio.phy.name(),
            "samp_rate": radio.sample_rate(&Settings::new())?,
            "hint_bits": radio.hint_bits(),
            "fcs_bytes": radio.fcs().bytes(),
            "max_psdu_bytes": radio.max_psdu_bytes(),
            "rates": rates,
            "rx_options": options_dict(py, radio.rx_options())?,
            "tx_options": options_dict(py, radio.tx_options())?,
        });
        all.set_item(radio.name, described)?;
    }
    Ok(all)
}

/// The PSDU that is `frame` followed by its FCS.
#[pyfunction]
#[pyo3(signature = (frame, phy = "802154"))]
pub fn with_fcs(frame: &Any, phy: &str) -> Result<Vec<u8>> {
    let mut psdu = bytes(frame, "frame")?;
    radio::find(phy)?.fcs().append(&mut psdu);
    Ok(psdu)
}

/// The 802.15.4 PSDU, 14 bytes longer, that has `psdu` and a postamble as its payload. An ordinary
/// radio chip can send it.
#[pyfunction]
pub fn embed_postamble(psdu: &Any) -> Result<Vec<u8>> {
    Ok(phy::ieee802154::embed_postamble(&bytes(psdu, "psdu")?)?)
}

/// The vector path in use: "portable", "avx2" or "avx512".
#[pyfunction]
pub fn simd_path() -> Result<&'static str> {
    Ok(softphy::simd::Simd::detect()?.path().name())
}
