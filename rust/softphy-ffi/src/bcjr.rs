//! The convolutional decoder: `softphy/bcjr.h`.

use crate::options::{Options, settings};
use crate::pointers::{self, create, destroy, input, object};
use crate::status::{Failure, Result, status};
use crate::{SOFTPHY_ERROR_SHORT_BUFFER, softphy_status};
use libc::{c_char, size_t};
use softphy::fec::bcjr::{Stream, StreamConfig};

pub struct softphy_bcjr {
    stream: Stream,
    output: Vec<f32>,
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_bcjr_new(
    options: *const c_char,
    decoder: *mut *mut softphy_bcjr,
) -> softphy_status {
    unsafe {
        create(decoder, || {
            let (mut options, mut config) =
                (Options::new(&settings(options)?), StreamConfig::default());
            options.read("terminated", &mut config.terminated)?;
            options.read("code_rate", &mut config.code_rate)?;
            options.read("algorithm", &mut config.algorithm)?;
            options.read("block_bits", &mut config.block_bits)?;
            options.finish()?;
            Ok(softphy_bcjr {
                stream: Stream::new(config)?,
                output: Vec::new(),
            })
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_bcjr_decode(
    decoder: *mut softphy_bcjr,
    llrs: *const f32,
    llr_count: size_t,
    priors: *const f32,
    prior_count: size_t,
    output: *mut f32,
    capacity: size_t,
    output_count: *mut size_t,
) -> softphy_status {
    status(|| unsafe {
        let stream = &mut object(decoder, "decoder")?.stream;
        let llrs = input(llrs, llr_count, "llrs")?;
        let priors = Some(input(priors, prior_count, "priors")?).filter(|all| !all.is_empty());
        let bits = stream.output_bits(llrs.len())?;
        pointers::output(output_count, "output_count")?.write(bits);
        if bits > capacity {
            let message = format!("output holds {capacity} LLRs, and needs {bits}");
            return Err(Failure::new(SOFTPHY_ERROR_SHORT_BUFFER, message));
        }
        let mut room: &mut [f32] = &mut [];
        if bits > 0 {
            pointers::output(output, "output")?;
            // A slice may not be made of memory that was never written.
            output.write_bytes(0, bits);
            room = std::slice::from_raw_parts_mut(output, bits);
        }
        Ok(stream.decode_block(llrs, priors, room)?)
    })
}

/// Offers the caller the outputs that `step` appends.
unsafe fn advance(
    decoder: *mut softphy_bcjr,
    output: *mut *const f32,
    output_count: *mut size_t,
    step: impl FnOnce(&mut Stream, &mut Vec<f32>),
) -> Result<()> {
    unsafe {
        let decoder = object(decoder, "decoder")?;
        let first = pointers::output(output, "output")?;
        let count = pointers::output(output_count, "output_count")?;
        decoder.output.clear();
        step(&mut decoder.stream, &mut decoder.output);
        first.write(decoder.output.as_ptr());
        count.write(decoder.output.len());
        Ok(())
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_bcjr_push(
    decoder: *mut softphy_bcjr,
    llrs: *const f32,
    llr_count: size_t,
    output: *mut *const f32,
    output_count: *mut size_t,
) -> softphy_status {
    status(|| unsafe {
        let llrs = input(llrs, llr_count, "llrs")?;
        advance(decoder, output, output_count, |stream, out| {
            stream.push(llrs, out)
        })
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_bcjr_finish(
    decoder: *mut softphy_bcjr,
    output: *mut *const f32,
    output_count: *mut size_t,
) -> softphy_status {
    status(|| unsafe { advance(decoder, output, output_count, Stream::finish) })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_bcjr_free(decoder: *mut softphy_bcjr) {
    unsafe { destroy(decoder) }
}
