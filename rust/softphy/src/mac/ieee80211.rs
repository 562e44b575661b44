//! The management, control and data frames of IEEE 802.11.

use super::address::Address;
use super::header::{Fragment, Header, Route};
use super::reader::{Reader, bits};
use crate::{Error, Result};

pub(super) const ADDRESS_BYTES: usize = 6;
/// What stands before a packet's EtherType (RFC 1042).
pub(super) const LLC_SNAP: [u8; 6] = [0xaa, 0xaa, 0x03, 0x00, 0x00, 0x00];
pub(super) const DEFAULT_ROUTE: Route = Route {
    source: Address::new(&[2, 0, 0, 0, 0, 1]),
    destination: Address::new(&[0xff; ADDRESS_BYTES]),
    network: Address::new(&[0xff; ADDRESS_BYTES]),
};

const KINDS: [&str; 3] = ["management", "control", "data"];
const MANAGEMENT: u16 = 0;
const CONTROL: u16 = 1;
const DATA: u16 = 2;

// Subtypes.
const PROBE_REQUEST: u16 = 4;
const PROBE_RESPONSE: u16 = 5;
const BEACON: u16 = 8;
const CONTROL_WRAPPER: u16 = 7;
const CTS: u16 = 12;
const ACK: u16 = 13;
const QOS: u16 = 8;

// The frame control field.
const KIND_AT: u32 = 2;
const TO_DS: u16 = 1 << 8;
const FROM_DS: u16 = 1 << 9;
const MORE_FRAGMENTS: u16 = 1 << 10;
const RETRY: u16 = 1 << 11;
const PROTECTED: u16 = 1 << 14;
const HAS_HT_CONTROL: u16 = 1 << 15;

// The QoS control field.
const TID_BITS: u32 = 4;
const AMSDU_PRESENT: u16 = 1 << 7;
const MESH_CONTROL_PRESENT: u16 = 1 << 8;

/// A mesh control field's flags, time to live and sequence number. Up to two addresses follow.
const MESH_FIXED_BYTES: usize = 6;
/// Below the sequence number lies the fragment number.
const SEQUENCE_AT: u32 = 4;
/// A beacon's timestamp, interval and capabilities.
const BEACON_FIXED_BYTES: usize = 12;

pub(super) fn read_address(frame: &mut Reader) -> Result<Option<Address>> {
    Ok(Some(Address::new(frame.take(ADDRESS_BYTES)?)))
}

/// The SSID is the first element, and has the identifier 0.
fn ssid(subtype: u16, body: &[u8]) -> Option<&[u8]> {
    let elements = match subtype {
        PROBE_REQUEST => body,
        PROBE_RESPONSE | BEACON => body.get(BEACON_FIXED_BYTES..)?,
        _ => return None,
    };
    match elements {
        [0, length, rest @ ..] => rest.get(..usize::from(*length)),
        _ => None,
    }
}

/// The addresses in the mesh control field (802.11s) that starts `body`, and the packet behind it.
///
/// Outside a mesh, the bit that announces this field is part of a queue's size. So the field counts
/// only where an LLC header follows it, as in Wireshark.
pub(super) fn split_mesh_control(body: &[u8]) -> Option<(&[u8], &[u8])> {
    let count = usize::from(*body.first().filter(|&&flags| flags <= 2)?);
    let rest = body.get(MESH_FIXED_BYTES..)?;
    let parts = rest.split_at_checked(count * ADDRESS_BYTES);
    parts.filter(|(_, packet)| packet.starts_with(&LLC_SNAP[..2]))
}

/// Skips a mesh control field. Its addresses are those of stations outside the mesh.
fn read_mesh_control(frame: &mut Reader, header: &mut Header) {
    if let Some((addresses, packet)) = split_mesh_control(frame.0) {
        let mut last_first = addresses.rchunks(ADDRESS_BYTES).map(Address::new);
        header.source = last_first.next().or(header.source);
        header.destination = last_first.next().or(header.destination);
        frame.0 = packet;
    }
}

/// Reads from the second address of a management or data frame to the end of its header.
fn read_long_header(frame: &mut Reader, control: u16, header: &mut Header) -> Result<()> {
    let is_data = bits(control, KIND_AT, 2) == DATA;
    let (first, second, third) = (
        header.destination,
        read_address(frame)?,
        read_address(frame)?,
    );
    header.transmitter = second;
    let sequence_control = frame.word()?;
    let number = bits(sequence_control, 0, SEQUENCE_AT) as u8;
    let more = control & MORE_FRAGMENTS != 0;
    header.sequence = Some(sequence_control >> SEQUENCE_AT);
    header.fragment = (more || number > 0).then_some(Fragment { number, more });
    let has = |flag| is_data && control & flag != 0;
    (header.destination, header.source, header.network) = match (has(TO_DS), has(FROM_DS)) {
        (false, false) => (first, second, third),
        (false, true) => (first, third, second),
        (true, false) => (third, second, first),
        (true, true) => (third, read_address(frame)?, None),
    };
    let has_qos = is_data && bits(control, 4, 4) & QOS != 0;
    let has_ht_control = control & HAS_HT_CONTROL != 0 && (has_qos || !is_data);
    let qos = if has_qos { frame.word()? } else { 0 };
    frame.take(4 * usize::from(has_ht_control))?;
    header.tid = has_qos.then_some(bits(qos, 0, TID_BITS) as u8);
    header.amsdu = qos & AMSDU_PRESENT != 0;
    let starts_packet = number == 0 && !header.amsdu && !header.secured;
    if starts_packet && has(FROM_DS) && qos & MESH_CONTROL_PRESENT != 0 {
        read_mesh_control(frame, header);
    }
    Ok(())
}

pub(super) fn parse(mut frame: Reader<'_>) -> Result<Header<'_>> {
    let (control, _duration) = (frame.word()?, frame.word()?);
    let (version, kind, subtype) = (
        bits(control, 0, 2),
        bits(control, KIND_AT, 2),
        bits(control, 4, 4),
    );
    let Some(name) = KINDS.get(usize::from(kind)).filter(|_| version == 0) else {
        let reason = format!("frames of type {kind} and version {version} are not supported");
        return Err(Error::input(reason));
    };
    let receiver = read_address(&mut frame)?;
    let mut header = Header {
        kind: name,
        subtype: Some(subtype as u8),
        destination: receiver,
        receiver,
        retry: control & RETRY != 0,
        secured: control & PROTECTED != 0,
        ..Header::default()
    };
    match (kind, subtype) {
        (CONTROL, CONTROL_WRAPPER | CTS | ACK) => {}
        (CONTROL, _) => {
            header.source = read_address(&mut frame)?;
            header.transmitter = header.source;
        }
        _ => read_long_header(&mut frame, control, &mut header)?,
    }
    header.payload = frame.0;
    let starts_body = header.fragment.is_none_or(|fragment| fragment.number == 0);
    header.ssid = ssid(subtype, frame.0).filter(|_| kind == MANAGEMENT && starts_body);
    Ok(header)
}

pub(super) fn data_header(route: Route, sequence: u16) -> Vec<u8> {
    let (control, duration) = ((DATA << KIND_AT).to_le_bytes(), [0, 0]);
    let addresses = [&route.destination, &route.source, &route.network].map(Address::bytes);
    let sequence = (sequence << SEQUENCE_AT).to_le_bytes();
    [&control[..], &duration, &addresses.concat(), &sequence].concat()
}
