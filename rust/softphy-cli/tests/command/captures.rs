//! Captures as the specifications allow them, laid out by hand and held against tshark.

use std::io::ErrorKind;
use std::time::Duration;

use softphy::frame::Phy;
use softphy_pcap::{Captured, Entry, Reader};

use crate::bench::*;

const ACK: [u8; 5] = [0x02, 0x00, 0x6a, 0xe4, 0x79];

/// Lays out numbers in one byte order.
#[derive(Clone, Copy)]
struct Order {
    big_endian: bool,
}

const LITTLE: Order = Order { big_endian: false };
const BIG: Order = Order { big_endian: true };

fn padded(bytes: &[u8]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    bytes.resize(bytes.len().next_multiple_of(4), 0);
    bytes
}

impl Order {
    fn numbers(self, bytes: usize, values: &[u64]) -> Vec<u8> {
        let places = (0..bytes).map(|n| if self.big_endian { bytes - 1 - n } else { n });
        let each = |value: &u64| {
            places
                .clone()
                .map(|n| value.to_le_bytes()[n])
                .collect::<Vec<_>>()
        };
        values.iter().flat_map(each).collect()
    }

    fn block(self, kind: u64, parts: &[&[u8]]) -> Vec<u8> {
        let body = padded(&parts.concat());
        let length = self.numbers(4, &[body.len() as u64 + 12]);
        [self.numbers(4, &[kind]), length.clone(), body, length].concat()
    }

    fn option(self, code: u64, value: &[u8]) -> Vec<u8> {
        [self.numbers(2, &[code, value.len() as u64]), padded(value)].concat()
    }

    /// A section with one interface, whose reserved field is not 0.
    fn section(self, link: u64, options: &[u8]) -> Vec<u8> {
        let (magic, version) = (self.numbers(4, &[0x1a2b_3c4d]), self.numbers(2, &[1, 0]));
        let section = self.block(0x0a0d_0d0a, &[&magic, &version, &[0xff; 8]]);
        let interface = self.block(1, &[&self.numbers(2, &[link, 7, 0, 0]), options]);
        [section, interface].concat()
    }

    /// An enhanced packet block for `kind` 6, and an obsolete one for 2.
    fn packet(self, kind: u64, ticks: u64, data: &[u8], options: &[u8]) -> Vec<u8> {
        let length = data.len() as u64;
        let fields = self.numbers(4, &[0, ticks >> 32, ticks, length, length]);
        self.block(kind, &[&fields, &padded(data), options])
    }

    fn pcap(self, link: u64, data: &[u8], original_bytes: usize) -> Vec<u8> {
        let lengths = [data.len() as u64, original_bytes as u64];
        [
            self.numbers(4, &[0xa1b2_c3d4]),
            self.numbers(2, &[2, 4]),
            self.numbers(4, &[0, 0, 0, link, 9, 250_000]),
            self.numbers(4, &lengths),
            data.to_vec(),
        ]
        .concat()
    }
}

fn entries(file: &[u8]) -> std::io::Result<Vec<Entry>> {
    let mut reader = Reader::new(file)?;
    std::iter::from_fn(|| reader.next_entry().transpose()).collect()
}

#[track_caller]
fn frames(file: &[u8]) -> Vec<Captured> {
    let frame = |entry| match entry {
        Entry::Frame(frame) => frame,
        Entry::Unusable(reason) => panic!("{reason}"),
    };
    entries(file).unwrap().into_iter().map(frame).collect()
}

fn whole(link: u64, data: &[u8]) -> Vec<u8> {
    LITTLE.pcap(link, data, data.len())
}

fn radiotap(flags: u8, frame: &[u8]) -> Vec<u8> {
    [&[0, 0, 9, 0, 2, 0, 0, 0, flags], frame].concat()
}

/// At 24 Mbit/s.
fn ppi(flags: u8, frame: &[u8]) -> Vec<u8> {
    let common = [&[0; 8][..], &[flags, 0, 48, 0], &[0; 8]].concat();
    [
        &[0, 0, 32, 0, 105, 0, 0, 0],
        &LITTLE.option(2, &common)[..],
        frame,
    ]
    .concat()
}

#[test]
fn pcapng_is_read_in_every_order_resolution_and_kind_of_block() {
    let clock = |order: Order, resolution: u8| {
        let offset = order.option(14, &order.numbers(8, &[100]));
        [
            order.option(2, b"caf\xe9"),
            order.option(9, &[resolution]),
            offset,
        ]
        .concat()
    };
    let file = [
        BIG.section(195, &clock(BIG, 12)),
        BIG.packet(6, 1_500_000_000_000, &ACK, &BIG.option(1, b"caf\xe9")),
        BIG.block(0x8000_0001, &[b"of another program"]),
        BIG.packet(2, 2_000_000_000_000, &ACK, &[]),
        LITTLE.section(230, &clock(LITTLE, 0x80 + 32)),
        LITTLE.packet(6, 13 << 30, &ACK[..3], &[]),
        LITTLE.block(3, &[&[3, 0, 0, 0], &ACK[..3]]),
    ]
    .concat();
    let read: Vec<_> = frames(&file)
        .into_iter()
        .map(|f| (f.time, f.psdu))
        .collect();
    let expected =
        [101_500, 102_000, 103_250, 0].map(|ms| (Duration::from_millis(ms), ACK.to_vec()));
    assert_eq!(read, expected);
    if let Some(rows) = Bench::new().put("a", file).tshark("a", "wpan.seq_no") {
        assert_eq!(rows, [["106"]; 4]);
    }
}

#[test]
fn each_802_15_4_link_type_gives_the_frame_with_its_fcs() {
    for file in [
        whole(195, &ACK),
        whole(230, &ACK[..3]),
        whole(215, &[&[0, 0, 0, 0, 0xa7, 5], &ACK[..]].concat()),
        whole(283, &[&[0, 0, 4, 0], &ACK[..3]].concat()),
        // The FCS is counted and not kept; it is stated; the original length is too small.
        BIG.pcap(195, &ACK[..3], 5),
        BIG.pcap(0x1400_0000 + 195, &ACK, 5),
        BIG.pcap(195, &ACK, 3),
    ] {
        let frame = frames(&file).remove(0);
        assert_eq!((&frame.psdu[..], frame.time.as_millis()), (&ACK[..], 9250));
    }
}

#[test]
fn a_damaged_frame_is_never_given_a_right_fcs() {
    let mut damaged = psdu(Phy::Ieee80211, 1);
    damaged[5] ^= 1;
    let bare = &damaged[..damaged.len() - 4];
    let flagged = |flags: u64, data| {
        let flags = LITTLE.option(2, &LITTLE.numbers(4, &[flags]));
        [LITTLE.section(105, &[]), LITTLE.packet(6, 0, data, &flags)].concat()
    };
    let stated = LITTLE.section(105, &LITTLE.option(13, &[32]));
    for file in [
        whole(127, &radiotap(0x40, bare)),
        whole(192, &ppi(4, bare)),
        whole(192, &ppi(1, &damaged)),
        whole(0x2400_0000 + 105, &damaged),
        flagged(1 << 24, bare),
        flagged(4 << 5, &damaged),
        [stated, LITTLE.packet(6, 0, &damaged, &[])].concat(),
    ] {
        let psdu = frames(&file).remove(0).psdu;
        assert_eq!(psdu[..psdu.len() - 4], *bare);
        assert!(!Phy::Ieee80211.fcs().matches(&psdu));
    }
}

#[test]
fn radio_headers_give_the_frame_as_it_was_on_the_air() {
    let ack = psdu(Phy::Ieee80211, 1);
    let without_flags = [&[0, 0, 8, 0, 0, 0, 0, 0], &ack[..]].concat();
    assert_eq!(frames(&whole(127, &without_flags))[0].psdu, ack);

    let file = whole(192, &ppi(5, &ack));
    assert_eq!(frames(&file)[0].encoding, Some(4));
    let fields =
        "ppi.80211-common.flags.fcs ppi.80211-common.flags.fcs-invalid wlan_radio.data_rate";
    if let Some(rows) = Bench::new().put("a", file).tshark("a", fields) {
        assert_eq!(rows, [["1", "1", "24"]]);
    }

    let header = [&[0x88, 0x01][..], &[7; 24]].concat();
    let drivers = radiotap(0x20, &[&header[..], &[0, 0, 0xaa]].concat());
    let mut expected = [&header[..], &[0xaa]].concat();
    Phy::Ieee80211.fcs().append(&mut expected);
    assert_eq!(frames(&whole(127, &drivers))[0].psdu, expected);
}

#[test]
fn what_holds_no_whole_frame_is_named() {
    for (file, reason) in [
        (whole(127, &radiotap(0, &[])), "without a frame"),
        (whole(127, &[1, 0, 8, 0, 0, 0, 0, 0, 9]), "malformed"),
        (whole(283, &[1, 0, 4, 0, 2, 0, 9]), "malformed"),
        (whole(283, &[0, 0, 8, 0, 1, 0, 4, 0, 2, 0, 9]), "malformed"),
        (LITTLE.pcap(195, &ACK[..2], 5), "cut short"),
        (LITTLE.pcap(230, &ACK[..2], 3), "cut short"),
    ] {
        let read = entries(&file).unwrap();
        assert!(
            matches!(&read[..], [Entry::Unusable(text)] if text.contains(reason)),
            "{read:?}"
        );
    }
    let oversized = [
        LITTLE.section(195, &[]),
        LITTLE.numbers(4, &[6, 1 << 30, 0]),
    ]
    .concat();
    assert_eq!(
        entries(&oversized).unwrap_err().kind(),
        ErrorKind::InvalidData
    );
}

#[test]
fn a_capture_with_any_byte_changed_or_cut_at_it_ends_without_a_panic() {
    let ack = psdu(Phy::Ieee80211, 1);
    let section = BIG.section(
        127,
        &[BIG.option(9, &[9]), BIG.option(14, &[1; 8])].concat(),
    );
    let pcapng = [section, BIG.packet(6, u64::MAX, &radiotap(0x30, &ack), &[])].concat();
    for file in [pcapng, whole(192, &ppi(1, &ack))] {
        for at in 0..file.len() {
            assert!(entries(&file[..at]).unwrap_or_default().is_empty());
            for byte in [0, 1, 3, 0x7f, 0x80, 0xff] {
                let changed = [&file[..at], &[byte], &file[at + 1..]].concat();
                assert!(entries(&changed).unwrap_or_default().len() <= 1);
            }
        }
    }
}
