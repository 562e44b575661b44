//! An object that several Python threads may call.

use pyo3::Python;
use std::sync::{Mutex, PoisonError};

/// Threads take turns with the `T`. Whoever waits or works does so without the GIL.
///
/// It is boxed because Python aligns its objects to 16 bytes, and vector lanes need 64.
pub struct Shared<T>(Mutex<Box<T>>);

impl<T: Send> Shared<T> {
    pub fn new(object: T) -> Self {
        Self(Mutex::new(Box::new(object)))
    }

    /// For work that takes long enough for other threads to be worth running.
    pub fn work<R: Send>(&self, py: Python, work: impl FnOnce(&mut T) -> R + Send) -> R {
        py.detach(|| work(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner)))
    }

    /// For a step of microseconds, after which getting the GIL back could take milliseconds.
    pub fn step<R: Send>(&self, py: Python, step: impl FnOnce(&mut T) -> R + Send) -> R {
        match self.0.try_lock() {
            Ok(mut object) => step(&mut object),
            Err(_) => self.work(py, step),
        }
    }
}
