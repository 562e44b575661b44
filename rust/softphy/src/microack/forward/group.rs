//! From five equalized symbols to a group's bytes, and the verdict of its pilots on them.

use super::side::{self, CODE_BITS, Posterior};
use super::{Group, Header, PILOTS, scramble};
use crate::dsp::lanes::{Lanes, Vector};
use crate::fec::bcjr::Algorithm;
use crate::fec::punctured::{Trellis, pack};
use crate::phy::ieee80211::extension::{Equalized, Legacy};
use crate::phy::ofdm::demap::soft_bits;
use crate::phy::ofdm::{Layout, noise};
use crate::simd::Simd;

/// The code is tail-biting, so the decoder runs around it, with so many steps to spare each side.
const MARGIN_BITS: usize = 96;
/// A group is accepted if the pilots give its CRC-10 at least this probability.
///
/// Doubtful pilots then seldom cost a good group. No more than 16 words can be this likely, and
/// only one when the pilots are clear or none when they are drowned.
const MIN_POSTERIOR: f32 = 1.0 / 16.0;

pub(super) struct GroupDecoder {
    simd: Simd,
    trellis: Trellis,
    coded: Vec<i16>,
    decoded: Vec<i16>,
}

impl GroupDecoder {
    pub fn new(simd: Simd) -> Self {
        Self {
            simd,
            trellis: Trellis::new(simd),
            coded: Vec::new(),
            decoded: Vec::new(),
        }
    }

    /// The group if it passes, and the likeliest side word. `signal` is the power on a subcarrier.
    pub fn decode(
        &mut self,
        header: Header,
        place: usize,
        symbols: &[Equalized],
        signal: f32,
    ) -> (Option<Group>, u16) {
        let noise = noise::by_symbol(self.simd, symbols, header.mcs.modulation(), signal);
        let mut bytes = self.bytes(header, symbols, &noise);
        scramble(place, &mut bytes);
        let llrs = std::array::from_fn(|bit| {
            let symbol = 1 + bit / PILOTS;
            4.0 * symbols[symbol].pilot_agreement[bit % PILOTS] / noise[symbol]
        });
        judge(bytes, &llrs)
    }

    fn bytes(&mut self, header: Header, symbols: &[Equalized], noise: &[f32]) -> Vec<u8> {
        let (modulation, weights) = (
            header.mcs.modulation(),
            [Lanes::splat(1.0); Legacy::DATA_ROWS],
        );
        soft_bits(
            self.simd,
            symbols,
            modulation,
            noise,
            &weights,
            &mut self.coded,
        );
        let rate = header.mcs.code_rate();
        let steps = self
            .trellis
            .load_tail_biting(rate, &self.coded, MARGIN_BITS);
        self.decoded.resize(steps, 0);
        self.trellis
            .run(Algorithm::MaxLog, None, false, &mut self.decoded);
        pack(&self.decoded[MARGIN_BITS..][..8 * header.group_bytes()])
    }
}

fn judge(bytes: Vec<u8>, llrs: &[f32; CODE_BITS]) -> (Option<Group>, u16) {
    let mut group = Group {
        bytes,
        has_metadata: false,
    };
    let crc = group.side_word();
    let words = [crc, crc | side::METADATA_BIT];
    let agrees = |word: &u16| {
        let sign = |bit: usize| [1.0, -1.0][usize::from(side::flips(*word) >> bit & 1)];
        (0..CODE_BITS).all(|bit| sign(bit) * llrs[bit] > 0.0)
    };
    let (word, likeliest, passes) = match words.into_iter().find(agrees) {
        Some(word) => (word, word, true),
        None => {
            let posterior = Posterior::new(llrs);
            let [plain, with_metadata] = words.map(|word| posterior.probability(word));
            let word = words[usize::from(with_metadata > plain)];
            let passes = plain.max(with_metadata) >= MIN_POSTERIOR;
            (word, posterior.likeliest, passes)
        }
    };
    group.has_metadata = word == words[1];
    (passes.then_some(group), likeliest)
}
