//! What is compared: each radio's channels and packets, and the schemes that apply to it.

use crate::network::Noise;
use softphy::frame::Phy;
use softphy::link::Scheme;
use softphy::radio::Radio;

/// The rate of 802.11, in the middle of its range.
const RATE_MBPS: u32 = 24;
const SLOWER_MBPS: u32 = 18;

/// A radio, and the scales of its channels and packets. SNRs are over the sampled band.
pub struct Setup {
    pub phy: Phy,
    pub name: &'static str,
    /// What a frame waits after its backoff: the assessment of the channel, or DIFS.
    pub gap_us: f64,
    /// Where about half of all full frames are damaged.
    pub marginal_db: f64,
    /// A step of the SNR, suited to how steeply the errors rise.
    pub step_db: f64,
    /// The least power of a burst, over the signal's, that does harm.
    pub harmful_db: f64,
    pub bulk_bytes: usize,
    pub lone_bytes: usize,
}

impl Setup {
    pub fn of(phy: Phy) -> Self {
        match phy {
            Phy::Ieee802154 => Self {
                phy,
                name: "802.15.4",
                gap_us: 128.0,
                marginal_db: -6.5,
                step_db: 0.75,
                harmful_db: 10.0,
                bulk_bytes: 100,
                lone_bytes: 60,
            },
            Phy::Ieee80211 => Self {
                phy,
                name: "802.11",
                gap_us: 28.0,
                marginal_db: 6.75,
                step_db: 0.75,
                harmful_db: -5.0,
                bulk_bytes: 1500,
                lone_bytes: 200,
            },
            Phy::Dqpsk => Self {
                phy,
                name: "DQPSK",
                gap_us: 32.0,
                marginal_db: 7.0,
                step_db: 1.5,
                harmful_db: 0.0,
                bulk_bytes: 230,
                lone_bytes: 100,
            },
        }
    }

    /// The mean wait for a free channel.
    pub fn access_seconds(&self) -> f64 {
        let csma = Radio::of(self.phy).csma;
        f64::from((1 << csma.min_exponent) - 1) / 2.0 * csma.slot_seconds + 1e-6 * self.gap_us
    }

    /// The entrant's rate, on a radio that has a choice.
    pub fn rate_mbps(&self, entrant: Entrant) -> Option<u32> {
        (self.phy == Phy::Ieee80211).then_some(match entrant {
            Entrant::Slower => SLOWER_MBPS,
            _ => RATE_MBPS,
        })
    }

    pub fn bit_rate(&self, entrant: Entrant) -> f64 {
        let only = || Radio::of(self.phy).default_rates()[0].bit_rate;
        (self.rate_mbps(entrant)).map_or_else(only, |mbps| 1e6 * f64::from(mbps))
    }

    /// How long the bytes of a bulk packet are on the air.
    pub fn packet_seconds(&self) -> f64 {
        8.0 * self.bulk_bytes as f64 / self.bit_rate(Entrant::Link(Scheme::Arq))
    }

    pub fn entrants(&self) -> Vec<Entrant> {
        let mut entrants: Vec<_> = Scheme::ALL.iter().map(|&it| Entrant::Link(it)).collect();
        entrants.push(Entrant::Combining);
        if self.phy == Phy::Ieee80211 {
            entrants.extend([Scheme::Arq, Scheme::Adaptive].map(Entrant::Lead));
            entrants.extend([Entrant::MicroAck, Entrant::Slower]);
            entrants.extend([false, true].map(|with_lead| Entrant::Auto { with_lead }));
        }
        entrants
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Entrant {
    Link(Scheme),
    /// ARQ, with a combiner behind each receiver.
    Combining,
    Lead(Scheme),
    /// `adaptive`, choosing its own rate, length and postamble.
    Auto {
        with_lead: bool,
    },
    MicroAck,
    /// ARQ at the next lower rate, which is what a standard radio would fall back to.
    Slower,
}

impl Entrant {
    pub fn name(self) -> String {
        match self {
            Self::Link(scheme) => scheme.name().into(),
            Self::Combining => "arq + combining".into(),
            Self::Lead(scheme) => format!("{scheme} + LEAD"),
            Self::Auto { with_lead: false } => "adaptive, auto rate".into(),
            Self::Auto { with_lead: true } => "adaptive, auto rate + LEAD".into(),
            Self::MicroAck => "micro-ACK".into(),
            Self::Slower => format!("arq at {SLOWER_MBPS} Mbit/s"),
        }
    }

    pub fn scheme(self) -> Scheme {
        match self {
            Self::Link(scheme) | Self::Lead(scheme) => scheme,
            Self::Auto { .. } => Scheme::Adaptive,
            _ => Scheme::Arq,
        }
    }
}

/// A channel, in terms that suit every radio.
#[derive(Clone, Copy, PartialEq)]
pub enum Channel {
    /// So many short bursts in the time of a bulk packet.
    Bursts(f64),
    /// So many bursts that are about as long as one.
    Collisions(f64),
    /// So many steps below the marginal SNR.
    Weak(f64),
}

impl Channel {
    pub fn snr_db(self, setup: &Setup) -> f64 {
        const STRONG_DB: f64 = 25.0;
        match self {
            Self::Weak(steps) => setup.marginal_db - steps * setup.step_db,
            _ => STRONG_DB,
        }
    }

    /// Its bursts, on a signal that arrives with `signal_dbm`.
    pub fn noise(self, setup: &Setup, signal_dbm: f64) -> Noise {
        const SPREAD_DB: f64 = 10.0;
        let (per_packet, shortest, longest) = match self {
            Self::Bursts(per_packet) => (per_packet, 0.005, 0.2),
            Self::Collisions(per_packet) => (per_packet, 0.5, 1.5),
            Self::Weak(_) => (0.0, 1.0, 1.0),
        };
        let (unit, weakest_dbm) = (setup.packet_seconds(), signal_dbm + setup.harmful_db);
        Noise {
            per_second: per_packet / unit,
            length_us: [shortest, longest].map(|share| 1e6 * share * unit),
            power_dbm: [weakest_dbm, weakest_dbm + SPREAD_DB],
            hits_feedback: true,
            ..Noise::default()
        }
    }

    /// Its place on the axis of its kind.
    pub fn x(self, setup: &Setup) -> f64 {
        match self {
            Self::Bursts(per_packet) | Self::Collisions(per_packet) => per_packet,
            Self::Weak(_) => self.snr_db(setup),
        }
    }

    pub fn name(self, setup: &Setup) -> String {
        match self {
            Self::Bursts(0.0) => "clean".into(),
            Self::Bursts(per_packet) => format!("bursts, {per_packet}"),
            Self::Collisions(per_packet) => format!("collisions, {per_packet}"),
            Self::Weak(_) => format!("weak, {} dB", self.snr_db(setup)),
        }
    }
}
