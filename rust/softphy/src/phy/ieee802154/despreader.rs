//! Real soft chips to symbols and hints.

use super::CHIPS_PER_SYMBOL;
use super::chips::{Code, MSK, OQPSK, correlate, of_symbol};
use super::config::{Despreading, HintKind};
use super::marker::{self, MARKER};
use super::symbol::{Level, Symbol, best, decide, hard_distances};
use crate::dsp::lanes::{Lanes, Vector};
use crate::frame::{Hint, SyncPoint};
use crate::names::named_choices;
use std::collections::VecDeque;

/// A real residual has half the variance of a complex one, and fewer chances to stand out.
const REAL_TO_COMPLEX: f32 = 2.0;
/// A differential detector's noise has long tails, and its synchronizer wanders when the signal is
/// weak. Hints keep their promise if the variance is taken this many times over.
const VARIANCE_MARGIN: f32 = 2.0;
/// Of the signs of four symbols, this many may be wrong. Chance leaves 62, with a deviation of 6.
const WRONG_SIGNS: u32 = 30;

/// The signs of four symbols' chips, the last one lowest.
#[derive(Debug, Clone, Copy)]
pub(super) struct Pattern {
    signs: u128,
    mask: u128,
}

impl Pattern {
    pub const SYMBOLS: usize = 4;

    pub fn new(code: &Code, symbols: [u8; Self::SYMBOLS]) -> Self {
        let chips = symbols
            .into_iter()
            .flat_map(|symbol| of_symbol(code, symbol));
        Self {
            signs: chips.clone().fold(0, Self::shift),
            mask: chips.map(f32::abs).fold(0, Self::shift),
        }
    }

    /// `signs` with one more chip's.
    pub fn shift(signs: u128, chip: f32) -> u128 {
        signs << 1 | u128::from(chip > 0.0)
    }

    pub fn matches(&self, signs: u128) -> bool {
        ((signs ^ self.signs) & self.mask).count_ones() <= WRONG_SIGNS
    }
}

/// The largest squared residual of `scores` without symbol `value`, and the noise that they show.
pub(super) fn measure(code: &Code, scores: &[f32; 16], value: u8) -> (f32, f32) {
    let response = correlate(code, &of_symbol(code, value));
    let squares = Lanes::from_fn(|i| REAL_TO_COMPLEX * (scores[i] - response[i]).powi(2));
    (squares.largest(), squares.sum() / 16.0)
}

/// The symbol in `chips`, charged a largest residual of at least `min_peak`.
pub(super) fn despread(
    code: &Code,
    kind: Despreading,
    level: &mut Level,
    chips: &[f32; CHIPS_PER_SYMBOL],
    known: Option<u8>,
    min_peak: f32,
) -> Symbol {
    let chips = chips.map(|chip| chip / level.amplitude);
    let scores = correlate(code, &chips);
    let value = known.unwrap_or(decide(
        Lanes::load(&scores),
        hard_distances(kind, code, &chips),
    ));
    let (peak, noise) = measure(code, &scores, value);
    let peak = peak.max(min_peak);
    if peak.is_finite() && !level.is_disturbed(peak) {
        level.learn(scores[usize::from(value)], noise);
    }
    Symbol {
        value,
        scores,
        peak: VARIANCE_MARGIN * peak,
        noise: VARIANCE_MARGIN * level.noise,
        chips: Some(Box::new(chips)),
        ..Symbol::default()
    }
}

/// What a [`Despreader`]'s chips stand for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ChipCode {
    /// The way the carrier turned, as from [`McmSynchronizer`](super::McmSynchronizer) or any other
    /// frequency detector.
    #[default]
    Msk,
    /// The standard's chips, positive for 1, as from a coherent detector.
    Oqpsk,
}

named_choices!(ChipCode, "code", { Msk => "msk", Oqpsk => "oqpsk" });

/// The settings of a [`Despreader`].
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct DespreaderConfig {
    /// What the chips stand for.
    pub code: ChipCode,
    /// How chips become symbols.
    pub despreading: Despreading,
    /// What hints mean.
    pub hints: HintKind,
    /// Whether each start-of-frame delimiter sets the symbol boundaries, and the level that hints
    /// are judged by. If not, the first chip starts a symbol, and the level follows the input.
    pub align: bool,
}

impl Default for DespreaderConfig {
    fn default() -> Self {
        Self {
            code: ChipCode::default(),
            despreading: Despreading::default(),
            hints: HintKind::default(),
            align: true,
        }
    }
}

/// Turns a stream of soft chips, at any scale, into a symbol and a hint for every 32.
#[derive(Debug, Clone)]
pub struct Despreader {
    config: DespreaderConfig,
    code: &'static Code,
    /// The end of a preamble and its delimiter.
    start: Pattern,
    signs: u128,
    /// The last four symbols' worth.
    recent: VecDeque<f32>,
    /// Chips since the last boundary.
    pending: usize,
    /// Set by a delimiter.
    level: Option<Level>,
}

impl Despreader {
    /// A despreader at the start of a stream.
    pub fn new(config: DespreaderConfig) -> Self {
        let code = if config.code == ChipCode::Msk {
            &MSK
        } else {
            &OQPSK
        };
        let recent = vec![0.0; Pattern::SYMBOLS * CHIPS_PER_SYMBOL].into();
        Self {
            config,
            code,
            start: Pattern::new(code, Self::start_symbols()),
            signs: 0,
            recent,
            pending: 0,
            level: None,
        }
    }

    fn start_symbols() -> [u8; Pattern::SYMBOLS] {
        std::array::from_fn(|i| marker::symbols(SyncPoint::Preamble)[MARKER - Pattern::SYMBOLS + i])
    }

    /// Appends the symbols (0 to 15) that `chips` complete, and their hints.
    ///
    /// A delimiter off the boundaries ends a symbol early: its last one, 10, is always given.
    pub fn push(&mut self, chips: &[f32], symbols: &mut Vec<u8>, hints: &mut Vec<Hint>) {
        for &chip in chips {
            let chip = if chip.is_finite() { chip } else { 0.0 };
            self.recent.pop_front();
            self.recent.push_back(chip);
            (self.signs, self.pending) = (Pattern::shift(self.signs, chip), self.pending + 1);
            if self.config.align
                && self.start.matches(self.signs)
                && self.recent_values() == Self::start_symbols()
            {
                (self.level, self.pending) = (Some(self.recent_level()), CHIPS_PER_SYMBOL);
            }
            if self.pending == CHIPS_PER_SYMBOL {
                self.pending = 0;
                let (value, hint) = self.last_symbol();
                symbols.push(value);
                hints.push(hint);
            }
        }
    }

    fn recent_chips(&self, symbol: usize) -> [f32; CHIPS_PER_SYMBOL] {
        std::array::from_fn(|i| self.recent[symbol * CHIPS_PER_SYMBOL + i])
    }

    fn recent_values(&self) -> [u8; Pattern::SYMBOLS] {
        std::array::from_fn(|symbol| best(&correlate(self.code, &self.recent_chips(symbol))))
    }

    /// The level of the last four symbols, as they were decided.
    fn recent_level(&self) -> Level {
        let scores: [_; Pattern::SYMBOLS] =
            std::array::from_fn(|i| correlate(self.code, &self.recent_chips(i)));
        let mean = |of: &dyn Fn(&[f32; 16]) -> f32| {
            scores.iter().map(of).sum::<f32>() / Pattern::SYMBOLS as f32
        };
        let amplitude = mean(&|scores| Lanes::load(scores).largest()).max(f32::MIN_POSITIVE);
        let noise =
            mean(&|scores| measure(self.code, &scores.map(|x| x / amplitude), best(scores)).1);
        // Fitting the best of 16 symbols to each hides part of the noise.
        Level::new(amplitude, 1.5 * noise)
    }

    fn last_symbol(&mut self) -> (u8, Hint) {
        let chips = self.recent_chips(Pattern::SYMBOLS - 1);
        let mut level = self.level.unwrap_or_else(|| self.recent_level());
        let mut symbol = despread(
            self.code,
            self.config.despreading,
            &mut level,
            &chips,
            None,
            0.0,
        );
        self.level = self.level.map(|_| level);
        symbol.assign_own_hint();
        match self.config.hints {
            HintKind::Calibrated => (symbol.value, symbol.hint),
            HintKind::Hamming => (symbol.value, symbol.hamming_hint(self.code)),
        }
    }
}
