//! The general MAC frame of IEEE 802.15.4, in its versions of 2003, 2006 and 2015.

use super::address::Address;
use super::header::{Header, Route};
use super::reader::{Reader, bits};
use crate::addressing::{
    self, DESTINATION_MODE_AT, EXTENDED_MODE, NO_SEQUENCE, PAN_COMPRESSED, SHORT_MODE,
    SOURCE_MODE_AT, VERSION_2015, VERSION_AT, pans,
};
use crate::{Error, Result};

pub(super) const DEFAULT_ROUTE: Route = Route {
    source: Address::new(&[0, 1]),
    destination: Address::new(&[0xff, 0xff]),
    network: Address::new(&[0, 1]),
};

const KINDS: [&str; 4] = ["beacon", "data", "ack", "command"];
const DATA: u16 = 1;

// The frame control field.
const SECURED: u16 = 1 << 3;
const HAS_ELEMENTS: u16 = 1 << 9;

const VERSION_2003: u16 = 0;

/// The bit of an information element's descriptor that tells its list.
const IS_PAYLOAD_ELEMENT: u16 = 1 << 15;
// Information elements that end their list.
const PAYLOAD_ELEMENTS_FOLLOW: u16 = 0x7e;
const PAYLOAD_FOLLOWS: u16 = 0x7f;
const LAST_PAYLOAD_ELEMENT: u16 = 0xf;

fn address_bytes(control: u16, mode_at: u32) -> Result<usize> {
    addressing::address_bytes(control, mode_at)
        .ok_or_else(|| Error::input("the frame has a reserved addressing mode"))
}

fn read_address(frame: &mut Reader, bytes: usize) -> Result<Option<Address>> {
    let address = Address::new(frame.take(bytes)?).reversed();
    Ok((bytes > 0).then_some(address))
}

fn skip_security_header(frame: &mut Reader, version: u16) -> Result<()> {
    const KEY_IDENTIFIER_BYTES: [usize; 4] = [0, 1, 5, 9];
    let control = u16::from(frame.byte()?);
    let has_counter = version < VERSION_2015 || bits(control, 5, 1) == 0;
    let key_bytes = KEY_IDENTIFIER_BYTES[usize::from(bits(control, 3, 2))];
    frame
        .take(4 * usize::from(has_counter) + key_bytes)
        .map(drop)
}

fn skip_elements(frame: &mut Reader) -> Result<()> {
    let mut in_payload = false;
    while !frame.0.is_empty() {
        let descriptor = frame.word()?;
        if (descriptor & IS_PAYLOAD_ELEMENT != 0) != in_payload {
            return Err(Error::input(
                "the frame has an information element in the wrong list",
            ));
        }
        let length_bits = if in_payload { 11 } else { 7 };
        frame.take(bits(descriptor, 0, length_bits).into())?;
        match (in_payload, bits(descriptor, length_bits, 15 - length_bits)) {
            (false, PAYLOAD_ELEMENTS_FOLLOW) => in_payload = true,
            (false, PAYLOAD_FOLLOWS) | (true, LAST_PAYLOAD_ELEMENT) => break,
            _ => {}
        }
    }
    Ok(())
}

pub(super) fn parse(mut frame: Reader<'_>) -> Result<Header<'_>> {
    let control = frame.word()?;
    let (kind, version) = (bits(control, 0, 3), bits(control, VERSION_AT, 2));
    let Some(kind) = KINDS
        .get(usize::from(kind))
        .filter(|_| version <= VERSION_2015)
    else {
        let reason = format!("frames of type {kind} and version {version} are not supported");
        return Err(Error::input(reason));
    };
    let has = |flag| version == VERSION_2015 && control & flag != 0;
    let sequence = (!has(NO_SEQUENCE)).then(|| frame.byte()).transpose()?;

    let destination_bytes = address_bytes(control, DESTINATION_MODE_AT)?;
    let source_bytes = address_bytes(control, SOURCE_MODE_AT)?;
    let (destination_pan, source_pan) = pans(control, destination_bytes, source_bytes);
    let destination_pan = read_address(&mut frame, 2 * usize::from(destination_pan))?;
    let destination = read_address(&mut frame, destination_bytes)?;
    let source_pan = read_address(&mut frame, 2 * usize::from(source_pan))?;
    let source = read_address(&mut frame, source_bytes)?;

    let secured = control & SECURED != 0;
    if secured && version != VERSION_2003 {
        skip_security_header(&mut frame, version)?;
    }
    // A secured frame's elements end in a code of unmarked length, or in ciphertext.
    if has(HAS_ELEMENTS) && !secured {
        skip_elements(&mut frame)?;
    }
    Ok(Header {
        kind,
        sequence: sequence.map(u16::from),
        source,
        destination,
        network: destination_pan.or(source_pan),
        secured,
        transmitter: source,
        receiver: destination,
        payload: frame.0,
        ..Header::default()
    })
}

pub(super) fn data_header(route: Route, sequence: u8) -> Vec<u8> {
    let mode = |address: Address| match address.bytes().len() {
        2 => SHORT_MODE,
        _ => EXTENDED_MODE,
    };
    let modes =
        mode(route.destination) << DESTINATION_MODE_AT | mode(route.source) << SOURCE_MODE_AT;
    let mut header = (DATA | PAN_COMPRESSED | modes).to_le_bytes().to_vec();
    header.push(sequence);
    for address in [route.network, route.destination, route.source] {
        header.extend_from_slice(address.reversed().bytes());
    }
    header
}
