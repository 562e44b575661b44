//! Short names for the kinds of frame.

use super::header::Header;
use crate::frame::Phy;

const RESERVED: &str = "reserved";

/// By type, then by subtype (IEEE 802.11-2020, Table 9-1).
#[rustfmt::skip]
const IEEE80211: [[&str; 16]; 3] = [
    [
        "assoc-request", "assoc-response", "reassoc-request", "reassoc-response",
        "probe-request", "probe-response", "timing-advert", RESERVED,
        "beacon", "atim", "disassoc", "auth",
        "deauth", "action", "action-no-ack", RESERVED,
    ],
    [
        RESERVED, RESERVED, "trigger", "tack",
        "beamforming-poll", "ndp-announcement", "control-extension", "control-wrapper",
        "block-ack-request", "block-ack", "ps-poll", "rts",
        "cts", "ack", "cf-end", "cf-end-ack",
    ],
    [
        "data", "data-ack", "data-poll", "data-ack-poll",
        "null", "cf-ack", "cf-poll", "cf-ack-poll",
        "qos-data", "qos-data-ack", "qos-data-poll", "qos-data-ack-poll",
        "qos-null", RESERVED, "qos-poll", "qos-ack-poll",
    ],
];

#[rustfmt::skip]
const IEEE802154: [&str; 8] = [
    "beacon", "data", "ack", "command", RESERVED, "multipurpose", "fragment", "extended",
];

/// 802.15.4's commands, from the identifier 1.
#[rustfmt::skip]
const COMMANDS: [&str; 9] = [
    "assoc-request", "assoc-response", "disassoc", "data-request", "pan-conflict",
    "orphan", "beacon-request", "realignment", "gts-request",
];

/// What a frame says it is, such as `beacon`, `qos-data` or `data-request`.
///
/// It needs only the first byte, so it also names a frame that is damaged or cut short. `frame` may
/// end in its FCS.
pub fn frame_name(phy: Phy, frame: &[u8]) -> &'static str {
    let Some(control) = frame.first().copied().map(usize::from) else {
        return "empty";
    };
    if phy == Phy::Ieee80211 {
        let subtypes = IEEE80211.get(control >> 2 & 3);
        return subtypes.map_or("extension", |names| names[control >> 4]);
    }
    command_name(phy, frame).unwrap_or(IEEE802154[control & 7])
}

fn command_name(phy: Phy, frame: &[u8]) -> Option<&'static str> {
    let header = Header::parse(phy, frame).ok()?;
    // Only the version of 2006 leaves a secured command's identifier in the clear.
    let readable = !header.secured || frame[1] >> 4 & 3 == 1;
    let identifier = header.payload.first();
    let identifier = *identifier.filter(|_| header.kind == "command" && readable)?;
    COMMANDS
        .get(usize::from(identifier).checked_sub(1)?)
        .copied()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frames_are_named_even_when_cut_short() {
        assert_eq!(frame_name(Phy::Ieee80211, &[0x88]), "qos-data");
        assert_eq!(frame_name(Phy::Ieee80211, &[0xd4, 0]), "ack");
        assert_eq!(frame_name(Phy::Ieee80211, &[]), "empty");
        let beacon_request = [0x03, 0x08, 0x55, 0xff, 0xff, 0xff, 0xff, 0x07];
        let name = |bytes| frame_name(Phy::Ieee802154, &beacon_request[..bytes]);
        assert_eq!(
            [name(8), name(7), name(1)],
            ["beacon-request", "command", "command"]
        );
    }
}
