//! What this library is: its release, and the vector path that it takes.

use crate::names::c_name;
use crate::pointers::output;
use crate::status::{softphy_status, status};
use libc::c_char;

#[unsafe(no_mangle)]
pub extern "C" fn softphy_version() -> *const c_char {
    c_name(env!("CARGO_PKG_VERSION"))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_simd_path(name: *mut *const c_char) -> softphy_status {
    status(|| unsafe {
        let name = output(name, "name")?;
        name.write(c_name(softphy::simd::Simd::detect()?.path().name()));
        Ok(())
    })
}
