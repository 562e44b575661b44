//! A radio from outside the crates, which one call of `register` gives to everything else.

#![allow(unsafe_code, reason = "it calls the C functions")]

mod radio;

use radio::TOY;
use softphy::frame::Phy;
use softphy::radio::{self as radios, Radio, Settings};
use softphy_ffi::*;
use softphy_pcap::{Entry, Packet, Reader, Station, Writer};
use softphy_sim::network::{Scenario, Simulation};
use std::fs::File;
use std::path::Path;
use std::ptr::{null, null_mut};

fn toy() -> &'static Radio {
    radios::register(&TOY).unwrap();
    radios::find("OOK").unwrap()
}

fn psdu(radio: &Radio) -> Vec<u8> {
    let mut psdu = b"sent by keying a carrier".to_vec();
    radio.fcs().append(&mut psdu);
    psdu
}

/// The command's exit status. `@` stands for `folder`.
fn command(folder: &Path, line: &str) -> u8 {
    let words = ["softphy", "--quiet"].into_iter().chain(line.split(' '));
    softphy_cli::run(words.map(|word| word.replace('@', folder.to_str().unwrap()).into()))
}

#[test]
fn its_descriptor_gives_airtime_and_its_names_stay_its_own() {
    let (toy, slow) = (toy(), Settings::new().with("chip_samples", 8));
    let burst = toy.new_tx(4e6, &slow).unwrap().modulate(&[7; 30]).unwrap();
    let seconds = toy.airtime_seconds(4e6, &slow, 30).unwrap();
    assert_eq!((seconds * 4e6).round() as usize, burst.len());
    let mut impostor = *toy;
    (impostor.name, impostor.aliases) = ("other", &["WiFi"]);
    let refusal = radios::register(Box::leak(Box::new(impostor))).unwrap_err();
    assert!(
        refusal
            .to_string()
            .contains("already names the radio 80211")
    );
}

#[test]
fn the_c_api_takes_its_name_and_its_option() {
    let (psdu, name, options) = (psdu(toy()), c"toy".as_ptr(), c"chip_samples=3".as_ptr());
    let (mut tx, mut rx, mut frame) = (null_mut(), null_mut(), null());
    let (mut burst, mut samples, mut frames) = (null(), 0, 0);
    // SAFETY: every pointer is valid for its length, and a failed call leaves null, which is refused.
    unsafe {
        let statuses = [
            softphy_transmitter_new(name, 4e6, options, &mut tx),
            softphy_receiver_new(name, 4e6, options, &mut rx),
            softphy_transmitter_modulate(tx, psdu.as_ptr(), psdu.len(), &mut burst, &mut samples),
            softphy_receiver_push(rx, burst, samples, &mut frames),
            softphy_receiver_frame(rx, 0, &mut frame),
        ];
        assert_eq!(statuses, [SOFTPHY_OK; 5]);
        assert_eq!(
            std::slice::from_raw_parts((*frame).psdu, (*frame).psdu_bytes),
            psdu
        );
        softphy_receiver_free(rx);
        softphy_transmitter_free(tx);
    }
}

#[test]
fn the_command_has_its_flag_and_takes_its_frames_from_a_capture_to_a_capture() {
    let (psdu, folder) = (psdu(toy()), tempfile::tempdir().unwrap());
    let file = File::create(folder.path().join("sent.pcapng")).unwrap();
    let mut writer = Writer::new(file, Station::new(Phy::Dqpsk)).unwrap();
    writer
        .write(&Packet::new(&psdu, Default::default()))
        .unwrap();
    drop(writer);

    let run = |line| command(folder.path(), line);
    assert_eq!(
        run("encode @/sent.pcapng --phy toy --chip-samples 6 -o @/air.sigmf-meta"),
        0
    );
    assert_eq!(
        run("decode @/air.sigmf-meta --phy ook --chip-samples 6 --pcap @/got.pcapng"),
        0
    );
    assert_ne!(
        run("decode @/air.sigmf-meta --phy wifi --chip-samples 6"),
        0
    );

    let mut reader = Reader::new(File::open(folder.path().join("got.pcapng")).unwrap()).unwrap();
    assert!(matches!(reader.next_entry(), Ok(Some(Entry::Frame(got))) if got.psdu == psdu));
}

#[test]
fn the_simulator_runs_a_link_over_it_at_its_own_rate() {
    let airtime_seconds = |chip_samples: usize| {
        let text = format!(
            "version = 1
            seconds = 0.2
            radio = {{ phy = '{}', chip_samples = {chip_samples} }}
            node = [{{ name = 'a' }}, {{ name = 'b', x = 5 }}]
            link = [{{ path = ['a', 'b'], packets = 5 }}]",
            toy()
        );
        let scenario = Scenario::parse(text.as_bytes()).unwrap();
        let flow = &Simulation::new(&scenario, 1).unwrap().run().flows[0];
        assert_eq!((flow.delivered, flow.wrong), (5, 0));
        flow.airtime_seconds
    };
    // No other radio has this option, which halves the toy's rate.
    let ratio = airtime_seconds(8) / airtime_seconds(4);
    assert!((1.7..2.3).contains(&ratio), "{ratio}");
}
