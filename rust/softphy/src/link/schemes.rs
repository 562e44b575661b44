//! The scheme that a session's terms name.

use super::adaptive::Adaptive;
use super::config::{FRAGMENT_BYTES, LinkConfig, MIN_BODY_BYTES, Scheme};
use super::fragments::Fragments;
use super::message::{Terms, VERSION};
use super::pparq::PpArq;
use super::recovery::Recovery;
use super::spac::Spac;
use crate::{Error, Result};

/// The thesis's "packet CRC" baseline (5.5.2).
struct Arq;

impl Recovery for Arq {}

/// The error for a peer whose frames have another `version`.
pub(super) fn version_mismatch(version: u8) -> Error {
    let older = if version < VERSION {
        "the peer"
    } else {
        "this end"
    };
    Error::input(format!(
        "the peer speaks version {version} of the link's frames, and this end version {VERSION}: \
         upgrade gr-softphy at {older}"
    ))
}

/// The scheme that `terms` name, for an end with `config`.
pub(super) fn for_session(terms: Terms, config: &LinkConfig) -> Result<Box<dyn Recovery>> {
    let fragment_bytes = usize::from(terms.fragment_bytes);
    let body_bytes = MIN_BODY_BYTES..=config.phy.max_psdu_bytes();
    if terms.version != VERSION {
        return Err(version_mismatch(terms.version));
    }
    let understood =
        body_bytes.contains(&terms.body_bytes.into()) && FRAGMENT_BYTES.contains(&fragment_bytes);
    let named = |scheme: &&Scheme| understood && **scheme as u8 == terms.scheme;
    let scheme = Scheme::ALL.iter().find(named).ok_or_else(|| {
        Error::input(format!(
            "the peer asks for a session that this release lacks: {terms:?}"
        ))
    })?;
    Ok(match scheme {
        Scheme::Arq => Box::new(Arq),
        Scheme::Fragments => Box::new(Fragments::new(fragment_bytes)),
        Scheme::PpArq => Box::new(PpArq::new(config.hint_threshold)),
        Scheme::Adaptive => Box::new(Adaptive::default()),
        Scheme::Spac => Box::new(Spac::default()),
    })
}
