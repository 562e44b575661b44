//! A folder to run the command in, and signals to give it.

use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use rand::SeedableRng;
use serde_json::Value;
use softphy::Sample;
use softphy::frame::Phy;
use softphy::phy::{Transmitter, ieee802154};
use softphy_sim::Random;
use softphy_sim::channel::{add_burst, add_noise};

/// Where the frames of [`air`] start.
pub const STARTS: [usize; 2] = [2000, 8000];

pub fn psdu(phy: Phy, number: u8) -> Vec<u8> {
    let mut psdu = match phy {
        Phy::Ieee802154 => vec![0x41, 0x88, number, 0xcd, 0xab, 0xff, 0xff, 1, 0, 0x3f, 7, 7],
        _ => vec![0xd4, 0, 0, 0, 2, 0, 0, 0, 0, number],
    };
    phy.fcs().append(&mut psdu);
    psdu
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// The PSDUs of [`air`].
pub fn sent() -> Vec<String> {
    [1, 2].map(|n| hex(&psdu(Phy::Ieee802154, n))).into()
}

pub fn burst(psdu: &[u8], sample_rate: f64) -> Vec<Sample> {
    let mut config = ieee802154::TxConfig::default();
    config.sample_rate = sample_rate;
    ieee802154::Tx::new(config).unwrap().modulate(psdu).unwrap()
}

pub fn noise(samples: usize, power_db: f64) -> Vec<Sample> {
    let mut noise = vec![Sample::ZERO; samples];
    add_noise(&mut Random::seed_from_u64(1), &mut noise, power_db);
    noise
}

/// `samples`, moved up by this share of the sample rate.
pub fn shifted(samples: &[Sample], cycles: f64) -> Vec<Sample> {
    let turn = |n: usize| Sample::cis(std::f32::consts::TAU * (cycles * n as f64).fract() as f32);
    (0..).zip(samples).map(|(n, s)| s * turn(n)).collect()
}

/// Two 802.15.4 frames at 4 MS/s and -12 dBFS, in noise at -32 dBFS.
pub fn air() -> Vec<Sample> {
    let mut air = noise(12_000, -32.0);
    for (number, start) in (1..).zip(STARTS) {
        add_burst(
            &mut air,
            start,
            &burst(&psdu(Phy::Ieee802154, number), 4e6),
            -12.0,
        );
    }
    air
}

/// The bytes of each I and Q, by a `convert` that owes nothing to the readers.
pub fn bytes<const N: usize>(samples: &[Sample], convert: fn(f32) -> [u8; N]) -> Vec<u8> {
    samples
        .iter()
        .flat_map(|s| [s.re, s.im])
        .flat_map(convert)
        .collect()
}

pub fn cf32(samples: &[Sample]) -> Vec<u8> {
    bytes(samples, f32::to_le_bytes)
}

pub fn ci16(samples: &[Sample]) -> Vec<u8> {
    bytes(samples, |x| ((x * 32768.0) as i16).to_le_bytes())
}

pub struct Bench(tempfile::TempDir);

pub struct Ran {
    pub ok: bool,
    pub output: Vec<u8>,
    pub errors: String,
}

impl Bench {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn put(&self, name: &str, bytes: impl AsRef<[u8]>) -> &Self {
        std::fs::write(self.path(name), bytes).unwrap();
        self
    }

    pub fn get(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_softphy"));
        command
            .args(arguments.split_whitespace())
            .env("XDG_CACHE_HOME", self.path(".cache"))
            .current_dir(&self.0);
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    pub fn run(&self, arguments: &str) -> Ran {
        self.pipe(&[], arguments)
    }

    pub fn pipe(&self, input: &[u8], arguments: &str) -> Ran {
        let mut child = self.command(arguments).spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        let ran = std::thread::scope(|scope| {
            // Pieces that end inside a sample, as a pipe may give them.
            scope.spawn(move || {
                input
                    .chunks(1021)
                    .try_for_each(|piece| stdin.write_all(piece))
            });
            child.wait_with_output().unwrap()
        });
        let errors = String::from_utf8(ran.stderr).unwrap();
        assert!(matches!(ran.status.code(), Some(0..=2)), "{errors}");
        Ran {
            ok: ran.status.success(),
            output: ran.stdout,
            errors,
        }
    }

    /// The `fields` of each packet, or `None` where tshark is not installed.
    pub fn tshark(&self, name: &str, fields: &str) -> Option<Vec<Vec<String>>> {
        let mut command = Command::new("tshark");
        command.args(["-n", "-o", "wlan.check_checksum:TRUE", "-T", "fields", "-r"]);
        command.arg(self.path(name));
        command.args(fields.split_whitespace().flat_map(|field| ["-e", field]));
        let ran = command.output().ok()?;
        assert!(ran.status.success(), "{ran:?}");
        // tshark 4.2 changed how it prints flags.
        let text = String::from_utf8(ran.stdout)
            .unwrap()
            .replace("True", "1")
            .replace("False", "0");
        let row = |line: &str| line.split('\t').map(String::from).collect();
        Some(text.lines().map(row).collect())
    }
}

impl Ran {
    pub fn text(&self) -> &str {
        str::from_utf8(&self.output).unwrap()
    }

    /// The JSON lines.
    pub fn frames(&self) -> Vec<Value> {
        self.text()
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }

    /// The PSDUs that have a valid FCS, of a run that succeeded.
    #[track_caller]
    pub fn psdus(&self) -> Vec<String> {
        assert!(self.ok, "{}", self.errors);
        let good = self
            .frames()
            .into_iter()
            .filter(|frame| frame["fcs_ok"] == true);
        good.map(|frame| frame["psdu"].as_str().unwrap().into())
            .collect()
    }

    #[track_caller]
    pub fn says(&self, text: &str) -> &Self {
        assert!(
            self.errors.contains(text),
            "{text:?} is not in: {}",
            self.errors
        );
        self
    }

    #[track_caller]
    pub fn fails_with(&self, text: &str) -> &Self {
        assert!(!self.ok, "it succeeded: {}", self.errors);
        self.says(text)
    }
}
