//! Settings as text, `name=value,name=value`, so that adding one breaks no compiled program.

use crate::status::Result;
use libc::c_char;
use softphy::options::Settings;
use std::ffi::CStr;

pub(crate) use softphy::options::Reader as Options;

/// A C string, where null stands for an empty one.
pub(crate) unsafe fn text(text: *const c_char) -> String {
    let text = if text.is_null() { c"".as_ptr() } else { text };
    unsafe { CStr::from_ptr(text) }.to_string_lossy().into()
}

/// The settings in the argument `options`.
pub(crate) unsafe fn settings(options: *const c_char) -> Result<Settings> {
    Ok(unsafe { text(options) }.parse()?)
}
