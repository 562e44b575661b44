//! GF(256), and sums of products over all of its elements at once.

use std::sync::LazyLock;

/// x^8 + x^4 + x^3 + x^2 + 1.
const FIELD_POLYNOMIAL: u16 = 0x11d;
/// The nonzero elements of the field.
pub const ORDER: usize = 255;
/// The logarithm given to zero: any sum with it lands in the zeros that end [`EXP`].
const LOG_ZERO: u16 = 511;

const TABLES: ([u8; 1024], [u16; 256]) = {
    let (mut exp, mut log) = ([0; 1024], [LOG_ZERO; 256]);
    let (mut power, mut i) = (1u16, 0);
    while i < ORDER {
        (exp[i], exp[i + ORDER]) = (power as u8, power as u8);
        log[power as usize] = i as u16;
        power = (power << 1) ^ ((power >> 7) * FIELD_POLYNOMIAL);
        i += 1;
    }
    (exp, log)
};
static EXP: [u8; 1024] = TABLES.0;
static LOG: [u16; 256] = TABLES.1;

fn log(a: u8) -> usize {
    LOG[usize::from(a)].into()
}

pub fn multiply(a: u8, b: u8) -> u8 {
    EXP[(log(a) + log(b)) % EXP.len()]
}

/// a / b, for b other than zero.
pub fn divide(a: u8, b: u8) -> u8 {
    EXP[(log(a) + ORDER - log(b)) % EXP.len()]
}

/// The product of `factors`, none of which is zero.
pub fn product(factors: impl Iterator<Item = u8>) -> u8 {
    EXP[factors.map(log).sum::<usize>() % ORDER]
}

/// A value for each element of the field, or for each exponent.
pub type Row = [u8; ORDER + 1];

fn table(entry: impl Fn(u8, u8) -> u8) -> Vec<Row> {
    let row = |row| std::array::from_fn(|column| entry(row, column as u8));
    (0..=u8::MAX).map(row).collect()
}

/// z^k, for z other than zero.
fn power(z: u8, k: u8) -> u8 {
    EXP[log(z) * usize::from(k) % ORDER]
}

/// Row z, column k: z^k.
pub static POWERS: LazyLock<Vec<Row>> = LazyLock::new(|| table(power));
/// Row k, column z: z^-k.
pub static INVERSE_POWERS: LazyLock<Vec<Row>> =
    LazyLock::new(|| table(|k, z| divide(1, power(z, k))));
/// Row x, column y: 1 / (x + y), where they differ.
pub static CAUCHY: LazyLock<Vec<Row>> =
    LazyLock::new(|| table(|x, y| if x == y { 0 } else { divide(1, x ^ y) }));

fn add(sum: &mut Row, row: &Row) {
    sum.iter_mut().zip(row).for_each(|(sum, term)| *sum ^= term);
}

/// The sum of rows, each times its weight.
///
/// Rows are sorted into buckets by each half of the weight, and the buckets are weighted once, a bit
/// at a time. That leaves only additions and doublings, which compile to vector code.
pub fn weighted_sum<'a>(terms: impl Iterator<Item = (u8, &'a Row)>) -> Row {
    let mut halves = [[[0; ORDER + 1]; 16]; 2];
    for (weight, row) in terms {
        add(&mut halves[0][usize::from(weight >> 4)], row);
        add(&mut halves[1][usize::from(weight & 15)], row);
    }
    let mut sum: Row = [0; ORDER + 1];
    for buckets in &mut halves {
        for bit in [8, 4, 2, 1] {
            for value in &mut sum {
                *value = (*value << 1) ^ ((*value as i8 >> 7) as u8 & FIELD_POLYNOMIAL as u8);
            }
            let (without_bit, with_bit) = buckets.split_at_mut(bit);
            for (rest, bucket) in without_bit.iter_mut().zip(with_bit) {
                add(&mut sum, bucket);
                add(rest, bucket);
            }
        }
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tables_multiply_as_polynomials_do() {
        let elements: Row = std::array::from_fn(|element| element as u8);
        for a in elements {
            let row = weighted_sum([(a, &elements)].into_iter());
            for b in elements {
                let product = (0..8).rev().fold(0u16, |sum, bit| {
                    (sum << 1)
                        ^ ((sum >> 7) * FIELD_POLYNOMIAL)
                        ^ (u16::from(a) * u16::from(b >> bit & 1))
                });
                assert_eq!([multiply(a, b), row[usize::from(b)]], [product as u8; 2]);
                assert!(b == 0 || divide(multiply(a, b), b) == a);
            }
        }
    }
}
