//! The two ends of micro-ACK, and its simulated loop.

use crate::convert::{Any, Array, Dict, Numbers, bytes, counters_dict, dict, settings};
use crate::error::Result;
use crate::shared::Shared;
use numpy::PyArray1;
use pyo3::prelude::*;
use softphy::microack::{self, Delivery, MAX_PACKET_BYTES, Outcome, ReceiverConfig, SenderConfig};
use softphy::options::Reader;
use softphy::phy::ieee80211::Mcs;
use softphy::{Error, Sample};
use softphy_sim::microack::{Channel, Loop};
use std::hash::{BuildHasher, RandomState};

type Events<'py> = Vec<Dict<'py>>;

fn outcomes(py: Python<'_>, outcomes: Vec<Outcome>) -> PyResult<Events<'_>> {
    let described = |it: Outcome| {
        Ok(dict!(py, {
            "packet": it.packet,
            "failure": it.failure.map(|failure| failure.name()),
            "attempts": it.attempts,
            "lost_groups": it.lost_groups,
            "start_time": it.start_time,
            "end_time": it.end_time,
        }))
    };
    outcomes.into_iter().map(described).collect()
}

fn deliveries(py: Python<'_>, deliveries: Vec<Delivery>) -> PyResult<Events<'_>> {
    let described =
        |it: Delivery| Ok(dict!(py, { "packet": it.packet, "source": it.source, "time": it.time }));
    deliveries.into_iter().map(described).collect()
}

/// Micro-ACK's sender, which mends a packet inside its frame.
///
/// Its keywords are encoding, address, peer, feedback_delay, attempts, seed, mode, version and
/// threshold_dbfs.
#[pyclass(frozen, subclass, weakref, module = "softphy")]
pub struct MicroackSender(Shared<microack::Sender>);

#[pymethods]
impl MicroackSender {
    #[new]
    #[pyo3(signature = (**settings))]
    fn new(settings: Option<&Dict>) -> Result<Self> {
        // A receiver tells a restart by the sequence number, so by default no two runs share one.
        let seed = RandomState::new().hash_one(0);
        let config = SenderConfig::from_settings(&self::settings(settings)?, seed)?;
        Ok(Self(Shared::new(microack::Sender::new(config)?)))
    }

    /// Queues a packet. It returns False while the queue is full.
    fn send(&self, packet: &Any) -> Result<bool> {
        let (py, packet) = (packet.py(), bytes(packet, "packet")?);
        Ok(self.0.step(py, |sender| sender.send(&packet))?)
    }

    /// Takes samples of feedback. It returns ten forward samples for each, and the outcomes reached.
    /// `sensed` is as many samples of the forward channel as it returns, for carrier sense.
    #[pyo3(signature = (feedback, sensed = None))]
    fn push<'py>(
        &self,
        feedback: &Any<'py>,
        sensed: Option<&Any<'py>>,
    ) -> Result<(Array<'py, Sample>, Events<'py>)> {
        let (py, sensed) = (feedback.py(), Numbers::optional(sensed, "sensed")?);
        let feedback = Numbers::flat(feedback, "feedback")?;
        let (feedback, sensed) = (feedback.items(), sensed.as_ref().map(Numbers::items));
        let (mut forward, mut reached) = (Vec::new(), Vec::new());
        self.0.work(py, |sender| match sensed {
            Some(sensed) => sender.push_sensing(feedback, sensed, &mut forward, &mut reached),
            None => {
                sender.push(feedback, &mut forward, &mut reached);
                Ok(())
            }
        })?;
        Ok((PyArray1::from_vec(py, forward), outcomes(py, reached)?))
    }

    /// Ends the stream, and returns the outcomes of the packets abandoned.
    fn finish<'py>(&self, py: Python<'py>) -> PyResult<Events<'py>> {
        let mut reached = Vec::new();
        self.0.step(py, |sender| sender.finish(&mut reached));
        outcomes(py, reached)
    }

    /// Sets the rate of the next frames: 0 to 7 for 6 to 54 Mbit/s.
    fn set_encoding(&self, py: Python, encoding: i64) -> Result<()> {
        let encoding = Mcs::from_encoding(encoding)?;
        self.0.step(py, |sender| sender.set_encoding(encoding));
        Ok(())
    }

    /// How many packets have no outcome yet.
    fn pending(&self, py: Python) -> usize {
        self.0.step(py, |sender| sender.pending())
    }

    /// The sender's totals, by name.
    fn counters<'py>(&self, py: Python<'py>) -> PyResult<Dict<'py>> {
        counters_dict(py, self.0.step(py, |sender| sender.counters()))
    }
}

/// Micro-ACK's receiver, which answers every five symbols. Its one keyword is address.
#[pyclass(frozen, subclass, weakref, module = "softphy")]
pub struct MicroackReceiver(Shared<microack::Receiver>);

#[pymethods]
impl MicroackReceiver {
    #[new]
    #[pyo3(signature = (**settings))]
    fn new(settings: Option<&Dict>) -> Result<Self> {
        let mut reader = Reader::new(&self::settings(settings)?);
        let mut config = ReceiverConfig::default();
        reader.read("address", &mut config.address)?;
        reader.finish()?;
        Ok(Self(Shared::new(microack::Receiver::new(config)?)))
    }

    /// Takes forward samples. It returns a sample of feedback for every ten, and the packets delivered.
    fn push<'py>(&self, forward: &Any<'py>) -> PyResult<(Array<'py, Sample>, Events<'py>)> {
        let (py, forward) = (forward.py(), Numbers::flat(forward, "forward")?);
        let (forward, mut feedback, mut delivered) = (forward.items(), Vec::new(), Vec::new());
        (self.0).work(py, |receiver| {
            receiver.push(forward, &mut feedback, &mut delivered)
        });
        Ok((PyArray1::from_vec(py, feedback), deliveries(py, delivered)?))
    }

    /// Ends the stream, and returns the packet that its last samples may complete.
    fn finish<'py>(&self, py: Python<'py>) -> PyResult<Events<'py>> {
        let mut delivered = Vec::new();
        self.0.work(py, |receiver| receiver.finish(&mut delivered));
        deliveries(py, delivered)
    }

    /// The receiver's totals, by name.
    fn counters<'py>(&self, py: Python<'py>) -> PyResult<Dict<'py>> {
        counters_dict(py, self.0.step(py, |receiver| receiver.counters()))
    }
}

/// Both ends of micro-ACK, joined by a simulated channel.
///
/// Its keywords are the sender's, and the channel's: snr_db, feedback_snr_db, offset_hz,
/// feedback_offset_hz, delay_spread, group_loss, fault_rate and feedback_fault_rate.
#[pyclass(frozen, subclass, weakref, module = "softphy")]
pub struct MicroackLoop(Shared<Loop>);

#[pymethods]
impl MicroackLoop {
    #[new]
    #[pyo3(signature = (**settings))]
    fn new(settings: Option<&Dict>) -> Result<Self> {
        let (mut reader, mut channel) =
            (Reader::new(&self::settings(settings)?), Channel::default());
        let config = SenderConfig::read(&mut reader, 1)?;
        reader.read("snr_db", &mut channel.snr_db)?;
        reader.read(
            "feedback_snr_db",
            channel.feedback_snr_db.insert(channel.snr_db),
        )?;
        reader.read("offset_hz", &mut channel.offset_hz)?;
        reader.read("feedback_offset_hz", &mut channel.feedback_offset_hz)?;
        reader.read("delay_spread", &mut channel.delay_spread)?;
        reader.read("group_loss", &mut channel.group_loss)?;
        reader.read("fault_rate", &mut channel.fault_rate)?;
        reader.read("feedback_fault_rate", &mut channel.feedback_fault_rate)?;
        reader.finish()?;
        let seed = config.seed;
        Ok(Self(Shared::new(Loop::new(config, &channel, seed)?)))
    }

    /// Sends all `packets`, and returns (outcomes, deliveries).
    fn run<'py>(&self, packets: &Any<'py>) -> Result<(Events<'py>, Events<'py>)> {
        let (py, mut all) = (packets.py(), Vec::new());
        for packet in packets.try_iter()? {
            let packet = bytes(&packet?, "each packet")?;
            // Refused here, before any packet has been sent.
            if packet.len() > MAX_PACKET_BYTES {
                let (index, size) = (all.len(), packet.len());
                let reason =
                    format!("packet {index} has {size} bytes, and the most is {MAX_PACKET_BYTES}");
                return Err(Error::input(reason).into());
            }
            all.push(packet);
        }
        let run = (self.0).work(py, |both| both.run(all.iter().map(Vec::as_slice)))?;
        Ok((outcomes(py, run.outcomes)?, deliveries(py, run.deliveries)?))
    }

    /// The simulated time, in seconds.
    fn now(&self, py: Python) -> f64 {
        self.0.step(py, |both| both.now())
    }

    /// The totals of the "sender" and of the "receiver".
    fn counters<'py>(&self, py: Python<'py>) -> PyResult<Dict<'py>> {
        let (sender, receiver) = (self.0).step(py, |both| {
            (both.sender().counters(), both.receiver().counters())
        });
        Ok(
            dict!(py, { "sender": counters_dict(py, sender)?, "receiver": counters_dict(py, receiver)? }),
        )
    }
}
