//! The settings of the transmitter and the receiver.

use super::WORKING_RATE;
use crate::names::named_choices;
use crate::simd::Simd;
use crate::{Error, Result};

/// How the receiver finds the timing and the carrier.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Synchronizer {
    /// Follows the carrier's phase. The most sensitive and the fastest, and the only one that can
    /// cancel collisions.
    #[default]
    Coherent,
    /// The feedforward design of Mehlan, Chen and Meyr, with differential detection (thesis 4.2.2).
    Mcm,
    /// A Mueller and Müller timing loop on phase differences (thesis 4.2.2).
    MuellerMuller,
}

named_choices!(Synchronizer, "synchronizer", { Coherent => "coherent", Mcm => "mcm", MuellerMuller => "mueller_muller" });

/// How chips become a symbol.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Despreading {
    /// By the largest correlation (thesis 3.5).
    #[default]
    Soft,
    /// By the least Hamming distance from the chips' signs (thesis 3.3).
    Hard,
}

named_choices!(Despreading, "despreading", { Soft => "soft", Hard => "hard" });

/// What a hint means.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum HintKind {
    /// The promise of [`Hint`](crate::frame::Hint).
    #[default]
    Calibrated,
    /// 15 less the Hamming distance, and at least 0 (thesis 3.4). It promises no probability.
    Hamming,
}

named_choices!(HintKind, "hints", { Calibrated => "calibrated", Hamming => "hamming" });

/// Where the trailer and the postamble go.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum PostambleForm {
    /// After the frame, where standard receivers ignore them.
    #[default]
    AfterFcs,
    /// Inside a standard frame 14 bytes longer, which an ordinary radio chip can send.
    InPayload,
}

named_choices!(PostambleForm, "postamble_form", { AfterFcs => "after_fcs", InPayload => "in_payload" });

crate::choice_options!(Synchronizer, Despreading, HintKind, PostambleForm);

crate::options! {
    /// The settings of [`Tx`](super::Tx).
    pub struct TxConfig {
        /// Samples per second, from 2e6 to 125e6.
        sample_rate: f64 = WORKING_RATE,
    }
    options {
        /// Whether frames get a trailer and a postamble.
        postamble: bool = false => per_frame(),
        /// Where the trailer and the postamble go.
        postamble_form: PostambleForm = PostambleForm::default() => per_frame(),
    }
}

crate::options! {
    /// The settings of [`Rx`](super::Rx).
    pub struct RxConfig {
        /// Samples per second, from 2e6 to 125e6.
        sample_rate: f64 = WORKING_RATE,
        /// The vector path, or `None` for [`Simd::detect`]'s.
        simd: Option<Simd> = None,
    }
    options {
        /// How timing and carrier are found.
        synchronizer: Synchronizer = Synchronizer::default(),
        /// How chips become symbols.
        despreading: Despreading = Despreading::default(),
        /// What hints mean.
        hints: HintKind = HintKind::default(),
        /// Whether frames carry a log-likelihood ratio for each bit.
        llrs: bool = false,
        /// Whether frames carry their soft chips.
        ///
        /// They are the extra `chips`.
        chips: bool = false,
        /// Whether frames are also found by their postamble.
        postamble: bool = true => when_sensing(false),
        /// Whether decoded frames are subtracted, to receive what lay under them.
        cancellation: bool = true => when_sensing(false),
        /// Whether narrowband interference is found and subtracted.
        ///
        /// That is up to three steady tones. A DC offset is subtracted either way.
        tone_suppression: bool = true,
        /// How many antennas are combined, each with a stream of its own.
        antennas: usize = 1 => range(1.0, 2.0),
    }
}

impl RxConfig {
    /// Whether anything needs a symbol's chips, besides their correlations.
    pub(super) fn needs_chips(&self) -> bool {
        self.chips || self.despreading == Despreading::Hard || self.hints == HintKind::Hamming
    }
}

/// The highest sample rate, which is enough for all sixteen channels.
const MAX_RATE: f64 = 125e6;

/// Refuses a sample rate outside 2 to 125 MS/s.
pub(super) fn check_rate(sample_rate: f64) -> Result<()> {
    if (super::CHIP_RATE..=MAX_RATE).contains(&sample_rate) {
        return Ok(());
    }
    let reason = format!(
        "802.15.4 takes 2e6 to {}e6 samples a second, not {sample_rate}",
        MAX_RATE / 1e6
    );
    Err(Error::parameter("samp_rate", reason))
}
