//! Closed forms for SPaC under independent bit errors (SPaC, 4.3.1 and appendix A).

use softphy::link::spac::Code;

/// C(n, k).
fn choose(n: usize, k: usize) -> f64 {
    let factor = |i| n.saturating_sub(i) as f64 / (i + 1) as f64;
    (0..k).map(factor).product()
}

/// Errors in a buffered copy beyond this many are lumped together: no such copy is of any use.
const MAX_ERRORS: usize = 96;
/// A packet's transmissions are followed until it is this unlikely to be still undelivered.
const NEGLIGIBLE: f64 = 1e-9;
const MAX_TRANSMISSIONS: usize = 20_000;

/// One link, with every bit wrong independently of the others.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Model {
    /// p_e.
    pub bit_error_rate: f64,
    /// L / 8: the payload and its CRC.
    pub packet_bytes: usize,
    /// The code of parity packets.
    pub code: Code,
    /// The most differences that are merged.
    pub n_max: usize,
    /// How many errors a preamble may have.
    pub preamble_errors: usize,
}

impl Model {
    /// The paper's settings: Hamming, n_max of 6, and two errors in a preamble.
    pub fn new(bit_error_rate: f64, packet_bytes: usize) -> Self {
        Self {
            bit_error_rate,
            packet_bytes,
            code: Code::Hamming,
            n_max: 6,
            preamble_errors: 2,
        }
    }

    fn bits(&self) -> usize {
        8 * self.packet_bytes
    }

    /// That a given `errors` of `bits` are wrong and the others right.
    fn pattern(&self, bits: usize, errors: usize) -> f64 {
        let p = self.bit_error_rate;
        p.powi(errors as i32) * (1.0 - p).powi(bits as i32 - errors as i32)
    }

    fn exactly(&self, bits: usize, errors: usize) -> f64 {
        choose(bits, errors) * self.pattern(bits, errors)
    }

    fn at_most(&self, bits: usize, errors: usize) -> f64 {
        (0..=errors).map(|count| self.exactly(bits, count)).sum()
    }

    fn clean(&self) -> f64 {
        self.pattern(self.bits(), 0)
    }

    /// That every codeword has errors few enough to correct, in `halves` of its two halves.
    fn correctable(&self, halves: usize) -> f64 {
        let blocks = self.code.blocks(self.packet_bytes).map(|block| block.code);
        let block = |code: Code| self.at_most(halves * code.half_bits(), code.corrects());
        blocks.map(block).product()
    }

    /// p_m: that a frame's preamble is not accepted, or its length is beyond correction.
    pub fn missed(&self) -> f64 {
        let accepted = |errors| choose(4, errors) * 8f64.powi(errors as i32);
        let preamble = (0..=self.preamble_errors).map(|e| accepted(e) * self.pattern(32, e));
        1.0 - preamble.sum::<f64>() * self.at_most(24, Code::Golay.corrects())
    }

    /// p_d: that a frame arrives whole, which is the efficiency without combining.
    pub fn delivered(&self) -> f64 {
        (1.0 - self.missed()) * self.clean()
    }

    /// Equation 1: that a plain and a parity copy, damaged or not, cannot be decoded together.
    pub fn decoding_failure(&self) -> f64 {
        1.0 - self.correctable(2)
    }

    /// Equation 2: that two copies have more than n_max errors between them.
    pub fn merging_failure(&self) -> f64 {
        1.0 - self.at_most(2 * self.bits(), self.n_max)
    }

    /// Equation 1 for two copies that are both damaged, as those that a receiver combines are.
    pub fn decoding_failure_when_damaged(&self) -> f64 {
        let clean = self.clean();
        let decoded = self.correctable(2) - 2.0 * clean * self.correctable(1) + clean * clean;
        1.0 - decoded / (1.0 - clean).powi(2)
    }

    /// Equation 2 for two damaged copies, counting also an error that both have in the same bit.
    pub fn merging_failure_when_damaged(&self) -> f64 {
        let bits = self.bits();
        // n distinct places, shared out between the copies so that each has one.
        let shared_out = |n| choose(bits, n) * (2f64.powi(n as i32) - 2.0);
        let merged = (2..=self.n_max).map(|n| shared_out(n) * self.pattern(2 * bits, n));
        1.0 - merged.sum::<f64>() / (1.0 - self.clean()).powi(2)
    }

    /// Equation 5: packets for each transmission, from the paper's Markov chain.
    ///
    /// T0, T1 and T2 are the transmissions still needed with an empty buffer, with a copy of the
    /// kind opposite to the next, and with one of the same kind:
    /// T0 = 1 + p_m T0 + p_c T1, T1 = 1 + p_c rho T1 + p_m T2, T2 = 1 + (p_c rho~ + p_m) T1.
    pub fn efficiency(&self) -> f64 {
        let missed = self.missed();
        let corrupt = 1.0 - missed - self.delivered();
        if corrupt <= NEGLIGIBLE {
            return self.delivered();
        }
        let undecoded = corrupt * self.decoding_failure_when_damaged();
        let unmerged = corrupt * self.merging_failure_when_damaged();
        let opposite = (1.0 + missed) / (1.0 - undecoded - missed * (unmerged + missed));
        (1.0 - missed) / (1.0 + corrupt * opposite)
    }

    /// [`Model::efficiency`] from a chain whose states also hold the buffered copy's errors; `None`
    /// for codes other than Hamming.
    ///
    /// The paper's chain gives each pair the same chance. But a copy that has just failed is worse
    /// than most, and it is the one that stays in the buffer, so that chain is too hopeful on bad links.
    pub fn efficiency_with_memory(&self) -> Option<f64> {
        (self.code == Code::Hamming).then_some(())?;
        let (missed, damage) = (self.missed(), self.damage());
        let fails = |together: &dyn Fn(&Damage, &Damage) -> f64| -> Vec<Vec<f64>> {
            let row = |new| damage.iter().map(|old| 1.0 - together(old, new)).collect();
            damage.iter().map(row).collect()
        };
        let undecoded = fails(&|old, new| self.decodes(old, new));
        let unmerged = fails(&|old, new| self.merges(old, new));
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();

        // The probability of each state, with the packet still undelivered.
        let (mut empty, mut opposite) = (1.0, vec![0.0; damage.len()]);
        let (mut same, mut transmissions) = (opposite.clone(), 0.0);
        for _ in 0..MAX_TRANSMISSIONS {
            let undelivered = empty + opposite.iter().chain(&same).sum::<f64>();
            if undelivered < NEGLIGIBLE {
                break;
            }
            transmissions += undelivered;
            let next = |(i, new): (usize, &Damage)| {
                let stuck = empty + dot(&opposite, &undecoded[i]) + dot(&same, &unmerged[i]);
                (1.0 - missed) * new.probability * stuck + missed * same[i]
            };
            let next_opposite = damage.iter().enumerate().map(next).collect();
            same = opposite.iter().map(|state| missed * state).collect();
            (empty, opposite) = (missed * empty, next_opposite);
        }
        Some(1.0 / transmissions)
    }

    /// The classes of damaged copies.
    fn damage(&self) -> Vec<Damage> {
        let (bits, mut classes) = (self.bits(), Vec::new());
        let mut add = |errors, spread, probability| {
            classes.push(Damage {
                errors,
                spread,
                probability,
            });
        };
        for errors in 1..=MAX_ERRORS.min(bits) {
            let ways = choose(bits / 4, errors) * 4f64.powi(errors as i32);
            let spread = ways * self.pattern(bits, errors);
            add(errors, true, spread);
            add(errors, false, self.exactly(bits, errors) - spread);
        }
        add(bits, false, 1.0 - self.at_most(bits, MAX_ERRORS.min(bits)));
        classes
    }

    fn decodes(&self, old: &Damage, new: &Damage) -> f64 {
        if !(old.spread && new.spread) {
            return 0.0;
        }
        disjoint(self.bits() / 4, old.errors, new.errors)
    }

    fn merges(&self, old: &Damage, new: &Damage) -> f64 {
        if old.errors + new.errors > self.n_max {
            return 0.0;
        }
        disjoint(self.bits(), old.errors, new.errors)
    }
}

/// Copies with the same number of errors.
struct Damage {
    errors: usize,
    /// Whether no block has two.
    spread: bool,
    probability: f64,
}

/// That random sets of `a` and of `b` places have none in common.
fn disjoint(places: usize, a: usize, b: usize) -> f64 {
    if a + b > places {
        return 0.0;
    }
    let free = |i| (places - a - i) as f64 / (places - i) as f64;
    (0..b).map(free).product()
}
