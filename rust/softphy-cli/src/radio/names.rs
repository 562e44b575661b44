//! Arguments that take one of several names.

use std::str::FromStr;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use softphy::Error;
use softphy::radio::{self, Radio};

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
