//! Refusals as Python's exceptions.

use pyo3::PyErr;
use pyo3::exceptions::PyValueError;
use std::io;

/// An exception that is on its way to Python.
pub struct Raised(PyErr);

pub type Result<T> = std::result::Result<T, Raised>;

impl From<PyErr> for Raised {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

impl From<softphy::Error> for Raised {
    fn from(error: softphy::Error) -> Self {
        Self(PyValueError::new_err(error.to_string()))
    }
}

/// A file that the system would not open gives an `OSError`, such as `FileNotFoundError`.
impl From<anyhow::Error> for Raised {
    fn from(error: anyhow::Error) -> Self {
        let (message, cause) = (format!("{error:#}"), error.downcast_ref::<io::Error>());
        Self(match cause.filter(|cause| cause.raw_os_error().is_some()) {
            Some(cause) => io::Error::new(cause.kind(), message).into(),
            None => PyValueError::new_err(message),
        })
    }
}

impl From<Raised> for PyErr {
    fn from(raised: Raised) -> Self {
        raised.0
    }
}

/// A `ValueError` that names the argument.
pub fn refuse<T>(name: &'static str, reason: impl Into<String>) -> Result<T> {
    Err(softphy::Error::parameter(name, reason).into())
}
