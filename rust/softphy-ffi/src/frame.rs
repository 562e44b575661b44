//! A [`SoftFrame`] as C reads it: `softphy/frame.h`.

use crate::names::c_name;
use libc::{c_char, c_uint, c_void, size_t};
use softphy::frame::{SoftFrame, Value};
use std::{ptr, slice};

pub type softphy_type = c_uint;
pub const SOFTPHY_TYPE_BOOL: softphy_type = 0;
pub const SOFTPHY_TYPE_INT64: softphy_type = 1;
pub const SOFTPHY_TYPE_UINT64: softphy_type = 2;
pub const SOFTPHY_TYPE_DOUBLE: softphy_type = 3;
pub const SOFTPHY_TYPE_BYTES: softphy_type = 4;
pub const SOFTPHY_TYPE_FLOATS: softphy_type = 5;
pub const SOFTPHY_TYPE_SAMPLES: softphy_type = 6;

#[repr(C)]
pub struct softphy_extra {
    pub name: *const c_char,
    pub kind: softphy_type,
    pub data: *const c_void,
    pub count: size_t,
}

#[repr(C)]
pub struct softphy_frame {
    pub phy: *const c_char,
    pub psdu: *const u8,
    pub psdu_bytes: size_t,
    pub fcs_bytes: size_t,
    pub fcs_ok: bool,
    pub hints: *const u8,
    pub hint_count: size_t,
    pub hint_bits: size_t,
    pub llrs: *const f32,
    pub llr_count: size_t,
    pub offset: u64,
    pub duration_samples: u64,
    pub sync: *const c_char,
    pub snr_db: f64,
    pub rssi_dbfs: f64,
    pub frequency_offset_hz: f64,
    pub extras: *const softphy_extra,
    pub extra_count: size_t,
}

fn extra(name: &'static str, value: &Value) -> softphy_extra {
    fn parts<T>(kind: softphy_type, items: &[T]) -> (softphy_type, *const c_void, usize) {
        (kind, items.as_ptr().cast(), items.len())
    }
    let (kind, data, count) = match value {
        Value::Bool(x) => parts(SOFTPHY_TYPE_BOOL, slice::from_ref(x)),
        Value::Long(x) => parts(SOFTPHY_TYPE_INT64, slice::from_ref(x)),
        Value::Unsigned(x) => parts(SOFTPHY_TYPE_UINT64, slice::from_ref(x)),
        Value::Double(x) => parts(SOFTPHY_TYPE_DOUBLE, slice::from_ref(x)),
        Value::Bytes(x) => parts(SOFTPHY_TYPE_BYTES, x),
        Value::Floats(x) => parts(SOFTPHY_TYPE_FLOATS, x),
        Value::Samples(x) => parts(SOFTPHY_TYPE_SAMPLES, x),
    };
    softphy_extra {
        name: c_name(name),
        kind,
        data,
        count,
    }
}

/// Pointers into a frame, good for as long as that frame is left alone.
pub(crate) struct FrameView {
    pub(crate) frame: softphy_frame,
    _extras: Vec<softphy_extra>,
}

impl FrameView {
    pub(crate) fn of(frame: &SoftFrame) -> Self {
        let extras = frame.extras.iter().map(|(name, value)| extra(name, value));
        let extras: Vec<_> = extras.collect();
        let llrs = frame.llrs.as_deref();
        Self {
            frame: softphy_frame {
                phy: c_name(frame.phy.name()),
                psdu: frame.psdu.as_ptr(),
                psdu_bytes: frame.psdu.len(),
                fcs_bytes: frame.phy.fcs().bytes(),
                fcs_ok: frame.fcs_ok,
                // `Hint` is a transparent `u8`.
                hints: frame.hints.as_ptr().cast(),
                hint_count: frame.hints.len(),
                hint_bits: frame.phy.hint_bits(),
                llrs: llrs.map_or(ptr::null(), <[f32]>::as_ptr),
                llr_count: llrs.map_or(0, <[f32]>::len),
                offset: frame.offset,
                duration_samples: frame.duration_samples,
                sync: c_name(frame.sync.name()),
                snr_db: frame.snr_db.into(),
                rssi_dbfs: frame.rssi_dbfs.into(),
                frequency_offset_hz: frame.frequency_offset_hz.into(),
                extras: extras.as_ptr(),
                extra_count: extras.len(),
            },
            _extras: extras,
        }
    }
}
