//! One end of a link.

use crate::options::Options;
use crate::status::{Result, guard};
use softphy::link::{self, LinkConfig};
use softphy::mac::{Csma, CsmaConfig};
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
        /// The next PSDU to transmit; empty if there is none.
        fn poll(&mut self, now: f64) -> Result<Vec<u8>>;
        /// `hint_bits` of 0 stands for the radio's own.
        fn receive(&mut self, psdu: &[u8], hints: &[u8], hint_bits: usize, now: f64) -> Result<()>;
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

struct Link {
    link: link::Link,
    hint_bits: usize,
    csma: Option<Csma>,
    busy: bool,
}

fn max_packet_bytes() -> usize {
    link::MAX_PACKET_BYTES
}

fn short_address(name: &'static str, value: i64) -> softphy::Result<u16> {
    let refusal = |_| softphy::Error::parameter(name, format!("{value} does not fit 16 bits"));
    u16::try_from(value).map_err(refusal)
}

fn new_link(scheme: &str, phy: &str, address: i64, peer: i64, settings: &str) -> Result<Box<Link>> {
    guard(|| {
        let phy = phy.parse()?;
        let address = short_address("address", address)?;
        let peer = short_address("peer", peer)?;
        let mut config = LinkConfig::new(scheme.parse()?, phy, address, peer);
        // The peer tells a restart by the seed, so by default no two runs share one.
        config.seed = RandomState::new().hash_one(address);
        let mut options = Options::split(settings)?;
        options.read("seed", &mut config.seed)?;
        options.read("pan", &mut config.pan)?;
        options.read("network", &mut config.pan)?;
        options.read("max_psdu_bytes", &mut config.max_psdu_bytes)?;
        options.read("bit_rate", &mut config.bit_rate)?;
        options.read("round_frames", &mut config.round_frames)?;
        options.read("give_up_seconds", &mut config.give_up_seconds)?;
        options.read("half_duplex", &mut config.half_duplex)?;
        options.read("hint_threshold", &mut config.hint_threshold)?;
        options.read("fragment_bytes", &mut config.fragment_bytes)?;
        let csma = read_csma(&mut options, &config)?;
        options.finish()?;
        Ok(Box::new(Link {
            link: link::Link::new(config)?,
            hint_bits: phy.hint_bits(),
            csma,
            busy: false,
        }))
    })
}

fn read_csma(options: &mut Options, link: &LinkConfig) -> Result<Option<Csma>> {
    let (mut wanted, mut config) = (false, CsmaConfig::new(link.phy));
    // Ends that were given one seed must still back off differently.
    config.seed = softphy::seed_for(link.seed, link.address.into());
    options.read("csma", &mut wanted)?;
    options.read("slot_seconds", &mut config.slot_seconds)?;
    options.read("min_exponent", &mut config.min_exponent)?;
    options.read("max_exponent", &mut config.max_exponent)?;
    options.read("patience_seconds", &mut config.patience_seconds)?;
    let csma = Csma::new(config)?;
    Ok(wanted.then_some(csma))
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
        guard(|| Ok(self.link.send(packet)?))
    }

    fn poll(&mut self, now: f64) -> Result<Vec<u8>> {
        guard(|| {
            let psdu = match &mut self.csma {
                Some(csma) => self.link.poll_with_csma(now, csma, self.busy)?,
                None => self.link.poll(now)?,
            };
            Ok(psdu.unwrap_or_default())
        })
    }

    fn set_busy(&mut self, busy: bool) {
        self.busy = busy;
    }

    fn receive(&mut self, psdu: &[u8], hints: &[u8], hint_bits: usize, now: f64) -> Result<()> {
        let hint_bits = match hint_bits {
            0 => self.hint_bits,
            given => given,
        };
        guard(|| Ok(self.link.receive(psdu, hints, hint_bits, now)?))
    }

    fn delivered(&mut self) -> Result<Vec<ffi::LinkPacket>> {
        guard(|| Ok(packets(self.link.delivered())))
    }

    fn failed(&mut self) -> Result<Vec<ffi::LinkPacket>> {
        guard(|| Ok(packets(self.link.failed())))
    }

    fn next_poll(&self) -> Result<f64> {
        let backoff = self.csma.as_ref().and_then(Csma::next_poll);
        guard(|| Ok(backoff.or(self.link.next_poll()).unwrap_or(f64::INFINITY)))
    }

    fn pending(&self) -> Result<usize> {
        guard(|| Ok(self.link.pending()))
    }

    fn counters(&self) -> Result<Vec<ffi::LinkCounter>> {
        let convert = |(name, value): (&str, u64)| ffi::LinkCounter {
            name: name.to_owned(),
            value,
        };
        let access = self.csma.iter().flat_map(Csma::counters);
        guard(|| {
            Ok(self
                .link
                .counters()
                .into_iter()
                .chain(access)
                .map(convert)
                .collect())
        })
    }

    fn last_damage(&self) -> Result<ffi::LinkDamage> {
        guard(|| {
            let Some(damage) = self.link.last_damage() else {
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
