//! Refuses a scenario that cannot run, and names the key that is at fault.

use super::error::ScenarioError;
use super::radio::MAX_WIFI_OFFSET_MHZ;
use super::scenario::{Radio, Scenario, VERSION};
use super::traffic::{self, MIN_PACKET_BYTES};
use softphy::frame::Phy;
use softphy::link::{self, Link};
use softphy::mac::Csma;
use softphy::microack::{self, Sender};
use std::collections::BTreeSet;
use std::fmt::Display;
use std::ops::RangeInclusive;

const MAX_NODES: usize = 1000;
const MAX_WIFI: usize = 100;
const MAX_FLOWS: usize = 1000;
/// As many as there are addresses.
const MAX_MICROACK_FLOWS: usize = 256;
/// Bursts of one source of noise that are on the air at once, on average, if all are of the longest.
const MAX_NOISE_OVERLAP: f64 = 100.0;
/// Nodes named by flows and losses, each counted as often as it is named.
const MAX_MENTIONS: usize = 20_000;
const MAX_PATH_NODES: usize = 64;
const MAX_NAME_BYTES: usize = 64;
const SECONDS: RangeInclusive<f64> = 1e-6..=86_400.0;
const METRES: RangeInclusive<f64> = -1e5..=1e5;
const POWER_DBM: RangeInclusive<f64> = -100.0..=60.0;
const BIT_RATE: RangeInclusive<f64> = 1e-3..=f64::INFINITY;
const MAX_PPM: f64 = 200.0;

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
            ("noise", self.noise.len(), MAX_WIFI),
            ("microack", self.microacks.len(), MAX_MICROACK_FLOWS),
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
        self.check_noise(&mut names)?;
        self.check_frames(&mut names)?;
        self.check_spac(&mut names)?;
        self.check_microack(&mut names)
    }

    fn check_radio(&self) -> Checked {
        let (table, radio) = (Table::named("radio"), &self.radio);
        table.within("power_dbm", radio.power_dbm, POWER_DBM)?;
        table.within("noise_figure_db", radio.noise_figure_db, 0.0..=100.0)?;
        table.within("crystal_ppm", radio.crystal_ppm, 0.0..=MAX_PPM)?;
        table.within("carrier_mhz", radio.carrier_mhz, 0.0..=1e5)?;
        let descriptor = radio.descriptor();
        let lacks = &format!("{} has no such option", descriptor.title);
        let has = |option| {
            descriptor
                .rx_option(option)
                .or_else(|| descriptor.tx_option(option))
        };
        table.require(
            "postamble",
            !radio.postamble || descriptor.has_postamble(),
            lacks,
        )?;
        table.require(
            "hamming_hints",
            !radio.hamming_hints || has("despreading").is_some(),
            lacks,
        )?;
        let is_default = radio.synchronizer == Radio::default().synchronizer;
        table.require(
            "synchronizer",
            is_default || has("synchronizer").is_some(),
            lacks,
        )?;
        for (name, value) in radio.options.iter() {
            table.require(name, has(name).is_some(), lacks)?;
            table.accepts(has(name).map(|option| option.accept(value)).transpose())?;
            let is_fixed = ["center_freq", "antennas"].contains(&name);
            table.require(
                name,
                !is_fixed,
                "the simulator has one channel, and one antenna for each node",
            )?;
        }
        table.accepts(radio.transmitter(None))?;
        for (name, _) in radio.rate(None)?.settings.iter() {
            table.require(
                name,
                radio.options.get(name).is_none(),
                "give the rate as rate_mbps",
            )?;
        }
        match radio.options.is_empty() {
            true => Ok(()),
            false => table.accepts(self.receiver()),
        }
    }

    fn check_channel(&self) -> Checked {
        let (table, channel) = (Table::named("channel"), &self.channel);
        table.within("reference_loss_db", channel.reference_loss_db, 0.0..=200.0)?;
        table.within("path_loss_exponent", channel.path_loss_exponent, 0.0..=10.0)?;
        table.within("shadowing_db", channel.shadowing_db, 0.0..=20.0)?;
        table.within("fading_db", channel.fading_db, 0.0..=20.0)?;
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
            table.accepts(wifi.rate())?;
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
            table.within(
                "header_bytes",
                flow.header_bytes,
                0..=flow.packet_bytes - MIN_PACKET_BYTES,
            )?;
            let leaves_some = flow.warm_up_packets == 0 || flow.warm_up_packets < flow.packets;
            table.require(
                "warm_up_packets",
                leaves_some,
                "it leaves none of packets to count",
            )?;
            table.require("batch", flow.batch != Some(0), "0 is not 1 or more")?;
            table.within(
                "max_airtime_seconds",
                flow.max_airtime_seconds,
                0.0..=f64::INFINITY,
            )?;
            for packet in &flow.contents {
                table.within("contents", packet.len(), 0..=link::MAX_PACKET_BYTES)?;
            }
            table.accepts(flow.config(&self.radio, [0, 1]).and_then(Link::new))?;
        }
        Ok(())
    }

    fn check_noise(&self, names: &mut Names) -> Checked {
        for (table, noise) in Table::each("noise", &self.noise) {
            names.list(&table, "at", &noise.at, 1)?;
            let ([shortest, longest], [weakest, strongest]) = (noise.length_us, noise.power_dbm);
            table.within("length_us", shortest, 0.1..=1e7)?;
            table.within("length_us", longest, shortest..=1e7)?;
            table.within("power_dbm", weakest, -200.0..=60.0)?;
            table.within("power_dbm", strongest, weakest..=60.0)?;
            let max_per_second = (MAX_NOISE_OVERLAP * 1e6 / longest).min(1e6);
            table.within("per_second", noise.per_second, 0.0..=max_per_second)?;
        }
        Ok(())
    }

    fn check_microack(&self, names: &mut Names) -> Checked {
        let floods = self
            .floods
            .iter()
            .flat_map(|it| [std::slice::from_ref(&it.from), &it.to]);
        let lists = (self.broadcasts.iter().flat_map(|it| [&it.from[..], &it.to]))
            .chain(self.links.iter().map(|it| &it.path[..]))
            .chain(self.routes.iter().map(|it| &it.path[..]))
            .chain(floods);
        let mut taken: BTreeSet<&str> = (lists.flat_map(|list| self.named(list)))
            .map(|node| &*self.nodes[node].name)
            .collect();
        for (table, flow) in Table::each("microack", &self.microacks) {
            let fits =
                *self.radio.descriptor() == softphy::radio::IEEE80211 && self.suits_microack();
            table.require("from", fits, "micro-ACK needs radio.phy = \"80211\" at 20 MS/s, and a turnaround of 5 us or more")?;
            names.exact(&table, "from", std::slice::from_ref(&flow.from))?;
            names.exact(&table, "to", std::slice::from_ref(&flow.to))?;
            let reason = format_args!(
                "{:?} has other traffic, and a micro-ACK sender can have none",
                flow.from
            );
            table.require("from", taken.insert(&flow.from), reason)?;
            table.within(
                "packet_bytes",
                flow.packet_bytes,
                MIN_PACKET_BYTES..=microack::MAX_PACKET_BYTES,
            )?;
            table.within("bit_rate", flow.bit_rate, BIT_RATE)?;
            table.within("feedback_delay_us", flow.feedback_delay_us, 17.5..=1e5)?;
            table.accepts(self.radio.rate(flow.rate_mbps))?;
            table.accepts(flow.config(self).and_then(Sender::new))?;
        }
        for (table, flow) in Table::each("microack", &self.microacks) {
            let reason = format_args!(
                "{:?} has other traffic, and a micro-ACK receiver can have none",
                flow.to
            );
            table.require("to", !taken.contains(&*flow.to), reason)?;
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
