//! The core's fixed names (metadata keys, counters, choices) as C strings.

use libc::c_char;
use std::collections::BTreeMap;
use std::ffi::CString;
use std::sync::{Mutex, PoisonError};

/// `name` with a terminator, at an address that stays valid and the same for good. So it must
/// never be text that came from a caller.
pub(crate) fn c_name(name: &str) -> *const c_char {
    static NAMES: Mutex<BTreeMap<String, CString>> = Mutex::new(BTreeMap::new());
    let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(known) = names.get(name) {
        return known.as_ptr();
    }
    let terminated = CString::new(name).unwrap_or_default();
    names.entry(name.into()).or_insert(terminated).as_ptr()
}
