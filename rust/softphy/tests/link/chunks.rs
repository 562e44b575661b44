//! `feedback_chunks` against the thesis's own costs, by exhaustive search and by its cubic table.

use rand::RngExt;
use softphy::link::feedback_chunks;
use softphy_sim::{Random, seeded};
use std::ops::Range;

const TOLERANCE: f64 = 1e-9;

struct Problem {
    bad: Vec<bool>,
    runs: Vec<Range<usize>>,
    checksum_bits: usize,
}

impl Problem {
    fn random(random: &mut Random, max_runs: usize) -> Self {
        let longest_gap = random.random_range(1..120);
        let (mut bad, mut runs) = (vec![false; random.random_range(0..3) * 7], Vec::new());
        for _ in 0..random.random_range(1..=max_runs) {
            let run = bad.len()..bad.len() + random.random_range(1..12);
            bad.resize(run.end, true);
            bad.resize(run.end + random.random_range(1..=longest_gap), false);
            runs.push(run);
        }
        bad.pop();
        let checksum_bits = [0, 8, 16, 32][random.random_range(0..4)];
        Self {
            bad,
            runs,
            checksum_bits,
        }
    }

    /// Equation 5.4, for a chunk that the next one follows at `next`.
    fn chunk_cost(&self, chunk: Range<usize>, next: usize) -> f64 {
        let good_inside = self.bad[chunk.clone()].iter().filter(|bad| !**bad).count();
        let checksum = (next - chunk.end).min(self.checksum_bits);
        2.0 * (self.bad.len() as f64).log2() + (good_inside + checksum) as f64
    }

    fn merge_cost(&self, i: usize, j: usize) -> f64 {
        let next = self.runs.get(j + 1).map_or(self.bad.len(), |run| run.start);
        self.chunk_cost(self.runs[i].start..self.runs[j].end, next)
    }

    fn cost_of_ours(&self) -> f64 {
        let chunks = feedback_chunks(&self.bad, self.checksum_bits);
        let covered = |run: &Range<usize>| {
            chunks
                .iter()
                .any(|c| c.start <= run.start && run.end <= c.end)
        };
        assert!(self.runs.iter().all(covered));
        let starts = chunks
            .iter()
            .skip(1)
            .map(|chunk| chunk.start)
            .chain([self.bad.len()]);
        chunks
            .iter()
            .zip(starts)
            .map(|(chunk, next)| self.chunk_cost(chunk.clone(), next))
            .sum()
    }
}

#[test]
fn no_chunking_is_cheaper() {
    let mut random = seeded(1);
    for _ in 0..500 {
        let problem = Problem::random(&mut random, 9);
        let last = problem.runs.len() - 1;
        let cost = |splits: usize| {
            let ends = (0..=last).filter(|&j| j == last || splits >> j & 1 == 1);
            ends.fold((0.0, 0), |(sum, i), j| {
                (sum + problem.merge_cost(i, j), j + 1)
            })
            .0
        };
        let cheapest = (0..1 << last).map(cost).fold(f64::INFINITY, f64::min);
        assert!((problem.cost_of_ours() - cheapest).abs() < TOLERANCE);
    }
}

#[test]
fn the_cubic_table_finds_the_same_cost() {
    let mut random = seeded(2);
    for _ in 0..100 {
        let problem = Problem::random(&mut random, 40);
        let count = problem.runs.len();
        let mut table = vec![vec![0.0; count]; count];
        for (i, j) in (0..count).flat_map(|span| (span..count).map(move |j| (j - span, j))) {
            let splits = (i..j).map(|k| table[i][k] + table[k + 1][j]);
            table[i][j] = splits.fold(problem.merge_cost(i, j), f64::min);
        }
        assert!((problem.cost_of_ours() - table[0][count - 1]).abs() < TOLERANCE);
    }
}

#[test]
fn nothing_bad_needs_no_chunks() {
    assert!(feedback_chunks(&[], 32).is_empty());
    assert!(feedback_chunks(&[false; 9], usize::MAX).is_empty());
}
