//! Two links that talk over a stretch of a trace, and the airtime that it takes them.

use super::{Channel, Contender, Settings, TracedLink};
use crate::Random;
use rand::RngExt;
use softphy::frame::Phy;
use softphy::link::{Link, LinkConfig, MAX_PACKET_BYTES, Scheme};
use softphy::phy::ieee80211::Mcs;
use softphy::phy::{Transmitter, dqpsk, ieee80211, ieee802154};
use softphy::{Error, Result};
use std::collections::VecDeque;

/// Packets are offered for at least this much airtime, so that opening the session and the last
/// short rounds weigh little.
const LEAST_OFFER_BYTES: f64 = 20_000.0;
/// Once no more packets are offered, a transfer is abandoned if it has taken this many frames for
/// each that its packets fill, or if so many in a row carry no data. It counts what it delivered.
const MOST_FRAMES_PER_BLOCK: usize = 30;
const STALLED_FRAMES: usize = 256;
/// A short packet's length and its CRC, in the link's stream.
pub(crate) const PACKET_FRAMING_BYTES: usize = 5;
/// The lengths of the frames by which a transmitter's rate and overhead are measured.
/// Their difference is a whole number of 802.11 symbols at every rate.
const PROBE_BYTES: [usize; 2] = [118, 10];

/// Some frames of a link, and what airtime costs there. Airtime is counted in bytes at `bit_rate`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Stretch<'a> {
    pub link: TracedLink<'a>,
    pub postamble: bool,
    pub bit_rate: f64,
    pub preamble_bytes: f64,
    /// Zero without `postamble`.
    pub postamble_bytes: f64,
}

/// One frame of a transfer, for those who keep accounts.
pub(crate) struct Passage<'a> {
    /// Whether it goes the way of the packets.
    pub forward: bool,
    pub sent: &'a [u8],
    pub heard: Option<&'a [u8]>,
    /// The end that it went to, just after.
    pub listener: &'a Link,
}

/// How long the radio of `link` takes to send a PSDU of so many bytes.
fn burst_seconds(link: &TracedLink, postamble: bool, bytes: usize) -> Result<f64> {
    let (mut transmitter, sample_rate): (Box<dyn Transmitter>, _) = match link.phy {
        Phy::Ieee802154 => {
            let mut config = ieee802154::TxConfig::default();
            config.postamble = postamble;
            let sample_rate = config.sample_rate;
            (Box::new(ieee802154::Tx::new(config)?), sample_rate)
        }
        Phy::Ieee80211 => {
            let mut config = ieee80211::TxConfig::default();
            config.postamble = postamble;
            config.encoding = Mcs::from_encoding(link.key.encoding.unwrap_or(0).into())?;
            let sample_rate = config.sample_rate;
            (Box::new(ieee80211::Tx::new(config)?), sample_rate)
        }
        Phy::Dqpsk => {
            let config = dqpsk::TxConfig::default();
            let sample_rate = config.sample_rate;
            (Box::new(dqpsk::Tx::new(config)?), sample_rate)
        }
    };
    Ok(transmitter.modulate(&vec![0; bytes])?.len() as f64 / sample_rate)
}

impl<'a> Stretch<'a> {
    /// `link` must have a frame.
    pub fn new(link: TracedLink<'a>, postamble: bool) -> Result<Self> {
        let [long, short] = PROBE_BYTES;
        let plain_s = burst_seconds(&link, false, short)?;
        let byte_s = (burst_seconds(&link, false, long)? - plain_s) / (long - short) as f64;
        Ok(Self {
            link,
            postamble,
            bit_rate: 8.0 / byte_s,
            preamble_bytes: plain_s / byte_s - short as f64,
            postamble_bytes: (burst_seconds(&link, postamble, short)? - plain_s) / byte_s,
        })
    }

    pub fn airtime_bytes(&self, psdu_bytes: usize) -> f64 {
        self.preamble_bytes + psdu_bytes as f64 + self.postamble_bytes
    }

    /// The airtime of the traced frames.
    pub fn traced_bytes(&self) -> f64 {
        let each = self.link.fates.iter();
        each.map(|fate| self.airtime_bytes(fate.sent_bytes)).sum()
    }

    /// Bytes delivered for each byte of airtime, both directions counted.
    pub fn efficiency(
        &self,
        contender: Contender,
        settings: &Settings,
        random: &mut Random,
    ) -> Result<f64> {
        match contender {
            Contender::Oracle => Ok(self.link.right_share(self.postamble)),
            Contender::Scheme(scheme) => self.transfer(scheme, settings, random, |_| {}),
        }
    }

    fn end(&self, scheme: Scheme, settings: &Settings, addresses: [u16; 2]) -> Result<Link> {
        let frame_bytes = settings
            .frame_bytes
            .unwrap_or_else(|| self.link.typical_bytes());
        // DQPSK's frames are those of 802.15.4 with the longer FCS that long frames need.
        let fits = frame_bytes <= self.link.phy.max_psdu_bytes();
        let phy = if fits { self.link.phy } else { Phy::Dqpsk };
        let mut config = LinkConfig::new(scheme, phy, addresses[0], addresses[1]);
        config.max_psdu_bytes = frame_bytes;
        config.bit_rate = self.bit_rate;
        config.give_up_seconds = f64::INFINITY;
        config.fragment_bytes = settings.fragment_bytes.unwrap_or(config.fragment_bytes);
        config.hint_threshold = settings.hint_threshold.unwrap_or(config.hint_threshold);
        config.round_frames = settings.round_frames.unwrap_or(config.round_frames);
        Link::new(config).map_err(|error| match error {
            Error::Parameter {
                name: "max_psdu_bytes",
                reason,
            } => Error::parameter("frame_bytes", reason),
            other => other,
        })
    }

    /// Keeps a link of `scheme` busy for as long as the traced frames took, lets it finish, and
    /// gives its efficiency. Silence costs nothing, as in the thesis.
    pub fn transfer(
        &self,
        scheme: Scheme,
        settings: &Settings,
        random: &mut Random,
        mut watch: impl FnMut(Passage),
    ) -> Result<f64> {
        let end = |addresses| self.end(scheme, settings, addresses);
        let mut ends = [end([1, 2])?, end([2, 1])?];
        let mut channels = [Channel::new(self), Channel::new(self)];
        let mut packets = Packets::new(settings, ends[0].config())?;
        let offer_bytes = self.traced_bytes().max(LEAST_OFFER_BYTES);
        let (mut now, mut spent_bytes, mut effort) = (0.0, 0.0, Effort::default());
        loop {
            let offers = spent_bytes < offer_bytes;
            if offers {
                packets.offer(&mut ends[0], random)?;
            }
            let goes_on = offers || !effort.is_in_vain(&packets);
            let due = |end: usize| Some((ends[end].next_poll()?, end));
            let first = (0..2).filter_map(due).min_by(|a, b| a.0.total_cmp(&b.0));
            let Some((due, from)) = first.filter(|_| goes_on) else {
                return Ok(packets.delivered_bytes() / spent_bytes);
            };
            now = due.max(now);
            let Some(sent) = ends[from].poll(now)? else {
                continue;
            };
            effort.count(&ends[0]);
            spent_bytes += self.airtime_bytes(sent.len());
            now += 8.0 * self.airtime_bytes(sent.len()) / self.bit_rate;
            let (heard, listener) = (channels[from].apply(&sent, random), &mut ends[1 - from]);
            if let Some((psdu, hints)) = &heard {
                listener.receive(psdu, hints, self.link.phy.hint_bits(), now)?;
            }
            watch(Passage {
                forward: from == 0,
                sent: &sent,
                heard: heard.as_ref().map(|(psdu, _)| &psdu[..]),
                listener,
            });
            packets.collect(&mut ends[1])?;
        }
    }
}

/// Tells when a transfer is not worth finishing.
#[derive(Default)]
struct Effort {
    frames: usize,
    /// The blocks and repairs sent by the last check, and whether that was no more than before.
    data_frames: u64,
    is_stalled: bool,
}

impl Effort {
    fn count(&mut self, sender: &Link) {
        self.frames += 1;
        if self.frames.is_multiple_of(STALLED_FRAMES) {
            let counters = sender.counters();
            let counter = |name| counters.iter().find(|it| it.0 == name).map_or(0, |it| it.1);
            let data_frames = counter("frames_sent") - counter("control_frames_sent");
            self.is_stalled = std::mem::replace(&mut self.data_frames, data_frames) == data_frames;
        }
    }

    fn is_in_vain(&self, packets: &Packets) -> bool {
        self.is_stalled || self.frames > MOST_FRAMES_PER_BLOCK * packets.blocks()
    }
}

/// The packets of a transfer, each of which is checked when it arrives.
struct Packets {
    next: Vec<u8>,
    under_way: VecDeque<Vec<u8>>,
    delivered: usize,
    frame_bytes: usize,
}

impl Packets {
    fn new(settings: &Settings, config: &LinkConfig) -> Result<Self> {
        let default = config.max_psdu_bytes.min(MAX_PACKET_BYTES);
        let bytes = settings.packet_bytes.unwrap_or(default);
        if !(1..=MAX_PACKET_BYTES).contains(&bytes) {
            let reason = format!("{bytes} is not between 1 and {MAX_PACKET_BYTES}");
            return Err(Error::parameter("packet_bytes", reason));
        }
        Ok(Self {
            next: vec![0; bytes],
            under_way: VecDeque::new(),
            delivered: 0,
            frame_bytes: config.max_psdu_bytes,
        })
    }

    fn offer(&mut self, sender: &mut Link, random: &mut Random) -> Result<()> {
        while sender.send(&self.next)? {
            self.under_way.push_back(self.next.clone());
            random.fill(&mut self.next[..]);
        }
        Ok(())
    }

    fn collect(&mut self, receiver: &mut Link) -> Result<()> {
        for packet in receiver.delivered() {
            if self.under_way.pop_front() != Some(packet) {
                return Err(Error::input("the link delivered a wrong packet"));
            }
            self.delivered += 1;
        }
        Ok(())
    }

    fn delivered_bytes(&self) -> f64 {
        (self.delivered * self.next.len()) as f64
    }

    /// About how many frames the accepted packets fill.
    fn blocks(&self) -> usize {
        let packets = self.delivered + self.under_way.len();
        packets * (self.next.len() + PACKET_FRAMING_BYTES) / self.frame_bytes
    }
}
