//! Error codes, the message that goes with them, and the one panic guard.

use libc::{c_char, c_uint};
use std::cell::RefCell;
use std::ffi::CString;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};

pub type softphy_status = c_uint;
pub const SOFTPHY_OK: softphy_status = 0;
pub const SOFTPHY_ERROR_NULL: softphy_status = 1;
pub const SOFTPHY_ERROR_PARAMETER: softphy_status = 2;
pub const SOFTPHY_ERROR_INPUT: softphy_status = 3;
pub const SOFTPHY_ERROR_SHORT_BUFFER: softphy_status = 4;
pub const SOFTPHY_ERROR_INTERNAL: softphy_status = 5;

/// A refused call. The C++ bridge throws its message.
#[derive(Debug)]
pub(crate) struct Failure {
    status: softphy_status,
    message: String,
}

pub(crate) type Result<T> = std::result::Result<T, Failure>;

impl Failure {
    pub(crate) fn new(status: softphy_status, message: impl Into<String>) -> Self {
        let message = message.into();
        Self { status, message }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl From<softphy::Error> for Failure {
    fn from(error: softphy::Error) -> Self {
        let status = match error {
            softphy::Error::Parameter { .. } => SOFTPHY_ERROR_PARAMETER,
            _ => SOFTPHY_ERROR_INPUT,
        };
        Self::new(status, error.to_string())
    }
}

/// Runs `body`, and turns a panic into a failure. Everything that C or C++ calls runs inside it.
pub(crate) fn guard<T>(body: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or_else(|| panic.downcast_ref::<&str>().copied());
        let message = format!("a fault in softphy: {}", text.unwrap_or("unknown"));
        Err(Failure::new(SOFTPHY_ERROR_INTERNAL, message))
    })
}

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

/// The body of a C function: [`guard`], with the outcome as a status and a message.
pub(crate) fn status(body: impl FnOnce() -> Result<()>) -> softphy_status {
    let Err(failure) = guard(body) else {
        return SOFTPHY_OK;
    };
    let message = CString::new(failure.message.replace('\0', " ")).unwrap_or_default();
    // A thread that is exiting has no storage left; its caller still gets the status.
    let _ = LAST_ERROR.try_with(|last| last.replace(message));
    failure.status
}

#[unsafe(no_mangle)]
pub extern "C" fn softphy_last_error() -> *const c_char {
    let message = LAST_ERROR.try_with(|last| last.borrow().as_ptr());
    message.unwrap_or(c"".as_ptr())
}
