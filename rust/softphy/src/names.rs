//! Choices that users make by name, spelled the same in Rust, C, Python, GRC and on the command line.

/// Gives a field-less enum `ALL`, `name`, `Display`, and a `FromStr` whose error lists the choices.
macro_rules! named_choices {
    ($type:ty, $parameter:literal, { $($variant:ident => $name:literal),+ $(,)? }) => {
        impl $type {
            /// Every choice.
            pub const ALL: &'static [Self] = &[$(Self::$variant),+];

            /// The name by which users make this choice.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name),+
                }
            }
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.name())
            }
        }

        impl std::str::FromStr for $type {
            type Err = $crate::Error;

            fn from_str(name: &str) -> $crate::Result<Self> {
                match name {
                    $($name => Ok(Self::$variant),)+
                    _ => Err($crate::Error::parameter(
                        $parameter,
                        format!("{name:?} is not one of {}", [$($name),+].join(", ")),
                    )),
                }
            }
        }
    };
}

pub(crate) use named_choices;
