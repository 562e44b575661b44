//! What is compared: each radio's channels and packets, and the schemes that apply to it.

use crate::bursts::Bursts;
use crate::experiment::radios;
use softphy::frame::Phy;
use softphy::link::Scheme;
use softphy::phy::ieee80211::Mcs;

/// The rate of 802.11, in the middle of its range.
pub const RATE: Mcs = Mcs::Qam16_1_2;

/// A radio, and the scales of its channels and packets. SNRs are over the sampled band.
pub struct Setup {
    pub phy: Phy,
    pub name: &'static str,
    /// The mean wait for a free channel.
    pub access_seconds: f64,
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
                // 3.5 slots of backoff, and the assessment of the channel.
                access_seconds: 3.5 * 320e-6 + 128e-6,
                marginal_db: -6.5,
                step_db: 0.75,
                harmful_db: 10.0,
                bulk_bytes: 100,
                lone_bytes: 60,
            },
            Phy::Ieee80211 => Self {
                phy,
                name: "802.11",
                // 7.5 slots and DIFS, which micro-ACK's sender waits too.
                access_seconds: 7.5 * 9e-6 + 28e-6,
                marginal_db: 6.75,
                step_db: 0.75,
                harmful_db: -5.0,
                bulk_bytes: 1500,
                lone_bytes: 200,
            },
            _ => Self {
                phy,
                name: "DQPSK",
                access_seconds: 3.5 * 80e-6 + 32e-6,
                marginal_db: 7.0,
                step_db: 1.5,
                harmful_db: 0.0,
                bulk_bytes: 230,
                lone_bytes: 100,
            },
        }
    }

    /// How long the bytes of a bulk packet are on the air.
    pub fn packet_seconds(&self) -> f64 {
        8.0 * self.bulk_bytes as f64 / radios::bit_rate(self.phy, RATE)
    }

    pub fn entrants(&self) -> Vec<Entrant> {
        let mut entrants: Vec<_> = Scheme::ALL.iter().map(|&it| Entrant::Link(it)).collect();
        entrants.push(Entrant::Combining);
        if self.phy == Phy::Ieee80211 {
            entrants.extend([Scheme::Arq, Scheme::Adaptive].map(Entrant::Lead));
            entrants.extend([Entrant::MicroAck, Entrant::Slower]);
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
            Self::MicroAck => "micro-ACK".into(),
            Self::Slower => format!("arq at {} Mbit/s", self.rate()),
        }
    }

    pub fn rate(self) -> Mcs {
        match self {
            Self::Slower => Mcs::Qpsk3_4,
            _ => RATE,
        }
    }

    pub fn scheme(self) -> Scheme {
        match self {
            Self::Link(scheme) | Self::Lead(scheme) => scheme,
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

    pub fn bursts(self, setup: &Setup, seed: u64) -> Bursts {
        const SPREAD_DB: f64 = 10.0;
        let (per_packet, shortest, longest) = match self {
            Self::Bursts(per_packet) => (per_packet, 0.005, 0.2),
            Self::Collisions(per_packet) => (per_packet, 0.5, 1.5),
            Self::Weak(_) => (0.0, 1.0, 1.0),
        };
        let (unit, least_db) = (setup.packet_seconds(), setup.harmful_db);
        Bursts::new(
            seed,
            per_packet / unit,
            shortest * unit..longest * unit,
            least_db..least_db + SPREAD_DB,
        )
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
