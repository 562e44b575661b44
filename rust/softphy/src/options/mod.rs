//! Options that are declared once, and settings that give them values by name.
//!
//! [`options!`](crate::options!) declares a struct, its defaults and its table of [`OptionSpec`]s
//! together. The C API, the command's flags, the blocks and Python all read that table.
//!
//! ```
//! use softphy::options::{Configuration, Settings};
//!
//! softphy::options! {
//!     /// The settings of a filter.
//!     pub struct FilterConfig {}
//!     options {
//!         /// The filter's length.
//!         taps: usize = 31 => range(1.0, 255.0),
//!         /// Whether the gain at 0 Hz is made 1.
//!         normalize: bool = true,
//!     }
//! }
//!
//! let config = FilterConfig::from_settings(&"taps=63".parse()?)?;
//! assert_eq!((config.taps, config.normalize), (63, true));
//! assert_eq!(FilterConfig::options()[0].help, "The filter's length.");
//!
//! let refusal = FilterConfig::from_settings(&Settings::new().with("taps", 0)).unwrap_err();
//! assert_eq!(refusal.to_string(), "taps: 0 is not 1 to 255");
//! # Ok::<(), softphy::Error>(())
//! ```

mod reader;
mod settings;
mod spec;
mod value;

pub use reader::Reader;
pub use settings::{Setting, Settings};
pub use spec::{Limits, OptionSpec, refuse_unknown};
pub use value::{Kind, OptionValue};

use crate::{Error, Result};

/// A struct whose fields can be set by name. [`options!`](crate::options!) implements it.
pub trait Configuration: Default + Clone {
    /// Its options, in the order of their declaration.
    fn options() -> &'static [OptionSpec];

    /// Takes those of `settings` that name its options, and ignores the others.
    fn read(&mut self, settings: &Settings) -> Result<()>;

    /// Refuses a field that is outside its option's limits.
    fn check(&self) -> Result<()>;

    /// The defaults, changed by those of `settings` that name its options.
    fn from_settings(settings: &Settings) -> Result<Self> {
        let mut config = Self::default();
        config.read(settings).map(|()| config)
    }

    /// A copy for one frame. Each of `settings` must name an option that is
    /// [`per_frame`](OptionSpec::per_frame).
    fn for_frame(&self, settings: &Settings) -> Result<Self> {
        let per_frame = || Self::options().iter().filter(|option| option.per_frame);
        if let Some(name) = settings.first_unknown(per_frame().map(|option| option.name)) {
            let names: Vec<_> = per_frame().map(|option| option.name).collect();
            return Err(not_per_frame(name, &names));
        }
        let mut config = self.clone();
        config.read(settings).map(|()| config)
    }
}

/// The refusal of the setting `name` by a transmitter that takes only `allowed` for a single frame.
pub(crate) fn not_per_frame(name: &str, allowed: &[&str]) -> Error {
    let reason = match allowed {
        [] => format!("this transmitter takes no setting for one frame, and got {name:?}"),
        _ => format!(
            "{name:?} is not among the options for one frame ({})",
            allowed.join(", ")
        ),
    };
    Error::parameter("tx_settings", reason)
}

/// Declares a struct of settings, with `Default` and [`Configuration`](crate::options::Configuration).
///
/// The fields inside the struct are for Rust alone. Each entry of `options` is a public field too,
/// and also an option by that name. The first paragraph of its comment is its help. After `=>` come
/// calls of [`OptionSpec`](crate::options::OptionSpec)'s methods, such as
/// `range(0.0, 7.0).per_frame()`. [The module](mod@crate::options) has an example.
#[macro_export]
macro_rules! options {
    (
        $(#[$attribute:meta])*
        $visibility:vis struct $name:ident {
            $($(#[$field_attribute:meta])* $field:ident: $field_type:ty = $field_default:expr,)*
        }
        options {$(
            $(#[doc = $help:literal])+
            $option:ident: $type:ty = $default:expr $(=> $($method:ident $arguments:tt).+)?,
        )+}
    ) => {
        $(#[$attribute])*
        #[derive(Debug, Clone, PartialEq)]
        #[non_exhaustive]
        $visibility struct $name {
            $($(#[$field_attribute])* pub $field: $field_type,)*
            $($(#[doc = $help])+ pub $option: $type,)+
        }

        impl Default for $name {
            fn default() -> Self {
                Self { $($field: $field_default,)* $($option: $default,)+ }
            }
        }

        impl $crate::options::Configuration for $name {
            fn options() -> &'static [$crate::options::OptionSpec] {
                static TABLE: std::sync::LazyLock<Vec<$crate::options::OptionSpec>> =
                    std::sync::LazyLock::new(|| vec![$(
                        $crate::options::OptionSpec::new::<$type>(
                            stringify!($option),
                            &[$($help),+],
                            $default,
                        )$($(.$method $arguments)+)?
                    ),+]);
                &TABLE
            }

            fn read(&mut self, settings: &$crate::options::Settings) -> $crate::Result<()> {
                let mut table = Self::options().iter();
                $(if let Some(option) = table.next() {
                    option.read(settings, &mut self.$option)?;
                })+
                Ok(())
            }

            fn check(&self) -> $crate::Result<()> {
                let mut table = Self::options().iter();
                $(if let Some(option) = table.next() {
                    option.accept(&$crate::options::OptionValue::to_setting(&self.$option))?;
                })+
                Ok(())
            }
        }
    };
}

/// Lets enums be the type of an option. Each needs `ALL`, a slice of its variants, and `name(self)`.
#[macro_export]
macro_rules! choice_options {
    ($($type:ty),+) => {$(
        impl $crate::options::OptionValue for $type {
            fn kind() -> $crate::options::Kind {
                $crate::options::Kind::Choice(Self::ALL.iter().map(|it| it.name()).collect())
            }

            fn to_setting(&self) -> $crate::options::Setting {
                self.name().into()
            }

            fn from_setting(setting: &$crate::options::Setting) -> Option<Self> {
                Self::ALL.iter().copied().find(|it| it.to_setting() == *setting)
            }
        }
    )+};
}
