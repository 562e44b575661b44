//! Two ends on one half-duplex channel, with the time that radios and their hosts really take.

use rand::RngExt;
use softphy::frame::{Phy, SoftFrame, SyncPoint, Value};
use softphy::link::{Link, LinkConfig, Scheme, Transmit};
use softphy::radio::{Radio, Rate};
use std::collections::BTreeSet;

/// What a listener makes of a frame that starts at some time. No frame is a loss.
pub type Channel = Box<dyn FnMut(&Transmit, f64) -> Vec<SoftFrame>>;

#[derive(Debug, Clone)]
pub struct Setup {
    pub phy: Phy,
    pub adapts: bool,
    /// The place among the radio's rates of the one that is used unless the link names another.
    pub rate: usize,
    /// From each link to the air, and again from the air to it.
    pub host_seconds: [f64; 2],
    /// A random delay of up to this much is added on the way to the air.
    pub jitter_seconds: f64,
    /// Before each frame.
    pub pause_seconds: f64,
    /// By how much airtime exceeds the nominal, as in a narrower channel.
    pub stretch: f64,
}

impl Setup {
    /// 802.11 at 54 Mbit/s, with `latency_seconds` from link to link.
    pub fn wifi(latency_seconds: f64, adapts: bool) -> Self {
        Self {
            phy: Phy::Ieee80211,
            adapts,
            rate: 7,
            host_seconds: [latency_seconds / 2.0; 2],
            jitter_seconds: 0.0,
            pause_seconds: 100e-6,
            stretch: 1.0,
        }
    }

    pub fn zigbee(latency_seconds: f64, adapts: bool) -> Self {
        Self {
            phy: Phy::Ieee802154,
            rate: 0,
            pause_seconds: 640e-6,
            ..Self::wifi(latency_seconds, adapts)
        }
    }
}

/// A frame that was sent.
pub struct Sent {
    pub from: usize,
    pub frame: Transmit,
    pub start: f64,
    pub end: f64,
}

impl Sent {
    pub fn setting(&self, name: &str) -> i64 {
        let value = self.frame.settings.get(name).unwrap();
        value
            .as_integer()
            .unwrap_or(value.as_bool().unwrap_or(false).into())
    }
}

pub struct Air {
    setup: Setup,
    rates: Vec<Rate>,
    pub ends: [Link; 2],
    pub channel: Channel,
    pub sent: Vec<Sent>,
    pub now: f64,
    free_at: [f64; 2],
    /// Places in `sent`, by time of arrival in nanoseconds.
    arrivals: BTreeSet<(u64, usize)>,
    random: softphy_sim::Random,
}

/// The frame as a perfect receiver gives it.
pub fn intact(phy: Phy, frame: &Transmit) -> SoftFrame {
    let encoding = frame
        .settings
        .get("encoding")
        .and_then(|it| it.as_integer());
    SoftFrame {
        phy,
        psdu: frame.psdu.clone(),
        hints: Vec::new(),
        llrs: None,
        fcs_ok: true,
        offset: 0,
        duration_samples: 0,
        sync: SyncPoint::Preamble,
        snr_db: 30.0,
        rssi_dbfs: 0.0,
        frequency_offset_hz: 0.0,
        extras: Vec::from_iter(encoding.map(|it| ("encoding", Value::Long(it)))),
    }
}

impl Air {
    pub fn new(scheme: Scheme, setup: Setup) -> Self {
        Self::with(scheme, setup, |_| ())
    }

    pub fn with(scheme: Scheme, setup: Setup, adjust: impl Fn(&mut LinkConfig)) -> Self {
        let phy = setup.phy;
        Self {
            ends: crate::pair(scheme, phy, |config| {
                if setup.adapts {
                    *config = config.clone().adapting_radio();
                }
                adjust(config);
            }),
            rates: Radio::of(phy).default_rates(),
            setup,
            channel: Box::new(move |frame, _| vec![intact(phy, frame)]),
            sent: Vec::new(),
            now: 0.0,
            free_at: [0.0; 2],
            arrivals: BTreeSet::new(),
            random: softphy_sim::seeded(1),
        }
    }

    /// Runs until `until`, or until nothing is left to do. `application` is called for each end
    /// whenever something has happened.
    pub fn run(&mut self, until: f64, mut application: impl FnMut(usize, &mut Link, f64)) {
        loop {
            for end in 0..2 {
                application(end, &mut self.ends[end], self.now);
                while let Some(frame) = self.ends[end].poll_frame(self.now).unwrap() {
                    self.transmit(end, frame);
                }
            }
            let due = self
                .ends
                .iter()
                .filter_map(Link::next_poll)
                .fold(until, f64::min);
            match self.arrivals.first() {
                Some(&(arrival_ns, index)) if arrival_ns as f64 * 1e-9 <= due => {
                    self.arrivals.pop_first();
                    self.now = self.now.max(arrival_ns as f64 * 1e-9);
                    self.receive(index);
                }
                _ if due < until => self.now = due.max(self.now + 1e-7),
                _ => return self.now = until,
            }
        }
    }

    /// Keeps the first `senders` ends full for `seconds`, and gives the bits a second that each had
    /// delivered in the second half of that time.
    pub fn saturate(&mut self, senders: usize, seconds: f64) -> [f64; 2] {
        let bytes = if self.setup.phy == Phy::Ieee80211 {
            1500
        } else {
            100
        };
        let packet = |number: usize| {
            (0..bytes)
                .map(|at| (at * at / 3 + number) as u8)
                .collect::<Vec<_>>()
        };
        let packets: Vec<_> = (0..97).map(packet).collect();
        let (mut offered, mut delivered, mut counted) = ([0; 2], [0; 2], [0.0; 2]);
        self.run(seconds, |end, link, now| {
            while end < senders && link.send(&packets[offered[end] % 97]).unwrap() {
                offered[end] += 1;
            }
            for packet in link.delivered() {
                assert!(packet == packets[delivered[1 - end] % 97]);
                delivered[1 - end] += 1;
                counted[1 - end] += f64::from(now > 0.5 * seconds) * 8.0 * bytes as f64;
            }
        });
        counted.map(|bits| bits / (0.5 * seconds))
    }

    fn transmit(&mut self, from: usize, frame: Transmit) {
        let encoding = frame
            .settings
            .get("encoding")
            .and_then(|it| it.as_integer());
        let rate = &self.rates[encoding.map_or(self.setup.rate, |it| it as usize)];
        let postamble = frame.settings.get("postamble").and_then(|it| it.as_bool());
        let airtime =
            self.setup.stretch * rate.airtime_seconds(frame.psdu.len(), postamble == Some(true));
        let delay =
            self.setup.host_seconds[from] + self.setup.jitter_seconds * self.random.random::<f64>();
        let start = (self.now + delay).max(self.free_at[from]) + self.setup.pause_seconds;
        let end = start + airtime;
        self.free_at[from] = end;
        let arrival_ns = ((end + self.setup.host_seconds[1 - from]) * 1e9) as u64 + 1;
        self.arrivals.insert((arrival_ns, self.sent.len()));
        self.sent.push(Sent {
            from,
            frame,
            start,
            end,
        });
    }

    fn receive(&mut self, index: usize) {
        let sent = &self.sent[index];
        let overlaps = |other: &Sent| {
            other.from != sent.from && other.start < sent.end && sent.start < other.end
        };
        let is_deaf = self.sent[index.saturating_sub(1000)..].iter().any(overlaps);
        if !(is_deaf && self.ends[0].config().half_duplex) {
            for frame in (self.channel)(&sent.frame, sent.start) {
                self.ends[1 - sent.from]
                    .receive_frame(&frame, self.now)
                    .unwrap();
            }
        }
    }
}
