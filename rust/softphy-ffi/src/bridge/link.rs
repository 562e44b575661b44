//! One end of a link.

use crate::status::{Result, guard};
use softphy::link::{self, Station};
use softphy::radio::Setting;
use std::hash::{BuildHasher, RandomState};
use std::ops::Range;

#[cxx::bridge(namespace = "softphy_bridge")]
mod ffi {
    struct LinkPacket {
        bytes: Vec<u8>,
    }

    struct LinkCounter {
        name: String,
        value: u64,
    }

    /// One of the transmitter's options.
    struct LinkSetting {
        name: String,
        is_flag: bool,
        value: i64,
    }

    #[derive(Default)]
    struct LinkFrame {
        psdu: Vec<u8>,
        settings: Vec<LinkSetting>,
    }

    /// What the link made of a damaged frame. Ranges are PSDU bytes: start, end, start, ...
    #[derive(Default)]
    struct LinkDamage {
        found: bool,
        doubted: Vec<i32>,
        requested: Vec<i32>,
        parity_bytes: usize,
    }

    extern "Rust" {
        type Link;

        fn max_packet_bytes() -> usize;
        fn new_link(
            scheme: &str,
            phy: &str,
            address: i64,
            peer: i64,
            settings: &str,
        ) -> Result<Box<Link>>;
        fn send(&mut self, packet: &[u8]) -> Result<bool>;
        /// The next PSDU to transmit, empty if there is none, and the transmitter's settings for it.
        fn poll_frame(&mut self, now: f64) -> Result<LinkFrame>;
        fn metadata_keys(&self) -> Result<Vec<String>>;
        /// `hint_bits` of 0 stands for the radio's own. `meta` is `name=value,name=value`.
        fn receive(
            &mut self,
            psdu: &[u8],
            hints: &[u8],
            hint_bits: usize,
            now: f64,
            meta: &str,
        ) -> Result<()>;
        /// What carrier sense says from now on. It matters only with the setting `csma`.
        fn set_busy(&mut self, busy: bool);
        fn delivered(&mut self) -> Result<Vec<LinkPacket>>;
        fn failed(&mut self) -> Result<Vec<LinkPacket>>;
        /// Infinity if nothing is due before the next `send` or `receive`.
        fn next_poll(&self) -> Result<f64>;
        fn pending(&self) -> Result<usize>;
        fn counters(&self) -> Result<Vec<LinkCounter>>;
        fn last_damage(&self) -> Result<LinkDamage>;
    }
}

struct Link(Station);

fn max_packet_bytes() -> usize {
    link::MAX_PACKET_BYTES
}

fn new_link(scheme: &str, phy: &str, address: i64, peer: i64, settings: &str) -> Result<Box<Link>> {
    guard(|| {
        let (radio, seed) = (phy.parse()?, RandomState::new().hash_one(address));
        let station = Station::new(
            scheme.parse()?,
            radio,
            address,
            peer,
            &settings.parse()?,
            seed,
        )?;
        Ok(Box::new(Link(station)))
    })
}

fn packets(all: Vec<Vec<u8>>) -> Vec<ffi::LinkPacket> {
    let wrap = |bytes| ffi::LinkPacket { bytes };
    all.into_iter().map(wrap).collect()
}

fn flatten(ranges: &[Range<usize>]) -> Vec<i32> {
    let ends = |range: &Range<usize>| [range.start as i32, range.end as i32];
    ranges.iter().flat_map(ends).collect()
}

impl Link {
    fn send(&mut self, packet: &[u8]) -> Result<bool> {
        guard(|| Ok(self.0.link.send(packet)?))
    }

    fn poll_frame(&mut self, now: f64) -> Result<ffi::LinkFrame> {
        let convert = |(name, value): (&str, &Setting)| ffi::LinkSetting {
            name: name.to_owned(),
            is_flag: matches!(value, Setting::Bool(_)),
            value: value
                .as_integer()
                .unwrap_or(i64::from(*value == Setting::Bool(true))),
        };
        guard(|| {
            let frame = self.0.poll_frame(now)?.map(|frame| ffi::LinkFrame {
                settings: frame.settings.iter().map(convert).collect(),
                psdu: frame.psdu,
            });
            Ok(frame.unwrap_or_default())
        })
    }

    fn set_busy(&mut self, busy: bool) {
        self.0.set_busy(busy);
    }

    fn metadata_keys(&self) -> Result<Vec<String>> {
        guard(|| Ok(self.0.link.metadata_keys().map(str::to_owned).collect()))
    }

    fn receive(
        &mut self,
        psdu: &[u8],
        hints: &[u8],
        hint_bits: usize,
        now: f64,
        meta: &str,
    ) -> Result<()> {
        let hint_bits = match hint_bits {
            0 => self.0.link.config().phy.hint_bits(),
            given => given,
        };
        guard(|| {
            Ok(self
                .0
                .link
                .receive_with(psdu, hints, hint_bits, now, &meta.parse()?)?)
        })
    }

    fn delivered(&mut self) -> Result<Vec<ffi::LinkPacket>> {
        guard(|| Ok(packets(self.0.link.delivered())))
    }

    fn failed(&mut self) -> Result<Vec<ffi::LinkPacket>> {
        guard(|| Ok(packets(self.0.link.failed())))
    }

    fn next_poll(&self) -> Result<f64> {
        guard(|| Ok(self.0.next_poll().unwrap_or(f64::INFINITY)))
    }

    fn pending(&self) -> Result<usize> {
        guard(|| Ok(self.0.link.pending()))
    }

    fn counters(&self) -> Result<Vec<ffi::LinkCounter>> {
        let convert = |(name, value): (&str, u64)| ffi::LinkCounter {
            name: name.to_owned(),
            value,
        };
        guard(|| Ok(self.0.counters().into_iter().map(convert).collect()))
    }

    fn last_damage(&self) -> Result<ffi::LinkDamage> {
        guard(|| {
            let Some(damage) = self.0.link.last_damage() else {
                return Ok(ffi::LinkDamage::default());
            };
            Ok(ffi::LinkDamage {
                found: true,
                doubted: flatten(&damage.doubted),
                requested: flatten(&damage.requested),
                parity_bytes: damage.parity_bytes,
            })
        })
    }
}
