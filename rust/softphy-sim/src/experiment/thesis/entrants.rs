//! The schemes that the thesis compares (5.5.2), and what they deliver over a trace.

use super::testbed::{FRAME_BYTES, Radio};
use crate::Random;
use crate::replay::{Channel, Contender, Fate, Settings, Stretch, Trace, TracedLink};
use serde::{Deserialize, Serialize};
use softphy::Result;
use softphy::link::Scheme;

/// A data frame's MAC header and FCS, and the standard's acknowledgment.
pub const MAC_BYTES: usize = 11;
const ACKNOWLEDGMENT_BYTES: usize = 5;
/// The kind and the tag that the link adds to a data frame.
pub const LABEL_BYTES: usize = 3;
const PACKET_CRC_FRAMES: usize = 2000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Entrant {
    PacketCrc,
    Arq,
    Fragments,
    PpArq,
    Adaptive,
    Oracle,
}

impl Entrant {
    pub const ALL: [Self; 6] = [
        Self::PacketCrc,
        Self::Arq,
        Self::Fragments,
        Self::PpArq,
        Self::Adaptive,
        Self::Oracle,
    ];

    fn contender(self) -> Option<Contender> {
        Some(Contender::Scheme(match self {
            Self::PacketCrc => return None,
            Self::Oracle => return Some(Contender::Oracle),
            Self::Arq => Scheme::Arq,
            Self::Fragments => Scheme::Fragments,
            Self::PpArq => Scheme::PpArq,
            Self::Adaptive => Scheme::Adaptive,
        }))
    }

    pub fn name(self) -> &'static str {
        self.contender().map_or("Packet CRC", Contender::name)
    }

    /// Whether it has a postamble, unless that is what is varied.
    pub fn has_postamble(self) -> bool {
        !matches!(self, Self::PacketCrc | Self::Arq)
    }

    fn efficiency(
        self,
        stretch: &Stretch,
        settings: &Settings,
        random: &mut Random,
    ) -> Result<f64> {
        match self.contender() {
            Some(contender) => stretch.efficiency(contender, settings, random),
            None => Ok(packet_crc(stretch, ACKNOWLEDGMENT_BYTES, random)),
        }
    }
}

/// The efficiency of sending a frame until both it and its acknowledgment arrive intact. The
/// acknowledgment is damaged as if it had `exposed_bytes`.
fn packet_crc(stretch: &Stretch, exposed_bytes: usize, random: &mut Random) -> f64 {
    let mut channels = [Channel::new(stretch), Channel::new(stretch)];
    let mut arrives = |direction: usize, bytes: usize| {
        let frame = &[0; FRAME_BYTES][..bytes];
        let heard = channels[direction].apply(frame, random);
        heard.is_some_and(|(psdu, _)| psdu == frame)
    };
    let arrived = (0..PACKET_CRC_FRAMES)
        .filter(|_| arrives(0, FRAME_BYTES))
        .count();
    let acknowledged = (0..arrived).filter(|_| arrives(1, exposed_bytes)).count();
    let spent_bytes = PACKET_CRC_FRAMES as f64 * stretch.airtime_bytes(FRAME_BYTES)
        + arrived as f64 * stretch.airtime_bytes(ACKNOWLEDGMENT_BYTES);
    (acknowledged * (FRAME_BYTES - MAC_BYTES)) as f64 / spent_bytes
}

/// What every entrant made of one link.
#[derive(Serialize, Deserialize)]
pub struct LinkResult {
    /// The link's share of the air, as a bit rate.
    pub airtime_kbps: f64,
    /// Shares of its frames.
    pub found: f64,
    pub intact: f64,
    efficiencies: Vec<f64>,
    /// Packet CRC's throughput if an acknowledgment is lost as often as a data frame.
    pub fragile_kbps: f64,
}

impl LinkResult {
    pub fn kbps(&self, entrant: Entrant) -> f64 {
        self.airtime_kbps * self.efficiencies[entrant as usize]
    }
}

/// Each sender's link to its best receiver (5.5.4), if any receiver found a frame of it.
pub struct Clients<'a> {
    /// With each one's share of the air, in kbit/s.
    links: Vec<(TracedLink<'a>, f64)>,
    pub settings: Settings,
}

impl<'a> Clients<'a> {
    pub fn new(trace: &'a Trace, radio: Radio, seconds: f64) -> Result<Self> {
        let mut links = Vec::new();
        for link in trace.links(true).into_iter().filter(is_heard) {
            let bits = 8.0 * Stretch::new(link, true)?.traced_bytes();
            links.push((link, bits / seconds / 1e3));
        }
        let settings = Settings {
            hint_threshold: Some(radio.hint_threshold()),
            ..Settings::default()
        };
        Ok(Self { links, settings })
    }

    /// Each link, with or without a postamble, and its share of the air in kbit/s.
    pub fn stretches(&self, postamble: bool) -> Result<Vec<(Stretch<'a>, f64)>> {
        let stretch = |&(link, kbps)| Ok((Stretch::new(link, postamble)?, kbps));
        self.links.iter().map(stretch).collect()
    }

    /// The sum of the links' throughputs.
    pub fn kbps(
        &self,
        entrant: Entrant,
        postamble: bool,
        settings: &Settings,
        random: &mut Random,
    ) -> Result<f64> {
        let each = self.stretches(postamble)?.into_iter();
        each.map(|(stretch, kbps)| Ok(kbps * entrant.efficiency(&stretch, settings, random)?))
            .sum()
    }

    pub fn compete(&self, random: &mut Random) -> Result<Vec<LinkResult>> {
        let result = |&(link, airtime_kbps): &(TracedLink, f64)| {
            let stretches = [Stretch::new(link, false)?, Stretch::new(link, true)?];
            let fragile_kbps = airtime_kbps * packet_crc(&stretches[0], FRAME_BYTES, random);
            let efficiency = |entrant: &Entrant| {
                let stretch = &stretches[usize::from(entrant.has_postamble())];
                entrant.efficiency(stretch, &self.settings, random)
            };
            let share = |is: fn(&Fate) -> bool| link.count(is) as f64 / link.fates.len() as f64;
            Ok(LinkResult {
                airtime_kbps,
                fragile_kbps,
                found: share(Fate::is_found),
                intact: share(Fate::is_intact),
                efficiencies: Entrant::ALL.iter().map(efficiency).collect::<Result<_>>()?,
            })
        };
        self.links.iter().map(result).collect()
    }
}

pub fn is_heard(link: &TracedLink) -> bool {
    link.count(Fate::is_found) > 0
}
