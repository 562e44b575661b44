//! Two stages of the IEEE 802.15.4 receiver on their own: `softphy/chips.h`.

use crate::options::{Options, settings};
use crate::pointers::{create, destroy, input, object, output};
use crate::status::status;
use crate::{softphy_sample, softphy_status};
use libc::{c_char, size_t};
use softphy::frame::Hint;
use softphy::phy::ieee802154::{Despreader, DespreaderConfig, McmSynchronizer};

pub struct softphy_mcm {
    synchronizer: McmSynchronizer,
    chips: Vec<f32>,
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_mcm_new(
    sample_rate: f64,
    options: *const c_char,
    mcm: *mut *mut softphy_mcm,
) -> softphy_status {
    unsafe {
        create(mcm, || {
            Options::new(&settings(options)?).finish()?;
            Ok(softphy_mcm {
                synchronizer: McmSynchronizer::new(sample_rate)?,
                chips: Vec::new(),
            })
        })
    }
}

/// Offers the caller the chips that `step` appends.
unsafe fn advance(
    mcm: *mut softphy_mcm,
    chips: *mut *const f32,
    chip_count: *mut size_t,
    step: impl FnOnce(&mut McmSynchronizer, &mut Vec<f32>),
) -> crate::status::Result<()> {
    unsafe {
        let mcm = object(mcm, "mcm")?;
        let (chips, chip_count) = (output(chips, "chips")?, output(chip_count, "chip_count")?);
        mcm.chips.clear();
        step(&mut mcm.synchronizer, &mut mcm.chips);
        chips.write(mcm.chips.as_ptr());
        chip_count.write(mcm.chips.len());
        Ok(())
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_mcm_push(
    mcm: *mut softphy_mcm,
    samples: *const softphy_sample,
    sample_count: size_t,
    chips: *mut *const f32,
    chip_count: *mut size_t,
) -> softphy_status {
    status(|| unsafe {
        let samples = input(samples, sample_count, "samples")?;
        advance(mcm, chips, chip_count, |mcm, out| mcm.push(samples, out))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_mcm_finish(
    mcm: *mut softphy_mcm,
    chips: *mut *const f32,
    chip_count: *mut size_t,
) -> softphy_status {
    status(|| unsafe { advance(mcm, chips, chip_count, McmSynchronizer::finish) })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_mcm_free(mcm: *mut softphy_mcm) {
    unsafe { destroy(mcm) }
}

pub struct softphy_despreader {
    despreader: Despreader,
    symbols: Vec<u8>,
    hints: Vec<Hint>,
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_despreader_new(
    options: *const c_char,
    despreader: *mut *mut softphy_despreader,
) -> softphy_status {
    unsafe {
        create(despreader, || {
            let (mut options, mut config) = (
                Options::new(&settings(options)?),
                DespreaderConfig::default(),
            );
            options.read("code", &mut config.code)?;
            options.read("despreading", &mut config.despreading)?;
            options.read("hints", &mut config.hints)?;
            options.read("align", &mut config.align)?;
            options.finish()?;
            Ok(softphy_despreader {
                despreader: Despreader::new(config),
                symbols: Vec::new(),
                hints: Vec::new(),
            })
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_despreader_push(
    despreader: *mut softphy_despreader,
    chips: *const f32,
    chip_count: size_t,
    symbols: *mut *const u8,
    hints: *mut *const u8,
    symbol_count: *mut size_t,
) -> softphy_status {
    status(|| unsafe {
        let this = object(despreader, "despreader")?;
        let chips = input(chips, chip_count, "chips")?;
        let (symbols, hints) = (output(symbols, "symbols")?, output(hints, "hints")?);
        let symbol_count = output(symbol_count, "symbol_count")?;
        this.symbols.clear();
        this.hints.clear();
        this.despreader
            .push(chips, &mut this.symbols, &mut this.hints);
        symbols.write(this.symbols.as_ptr());
        hints.write(this.hints.as_ptr().cast());
        symbol_count.write(this.symbols.len());
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_despreader_free(despreader: *mut softphy_despreader) {
    unsafe { destroy(despreader) }
}
