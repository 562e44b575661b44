//! The radios' flags, and the radios that they make.

mod flags;
mod rx;
mod tx;

use std::str::FromStr;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
pub use rx::{RxArgs, Tuning};
use softphy::Error;
use softphy::radio::{self, Radio};
pub use tx::{FrameSender, TxFlags};

/// The widths that an 802.11 channel may have.
pub const BANDWIDTHS_HZ: [f64; 3] = [20e6, 10e6, 5e6];

/// Parses one of `all`, and lists them in the help. Give its argument `ignore_case = true`.
pub fn one_of<T>(all: &[T], name: fn(T) -> &'static str) -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err = Error> + Copy + Send + Sync + 'static,
{
    PossibleValuesParser::new(all.iter().copied().map(name)).try_map(|text| text.parse::<T>())
}

/// Parses a radio's name or alias, and lists the names in the help. Give its argument
/// `ignore_case = true`.
pub fn any_radio() -> impl TypedValueParser<Value = &'static Radio> {
    let value = |radio: &Radio| PossibleValue::new(radio.name).aliases(radio.aliases);
    PossibleValuesParser::new(radio::all().into_iter().map(value)).try_map(|it| radio::find(&it))
}
