//! The readers of recordings and captures. The first byte of an input says how to open the rest.

use crate::examples::{SIGMF, WIFI_HEADS};
use softphy::frame::{Hint, Phy};
use softphy_files::recording::{Opener, Options, Recording};
use softphy_pcap::{Entry, Packet, Reader, Station, Writer, traffic};
use std::path::{Path, PathBuf};
use std::time::Duration;

const NAMES: [&str; 8] = [
    "a", "a.csv", "a.wav", "a.sigmf", "a.cf32", "a.cu8", "a.pcap", "a.gz",
];
const MAX_DEFLATE_RATIO: usize = 1032;
const FIRST_CAPTURE: usize = 6;
const TEXTS: [&str; 5] = [
    "# rate 4e6\ntime,I,Q\n0,0.5,-1e-3\n1,nan,inf\n2,1,2\n",
    "\u{feff}\"I\";\"Q\"\r\n\"0,5\";\"1,25\"\r\n-1,5;2\r\n",
    "(0.5+1j)\n(-1e-3-2.5j)\n",
    "1 + 2i\n3 - 4i\n",
    "0\t1\t2\r1\t3\t4\r",
];
/// IEEE 802.15.4 with and without its FCS and PHY header, 802.11, PPI, radiotap and Ethernet.
const LINK_TYPES: [u32; 7] = [195, 230, 215, 105, 192, 127, 1];

/// Puts `parts` in a new folder, and gives `read` the path of the first.
pub fn with_files(parts: &[(&str, &[u8])], read: impl FnOnce(&Path)) {
    let folder = tempfile::tempdir().unwrap();
    let paths: Vec<PathBuf> = parts
        .iter()
        .map(|part| folder.path().join(part.0))
        .collect();
    for (path, (_, bytes)) in paths.iter().zip(parts) {
        std::fs::write(path, bytes).unwrap();
    }
    read(&paths[0]);
}

fn drain(mut recording: Recording, bytes: usize) {
    let max_samples = MAX_DEFLATE_RATIO * bytes;
    let (mut piece, mut samples) = (Vec::new(), 0);
    while let Ok(Some(segment)) = recording.read_interleaved(&mut piece) {
        samples += piece.len();
        assert!(segment < recording.description.segments.len() && samples <= max_samples);
        recording.bytes_read();
    }
}

pub fn read_recording(parts: &[(&str, &[u8])], options: &Options) {
    with_files(parts, |path| {
        let mut opener = Opener::new(options.clone());
        opener.guesses_layout = true;
        if let Ok(recording) = opener.open(path) {
            drain(recording, parts.iter().map(|part| part.1.len()).sum());
        }
    });
}

/// Reads a capture, and stores each of its frames again.
fn read_capture(bytes: &[u8]) {
    let Ok(mut reader) = Reader::new(bytes) else {
        return;
    };
    while let Ok(Some(entry)) = reader.next_entry() {
        if let Entry::Frame(frame) = entry {
            let mut packet = Packet::new(&frame.psdu, frame.time);
            packet.encoding = frame.encoding;
            let _ = Writer::new(Vec::new(), Station::new(frame.phy))
                .unwrap()
                .write(&packet);
        }
    }
}

pub fn run(input: &[u8]) {
    let Some((&choice, bytes)) = input.split_first() else {
        return;
    };
    let (kind, variant) = (
        usize::from(choice) % NAMES.len(),
        usize::from(choice) / NAMES.len(),
    );
    let options = Options {
        columns: [None, Some([2, 1]), None, Some([0, usize::MAX])][variant % 4],
        ..Options::default()
    };
    match kind {
        0 => {
            let stream = std::io::Cursor::new(bytes.to_vec());
            if let Ok(recording) = Recording::of_stream(stream, &options) {
                drain(recording, bytes.len());
            }
        }
        FIRST_CAPTURE => read_capture(bytes),
        1..FIRST_CAPTURE => read_recording(&[(NAMES[kind], bytes)], &options),
        _ => with_files(&[(NAMES[kind], bytes)], |path| {
            drop(traffic::read(path, 100))
        }),
    }
}

fn wav(magic: &[u8], format: [u16; 8]) -> Vec<u8> {
    let format = format.map(u16::to_le_bytes);
    let sizes = b"ds64\x10\0\0\0\0\0\0\0\0\0\0\0\x20\0\0\0\0\0\0\0";
    let extension = b"\x16\0\x10\0\0\0\0\0\x01\0";
    let data = b"data\x20\0\0\0";
    [
        magic,
        b"\0\0\0\0WAVE",
        sizes,
        b"fmt \x1a\0\0\0",
        format.as_flattened(),
        extension,
        data,
        &[1; 32],
    ]
    .concat()
}

fn archive() -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (name, bytes) in [
        ("a/a.sigmf-meta", SIGMF.as_bytes()),
        ("a/a.sigmf-data", &[1; 99]),
    ] {
        let mut header = tar::Header::new_ustar();
        header.set_size(bytes.len() as u64);
        builder.append_data(&mut header, name, bytes).unwrap();
    }
    builder.into_inner().unwrap()
}

/// Two stretches of samples, as GNU Radio's File Meta Sink writes them.
fn file_meta() -> Vec<u8> {
    let entry = |key: &str, kind: u8, value: &[u8]| {
        [
            &[9, 7, 2, 0, key.len() as u8],
            key.as_bytes(),
            &[kind],
            value,
        ]
        .concat()
    };
    let time = [
        &[0, 0, 0, 2, 11][..],
        &(1u64 << 31).to_be_bytes(),
        &[4],
        &0.5f64.to_be_bytes(),
    ];
    let segment = [
        entry("strt", 11, &171u64.to_be_bytes()),
        entry("bytes", 11, &16u64.to_be_bytes()),
        entry("rx_rate", 4, &4e6f64.to_be_bytes()),
        entry("rx_time", 12, &time.concat()),
        entry("cplx", 0, &[]),
        entry("type", 3, &5u32.to_be_bytes()),
        entry("size", 3, &8u32.to_be_bytes()),
        entry("version", 3, &[0, 0, 0, 0, 6]),
        entry("rx_freq", 4, &2405e6f64.to_be_bytes()),
        [&[6][..], &[1; 16]].concat(),
    ];
    segment.concat().repeat(2)
}

fn numpy(descr: &str, shape: &str) -> Vec<u8> {
    let text = format!("{{'descr': {descr}, 'fortran_order': True, 'shape': {shape}, }}\n");
    let length = (text.len() as u16).to_le_bytes();
    [b"\x93NUMPY\x01\0", &length[..], text.as_bytes(), &[1; 64]].concat()
}

/// A structure whose one field is a complex vector.
fn matlab() -> Vec<u8> {
    let words = |words: &[u32]| {
        words
            .iter()
            .flat_map(|it| it.to_le_bytes())
            .collect::<Vec<_>>()
    };
    let element = |kind, data: &[u8]| [&words(&[kind, data.len() as u32]), data].concat();
    let start = |flags, rows| words(&[6, 8, flags, 0, 5, 8, rows, 1, 0x1_0001, 0x78]);
    let vector = [start(0x806, 4), element(3, &[1; 8]), element(7, &[1; 16])].concat();
    let field_names = words(&[0x4_0005, 4, 0x4_0001, 0x7872]);
    let structure = [start(2, 1), field_names, element(14, &vector)].concat();
    [&[b' '; 124][..], b"\0\x01IM", &element(14, &structure)].concat()
}

fn sdriq() -> Vec<u8> {
    let header = [4_000_000u32, 2_425_000_000, 0, 1 << 31, 0, 24, 0]
        .map(u32::to_le_bytes)
        .concat();
    let checksum = softphy::fec::crc::crc32(&header).to_le_bytes();
    [&header[..], &checksum, &[1; 32]].concat()
}

/// One stored block, whose checksum is wrong.
fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let lengths = [bytes.len() as u16, !(bytes.len() as u16)].map(u16::to_le_bytes);
    [
        b"\x1f\x8b\x08\0\0\0\0\0\0\x03\x01",
        lengths.as_flattened(),
        bytes,
        &[0; 8],
    ]
    .concat()
}

fn pcap(link_type: u32) -> Vec<u8> {
    let frame = [b"\0\0\x08\0\x69\0\0\0", WIFI_HEADS[0]].concat();
    let length = frame.len() as u32;
    let words = [
        0xa1b2_c3d4,
        0x4_0002,
        0,
        0,
        0xffff,
        link_type,
        1,
        2,
        length,
        length,
    ];
    [words.map(u32::to_le_bytes).as_flattened(), &frame].concat()
}

fn pcapng(phy: Phy) -> Vec<u8> {
    let (psdu, mut bytes) = (WIFI_HEADS[0], Vec::new());
    let hints = vec![Hint::SURE; 8 * psdu.len() / phy.hint_bits()];
    let mut packet = Packet::new(psdu, Duration::from_secs(1));
    (packet.hints, packet.stream_time) = (&hints, Some(Duration::ZERO));
    (packet.encoding, packet.lqi, packet.center_hz) = (Some(3), Some(9), Some(2410e6));
    (packet.snr_db, packet.rssi_dbfs) = (Some(10.0), Some(-20.0));
    let mut writer = Writer::new(&mut bytes, Station::new(phy)).unwrap();
    writer.write(&packet).and_then(|()| writer.flush()).unwrap();
    drop(writer);
    bytes
}

pub fn seeds() -> Vec<Vec<u8>> {
    let utf16 = TEXTS[1].encode_utf16().flat_map(u16::to_le_bytes).collect();
    let texts = TEXTS.map(Vec::from).into_iter().chain([utf16]);
    let waves = [
        wav(b"RIFF", [1, 2, 0x900, 0x3d, 0, 0, 4, 16]),
        wav(b"RF64", [3, 2, 0x900, 0x3d, 0, 0, 8, 32]),
        wav(b"BW64", [0xfffe, 2, 0x900, 0x3d, 0, 0, 6, 24]),
    ];
    let captures = Phy::ALL
        .iter()
        .map(|&phy| pcapng(phy))
        .chain(LINK_TYPES.map(pcap));
    let opened_as =
        |kinds: [u8; 2]| move |file: Vec<u8>| kinds.map(|kind| [&[kind], &file[..]].concat());
    let mut seeds: Vec<_> = texts.flat_map(opened_as([0, 1])).collect();
    seeds.extend(waves.into_iter().flat_map(opened_as([0, 2])));
    seeds.extend(opened_as([3, 4])(archive()));
    seeds.extend(opened_as([4, 5])(file_meta()));
    let others = [
        numpy("'<c8'", "(4, 2)"),
        numpy("[('re', '>i2'), ('im', '>i2')]", "(16,)"),
        matlab(),
        sdriq(),
        gzipped(&archive()),
        gzipped(TEXTS[0].as_bytes()),
    ];
    seeds.extend(others.into_iter().flat_map(opened_as([0, 4])));
    seeds.extend(opened_as([6, 7])(gzipped(&pcapng(Phy::Ieee80211))));
    seeds.extend(captures.flat_map(opened_as([6, 7])));
    seeds
}
