//! The analytic model's results: the paper's Table 1 and Figure 5.

use super::setting::DELAY_US;
use crate::lab::{Curve, Figure, Finding, Report, Table};
use crate::microack::model::Model;
use softphy::Result;
use softphy::phy::ieee80211::Mcs;

/// Figure 5 ends where a packet takes this many times too long.
const MAX_OVERHEAD: f64 = 3.0;
/// Bytes, the rate, and the paper's time. Each retransmission is at the next lower rate.
const TABLE_1: [(usize, Mcs, f64); 8] = [
    (1500, Mcs::Qam64_3_4, 389.0),
    (1500, Mcs::Qam64_2_3, 417.0),
    (1500, Mcs::Bpsk3_4, 1500.0),
    (1500, Mcs::Bpsk1_2, 2166.0),
    (500, Mcs::Qam64_3_4, 241.0),
    (500, Mcs::Qam64_2_3, 250.0),
    (500, Mcs::Bpsk3_4, 611.0),
    (500, Mcs::Bpsk1_2, 833.0),
];

pub fn table_1(report: &mut Report) {
    let title = "Table 1: the time of a transmission, and of its retransmission one rate lower";
    let columns = ["bytes", "Mbit/s", "model, us", "in whole symbols", "paper"];
    let mut table = Table::new("table_1", title, &columns);
    let mut worst: f64 = 0.0;
    for (bytes, mcs, paper_us) in TABLE_1 {
        let model = Model::new(bytes, mcs);
        worst = worst.max((model.lossless_us() / paper_us - 1.0).abs());
        table.rows.push(vec![
            (bytes as f64).into(),
            mcs.name().into(),
            model.lossless_us().into(),
            model.whole_symbols().lossless_us().into(),
            paper_us.into(),
        ]);
    }
    report.tables.push(table);
    let title = "Model against Table 1, largest difference";
    let finding = Finding::new("table_1_error", title, 100.0 * worst, "%");
    report.findings.push(finding);
}

pub fn figure_5(report: &mut Report) -> Result<()> {
    let model = Model::new(1500, Mcs::Qam64_3_4);
    type TimeUs<'a> = &'a dyn Fn(f64) -> Result<f64>;
    let schemes: [(&str, TimeUs); 3] = [
        ("micro-ACK", &|loss| model.microack_us(loss, 1.0, DELAY_US)),
        ("802.11g", &|loss| model.ieee80211_us(loss)),
        ("PPR", &|loss| model.ppr_us(loss)),
    ];
    let title = "The model: 1500 bytes at 54 Mbit/s";
    let mut figure = Figure::new("model", title, "symbol loss rate", "overhead").log_x();
    for (name, time_us) in schemes {
        let mut points = Vec::new();
        // Twenty points a decade, from 1e-4 to 1/2.
        for loss in (6..=80).map(|step| 10f64.powf(f64::from(-step) / 20.0)) {
            points.push((loss, model.overhead(time_us(loss)?)));
        }
        points.retain(|point| point.1 <= MAX_OVERHEAD);
        figure.curves.push(Curve::reference(name, points));
    }
    report.figures.push(figure);
    Ok(())
}
