//! SPaC between payloads and a modem's bits.

use crate::options::Options;
use crate::status::{Result, guard};
use softphy::Error;
use softphy::fec::crc::Fcs;
use softphy::link::spac::{Code, Config, Deframer, Framer, Method, Receiver, Route, Sender};

#[cxx::bridge(namespace = "softphy_bridge")]
mod ffi {
    struct SpacFrame {
        bytes: Vec<u8>,
        kind: String,
    }

    struct SpacPacket {
        payload: Vec<u8>,
        kind: String,
        method: String,
        repaired: bool,
        /// The bit at which its last copy's preamble starts.
        offset: u64,
    }

    struct SpacCounter {
        name: String,
        value: u64,
    }

    extern "Rust" {
        type SpacTransmitter;
        type SpacReceiver;

        fn new_spac_transmitter(options: &str) -> Result<Box<SpacTransmitter>>;
        /// `heard_as` is empty for a packet that starts here.
        fn frame(
            self: &mut SpacTransmitter,
            payload: &[u8],
            heard_as: &str,
            retries: u64,
        ) -> Result<SpacFrame>;

        fn new_spac_receiver(options: &str) -> Result<Box<SpacReceiver>>;
        fn push(self: &mut SpacReceiver, bits: &[u8]) -> Result<Vec<SpacPacket>>;
        fn finish(self: &mut SpacReceiver);
        fn counters(self: &SpacReceiver) -> Vec<SpacCounter>;
    }
}

/// The options on which both ends must agree.
fn read_format(options: &mut Options) -> Result<(Code, Fcs)> {
    let (mut code, mut crc_bits) = (Code::default(), Fcs::Crc16.bits());
    options.read("code", &mut code)?;
    options.read("crc_bits", &mut crc_bits)?;
    let mut choices = [Fcs::Crc16, Fcs::Crc32].into_iter();
    let refusal = || Error::parameter("crc_bits", format!("{crc_bits} is not 16 or 32"));
    let fcs = choices.find(|fcs| fcs.bits() == crc_bits);
    Ok((code, fcs.ok_or_else(refusal)?))
}

struct SpacTransmitter {
    sender: Sender,
    framer: Framer,
    flood: bool,
}

fn new_spac_transmitter(options: &str) -> Result<Box<SpacTransmitter>> {
    guard(|| {
        let mut options = Options::split(options)?;
        let (code, fcs) = read_format(&mut options)?;
        let (mut flood, mut seed, mut training_bytes) = (false, 0, 0);
        options.read("flood", &mut flood)?;
        options.read("seed", &mut seed)?;
        options.read("training_bytes", &mut training_bytes)?;
        options.finish()?;
        Ok(Box::new(SpacTransmitter {
            sender: Sender::new(code, fcs, seed),
            framer: Framer::new(training_bytes)?,
            flood,
        }))
    })
}

impl SpacTransmitter {
    fn frame(&mut self, payload: &[u8], heard_as: &str, retries: u64) -> Result<ffi::SpacFrame> {
        guard(|| {
            let route = match heard_as {
                _ if self.flood => Route::Flood,
                "" => Route::Origin,
                kind => Route::Relay(kind.parse()?),
            };
            let packet = self.sender.encode(payload, route, retries)?;
            Ok(ffi::SpacFrame {
                bytes: self.framer.frame(&packet)?,
                kind: packet.kind.to_string(),
            })
        })
    }
}

struct SpacReceiver {
    deframer: Deframer,
    receiver: Receiver,
    bit_rate: f64,
    bits: u64,
    /// Packets whose length leaves no room for a payload.
    runts: u64,
}

fn new_spac_receiver(options: &str) -> Result<Box<SpacReceiver>> {
    guard(|| {
        let (mut config, mut options) = (Config::default(), Options::split(options)?);
        (config.code, config.fcs) = read_format(&mut options)?;
        let (mut bit_rate, mut max_errors, mut hop_offset, mut hop_bytes) = (0.0, 0, 0u16, 0u16);
        options.read("bit_rate", &mut bit_rate)?;
        options.read("max_errors", &mut max_errors)?;
        options.read("n_max", &mut config.n_max)?;
        options.read("copies", &mut config.copies)?;
        options.read("timeout", &mut config.timeout_s)?;
        options.read("hop_offset", &mut hop_offset)?;
        options.read("hop_bytes", &mut hop_bytes)?;
        options.finish()?;
        config.hop_bytes = hop_offset.into()..usize::from(hop_offset) + usize::from(hop_bytes);
        if !(1.0..f64::INFINITY).contains(&bit_rate) {
            let reason = format!("{bit_rate} is not a finite rate of at least 1 bit/s");
            return Err(Error::parameter("bit_rate", reason).into());
        }
        Ok(Box::new(SpacReceiver {
            deframer: Deframer::new(max_errors)?,
            receiver: Receiver::new(config)?,
            bit_rate,
            bits: 0,
            runts: 0,
        }))
    })
}

impl SpacReceiver {
    fn push(&mut self, bits: &[u8]) -> Result<Vec<ffi::SpacPacket>> {
        guard(|| Ok(bits.iter().filter_map(|&bit| self.push_bit(bit)).collect()))
    }

    fn push_bit(&mut self, bit: u8) -> Option<ffi::SpacPacket> {
        self.bits += 1;
        let packet = self.deframer.push(bit & 1 == 1)?;
        let received = self
            .receiver
            .push(&packet, self.bits as f64 / self.bit_rate);
        self.runts += u64::from(received.is_err());
        let received = received.ok()??;
        Some(ffi::SpacPacket {
            kind: received.kind.to_string(),
            method: received.method.to_string(),
            repaired: received.method != Method::Intact,
            payload: received.payload,
            offset: self.bits - (Deframer::LEAD_BITS + 8 * packet.bytes.len()) as u64,
        })
    }

    fn finish(&mut self) {
        self.deframer.reset();
    }

    fn counters(&self) -> Vec<ffi::SpacCounter> {
        let own = vec![("bits", self.bits), ("runts", self.runts)];
        let counter = |(name, value): (&str, u64)| ffi::SpacCounter {
            name: name.to_owned(),
            value,
        };
        let all = [own, self.deframer.counters(), self.receiver.counters()];
        all.into_iter().flatten().map(counter).collect()
    }
}
