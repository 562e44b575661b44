//! The encoders, and the LDPC and Spinal decoders. Empty `priors` are none, and complex symbols
//! cross as I, Q, I, Q and so on.

use crate::status::{Result, guard};
use softphy::fec::convolutional::CodeRate;
use softphy::fec::{ldpc, spinal};
use softphy::simd::Simd;
use softphy::{Error, Sample};

#[cxx::bridge(namespace = "softphy_bridge")]
mod ffi {
    struct LdpcDecoded {
        llrs: Vec<f32>,
        failures: usize,
    }

    extern "Rust" {
        fn convolutional_encode(bits: &[u8], terminated: bool, code_rate: &str) -> Result<Vec<u8>>;
        fn ldpc_encode(bits: &[u8], length: i64, code_rate: &str) -> Result<Vec<u8>>;
        fn ldpc_decode(
            llrs: &[f32],
            priors: &[f32],
            length: i64,
            code_rate: &str,
            iterations: i64,
        ) -> Result<LdpcDecoded>;
        fn spinal_encode(bits: &[u8], passes: f64) -> Result<Vec<f32>>;
        fn spinal_decode(
            symbols: &[f32],
            priors: &[f32],
            message_bits: i64,
            noise_power: f32,
            beam: i64,
        ) -> Result<Vec<u8>>;
    }
}

fn count(name: &'static str, value: i64) -> softphy::Result<usize> {
    usize::try_from(value).map_err(|_| Error::parameter(name, format!("{value} is negative")))
}

fn if_any(priors: &[f32]) -> Option<&[f32]> {
    (!priors.is_empty()).then_some(priors)
}

fn convolutional_encode(bits: &[u8], terminated: bool, code_rate: &str) -> Result<Vec<u8>> {
    guard(|| Ok(code_rate.parse::<CodeRate>()?.encode(bits, terminated)?))
}

fn ldpc_code(length: i64, code_rate: &str) -> softphy::Result<ldpc::Code> {
    ldpc::Code::new(count("length", length)?, code_rate.parse()?)
}

fn ldpc_encode(bits: &[u8], length: i64, code_rate: &str) -> Result<Vec<u8>> {
    guard(|| Ok(ldpc_code(length, code_rate)?.encode(bits)?))
}

fn ldpc_decode(
    llrs: &[f32],
    priors: &[f32],
    length: i64,
    code_rate: &str,
    iterations: i64,
) -> Result<ffi::LdpcDecoded> {
    guard(|| {
        let (code, mut output) = (
            ldpc_code(length, code_rate)?,
            Vec::with_capacity(llrs.len()),
        );
        let mut decoder =
            ldpc::Decoder::new(code, count("iterations", iterations)?, Simd::detect()?)?;
        let failures = decoder.decode(llrs, if_any(priors), &mut output)?;
        Ok(ffi::LdpcDecoded {
            llrs: output,
            failures,
        })
    })
}

fn spinal_encode(bits: &[u8], passes: f64) -> Result<Vec<f32>> {
    guard(|| {
        let symbols = spinal::encode_passes(bits, passes)?;
        Ok(symbols.iter().flat_map(|x| [x.re, x.im]).collect())
    })
}

fn spinal_decode(
    symbols: &[f32],
    priors: &[f32],
    message_bits: i64,
    noise_power: f32,
    beam: i64,
) -> Result<Vec<u8>> {
    guard(|| {
        let code = spinal::Code::new(count("message_bits", message_bits)?)?;
        let decoder = spinal::Decoder::new(code, count("beam", beam)?, Simd::detect()?)?;
        let symbols: Vec<_> = symbols
            .chunks_exact(2)
            .map(|x| Sample::new(x[0], x[1]))
            .collect();
        Ok(decoder.decode(&symbols, noise_power, if_any(priors))?)
    })
}
