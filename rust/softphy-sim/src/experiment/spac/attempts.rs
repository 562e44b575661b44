//! How often decoding and merging are tried, and how often each works (SPaC, 6.4).

use super::setting::{Variation, percent, ratio};
use crate::lab::Report;
use crate::network::{FlowOutcome, Reception};
use serde::{Deserialize, Serialize};

/// What the receivers of one run met.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Attempts {
    decodings: u64,
    decoded: u64,
    merges: u64,
    merged: u64,
    /// Of the damaged frames: their bits, and the wrong ones.
    bits: u64,
    errors: u64,
}

impl Attempts {
    pub fn observe(&mut self, reception: &Reception) {
        let (Some(frame), Some(truth)) = (&reception.frame, &reception.truth) else {
            return;
        };
        let bytes = frame.psdu.iter().zip(truth.psdu.iter());
        let errors: u32 = bytes.map(|(a, b)| (a ^ b).count_ones()).sum();
        if errors > 0 {
            self.bits += 8 * frame.psdu.len() as u64;
            self.errors += u64::from(errors);
        }
    }

    pub fn count(&mut self, flow: &FlowOutcome) {
        (self.decodings, self.decoded) = (flow.counter("decodings_tried"), flow.counter("decoded"));
        (self.merges, self.merged) = (flow.counter("merges_tried"), flow.counter("merged"));
    }
}

type Parts = fn(&Attempts) -> (u64, u64);

/// Each result's id and title, and the paper's for one hop and for many.
const RESULTS: [(&str, &str, Parts, [&str; 2]); 4] = [
    (
        "decoding_share",
        "attempts that are decodings",
        |a| (a.decodings, a.decodings + a.merges),
        ["83%", "64%"],
    ),
    (
        "decoding_success",
        "decodings that succeed",
        |a| (a.decoded, a.decodings),
        ["44%", "48%"],
    ),
    (
        "merging_success",
        "merges that succeed",
        |a| (a.merged, a.merges),
        ["14%", "22%"],
    ),
    (
        "error_rate",
        "wrong bits in damaged frames",
        |a| (a.errors, a.bits),
        ["about 3%"; 2],
    ),
];

/// A part's id and heading, and its runs.
type Runs<'a> = ([&'a str; 2], &'a [Vec<Attempts>]);

/// Takes the single links and the floods. Each has the runs of steady links, and then those of fading ones.
pub(super) fn report(both: [Runs; 2], report: &mut Report) {
    report.method.push(
        "Attempts to combine are pooled over the single links that deliver at least 5% of their \
         frames, and over all floods, which stand for the paper's multi-hop column."
            .into(),
    );
    for (column, (part, runs)) in both.into_iter().enumerate() {
        for (variation, runs) in Variation::ALL.into_iter().zip(runs) {
            for (id, title, parts, paper) in RESULTS {
                let finding = variation.finding(part, id, title, percent(ratio(runs, parts)));
                report.findings.push(finding.paper(paper[column]));
            }
        }
    }
}
