//! Values by name, as they come from C, Python, metadata or a command line.

use crate::{Error, Result};
use std::fmt;
use std::str::FromStr;

/// The value given to one option. Text is converted to whatever type the option has.
#[derive(Debug, Clone, PartialEq)]
pub enum Setting {
    /// On or off.
    Bool(bool),
    /// A whole number.
    Integer(i64),
    /// A real number.
    Real(f64),
    /// The name of a choice, or any other value in writing.
    Text(String),
}

impl Setting {
    /// The flag that this is or spells. 0 and 1 count.
    pub fn as_bool(&self) -> Option<bool> {
        match self {
            Self::Bool(flag) => Some(*flag),
            Self::Text(text) if text.eq_ignore_ascii_case("true") => Some(true),
            Self::Text(text) if text.eq_ignore_ascii_case("false") => Some(false),
            _ => self
                .as_integer()
                .filter(|number| matches!(number, 0 | 1))
                .map(|number| number == 1),
        }
    }

    /// The whole number that this is or spells, in decimal or after `0x`.
    pub fn as_integer(&self) -> Option<i64> {
        /// Above this an `f64` no longer holds every whole number.
        const MAX_EXACT: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;
        match self {
            Self::Bool(_) => None,
            Self::Integer(number) => Some(*number),
            Self::Real(x) => (x.fract() == 0.0 && x.abs() <= MAX_EXACT).then_some(*x as i64),
            Self::Text(text) => match text.strip_prefix("0x") {
                Some(digits) => i64::from_str_radix(digits, 16).ok(),
                None => (text.parse().ok()).or_else(|| Self::Real(text.parse().ok()?).as_integer()),
            },
        }
    }

    /// The number that this is or spells.
    pub fn as_real(&self) -> Option<f64> {
        match self {
            Self::Real(x) => Some(*x),
            Self::Text(text) if !text.starts_with("0x") => text.parse().ok(),
            _ => self.as_integer().map(|number| number as f64),
        }
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool(flag) => flag.fmt(f),
            Self::Integer(number) => number.fmt(f),
            // As people write rates and frequencies: 20e6.
            Self::Real(x) if (1e6..1e12).contains(&x.abs()) && x % 1e6 == 0.0 => {
                write!(f, "{}e6", x / 1e6)
            }
            Self::Real(x) if x.abs() >= 1e16 => write!(f, "{x:e}"),
            Self::Real(x) => x.fmt(f),
            Self::Text(text) => text.fmt(f),
        }
    }
}

macro_rules! settings_from {
    ($($type:ty => $variant:ident),+) => {$(
        impl From<$type> for Setting {
            fn from(value: $type) -> Self {
                Self::$variant(value.into())
            }
        }
    )+};
}

settings_from!(bool => Bool, u8 => Integer, i32 => Integer, u32 => Integer, i64 => Integer);
settings_from!(f64 => Real, &str => Text, String => Text);

impl From<usize> for Setting {
    fn from(value: usize) -> Self {
        Self::Integer(value.try_into().unwrap_or(i64::MAX))
    }
}

/// Values for some options, by name. As text they are `name=value,name=value`.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Settings(Vec<(String, Setting)>);

impl Settings {
    /// No values, which leaves every option at its default.
    pub const fn new() -> Self {
        Self(Vec::new())
    }

    /// Gives the option `name` a value, in place of any that it had.
    pub fn set(&mut self, name: &str, value: impl Into<Setting>) {
        match self.0.iter_mut().find(|(given, _)| given == name) {
            Some((_, old)) => *old = value.into(),
            None => self.0.push((name.to_owned(), value.into())),
        }
    }

    /// [`Settings::set`], for chains of calls.
    #[must_use]
    pub fn with(mut self, name: &str, value: impl Into<Setting>) -> Self {
        self.set(name, value);
        self
    }

    /// These values and those of `other`, which holds where both have one.
    #[must_use]
    pub fn merged(&self, other: &Self) -> Self {
        let add = |all: Self, (name, value): (&str, &Setting)| all.with(name, value.clone());
        other.iter().fold(self.clone(), add)
    }

    /// The value of the option `name`, if it has been given one.
    pub fn get(&self, name: &str) -> Option<&Setting> {
        let found = self.iter().find(|(given, _)| *given == name);
        found.map(|(_, value)| value)
    }

    /// Takes back the value of the option `name`.
    pub fn remove(&mut self, name: &str) -> Option<Setting> {
        let index = self.0.iter().position(|(given, _)| given == name)?;
        Some(self.0.remove(index).1)
    }

    /// Each name with its value, in the order in which they were first set.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Setting)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value))
    }

    /// Whether no option has a value.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The first name that is not among `known`.
    pub(super) fn first_unknown<'a>(
        &self,
        known: impl Iterator<Item = &'a str> + Clone,
    ) -> Option<&str> {
        let mut names = self.iter().map(|(name, _)| name);
        names.find(|&name| !known.clone().any(|it| it == name))
    }
}

impl FromStr for Settings {
    type Err = Error;

    /// Of several values for one name, the last one holds.
    fn from_str(text: &str) -> Result<Self> {
        let mut settings = Self::new();
        for item in text.split(',').filter(|item| !item.trim().is_empty()) {
            let Some((name, value)) = item.split_once('=') else {
                // What follows a colon may be a cipher's key, which no message repeats.
                let shown = item.split_inclusive(':').next().unwrap_or(item);
                let reason = format!("the option {shown:?} is not name=value");
                return Err(Error::parameter("options", reason));
            };
            settings.set(name.trim(), value.trim());
        }
        Ok(settings)
    }
}

impl fmt::Display for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, (name, value)) in self.iter().enumerate() {
            let comma = if index == 0 { "" } else { "," };
            write!(f, "{comma}{name}={value}")?;
        }
        Ok(())
    }
}
