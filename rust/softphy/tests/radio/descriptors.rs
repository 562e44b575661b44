//! What every descriptor promises, held against the radio that it makes.

use softphy::frame::{Phy, SyncPoint, Value};
use softphy::link::Scheme;
use softphy::options::{Kind, Limits, OptionSpec, Reader};
use softphy::radio::{self, IEEE80211, IEEE802154, LEAD, Radio, Setting, Settings};

/// An 802.11 data frame, which LEAD reshapes, and which the other radios take as any bytes.
fn psdu(radio: &Radio, bytes: usize) -> Vec<u8> {
    let mut psdu = vec![0x08, 0];
    psdu.extend((2..bytes - radio.fcs().bytes()).map(|i| (i * 37) as u8));
    radio.fcs().append(&mut psdu);
    psdu
}

fn settings(text: &str) -> Settings {
    text.parse().unwrap()
}

#[test]
fn names_and_aliases_take_any_letter_case() {
    for (names, phy) in [
        ("802154 802.15.4 Zigbee THREAD", Phy::Ieee802154),
        ("80211 802.11 WiFi Wi-Fi", Phy::Ieee80211),
        ("DQPSK", Phy::Dqpsk),
    ] {
        for name in names.split(' ') {
            assert_eq!(radio::find(name), Ok(Radio::of(phy)));
            assert_eq!(name.parse(), Ok(phy));
        }
    }
    assert_eq!("ARQ".parse(), Ok(Scheme::Arq));
    let refusal = radio::find("lora").unwrap_err().to_string();
    assert!(refusal.contains("802154, 80211, dqpsk, lead"), "{refusal}");
}

#[test]
fn rates_and_channels_are_the_standards() {
    let bit_rates = |radio: &Radio, text| -> Vec<f64> {
        let rates = radio.rates(20e6, &settings(text)).unwrap();
        rates.iter().map(|rate| rate.bit_rate / 1e6).collect()
    };
    assert_eq!(bit_rates(&IEEE802154, ""), [0.25]);
    assert_eq!(
        bit_rates(&IEEE80211, ""),
        [6., 9., 12., 18., 24., 36., 48., 54.]
    );
    assert_eq!(bit_rates(&IEEE80211, "bandwidth=10e6")[..2], [3.0, 4.5]);
    // Annex G: 100 bytes at 36 Mbit/s are 881 samples.
    let seconds = IEEE80211.airtime_seconds(20e6, &settings("encoding=5"), 100);
    assert_eq!((seconds.unwrap() * 20e6).round(), 881.0);
    let mhz = |radio: &Radio, channel| radio.channel_frequency_hz(channel).map(|hz| hz / 1e6);
    assert_eq!([10, 15].map(|it| mhz(&IEEE802154, it)), [None, Some(2425.)]);
    assert_eq!(
        [6, 14, 36].map(|it| mhz(&IEEE80211, it)),
        [2437., 2484., 5180.].map(Some)
    );
}

#[test]
fn airtime_is_the_length_of_the_burst() {
    let defaults = radio::all().into_iter().map(|radio| (radio, ""));
    let others = [
        (&IEEE802154, "postamble_form=in_payload"),
        (&IEEE80211, "bandwidth=5e6"),
        (&radio::DQPSK, "samples_per_symbol=7"),
    ];
    for (radio, text) in defaults.chain(others) {
        let own = settings(text);
        let sample_rate = radio.sample_rate(&own).unwrap();
        let mut tx = radio.new_tx(sample_rate, &own).unwrap();
        for rate in radio.rates(sample_rate, &own).unwrap() {
            for (bytes, postamble) in [
                (30, false),
                (radio.max_psdu_bytes(), false),
                (41, radio.has_postamble()),
            ] {
                let mut frame = rate.settings.clone();
                if postamble {
                    frame.set("postamble", true);
                }
                let burst = tx.modulate_with(&psdu(radio, bytes), &frame).unwrap();
                let seconds = rate.airtime_seconds(bytes, postamble);
                let samples = (seconds * sample_rate).round() as usize;
                assert_eq!(samples, burst.len(), "{radio} {own} {frame}");
                let whole = radio.airtime_seconds(sample_rate, &own.merged(&frame), bytes);
                assert_eq!(whole, Ok(seconds));
            }
        }
    }
}

#[test]
fn settings_for_one_frame_reach_the_receiver_and_do_not_last() {
    for radio in [&IEEE80211, &LEAD] {
        let mut tx = radio.new_tx(20e6, &settings("encoding=2")).unwrap();
        let (sent, once) = (psdu(radio, 90), settings("encoding=7,postamble=true"));
        assert!(tx.modulate_with(&[], &once).is_err());
        let refusal = tx.modulate_with(&sent, &settings("encoding=1,bandwidth=5e6"));
        assert!(refusal.unwrap_err().to_string().contains("\"bandwidth\""));

        let mut air = tx.modulate_with(&sent, &once).unwrap();
        air[..400].fill(Default::default());
        air.extend(tx.modulate(&sent).unwrap());
        let frames = radio
            .new_rx(20e6, &Settings::new())
            .unwrap()
            .receive_all(&air);
        assert!(frames.iter().all(|frame| frame.psdu == sent));
        let how = frames
            .iter()
            .map(|it| (it.sync, it.extra("encoding").cloned()));
        let expected = [(SyncPoint::Postamble, 7), (SyncPoint::Preamble, 2)];
        assert!(how.eq(expected.map(|(sync, it)| (sync, Some(Value::Unsigned(it))))));
    }
    let mut plain = radio::DQPSK.new_tx(4e6, &Settings::new()).unwrap();
    assert!(
        plain
            .modulate_with(&[1; 9], &settings("postamble=true"))
            .is_err()
    );
}

/// Values at the ends of what `option` declares, and values just outside.
fn inside_and_outside(option: &OptionSpec) -> [Vec<Setting>; 2] {
    let reals = |numbers: &[f64]| numbers.iter().map(|&x| x.into()).collect();
    match (&option.kind, option.limits) {
        (Kind::Flag, _) => [vec![true.into(), "False".into()], vec![2.into()]],
        (Kind::Choice(names), _) => {
            let shouted = names.iter().map(|name| name.to_uppercase().into());
            [shouted.collect(), vec!["none of them".into()]]
        }
        (_, Limits::Range(min, max)) => {
            [reals(&[min, max]), reals(&[min - 1., max + 1., f64::NAN])]
        }
        (_, Limits::Between(a, b)) => [reals(&[(a + b) / 2.0]), reals(&[a, b])],
        (_, Limits::OneOf(numbers)) => [reals(numbers), reals(&[numbers[0] + 1.0])],
        _ => [vec![option.default.clone()], vec!["nonsense".into()]],
    }
}

#[test]
fn each_option_takes_what_it_declares_and_refuses_the_rest_by_name() {
    for radio in radio::all() {
        for (is_tx, options) in [(false, radio.rx_options()), (true, radio.tx_options())] {
            let make = |name: &str, value: &Setting| {
                let settings = Settings::new().with(name, value.clone());
                let rate = radio.sample_rate(&settings)?;
                match is_tx {
                    true => radio.new_tx(rate, &settings).map(drop),
                    false => radio.new_rx(rate, &settings).map(drop),
                }
            };
            for option in options {
                let (name, [inside, outside]) = (option.name, inside_and_outside(option));
                assert!(
                    option.help.ends_with('.') && !option.help.contains('['),
                    "{name}"
                );
                for value in inside.iter().chain([&option.default]) {
                    assert_eq!(make(name, value), Ok(()), "{radio} {name}={value}");
                }
                for value in &outside {
                    let refusal = make(name, value).unwrap_err().to_string();
                    assert!(refusal.starts_with(name), "{radio}: {refusal}");
                }
            }
            let refusal = make("colour", &1.into()).unwrap_err().to_string();
            assert!(refusal.contains("\"colour\" is not among the options"));
        }
    }
}

#[test]
fn settings_survive_being_written_and_no_refusal_repeats_a_key() {
    let given = Settings::new()
        .with("a", 2412e6)
        .with("b", 0.1)
        .with("c", -7);
    assert_eq!(given.to_string(), "a=2412e6,b=0.1,c=-7");
    let read = settings(&given.to_string());
    assert!(
        given
            .iter()
            .all(|(name, it)| read.get(name).unwrap().as_real() == it.as_real())
    );
    assert_eq!(
        settings("a=1, a = 0x10,").get("a").unwrap().as_integer(),
        Some(16)
    );
    let malformed = "keys=ccmp:00,tkip:5ec7e7".parse::<Settings>().unwrap_err();
    let short = LEAD
        .new_rx(20e6, &settings("keys=tkip:5ec7e7"))
        .err()
        .unwrap();
    assert!(!format!("{malformed} {short}").contains("5ec7e7"));
}

#[test]
fn an_amplitude_sets_the_level_unless_a_peak_would_overflow_a_converter() {
    for radio in radio::all() {
        let sample_rate = radio.sample_rate(&Settings::new()).unwrap();
        let burst = |text| {
            let mut transmitter = radio.new_tx(sample_rate, &settings(text)).unwrap();
            transmitter
                .modulate_with(&psdu(radio, 100), &Settings::new())
                .unwrap()
        };
        let plain = burst("");
        let peak = plain.iter().map(|it| it.norm()).fold(0.0, f32::max);
        for (text, factor) in [("amplitude=0.01", 0.01), ("amplitude=1", 0.95 / peak)] {
            let scaled = burst(text);
            let mut errors = scaled
                .iter()
                .zip(&plain)
                .map(|(a, b)| (a - b * factor).norm());
            assert!(
                scaled.len() == plain.len() && errors.all(|it| it < 1e-6),
                "{radio} {text}"
            );
        }
    }
}

#[test]
fn an_object_without_a_table_reads_values_by_the_same_rules() {
    let given = settings("csma=1,flood=True,pan=0x10,seed=0xffffffffffffffff").with("bytes", 2e6);
    let (mut reader, mut flags, mut numbers) = (Reader::new(&given), [false; 2], [0u64; 3]);
    for (name, flag) in ["csma", "flood"].into_iter().zip(&mut flags) {
        reader.read(name, flag).unwrap();
    }
    for (name, number) in ["pan", "seed", "bytes"].into_iter().zip(&mut numbers) {
        reader.read(name, number).unwrap();
    }
    assert_eq!((flags, numbers), ([true; 2], [16, u64::MAX, 2_000_000]));
    assert_eq!(reader.finish(), Ok(()));
}
