//! What randomly placed pilots do for each of three codes (paper 7.5).

use super::reduction::reduction;
use crate::Random;
use crate::channel::add_noise;
use crate::experiment::jobs::pairs;
use crate::lab::{Curve, Estimate, Figure, Finding, Lab, Report, Table};
use rand::RngExt;
use serde::{Deserialize, Serialize};
use softphy::fec::convolutional::{self, CodeRate, TAIL_BITS};
use softphy::fec::{bcjr, ldpc, spinal};
use softphy::simd::Simd;
use softphy::{Result, Sample};

/// The rate-1/2 LDPC code, and a convolutional block of the same length.
const CODED_BITS: usize = 1944;
const SPINAL_BITS: usize = 256;
/// A pilot's prior, in nats.
const CERTAIN: f32 = 50.0;
/// A point needs so many damaged packets to be shown.
const MIN_DAMAGED: usize = 5;
const SPINAL_PAPER: [(usize, &str); 3] = [(2, "44%"), (5, "80%"), (10, "94%")];

#[derive(Clone, Copy)]
enum Code {
    Convolutional,
    Ldpc,
    Spinal { passes: usize },
}

/// A packet's wrong bits, with pilots and without.
#[derive(Serialize, Deserialize)]
struct Errors {
    all: (f64, f64),
    /// Among the bits that are not pilots, where knowing the pilots is no gain by itself.
    beside_pilots: (f64, f64),
}

/// Decodes what was received, with or without priors.
type Decode = Box<dyn FnMut(Option<&[f32]>) -> Result<Vec<u8>>>;

fn noise_power(snr_db: f64) -> f32 {
    10f64.powf(-snr_db / 10.0) as f32
}

fn through_qpsk(coded: &[u8], snr_db: f64, random: &mut Random) -> Vec<f32> {
    let level = |bit: u8| (2.0 * f32::from(bit) - 1.0) * std::f32::consts::FRAC_1_SQRT_2;
    let mut symbols: Vec<_> = coded
        .chunks(2)
        .map(|bits| Sample::new(level(bits[0]), level(bits[1])))
        .collect();
    add_noise(random, &mut symbols, -snr_db);
    let scale = 4.0 * level(1) / noise_power(snr_db);
    symbols
        .iter()
        .flat_map(|x| [x.re * scale, x.im * scale])
        .collect()
}

fn decide(llrs: &[f32]) -> Vec<u8> {
    llrs.iter().map(|&llr| u8::from(llr > 0.0)).collect()
}

impl Code {
    fn pilot_share(self) -> f64 {
        if matches!(self, Self::Spinal { .. }) {
            0.3
        } else {
            0.2
        }
    }

    fn message(self, random: &mut Random) -> Vec<u8> {
        let (bits, tail) = match self {
            Self::Convolutional => (CODED_BITS / 2, TAIL_BITS),
            Self::Ldpc => (CODED_BITS / 2, 0),
            Self::Spinal { .. } => (SPINAL_BITS, 0),
        };
        (0..bits)
            .map(|i| u8::from(i + tail < bits && random.random()))
            .collect()
    }

    fn send(self, message: &[u8], snr_db: f64, random: &mut Random) -> Result<Decode> {
        let simd = Simd::detect()?;
        Ok(match self {
            Self::Convolutional => {
                let llrs = through_qpsk(&convolutional::encode(message), snr_db, random);
                let (mut decoder, mut output) =
                    (bcjr::Decoder::new(simd), vec![0.0; message.len()]);
                Box::new(move |priors| {
                    decoder.decode(bcjr::Algorithm::MaxLog, &llrs, priors, true, &mut output)?;
                    Ok(decide(&output))
                })
            }
            Self::Ldpc => {
                let code = ldpc::Code::new(CODED_BITS, CodeRate::Half)?;
                let llrs = through_qpsk(&code.encode(message)?, snr_db, random);
                let mut decoder = ldpc::Decoder::new(code, ldpc::DEFAULT_ITERATIONS, simd)?;
                Box::new(move |priors| {
                    let mut output = Vec::new();
                    decoder.decode(&llrs, priors, &mut output)?;
                    Ok(decide(&output))
                })
            }
            Self::Spinal { passes } => {
                let code = spinal::Code::new(SPINAL_BITS)?;
                let mut symbols = code.encode(message, passes * code.pass_symbols())?;
                add_noise(random, &mut symbols, -snr_db);
                let decoder = spinal::Decoder::new(code, spinal::DEFAULT_BEAM, simd)?;
                Box::new(move |priors| decoder.decode(&symbols, noise_power(snr_db), priors))
            }
        })
    }

    /// The errors of those `packets` that are damaged without pilots.
    fn errors(
        self,
        snr_db: f64,
        pilot_share: f64,
        packets: usize,
        random: &mut Random,
    ) -> Result<Vec<Errors>> {
        let mut errors = Vec::new();
        for _ in 0..packets {
            let message = self.message(random);
            let mut decode = self.send(&message, snr_db, random)?;
            let plain = decode(None)?;
            if plain != message {
                let mut prior = |&bit: &u8| {
                    f32::from(random.random_bool(pilot_share))
                        * (2.0 * f32::from(bit) - 1.0)
                        * CERTAIN
                };
                let priors: Vec<f32> = message.iter().map(&mut prior).collect();
                let assisted = decode(Some(&priors))?;
                let count = |counts: &dyn Fn(usize) -> bool| {
                    let wrong = |bits: &[u8]| {
                        (0..bits.len())
                            .filter(|&i| counts(i) && bits[i] != message[i])
                            .count() as f64
                    };
                    (wrong(&assisted), wrong(&plain))
                };
                errors.push(Errors {
                    all: count(&|_| true),
                    beside_pilots: count(&|i| priors[i] == 0.0),
                });
            }
        }
        Ok(errors)
    }
}

/// The errors of damaged packets at each SNR.
struct Sweep(Vec<(f64, Vec<Errors>)>);

impl Sweep {
    fn new(lab: &Lab, name: &str, code: Code, snrs_db: &[f64], packets: usize) -> Result<Self> {
        let at = |&snr_db: &f64, random: &mut Random| {
            Ok((
                snr_db,
                code.errors(snr_db, code.pilot_share(), packets, random)?,
            ))
        };
        lab.measure(name, snrs_db, at).map(Self)
    }

    fn shown(&self) -> impl Iterator<Item = &(f64, Vec<Errors>)> {
        self.0
            .iter()
            .filter(|(_, errors)| errors.len() >= MIN_DAMAGED)
    }

    fn points(&self) -> impl Iterator<Item = (f64, Estimate)> {
        self.shown()
            .map(|(snr_db, errors)| (*snr_db, reduction(errors.iter().map(|packet| packet.all))))
    }

    /// Over the SNRs at which a link is of use: at most nine tenths of the `packets` are damaged.
    fn usable(&self, packets: usize, counted: fn(&Errors) -> (f64, f64)) -> Estimate {
        let usable = self
            .0
            .iter()
            .filter(|(_, errors)| 10 * errors.len() <= 9 * packets);
        reduction(usable.flat_map(|(_, errors)| errors).map(counted))
    }
}

fn steps(first: f64, step: f64, count: u32) -> Vec<f64> {
    (0..count).map(|i| first + step * f64::from(i)).collect()
}

fn reduction_figure(id: &str, title: &str) -> Figure {
    Figure::new(
        id,
        title,
        "SNR (dB)",
        "Fewer bit errors in damaged packets (%)",
    )
}

fn fixed_rate(lab: &Lab, report: &mut Report) -> Result<()> {
    let mut figure = reduction_figure("codes", "Rate-1/2 codes on QPSK, 20% pilots");
    let columns = ["Code", "SNR (dB)", "Damaged (%)", "Fewer bit errors (%)"];
    let mut table = Table::new("codes", &figure.title, &columns);
    let packets = lab.size(200, 2000);
    for (id, name, code, paper) in [
        ("convolutional", "Convolutional", Code::Convolutional, "71%"),
        ("ldpc", "LDPC", Code::Ldpc, "74%"),
    ] {
        let sweep = Sweep::new(lab, name, code, &steps(-2.0, 0.5, 12), packets)?;
        let title = format!("{name} code, 20% pilots: fewer bit errors");
        report.findings.push(
            Finding::new(id, &title, sweep.usable(packets, |errors| errors.all), "%").paper(paper),
        );
        let others = sweep.usable(packets, |errors| errors.beside_pilots);
        report.findings.push(Finding::new(
            &format!("{id}_others"),
            "The same, in the bits that are not pilots",
            others,
            "%",
        ));
        for (&(snr_db, ref errors), (_, gain)) in sweep.shown().zip(sweep.points()) {
            let damaged = 100.0 * errors.len() as f64 / packets as f64;
            table.rows.push(vec![
                name.into(),
                snr_db.into(),
                damaged.into(),
                gain.into(),
            ]);
        }
        figure.curves.push(Curve::measured(name, sweep.points()));
    }
    report.tables.push(table);
    report.figures.push(figure);
    Ok(())
}

fn rateless(lab: &Lab, report: &mut Report) -> Result<()> {
    let mut figure = reduction_figure("spinal", "Spinal code, 30% pilots");
    let packets = lab.size(6, 60);
    for (passes, paper) in SPINAL_PAPER {
        // From well below the SNR at which capacity reaches the code's rate, to above it.
        let limit_db = 10.0 * ((spinal::STEP_BITS as f64 / passes as f64).exp2() - 1.0).log10();
        let (name, snrs_db) = (
            format!("Round {passes}"),
            steps(limit_db.round() - 6.0, 1.0, 9),
        );
        let sweep = Sweep::new(
            lab,
            &format!("Spinal, {name}"),
            Code::Spinal { passes },
            &snrs_db,
            packets,
        )?;
        let (id, title) = (
            format!("spinal_{passes}"),
            format!("Spinal code, 30% pilots, round {passes}: fewer bit errors"),
        );
        report.findings.push(
            Finding::new(&id, &title, sweep.usable(packets, |errors| errors.all), "%").paper(paper),
        );
        figure.curves.push(Curve::measured(&name, sweep.points()));
    }
    report.figures.push(figure);
    Ok(())
}

/// The paper's Figure 16, with each code at an SNR that damages most of its packets.
fn against_pilots(lab: &Lab, report: &mut Report) -> Result<()> {
    const SHARES: [f64; 6] = [0.05, 0.1, 0.15, 0.2, 0.25, 0.3];
    let codes = [
        (
            "Convolutional",
            Code::Convolutional,
            1.0,
            lab.size(100, 1000),
        ),
        ("LDPC", Code::Ldpc, 0.5, lab.size(100, 1000)),
        (
            "Spinal, round 5",
            Code::Spinal { passes: 5 },
            -2.0,
            lab.size(10, 60),
        ),
    ];
    let points = lab.measure(
        "Pilot share",
        &pairs(&codes, &SHARES),
        |&((_, code, snr_db, packets), share), random| {
            let errors = code.errors(snr_db, share, packets, random)?;
            Ok((
                100.0 * share,
                reduction(errors.iter().map(|packet| packet.all)),
            ))
        },
    )?;
    let mut figure = reduction_figure("pilot_share", "The share of pilots");
    figure.x_label = "Pilots (%)".into();
    for ((name, _, snr_db, _), points) in codes.iter().zip(points.chunks(SHARES.len())) {
        figure.curves.push(Curve::measured(
            &format!("{name}, {snr_db} dB"),
            points.to_vec(),
        ));
    }
    let paper = [
        ("convolutional", 20.0, 71.0),
        ("LDPC", 20.0, 74.0),
        ("Spinal", 30.0, 80.0),
    ];
    let point = |(name, share, gain)| Curve::reference(&format!("Paper, {name}"), [(share, gain)]);
    figure.curves.extend(paper.map(point));
    report.figures.push(figure);
    Ok(())
}

pub(super) fn run(lab: &Lab, report: &mut Report) -> Result<()> {
    report.method.push(
        "The codes carry random messages through white noise, whatever the traffic. Errors are \
         counted in the packets that are damaged without pilots. A \
         headline figure pools the SNRs at which at most 90% are damaged. A Spinal round is one pass."
            .into(),
    );
    fixed_rate(lab, report)?;
    rateless(lab, report)?;
    against_pilots(lab, report)
}
