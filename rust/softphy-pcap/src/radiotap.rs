//! The radiotap header (link type 127), version 0: a bitmap, then the fields that it names, in the
//! order of their bits and each aligned to its own size.

use std::time::Duration;

use softphy::frame::Phy;
use softphy::radio::IEEE80211;

use crate::rates::{FULL_WIDTH_HZ, RATE_UNIT, encoding};
use crate::{Packet, Station, Unwrapped, bytes_at, split_header};

const TSFT: u32 = 1 << 0;
const FLAGS: u32 = 1 << 1;
const RATE: u32 = 1 << 2;
const CHANNEL: u32 = 1 << 3;
const SIGNAL_DBM: u32 = 1 << 5;
const NOISE_DBM: u32 = 1 << 6;
const ANOTHER_BITMAP: u32 = 1 << 31;

const FLAG_FCS_AT_END: u8 = 0x10;
const FLAG_PADDED: u8 = 0x20;
const FLAG_BAD_FCS: u8 = 0x40;

const CHANNEL_OFDM: u16 = 0x0040;
const CHANNEL_2_GHZ: u16 = 0x0080;
const CHANNEL_5_GHZ: u16 = 0x0100;
// Radiotap lists these two for XChannel alone. Wireshark reads them in Channel too.
const CHANNEL_HALF_RATE: u16 = 0x4000;
const CHANNEL_QUARTER_RATE: u16 = 0x8000;

/// No stream holds a channel this far from its centre.
const MAX_OFFSET_HZ: f64 = 100e6;
const FIXED_BYTES: usize = 8;
/// Training and SIGNAL, in samples at the channel's rate. TSFT is the time of what follows them.
const PREAMBLE_SAMPLES: f64 = 400.0;

/// The header that goes before `packet`.
pub(crate) fn header(station: &Station, packet: &Packet, fcs_ok: bool) -> Vec<u8> {
    let (mut header, mut present) = (vec![0; FIXED_BYTES], 0);
    let mut add = |field: u32, alignment: usize, value: &[u8]| {
        present |= field;
        header.resize(header.len().next_multiple_of(alignment), 0);
        header.extend(value);
    };
    if let Some(start) = packet.stream_time {
        let preamble = Duration::from_secs_f64(PREAMBLE_SAMPLES / station.bandwidth_hz);
        let time = start.saturating_add(preamble);
        add(TSFT, 8, &(time.as_micros() as u64).to_le_bytes());
    }
    let flags = match (packet.fcs_removed, fcs_ok) {
        (true, _) => 0,
        (false, true) => FLAG_FCS_AT_END,
        (false, false) => FLAG_FCS_AT_END | FLAG_BAD_FCS,
    };
    add(FLAGS, 1, &[flags]);
    let units = packet.ofdm_bits_per_second(station).map(|r| r / RATE_UNIT);
    // 2.25 Mbit/s, in a 5 MHz channel, is no whole number of units.
    if let Some(units) = units.filter(|&units| units == f64::from(units as u8)) {
        add(RATE, 1, &[units as u8]);
    }
    // The 6 GHz band uses the numbers of the others again.
    let is_in_band = |hz: &f64| {
        packet
            .center_hz
            .is_none_or(|center_hz| (hz - center_hz).abs() < MAX_OFFSET_HZ)
    };
    let channel_hz = packet
        .channel
        .and_then(|it| IEEE80211.channel_frequency_hz(it.into()));
    if let Some(hz) = channel_hz.filter(is_in_band).or(packet.center_hz) {
        let mhz = (hz / 1e6).round() as u16;
        let fields = [mhz, channel_flags(mhz, station.bandwidth_hz)];
        add(CHANNEL, 2, fields.map(u16::to_le_bytes).as_flattened());
    }
    for (field, level) in [
        (SIGNAL_DBM, packet.signal_dbfs()),
        (NOISE_DBM, packet.noise_dbfs()),
    ] {
        if let Some(level) = level {
            add(field, 1, &(station.dbm(level).round() as i8).to_le_bytes());
        }
    }
    let length = header.len() as u16;
    header[2..4].copy_from_slice(&length.to_le_bytes());
    header[4..FIXED_BYTES].copy_from_slice(&present.to_le_bytes());
    header
}

fn channel_flags(mhz: u16, bandwidth_hz: f64) -> u16 {
    let band = match mhz {
        2300..=2600 => CHANNEL_2_GHZ,
        4900..=7125 => CHANNEL_5_GHZ,
        _ => 0,
    };
    let width = match FULL_WIDTH_HZ / bandwidth_hz {
        2.0 => CHANNEL_HALF_RATE,
        4.0 => CHANNEL_QUARTER_RATE,
        _ => 0,
    };
    CHANNEL_OFDM | band | width
}

/// The frame, without the padding that some drivers put after its MAC header. `None` if the radiotap
/// header is malformed.
pub(crate) fn parse(data: &[u8]) -> Option<Unwrapped> {
    let (header, frame) = split_header(data)?;
    let bitmap = |at| bytes_at(header, at).map(u32::from_le_bytes);
    let (present, mut at) = (bitmap(4)?, FIXED_BYTES);
    while bitmap(at - 4)? & ANOTHER_BITMAP != 0 {
        at += 4;
    }
    // The field's first `N` bytes, or zeros if it is absent.
    fn field<const N: usize>(
        header: &[u8],
        at: &mut usize,
        present: u32,
        alignment: usize,
    ) -> Option<[u8; N]> {
        if present == 0 {
            return Some([0; N]);
        }
        *at = at.next_multiple_of(alignment) + N;
        bytes_at(header, *at - N)
    }
    field::<8>(header, &mut at, present & TSFT, 8)?;
    let [flags] = field(header, &mut at, present & FLAGS, 1)?;
    let [rate] = field(header, &mut at, present & RATE, 1)?;
    let [_, _, low, high] = field(header, &mut at, present & CHANNEL, 2)?;
    let slowdown = match u16::from_le_bytes([low, high]) {
        channel if channel & CHANNEL_HALF_RATE != 0 => 2,
        channel if channel & CHANNEL_QUARTER_RATE != 0 => 4,
        _ => 1,
    };
    let mut frame = frame.to_vec();
    if flags & FLAG_PADDED != 0 {
        remove_padding(&mut frame);
    }
    let unwrapped = match present & FLAGS {
        0 => Unwrapped::ieee80211(&frame, false),
        _ => Unwrapped::new(Phy::Ieee80211, &frame, flags & FLAG_FCS_AT_END != 0),
    };
    Some(Unwrapped {
        damaged: flags & FLAG_BAD_FCS != 0,
        encoding: encoding(u16::from(rate) * slowdown),
        ..unwrapped
    })
}

/// Only data frames have a body behind a header that may not be a multiple of four bytes.
fn remove_padding(frame: &mut Vec<u8>) {
    let Some([kind, flags]) = bytes_at(frame, 0) else {
        return;
    };
    let (data, qos, four_addresses) = (kind & 0x0c == 0x08, kind & 0x80 != 0, flags & 3 == 3);
    let header_bytes = 24 + 6 * usize::from(four_addresses) + 2 * usize::from(qos);
    // An HT Control field would add four more, which moves the padding and leaves its size.
    let header_bytes = header_bytes + 4 * usize::from(qos && flags & 0x80 != 0);
    let body = header_bytes.next_multiple_of(4);
    if data && frame.len() >= body && !Phy::Ieee80211.fcs().matches(frame) {
        frame.drain(header_bytes..body);
    }
}
