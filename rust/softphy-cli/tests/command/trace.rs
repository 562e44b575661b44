//! The trace format, finding the truth, and `softphy decode --trace`.

use std::io::{self, Write};
use std::time::Duration;

use rand::RngExt;
use softphy::frame::{Hint, Phy, SyncPoint};
use softphy_pcap::{Packet, Station};
use softphy_sim::channel::add_burst;
use softphy_sim::trace::{Header, Heard, Matcher, Reader, Record, Writer};
use softphy_sim::{Random, seeded};

use crate::bench::{Bench, STARTS, air, cf32, noise, psdu};

/// Written by Python from the format's description. It must open in every release.
const SAMPLE: &[u8] = include_bytes!("../samples/version1.trace");
const PHY: Phy = Phy::Ieee802154;

/// The records, whether the trace is cut short, and how many are damaged.
pub fn read(bytes: &[u8]) -> io::Result<(Vec<Record>, bool, u64)> {
    let mut reader = Reader::new(bytes)?;
    let records = reader.by_ref().collect::<io::Result<_>>()?;
    Ok((records, reader.cut_short(), reader.damaged()))
}

pub fn written(phy: Phy, records: &[Record]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut writer = Writer::new(&mut bytes, &Header::new(phy, "an example")).unwrap();
    records.iter().for_each(|r| writer.write(r).unwrap());
    writer.finish().unwrap();
    bytes
}

fn lines() -> Vec<&'static [u8]> {
    SAMPLE.split_inclusive(|&byte| byte == b'\n').collect()
}

fn sealed(body: &str) -> Vec<u8> {
    let crc = softphy::fec::crc::crc32(body.as_bytes());
    format!("{body},\"crc\":\"{crc:08x}\"}}\n").into()
}

/// `sent` as it is heard with the bytes in `burst` replaced by noise.
pub fn hit(random: &mut Random, phy: Phy, sent: &[u8], burst: std::ops::Range<usize>) -> Record {
    let per_byte = 8 / phy.hint_bits();
    let (mut psdu, mut hints) = (sent.to_vec(), vec![Hint::SURE; per_byte * sent.len()]);
    random.fill(&mut psdu[burst.clone()]);
    hints[per_byte * burst.start..per_byte * burst.end].fill(Hint::UNKNOWN);
    let mut record = Record::default();
    record.heard = Some(Heard::new(psdu, hints));
    record
}

pub fn random_psdu(random: &mut Random, phy: Phy, bytes: usize) -> Vec<u8> {
    let mut psdu = vec![0; bytes - phy.fcs().bytes()];
    random.fill(&mut psdu[..]);
    phy.fcs().append(&mut psdu);
    psdu
}

#[test]
fn version_1_opens_and_is_what_is_written() {
    let (records, cut, damaged) = read(SAMPLE).unwrap();
    assert_eq!((records.len(), cut, damaged), (4, false, 0));
    let heard = records[1].heard.as_ref().unwrap();
    assert_eq!((heard.sync, heard.psdu[9]), (SyncPoint::Postamble, 0x5c));
    assert_eq!(heard.hints[17..21], [6, 0, 1, 9].map(Hint::saturating));
    assert_eq!(records[2].sent, Some(psdu(PHY, 3)));
    assert!(records[2].heard.is_none() && records[3].sent.is_none());
    assert_eq!(written(PHY, &records), SAMPLE);
}

#[test]
fn a_trace_cut_anywhere_gives_its_whole_records_and_says_so() {
    let all = read(SAMPLE).unwrap().0;
    for length in lines()[0].len()..SAMPLE.len() - 1 {
        // A line that lacks only its newline is whole.
        let newlines = SAMPLE[..=length].iter().filter(|&&b| b == b'\n').count();
        let expected = (all[..newlines - 1].to_vec(), true, 0);
        assert_eq!(read(&SAMPLE[..length]).unwrap(), expected, "{length}");
    }
}

#[test]
fn no_flipped_bit_goes_unnoticed_or_costs_more_than_two_records() {
    let all = read(SAMPLE).unwrap().0;
    for bit in 0..8 * SAMPLE.len() {
        let mut bytes = SAMPLE.to_vec();
        bytes[bit / 8] ^= 1 << (bit % 8);
        let Ok((records, cut, damaged)) = read(&bytes) else {
            assert!(bit / 8 < lines()[0].len());
            continue;
        };
        assert!(records.iter().all(|record| all.contains(record)));
        assert!(records.len() >= 2 && (cut || damaged > 0), "bit {bit}");
    }
}

#[test]
fn editing_joining_and_later_additions_are_understood() {
    let (all, lines) = (read(SAMPLE).unwrap().0, lines());
    let windows = String::from_utf8_lossy(SAMPLE).replace('\n', "\r\n\r\n");
    let windows = format!("\u{feff}{windows}");
    assert_eq!(read(windows.as_bytes()).unwrap(), (all.clone(), false, 0));
    let twice = [all.clone(), all.clone()].concat();
    assert_eq!(read(&SAMPLE.repeat(2)).unwrap(), (twice, false, 0));
    let gap = [&lines[..1], &lines[3..]].concat().concat();
    assert_eq!(read(&gap).unwrap(), (all[2..].to_vec(), false, 2));

    let between = |line: &[u8]| read(&[lines[0], line, &sealed(r#"{"end":0"#)].concat());
    let counts = |line: &[u8]| between(line).map(|got| (got.0.len(), got.2)).unwrap();
    assert_eq!(counts(&sealed(r#"{"weather":[1,2]"#)), (0, 0));
    assert_eq!(counts(&sealed(r#"{"sent":"01","new":{}"#)), (1, 0));
    assert_eq!(counts(&sealed(r#"{"psdu":"01","hints":"f""#)), (0, 1));
    assert_eq!(counts(&[&vec![b'x'; 3 << 20][..], b"\n"].concat()), (0, 1));
    for (header, cause) in [
        (r#"{"softphy_trace":2,"phy":[]"#, "version 2"),
        (r#"{"softphy_trace":1,"phy":"lora""#, "lora"),
        (r#"{"softphy_trace":1,"phy":"80211""#, "follows one of"),
    ] {
        let error = between(&sealed(header)).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
    let endless = Reader::new(io::BufReader::new(io::repeat(0)));
    assert!(endless.err().unwrap().to_string().contains("not a trace"));
}

#[test]
fn a_write_that_fails_midway_costs_one_record() {
    struct FullOnce<'a>(&'a mut Vec<u8>, usize);
    impl Write for FullOnce<'_> {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            let room = self.1.checked_sub(self.0.len()).unwrap_or(bytes.len());
            self.1 *= usize::from(room > 0);
            self.0.write(&bytes[..bytes.len().min(room)])
        }
        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    let (all, mut bytes) = (read(SAMPLE).unwrap().0, Vec::new());
    let output = FullOnce(&mut bytes, lines()[0].len() + 30);
    let mut writer = Writer::new(output, &Header::new(PHY, "an example")).unwrap();
    let results: Vec<_> = all.iter().map(|r| writer.write(r).is_ok()).collect();
    assert_eq!(results, [false, true, true, true]);
    writer.finish().unwrap();
    assert_eq!(read(&bytes).unwrap(), (all[1..].to_vec(), false, 1));
}

/// Loses a quarter of `sent`, damages most, swaps neighbours, adds strangers, and gives how many
/// records the matcher gets wrong.
fn mismatches(phy: Phy, sent: &[Vec<u8>], random: &mut Random) -> usize {
    let (mut matcher, mut heard, mut expected) = (Matcher::new(phy), Vec::new(), Vec::new());
    for psdu in sent {
        matcher.sent(psdu).unwrap();
        let start = random.random_range(0..psdu.len());
        let burst = start..psdu.len().min(start + random.random_range(0..70));
        let record = hit(random, phy, psdu, burst);
        let record = random.random_bool(0.75).then_some(record);
        expected.push(record.as_ref().and_then(|record| record.heard.clone()));
        heard.extend(record);
        if random.random_bool(0.1) {
            let stranger = random_psdu(random, phy, psdu.len());
            heard.push(hit(random, phy, &stranger, 20..80));
        }
    }
    heard.chunks_exact_mut(9).for_each(|nine| nine.swap(0, 1));
    heard.into_iter().for_each(|r| matcher.heard(r).unwrap());
    matcher.finish();
    let records = std::iter::from_fn(|| matcher.settled());
    let ours: Vec<_> = records.filter(|record| record.sent.is_some()).collect();
    assert!(ours.iter().flat_map(|record| &record.sent).eq(sent));
    let pairs = ours.iter().zip(expected);
    pairs.filter(|(ours, heard)| ours.heard != *heard).count()
}

#[test]
fn heard_frames_find_their_truth_by_their_contents() {
    let random = &mut seeded(1);
    for &phy in Phy::ALL {
        let sent: Vec<_> = (0..150).map(|_| random_psdu(random, phy, 100)).collect();
        assert_eq!(mismatches(phy, &sent, random), 0, "{phy}");
    }
    // Frames that differ only in a counter, which wraps.
    let pattern = random_psdu(random, PHY, 98);
    let counted = |number: usize| {
        let mut psdu = pattern.clone();
        psdu[2] = number as u8;
        PHY.fcs().append(&mut psdu);
        psdu
    };
    let sent: Vec<_> = (0..600).map(counted).collect();
    assert_eq!(mismatches(PHY, &sent, random), 0);
}

#[test]
fn decode_records_a_trace_with_the_truth_from_a_capture() {
    let (bench, mut air, mut capture) = (Bench::new(), air(), Vec::new());
    add_burst(&mut air, STARTS[1] + 1500, &noise(400, 10.0), 0.0);
    let sent = [1, 200, 2, 3].map(|number| psdu(PHY, number));
    let mut writer = softphy_pcap::Writer::new(&mut capture, Station::new(PHY)).unwrap();
    for psdu in &sent {
        writer.write(&Packet::new(psdu, Duration::ZERO)).unwrap();
    }
    bench.put("a.cf32", cf32(&air)).put("sent.pcapng", capture);
    let decode =
        |options: &str| bench.run(&format!("decode a.cf32 --phy 802154 --rate 4M {options}"));

    let (plain, cut, _) = read(&decode("--trace -").output).unwrap();
    assert!(!cut && plain.len() == 2 && plain[0].sent.is_none());
    assert!((plain[1].time_s.unwrap() * 4e6 - STARTS[1] as f64).abs() < 2.0);

    assert!(decode("--trace a.trace --truth sent.pcapng").ok);
    let records = read(&bench.get("a.trace")).unwrap().0;
    assert!(records.iter().flat_map(|record| &record.sent).eq(&sent));
    let heard: Vec<_> = records.iter().map(|record| &record.heard).collect();
    assert_eq!(heard, [&plain[0].heard, &None, &plain[1].heard, &None]);
    assert_ne!(plain[1].heard.as_ref().unwrap().psdu, sent[2]);

    decode("--trace sent.pcapng --truth sent.pcapng").fails_with("is an input");
    decode("--trace a.trace --truth a.cf32").fails_with("neither pcap nor pcapng");
    assert_eq!(read(&bench.get("a.trace")).unwrap().0, records);
    decode("--trace - --json").fails_with("two outputs");
    decode("--trace a.trace --ok-only").fails_with("cannot be used with");
}
