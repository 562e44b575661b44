//! The list of radios.

use super::descriptor::Radio;
use super::{dqpsk, ieee80211, ieee802154, lead};
use crate::frame::Phy;
use crate::options::Settings;
use crate::{Error, Result};
use std::str::FromStr;
use std::sync::{PoisonError, RwLock};

static BUILT_IN: &[&Radio] = &[
    &ieee802154::IEEE802154,
    &ieee80211::IEEE80211,
    &dqpsk::DQPSK,
    &lead::LEAD,
];

static REGISTERED: RwLock<Vec<&Radio>> = RwLock::new(Vec::new());

/// Every radio: the built-in ones, and then those given to [`register`].
pub fn all() -> Vec<&'static Radio> {
    let registered = REGISTERED.read().unwrap_or_else(PoisonError::into_inner);
    [BUILT_IN, &registered].concat()
}

/// The radio with this name or alias, in any letter case.
pub fn find(name: &str) -> Result<&'static Radio> {
    let radios = all();
    let found = radios.iter().copied().find(|radio| radio.is_called(name));
    found.ok_or_else(|| {
        let names: Vec<_> = radios.iter().map(|radio| radio.name).collect();
        let reason = format!("{name:?} is not one of {}", names.join(", "));
        Error::parameter("phy", reason)
    })
}

/// Adds a radio from another crate to [`all`], for the rest of the process. Adding it again does
/// nothing. It is refused if one of its names is taken, or if it has no rate at its default settings.
pub fn register(radio: &'static Radio) -> Result<()> {
    let defaults = Settings::new();
    radio.rate(radio.sample_rate(&defaults)?, &defaults)?;
    let mut registered = REGISTERED.write().unwrap_or_else(PoisonError::into_inner);
    for &other in BUILT_IN.iter().chain(registered.iter()) {
        if std::ptr::eq(other, radio) {
            return Ok(());
        }
        let mut names = radio.aliases.iter().chain([&radio.name]);
        if let Some(name) = names.find(|name| other.is_called(name)) {
            let reason = format!("{name:?} already names the radio {other}");
            return Err(Error::parameter("phy", reason));
        }
    }
    registered.push(radio);
    Ok(())
}

impl Radio {
    /// The radio that a format of frames is named after.
    pub fn of(phy: Phy) -> &'static Self {
        match phy {
            Phy::Ieee802154 => &ieee802154::IEEE802154,
            Phy::Ieee80211 => &ieee80211::IEEE80211,
            Phy::Dqpsk => &dqpsk::DQPSK,
        }
    }
}

impl From<Phy> for &'static Radio {
    fn from(phy: Phy) -> Self {
        Radio::of(phy)
    }
}

impl FromStr for &'static Radio {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        find(name)
    }
}
