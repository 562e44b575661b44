//! From five equalized symbols to a group's bytes, and the verdict of its pilots on them.

use super::side::{self, CODE_BITS, Posterior};
use super::soft::SoftGroup;
use super::{Group, Header, PILOTS, scramble};
use crate::dsp::lanes::{Lanes, Vector};
use crate::fec::bcjr::Algorithm;
use crate::fec::punctured::{LLR_UNITS, Trellis, pack};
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
    decoded: Vec<i16>,
}

impl GroupDecoder {
    pub fn new(simd: Simd) -> Self {
        Self {
            simd,
            trellis: Trellis::new(simd),
            decoded: Vec::new(),
        }
    }

    /// Demaps a group into `soft`. `signal` is the power on a subcarrier.
    pub fn demap(&self, header: Header, symbols: &[Equalized], signal: f32, soft: &mut SoftGroup) {
        let (modulation, weights) = (
            header.mcs.modulation(),
            [Lanes::splat(1.0); Legacy::DATA_ROWS],
        );
        let noise = noise::by_symbol(self.simd, symbols, modulation, signal);
        soft_bits(
            self.simd,
            symbols,
            modulation,
            &noise,
            &weights,
            &mut soft.coded,
        );
        soft.pilots = std::array::from_fn(|bit| {
            let symbol = 1 + bit / PILOTS;
            4.0 * symbols[symbol].pilot_agreement[bit % PILOTS] / noise[symbol]
        });
    }

    /// A group of the paper's layout if it passes, and the likeliest side word.
    pub fn decode(
        &mut self,
        header: Header,
        place: usize,
        soft: &SoftGroup,
    ) -> (Option<Group>, u16) {
        let mut bytes = self.bytes(header, soft);
        scramble(place, &mut bytes);
        judge(bytes, &soft.pilots)
    }

    /// The likeliest bytes, still scrambled.
    pub fn bytes(&mut self, header: Header, soft: &SoftGroup) -> Vec<u8> {
        let rate = header.mcs.code_rate();
        let steps = self
            .trellis
            .load_tail_biting(rate, &soft.coded, MARGIN_BITS);
        self.decoded.resize(steps, 0);
        self.trellis
            .run(Algorithm::MaxLog, None, false, &mut self.decoded);
        pack(self.ratios(header))
    }

    fn ratios(&self, header: Header) -> &[i16] {
        &self.decoded[MARGIN_BITS..][..8 * header.group_bytes()]
    }

    /// How many wrong turns the latest [`GroupDecoder::bytes`] should be expected to hold.
    pub fn expected_error_events(&self, header: Header) -> f32 {
        /// The code's shortest error events have 36 wrong bits among 11 of them.
        const BITS_PER_EVENT: f32 = 3.0;
        const NEGLIGIBLE: u16 = 12 * LLR_UNITS as u16;
        let margins = self.ratios(header).iter().map(|llr| llr.unsigned_abs());
        let doubtful = margins.filter(|&margin| margin < NEGLIGIBLE);
        let odds = doubtful.map(|margin| (-f32::from(margin) / LLR_UNITS).exp());
        odds.fold(0.0, |sum, odds| sum + odds) / BITS_PER_EVENT
    }
}

fn judge(bytes: Vec<u8>, llrs: &[f32; CODE_BITS]) -> (Option<Group>, u16) {
    let mut group = Group {
        bytes,
        has_metadata: false,
    };
    let crc = group.side_word();
    let words = [crc, crc | side::METADATA_BIT];
    let agrees = |word: &u16| side::agrees(*word, llrs);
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
