//! The fields of a MAC header, for either standard.

use super::address::Address;

/// The bit of an 802.11 data subtype that marks a null frame or a poll.
const NO_DATA: u8 = 4;

/// What a frame's header says. A field that its kind of frame lacks is `None`.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Header<'a> {
    /// `beacon`, `data`, `ack` or `command` in 802.15.4; `management`, `control` or `data` in 802.11.
    pub kind: &'static str,
    /// The subtype's number, in 802.11.
    pub subtype: Option<u8>,
    /// The sequence number.
    pub sequence: Option<u16>,
    /// Where the payload comes from.
    pub source: Option<Address>,
    /// Where the payload goes.
    pub destination: Option<Address>,
    /// The PAN identifier (the destination's, if there are two), or the BSSID.
    pub network: Option<Address>,
    /// The network's name, in an 802.11 beacon or probe.
    pub ssid: Option<&'a [u8]>,
    /// Whether the payload is encrypted or authenticated.
    pub secured: bool,
    /// The radio that sent this frame. In 802.11 it may be relaying for `source`.
    pub transmitter: Option<Address>,
    /// The radio that is to take this frame. In 802.11 it may relay it to `destination`.
    pub receiver: Option<Address>,
    /// Whether the frame says that it was sent before. Only 802.11 has that flag.
    pub retry: bool,
    /// The traffic identifier of an 802.11 QoS frame. Each has sequence numbers of its own.
    pub tid: Option<u8>,
    /// Which part of a packet the payload is, if it is not all of it.
    pub fragment: Option<Fragment>,
    /// Whether the payload is an A-MSDU: several packets, each under a header of its own.
    pub amsdu: bool,
    /// What follows the header. [`Unpacker`](super::Unpacker) makes whole packets of it.
    pub payload: &'a [u8],
}

/// A frame's place among the fragments of one 802.11 packet.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fragment {
    /// From 0.
    pub number: u8,
    /// Whether another follows.
    pub more: bool,
}

impl Header<'_> {
    /// Whether `payload` is one whole packet that can be read, for `address` or a group. `None`
    /// takes any address. A fragment or an A-MSDU is not one packet.
    pub fn has_data_for(&self, address: Option<Address>) -> bool {
        let whole = self.fragment.is_none() && !self.amsdu;
        self.has_data() && whole && !self.secured && is_for(self.destination, address)
    }

    /// Whether it is a data frame, and neither a null frame nor a poll.
    pub(super) fn has_data(&self) -> bool {
        let null = self.subtype.is_some_and(|subtype| subtype & NO_DATA != 0);
        self.kind == "data" && !null && !self.payload.is_empty()
    }
}

pub(super) fn is_for(destination: Option<Address>, address: Option<Address>) -> bool {
    match (address, destination) {
        (Some(address), Some(destination)) => destination == address || destination.is_group(),
        _ => true,
    }
}

/// The addresses of a data frame that is to be sent.
#[derive(Debug, Clone, Copy)]
pub(super) struct Route {
    pub source: Address,
    pub destination: Address,
    pub network: Address,
}
