//! Settings as text, `name=value,name=value`, so that adding one breaks no compiled program.

use crate::SOFTPHY_ERROR_PARAMETER;
use crate::status::{Failure, Result};
use libc::c_char;
use softphy::options::Settings;
use std::ffi::CStr;
use std::fmt::Display;
use std::str::FromStr;

/// A C string, where null stands for an empty one.
pub(crate) unsafe fn text(text: *const c_char) -> String {
    let text = if text.is_null() { c"".as_ptr() } else { text };
    unsafe { CStr::from_ptr(text) }.to_string_lossy().into()
}

/// The settings in `options`, for an object that has a table of its options.
pub(crate) unsafe fn settings(options: *const c_char) -> Result<Settings> {
    Ok(unsafe { text(options) }.parse()?)
}

/// For an object without such a table: the settings that a caller gave and that nobody has read yet.
pub(crate) struct Options {
    unread: Vec<(String, String)>,
    known: Vec<&'static str>,
}

fn refusal(message: String) -> Failure {
    Failure::new(SOFTPHY_ERROR_PARAMETER, message)
}

/// `value`, in decimal if it is a hexadecimal number, as addresses often are.
fn in_decimal(value: &str) -> String {
    let digits = value.strip_prefix("0x");
    let number = digits.and_then(|digits| u64::from_str_radix(digits, 16).ok());
    number.map_or_else(|| value.to_owned(), |number| number.to_string())
}

impl Options {
    /// Splits `text`, where null stands for no options.
    pub(crate) unsafe fn parse(options: *const c_char) -> Result<Self> {
        Self::split(&unsafe { text(options) })
    }

    /// Splits `text`.
    pub(crate) fn split(text: &str) -> Result<Self> {
        let settings: Settings = text.parse()?;
        let pairs = settings.iter();
        Ok(Self {
            unread: pairs
                .map(|(name, value)| (name.into(), value.to_string()))
                .collect(),
            known: Vec::new(),
        })
    }

    /// Overwrites `setting` if the option `name` was given. Of several values the last one holds.
    pub(crate) fn read<T: FromStr<Err: Display>>(
        &mut self,
        name: &'static str,
        setting: &mut T,
    ) -> Result<()> {
        self.known.push(name);
        for (_, value) in self.unread.extract_if(.., |(given, _)| given == name) {
            *setting = in_decimal(&value).parse().map_err(|error: T::Err| {
                refusal(match error.to_string() {
                    reason if reason.starts_with(name) => reason,
                    reason => format!("{name}: {value:?}: {reason}"),
                })
            })?;
        }
        Ok(())
    }

    /// Refuses the options that were not read.
    pub(crate) fn finish(self) -> Result<()> {
        let Some((name, _)) = self.unread.first() else {
            return Ok(());
        };
        let known = self.known.join(", ");
        Err(refusal(format!(
            "{name:?} is not among the options ({known})"
        )))
    }
}
