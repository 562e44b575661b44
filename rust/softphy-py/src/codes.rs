//! The convolutional, LDPC and Spinal codes, on arrays.

use crate::convert::{Any, Array, Numbers, bytes, integer};
use crate::error::{Result, refuse};
use numpy::{PyArray1, PyArray2, PyArrayMethods};
use pyo3::prelude::*;
use softphy::Sample;
use softphy::fec::bcjr::{Stream, StreamConfig};
use softphy::fec::{ldpc, spinal};
use softphy::simd::Simd;

fn priors_of<'py>(priors: Option<&Any<'py>>) -> Result<Option<Numbers<'py, f32>>> {
    match Numbers::optional(priors, "priors")? {
        Some(priors) if priors.items().is_empty() => {
            refuse("priors", "it is empty, where each message bit needs one")
        }
        priors => Ok(priors),
    }
}

/// The K=7 (133, 171) code's bits for `bits`, and for six more zeros if `terminated`.
#[pyfunction]
#[pyo3(signature = (bits, terminated = false, code_rate = "1/2"))]
pub fn convolutional_encode<'py>(
    bits: &Any<'py>,
    terminated: bool,
    code_rate: &str,
) -> Result<Array<'py, u8>> {
    let (py, bits) = (bits.py(), bytes(bits, "bits")?);
    let rate: softphy::fec::convolutional::CodeRate = code_rate.parse()?;
    Ok(PyArray1::from_vec(
        py,
        py.detach(|| rate.encode(&bits, terminated))?,
    ))
}

/// Decodes the K=7 (133, 171) code, from state 0.
///
/// It takes an LLR for each bit sent (A, B, A, ...), and gives one for each input bit. LLRs are
/// positive for 1. `priors` has one for each input bit. A `terminated` block ends in six zeros.
#[pyfunction]
#[pyo3(signature = (llrs, priors = None, terminated = false, code_rate = "1/2", algorithm = "max-log"))]
pub fn bcjr<'py>(
    llrs: &Any<'py>,
    priors: Option<&Any<'py>>,
    terminated: bool,
    code_rate: &str,
    algorithm: &str,
) -> Result<Array<'py, f32>> {
    let (py, llrs) = (llrs.py(), Numbers::<f32>::flat(llrs, "llrs")?);
    let priors = priors_of(priors.filter(|_| !llrs.items().is_empty()))?;
    let (llrs, priors) = (llrs.items(), priors.as_ref().map(Numbers::items));
    let mut config = StreamConfig::default();
    (config.code_rate, config.algorithm) = (code_rate.parse()?, algorithm.parse()?);
    config.terminated = terminated;
    let mut stream = Stream::new(config)?;
    let mut output = vec![0.0; stream.output_bits(llrs.len())?];
    py.detach(|| stream.decode_block(llrs, priors, &mut output))?;
    Ok(PyArray1::from_vec(py, output))
}

fn ldpc_code(length: i64, code_rate: &str) -> Result<ldpc::Code> {
    Ok(ldpc::Code::new(
        integer("length", length)?,
        code_rate.parse()?,
    )?)
}

/// The parity-check matrix of an LDPC code of 802.11n.
#[pyfunction]
#[pyo3(signature = (length = 1944, code_rate = "1/2"))]
pub fn ldpc_matrix<'py>(
    py: Python<'py>,
    length: i64,
    code_rate: &str,
) -> Result<Bound<'py, PyArray2<u8>>> {
    let code = ldpc_code(length, code_rate)?;
    let row = |check: Vec<usize>| {
        let mut row = vec![0; code.length()];
        check.into_iter().for_each(|bit| row[bit] = 1);
        row
    };
    let entries: Vec<u8> = code.checks().flat_map(row).collect();
    let shape = [entries.len() / code.length(), code.length()];
    Ok(PyArray1::from_vec(py, entries).reshape(shape)?)
}

/// The LDPC codewords of whole messages. Each starts with its message.
#[pyfunction]
#[pyo3(signature = (bits, length = 1944, code_rate = "1/2"))]
pub fn ldpc_encode<'py>(bits: &Any<'py>, length: i64, code_rate: &str) -> Result<Array<'py, u8>> {
    let (py, bits, code) = (
        bits.py(),
        bytes(bits, "bits")?,
        ldpc_code(length, code_rate)?,
    );
    Ok(PyArray1::from_vec(py, py.detach(|| code.encode(&bits))?))
}

/// Decodes whole LDPC codewords from their LLRs, in nats and positive for 1.
///
/// It gives an LLR for each message bit, and the number of codewords that fail a parity check.
#[pyfunction]
#[pyo3(signature = (llrs, priors = None, length = 1944, code_rate = "1/2", iterations = 30))]
pub fn ldpc_decode<'py>(
    llrs: &Any<'py>,
    priors: Option<&Any<'py>>,
    length: i64,
    code_rate: &str,
    iterations: i64,
) -> Result<(Array<'py, f32>, usize)> {
    let (py, llrs, priors) = (llrs.py(), Numbers::flat(llrs, "llrs")?, priors_of(priors)?);
    let (llrs, priors) = (llrs.items(), priors.as_ref().map(Numbers::items));
    let (code, iterations) = (
        ldpc_code(length, code_rate)?,
        integer("iterations", iterations)?,
    );
    let mut decoder = ldpc::Decoder::new(code, iterations, Simd::detect()?)?;
    let mut output = Vec::with_capacity(llrs.len());
    let failures = py.detach(|| decoder.decode(llrs, priors, &mut output))?;
    Ok((PyArray1::from_vec(py, output), failures))
}

/// The Spinal code's first symbols for `bits`. `passes` may be a fraction.
#[pyfunction]
#[pyo3(signature = (bits, passes = 2.0))]
pub fn spinal_encode<'py>(bits: &Any<'py>, passes: f64) -> Result<Array<'py, Sample>> {
    let (py, bits) = (bits.py(), bytes(bits, "bits")?);
    Ok(PyArray1::from_vec(
        py,
        py.detach(|| spinal::encode_passes(&bits, passes))?,
    ))
}

/// The likeliest message of the Spinal code, given any number of its first symbols.
#[pyfunction]
#[pyo3(signature = (symbols, priors = None, message_bits = 256, noise_power = 0.1, beam = 256))]
pub fn spinal_decode<'py>(
    symbols: &Any<'py>,
    priors: Option<&Any<'py>>,
    message_bits: i64,
    noise_power: f32,
    beam: i64,
) -> Result<Array<'py, u8>> {
    let (py, symbols, priors) = (
        symbols.py(),
        Numbers::flat(symbols, "symbols")?,
        priors_of(priors)?,
    );
    let (symbols, priors) = (symbols.items(), priors.as_ref().map(Numbers::items));
    let code = spinal::Code::new(integer("message_bits", message_bits)?)?;
    let decoder = spinal::Decoder::new(code, integer("beam", beam)?, Simd::detect()?)?;
    Ok(PyArray1::from_vec(
        py,
        py.detach(|| decoder.decode(symbols, noise_power, priors))?,
    ))
}
