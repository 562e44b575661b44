//! Python's arguments as Rust values, and back.

use crate::error::{Result, refuse};
use numpy::{
    Element, PyArray1, PyArrayDyn, PyArrayMethods, PyReadonlyArrayDyn, PyUntypedArrayMethods,
};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyBool, PyBytes, PyDict, PyFloat, PyInt, PyString};
use softphy::options::{Setting, Settings};
use softphy::{Counters, Sample};

pub type Any<'py> = Bound<'py, PyAny>;
pub type Dict<'py> = Bound<'py, PyDict>;
pub type Array<'py, T> = Bound<'py, PyArray1<T>>;

/// A copy of bytes, a bytearray, or any sequence of integers from 0 to 255.
pub fn bytes(object: &Any, name: &str) -> PyResult<Vec<u8>> {
    if let Ok(bytes) = object.cast::<PyBytes>() {
        return Ok(bytes.as_bytes().to_vec());
    }
    let convert = || {
        // bytes() of an array of wider integers would give their memory, and of a number, zeros.
        let items = match object.getattr("dtype") {
            Ok(dtype) if !dtype.eq("uint8")? => object.call_method0("tolist")?,
            _ => object.clone(),
        };
        items.try_iter()?;
        let bytes = object.py().get_type::<PyBytes>().call1((items,))?;
        PyResult::Ok(bytes.cast::<PyBytes>()?.as_bytes().to_vec())
    };
    convert().map_err(|cause| {
        let error =
            PyTypeError::new_err(format!("{name} must be bytes, or integers from 0 to 255"));
        error.set_cause(object.py(), Some(cause));
        error
    })
}

/// As [`bytes`], where `None` stands for no bytes.
pub fn bytes_or_none(object: &Any, name: &str) -> PyResult<Vec<u8>> {
    match object.is_none() {
        true => Ok(Vec::new()),
        false => bytes(object, name),
    }
}

/// Numbers in NumPy's own memory. They were copied only if their type or their layout was another.
pub struct Numbers<'py, T: Element>(PyReadonlyArrayDyn<'py, T>);

impl<'py, T: Element> Numbers<'py, T> {
    fn of_any_shape(object: &Any<'py>) -> PyResult<Self> {
        let py = object.py();
        let contiguous_and_aligned = (object, numpy::dtype::<T>(py), "CA");
        let array = (py.import("numpy")?).call_method1("require", contiguous_and_aligned)?;
        Ok(Self(array.cast::<PyArrayDyn<T>>()?.try_readonly()?))
    }

    /// Any flat sequence of numbers.
    pub fn flat(object: &Any<'py>, name: &str) -> PyResult<Self> {
        let numbers = Self::of_any_shape(object).map_err(|cause| {
            PyTypeError::new_err(format!("{name} must be a sequence of numbers: {cause}"))
        })?;
        match numbers.0.ndim() {
            1 => Ok(numbers),
            other => Err(PyValueError::new_err(format!(
                "{name} must be a flat sequence: it has {other} dimensions, not 1"
            ))),
        }
    }

    pub fn optional(object: Option<&Any<'py>>, name: &str) -> PyResult<Option<Self>> {
        object.map(|object| Self::flat(object, name)).transpose()
    }

    pub fn items(&self) -> &[T] {
        self.0.as_slice().expect("numpy.require made it contiguous")
    }
}

impl<'py> Numbers<'py, Sample> {
    /// Complex samples: one row, or a row for each antenna.
    pub fn samples(object: &Any<'py>) -> Result<Self> {
        let array = object
            .py()
            .import("numpy")?
            .call_method1("asarray", (object,))?;
        let dtype = array.getattr("dtype")?;
        if !dtype.getattr("kind")?.eq("c")? && array.getattr("size")?.is_truthy()? {
            let message = format!(
                "samples must be complex, not {dtype}; of interleaved I and Q, take \
                 x.astype(numpy.float32).view(numpy.complex64), or open their file with softphy.read"
            );
            return Err(PyTypeError::new_err(message).into());
        }
        let samples = Self::of_any_shape(&array)?;
        match *samples.0.shape() {
            [_] => Ok(samples),
            [rows, columns] if rows > 0 && (rows <= columns || rows <= 2) => Ok(samples),
            ref shape => refuse(
                "samples",
                format!("its shape is {shape:?}; give one row, or a row for each antenna"),
            ),
        }
    }

    /// The samples of each antenna.
    pub fn streams(&self) -> Vec<&[Sample]> {
        match *self.0.shape() {
            [rows, length] => (0..rows)
                .map(|row| &self.items()[row * length..][..length])
                .collect(),
            _ => vec![self.items()],
        }
    }
}

/// An integer argument as the type that Rust takes.
pub fn integer<T: TryFrom<i64>>(name: &'static str, value: i64) -> Result<T> {
    let reason = match value {
        ..0 => "negative",
        _ => "too large",
    };
    T::try_from(value).or_else(|_| refuse(name, format!("{value} is {reason}")))
}

fn setting(name: &str, value: &Any) -> PyResult<Setting> {
    // NumPy's numbers give Python's by `item`.
    let value = value.call_method0("item").unwrap_or_else(|_| value.clone());
    Ok(if value.is_instance_of::<PyBool>() {
        Setting::Bool(value.extract()?)
    } else if value.is_instance_of::<PyInt>() {
        // A seed may need all 64 bits.
        (value.extract().map(Setting::Integer)).unwrap_or_else(|_| value.to_string().into())
    } else if value.is_instance_of::<PyFloat>() {
        Setting::Real(value.extract()?)
    } else if value.is_instance_of::<PyString>() {
        Setting::Text(value.extract()?)
    } else {
        let kind = value.get_type().name()?;
        let message = format!("{name} must be a bool, a number or a str, not {kind}");
        return Err(PyTypeError::new_err(message));
    })
}

/// Keyword arguments as settings. `None` leaves an option at its default.
pub fn settings(keywords: Option<&Dict>) -> PyResult<Settings> {
    let mut settings = Settings::new();
    for (name, value) in keywords.into_iter().flatten() {
        if !value.is_none() {
            let name: String = name.extract()?;
            settings.set(&name, setting(&name, &value)?);
        }
    }
    Ok(settings)
}

pub fn setting_object<'py>(py: Python<'py>, setting: &Setting) -> PyResult<Any<'py>> {
    use pyo3::IntoPyObjectExt;
    match setting {
        Setting::Bool(flag) => flag.into_bound_py_any(py),
        Setting::Integer(number) => number.into_bound_py_any(py),
        Setting::Real(number) => number.into_bound_py_any(py),
        Setting::Text(text) => text.into_bound_py_any(py),
    }
}

pub fn settings_dict<'py>(py: Python<'py>, settings: &Settings) -> PyResult<Dict<'py>> {
    let dict = PyDict::new(py);
    for (name, value) in settings.iter() {
        dict.set_item(name, setting_object(py, value)?)?;
    }
    Ok(dict)
}

pub fn counters_dict(py: Python<'_>, counters: Counters) -> PyResult<Dict<'_>> {
    counters.into_py_dict(py)
}

/// A dictionary of values of any types.
macro_rules! dict {
    ($py:expr, { $($key:literal: $value:expr),* $(,)? }) => {{
        let dict = pyo3::types::PyDict::new($py);
        $(dict.set_item($key, $value)?;)*
        dict
    }};
}

pub(crate) use dict;

/// Gives each of `warnings` to Python's `warnings` module.
pub fn warn(py: Python, warnings: impl IntoIterator<Item = String>) -> PyResult<()> {
    for warning in warnings {
        py.import("warnings")?.call_method1("warn", (warning,))?;
    }
    Ok(())
}

/// A str, bytes or path-like object as a path.
pub fn path(object: &Any) -> PyResult<std::path::PathBuf> {
    let os = object.py().import("os")?;
    os.call_method1("fsdecode", (object,))?.extract()
}
