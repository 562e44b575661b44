//! `softphy/preamble.h`.

use crate::pointers::{create, destroy, input, object, output};
use crate::softphy_status;
use crate::status::status;
use libc::size_t;
use softphy::dsp::preamble::PreambleDetector;

pub struct softphy_preamble_detector {
    detector: PreambleDetector,
    bits: u64,
    found: Vec<softphy_preamble>,
}

#[repr(C)]
pub struct softphy_preamble {
    pub end: u64,
    pub index: u32,
    pub errors: u32,
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_preamble_detector_new(
    preambles: *const u64,
    preamble_count: size_t,
    preamble_bytes: size_t,
    max_errors: size_t,
    detector: *mut *mut softphy_preamble_detector,
) -> softphy_status {
    unsafe {
        create(detector, || {
            let preambles = input(preambles, preamble_count, "preambles")?;
            Ok(softphy_preamble_detector {
                detector: PreambleDetector::new(preambles, preamble_bytes, max_errors)?,
                bits: 0,
                found: Vec::new(),
            })
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_preamble_detector_push(
    detector: *mut softphy_preamble_detector,
    bits: *const u8,
    bit_count: size_t,
    found: *mut *const softphy_preamble,
    found_count: *mut size_t,
) -> softphy_status {
    status(|| unsafe {
        let this = object(detector, "detector")?;
        let bits = input(bits, bit_count, "bits")?;
        let (found, found_count) = (output(found, "found")?, output(found_count, "found_count")?);
        this.found.clear();
        for bit in bits {
            this.bits += 1;
            if let Some(detection) = this.detector.push(bit & 1 == 1) {
                this.found.push(softphy_preamble {
                    end: this.bits,
                    index: detection.index as u32,
                    errors: detection.errors as u32,
                });
            }
        }
        found.write(this.found.as_ptr());
        found_count.write(this.found.len());
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_preamble_detector_free(detector: *mut softphy_preamble_detector) {
    unsafe { destroy(detector) }
}
