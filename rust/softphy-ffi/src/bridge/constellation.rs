//! Decisions and hints for any constellation. Points and symbols cross as I, Q, I, Q and so on.

use crate::status::{Result, guard};
use softphy::Sample;
use softphy::frame::Phy;
use softphy::phy::constellation::{Constellation, Decision, Demapper, Mapping, Slicer};

#[cxx::bridge(namespace = "softphy_bridge")]
mod ffi {
    struct Decisions {
        indices: Vec<u8>,
        hints: Vec<u8>,
    }

    struct DemappedFrame {
        psdu: Vec<u8>,
        hints: Vec<u8>,
        hint_bits: usize,
        fcs_ok: bool,
    }

    extern "Rust" {
        type SymbolSlicer;
        fn new_slicer(points: &[f32], amplitude: f32) -> Result<Box<SymbolSlicer>>;
        fn push(&mut self, symbols: &[f32]) -> Result<Decisions>;
        fn finish(&mut self) -> Result<Decisions>;
    }

    extern "Rust" {
        type FrameDemapper;
        fn new_demapper(
            points: &[f32],
            amplitude: f32,
            code: &[u8],
            differential: bool,
            msb_first: bool,
            phy: &str,
        ) -> Result<Box<FrameDemapper>>;
        fn demap(&self, symbols: &[f32]) -> Result<DemappedFrame>;
    }
}

struct SymbolSlicer(Slicer);

struct FrameDemapper {
    demapper: Demapper,
    phy: Phy,
}

fn samples(interleaved: &[f32]) -> Vec<Sample> {
    let pairs = interleaved.as_chunks().0.iter();
    pairs.map(|&[re, im]| Sample::new(re, im)).collect()
}

/// An `amplitude` of 0 stands for that of the points.
fn constellation(points: &[f32], amplitude: f32) -> softphy::Result<Constellation> {
    let constellation = Constellation::new(&samples(points))?;
    if amplitude == 0.0 {
        Ok(constellation)
    } else {
        constellation.with_amplitude(amplitude)
    }
}

fn new_slicer(points: &[f32], amplitude: f32) -> Result<Box<SymbolSlicer>> {
    guard(|| {
        Ok(Box::new(SymbolSlicer(Slicer::new(constellation(
            points, amplitude,
        )?))))
    })
}

impl From<Vec<Decision>> for ffi::Decisions {
    fn from(decisions: Vec<Decision>) -> Self {
        let pairs = decisions.iter().map(|one| (one.index, one.hint().value()));
        let (indices, hints) = pairs.unzip();
        Self { indices, hints }
    }
}

impl SymbolSlicer {
    fn push(&mut self, symbols: &[f32]) -> Result<ffi::Decisions> {
        guard(|| Ok(self.0.push(&samples(symbols)).into()))
    }

    fn finish(&mut self) -> Result<ffi::Decisions> {
        guard(|| Ok(self.0.finish().into()))
    }
}

fn new_demapper(
    points: &[f32],
    amplitude: f32,
    code: &[u8],
    differential: bool,
    msb_first: bool,
    phy: &str,
) -> Result<Box<FrameDemapper>> {
    guard(|| {
        let mut mapping = Mapping::default();
        mapping.code = code.to_vec();
        (mapping.differential, mapping.msb_first) = (differential, msb_first);
        Ok(Box::new(FrameDemapper {
            demapper: Demapper::new(constellation(points, amplitude)?, mapping)?,
            phy: phy.parse()?,
        }))
    })
}

impl FrameDemapper {
    fn demap(&self, symbols: &[f32]) -> Result<ffi::DemappedFrame> {
        guard(|| {
            let frame = self.demapper.demap(&samples(symbols))?;
            Ok(ffi::DemappedFrame {
                hints: frame.hints.iter().map(|hint| hint.value()).collect(),
                hint_bits: frame.hint_bits,
                fcs_ok: self.phy.fcs().matches(&frame.bytes),
                psdu: frame.bytes,
            })
        })
    }
}
