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
        let Some(given) = self.unread.remove(name) else {
            return Ok(());
        };
        // As for an option in a table, 0x10 and 2e6 are whole numbers, and 1 and True are flags.
        let value = given.to_string();
        // A seed may need all 64 bits, which is one more than `Setting::Integer` has.
        let wide = value
            .strip_prefix("0x")
            .and_then(|it| u64::from_str_radix(it, 16).ok());
        let whole = wide.map(i128::from).or(given.as_integer().map(i128::from));
        let others = [
            whole.map(|it| it.to_string()),
            given.as_bool().map(|it| it.to_string()),
        ];
        let parsed = value.parse().or_else(|error| {
            let mut others = others.iter().flatten();
            others.find_map(|it| it.parse().ok()).ok_or(error)
        });
        *field = parsed.map_err(|error: T::Err| {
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
