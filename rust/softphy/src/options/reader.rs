//! Reading settings one at a time, for an object that has no table of its options.

use super::settings::Settings;
use super::spec::not_among;
use crate::{Error, Result};
use std::fmt::Display;
use std::str::FromStr;

/// The settings that a caller gave and that nobody has read yet.
#[derive(Debug)]
pub struct Reader {
    unread: Settings,
    known: Vec<&'static str>,
}

impl Reader {
    /// A reader of `settings`.
    pub fn new(settings: &Settings) -> Self {
        let (unread, known) = (settings.clone(), Vec::new());
        Self { unread, known }
    }

    /// A reader of `name=value,name=value`.
    pub fn split(text: &str) -> Result<Self> {
        Ok(Self::new(&text.parse()?))
    }

    /// Overwrites `field` if the option `name` was given.
    pub fn read<T: FromStr<Err: Display>>(
        &mut self,
        name: &'static str,
        field: &mut T,
    ) -> Result<()> {
        self.known.push(name);
        let Some(value) = self.unread.remove(name).map(|value| value.to_string()) else {
            return Ok(());
        };
        *field = in_decimal(&value).parse().map_err(|error: T::Err| {
            let text = error.to_string();
            match text.strip_prefix(name).and_then(|it| it.strip_prefix(": ")) {
                Some(reason) => Error::parameter(name, reason),
                None => Error::parameter(name, format!("{value:?}: {text}")),
            }
        })?;
        Ok(())
    }

    /// Refuses the options that were not read.
    pub fn finish(self) -> Result<()> {
        match self.unread.iter().next() {
            Some((name, _)) => Err(not_among(name, &self.known)),
            None => Ok(()),
        }
    }
}

/// `value`, in decimal if it is a hexadecimal number, as addresses often are.
fn in_decimal(value: &str) -> String {
    let digits = value.strip_prefix("0x");
    let number = digits.and_then(|digits| u64::from_str_radix(digits, 16).ok());
    number.map_or_else(|| value.to_owned(), |number| number.to_string())
}
