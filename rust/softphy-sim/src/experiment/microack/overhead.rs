//! The closed loop's time against the model's, and against the feedback delay.

use super::frames::cable;
use super::schemes::{Load, Scheme, microack};
use super::setting::{DELAY_US, LOSSY_DB, US_PER_SECOND};
use crate::lab::{Curve, Estimate, Figure, Finding, Lab, Report, Table};
use crate::microack::BAND_SHARE;
use crate::microack::model::Model;
use softphy::Result;
use softphy::microack::forward::GROUP_SYMBOLS;
use softphy::microack::{Mode, SenderConfig};
use softphy::phy::ieee80211::Mcs;

const PACKET_BYTES: usize = 1500;
const GROUP_LOSSES: [f64; 7] = [0.0, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3];
const DELAYS_US: [f64; 9] = [
    8.0, DELAY_US, 35.0, 70.0, 150.0, 300.0, 600.0, 1500.0, 4000.0,
];

/// The link of the paper's Figure 5, with groups jammed at random.
pub fn against_model(lab: &Lab, report: &mut Report) -> Result<()> {
    const CLEAN_DB: f64 = 30.0;
    let load = Load {
        bytes: PACKET_BYTES,
        mcs: Mcs::Qam64_3_4,
        seconds: lab.size(0.05, 0.4),
    };
    let times_us = lab.measure("overhead", &GROUP_LOSSES, |&loss, random| {
        let mut channel = cable(random, CLEAN_DB);
        channel.group_loss = loss;
        let mut sender = SenderConfig::default();
        sender.mode = Mode::Paper;
        let turns = microack(random, load, &channel, sender)?;
        let pairs = turns
            .iter()
            .map(|turn| (turn.time_us, f64::from(turn.delivered)));
        Ok(Estimate::ratio(&pairs.collect::<Vec<_>>()))
    })?;
    let model = Model::new(load.bytes, load.mcs).whole_symbols();
    let title = "The paper's mode and the model: 1500 bytes at 54 Mbit/s";
    let columns = ["groups jammed", "us a packet", "model", "% more"];
    let mut table = Table::new("overhead", title, &columns);
    let (mut measured, mut modelled, mut excesses) = (Vec::new(), Vec::new(), Vec::new());
    for (loss, time_us) in GROUP_LOSSES.into_iter().zip(times_us) {
        let model_us = model.microack_us(loss, GROUP_SYMBOLS as f64, DELAY_US)?;
        let excess = time_us.map(|us| 100.0 * (us / model_us - 1.0));
        let row = [
            loss.into(),
            time_us.into(),
            model_us.into(),
            excess.value.into(),
        ];
        table.rows.push(row.into());
        measured.push((loss, time_us.map(|us| model.overhead(us))));
        modelled.push((loss, model.overhead(model_us)));
        excesses.push(excess);
    }
    let mut figure = Figure::new("overhead", title, "share of groups jammed", "overhead");
    figure.curves = vec![
        Curve::measured("simulated", measured),
        Curve::reference("model", modelled),
    ];
    report.tables.push(table);
    report.figures.push(figure);
    let worst = excesses
        .into_iter()
        .max_by(|a, b| a.value.total_cmp(&b.value));
    let title = "Simulated time above the model's, largest";
    let finding = |excess| Finding::new("above_model", title, excess, "%");
    report.findings.extend(worst.map(finding));
    Ok(())
}

/// On the link of the recovery latencies, beside the schemes whose ACKs follow within SIFS.
pub fn against_delay(lab: &Lab, report: &mut Report) -> Result<()> {
    let load = Load {
        bytes: PACKET_BYTES,
        mcs: Mcs::Qam16_1_2,
        seconds: lab.size(0.06, 0.4),
    };
    let goodputs = lab.measure("feedback delay", &DELAYS_US, |&delay_us, random| {
        let (channel, mut sender) = (cable(random, LOSSY_DB), SenderConfig::default());
        sender.feedback_delay = delay_us / US_PER_SECOND;
        let goodput = load.goodput(&microack(random, load, &channel, sender)?);
        Ok((delay_us, goodput.map(|mbps| BAND_SHARE * mbps)))
    })?;
    let others = lab.measure("without feedback", &Scheme::ALL[1..], |scheme, random| {
        let channel = cable(random, LOSSY_DB);
        let goodput = load.goodput(&scheme.run(random, load, &channel)?);
        let ends = [DELAYS_US[0], DELAYS_US[DELAYS_US.len() - 1]];
        Ok(Curve::measured(scheme.name(), ends.map(|us| (us, goodput))))
    })?;
    let title = "What feedback delay costs: 1500 bytes at 24 Mbit/s and 7.25 dB";
    let mut table = Table::new("delay", title, &["delay, us", "Mbit/s"]);
    let row = |&(us, goodput): &(f64, Estimate)| vec![us.into(), goodput.into()];
    table.rows.extend(goodputs.iter().map(row));
    let row = |curve: &Curve| vec![curve.name.as_str().into(), curve.points[0].y.into()];
    table.rows.extend(others.iter().map(row));
    let mut figure = Figure::new("delay", title, "feedback delay, us", "Mbit/s").log_x();
    figure.curves.push(Curve::measured("micro-ACK", goodputs));
    figure.curves.extend(others);
    report.tables.push(table);
    report.figures.push(figure);
    Ok(())
}
