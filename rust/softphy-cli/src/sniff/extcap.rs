//! `softphy extcap`: Wireshark's protocol for external capture programs, by which each radio appears
//! among its interfaces.

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::{env, fs};

use anyhow::{Context, Result, bail, ensure};
use clap::{Args as _, FromArgMatches};
use softphy::frame::MacFraming;
use softphy::radio::{self, Radio};

use super::hardware::{self, Found};
use crate::messages::Messages;

/// The script that Wireshark runs. CMake installs the same one.
const SCRIPT: &str = include_str!("extcap.sh.in");
const SCRIPT_NAME: &str = "softphy";

/// The flags of `sniff` that Wireshark's dialog has: the name, the label and the tooltip.
const FIELDS: [[&str; 3]; 7] = [
    [
        "channel",
        "Channels",
        "As in 15, or 1,6,11, or 11-14. Empty is all of the 2.4 GHz band",
    ],
    ["dwell", "Time between hops", "As in 250ms"],
    [
        "gain",
        "Gain (dB)",
        "Empty is the middle of the radio's range, up to 50",
    ],
    [
        "rate",
        "Sample rate",
        "As in 20M. Empty is what the channels need",
    ],
    ["antenna", "Antenna", "Empty is the driver's default"],
    ["device", "Device arguments", "As in serial=1234"],
    [
        "full-scale-dbm",
        "Full scale (dBm)",
        "The power at the antenna that gives 0 dBFS",
    ],
];
const SWITCHES: [[&str; 2]; 2] = [
    ["ok-only", "Leave out damaged frames"],
    ["no-repair", "Do not combine damaged copies"],
];

#[derive(clap::Args)]
pub struct Args {
    /// Put the script that Wireshark needs into this user's extcap folder, or into DIR
    #[arg(long, value_name = "DIR", num_args = 0..=1)]
    install: Option<Option<PathBuf>>,
    /// What Wireshark asks
    #[arg(last = true, conflicts_with = "install")]
    request: Vec<OsString>,
}

/// A radio that is plugged in, and the kind of frames to hear with it.
struct Interface {
    driver: String,
    radio: &'static Radio,
    /// Only for the second and later radios of one driver.
    serial: Option<String>,
}

impl Interface {
    fn name(&self) -> String {
        let serial = self.serial.as_ref().map(|it| format!("-{it}"));
        format!(
            "softphy-{}-{}{}",
            self.driver,
            self.radio,
            serial.unwrap_or_default()
        )
    }

    fn parse(name: &str) -> Result<Self> {
        let (driver, radio, serial) = match *name.splitn(4, '-').collect::<Vec<_>>() {
            ["softphy", driver, radio] => (driver, radio, None),
            ["softphy", driver, radio, serial] => (driver, radio, Some(serial.into())),
            _ => bail!("{name:?} is not an interface such as softphy-hackrf-802154"),
        };
        Ok(Self {
            driver: driver.into(),
            radio: radio::find(radio)?,
            serial,
        })
    }
}

/// Wireshark's own arguments, and those of the dialog, which are `sniff`'s.
#[derive(Default)]
struct Request {
    action: Option<String>,
    interface: Option<String>,
    fifo: Option<OsString>,
    filter: OsString,
    flags: Vec<OsString>,
}

impl Request {
    fn parse(arguments: &[OsString]) -> Self {
        let (mut request, mut arguments) = (Self::default(), arguments.iter().peekable());
        while let Some(argument) = arguments.next() {
            let text = argument.to_string_lossy();
            let (name, attached) = match text.split_once('=') {
                Some((name, value)) => (name, Some(OsString::from(value))),
                None => (&*text, None),
            };
            let is_value = |next: &&OsString| !next.as_encoded_bytes().starts_with(b"--");
            let value = attached.or_else(|| arguments.next_if(is_value).cloned());
            match name {
                "--extcap-interfaces" | "--extcap-dlts" | "--extcap-config" | "--capture" => {
                    request.action = Some(name.into());
                }
                "--extcap-interface" => {
                    request.interface = value.and_then(|it| it.into_string().ok())
                }
                "--fifo" => request.fifo = value,
                "--extcap-capture-filter" => request.filter = value.unwrap_or_default(),
                // Wireshark also passes the fields that were left empty.
                _ if FIELDS
                    .iter()
                    .any(|[field, ..]| name.strip_prefix("--") == Some(field)) =>
                {
                    let value = value.filter(|it| !it.is_empty());
                    request
                        .flags
                        .extend(value.map(|it| format!("{name}={}", it.display()).into()));
                }
                _ if SWITCHES
                    .iter()
                    .any(|[switch, _]| name.strip_prefix("--") == Some(switch)) =>
                {
                    request.flags.push(name.into());
                }
                // Such as --extcap-version, and what later releases add.
                _ => {}
            }
        }
        request
    }

    fn interface(&self) -> Result<Interface> {
        Interface::parse(
            self.interface
                .as_deref()
                .context("--extcap-interface is missing")?,
        )
    }
}

pub fn run(args: &Args, messages: &Messages) -> Result<()> {
    if let Some(directory) = &args.install {
        return install(directory.clone(), messages);
    }
    ensure!(
        !args.request.is_empty(),
        "Wireshark runs this itself, once you have run: softphy extcap --install"
    );
    let request = Request::parse(&args.request);
    let answer = match request.action.as_deref() {
        Some("--extcap-interfaces") => interfaces(),
        Some("--extcap-dlts") => link_type(request.interface()?.radio).into(),
        Some("--extcap-config") => dialog(),
        Some(_) => return capture(request),
        // Wireshark asks whether a capture filter is valid, and takes any answer for "no".
        None if !request.filter.is_empty() => "use a display filter\n".into(),
        None => String::new(),
    };
    Ok(io::stdout().write_all(answer.as_bytes())?)
}

fn interfaces() -> String {
    let mut text = format!("extcap {{version={}}}\n", env!("CARGO_PKG_VERSION"));
    // Without SoapySDR there are no interfaces, which is no reason to trouble Wireshark's user.
    let found = hardware::find("").unwrap_or_default();
    for (
        at,
        Found {
            driver,
            label,
            serial,
        },
    ) in found.iter().enumerate()
    {
        let is_first = found[..at].iter().all(|other| other.driver != *driver);
        let serial = serial
            .clone()
            .filter(|it| !is_first && it.chars().all(char::is_alphanumeric));
        let radios = radio::all()
            .into_iter()
            .filter(|it| it.is_standard && !it.is_variant);
        for radio in radios.filter(|_| is_first || serial.is_some()) {
            let interface = Interface {
                driver: driver.clone(),
                radio,
                serial: serial.clone(),
            };
            let (name, label) = (interface.name(), label.replace(['{', '}'], ""));
            text += &format!(
                "interface {{value={name}}}{{display={} on {label}}}\n",
                radio.title
            );
        }
    }
    text
}

fn link_type(radio: &Radio) -> &'static str {
    match radio.mac_framing() {
        MacFraming::Ieee80211 => {
            "dlt {number=127}{name=IEEE802_11_RADIO}{display=802.11 with radiotap}\n"
        }
        _ => "dlt {number=283}{name=IEEE802_15_4_TAP}{display=802.15.4 with TAP}\n",
    }
}

fn dialog() -> String {
    let fields = FIELDS.iter().map(|[name, label, tooltip]| {
        format!("{{call=--{name}}}{{display={label}}}{{type=string}}{{tooltip={tooltip}}}")
    });
    let switches = SWITCHES
        .iter()
        .map(|[name, label]| format!("{{call=--{name}}}{{display={label}}}{{type=boolflag}}"));
    let lines = fields.chain(switches).enumerate();
    lines
        .map(|(number, line)| format!("arg {{number={number}}}{line}\n"))
        .collect()
}

fn capture(request: Request) -> Result<()> {
    let interface = request.interface()?;
    let fifo = request.fifo.context("--fifo is missing")?;
    let parsed = (|| {
        ensure!(
            request.filter.is_empty(),
            "capture filters are not supported; use a display filter"
        );
        let own = [
            "sniff",
            "--driver",
            &interface.driver,
            "--phy",
            interface.radio.name,
            "--pcap",
        ];
        let mut words: Vec<OsString> = own.map(Into::into).into();
        words.push(fifo.clone());
        words.extend(
            interface
                .serial
                .map(|it| format!("--device=serial={it}").into()),
        );
        words.extend(request.flags);
        let command =
            super::Args::augment_args(clap::Command::new("sniff")).args_override_self(true);
        let matches = command.try_get_matches_from(words).map_err(|error| {
            let text = error.to_string();
            anyhow::anyhow!(
                "{}",
                text.lines()
                    .next()
                    .unwrap_or_default()
                    .trim_start_matches("error: ")
            )
        })?;
        Ok(super::Args::from_arg_matches(&matches)?)
    })();
    // Wireshark shows all of standard error as a failure, and stops a capture by closing the pipe.
    let result = parsed.and_then(|args| {
        args.listing.check(&[], &[])?;
        super::sniff(&args, false, &Messages::new(true), &Messages::silent())
    });
    if result.is_err() {
        release_reader(Path::new(&fifo));
    }
    result
}

/// Wireshark waits for the pipe to be opened and closed before it shows an error.
fn release_reader(fifo: &Path) {
    /// It opens the pipe within this time of starting us, unless it has already left.
    const PATIENCE: std::time::Duration = std::time::Duration::from_secs(2);
    let (fifo, (opened, done)) = (fifo.to_owned(), std::sync::mpsc::channel());
    std::thread::spawn(move || opened.send(fs::OpenOptions::new().write(true).open(fifo).is_ok()));
    let _ = done.recv_timeout(PATIENCE);
}

/// Where Wireshark looks for this user's extcaps: from release 4.2 on, and before that.
fn personal_folders() -> Result<Vec<PathBuf>> {
    let variable = |name| {
        env::var_os(name)
            .filter(|it| !it.is_empty())
            .map(PathBuf::from)
    };
    let home = variable("HOME").context("HOME is not set; give --install a folder")?;
    let usual = variable("XDG_CONFIG_HOME")
        .unwrap_or(home.join(".config"))
        .join("wireshark");
    // Making the usual folder would hide the settings in the old one.
    let old = Some(home.join(".wireshark")).filter(|old| old.is_dir() && !usual.is_dir());
    let settings = variable("WIRESHARK_CONFIG_DIR").or(old).unwrap_or(usual);
    Ok(vec![
        home.join(".local/lib/wireshark/extcap"),
        settings.join("extcap"),
    ])
}

/// This command. From a Python package it is a script, and the running program is Python.
fn own_path() -> Result<PathBuf> {
    let program = env::current_exe()?;
    if program.file_name() == Some(SCRIPT_NAME.as_ref()) {
        return Ok(program);
    }
    let script = env::args_os()
        .map(PathBuf::from)
        .find(|it| it.ends_with(SCRIPT_NAME) && it.is_file());
    Ok(std::path::absolute(script.context(
        "cannot tell where this command lies; run it as `softphy`",
    )?)?)
}

fn install(directory: Option<PathBuf>, messages: &Messages) -> Result<()> {
    let command = own_path()?;
    let command = command
        .to_str()
        .context("this command's path is not UTF-8")?;
    let script = SCRIPT.replace(
        "@SOFTPHY_COMMAND@",
        &format!("'{}'", command.replace('\'', r"'\''")),
    );
    let first_lines = &SCRIPT[..SCRIPT.find("\nexport").unwrap_or(0)];
    for directory in directory.map_or_else(personal_folders, |it| Ok(vec![it]))? {
        let path = directory.join(SCRIPT_NAME);
        let is_other = fs::read(&path).is_ok_and(|old| !old.starts_with(first_lines.as_bytes()));
        ensure!(
            !is_other,
            "{} is another file, and will not be overwritten",
            path.display()
        );
        let written = fs::create_dir_all(&directory).and_then(|()| fs::write(&path, &script));
        #[cfg(unix)]
        let written = written.and_then(|()| {
            fs::set_permissions(&path, std::os::unix::fs::PermissionsExt::from_mode(0o755))
        });
        written.with_context(|| format!("cannot write {}", path.display()))?;
        messages.note(format_args!("installed {}", path.display()));
    }
    Ok(())
}
