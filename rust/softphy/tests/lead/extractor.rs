use rand::RngExt;
use softphy::lead::{PilotExtractor, Rule, baselines};
use softphy_pcap::traffic::Timed;
use softphy_sim::seeded;
use std::collections::HashMap;

/// Pilots a packet, and the share of them that were wrong, with an extractor for each of `link`'s values.
fn run(packets: &[Timed], rule: Rule, bound: f64, link: fn(&[u8]) -> &[u8]) -> (f64, f64) {
    let (mut links, mut pilots, mut wrong) = (HashMap::new(), 0, 0);
    for (time, packet) in packets {
        let extractor = links
            .entry(link(packet))
            .or_insert_with(|| PilotExtractor::new(bound, rule).unwrap());
        let score = extractor.predict().score(packet);
        (pilots, wrong) = (pilots + score.0, wrong + score.1);
        extractor.observe(packet, *time).unwrap();
    }
    (
        pilots as f64 / packets.len() as f64,
        wrong as f64 / pilots.max(1) as f64,
    )
}

fn made_up(count: usize, mut packet: impl FnMut(usize) -> Vec<u8>) -> Vec<Timed> {
    (0..count).map(|i| (i as f64 / 50.0, packet(i))).collect()
}

#[test]
fn a_constant_is_trusted_after_8_packets_and_by_the_papers_rule_after_598() {
    for (rule, needed) in [(Rule::Pooled, 8), (Rule::Paper, 598)] {
        let mut extractor = PilotExtractor::new(0.005, rule).unwrap();
        for seen in 0..700 {
            assert_eq!(
                extractor.predict().count(),
                if seen < needed { 0 } else { 8 * 50 },
                "{seen}"
            );
            extractor.observe(&[0x5a; 50], f64::from(seen)).unwrap();
        }
        assert_eq!(extractor.predict().values[49..51], [0x5a, 0]);
    }
}

#[test]
fn the_bound_holds_on_traffic_that_tempts() {
    let mut random = seeded(1);
    let mut byte =
        |ones: f64| (0..8).fold(0, |byte, i| byte | u8::from(random.random_bool(ones)) << i);
    let mut traces = Vec::new();
    for ones in [0.5, 0.05, 0.01, 0.006, 0.002] {
        traces.push(made_up(3000, |_| (0..80).map(|_| byte(ones)).collect()));
    }
    // All bits change together: at set times, and at random ones.
    for (period, chance) in [
        (10, 1.0),
        (40, 1.0),
        (100, 1.0),
        (1, 0.1),
        (1, 0.02),
        (1, 0.005),
    ] {
        let mut flow = vec![0; 80];
        traces.push(made_up(3000, |i| {
            if i % period == 0 && byte(chance) & 1 == 1 {
                flow.fill_with(|| byte(0.5));
            }
            flow.clone()
        }));
    }
    for (i, trace) in traces.iter().enumerate() {
        let (pilots, wrong) = run(trace, Rule::Pooled, 0.005, |_| &[]);
        println!("{i}: {pilots:.1} {wrong:.4}");
        // Finding out that nothing can be predicted may cost a few packets' worth of bits.
        assert!(
            wrong <= 0.005 || pilots < 20.0,
            "trace {i}: {pilots} pilots, {wrong} wrong"
        );
    }
}

#[test]
fn real_traces_keep_the_bound_and_steady_ones_give_350_pilots() {
    for (name, least) in [
        ("voice_ethernet.pcap", 350.0),
        ("stream_ethernet.pcap", 350.0),
        ("mixed_ethernet.pcap", 300.0),
        ("wpa-Induction.pcap.gz", 100.0),
    ] {
        let Some(trace) = crate::real_trace(name) else {
            return;
        };
        for bound in [0.005, 0.002, 0.02] {
            let (pilots, wrong) = run(&trace, Rule::Pooled, bound, |frame| &frame[4..16]);
            println!("{name} {bound}: {pilots:.1} {wrong:.5}");
            assert!(
                wrong <= bound && (bound < 0.005 || pilots >= least),
                "{name}: {pilots}, {wrong}"
            );
        }
        assert!(
            run(&trace, Rule::Pooled, 0.005, |_| &[]).1 <= 0.005,
            "{name} as one link"
        );
        assert!(
            run(&trace, Rule::Paper, 0.005, |frame| &frame[4..16]).1 <= 0.005,
            "{name}"
        );
    }
}

#[test]
fn the_baselines_take_constant_bits_and_only_uniform_lets_them_cover_for_others() {
    // 632 constant bits, and 8 that change in every hundredth packet.
    let trace = made_up(301, |i| {
        [&[0xff * (i / 100 % 2) as u8][..], &[7; 79]].concat()
    });
    let packets: Vec<_> = trace
        .iter()
        .map(|(time, packet)| (*time, &packet[..]))
        .collect();
    assert_eq!(baselines::uniform(&packets, 0.005), (300 * 640, 24));
    assert_eq!(baselines::oracle(&packets, 0.005), (300 * 632, 0));
}
