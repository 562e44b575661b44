//! A flag for each option of each radio, made from the radios' tables.

use std::marker::PhantomData;

use clap::builder::{PossibleValuesParser, TypedValueParser, ValueParser};
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Command};
use softphy::options::Kind;
use softphy::radio::{self, OptionSpec, Radio, Setting, Settings};
use softphy::{Error, Result};
use softphy_files::units::parse_hertz;

/// The receiver or the transmitter.
pub trait End: Clone {
    /// Options that get no flag here, since the command sets them from something else.
    const WITHOUT_FLAG: &[&str];

    /// This end's options in `radio`.
    fn options(radio: &Radio) -> Vec<&'static OptionSpec>;

    /// Adds what a table cannot say of the flags.
    fn adjust(command: Command) -> Command {
        command
    }
}

/// What the flags of one end have set.
#[derive(Clone)]
pub struct Flags<E> {
    pub settings: Settings,
    end: PhantomData<E>,
}

impl<E> Default for Flags<E> {
    fn default() -> Self {
        let (settings, end) = (Settings::new(), PhantomData);
        Self { settings, end }
    }
}

impl<E: End> Flags<E> {
    /// The settings for `radio`. A flag that it lacks is refused, so that nobody believes it took effect.
    pub fn for_radio(&self, radio: &Radio) -> Result<Settings> {
        let own = self.those_of(radio);
        let is_foreign = |flag: &Flag| {
            let name = flag.option().name;
            self.settings.get(name).is_some() && own.get(name).is_none()
        };
        match flags::<E>().into_iter().find(is_foreign) {
            Some(flag) => Err(no_such_option(flag.written, radio)),
            None => Ok(own),
        }
    }

    /// Those of the settings that `radio` has, for when several radios run at once.
    pub fn those_of(&self, radio: &Radio) -> Settings {
        let mut own = Settings::new();
        for option in E::options(radio) {
            if let Some(value) = self.settings.get(option.name) {
                own.set(option.name, value.clone());
            }
        }
        own
    }
}

pub(super) fn no_such_option(flag: &'static str, radio: &Radio) -> Error {
    Error::parameter(flag, format!("--phy {radio} has no such option"))
}

/// One flag, and each radio's declaration of the option behind it.
struct Flag {
    /// As users write it: `--list-size`, or `--no-postamble` for what is on by default.
    written: &'static str,
    owners: Vec<(&'static Radio, &'static OptionSpec)>,
}

fn flags<E: End>() -> Vec<Flag> {
    let mut flags: Vec<Flag> = Vec::new();
    for radio in radio::all() {
        let options = E::options(radio).into_iter();
        for option in options.filter(|option| !E::WITHOUT_FLAG.contains(&option.name)) {
            let no = if is_on(option) { "no-" } else { "" };
            let written = format!("--{no}{}", option.name.replace('_', "-"));
            match flags.iter_mut().find(|flag| flag.written == written) {
                Some(flag) => flag.owners.push((radio, option)),
                None => flags.push(Flag {
                    written: kept(written),
                    owners: vec![(radio, option)],
                }),
            }
        }
    }
    flags
}

/// `text` for the rest of the process, as clap wants its names. Each is stored once.
fn kept(text: String) -> &'static str {
    static KEPT: std::sync::Mutex<Vec<&str>> = std::sync::Mutex::new(Vec::new());
    let mut kept = KEPT.lock().unwrap_or_else(|poison| poison.into_inner());
    kept.iter()
        .copied()
        .find(|it| *it == text)
        .unwrap_or_else(|| {
            let text = text.leak();
            kept.push(text);
            text
        })
}

fn is_on(option: &OptionSpec) -> bool {
    option.default == Setting::Bool(true)
}

impl Flag {
    fn option(&self) -> &'static OptionSpec {
        self.owners[0].1
    }

    fn help(&self) -> String {
        let option = self.option();
        let radios: Vec<_> = self.owners.iter().map(|(radio, _)| radio.name).collect();
        let (radios, help) = (radios.join(", "), &option.help);
        match option.kind {
            Kind::Flag if is_on(option) => format!("{radios}: {help} [on, unless this is given]"),
            Kind::Flag | Kind::Text => format!("{radios}: {help}"),
            Kind::Choice(_) => format!("{radios}: {help} [default: {}]", option.default),
            Kind::Integer | Kind::Real => {
                let (values, default) = (option.values(), &option.default);
                format!("{radios}: {help} [{values}; default: {default}]")
            }
        }
    }

    /// The names that any owner takes.
    fn choices(&self) -> Vec<&'static str> {
        let mut choices = Vec::new();
        for (_, option) in &self.owners {
            if let Kind::Choice(names) = &option.kind {
                let new: Vec<_> = names.iter().filter(|it| !choices.contains(*it)).collect();
                choices.extend(new);
            }
        }
        choices
    }

    /// The radio checks a value's limits, since each owner may have its own.
    fn argument(&self) -> Arg {
        let option = self.option();
        let flag = Arg::new(self.written).long(&self.written[2..]);
        let flag = flag.help(self.help()).help_heading("Radio");
        let (value_name, parser): (_, ValueParser) = match option.kind {
            Kind::Flag => return flag.action(ArgAction::SetTrue),
            Kind::Choice(_) => {
                let parser = PossibleValuesParser::new(self.choices());
                ("NAME", parser.map(Setting::Text).into())
            }
            Kind::Integer => ("N", clap::value_parser!(i64).map(Setting::Integer).into()),
            Kind::Real if option.is_hertz => ("HZ", parse_hertz.map(Setting::Real).into()),
            Kind::Real => ("X", (|text: &str| text.parse().map(Setting::Real)).into()),
            Kind::Text => (
                "TEXT",
                clap::builder::StringValueParser::new()
                    .map(Setting::Text)
                    .into(),
            ),
        };
        let flag = flag.value_name(value_name).value_parser(parser);
        flag.ignore_case(true)
    }
}

impl<E: End> clap::FromArgMatches for Flags<E> {
    fn from_arg_matches(matches: &ArgMatches) -> std::result::Result<Self, clap::Error> {
        let mut given = Self::default();
        given.update_from_arg_matches(matches).map(|()| given)
    }

    fn update_from_arg_matches(
        &mut self,
        matches: &ArgMatches,
    ) -> std::result::Result<(), clap::Error> {
        for flag in flags::<E>() {
            let option = flag.option();
            if matches.value_source(flag.written) != Some(ValueSource::CommandLine) {
                continue;
            }
            if option.kind == Kind::Flag {
                self.settings.set(option.name, !is_on(option));
            } else if let Some(value) = matches.get_one::<Setting>(flag.written) {
                self.settings.set(option.name, value.clone());
            }
        }
        Ok(())
    }
}

impl<E: End> clap::Args for Flags<E> {
    fn augment_args(command: Command) -> Command {
        E::adjust(command.args(flags::<E>().iter().map(Flag::argument)))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}
