//! The spreading code, as the standard gives it and as a differential detector sees it.

use super::CHIPS_PER_SYMBOL;

/// A code's chips as +1 and -1, indexed by chip and then by symbol, so that a row fills a vector.
pub type Code = [[f32; 16]; CHIPS_PER_SYMBOL];

/// Symbol 0, first chip highest. Symbols 1 to 7 are its rotations by four chips each, and symbols
/// 8 to 15 are those with the odd chips inverted.
const SYMBOL_ZERO: u32 = 0b1101_1001_1100_0011_0101_0010_0010_1110;

const fn chip(symbol: usize, index: usize) -> f32 {
    let rotated = SYMBOL_ZERO.rotate_right(4 * (symbol as u32 % 8));
    let word = if symbol < 8 {
        rotated
    } else {
        rotated ^ 0x5555_5555
    };
    if (word << index) >> 31 == 1 {
        1.0
    } else {
        -1.0
    }
}

/// The way the carrier turns from the peak of the chip before to this one's: +1 is anticlockwise.
/// The first turn depends on the symbol before, and is left out as 0.
const fn turn(symbol: usize, index: usize) -> f32 {
    match index {
        0 => 0.0,
        _ if index % 2 == 1 => chip(symbol, index) * chip(symbol, index - 1),
        _ => -chip(symbol, index) * chip(symbol, index - 1),
    }
}

const fn table(differential: bool) -> Code {
    let mut code = [[0.0; 16]; CHIPS_PER_SYMBOL];
    let mut i = 0;
    while i < 16 * CHIPS_PER_SYMBOL {
        let (index, symbol) = (i / 16, i % 16);
        code[index][symbol] = if differential {
            turn(symbol, index)
        } else {
            chip(symbol, index)
        };
        i += 1;
    }
    code
}

/// Even chips go on I and odd ones on Q.
pub static OQPSK: Code = table(false);
/// The same waveform read as minimum-shift keying.
pub static MSK: Code = table(true);

/// The correlation of `chips` with each symbol (thesis 3.5), where a perfect match gives 1.
pub fn correlate(code: &Code, chips: &[f32; CHIPS_PER_SYMBOL]) -> [f32; 16] {
    let (mut sums, mut used) = ([0.0; 16], 0.0);
    for (row, chip) in code.iter().zip(chips) {
        sums = std::array::from_fn(|symbol| sums[symbol] + row[symbol] * chip);
        used += row[0].abs();
    }
    sums.map(|sum| sum / used)
}

/// The Hamming distance from the signs of `chips` to each symbol (thesis 3.2). Zeros match nothing.
pub fn distances(code: &Code, chips: &[f32; CHIPS_PER_SYMBOL]) -> [u8; 16] {
    let mut distances = [0; 16];
    for (row, chip) in code.iter().zip(chips).filter(|(row, _)| row[0] != 0.0) {
        distances =
            std::array::from_fn(|symbol| distances[symbol] + u8::from(row[symbol] * chip <= 0.0));
    }
    distances
}

/// The chips of one symbol.
pub fn of_symbol(code: &Code, symbol: u8) -> [f32; CHIPS_PER_SYMBOL] {
    std::array::from_fn(|index| code[index][usize::from(symbol)])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn symbols_are_those_of_the_standards_table() {
        let spelled =
            |symbol| of_symbol(&OQPSK, symbol).map(|chip| if chip > 0.0 { '1' } else { '0' });
        assert_eq!(
            String::from_iter(spelled(1)),
            "11101101100111000011010100100010"
        );
        assert_eq!(
            String::from_iter(spelled(8)),
            "10001100100101100000011101111011"
        );
        assert_eq!(
            String::from_iter(spelled(15)),
            "11001001011000000111011110111000"
        );
    }
}
