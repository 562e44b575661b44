//! How many pilots each rule finds, and how many of them are wrong (paper 7.1).

use super::traffic::{ADDRESSES, FCS_BYTES, Trace};
use crate::lab::{Curve, Figure, Finding, Lab, Report, Table};
use softphy::Result;
use softphy::lead::{DEFAULT_MISPREDICTION, HEAD_BYTES, PilotExtractor, Rule, baselines};
use std::collections::BTreeMap;

/// A link with fewer packets counts in the totals, but has no rows.
const MIN_PACKETS: usize = 50;
const MAX_LINKS_SHOWN: usize = 4;
const POINTS_IN_A_CURVE: usize = 40;
const RULES: [&str; 4] = ["pooled", "paper", "uniform", "oracle"];

/// Pilots, and the wrong ones among them.
type Score = (usize, usize);
type Heads = Vec<(f64, Vec<u8>)>;

/// Each link's first bytes, decrypted where a key fits, with the busiest link first.
fn links(trace: Trace) -> Vec<Heads> {
    let mut links = BTreeMap::<_, Heads>::new();
    for (time, psdu) in trace.frames {
        let head = &psdu[..HEAD_BYTES.min(psdu.len() - FCS_BYTES)];
        let plain = trace.keys.iter().find_map(|key| key.decrypt(head));
        links
            .entry(&psdu[ADDRESSES])
            .or_default()
            .push((*time, plain.unwrap_or_else(|| head.to_vec())));
    }
    let mut links: Vec<_> = links.into_values().collect();
    links.sort_by_key(|link| std::cmp::Reverse(link.len()));
    links
}

fn by_packet(link: &Heads, rule: Rule) -> Result<Vec<Score>> {
    let mut extractor = PilotExtractor::new(DEFAULT_MISPREDICTION, rule)?;
    let score = |(time, head): &(f64, Vec<u8>)| {
        let score = extractor.predict().score(head);
        extractor.observe(head, *time).map(|()| score)
    };
    link.iter().map(score).collect()
}

fn total(scores: &[Score]) -> Score {
    scores
        .iter()
        .fold((0, 0), |sum, score| (sum.0 + score.0, sum.1 + score.1))
}

fn percent_wrong((pilots, wrong): Score) -> f64 {
    100.0 * wrong as f64 / pilots as f64
}

/// The link's score under each of [`RULES`].
fn scores(link: &Heads) -> Result<[Score; 4]> {
    let packets: Vec<_> = link.iter().map(|(time, head)| (*time, &head[..])).collect();
    Ok([
        total(&by_packet(link, Rule::Pooled)?),
        total(&by_packet(link, Rule::Paper)?),
        baselines::uniform(&packets, DEFAULT_MISPREDICTION),
        baselines::oracle(&packets, DEFAULT_MISPREDICTION),
    ])
}

fn learning(lab: &Lab, link: &Heads) -> Result<Figure> {
    let mut figure = Figure::new(
        "learning",
        "Pilots on the busiest link",
        "Packet",
        "Pilots in a packet",
    );
    let step = link.len().div_ceil(POINTS_IN_A_CURVE);
    figure.curves = lab.measure("Learning", Rule::ALL, |&rule, _| {
        let scores = by_packet(link, rule)?;
        let point = |(i, scores): (usize, &[Score])| {
            let mean = total(scores).0 as f64 / scores.len() as f64;
            ((i * step + scores.len() / 2) as f64, mean.into())
        };
        let points = scores.chunks(step).enumerate().map(point);
        Ok(Curve::measured(rule.name(), points))
    })?;
    Ok(figure)
}

pub(super) fn run(lab: &Lab, trace: Trace, report: &mut Report) -> Result<()> {
    report.method.push(
        "Pilots are counted from each link's first packet on. Uniform and oracle choose their \
         history sizes in hindsight."
            .into(),
    );
    let links = links(trace);
    let scores = lab.measure("Pilots", &links, |link, _| scores(link))?;
    let columns = [
        "Link",
        "Packets",
        "Rule",
        "Pilots a packet",
        "Mispredicted (%)",
    ];
    let mut table = Table::new("pilots", "Pilots by link and rule", &columns);
    let mut add_rows = |name: &str, packets: usize, scores: [Score; 4]| {
        for (rule, score) in RULES.into_iter().zip(scores) {
            let (packets, pilots) = (packets as f64, score.0 as f64 / packets as f64);
            table.rows.push(vec![
                name.into(),
                packets.into(),
                rule.into(),
                pilots.into(),
                percent_wrong(score).into(),
            ]);
        }
    };
    for (i, (link, scores)) in links.iter().zip(&scores).enumerate().take(MAX_LINKS_SHOWN) {
        if link.len() >= MIN_PACKETS && links.len() > 1 {
            add_rows(&(i + 1).to_string(), link.len(), *scores);
        }
    }
    let all = std::array::from_fn(|rule| {
        total(&scores.iter().map(|link| link[rule]).collect::<Vec<_>>())
    });
    add_rows("all", trace.frames.len(), all);
    let [pilots, _, uniform, oracle] = all.map(|score| score.0 as f64 / trace.frames.len() as f64);
    report.findings.extend([
        Finding::new("pilots", "Pilots a packet", pilots, "").paper("477"),
        Finding::new(
            "pilots_uniform",
            "The same, with one history size",
            uniform,
            "",
        )
        .paper("375"),
        Finding::new(
            "pilots_oracle",
            "The same, with the best for each bit",
            oracle,
            "",
        )
        .paper("522"),
        Finding::new(
            "mispredicted",
            "Pilots mispredicted",
            percent_wrong(all[0]),
            "%",
        )
        .paper("under 0.5%"),
    ]);
    report.tables.push(table);
    report.figures.push(learning(lab, &links[0])?);
    Ok(())
}
