//! From the bytes of a TOML file to a scenario, or to the line and the key of its first mistake.

use super::check::check_version;
use super::error::{ScenarioError, reason};
use super::scenario::{Scenario, VERSION};
use serde::Deserialize;
use softphy::radio::{self, Setting, Settings};
use std::ops::Range;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

/// The longest scenario file.
pub const MAX_SCENARIO_BYTES: usize = 1 << 20;
const MAX_SETTINGS: usize = 100;
/// A message quotes no more of the file than this many characters.
const MAX_QUOTED: usize = 400;

impl Scenario {
    /// Reads and checks a TOML file in UTF-8 or UTF-16, with any line ends.
    pub fn parse(bytes: &[u8]) -> Result<Self, ScenarioError> {
        Self::parse_with(bytes, &[])
    }

    /// The same, after `settings` such as `radio.power_dbm=-5` have replaced the file's. `node[2].x`
    /// is of the third node, and `link.scheme` of every link. Text needs no quotes.
    pub fn parse_with(bytes: &[u8], settings: &[String]) -> Result<Self, ScenarioError> {
        if settings.len() > MAX_SETTINGS {
            let reason = format!("more than {MAX_SETTINGS} settings are given");
            return Err(ScenarioError::new("", reason));
        }
        let text = decode(bytes)?;
        let documents = setting_documents(text.len(), settings)?;
        let mut table = DeTable::parse(&text).map_err(|error| syntax_error(&text, &error))?;
        for (key, document) in &documents {
            apply(table.get_mut(), key, document)?;
        }
        let places = Places::of(table.get_ref());
        read(table, &places).map_err(|mut error| {
            let start = places.start_of(&error.key);
            error.line = start.and_then(|start| line_at(&text, start));
            (error.key, error.reason) = (printable(&error.key), printable(&error.reason));
            error
        })
    }
}

fn read(mut table: Spanned<DeTable>, places: &Places) -> Result<Scenario, ScenarioError> {
    // The version comes first, since another one's keys would only confuse.
    let Some(version) = table.get_ref().get("version") else {
        let reason = format!("it is missing; start the file with version = {VERSION}");
        return Err(ScenarioError::new("version", reason));
    };
    let number = version.get_ref().as_integer();
    if let Some(Ok(version)) = number.map(|n| i64::from_str_radix(n.as_str(), n.radix())) {
        check_version(version)?;
    }
    let (descriptor, options) = take_radio(table.get_mut())?;
    let is_auto_for_all = table.get_mut().get_mut("radio").is_some_and(take_auto_rate);
    let are_auto: Vec<bool> = match table.get_mut().get_mut("link").map(Spanned::get_mut) {
        Some(DeValue::Array(links)) => links.iter_mut().map(take_auto_rate).collect(),
        _ => Vec::new(),
    };
    let mut scenario = Scenario::deserialize(toml::Deserializer::from(table)).map_err(|error| {
        let key = error.span().map_or("", |span| places.key_at(span.start));
        let mut reason = in_users_words(error.message());
        if key.starts_with("radio.") && reason.starts_with("unknown key") {
            reason += &format!(", or an option of {}", descriptor.title);
        }
        ScenarioError::new(key, reason)
    })?;
    scenario.radio.set_descriptor(descriptor);
    scenario.radio.options = options;
    for (link, is_auto) in scenario.links.iter_mut().zip(are_auto) {
        link.adapt_radio = is_auto || (is_auto_for_all && link.rate_mbps.is_none());
    }
    scenario.check()?;
    Ok(scenario)
}

/// Takes `rate_mbps = "auto"` from a table, and says whether it was there.
fn take_auto_rate(table: &mut Spanned<DeValue>) -> bool {
    let DeValue::Table(table) = table.get_mut() else {
        return false;
    };
    let rate = table.get("rate_mbps").and_then(|it| it.get_ref().as_str());
    rate.is_some_and(|it| it.eq_ignore_ascii_case("auto")) && table.remove("rate_mbps").is_some()
}

/// Takes from the table `radio` the keys that serde cannot know: the radio's name, and its options.
fn take_radio(top: &mut DeTable) -> Result<(&'static radio::Radio, Settings), ScenarioError> {
    /// The options that are fields of the table as well.
    const FIELDS: [&str; 3] = ["postamble", "cancellation", "synchronizer"];
    let (mut descriptor, mut options) = (Scenario::default().radio.descriptor(), Settings::new());
    let Some(DeValue::Table(table)) = top.get_mut("radio").map(Spanned::get_mut) else {
        return Ok((descriptor, options));
    };
    if let Some(name) = table.get("phy").and_then(|name| name.get_ref().as_str()) {
        descriptor =
            radio::find(name).map_err(|error| ScenarioError::new("radio.phy", reason(error)))?;
        table.remove("phy");
    }
    let all = descriptor
        .rx_options()
        .into_iter()
        .chain(descriptor.tx_options());
    for name in all
        .map(|option| option.name)
        .filter(|name| !FIELDS.contains(name))
    {
        let Some(value) = table.remove(name) else {
            continue;
        };
        let setting = match value.get_ref() {
            DeValue::Boolean(flag) => Some(Setting::Bool(*flag)),
            DeValue::Integer(n) => i64::from_str_radix(n.as_str(), n.radix())
                .ok()
                .map(Setting::Integer),
            DeValue::Float(x) => x.as_str().parse().ok().map(Setting::Real),
            DeValue::String(text) => Some(Setting::Text(text.to_string())),
            _ => None,
        };
        let refusal = || {
            ScenarioError::new(
                format!("radio.{name}"),
                "expected a number, text, true or false",
            )
        };
        options.set(name, setting.ok_or_else(refusal)?);
    }
    Ok((descriptor, options))
}

/// Puts TOML's names for things in place of serde's and Rust's.
fn in_users_words(message: &str) -> String {
    const WHOLE: &str = "expected a whole number that is neither negative nor too large";
    let words = [
        ("unknown field", "unknown key"),
        ("expected f64", "expected a number"),
        ("expected usize", WHOLE),
        ("expected u64", WHOLE),
        ("expected u32", WHOLE),
        ("expected u8", WHOLE),
        (
            "type: map, expected a sequence",
            "type: one table, expected [[two brackets]]",
        ),
        ("a sequence", "a list"),
        ("type: sequence", "type: list"),
        ("type: map", "type: table"),
    ];
    let replace = |text: String, (from, to)| text.replace(from, to);
    words.into_iter().fold(message.to_owned(), replace)
}

fn printable(text: &str) -> String {
    let shown = text.chars().take(MAX_QUOTED);
    shown
        .map(|c| if c.is_control() { ' ' } else { c })
        .collect()
}

/// The file as text whose lines end in `\n`.
fn decode(bytes: &[u8]) -> Result<String, ScenarioError> {
    if bytes.len() > MAX_SCENARIO_BYTES {
        let reason = format!("a scenario has at most {MAX_SCENARIO_BYTES} bytes");
        return Err(ScenarioError::new("", reason));
    }
    let wide = |unit: fn([u8; 2]) -> u16| {
        let units = bytes.as_chunks().0.iter().map(|&pair| unit(pair));
        String::from_utf16_lossy(&units.collect::<Vec<_>>())
    };
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => wide(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => wide(u16::from_be_bytes),
        // What is not UTF-8 is taken for Latin-1, which agrees with Windows's code page on letters.
        _ => match str::from_utf8(bytes) {
            Ok(text) => text.to_owned(),
            Err(_) => bytes.iter().map(|&byte| char::from(byte)).collect(),
        },
    };
    let text = text.trim_start_matches('\u{feff}');
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// None for a place beyond the file, which is in a setting.
fn line_at(text: &str, place: usize) -> Option<usize> {
    let before = text.as_bytes().get(..place)?;
    Some(1 + before.iter().filter(|&&byte| byte == b'\n').count())
}

/// A file that is no TOML has no tables yet, so the key is whatever its line starts with.
fn syntax_error(text: &str, error: &toml::de::Error) -> ScenarioError {
    let line = error.span().and_then(|span| line_at(text, span.start));
    let words = line.and_then(|line| text.lines().nth(line - 1));
    let key = words.and_then(|words| words.split_once('='));
    ScenarioError {
        line,
        key: key.map_or_else(String::new, |(key, _)| printable(key.trim())),
        reason: printable(error.message()),
    }
}

/// Each setting's key, and a document that gives its value to `v`. Spaces put each document beyond
/// the file and the ones before, so that a place belongs to one of them only.
fn setting_documents(
    file_bytes: usize,
    settings: &[String],
) -> Result<Vec<(&str, String)>, ScenarioError> {
    let mut start = file_bytes + 1;
    let mut documents = Vec::new();
    for setting in settings {
        let Some((key, value)) = setting.split_once('=') else {
            return Err(ScenarioError::new(
                printable(setting),
                "a setting is KEY=VALUE",
            ));
        };
        let (indent, value) = (" ".repeat(start), value.trim());
        let is_name = key.trim().ends_with("phy") && !value.starts_with(['"', '\'']);
        let document = match DeValue::parse(value) {
            Ok(_) if !is_name => format!("{indent}v = {value}"),
            _ => format!("{indent}v = {value:?}"),
        };
        start = document.len() + 1;
        documents.push((key.trim(), document));
    }
    Ok(documents)
}

fn apply<'a>(
    table: &mut DeTable<'a>,
    key: &'a str,
    document: &'a str,
) -> Result<(), ScenarioError> {
    let refuse = |reason: &str| ScenarioError::new(printable(key), printable(reason));
    let parsed = DeTable::parse(document).map_err(|error| refuse(error.message()))?;
    let value = parsed
        .get_ref()
        .get("v")
        .ok_or_else(|| refuse("no value"))?;
    let spanned = |name: &'a str| Spanned::new(value.span(), name.into());
    let Some((outer, inner)) = key.split_once('.') else {
        table.remove(key);
        table.insert(spanned(key), value.clone());
        return Ok(());
    };
    let (name, index) = match outer
        .strip_suffix(']')
        .and_then(|open| open.split_once('['))
    {
        Some((name, index)) => (name, Some(index)),
        None => (outer, None),
    };
    // A list that the file lacks has no table to change.
    let is_list = [
        "node",
        "loss",
        "wifi",
        "broadcast",
        "link",
        "route",
        "flood",
        "noise",
        "microack",
    ]
    .contains(&name);
    let absent = if is_list {
        DeValue::Array(Default::default())
    } else {
        DeValue::Table(DeTable::new())
    };
    let empty = || Spanned::new(value.span(), absent);
    let tables: Vec<_> = match table.entry(spanned(name)).or_insert_with(empty).get_mut() {
        DeValue::Array(all) => (all.iter_mut().enumerate())
            .filter(|(place, _)| index.is_none_or(|index| index == place.to_string()))
            .map(|(_, one)| one.get_mut())
            .collect(),
        one => index.is_none().then_some(one).into_iter().collect(),
    };
    let mut changed = false;
    for one in tables {
        if let DeValue::Table(one) = one {
            one.remove(inner);
            one.insert(spanned(inner), value.clone());
            changed = true;
        }
    }
    changed
        .then_some(())
        .ok_or_else(|| refuse("the file has no such table"))
}

/// Where each key and each table of a list stands, down to the depth that scenarios have.
struct Places(Vec<(String, Range<usize>)>);

impl Places {
    fn of(top: &DeTable) -> Self {
        let mut places = Self(Vec::new());
        for (key, value) in top {
            let name = printable(key.get_ref());
            places.0.push((name.clone(), key.span()));
            places.add(name.clone(), value);
            let listed = value.get_ref().as_array().into_iter().flatten();
            for (index, one) in listed.enumerate() {
                places.add(format!("{name}[{index}]"), one);
            }
        }
        places
    }

    fn add(&mut self, name: String, value: &Spanned<DeValue>) {
        for (key, value) in value.get_ref().as_table().into_iter().flatten() {
            let span = key.span().start..value.span().end.max(key.span().end);
            self.0.push((format!("{name}.{}", key.get_ref()), span));
        }
        self.0.push((name, value.span()));
    }

    /// The innermost key that covers `place`.
    fn key_at(&self, place: usize) -> &str {
        let covering = self.0.iter().filter(|(_, span)| span.contains(&place));
        let innermost = covering.min_by_key(|(key, span)| (span.len(), !key.contains('.')));
        innermost.map_or("", |(key, _)| key)
    }

    /// Where `key` starts, or its table if it was left out.
    fn start_of(&self, key: &str) -> Option<usize> {
        let start = |key: &str| {
            let found = self.0.iter().find(|(name, _)| name == key);
            found.map(|(_, span)| span.start)
        };
        start(key).or_else(|| start(key.split_once('.')?.0))
    }
}
