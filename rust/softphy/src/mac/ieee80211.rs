//! The management, control and data frames of IEEE 802.11.

use super::{Address, Header, Reader, Route, bits};
use crate::{Error, Result};

pub(super) const ADDRESS_BYTES: usize = 6;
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
const TO_DISTRIBUTION: u16 = 1 << 8;
const FROM_DISTRIBUTION: u16 = 1 << 9;
const PROTECTED: u16 = 1 << 14;
const HAS_HT_CONTROL: u16 = 1 << 15;

/// Below the sequence number lies the fragment number.
const SEQUENCE_AT: u32 = 4;
/// A beacon's timestamp, interval and capabilities.
const BEACON_FIXED_BYTES: usize = 12;

fn read_address(frame: &mut Reader) -> Result<Option<Address>> {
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

/// Reads from the second address of a management or data frame to the end of its header.
fn read_long_header(frame: &mut Reader, control: u16, header: &mut Header) -> Result<()> {
    let is_data = bits(control, KIND_AT, 2) == DATA;
    let (first, second, third) = (
        header.destination,
        read_address(frame)?,
        read_address(frame)?,
    );
    header.sequence = Some(frame.word()? >> SEQUENCE_AT);
    let has = |flag| is_data && control & flag != 0;
    (header.destination, header.source, header.network) =
        match (has(TO_DISTRIBUTION), has(FROM_DISTRIBUTION)) {
            (false, false) => (first, second, third),
            (false, true) => (first, third, second),
            (true, false) => (third, second, first),
            (true, true) => (third, read_address(frame)?, None),
        };
    let has_qos = is_data && bits(control, 4, 4) & QOS != 0;
    let has_ht_control = control & HAS_HT_CONTROL != 0 && (has_qos || !is_data);
    frame
        .take(2 * usize::from(has_qos) + 4 * usize::from(has_ht_control))
        .map(drop)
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
    let mut header = Header {
        kind: name,
        subtype: Some(subtype as u8),
        destination: read_address(&mut frame)?,
        secured: control & PROTECTED != 0,
        ..Header::default()
    };
    match (kind, subtype) {
        (CONTROL, CONTROL_WRAPPER | CTS | ACK) => {}
        (CONTROL, _) => header.source = read_address(&mut frame)?,
        _ => read_long_header(&mut frame, control, &mut header)?,
    }
    header.payload = frame.0;
    header.ssid = ssid(subtype, frame.0).filter(|_| kind == MANAGEMENT);
    Ok(header)
}

pub(super) fn data_header(route: Route, sequence: u16) -> Vec<u8> {
    let (control, duration) = ((DATA << KIND_AT).to_le_bytes(), [0, 0]);
    let addresses = [&route.destination, &route.source, &route.network].map(Address::bytes);
    let sequence = (sequence << SEQUENCE_AT).to_le_bytes();
    [&control[..], &duration, &addresses.concat(), &sequence].concat()
}
