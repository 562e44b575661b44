//! The laboratory's files: traces, scenarios and journals. What is accepted is also run a little.

use crate::choices::Choices;
use crate::files::with_files;
use softphy::fec::crc::crc32;
use softphy_sim::experiment::{Journal, Lab, Provenance};
use softphy_sim::network::{Scenario, Simulation};
use softphy_sim::replay::{self, Contender, Settings, Trace};
use softphy_sim::trace::{Matcher, Reader, Record, Writer};
use std::sync::LazyLock;

const TRACE: &str = include_str!("../../softphy-cli/tests/samples/version1.trace");
const SCENARIO: &str = include_str!("../../softphy-sim/tests/network/version_1.toml");
const SEAL: &str = r#","crc":"#;
const SETTINGS: &str =
    "radio.phy=80211\nnode[2].x=1e3\nlink.scheme=adaptive\nmac.carrier_sense=off";
const SIMULATED_SECONDS: f64 = 0.004;
const MAX_NODES: usize = 6;
const EXTREMES: [&str; 16] = [
    "0",
    "1",
    "-1",
    "0.5",
    "1e-300",
    "1e-9",
    "1e-3",
    "127",
    "255",
    "4095",
    "65536",
    "1e9",
    "1e300",
    "9223372036854775807",
    "nan",
    "inf",
];

static PROGRAM: LazyLock<Provenance> = LazyLock::new(|| Provenance::of_this_program().unwrap());

/// `text` with a few of its numbers replaced.
pub fn exaggerate(choices: &mut Choices, text: &str) -> String {
    let mut pieces: Vec<String> = text.split_inclusive([':', '=']).map(String::from).collect();
    let starts_with_number = |piece: &str| {
        piece
            .trim_start_matches([' ', '-'])
            .starts_with(char::is_numeric)
    };
    let places: Vec<_> = (0..pieces.len())
        .filter(|&at| starts_with_number(&pieces[at]))
        .collect();
    for _ in 0..choices.number(1..=4) {
        let piece = &mut pieces[choices.pick(&places)];
        let end = piece.find([',', '}', '\n']);
        piece.replace_range(..end.unwrap_or(0), choices.pick(&EXTREMES));
    }
    pieces.concat()
}

fn unsealed_trace() -> String {
    let lines = TRACE.lines().filter_map(|line| line.split_once(SEAL));
    lines.map(|(fields, _)| format!("{fields}\n")).collect()
}

fn sealed(text: &[u8]) -> Vec<u8> {
    let seal = |line: &[u8]| {
        [
            line,
            format!("{SEAL}\"{:08x}\"}}\n", crc32(line)).as_bytes(),
        ]
        .concat()
    };
    text.trim_ascii_end()
        .split(|&byte| byte == b'\n')
        .flat_map(seal)
        .collect()
}

fn trace(bytes: &[u8], contender: u8) {
    let Ok(mut reader) = Reader::new(bytes) else {
        return;
    };
    let records: Vec<Record> = reader.by_ref().map_while(Result::ok).collect();
    reader.warnings();
    let (phy, mut copy) = (reader.header().phy, Vec::new());
    let mut writer = Writer::new(&mut copy, reader.header()).unwrap();
    let (mut trace, mut matcher) = (Trace::new(phy, 1), Matcher::new(phy));
    for record in &records {
        writer.write(record).unwrap();
        let _ = record.sent.as_ref().map(|psdu| matcher.sent(psdu));
        let _ = (matcher.heard(record.clone()), trace.add(record.clone()));
    }
    writer.finish().unwrap();
    assert_eq!(
        Reader::new(&copy[..]).unwrap().flatten().count(),
        records.len()
    );
    matcher.finish();
    while matcher.settled().is_some() {}
    // Replaying takes far longer than reading, so most inputs leave it out.
    if let Some(&contender) = Contender::all().get(usize::from(contender)) {
        let mut settings = Settings::default();
        settings.contenders = vec![contender];
        let _ = replay::run(&Lab::new(1), &trace, &settings);
    }
}

fn scenario(bytes: &[u8], settings: &[String], simulate: bool) {
    let Ok(mut scenario) = Scenario::parse_with(bytes, settings) else {
        return;
    };
    scenario.seconds = scenario.seconds.min(SIMULATED_SECONDS);
    if simulate && scenario.nodes.len() + scenario.wifi.len() <= MAX_NODES {
        let _ = Simulation::new(&scenario, 1).map(Simulation::run);
    }
}

fn journal(records: &[u8]) {
    with_files(&[("journal", &[])], |path| {
        drop(Journal::open(path, *PROGRAM).unwrap());
        std::fs::write(path, [&std::fs::read(path).unwrap(), records].concat()).unwrap();
        assert!(Journal::open(path, *PROGRAM).unwrap().found() <= records.len());
    });
}

pub fn run(input: &[u8]) {
    let [part, variant, rest @ ..] = input else {
        return;
    };
    let (choices, simulate) = (&mut Choices::new(rest), variant % 8 == 0);
    match part % 7 {
        0 => trace(rest, *variant),
        1 => trace(&sealed(rest), *variant),
        2 => trace(
            &sealed(exaggerate(choices, &unsealed_trace()).as_bytes()),
            *variant,
        ),
        3 => scenario(rest, &[], simulate),
        4 => scenario(exaggerate(choices, SCENARIO).as_bytes(), &[], true),
        5 => {
            let settings: Vec<_> = String::from_utf8_lossy(rest)
                .lines()
                .map(String::from)
                .collect();
            scenario(SCENARIO.as_bytes(), &settings, simulate);
        }
        _ => journal(rest),
    }
}

pub fn seeds() -> Vec<Vec<u8>> {
    let (unsealed, script) = (unsealed_trace(), "any choices");
    let texts = [TRACE, &unsealed, script, SCENARIO, script, SETTINGS, script];
    let seed = |(part, text): (u8, &str)| {
        [0, 99].map(|variant| [&[part, variant], text.as_bytes()].concat())
    };
    (0..).zip(texts).flat_map(seed).collect()
}
