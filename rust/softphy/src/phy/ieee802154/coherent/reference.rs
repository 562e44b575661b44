//! A marker whose place is known, and the waveform that its sender made of it.

use super::matched::{Placement, TABLES, WINDOW};
use crate::Sample;
use crate::dsp::lanes::{LANES, Lanes, Planes, Points, vector_kernel};
use crate::frame::SyncPoint;
use crate::phy::ieee802154::SYMBOL;
use crate::phy::ieee802154::marker::{self, MARKER};
use std::f32::consts::TAU;

#[derive(Debug, Clone, Copy)]
pub struct Marker {
    pub end: SyncPoint,
    /// Where its outermost symbol starts, or would if it were there.
    pub position: f64,
    /// The carrier offset, in radians per sample.
    pub omega: f32,
    /// How many of its symbols are there, counted from the innermost.
    pub present: usize,
}

impl Marker {
    /// Where symbol `index` starts, counted from the outermost.
    pub fn symbol_position(&self, index: usize) -> f64 {
        self.position + (marker::direction(self.end) * (index * SYMBOL) as i64) as f64
    }

    /// Where the earliest of its `count` innermost symbols starts.
    pub fn inner_start(&self, count: usize) -> f64 {
        (self.symbol_position(MARKER - count)).min(self.symbol_position(MARKER - 1))
    }

    /// The first sample of its [`waveform`].
    pub fn first_sample(&self) -> i64 {
        self.inner_start(self.present).floor() as i64
    }
}

vector_kernel! {
    /// The symbols that are present, on their carrier and at amplitude 1.
    pub fn waveform<V>(marker: &Marker) -> Vec<Sample> {
        let (tables, known) = (&*TABLES, marker::symbols(marker.end));
        let mut plain = Planes::<{ MARKER * SYMBOL + WINDOW }>::ZERO;
        let place = Placement::new(marker.inner_start(marker.present));
        for i in 0..marker.present {
            let index = if marker.end == SyncPoint::Preamble { MARKER - marker.present + i } else { MARKER - 1 - i };
            let wave = Planes::<WINDOW>::from_rows(#[inline(always)] |n| tables.wave::<V>(known[index], place, n));
            for n in 0..WINDOW {
                plain.re[i * SYMBOL + n] += wave.re[n];
                plain.im[i * SYMBOL + n] += wave.im[n];
            }
        }
        let mut samples = vec![Sample::ZERO; marker.present * SYMBOL];
        for n in (0..samples.len()).step_by(LANES) {
            let carrier = Points::cis((V::of(Lanes::RAMP) + n as f32) * (marker.omega / TAU));
            (plain.row::<V>(n) * carrier).store(&mut samples[n..]);
        }
        samples
    }
}
