//! The IEEE 802.15.4 TAP header (link type 283), version 0: a list of types, lengths and values.

use std::time::Duration;

use softphy::radio::IEEE802154;

use crate::fields::Fields;
use crate::{Packet, Station, split_header};

const FCS_TYPE: u16 = 0;
const SIGNAL_DBM: u16 = 1;
const BIT_RATE: u16 = 2;
const CHANNEL_AND_PAGE: u16 = 3;
const START_NS: u16 = 5;
const END_NS: u16 = 6;
const LINK_QUALITY: u16 = 10;
const FREQUENCY_KHZ: u16 = 11;

const FIXED_BYTES: usize = 4;
const ALIGNMENT: usize = 4;

const BITS_PER_SECOND: u32 = 250_000;
/// Preamble, start-of-frame delimiter and length.
pub(crate) const PHY_HEADER_BYTES: usize = 6;
/// A radio this near a channel's centre is tuned to that channel.
const TUNING_TOLERANCE_HZ: f64 = 0.5e6;

fn channel_frequency_hz(channel: u8) -> Option<f64> {
    IEEE802154.channel_frequency_hz(channel.into())
}

fn channel_at(hz: f64) -> Option<u8> {
    let near = |center_hz: f64| (center_hz - hz).abs() <= TUNING_TOLERANCE_HZ;
    (0..=u8::MAX).find(|&channel| channel_frequency_hz(channel).is_some_and(near))
}

/// The header that goes before `packet`.
pub(crate) fn header(station: &Station, packet: &Packet) -> Vec<u8> {
    let mut header = vec![0; FIXED_BYTES];
    let mut add = |kind: u16, value: &[u8]| {
        header.extend(kind.to_le_bytes());
        header.extend((value.len() as u16).to_le_bytes());
        header.extend(value);
        header.resize(header.len().next_multiple_of(ALIGNMENT), 0);
    };
    add(FCS_TYPE, &[u8::from(!packet.fcs_removed)]);
    if let Some(level) = packet.signal_dbfs() {
        add(SIGNAL_DBM, &station.dbm(level).to_le_bytes());
    }
    add(BIT_RATE, &BITS_PER_SECOND.to_le_bytes());
    if let Some(hz) = packet
        .channel
        .and_then(channel_frequency_hz)
        .or(packet.center_hz)
    {
        if let Some(channel) = channel_at(hz) {
            add(CHANNEL_AND_PAGE, &[channel, 0, 0]);
        }
        add(FREQUENCY_KHZ, &((hz / 1e3) as f32).to_le_bytes());
    }
    if let Some(start) = packet.stream_time {
        let removed = usize::from(packet.fcs_removed) * station.phy.fcs().bytes();
        let bits = 8 * (PHY_HEADER_BYTES + packet.psdu.len() + removed) as u32;
        let end = start.saturating_add(Duration::from_secs(1) / BITS_PER_SECOND * bits);
        add(START_NS, &(start.as_nanos() as u64).to_le_bytes());
        add(END_NS, &(end.as_nanos() as u64).to_le_bytes());
    }
    if let Some(lqi) = packet.lqi {
        add(LINK_QUALITY, &[lqi]);
    }
    let length = header.len() as u16;
    header[2..FIXED_BYTES].copy_from_slice(&length.to_le_bytes());
    header
}

/// The frame behind a header, and how many bytes of FCS end it. `None` if the header is malformed.
pub(crate) fn parse(data: &[u8]) -> Option<(&[u8], usize)> {
    let (header, frame) = split_header(data)?;
    let (mut fields, mut fcs_bytes) = (Fields::little_endian(&header[FIXED_BYTES..]), 0);
    while !fields.rest.is_empty() {
        if let (FCS_TYPE, mut value) = fields.tagged(ALIGNMENT)? {
            fcs_bytes = *[0, 2, 4].get(usize::from(value.u8()?))?;
        }
    }
    Some((frame, fcs_bytes))
}
