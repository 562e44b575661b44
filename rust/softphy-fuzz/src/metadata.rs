//! Text that describes things: SigMF metadata, options, units, addresses and keys.

use crate::choices::Choices;
use crate::examples::{KEYS, SIGMF};
use crate::lab::exaggerate;
use crate::{files, options};
use softphy::frame::Phy;
use softphy::lead::Key;
use softphy::mac::Address;
use softphy_files::recording::{Format, sigmf};
use softphy_files::units;
use std::ffi::CString;
use std::time::Duration;

/// In the order in which `options::run` numbers the objects.
const OPTIONS: [&str; 14] = [
    "synchronizer=mcm,despreading=hard,hints=hamming,llrs=true,chips=true,center_freq=2405e6",
    "bandwidth=10e6,postamble=false,cancellation=false,tone_suppression=true,list_size=256",
    "samples_per_symbol=32, rolloff=0.2, llrs=true",
    "misprediction=0.005,rule=paper,max_links=4096,standard_frames=false,decoder=log-map",
    KEYS[0],
    "postamble=true,postamble_form=in_payload",
    "encoding=7,postamble=true,bandwidth=5e6,scrambler_seed=127",
    "samples_per_symbol=2,rolloff=1",
    "encoding=0,scrambler_seed=1",
    "terminated=true,code_rate=3/4,algorithm=max-log,block_bits=1000",
    "code=oqpsk,despreading=soft,hints=calibrated,align=false",
    "Zigbee",
    "encoding=5,postamble=true,scrambler_seed=93",
    "postamble=true,postamble_form=in_payload",
];
const WORDS: [&str; 8] = [
    "2.405 GHz",
    "4MS/s",
    "1.5ms",
    "2026-03-01T12:00:00.123456789+01:00",
    "02:00:53:50:ff:ff",
    "0x1234",
    "cu16_be",
    KEYS[1],
];

pub fn seeds() -> Vec<Vec<u8>> {
    let options = (0..)
        .zip(OPTIONS)
        .map(|(at, text)| [&[1, at], text.as_bytes()].concat());
    let words = WORDS.map(|text| [&[2], text.as_bytes()].concat());
    let documents = [0, 0, 0, 3, 3].map(|part| [&[part], SIGMF.as_bytes()].concat());
    options.chain(words).chain(documents).collect()
}

fn word(text: &str) {
    for number in [units::parse_hertz(text), units::parse_seconds(text)]
        .into_iter()
        .flatten()
    {
        assert!(number.is_finite(), "{number}");
        units::format_hertz(number);
    }
    if let Ok(moment) = units::parse_moment(text) {
        assert_eq!(
            units::parse_moment(&units::format_moment(moment)),
            Ok(moment)
        );
    }
    for &phy in Phy::ALL {
        let _ = Address::parse(phy, "address", text);
    }
    let _ = (text.parse::<Format>(), text.parse::<Key>());
}

fn document(bytes: &[u8]) {
    if let Ok(mut meta) = sigmf::Meta::read(bytes) {
        meta.overrule(Some(2410e6), Some(Duration::ZERO));
        let parts = [("a.sigmf-meta", bytes), ("a.sigmf-data", &[1; 99])];
        files::read_recording(&parts, &Default::default());
    }
}

pub fn run(input: &[u8]) {
    match input {
        [0, bytes @ ..] => document(bytes),
        [1, choice, text @ ..] => options::run(*choice, &CString::new(text).unwrap_or_default()),
        [3, script @ ..] => document(exaggerate(&mut Choices::new(script), SIGMF).as_bytes()),
        [_, text @ ..] => word(&String::from_utf8_lossy(text)),
        [] => {}
    }
}
