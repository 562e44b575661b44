//! The paper's yardsticks for an extractor (7.1). Both choose history sizes in hindsight, for each
//! ten seconds of a trace, so neither can serve a receiver.
//!
//! ```
//! use softphy::lead::baselines::oracle;
//!
//! let packets: Vec<_> = (0..50).map(|i| (0.1 * f64::from(i), &b"always the same"[..])).collect();
//! let (pilots, wrong) = oracle(&packets, 0.005);
//! assert!(pilots > 0 && wrong == 0);
//! ```

use super::bursts::Bursts;
use super::{HEAD_BITS, UPDATE_SECONDS, head};

/// For each bit, the length of the burst that each packet found it in, and whether it then changed.
type Trials = Vec<Vec<(u16, bool)>>;

/// The pilots and the mispredictions of the least history size that keeps within `bound`.
fn least_size(mut trials: Vec<(u16, bool)>, bound: f64) -> (usize, usize) {
    trials.sort_unstable();
    let (mut best, mut all, mut wrong) = ((0, 0), 0, 0);
    for same in trials.chunk_by(|a, b| a.0 == b.0).rev() {
        all += same.len();
        wrong += same.iter().filter(|trial| trial.1).count();
        if wrong as f64 <= bound * all as f64 {
            best = (all, wrong);
        }
    }
    best
}

fn total(scores: impl Iterator<Item = (usize, usize)>) -> (usize, usize) {
    scores.fold((0, 0), |sum, score| (sum.0 + score.0, sum.1 + score.1))
}

fn by_interval(
    packets: &[(f64, &[u8])],
    score: impl Fn(Trials) -> (usize, usize),
) -> (usize, usize) {
    let mut bursts = Bursts::NONE;
    let interval = |time: f64| ((time - packets[0].0) / UPDATE_SECONDS).floor();
    total(
        packets
            .chunk_by(|a, b| interval(a.0) == interval(b.0))
            .map(|packets| {
                let mut trials = vec![Vec::new(); HEAD_BITS];
                for head in packets.iter().map(|packet| head(packet.1)) {
                    let changes = bursts.changes(head);
                    for i in (0..8 * head.len()).filter(|&i| bursts.lengths[i] > 0) {
                        trials[i].push((bursts.lengths[i], changes[i] == 1));
                    }
                    bursts.extend(head, &changes);
                }
                score(trials)
            }),
    )
}

/// The pilots and mispredictions in one link's `packets`, each with its time in seconds, when all
/// bits share the least history size that keeps their mean within `misprediction`.
pub fn uniform(packets: &[(f64, &[u8])], misprediction: f64) -> (usize, usize) {
    by_interval(packets, |trials| least_size(trials.concat(), misprediction))
}

/// The same when each bit has the least history size that keeps that bit within `misprediction`.
pub fn oracle(packets: &[(f64, &[u8])], misprediction: f64) -> (usize, usize) {
    by_interval(packets, |trials| {
        total(trials.into_iter().map(|bit| least_size(bit, misprediction)))
    })
}
