//! The crate's one error type.

/// Why a call was refused. The object that refused is unchanged, and remains usable.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting is outside what the object supports.
    #[error("{name}: {reason}")]
    Parameter {
        /// The setting, as users spell it.
        name: &'static str,
        /// What was given, and what is allowed.
        reason: String,
    },
    /// Data handed to a working object is malformed.
    #[error("{0}")]
    Input(String),
}

impl Error {
    /// An [`Error::Parameter`].
    pub fn parameter(name: &'static str, reason: impl Into<String>) -> Self {
        let reason = reason.into();
        Self::Parameter { name, reason }
    }

    /// An [`Error::Input`].
    pub fn input(reason: impl Into<String>) -> Self {
        Self::Input(reason.into())
    }
}

/// The result of a call that can be refused.
pub type Result<T> = std::result::Result<T, Error>;
