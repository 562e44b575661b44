//! Max-log decoding in 16 bits, with the 64 states across the lanes of a few registers.
//!
//! Butterflies are done in place: step t writes its input bit over the oldest one, in bit t mod 6
//! of the state's index. Both generators tap both ends of the encoder, so a step in either
//! direction is `x[i] = max(x[i] + m[i], x[i ^ bit] - m[i])`, and needs only the cheapest shuffles.
//! The two recursions run at once from the two ends, each hiding the other's latency.
//!
//! Metrics are sums of +-LLR, which is twice the log-likelihood. They cannot overflow: a group moves
//! one by at most 18 inputs (9198), and any state reaches any other within a group.

use super::register::{Branches, Register};
use super::window::Block;
use super::{GROUP_STEPS, MAX_FIXED_LLR, STATES, room};
use crate::fec::convolutional::code_bits;

/// The metric of a state that the encoder cannot be in. It is more than two groups' movement below
/// 0, so it never wins, and more than one above the least `i16`, so it never wraps.
const IMPOSSIBLE: i16 = -23_000;

/// One metric for each state.
#[derive(Debug, Clone, Copy)]
#[repr(align(64))]
struct Metrics([i16; STATES]);

impl Metrics {
    const ANY_STATE: Self = Self([0; STATES]);
    const STATE_ZERO: Self = {
        let mut metrics = [IMPOSSIBLE; STATES];
        metrics[0] = 0;
        Self(metrics)
    };
}

/// For each lane, the two bytes of [`Branches`] that it takes, as a byte shuffle wants them.
pub type Selection = [i16; STATES];

/// The code bits of the branch that keeps `index` unchanged at step `phase` of a group.
const fn kept_branch(phase: usize, index: usize) -> usize {
    let (mut register, mut delay) = (0, 0);
    while delay <= GROUP_STEPS {
        register |= (index >> ((phase + GROUP_STEPS - delay) % GROUP_STEPS) & 1) << delay;
        delay += 1;
    }
    code_bits(register)
}

/// What the step at one phase of a group looks up.
struct Phase<const PHASE: usize>;

impl<const PHASE: usize> Phase<PHASE> {
    const CODES: [usize; STATES] = {
        let (mut codes, mut index) = ([0; STATES], 0);
        while index < STATES {
            codes[index] = kept_branch(PHASE, index);
            index += 1;
        }
        codes
    };
    /// The branch of each state, and the same with A inverted.
    const BRANCHES: [Selection; 2] = {
        let (mut selections, mut index) = ([[0; STATES]; 2], 0);
        while index < STATES {
            selections[0][index] = bytes_of(Self::CODES[index]);
            selections[1][index] = bytes_of(Self::CODES[index] ^ 1);
            index += 1;
        }
        selections
    };
    /// The input bit of each state.
    const INPUTS: Selection = {
        let (mut selection, mut index) = ([0; STATES], 0);
        while index < STATES {
            selection[index] = bytes_of(index >> PHASE & 1);
            index += 1;
        }
        selection
    };

    #[inline(always)]
    fn butterflies<R: Register<N>, const N: usize>(x: [R; N], table: &Branches) -> [R; N] {
        // The code is linear, so each register's branches are the first one's with A, B or both
        // inverted; and inverting both only negates the metric.
        let plain = R::select(table, &Self::BRANCHES[0]);
        let inverted_a = R::select(table, &Self::BRANCHES[1]);
        let mut next = x;
        for r in 0..N {
            let other = match (1 << PHASE) / R::LANES {
                0 => x[r].exchange::<PHASE>(),
                distance => x[r ^ distance],
            };
            next[r] = match Self::CODES[r * R::LANES] {
                0 => x[r].add(plain).max(other.sub(plain)),
                1 => x[r].add(inverted_a).max(other.sub(inverted_a)),
                2 => x[r].sub(inverted_a).max(other.add(inverted_a)),
                _ => x[r].sub(plain).max(other.add(plain)),
            };
        }
        next
    }

    #[inline(always)]
    fn add_prior<R: Register<N>, const N: usize>(mut x: [R; N], group: Group) -> [R; N] {
        if let Some(priors) = group.priors {
            for (r, x) in x.iter_mut().enumerate() {
                *x = x.add(R::select(&priors[PHASE], &Self::INPUTS[r * R::LANES..]));
            }
        }
        x
    }

    #[inline(always)]
    fn forward<R: Register<N>, const N: usize>(x: [R; N], group: Group) -> [R; N] {
        Self::add_prior(Self::butterflies(x, &group.branches[PHASE]), group)
    }

    /// Does nothing if the group has no more than `PHASE` `steps`.
    #[inline(always)]
    fn backward<R: Register<N>, const N: usize>(x: [R; N], group: Group, steps: usize) -> [R; N] {
        if PHASE < steps {
            Self::butterflies(Self::add_prior(x, group), &group.branches[PHASE])
        } else {
            x
        }
    }
}

const fn bytes_of(entry: usize) -> i16 {
    i16::from_le_bytes([2 * entry as u8, 2 * entry as u8 + 1])
}

#[derive(Clone, Copy)]
struct Group<'a> {
    branches: &'a [Branches; GROUP_STEPS],
    /// The metrics of inputs 0 and 1 lead each table.
    priors: Option<&'a [Branches; GROUP_STEPS]>,
}

/// The metrics of all states, in registers.
#[derive(Clone, Copy)]
struct States<R, const N: usize>([R; N]);

impl<R: Register<N>, const N: usize> States<R, N> {
    #[inline(always)]
    fn load(metrics: &Metrics) -> Self {
        let mut x = [R::load(&metrics.0); N];
        for (r, x) in x.iter_mut().enumerate() {
            *x = R::load(&metrics.0[r * R::LANES..]);
        }
        Self(x)
    }

    #[inline(always)]
    fn at_end(in_state_zero: bool) -> Self {
        Self::load(match in_state_zero {
            true => &Metrics::STATE_ZERO,
            false => &Metrics::ANY_STATE,
        })
    }

    #[inline(always)]
    fn store(self, metrics: &mut Metrics) {
        for r in 0..N {
            self.0[r].store(&mut metrics.0[r * R::LANES..]);
        }
    }

    #[inline(always)]
    fn relative_to_state_zero(mut self) -> Self {
        let zero = self.0[0].first();
        for x in &mut self.0 {
            *x = x.sub(zero);
        }
        self
    }

    #[inline(always)]
    fn forward(self, group: Group) -> Self {
        let x = Phase::<0>::forward(self.0, group);
        let x = Phase::<1>::forward(x, group);
        let x = Phase::<2>::forward(x, group);
        let x = Phase::<3>::forward(x, group);
        let x = Phase::<4>::forward(x, group);
        Self(Phase::<5>::forward(x, group)).relative_to_state_zero()
    }

    #[inline(always)]
    fn backward_over(self, group: Group, steps: usize) -> Self {
        let x = Phase::<5>::backward(self.0, group, steps);
        let x = Phase::<4>::backward(x, group, steps);
        let x = Phase::<3>::backward(x, group, steps);
        let x = Phase::<2>::backward(x, group, steps);
        let x = Phase::<1>::backward(x, group, steps);
        Self(Phase::<0>::backward(x, group, steps))
    }

    #[inline(always)]
    fn backward(self, group: Group) -> Self {
        self.backward_over(group, GROUP_STEPS)
            .relative_to_state_zero()
    }

    /// The outputs of a group, from both recursions' metrics at its end.
    #[inline(always)]
    fn outputs(self, opposite: &Metrics) -> [i16; GROUP_STEPS] {
        let mut totals = Self::load(opposite).0;
        for (r, total) in totals.iter_mut().enumerate() {
            *total = total.saturating_add(self.0[r]);
        }
        R::outputs(totals)
    }
}

/// Memory for the longest window so far.
#[derive(Debug, Clone, Default)]
pub struct Workspace {
    branches: Vec<Branches>,
    priors: Vec<Branches>,
    /// At the end of each group, the metrics of the recursion that came by first.
    metrics: Vec<Metrics>,
    outputs: Vec<[i16; GROUP_STEPS]>,
}

impl Workspace {
    /// The outputs of the last block, followed by padding. Those of a terminated block's tail mean nothing.
    pub fn outputs(&self) -> &[i16] {
        self.outputs.as_flattened()
    }

    #[inline(always)]
    pub fn decode_with<R: Register<N>, const N: usize>(&mut self, block: Block<i16>) {
        let padded = block.pairs.len().next_multiple_of(GROUP_STEPS);
        let (used, padding) =
            room(&mut self.branches, padded, [0; 4]).split_at_mut(block.pairs.len());
        for (table, &[a, b]) in used.iter_mut().zip(block.pairs) {
            let (a, b) = (clip(a), clip(b));
            *table = [-a - b, a - b, b - a, a + b];
        }
        padding.fill([0; 4]);
        let Some(priors) = block.priors else {
            return self.sweep::<R, N, false>(block);
        };
        let (used, padding) = room(&mut self.priors, padded, [0; 4]).split_at_mut(priors.len());
        for (table, &prior) in used.iter_mut().zip(priors) {
            *table = [-clip(prior), clip(prior), 0, 0];
        }
        padding.fill([0; 4]);
        self.sweep::<R, N, true>(block);
    }

    #[inline(always)]
    fn sweep<R: Register<N>, const N: usize, const PRIORS: bool>(&mut self, block: Block<i16>) {
        let bits = block.pairs.len();
        let (branches, priors) = (self.branches.as_chunks().0, self.priors.as_chunks().0);
        let group = |g: usize| Group {
            branches: &branches[g],
            priors: PRIORS.then(|| &priors[g]),
        };
        let mut groups = bits.div_ceil(GROUP_STEPS);
        let metrics = room(&mut self.metrics, groups, Metrics::ANY_STATE);
        let outputs = room(&mut self.outputs, groups, [0; GROUP_STEPS]);
        let mut alpha = States::<R, N>::at_end(block.starts_at_zero);
        let mut beta = States::<R, N>::at_end(block.ends_at_zero);
        // Padding is harmless at an open end. At a closed one the last, partial group is all tail.
        if block.ends_at_zero && !bits.is_multiple_of(GROUP_STEPS) {
            groups -= 1;
            beta = beta.backward_over(group(groups), bits % GROUP_STEPS);
        }
        for rising in 0..groups {
            let falling = groups - 1 - rising;
            alpha = alpha.forward(group(rising));
            if rising < falling {
                alpha.store(&mut metrics[rising]);
            }
            if rising <= falling {
                beta.store(&mut metrics[falling]);
            } else {
                outputs[falling] = beta.outputs(&metrics[falling]);
            }
            if rising >= falling {
                outputs[rising] = alpha.outputs(&metrics[rising]);
            }
            beta = beta.backward(group(falling));
        }
    }
}

#[inline(always)]
fn clip(llr: i16) -> i16 {
    llr.clamp(-MAX_FIXED_LLR, MAX_FIXED_LLR)
}
