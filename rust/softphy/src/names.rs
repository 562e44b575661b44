//! Choices that users make by name, spelled the same in Rust, C, Python, GRC and on the command line.

/// Gives a field-less enum `ALL`, `name`, `Display`, and a `FromStr` that takes any letter case and
/// whose error lists the choices. `"name" | "alias"` gives a choice more names.
macro_rules! named_choices {
    ($type:ty, $parameter:literal, { $($variant:ident => $name:literal $(| $alias:literal)*),+ $(,)? }) => {
        impl $type {
            /// Every choice.
            pub const ALL: &'static [Self] = &[$(Self::$variant),+];

            /// The name by which users make this choice.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name),+
                }
            }

            /// Its other names.
            #[allow(dead_code, reason = "most choices have none")]
            pub(crate) const fn aliases(self) -> &'static [&'static str] {
                match self {
                    $(Self::$variant => &[$($alias),*]),+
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
                $(if [$name $(, $alias)*].iter().any(|it| it.eq_ignore_ascii_case(name)) {
                    return Ok(Self::$variant);
                })+
                Err($crate::Error::parameter(
                    $parameter,
                    format!("{name:?} is not one of {}", [$($name),+].join(", ")),
                ))
            }
        }
    };
}

pub(crate) use named_choices;
