//! The two ends of a [`Link`], which take turns on one channel through their radios.

use softphy::frame::SoftFrame;
use softphy::link::combining::{self, Combiner, Reception};
use softphy::link::{Link, LinkConfig};
use softphy::phy::{Receiver, Transmitter};
use softphy::{Error, Result, Sample};

pub type Radio = (Box<dyn Transmitter>, Box<dyn Receiver>);
/// Turns a burst that the end with this number starts at this time into what the other hears.
pub type Air<'a> = &'a mut dyn FnMut(&[Sample], usize, f64) -> Vec<Sample>;

struct End {
    link: Link,
    radio: Radio,
    combiner: Option<Combiner>,
}

impl End {
    fn receive(&mut self, frame: &SoftFrame, now: f64) -> Result<()> {
        let hint_bits = frame.phy.hint_bits();
        if let Some(combiner) = &mut self.combiner {
            let copy = Reception::new(&frame.psdu).with_hints(&frame.hints, hint_bits);
            let copy = frame
                .llrs
                .as_ref()
                .map_or(copy, |llrs| copy.with_llrs(llrs));
            // A frame that is too short to hold an FCS is refused, and is of no use anyway.
            if let Ok(Some(whole)) = combiner.push(copy.with_source(0), now) {
                return self.link.receive(&whole.psdu, &[], hint_bits, now);
            }
        }
        let hints: Vec<u8> = frame.hints.iter().map(|hint| hint.value()).collect();
        self.link.receive(&frame.psdu, &hints, hint_bits, now)
    }
}

/// What came of some packets.
#[derive(Debug, Clone, Copy, Default)]
pub struct Transfer {
    pub packets: usize,
    pub bytes: usize,
    /// Until the last packet was delivered, or else until the end.
    pub delivery_seconds: f64,
    /// Until the sender knew, or gave up.
    pub seconds: f64,
}

pub struct Duplex<'a> {
    ends: [End; 2],
    air: Air<'a>,
    sample_rate: f64,
    /// What each frame waits for the channel.
    access_seconds: f64,
    /// How much longer frames and their waits may take, which bounds the work on a hopeless link.
    pub patience_seconds: f64,
    now: f64,
}

impl<'a> Duplex<'a> {
    /// `config` is the sender's.
    pub fn new(
        config: LinkConfig,
        radio: &dyn Fn() -> Result<Radio>,
        air: Air<'a>,
        sample_rate: f64,
        access_seconds: f64,
    ) -> Result<Self> {
        let mut answering = config.clone();
        (answering.address, answering.peer) = (config.peer, config.address);
        let end = |config| -> Result<End> {
            Ok(End {
                link: Link::new(config)?,
                radio: radio()?,
                combiner: None,
            })
        };
        Ok(Self {
            ends: [end(config)?, end(answering)?],
            air,
            sample_rate,
            access_seconds,
            patience_seconds: f64::INFINITY,
            now: 0.0,
        })
    }

    /// Puts a combiner between each receiver and its link.
    pub fn combine(&mut self) -> Result<()> {
        for end in &mut self.ends {
            end.combiner = Some(Combiner::new(combining::Config::new(
                end.link.config().phy,
            ))?);
        }
        Ok(())
    }

    /// Offers `packets` all at once. Once a transfer has run out of patience, all do.
    pub fn transfer(&mut self, packets: &[Vec<u8>]) -> Result<Transfer> {
        let (start, mut queued, mut done) = (self.now, 0, Transfer::default());
        while self.patience_seconds > 0.0 {
            while queued < packets.len() && self.ends[0].link.send(&packets[queued])? {
                queued += 1;
            }
            let due = self
                .ends
                .iter()
                .filter_map(|end| end.link.next_poll())
                .reduce(f64::min);
            let Some(due) = due.filter(|_| self.ends[0].link.pending() > 0) else {
                break;
            };
            self.now = self.now.max(due);
            self.transmit(0)?;
            for packet in self.ends[1].link.delivered() {
                if packets.get(done.packets) != Some(&packet) {
                    return Err(Error::input("the link delivered a packet that was not due"));
                }
                (done.packets, done.bytes) = (done.packets + 1, done.bytes + packet.len());
                done.delivery_seconds = self.now - start;
            }
            self.transmit(1)?;
            if !self.ends[0].link.failed().is_empty() {
                self.patience_seconds = 0.0;
            }
        }
        done.seconds = self.now - start;
        if done.packets < packets.len() {
            done.delivery_seconds = done.seconds;
        }
        Ok(done)
    }

    fn transmit(&mut self, from: usize) -> Result<()> {
        let Some(psdu) = self.ends[from].link.poll(self.now)? else {
            return Ok(());
        };
        let burst = self.ends[from].radio.0.modulate(&psdu)?;
        let air = (self.air)(&burst, from, self.now + self.access_seconds);
        let seconds = self.access_seconds + burst.len() as f64 / self.sample_rate;
        self.now += seconds;
        self.patience_seconds -= seconds;
        let listener = &mut self.ends[1 - from];
        let frames = listener.radio.1.receive_all(&air);
        frames
            .iter()
            .try_for_each(|frame| listener.receive(frame, self.now))
    }
}

/// The sum of transfers that follow each other.
pub fn total(transfers: impl Iterator<Item = Result<Transfer>>) -> Result<Transfer> {
    let mut sum = Transfer::default();
    for transfer in transfers {
        let transfer = transfer?;
        sum.packets += transfer.packets;
        sum.bytes += transfer.bytes;
        sum.delivery_seconds += transfer.delivery_seconds;
        sum.seconds += transfer.seconds;
    }
    Ok(sum)
}
