//! The known symbols at either end of a frame, in the order in which they are read: from the
//! outside in, so that a postamble is a preamble with time reversed.

use super::SYNC_HEADER;
use super::postamble::POSTAMBLE;
use crate::frame::SyncPoint;

/// Repeated symbols in a marker.
pub const TRAINING: usize = 8;
/// With this many of them a marker is taken as it is, as the thesis's receivers take it. With fewer it
/// could be any frame's data.
pub const AMPLE_TRAINING: usize = 4;
/// The training and the two symbols of the delimiter.
pub const MARKER: usize = TRAINING + 2;

/// The marker's symbols, training first.
pub const fn symbols(end: SyncPoint) -> [u8; MARKER] {
    let (training, first, second) = match end {
        SyncPoint::Preamble => (
            SYNC_HEADER[0] & 15,
            SYNC_HEADER[4] & 15,
            SYNC_HEADER[4] >> 4,
        ),
        SyncPoint::Postamble => (POSTAMBLE[4] & 15, POSTAMBLE[0] >> 4, POSTAMBLE[0] & 15),
    };
    let mut symbols = [training; MARKER];
    (symbols[TRAINING], symbols[TRAINING + 1]) = (first, second);
    symbols
}

/// The way into the frame: +1 is forwards in time.
pub const fn direction(end: SyncPoint) -> i64 {
    match end {
        SyncPoint::Preamble => 1,
        SyncPoint::Postamble => -1,
    }
}

/// The median of what `measure` gives for the six innermost symbols of a marker, or for as many as are
/// `present`. The outer ones are the first to be lost: to a sender's ramp, a receiver's gain control, or
/// another frame.
pub fn inner_median(present: usize, measure: impl Fn(usize) -> f32) -> f32 {
    let (mut values, count) = ([0.0; 6], present.min(6));
    for (i, value) in values[..count].iter_mut().enumerate() {
        *value = measure(MARKER - 1 - i);
    }
    values[..count].sort_by(f32::total_cmp);
    (values[(count - 1) / 2] + values[count / 2]) / 2.0
}
