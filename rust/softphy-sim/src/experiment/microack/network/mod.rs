//! The paper's testbed of nine nodes (6.3, Figures 14 and 15).

mod cell;
mod floor;
mod framed;
mod results;
mod tally;

use super::schemes::Scheme;
use crate::experiment::jobs::pairs;
use crate::experiment::rates::threshold_db;
use crate::lab::{Lab, Report};
use crate::microack::model::SYMBOL_US;
use crate::seed_of_run;
use cell::{Cell, Sensing};
use floor::{Floor, NODES};
use rand::RngExt;
use softphy::Result;
use softphy::phy::ieee80211::Mcs;
use tally::{Alone, Lengths, PACKET_BYTES, Shared, Tally};

const METHOD: [&str; 2] = [
    "The network has nine nodes at random places on a floor of 30 by 15 m, with a path loss \
     exponent of 3, shadowing of 4 dB and echoes of 30 ns. Their power is set so that each has \
     about one hidden node, as in the paper. Neighbouring access points add 500 bursts a second, \
     of 28 to 1000 us and 5 to 25 dB above the noise, on the forward channel only. Each link takes \
     the rate that is best for 802.11g when it is alone. Each node in turn receives saturated \
     traffic of 1500 bytes from all that it hears, with five attempts for a packet.",
    "The paper replayed the schemes over traces of 802.11g. Here each scheme runs by itself: \
     waveforms add at the receiver, and senders defer to the frames that they hear and, under \
     micro-ACK, to the feedback. The median of the links' gains has the interval of independent \
     links, which those of one receiver are not quite.",
];

pub fn run(lab: &Lab, report: &mut Report) -> Result<()> {
    report.method.extend(METHOD.map(String::from));
    let lengths = Lengths {
        alone: lab.size(0.02, 0.1),
        shared: lab.size(0.15, 1.0),
        none_hidden: lab.size(0.05, 0.4),
        unsensing: lab.size(0.03, 0.1),
    };
    let floors = lab.measure("floors", &vec![(); lab.size(1, 3)], |(), random| {
        Ok(Floor::draw(random))
    })?;
    let places: Vec<usize> = (0..floors.len()).collect();
    let mut links = pairs(&places, &Floor::pairs().collect::<Vec<_>>());
    links.retain(|&(floor, (a, b))| floors[floor].hears(a, b));
    let alone = lab.measure("links alone", &links, |&(floor, pair), random| {
        alone(&floors[floor], pair, lengths.alone, random.random())
    })?;
    let receivers = pairs(&places, &(0..NODES).collect::<Vec<_>>());
    let shared = lab.measure("nine nodes", &receivers, |&(place, receiver), random| {
        let mut senders = Vec::new();
        for (&(floor, (a, b)), link) in links.iter().zip(&alone) {
            if floor == place && (a == receiver || b == receiver) {
                senders.push((a + b - receiver, Mcs::from_encoding(link.encoding.into())?));
            }
        }
        let (floor, senders, seed) = (&floors[place], &senders[..], random.random());
        let cell = Cell {
            floor,
            receiver,
            senders,
            sensing: Sensing::Audible,
            seconds: lengths.shared,
            seed,
        };
        let unsensing = Cell {
            sensing: Sensing::Nobody,
            seconds: lengths.unsensing,
            ..cell
        };
        let none_hidden = Cell {
            sensing: Sensing::Everyone,
            seconds: lengths.none_hidden,
            ..cell
        };
        Ok(Shared {
            none_hidden: each_scheme(&none_hidden)?,
            tallies: each_scheme(&cell)?,
            unsensing: unsensing.run(Scheme::MicroAck)?,
        })
    })?;
    results::describe(report, lengths, &alone, &shared);
    Ok(())
}

fn each_scheme(cell: &Cell) -> Result<[Vec<Tally>; 3]> {
    let [microack, standard, ppr] = Scheme::ALL.map(|scheme| cell.run(scheme));
    Ok([microack?, standard?, ppr?])
}

/// Finds the best rate, and runs each scheme at it with another seed, so free of that luck.
fn alone(
    floor: &Floor,
    (sender, receiver): (usize, usize),
    seconds: f64,
    seed: u64,
) -> Result<Alone> {
    const RATES_TRIED: usize = 4;
    const TRIAL_SHARE: f64 = 0.5;
    let cell = Cell {
        floor,
        receiver,
        senders: &[],
        sensing: Sensing::Audible,
        seconds,
        seed,
    };
    let usable = |mcs: &&Mcs| threshold_db(**mcs) <= floor.snr_db(sender, receiver);
    let (mut best, mut most, seconds) = (Mcs::default(), 0, TRIAL_SHARE * seconds);
    for &mcs in Mcs::ALL.iter().rev().filter(usable).take(RATES_TRIED) {
        // A rate cannot beat a goodput above its own bit rate.
        if 1e6 * mcs.bits_per_symbol() as f64 / SYMBOL_US * seconds
            > (8 * PACKET_BYTES) as f64 * most as f64
        {
            let trial = Cell {
                senders: &[(sender, mcs)],
                seconds,
                seed: seed_of_run(seed, 1),
                ..cell
            };
            let delivered = trial.run(Scheme::Ieee80211)?[0].delivered;
            if delivered >= most {
                (best, most) = (mcs, delivered);
            }
        }
    }
    let tallies = each_scheme(&Cell {
        senders: &[(sender, best)],
        ..cell
    })?;
    Ok(Alone {
        encoding: best.encoding(),
        tallies: tallies.map(|mut one| one.remove(0)),
    })
}
