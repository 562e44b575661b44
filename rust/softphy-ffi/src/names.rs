//! The core's fixed names (metadata keys, counters, choices) as C strings.

use libc::c_char;
use std::collections::BTreeMap;
use std::ffi::CString;
use std::sync::{Mutex, PoisonError};

/// `name` with a terminator, at an address that stays valid and the same for good.
pub(crate) fn c_name(name: &'static str) -> *const c_char {
    static NAMES: Mutex<BTreeMap<&str, CString>> = Mutex::new(BTreeMap::new());
    let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
    let terminated = || CString::new(name).unwrap_or_default();
    names.entry(name).or_insert_with(terminated).as_ptr()
}
