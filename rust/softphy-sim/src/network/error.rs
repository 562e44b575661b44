//! A mistake in a scenario, and where it is.

use std::fmt::{self, Display};

/// Why a scenario was refused.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct ScenarioError {
    /// The line of the file, from 1, if the mistake is in one.
    pub line: Option<usize>,
    /// The key, such as `link[0].path`. It is empty if there is none to name.
    pub key: String,
    /// What is wrong.
    pub reason: String,
}

impl ScenarioError {
    pub(super) fn new(key: impl Into<String>, reason: impl Into<String>) -> Self {
        Self {
            line: None,
            key: key.into(),
            reason: reason.into(),
        }
    }
}

impl Display for ScenarioError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(line) = self.line {
            write!(f, "line {line}: ")?;
        }
        if !self.key.is_empty() {
            write!(f, "{}: ", self.key)?;
        }
        f.write_str(&self.reason)
    }
}

impl std::error::Error for ScenarioError {}

impl From<softphy::Error> for ScenarioError {
    fn from(error: softphy::Error) -> Self {
        Self::new("", error.to_string())
    }
}

impl From<ScenarioError> for softphy::Error {
    fn from(error: ScenarioError) -> Self {
        Self::input(error.to_string())
    }
}

/// What is wrong, without the name of the setting.
pub(super) fn reason(error: softphy::Error) -> String {
    match error {
        softphy::Error::Parameter { reason, .. } => reason,
        other => other.to_string(),
    }
}
