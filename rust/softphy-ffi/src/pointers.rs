//! The checked step from a caller's pointers to references. `name` is the argument's, for errors.

use crate::status::{Failure, Result, guard, status};
use crate::{SOFTPHY_ERROR_INPUT, SOFTPHY_ERROR_NULL, SOFTPHY_ERROR_SHORT_BUFFER, softphy_status};
use std::mem::MaybeUninit;

fn null(name: &str) -> Failure {
    Failure::new(SOFTPHY_ERROR_NULL, format!("{name} is null"))
}

/// The object behind a handle.
pub(crate) unsafe fn object<'a, T>(handle: *mut T, name: &str) -> Result<&'a mut T> {
    unsafe { handle.as_mut() }.ok_or_else(|| null(name))
}

/// The place for a result. Take it before doing any work, so that a refusal loses nothing.
pub(crate) unsafe fn output<'a, T>(place: *mut T, name: &str) -> Result<&'a mut MaybeUninit<T>> {
    unsafe { object(place.cast(), name) }
}

/// An array to read. An empty one may be null.
pub(crate) unsafe fn input<'a, T>(items: *const T, count: usize, name: &str) -> Result<&'a [T]> {
    if count == 0 {
        Ok(&[])
    } else if items.is_null() {
        Err(null(name))
    } else if count > isize::MAX as usize / size_of::<T>() {
        let message = format!("{name} cannot hold {count} items");
        Err(Failure::new(SOFTPHY_ERROR_INPUT, message))
    } else {
        Ok(unsafe { std::slice::from_raw_parts(items, count) })
    }
}

/// Copies `items` to the caller's array. `count` is set even if they do not fit, to say what would.
pub(crate) unsafe fn copy_out<T: Copy>(
    items: &[T],
    array: *mut T,
    capacity: usize,
    count: *mut usize,
    name: &str,
) -> Result<()> {
    unsafe { output(count, "the place for the count") }?.write(items.len());
    if items.len() > capacity {
        let message = format!("{name} has room for {capacity}, and needs {}", items.len());
        return Err(Failure::new(SOFTPHY_ERROR_SHORT_BUFFER, message));
    }
    if !items.is_empty() {
        unsafe { output(array, name) }?;
        unsafe { array.copy_from_nonoverlapping(items.as_ptr(), items.len()) };
    }
    Ok(())
}

/// The body of a `_new` function. `*handle` is null unless it succeeds.
pub(crate) unsafe fn create<T>(
    handle: *mut *mut T,
    build: impl FnOnce() -> Result<T>,
) -> softphy_status {
    status(|| {
        let handle = unsafe { output(handle, "the place for the handle") }?;
        let handle = handle.write(std::ptr::null_mut());
        *handle = Box::into_raw(Box::new(build()?));
        Ok(())
    })
}

/// The body of a `_free` function.
pub(crate) unsafe fn destroy<T>(handle: *mut T) {
    if !handle.is_null() {
        let _ = guard(|| {
            drop(unsafe { Box::from_raw(handle) });
            Ok(())
        });
    }
}
