//! From a header and groups to samples, a little at a time.

use super::label::Label;
use super::{
    ADDRESS_SYMBOL, GROUP_SAMPLES, GROUP_SYMBOLS, Group, Header, LABEL_SYMBOL, PILOTS,
    first_symbol, numbered, scramble, side,
};
use crate::Sample;
use crate::fec::convolutional::{TAIL_BITS, encode};
use crate::phy::ieee80211::Mcs;
use crate::phy::ieee80211::extension::{Legacy, Segment, header_symbols, pilots, preamble};
use crate::phy::ofdm::{Layout, Transform, Waveform, render};
use crate::simd::Simd;
use rustfft::FftDirection;

/// Holds the part of a frame that has been made and not yet sent.
pub struct Modulator {
    simd: Simd,
    ifft: Transform,
    mcs: Mcs,
    has_label: bool,
    /// Its last sample is the fading of the last symbol, which overlaps the next one's first.
    samples: Vec<Sample>,
    sent: usize,
}

impl Modulator {
    /// A silent modulator.
    pub fn new(simd: Simd) -> Self {
        Self {
            simd,
            ifft: Transform::new(Legacy::FFT, FftDirection::Inverse),
            mcs: Mcs::default(),
            has_label: false,
            samples: Vec::new(),
            sent: 0,
        }
    }

    /// Appends the header of a frame of version 1.
    pub fn start_frame(&mut self, header: Header) {
        self.start_labelled_frame(header, None);
    }

    /// Appends the header of a frame, which is of version 2 if it has a label.
    pub(crate) fn start_labelled_frame(&mut self, header: Header, label: Option<Label>) {
        self.has_label = label.is_some();
        let version = 1 + u8::from(self.has_label);
        let address = header_symbols(header.address_word(version), 1, ADDRESS_SYMBOL);
        let label = label.map(|label| header_symbols(label.to_word(), 1, LABEL_SYMBOL));
        let after_signal = address.chain(label.into_iter().flatten());
        let segments: Vec<_> = preamble(header.signal()).chain(after_signal).collect();
        self.mcs = header.mcs;
        self.append(&segments);
    }

    /// Appends the group at `place`, in the paper's layout.
    pub fn add_group(&mut self, place: usize, group: &Group) {
        let mut bytes = self.padded(&group.bytes);
        scramble(place, &mut bytes);
        self.add_codeword(place, &bytes, group.side_word());
    }

    /// Appends a copy of the body's group `number` at `place`.
    pub(crate) fn add_numbered_group(
        &mut self,
        place: usize,
        label: Label,
        number: usize,
        bytes: &[u8],
    ) {
        let mut bytes = self.padded(bytes);
        numbered::scramble(label, number, &mut bytes);
        let side_word = numbered::side_word(&bytes[..self.group_bits() / 8], number);
        self.add_codeword(place, &bytes, side_word);
    }

    /// Appends silence in place of a group.
    pub(crate) fn add_pause(&mut self) {
        self.samples.drain(..std::mem::take(&mut self.sent));
        self.samples
            .resize(self.samples.len() + GROUP_SAMPLES, Sample::ZERO);
    }

    fn group_bits(&self) -> usize {
        GROUP_SYMBOLS * self.mcs.bits_per_symbol()
    }

    fn padded(&self, bytes: &[u8]) -> Vec<u8> {
        let mut bytes = bytes.to_vec();
        bytes.resize(self.group_bits().div_ceil(8), 0);
        bytes
    }

    /// The encoder starts in the state in which it will end. So a group needs no tail, and can be
    /// decoded without its neighbours.
    fn add_codeword(&mut self, place: usize, bytes: &[u8], side_word: u16) {
        let count = self.group_bits();
        let spread = |byte: &u8| std::array::from_fn::<u8, 8, _>(|bit| byte >> bit & 1);
        let bits: Vec<_> = bytes.iter().map(spread).collect();
        let bits = &bits.as_flattened()[..count];
        let mother = encode(&[&bits[count - TAIL_BITS..], bits].concat());
        let coded = self.mcs.code_rate().puncture(&mother[2 * TAIL_BITS..]);

        let mut flips = u32::from(side::flips(side_word)) << PILOTS;
        let symbol = |(coded, index)| {
            let mut keyed = pilots(index);
            for pilot in &mut keyed.0[..PILOTS] {
                *pilot *= 1.0 - 2.0 * (flips & 1) as f32;
                flips >>= 1;
            }
            Segment::symbol(coded, self.mcs.modulation(), keyed)
        };
        let symbols = coded.chunks(coded.len() / GROUP_SYMBOLS);
        let segments: Vec<_> = symbols
            .zip(first_symbol(self.has_label, place)..)
            .map(symbol)
            .collect();
        self.append(&segments);
    }

    fn append(&mut self, segments: &[Segment]) {
        let mut waveform = Waveform::default();
        render(self.simd, segments, &[], &mut self.ifft, &mut waveform);
        let mut new = waveform.windowed();
        self.samples.drain(..std::mem::take(&mut self.sent));
        new[0] += self.samples.pop().unwrap_or_default();
        self.samples.append(&mut new);
    }

    /// Whether every symbol has been sent.
    pub fn is_drained(&self) -> bool {
        self.samples.len() <= self.sent + 1
    }

    /// Appends the next `count` samples to `output`: silence, once there are no more.
    pub fn emit(&mut self, count: usize, output: &mut Vec<Sample>) {
        let (end, ready) = (output.len() + count, &self.samples[self.sent..]);
        output.extend_from_slice(&ready[..count.min(ready.len())]);
        self.sent += count.min(ready.len());
        output.resize(end, Sample::ZERO);
    }

    /// Falls silent at once.
    pub fn cut(&mut self) {
        self.sent = self.samples.len();
    }
}
