//! What the jobs of several experiments are made of.

use crate::Random;
use rand::RngExt;

/// The jobs of every pairing, the second varying fastest.
pub fn pairs<A: Copy, B: Copy>(first: &[A], second: &[B]) -> Vec<(A, B)> {
    let with_each = |&a| second.iter().map(move |&b| (a, b));
    first.iter().flat_map(with_each).collect()
}

pub fn random_bytes(random: &mut Random, count: usize) -> Vec<u8> {
    let mut bytes = vec![0; count];
    random.fill(&mut bytes[..]);
    bytes
}
