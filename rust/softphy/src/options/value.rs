//! The types that an option can have.

use super::settings::Setting;

/// The type of an option, as those who set it see it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Kind {
    /// On or off.
    Flag,
    /// A whole number.
    Integer,
    /// A real number.
    Real,
    /// One of these names, in any letter case.
    Choice(Vec<&'static str>),
    /// Any text.
    Text,
}

/// A Rust type that an option's field can have. [`choice_options!`](crate::choice_options!)
/// implements it for enums.
pub trait OptionValue: Sized {
    /// What users give.
    fn kind() -> Kind;

    /// This value as users would give it.
    fn to_setting(&self) -> Setting;

    /// The value for a `setting` of its kind, or `None` if the type has no such value.
    fn from_setting(setting: &Setting) -> Option<Self>;
}

macro_rules! option_values {
    ($($type:ty: $kind:ident, $convert:expr;)+) => {$(
        impl OptionValue for $type {
            fn kind() -> Kind {
                Kind::$kind
            }

            fn to_setting(&self) -> Setting {
                self.to_owned().into()
            }

            fn from_setting(setting: &Setting) -> Option<Self> {
                $convert(setting)
            }
        }
    )+};
}

fn integer<T: TryFrom<i64>>(setting: &Setting) -> Option<T> {
    setting.as_integer()?.try_into().ok()
}

option_values! {
    bool: Flag, Setting::as_bool;
    u8: Integer, integer;
    usize: Integer, integer;
    f64: Real, Setting::as_real;
    String: Text, |setting: &Setting| Some(setting.to_string());
}

/// Users write 0 for `None`.
impl OptionValue for Option<u8> {
    fn kind() -> Kind {
        Kind::Integer
    }

    fn to_setting(&self) -> Setting {
        self.unwrap_or(0).into()
    }

    fn from_setting(setting: &Setting) -> Option<Self> {
        integer(setting).map(|number| (number != 0).then_some(number))
    }
}
