//! What the framer needs of a demodulator: a bounded history in which to find and read symbols.

use super::MAX_ANTENNAS;
use super::chips::Code;
use super::symbol::Symbol;
use crate::Sample;
use crate::frame::SyncPoint;
use std::ops::Range;

/// A reader's place in a frame, with what it has learnt of the sender.
pub trait Track: Clone + Send {
    /// Where the next symbol starts.
    fn position(&self) -> f64;

    /// Moves by `symbols` in time, and from there on reads in `direction`.
    fn jump(&mut self, symbols: i64, direction: i64);

    /// Whether its marker had so little training that a frame's data could pass for it.
    fn is_cut_short(&self) -> bool {
        false
    }

    /// Whether it expects the carrier to stay where it is, within a few hundred hertz.
    fn has_stable_carrier(&self) -> bool {
        true
    }
}

/// Equally long runs of samples, one for each antenna. Those beyond the receiver's antennas are ignored.
pub type Streams<'a> = [&'a [Sample]; MAX_ANTENNAS];

/// A marker that a demodulator believes it has found.
#[derive(Debug, Clone)]
pub struct Lock<T> {
    pub end: SyncPoint,
    /// At the marker's outermost symbol, and facing into the frame.
    pub track: T,
}

/// Positions count working samples. Whatever lies outside the history reads as silence.
pub trait Demodulator: Send {
    type Track: Track;

    /// The code that its chips are in.
    const CODE: &'static Code;
    /// Two of its carrier estimates this close, in radians per sample, may be of one sender.
    const SAME_CARRIER: f32;
    /// How far past a position the history must reach before that position can be searched.
    const LOOKAHEAD: i64;
    /// How many [alternatives](Demodulator::alternative) there are to a lock's own track.
    const ALTERNATIVES: usize = 0;

    /// Adds samples at the working rate.
    fn append(&mut self, streams: Streams);

    /// The position that the history reaches.
    fn end(&self) -> i64;

    /// Lets go of what lies before `position`.
    fn forget(&mut self, position: i64);

    /// Searches `span`, a symbol's length at a time, for the inner end of a preamble's training or
    /// the outer end of a postamble's. It moves `span.start` past what it has searched.
    ///
    /// Before `thorough_from` the work budget is low, and costly ways of searching may be left out.
    fn search(&mut self, span: &mut Range<i64>, thorough_from: i64) -> Option<Lock<Self::Track>>;

    /// Another way to read the frame of a lock's unused `track`, if the samples before `horizon`
    /// suggest that it may do better. Index 0 is for echoes, and the others for ever less steady carriers.
    fn alternative(
        &self,
        _track: &Self::Track,
        _index: usize,
        _horizon: i64,
    ) -> Option<Self::Track> {
        None
    }

    /// Reads the next symbol, whose value may be `known`, using nothing from `horizon` on.
    fn read(&self, track: &mut Self::Track, known: Option<u8>, horizon: i64) -> Symbol;

    /// Appends the next `count` symbols, of which none is known.
    fn read_many(
        &self,
        track: &mut Self::Track,
        count: usize,
        horizon: i64,
        symbols: &mut Vec<Symbol>,
    ) {
        symbols.extend((0..count).map(|_| self.read(track, None, horizon)));
    }

    /// Adds `sign` times the waveform of `symbols` to the history before `horizon`.
    /// Returns false if this demodulator keeps no waveform to add to.
    fn rebuild(
        &mut self,
        symbols: &mut dyn Iterator<Item = &Symbol>,
        sign: f32,
        horizon: i64,
    ) -> bool;

    /// The working sample at `position`. They differ where the history follows the sender's clock.
    fn sample_at(&self, position: f64) -> f64;
}
