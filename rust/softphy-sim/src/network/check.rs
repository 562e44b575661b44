//! Refuses a scenario that cannot run, and names the key that is at fault.

use super::radio::{self, MAX_WIFI_OFFSET_MHZ};
use super::scenario::{Radio, Scenario, VERSION};
use super::traffic::{self, MIN_PACKET_BYTES};
use softphy::frame::Phy;
use softphy::link::{self, Link};
use softphy::mac::Csma;
use std::collections::BTreeSet;
use std::fmt::{self, Display};
use std::ops::RangeInclusive;

const MAX_NODES: usize = 1000;
const MAX_WIFI: usize = 100;
const MAX_FLOWS: usize = 1000;
/// Nodes named by flows and losses, each counted as often as it is named.
const MAX_MENTIONS: usize = 20_000;
const MAX_PATH_NODES: usize = 64;
const MAX_NAME_BYTES: usize = 64;
const SECONDS: RangeInclusive<f64> = 1e-6..=86_400.0;
const METRES: RangeInclusive<f64> = -1e5..=1e5;
const POWER_DBM: RangeInclusive<f64> = -100.0..=60.0;
const BIT_RATE: RangeInclusive<f64> = 1e-3..=f64::INFINITY;
const MAX_PPM: f64 = 200.0;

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

type Checked = Result<(), ScenarioError>;

/// The name of one table, with the dot that follows it.
struct Table(String);

impl Table {
    fn named(name: &str) -> Self {
        Self(format!("{name}."))
    }

    fn each<'a, T>(name: &'a str, all: &'a [T]) -> impl Iterator<Item = (Self, &'a T)> {
        let all = all.iter().enumerate();
        all.map(move |(index, one)| (Self(format!("{name}[{index}].")), one))
    }

    fn require(&self, key: &str, holds: bool, reason: impl Display) -> Checked {
        let refusal = || ScenarioError::new(format!("{}{key}", self.0), reason.to_string());
        holds.then_some(()).ok_or_else(refusal)
    }

    fn within<T: PartialOrd + Display>(
        &self,
        key: &str,
        value: T,
        allowed: RangeInclusive<T>,
    ) -> Checked {
        let (low, high) = (allowed.start(), allowed.end());
        let holds = allowed.contains(&value);
        self.require(
            key,
            holds,
            format_args!("{value} is not from {low} to {high}"),
        )
    }

    fn given(&self, key: &str, value: Option<f64>, allowed: RangeInclusive<f64>) -> Checked {
        value.map_or(Ok(()), |value| self.within(key, value, allowed))
    }

    fn rate(&self, mbps: u32) -> Checked {
        let refuse = |error| self.require("rate_mbps", false, reason(error));
        radio::mcs(mbps).map_or_else(refuse, |_| Ok(()))
    }

    /// Passes on the core crate's refusal of a setting that has the same name here.
    fn accepts<T>(&self, made: softphy::Result<T>) -> Checked {
        match made {
            Err(softphy::Error::Parameter { name, reason }) => self.require(name, false, reason),
            other => Ok(other.map(drop)?),
        }
    }
}

pub(super) fn check_version(version: i64) -> Checked {
    let reason = format!("this release reads version {VERSION}, not {version}");
    Table(String::new()).require("version", version == i64::from(VERSION), reason)
}

/// Looks up names, and counts them against [`MAX_MENTIONS`].
struct Names<'a> {
    scenario: &'a Scenario,
    mentions: usize,
}

impl Names<'_> {
    /// Checks a list of at least `least` different nodes, and says how many it has.
    fn list(
        &mut self,
        table: &Table,
        key: &str,
        names: &[String],
        least: usize,
    ) -> Result<usize, ScenarioError> {
        let mut all = BTreeSet::new();
        for name in names {
            let before = all.len();
            for index in self.scenario.named(std::slice::from_ref(name)) {
                let name = &self.scenario.nodes[index].name;
                table.require(key, all.insert(index), format_args!("{name:?} comes twice"))?;
            }
            table.require(
                key,
                all.len() > before,
                format_args!("no node is called {name:?}"),
            )?;
        }
        self.mentions += all.len();
        let too_many = format_args!("flows and losses name more than {MAX_MENTIONS} nodes in all");
        table.require(key, self.mentions <= MAX_MENTIONS, too_many)?;
        table.require(
            key,
            all.len() >= least,
            format_args!("give {least} or more nodes"),
        )?;
        Ok(all.len())
    }

    fn path(&mut self, table: &Table, path: &[String]) -> Checked {
        let nodes = self.list(table, "path", path, 2)?;
        let reason = format_args!("{nodes} nodes are more than {MAX_PATH_NODES}");
        table.require("path", nodes <= MAX_PATH_NODES, reason)
    }

    /// Checks names that must each be one node's own.
    fn exact(&mut self, table: &Table, key: &str, names: &[String]) -> Checked {
        for name in names {
            let known = self.scenario.node(name).is_some();
            table.require(key, known, format_args!("no node is called {name:?}"))?;
        }
        self.list(table, key, names, 1).map(drop)
    }
}

impl Scenario {
    /// Says why this cannot be simulated, if it cannot.
    pub fn check(&self) -> Result<(), ScenarioError> {
        check_version(self.version.into())?;
        let top = Table(String::new());
        top.within("seconds", self.seconds, SECONDS)?;
        let counts = [
            ("node", self.nodes.len(), MAX_NODES),
            ("wifi", self.wifi.len(), MAX_WIFI),
            ("broadcast", self.broadcasts.len(), MAX_FLOWS),
            ("link", self.links.len(), MAX_FLOWS),
            ("route", self.routes.len(), MAX_FLOWS),
            ("flood", self.floods.len(), MAX_FLOWS),
        ];
        for (key, count, most) in counts {
            let reason = format_args!("there are {count} of them, and the most is {most}");
            top.require(&format!("{key}[{most}]"), count <= most, reason)?;
        }
        self.check_radio()?;
        self.check_channel()?;
        self.check_mac()?;
        self.check_nodes()?;
        self.check_wifi()?;
        let mut names = Names {
            scenario: self,
            mentions: 0,
        };
        for (table, loss) in Table::each("loss", &self.losses) {
            names.exact(&table, "between", &loss.between)?;
            table.within("db", loss.db, 0.0..=f64::INFINITY)?;
        }
        self.check_frames(&mut names)?;
        self.check_spac(&mut names)
    }

    fn check_radio(&self) -> Checked {
        let (table, radio) = (Table::named("radio"), &self.radio);
        table.within("power_dbm", radio.power_dbm, POWER_DBM)?;
        table.within("noise_figure_db", radio.noise_figure_db, 0.0..=100.0)?;
        table.within("crystal_ppm", radio.crystal_ppm, 0.0..=MAX_PPM)?;
        table.within("carrier_mhz", radio.carrier_mhz, 0.0..=1e5)?;
        let possible = !radio.postamble || radio.phy != Phy::Dqpsk;
        table.require("postamble", possible, "DQPSK has no postamble")?;
        let possible = !radio.hamming_hints || radio.phy == Phy::Ieee802154;
        table.require("hamming_hints", possible, "only 802.15.4 has them")?;
        let possible =
            radio.synchronizer == Radio::default().synchronizer || radio.phy == Phy::Ieee802154;
        table.require("synchronizer", possible, "only 802.15.4 has a choice")?;
        self.check_rate(&table, radio.rate_mbps)
    }

    fn check_rate(&self, table: &Table, mbps: u32) -> Checked {
        table.rate(mbps)?;
        let possible = mbps == Radio::default().rate_mbps || self.radio.phy == Phy::Ieee80211;
        table.require(
            "rate_mbps",
            possible,
            "only 802.11 has a choice; set radio.phy",
        )
    }

    fn check_channel(&self) -> Checked {
        let (table, channel) = (Table::named("channel"), &self.channel);
        table.within("reference_loss_db", channel.reference_loss_db, 0.0..=200.0)?;
        table.within("path_loss_exponent", channel.path_loss_exponent, 0.0..=10.0)?;
        table.within("shadowing_db", channel.shadowing_db, 0.0..=20.0)?;
        let (table, Some(multipath)) = (Table::named("multipath"), &self.multipath) else {
            return Ok(());
        };
        table.within("delay_spread_ns", multipath.delay_spread_ns, 0.0..=1000.0)?;
        table.within("rice_k", multipath.rice_k, 0.0..=1e6)?;
        let coherence = multipath.coherence_seconds;
        table.within("coherence_seconds", coherence, 1e-6..=f64::INFINITY)
    }

    fn check_mac(&self) -> Checked {
        let (table, mac) = (Table::named("mac"), &self.mac);
        table.given("threshold_dbm", mac.threshold_dbm, -200.0..=100.0)?;
        table.given("slot_us", mac.slot_us, 1.0..=1e6)?;
        table.given("turnaround_us", mac.turnaround_us, 2.0..=1e6)?;
        table.accepts(Csma::new(self.csma_config(0)))
    }

    fn check_nodes(&self) -> Checked {
        let mut names = BTreeSet::new();
        for (table, node) in Table::each("node", &self.nodes) {
            let name = &node.name;
            let fits = (1..=MAX_NAME_BYTES).contains(&name.len());
            table.require(
                "name",
                fits,
                format_args!("give one of 1 to {MAX_NAME_BYTES} bytes"),
            )?;
            let plain = !name.contains(|c: char| c == '*' || c.is_control());
            table.require("name", plain, "it may hold no * and no control character")?;
            table.require(
                "name",
                names.insert(name),
                format_args!("{name:?} is taken"),
            )?;
            table.within("x", node.x, METRES)?;
            table.within("y", node.y, METRES)?;
            table.given("power_dbm", node.power_dbm, POWER_DBM)?;
            table.given("ppm", node.ppm, -MAX_PPM..=MAX_PPM)?;
        }
        Ok(())
    }

    fn check_wifi(&self) -> Checked {
        for (table, wifi) in Table::each("wifi", &self.wifi) {
            table.within("x", wifi.x, METRES)?;
            table.within("y", wifi.y, METRES)?;
            table.within("power_dbm", wifi.power_dbm, POWER_DBM)?;
            table.within("busy_share", wifi.busy_share, 0.0..=1.0)?;
            table.within(
                "frame_bytes",
                wifi.frame_bytes,
                traffic::frame_bytes(Phy::Ieee80211),
            )?;
            table.rate(wifi.rate_mbps)?;
            let offsets = -MAX_WIFI_OFFSET_MHZ..=MAX_WIFI_OFFSET_MHZ;
            table.within("offset_mhz", wifi.offset_mhz, offsets)?;
        }
        Ok(())
    }

    fn check_frames(&self, names: &mut Names) -> Checked {
        let phy = self.radio.phy;
        for (table, flow) in Table::each("broadcast", &self.broadcasts) {
            names.list(&table, "from", &flow.from, 1)?;
            names.list(&table, "to", &flow.to, 0)?;
            table.within("frame_bytes", flow.frame_bytes, traffic::frame_bytes(phy))?;
            table.within("bit_rate", flow.bit_rate, BIT_RATE)?;
            table.within("jitter", flow.jitter, 0.0..=1.0)?;
        }
        for (table, flow) in Table::each("link", &self.links) {
            names.path(&table, &flow.path)?;
            let lengths = MIN_PACKET_BYTES..=link::MAX_PACKET_BYTES;
            table.within("packet_bytes", flow.packet_bytes, lengths)?;
            table.within("bit_rate", flow.bit_rate, BIT_RATE)?;
            self.check_rate(&table, flow.rate_mbps.unwrap_or(self.radio.rate_mbps))?;
            table.accepts(Link::new(flow.config(&self.radio, [0, 1])))?;
        }
        Ok(())
    }

    fn check_spac(&self, names: &mut Names) -> Checked {
        let lengths = || traffic::spac_packet_bytes(self.radio.phy);
        for (table, flow) in Table::each("route", &self.routes) {
            names.path(&table, &flow.path)?;
            table.within("packet_bytes", flow.packet_bytes, lengths())?;
            table.within("bit_rate", flow.bit_rate, BIT_RATE)?;
            table.within("attempts", flow.attempts, 1..=1000)?;
        }
        for (table, flow) in Table::each("flood", &self.floods) {
            names.exact(&table, "from", std::slice::from_ref(&flow.from))?;
            names.list(&table, "to", &flow.to, 1)?;
            table.within("packet_bytes", flow.packet_bytes, lengths())?;
            table.within("bit_rate", flow.bit_rate, BIT_RATE)?;
            table.within("delay_seconds", flow.delay_seconds, 0.0..=100.0)?;
        }
        Ok(())
    }
}
