//! Settings as text, `name=value,name=value`, so that adding one breaks no compiled program.

use crate::SOFTPHY_ERROR_PARAMETER;
use crate::status::{Failure, Result};
use libc::c_char;
use std::ffi::CStr;
use std::fmt::Display;
use std::str::FromStr;

/// The settings that a caller gave and that nobody has read yet.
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
    pub(crate) unsafe fn parse(text: *const c_char) -> Result<Self> {
        let text = if text.is_null() { c"".as_ptr() } else { text };
        Self::split(&unsafe { CStr::from_ptr(text) }.to_string_lossy())
    }

    /// Splits `text`.
    pub(crate) fn split(text: &str) -> Result<Self> {
        let split = |item: &str| match item.split_once('=') {
            Some((name, value)) => Ok((name.trim().to_owned(), value.trim().to_owned())),
            None => Err(refusal(format!("the option {item:?} is not name=value"))),
        };
        let items = text.split(',').filter(|item| !item.trim().is_empty());
        Ok(Self {
            unread: items.map(split).collect::<Result<_>>()?,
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
