//! One hop with retransmissions (SPaC, 6.1 and figure 8).

use super::attempts::Attempts;
use super::setting::{
    CRC_BYTES, DEFAULT_PAYLOAD_BYTES, HEADER_BYTES, RICE_K, Variation, bit_rate, chain, gain, ratio,
};
use crate::Random;
use crate::channel::gaussian;
use crate::lab::{Curve, Estimate, Figure, Lab, Report};
use crate::network::{Route, Scenario, Simulation};
use crate::spac::Model;
use rand::RngExt;
use serde::{Deserialize, Serialize};
use softphy::Result;
use std::ops::RangeInclusive;

pub(super) const PART: [&str; 2] = ["single_hop", "One hop"];
const PAYLOADS_BYTES: [usize; 3] = [16, DEFAULT_PAYLOAD_BYTES, 128];
const MAX_ATTEMPTS: u64 = 5;
/// From links that deliver next to nothing to those that lose next to nothing.
const LOWEST_SNR_DB: f64 = 2.0;
const SNR_STEP_DB: f64 = 0.5;
const SNRS: usize = 16;
const BATCHES: usize = 4;
/// The paper counts transmissions until the receiver has the packet, so no acknowledgment is lost.
const ANSWER_GAIN_DB: f64 = 20.0;
/// Fading spreads the change from bad to good over more dB, and a step takes this many of those.
const FADING_STEPS: f64 = 2.0;
/// The fades over which a link's delivery is averaged.
const FADES: usize = 200;
/// The weakest links that the paper shows.
const MIN_DELIVERY: f64 = 0.05;

#[derive(Serialize, Deserialize)]
struct Batch {
    frames: u64,
    intact: u64,
    delivered: u64,
    attempts: Attempts,
}

#[derive(Serialize, Deserialize)]
struct Link(Vec<Batch>);

impl Link {
    fn measure(
        mut scenario: Scenario,
        payload_bytes: usize,
        packets: u64,
        random: &mut Random,
    ) -> Result<Self> {
        let packet_bytes = HEADER_BYTES + payload_bytes;
        scenario.routes.push(Route {
            path: vec!["*".into()],
            packet_bytes,
            bit_rate: bit_rate(packet_bytes),
            packets,
            attempts: MAX_ATTEMPTS,
            ..Route::default()
        });
        let batch = |_| {
            let mut attempts = Attempts::default();
            let simulation = Simulation::new(&scenario, random.random())?;
            let flow = &simulation.run_with(|one| attempts.observe(&one)).flows[0];
            attempts.count(flow);
            Ok(Batch {
                frames: flow.counter("packet_frames"),
                intact: flow.counter("intact"),
                delivered: flow.delivered,
                attempts,
            })
        };
        (0..BATCHES).map(batch).collect::<Result<_>>().map(Self)
    }

    /// p_d, which is also the efficiency without combining.
    fn delivery(&self) -> f64 {
        ratio(&self.0, |batch| (batch.intact, batch.frames)).value
    }

    fn efficiency(&self) -> Estimate {
        ratio(&self.0, |batch| (batch.delivered, batch.frames))
    }
}

/// Every SNR at the first length, then at the next.
pub(super) struct Links(Vec<Link>);

impl Links {
    fn batches(&self, deliveries: RangeInclusive<f64>) -> impl Iterator<Item = &Batch> {
        let links = self
            .0
            .iter()
            .filter(move |link| deliveries.contains(&link.delivery()));
        links.flat_map(|link| &link.0)
    }

    pub fn attempts(&self) -> Vec<Attempts> {
        self.batches(MIN_DELIVERY..=1.0)
            .map(|batch| batch.attempts)
            .collect()
    }

    /// The share of packets that arrive whole at an SNR, scaled from the longest ones measured.
    fn steady_delivery(&self, payload_bytes: usize) -> impl Fn(f64) -> f64 + use<> {
        let longest = &self.0[self.0.len() - SNRS..];
        let bytes = |payload_bytes| (HEADER_BYTES + payload_bytes + CRC_BYTES) as f64;
        let scale = bytes(payload_bytes) / bytes(PAYLOADS_BYTES[PAYLOADS_BYTES.len() - 1]);
        let mut shares: Vec<f64> = longest
            .iter()
            .map(|link| link.delivery().powf(scale))
            .collect();
        shares.push(1.0);
        move |snr_db| {
            let place = ((snr_db - LOWEST_SNR_DB) / SNR_STEP_DB).clamp(0.0, SNRS as f64);
            let [low, high] = [place.floor(), place.ceil()].map(|place| shares[place as usize]);
            low + (high - low) * place.fract()
        }
    }

    /// The same over the fades of `variation`, if these links are the steady ones.
    pub fn delivery(
        &self,
        payload_bytes: usize,
        variation: Variation,
    ) -> impl Fn(f64) -> f64 + use<> {
        let (steady, mut random) = (self.steady_delivery(payload_bytes), crate::seeded(0));
        let mut fade_db = || {
            let power = (gaussian(&mut random) + RICE_K.sqrt() as f32).norm_sqr();
            10.0 * (f64::from(power) / (1.0 + RICE_K)).log10()
        };
        let fades_db = match variation {
            Variation::Steady => vec![0.0],
            Variation::Fading => (0..FADES).map(|_| fade_db()).collect(),
        };
        let best_db = fades_db.iter().copied().fold(0.0, f64::max);
        move |snr_db| match snr_db + best_db < LOWEST_SNR_DB {
            true => 0.0,
            false => {
                fades_db.iter().map(|db| steady(snr_db + db)).sum::<f64>() / fades_db.len() as f64
            }
        }
    }

    fn figure(&self, fading: &Self) -> Figure {
        let (x_label, y_label) = ("Frames that arrive whole", "Packets for each transmission");
        let mut figure = Figure::new("single_hop", "One hop (figure 8)", x_label, y_label);
        for (bytes, links) in PAYLOADS_BYTES.iter().zip(self.0.chunks(SNRS)) {
            let points = links
                .iter()
                .map(|link| (link.delivery(), link.efficiency()));
            figure
                .curves
                .push(Curve::measured(&format!("{bytes} bytes"), points));
        }
        let points = fading
            .0
            .iter()
            .map(|link| (link.delivery(), link.efficiency()));
        figure
            .curves
            .push(Curve::measured("29 bytes, fading", points));
        let chain = (0..=40).map(|step| {
            let error_rate = 0.02 * 0.85f64.powi(step);
            let model = Model::new(error_rate, HEADER_BYTES + DEFAULT_PAYLOAD_BYTES + CRC_BYTES);
            (model.delivered(), model.efficiency())
        });
        figure
            .curves
            .push(Curve::reference("the paper's chain, 29 bytes", chain));
        figure
            .curves
            .push(Curve::reference("no combining", [(0.0, 0.0), (1.0, 1.0)]));
        figure
    }
}

fn measure(lab: &Lab, variation: Variation, packets: u64) -> Result<Links> {
    let (payloads_bytes, step_db) = match variation {
        Variation::Steady => (&PAYLOADS_BYTES[..], SNR_STEP_DB),
        Variation::Fading => (&[DEFAULT_PAYLOAD_BYTES][..], FADING_STEPS * SNR_STEP_DB),
    };
    let snrs_db =
        |&bytes: &usize| (0..SNRS).map(move |step| (bytes, LOWEST_SNR_DB + step_db * step as f64));
    let jobs: Vec<(usize, f64)> = payloads_bytes.iter().flat_map(snrs_db).collect();
    let stage = format!("one hop, {}", variation.name());
    let links = lab.measure(&stage, &jobs, |&(bytes, snr_db), random| {
        let mut scenario = chain(packets, &[(["a", "b"], snr_db)]);
        scenario.multipath = variation.multipath();
        scenario.nodes[1].power_dbm = Some(scenario.radio.power_dbm + ANSWER_GAIN_DB);
        Link::measure(scenario, bytes, packets, random)
    });
    links.map(Links)
}

/// Gives the steady links and the fading ones.
pub(super) fn run(lab: &Lab, report: &mut Report) -> Result<[Links; 2]> {
    let packets = lab.size(25, 100);
    let [steady, fading] = Variation::ALL.map(|variation| measure(lab, variation, packets));
    let links = [steady?, fading?];
    report.method.push(format!(
        "One hop: payloads of 16, 29 and 128 bytes (with fading, 29) at {SNRS} SNRs, {} packets at \
         each, sent up to {MAX_ATTEMPTS} times. Acknowledgments are loud enough to arrive. The gain \
         is in packets for each transmission, pooled over the links of a class.",
        BATCHES as u64 * packets
    ));
    let classes = [
        (
            "poor",
            "5 to 20%",
            MIN_DELIVERY..=0.2,
            "often over 100%, at times over 400%",
        ),
        ("fair", "30 to 70%", 0.3..=0.7, "5 to 50%"),
        ("good", "over 90%", 0.9..=1.0, "little"),
    ];
    for (variation, links) in Variation::ALL.into_iter().zip(&links) {
        for (id, class, deliveries, paper) in classes.clone() {
            let measured = gain(ratio(links.batches(deliveries), |batch| {
                (batch.delivered, batch.intact)
            }));
            let (id, title) = (
                format!("gain_{id}"),
                format!("gain on links that deliver {class}"),
            );
            report
                .findings
                .push(variation.finding(PART, &id, &title, measured).paper(paper));
        }
    }
    report.figures.push(links[0].figure(&links[1]));
    Ok(links)
}
