//! Two links that talk over a stretch of a trace, and the airtime that it takes them.

use super::channel::Channel;
use super::ends::{End, Frame};
use super::settings::{Contender, Settings};
use super::stretch::Stretch;
use crate::Random;
use crate::engine::{Engine, Pair};
use rand::RngExt;
use softphy::frame::Phy;
use softphy::link::{Link, LinkConfig, MAX_PACKET_BYTES, Scheme};
use softphy::{Error, Result};
use std::collections::VecDeque;

/// Packets are offered for at least this much airtime, so that opening the session and the last
/// short rounds weigh little.
const MIN_OFFER_BYTES: f64 = 20_000.0;
/// Once no more packets are offered, a transfer is abandoned if it has taken this many frames for
/// each that its packets fill, or if so many in a row carry no data. It counts what it delivered.
const MAX_FRAMES_PER_BLOCK: usize = 30;
const STALLED_FRAMES: usize = 256;
/// A short packet's length and its CRC, in the link's stream.
pub(crate) const PACKET_FRAMING_BYTES: usize = 5;

/// The places of the two ends in the engine.
const SOURCE: usize = 0;
const SINK: usize = 1;

/// One frame of a transfer, for those who keep accounts.
pub(crate) struct Passage<'a> {
    /// Whether it goes the way of the packets.
    pub forward: bool,
    pub sent: &'a [u8],
    pub received: Option<&'a [u8]>,
    /// The end that it went to, just after.
    pub listener: &'a Link,
}

impl Stretch<'_> {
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
        let end = |addresses| {
            Ok::<_, Error>(End::new(
                self.end(scheme, settings, addresses)?,
                Channel::new(self),
                *self,
            ))
        };
        let ends = [end([1, 2])?, end([2, 1])?];
        let mut packets = Packets::new(settings, ends[SOURCE].link.config())?;
        let offer_bytes = self.traced_bytes().max(MIN_OFFER_BYTES);
        let (mut spent_bytes, mut effort, mut result) = (0.0, Effort::default(), Ok(true));
        let mut between_steps = |engine: &mut Engine<Pair<Frame>, End>| {
            for to in [SOURCE, SINK] {
                let Some(arrival) = engine.update(to, |end, _| end.take_arrival())? else {
                    continue;
                };
                effort.count(&engine.stations()[SOURCE].link);
                spent_bytes += self.airtime_bytes(arrival.sent.len());
                watch(Passage {
                    forward: to == SINK,
                    sent: &arrival.sent,
                    received: arrival.received.as_deref(),
                    listener: &engine.stations()[to].link,
                });
                engine.update(SINK, |end, _| packets.collect(&mut end.link))?;
            }
            let offers = spent_bytes < offer_bytes;
            if offers {
                engine.update(SOURCE, |end, medium| {
                    packets.offer(&mut end.link, &mut medium.random())
                })?;
            }
            Ok(offers || !effort.is_in_vain(&packets))
        };
        let mut engine = Pair::join(random.clone(), ends);
        engine.run_while(|engine| {
            result = between_steps(engine);
            result == Ok(true)
        });
        *random = engine.medium.random().clone();
        result.map(|_| packets.delivered_bytes() / spent_bytes)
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
        self.is_stalled || self.frames > MAX_FRAMES_PER_BLOCK * packets.blocks()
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
