//! The list of radios and their options: `softphy/descriptor.h`.

use crate::names::c_name;
use crate::options::{settings, text};
use crate::pointers::{copy_out, input, output};
use crate::status::{Result, softphy_status, status};
use libc::{c_char, size_t};
use softphy::options::{Kind, OptionSpec};
use softphy::radio::{self, Radio};
use std::ptr;

#[repr(C)]
#[derive(Clone, Copy)]
pub struct softphy_option {
    pub name: *const c_char,
    pub kind: *const c_char,
    pub default_value: *const c_char,
    pub values: *const c_char,
    pub help: *const c_char,
    pub per_frame: bool,
}

/// The radio that the argument `radio` names.
pub(crate) unsafe fn named_radio(name: *const c_char) -> Result<&'static Radio> {
    unsafe {
        input(name, 1, "radio")?;
        radio::find(&text(name)).map_err(|error| match error {
            softphy::Error::Parameter { reason, .. } => softphy::Error::parameter("radio", reason),
            other => other,
        })
    }
    .map_err(Into::into)
}

fn describe(option: &OptionSpec) -> softphy_option {
    softphy_option {
        name: c_name(option.name),
        kind: c_name(match option.kind {
            Kind::Flag => "flag",
            Kind::Integer => "integer",
            Kind::Real => "real",
            Kind::Choice(_) => "choice",
            Kind::Text => "text",
        }),
        default_value: c_name(&option.default.to_string()),
        values: c_name(&option.values()),
        help: c_name(&option.help),
        per_frame: option.per_frame,
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn softphy_radio_name(index: size_t) -> *const c_char {
    let radio = radio::all().get(index).copied();
    radio.map_or(ptr::null(), |radio| c_name(radio.name))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_radio_phy(
    radio: *const c_char,
    phy: *mut *const c_char,
) -> softphy_status {
    status(|| unsafe {
        let name = named_radio(radio)?.phy.name();
        output(phy, "phy")?.write(c_name(name));
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_radio_options(
    radio: *const c_char,
    of_transmitter: bool,
    options: *mut softphy_option,
    capacity: size_t,
    count: *mut size_t,
) -> softphy_status {
    status(|| unsafe {
        let radio = named_radio(radio)?;
        let table = match of_transmitter {
            true => radio.tx_options(),
            false => radio.rx_options(),
        };
        let described: Vec<_> = table.into_iter().map(describe).collect();
        copy_out(&described, options, capacity, count, "options")
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_radio_sample_rate(
    radio: *const c_char,
    options: *const c_char,
    sample_rate: *mut f64,
) -> softphy_status {
    status(|| unsafe {
        let usual = named_radio(radio)?.sample_rate(&settings(options)?)?;
        output(sample_rate, "sample_rate")?.write(usual);
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_radio_airtime(
    radio: *const c_char,
    sample_rate: f64,
    options: *const c_char,
    psdu_bytes: size_t,
    seconds: *mut f64,
) -> softphy_status {
    status(|| unsafe {
        let (radio, settings) = (named_radio(radio)?, settings(options)?);
        let airtime = radio.airtime_seconds(sample_rate, &settings, psdu_bytes)?;
        output(seconds, "seconds")?.write(airtime);
        Ok(())
    })
}
