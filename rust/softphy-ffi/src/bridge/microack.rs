//! The two ends of micro-ACK. Samples cross as pairs of floats.

use crate::options::Options;
use crate::status::{Result, guard};
use softphy::microack::{self, Delivery, Outcome, ReceiverConfig, SenderConfig};
use softphy::phy::ieee80211::Mcs;
use softphy::{Counters, Sample};
use std::hash::{BuildHasher, RandomState};

#[cxx::bridge(namespace = "softphy_bridge")]
mod ffi {
    struct MicroackOutcome {
        packet: Vec<u8>,
        /// Empty if the packet was delivered.
        failure: String,
        attempts: u8,
        lost_groups: usize,
        start_time: f64,
        end_time: f64,
    }

    struct MicroackDelivery {
        packet: Vec<u8>,
        source: u8,
        time: f64,
    }

    /// What happened during one call.
    #[derive(Default)]
    struct MicroackNews {
        outcomes: Vec<MicroackOutcome>,
        deliveries: Vec<MicroackDelivery>,
    }

    struct MicroackCounter {
        name: String,
        value: u64,
    }

    extern "Rust" {
        type MicroackSender;

        fn new_microack_sender(settings: &str) -> Result<Box<MicroackSender>>;
        fn send(self: &mut MicroackSender, packet: &[u8]) -> Result<bool>;
        fn set_encoding(self: &mut MicroackSender, encoding: i64) -> Result<()>;
        fn push(self: &mut MicroackSender, feedback: &[f32]) -> Result<MicroackNews>;
        fn push_sensing(
            self: &mut MicroackSender,
            feedback: &[f32],
            sensed: &[f32],
        ) -> Result<MicroackNews>;
        /// The samples that the last `push` gave.
        fn output(self: &MicroackSender) -> &[f32];
        fn finish(self: &mut MicroackSender) -> Result<MicroackNews>;
        fn pending(self: &MicroackSender) -> usize;
        fn counters(self: &MicroackSender) -> Result<Vec<MicroackCounter>>;
    }

    extern "Rust" {
        type MicroackReceiver;

        fn new_microack_receiver(settings: &str) -> Result<Box<MicroackReceiver>>;
        fn push(self: &mut MicroackReceiver, forward: &[f32]) -> Result<MicroackNews>;
        /// The samples that the last `push` gave.
        fn output(self: &MicroackReceiver) -> &[f32];
        fn finish(self: &mut MicroackReceiver) -> Result<MicroackNews>;
        fn counters(self: &MicroackReceiver) -> Result<Vec<MicroackCounter>>;
    }

    extern "Rust" {
        fn microack_transport_ticks(feedback_delay: f64) -> Result<usize>;
        fn microack_samples_per_tick() -> usize;
    }
}

struct MicroackSender(microack::Sender, Vec<Sample>);
struct MicroackReceiver(microack::Receiver, Vec<Sample>);

fn samples(floats: &[f32]) -> &[Sample] {
    // SAFETY: a sample is `repr(C)`, of two floats and with their alignment.
    unsafe { std::slice::from_raw_parts(floats.as_ptr().cast(), floats.len() / 2) }
}

fn floats(samples: &[Sample]) -> &[f32] {
    // SAFETY: as in `samples`.
    unsafe { std::slice::from_raw_parts(samples.as_ptr().cast(), 2 * samples.len()) }
}

fn news(outcomes: Vec<Outcome>, deliveries: Vec<Delivery>) -> Result<ffi::MicroackNews> {
    let outcome = |it: Outcome| ffi::MicroackOutcome {
        packet: it.packet,
        failure: it.failure.map_or("", |failure| failure.name()).into(),
        attempts: it.attempts,
        lost_groups: it.lost_groups,
        start_time: it.start_time,
        end_time: it.end_time,
    };
    let delivery = |it: Delivery| ffi::MicroackDelivery {
        packet: it.packet,
        source: it.source,
        time: it.time,
    };
    Ok(ffi::MicroackNews {
        outcomes: outcomes.into_iter().map(outcome).collect(),
        deliveries: deliveries.into_iter().map(delivery).collect(),
    })
}

fn named(counters: Counters) -> Result<Vec<ffi::MicroackCounter>> {
    let convert = |(name, value): (&str, u64)| ffi::MicroackCounter {
        name: name.into(),
        value,
    };
    Ok(counters.into_iter().map(convert).collect())
}

fn new_microack_sender(settings: &str) -> Result<Box<MicroackSender>> {
    guard(|| {
        // A receiver tells a restart by the sequence number, so by default no two runs share one.
        let config =
            SenderConfig::from_settings(&settings.parse()?, RandomState::new().hash_one(0))?;
        let sender = microack::Sender::new(config)?;
        Ok(Box::new(MicroackSender(sender, Vec::new())))
    })
}

impl MicroackSender {
    fn send(&mut self, packet: &[u8]) -> Result<bool> {
        guard(|| Ok(self.0.send(packet)?))
    }

    fn set_encoding(&mut self, encoding: i64) -> Result<()> {
        guard(|| {
            self.0.set_encoding(Mcs::from_encoding(encoding)?);
            Ok(())
        })
    }

    fn push(&mut self, feedback: &[f32]) -> Result<ffi::MicroackNews> {
        guard(|| {
            let mut outcomes = Vec::new();
            self.1.clear();
            self.0.push(samples(feedback), &mut self.1, &mut outcomes);
            news(outcomes, Vec::new())
        })
    }

    fn push_sensing(&mut self, feedback: &[f32], sensed: &[f32]) -> Result<ffi::MicroackNews> {
        guard(|| {
            let mut outcomes = Vec::new();
            self.1.clear();
            (self.0).push_sensing(
                samples(feedback),
                samples(sensed),
                &mut self.1,
                &mut outcomes,
            )?;
            news(outcomes, Vec::new())
        })
    }

    fn output(&self) -> &[f32] {
        floats(&self.1)
    }

    fn finish(&mut self) -> Result<ffi::MicroackNews> {
        guard(|| {
            let mut outcomes = Vec::new();
            self.0.finish(&mut outcomes);
            news(outcomes, Vec::new())
        })
    }

    fn pending(&self) -> usize {
        self.0.pending()
    }

    fn counters(&self) -> Result<Vec<ffi::MicroackCounter>> {
        guard(|| named(self.0.counters()))
    }
}

fn new_microack_receiver(settings: &str) -> Result<Box<MicroackReceiver>> {
    guard(|| {
        let (mut options, mut config) = (Options::split(settings)?, ReceiverConfig::default());
        options.read("address", &mut config.address)?;
        options.finish()?;
        let receiver = microack::Receiver::new(config)?;
        Ok(Box::new(MicroackReceiver(receiver, Vec::new())))
    })
}

impl MicroackReceiver {
    fn push(&mut self, forward: &[f32]) -> Result<ffi::MicroackNews> {
        guard(|| {
            let mut deliveries = Vec::new();
            self.1.clear();
            self.0.push(samples(forward), &mut self.1, &mut deliveries);
            news(Vec::new(), deliveries)
        })
    }

    fn output(&self) -> &[f32] {
        floats(&self.1)
    }

    fn finish(&mut self) -> Result<ffi::MicroackNews> {
        guard(|| {
            let mut deliveries = Vec::new();
            self.0.finish(&mut deliveries);
            news(Vec::new(), deliveries)
        })
    }

    fn counters(&self) -> Result<Vec<ffi::MicroackCounter>> {
        guard(|| named(self.0.counters()))
    }
}

fn microack_transport_ticks(feedback_delay: f64) -> Result<usize> {
    guard(|| Ok(microack::transport_ticks(feedback_delay)?))
}

fn microack_samples_per_tick() -> usize {
    microack::SAMPLES_PER_TICK
}
