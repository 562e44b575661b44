//! What is known of one option, and the check of a value against it.

use super::settings::{Setting, Settings};
use super::value::{Kind, OptionValue};
use crate::{Error, Result};

/// The numbers that an option takes.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Limits {
    /// Any that its type holds.
    None,
    /// From the first to the second, both included.
    Range(f64, f64),
    /// Above the first and below the second.
    Between(f64, f64),
    /// Only these.
    OneOf(&'static [f64]),
}

/// The declaration of one option.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct OptionSpec {
    /// Its name in Rust, C, Python and GRC. The command's flag has hyphens for underscores.
    pub name: &'static str,
    /// What it does, in a sentence or two.
    pub help: String,
    /// Its type.
    pub kind: Kind,
    /// Its value when none is given.
    pub default: Setting,
    /// The numbers that it takes.
    pub limits: Limits,
    /// Whether it is a frequency, which a command line may write as `20M`.
    pub is_hertz: bool,
    /// Whether a transmitter takes it for a single frame.
    pub per_frame: bool,
    /// The value that spares a receiver work when it only senses where frames start and end.
    pub when_sensing: Option<Setting>,
}

impl OptionSpec {
    /// An option of type `T`, whose help is the first paragraph in the lines of `comment`.
    pub fn new<T: OptionValue>(name: &'static str, comment: &[&str], default: T) -> Self {
        let lines = comment.iter().map(|line| line.trim());
        let paragraph: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
        Self {
            name,
            help: paragraph.join(" "),
            kind: T::kind(),
            default: default.to_setting(),
            limits: Limits::None,
            is_hertz: false,
            per_frame: false,
            when_sensing: None,
        }
    }

    /// With [`Limits::Range`].
    #[must_use]
    pub fn range(self, min: f64, max: f64) -> Self {
        let limits = Limits::Range(min, max);
        Self { limits, ..self }
    }

    /// With [`Limits::Between`].
    #[must_use]
    pub fn between(self, above: f64, below: f64) -> Self {
        let limits = Limits::Between(above, below);
        Self { limits, ..self }
    }

    /// With [`Limits::OneOf`].
    #[must_use]
    pub fn one_of(self, numbers: &'static [f64]) -> Self {
        let limits = Limits::OneOf(numbers);
        Self { limits, ..self }
    }

    /// As a frequency in hertz.
    #[must_use]
    pub fn hertz(self) -> Self {
        let is_hertz = true;
        Self { is_hertz, ..self }
    }

    /// As an option that may change from frame to frame.
    #[must_use]
    pub fn per_frame(self) -> Self {
        let per_frame = true;
        Self { per_frame, ..self }
    }

    /// With the `value` that carrier sense gives it.
    #[must_use]
    pub fn when_sensing(mut self, value: impl Into<Setting>) -> Self {
        self.when_sensing = Some(value.into());
        self
    }

    /// The values that it takes, in words: "1 to 256", or "soft or hard".
    pub fn values(&self) -> String {
        let number = |x: &f64| Setting::Real(*x).to_string();
        let either = |mut words: Vec<String>| match words.pop() {
            Some(last) if !words.is_empty() => format!("{} or {last}", words.join(", ")),
            last => last.unwrap_or_default(),
        };
        match (&self.kind, &self.limits) {
            (Kind::Flag, _) => "true or false".into(),
            (Kind::Choice(names), _) => either(names.iter().map(|&it| it.into()).collect()),
            (Kind::Text, _) => "text".into(),
            (_, Limits::Range(min, max)) => format!("{} to {}", number(min), number(max)),
            (_, Limits::Between(above, below)) => {
                format!("above {} and below {}", number(above), number(below))
            }
            (_, Limits::OneOf(numbers)) => either(numbers.iter().map(number).collect()),
            (Kind::Integer, Limits::None) => "a whole number".into(),
            (Kind::Real, Limits::None) => "a finite number".into(),
        }
    }

    /// `given` as a value of this option's kind, unless it is none or is outside the limits.
    pub fn accept(&self, given: &Setting) -> Result<Setting> {
        let allows = |x: f64| match self.limits {
            Limits::None => x.is_finite(),
            Limits::Range(min, max) => min <= x && x <= max,
            Limits::Between(above, below) => above < x && x < below,
            Limits::OneOf(numbers) => numbers.contains(&x),
        };
        let accepted = match &self.kind {
            Kind::Flag => given.as_bool().map(Setting::Bool),
            Kind::Integer => (given.as_integer().filter(|&n| allows(n as f64))).map(Setting::from),
            Kind::Real => given.as_real().filter(|&x| allows(x)).map(Setting::Real),
            Kind::Choice(names) => {
                let text = given.to_string();
                let found = names.iter().find(|name| name.eq_ignore_ascii_case(&text));
                found.map(|&name| name.into())
            }
            Kind::Text => Some(given.to_string().into()),
        };
        accepted.ok_or_else(|| self.refusal(given))
    }

    /// Overwrites `field` if `settings` has a value for this option.
    pub fn read<T: OptionValue>(&self, settings: &Settings, field: &mut T) -> Result<()> {
        if let Some(given) = settings.get(self.name) {
            *field = T::from_setting(&self.accept(given)?).ok_or_else(|| self.refusal(given))?;
        }
        Ok(())
    }

    fn refusal(&self, given: &Setting) -> Error {
        let shown = match (given, given.as_real()) {
            (Setting::Text(text), None) => format!("{text:?}"),
            _ => given.to_string(),
        };
        let is_fraction = given.as_real().is_some_and(|x| x.fract().abs() > 0.0);
        let wanted = match &self.kind {
            Kind::Choice(names) => format!("one of {}", names.join(", ")),
            Kind::Integer if is_fraction => "a whole number".into(),
            _ => self.values(),
        };
        Error::parameter(self.name, format!("{shown} is not {wanted}"))
    }
}

/// Refuses a setting that names none of `options`, so that nobody believes it took effect.
pub fn refuse_unknown(settings: &Settings, options: &[&OptionSpec]) -> Result<()> {
    let names = options.iter().map(|option| option.name);
    let Some(name) = settings.first_unknown(names.clone()) else {
        return Ok(());
    };
    Err(not_among(name, &names.collect::<Vec<_>>()))
}

pub(super) fn not_among(name: &str, known: &[&str]) -> Error {
    let reason = format!("{name:?} is not among the options ({})", known.join(", "));
    Error::parameter("options", reason)
}
