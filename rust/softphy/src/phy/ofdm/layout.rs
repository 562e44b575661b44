//! Which subcarriers a symbol has, and how they are kept in vectors.
//!
//! A [`Grid`] has rows of 16 lanes. Data subcarrier `d`, counted from the lowest, is in row
//! `d % DATA_ROWS` and lane `d / DATA_ROWS`. The last row holds the pilots, and spare lanes are zero.

use crate::Sample;
use crate::dsp::lanes::{LANES, Lanes, Points, Vector};
use std::ops::{Deref, DerefMut, Index, IndexMut};

/// An array whose length a [`Layout`] chooses.
pub(crate) trait Array<T>:
    Copy + AsRef<[T]> + AsMut<[T]> + Index<usize, Output = T> + IndexMut<usize>
{
    fn filled(value: T) -> Self;
}

impl<T: Copy, const N: usize> Array<T> for [T; N] {
    #[inline(always)]
    fn filled(value: T) -> Self {
        [value; N]
    }
}

/// The sizes and subcarriers of an OFDM symbol. [`carrier_layout!`] declares one.
///
/// They are constants, so that each layout gets loops of fixed length and needs no heap.
pub(crate) trait Layout: Copy + 'static {
    const FFT: usize;
    /// The usual cyclic prefix. A single symbol may have another.
    const PREFIX: usize;
    const SYMBOL: usize = Self::FFT + Self::PREFIX;
    const PILOTS: usize;
    const DATA_CARRIERS: usize;
    const CARRIERS: usize = Self::DATA_CARRIERS + Self::PILOTS;
    const DATA_ROWS: usize = Self::DATA_CARRIERS.div_ceil(LANES);
    const PILOT_ROW: usize = Self::DATA_ROWS;
    const ROWS: usize = Self::DATA_ROWS + 1;
    /// The slots in use, in rising order.
    const SLOTS: &'static [Slot];
    /// The subcarrier's number in each lane of each row; 0 in spare lanes.
    const FREQUENCY: &'static [Lanes];
    const MEAN_SQUARE_CARRIER: f32 = mean_square(Self::SLOTS);

    type Rows<T: Copy>: Array<T>;
    type DataRows<T: Copy>: Array<T>;
    /// One for each lane of each row.
    type Slots<T: Copy>: Array<T>;
    type Carriers<T: Copy>: Array<T>;
    type Pilots<T: Copy>: Array<T>;
    /// One for each bin of the FFT.
    type Bins<T: Copy>: Array<T>;
    /// One for each 16 samples of the FFT, and one for the 16 before it.
    type Blocks<T: Copy>: Array<T>;

    /// The result of [`polynomials`], computed once.
    fn basis() -> &'static [Self::Rows<Lanes>];

    /// The bin of the FFT that holds a subcarrier.
    #[inline(always)]
    fn bin(carrier: i32) -> usize {
        carrier.rem_euclid(Self::FFT as i32) as usize
    }
}

/// Where a subcarrier is kept.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Slot {
    /// `LANES * row + lane`.
    pub index: usize,
    pub carrier: i32,
}

/// Declares a [`Layout`] that is symmetric about 0 Hz, by its positive subcarriers.
///
/// The FFT's size is a multiple of 16, and there are 2 to 16 pilots in all.
macro_rules! carrier_layout {
    ($(#[$meta:meta])* $vis:vis $name:ident {
        fft: $fft:expr, prefix: $prefix:expr, carriers: $lowest:literal..=$highest:literal, pilots: $pilots:expr $(,)?
    }) => {
        $(#[$meta])*
        #[derive(Debug, Clone, Copy)]
        $vis struct $name;

        const _: () = {
            use $crate::dsp::lanes::{LANES, Lanes};
            use $crate::phy::ofdm::layout::{Layout, Slot, frequencies, polynomials, slots};
            const ROWS: usize = <$name as Layout>::ROWS;
            const CARRIERS: usize = 2 * ($highest - $lowest + 1);
            const PILOTS: usize = 2 * $pilots.len();
            assert!($fft % LANES == 0 && PILOTS <= LANES && 0 < $lowest && 2 * $highest < $fft);

            impl Layout for $name {
                const FFT: usize = $fft;
                const PREFIX: usize = $prefix;
                const PILOTS: usize = PILOTS;
                const DATA_CARRIERS: usize = CARRIERS - PILOTS;
                const SLOTS: &'static [Slot] = &slots::<CARRIERS>($lowest, $highest, &$pilots);
                const FREQUENCY: &'static [Lanes] = &frequencies::<ROWS>(Self::SLOTS);

                type Rows<T: Copy> = [T; ROWS];
                type DataRows<T: Copy> = [T; ROWS - 1];
                type Slots<T: Copy> = [T; ROWS * LANES];
                type Carriers<T: Copy> = [T; CARRIERS];
                type Pilots<T: Copy> = [T; PILOTS];
                type Bins<T: Copy> = [T; $fft];
                type Blocks<T: Copy> = [T; $fft / LANES + 1];

                #[inline(always)]
                fn basis() -> &'static [[Lanes; ROWS]] {
                    static BASIS: std::sync::LazyLock<Vec<[Lanes; ROWS]>> =
                        std::sync::LazyLock::new(polynomials::<$name>);
                    &BASIS
                }
            }
        };
    };
}

pub(crate) use carrier_layout;

/// [`Layout::SLOTS`] for the subcarriers from `lowest` to `highest` and their negatives.
pub(crate) const fn slots<const N: usize>(lowest: i32, highest: i32, pilots: &[i32]) -> [Slot; N] {
    assert!(!pilots.is_empty(), "a layout needs pilots");
    let (mut i, mut below) = (0, lowest - 1);
    while i < pilots.len() {
        assert!(
            below < pilots[i] && pilots[i] <= highest,
            "pilots must rise, and be subcarriers"
        );
        (below, i) = (pilots[i], i + 1);
    }
    let data_carriers = N - 2 * pilots.len();
    let rows = data_carriers.div_ceil(LANES);
    let mut slots = [Slot {
        index: 0,
        carrier: 0,
    }; N];
    let (mut carrier, mut data, mut pilot) = (-highest, 0, 0);
    while carrier <= highest {
        let mut i = 0;
        while i < pilots.len() && pilots[i] != carrier.abs() {
            i += 1;
        }
        if i < pilots.len() {
            slots[data_carriers + pilot] = Slot {
                index: rows * LANES + pilot,
                carrier,
            };
            pilot += 1;
        } else if carrier.abs() >= lowest {
            let (row, lane) = (data % rows, data / rows);
            // The first rows have one subcarrier more than the others, unless all have as many.
            let longer = if row < data_carriers % rows {
                row
            } else {
                data_carriers % rows
            };
            let place = row * (data_carriers / rows) + longer + lane;
            slots[place] = Slot {
                index: row * LANES + lane,
                carrier,
            };
            data += 1;
        }
        carrier += 1;
    }
    slots
}

/// [`Layout::FREQUENCY`] for these `slots`.
pub(crate) const fn frequencies<const ROWS: usize>(slots: &[Slot]) -> [Lanes; ROWS] {
    let (mut rows, mut i) = ([Lanes::ZERO; ROWS], 0);
    while i < slots.len() {
        rows[slots[i].index / LANES].0[slots[i].index % LANES] = slots[i].carrier as f32;
        i += 1;
    }
    rows
}

const fn mean_square(slots: &[Slot]) -> f32 {
    let (mut sum, mut i) = (0, 0);
    while i < slots.len() {
        sum += slots[i].carrier * slots[i].carrier;
        i += 1;
    }
    sum as f32 / slots.len() as f32
}

/// Polynomials in frequency of rising degree, orthonormal over the subcarriers (Gram-Schmidt).
pub(crate) fn polynomials<L: Layout>() -> Vec<L::Rows<Lanes>> {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let (mut basis, mut next) = (Vec::<Vec<f64>>::new(), vec![1.0; L::CARRIERS]);
    for _ in 0..L::CARRIERS {
        for lower in &basis {
            let overlap = dot(&next, lower);
            next.iter_mut()
                .zip(lower)
                .for_each(|(x, lower)| *x -= overlap * lower);
        }
        let norm = dot(&next, &next).sqrt();
        basis.push(next.iter().map(|x| x / norm).collect());
        // Dividing by a power of two is exact, and keeps high degrees from overflowing.
        let factor =
            |slot: &Slot| f64::from(slot.carrier) / (L::FFT / 4).next_power_of_two() as f64;
        next.iter_mut()
            .zip(L::SLOTS)
            .for_each(|(x, slot)| *x *= factor(slot));
    }
    let rows = |values: &Vec<f64>| {
        let mut rows = L::Rows::filled(Lanes::ZERO);
        for (slot, &value) in L::SLOTS.iter().zip(values) {
            rows[slot.index / LANES].0[slot.index % LANES] = value as f32;
        }
        rows
    };
    basis.iter().map(rows).collect()
}

/// One complex value for each subcarrier, in memory or in the registers of vector `V`.
#[derive(Clone, Copy)]
pub(crate) struct Grid<L: Layout, V: Copy = Lanes>(pub L::Rows<Points<V>>);

impl<L: Layout, V: Copy> Deref for Grid<L, V> {
    type Target = [Points<V>];

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        self.0.as_ref()
    }
}

impl<L: Layout, V: Copy> DerefMut for Grid<L, V> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        self.0.as_mut()
    }
}

impl<L: Layout> Grid<L> {
    /// This grid in registers.
    #[inline(always)]
    pub fn on<V: Vector>(&self) -> Grid<L, V> {
        let mut grid = Grid::zero();
        for row in 0..L::ROWS {
            grid[row] = self[row].on();
        }
        grid
    }

    /// The values from the lowest subcarrier to the highest, times `scale`.
    pub fn in_order(&self, scale: f32) -> Vec<Sample> {
        let mut values = vec![Sample::ZERO; L::CARRIERS];
        let highest = -L::SLOTS
            .iter()
            .fold(0, |lowest, slot| slot.carrier.min(lowest));
        let gap = 2 * highest + 1 - L::CARRIERS as i32;
        for &Slot { index, carrier } in L::SLOTS {
            let (row, lane) = (&self[index / LANES], index % LANES);
            let place = carrier + highest - if carrier > 0 { gap } else { 0 };
            values[place as usize] = Sample::new(row.re.0[lane], row.im.0[lane]) * scale;
        }
        values
    }
}

impl<L: Layout, V: Vector> Grid<L, V> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self(L::Rows::filled(Points::zero()))
    }

    /// Picks the subcarriers out of the FFT's bins.
    #[inline(always)]
    pub fn from_spectrum(spectrum: &L::Bins<Sample>) -> Self {
        let (mut slots, mut grid) = (L::Slots::filled(Sample::ZERO), Self::zero());
        for slot in L::SLOTS {
            slots[slot.index] = spectrum[L::bin(slot.carrier)];
        }
        for (row, slots) in grid.iter_mut().zip(slots.as_ref().as_chunks::<LANES>().0) {
            *row = Points::load(slots);
        }
        grid
    }

    /// The FFT's bins, with zeros where there is no subcarrier.
    #[inline(always)]
    pub fn spectrum(&self) -> L::Bins<Sample> {
        let mut slots = L::Slots::filled(Sample::ZERO);
        let mut spectrum = L::Bins::filled(Sample::ZERO);
        for (row, slots) in self.iter().zip(slots.as_mut().as_chunks_mut::<LANES>().0) {
            row.store(slots);
        }
        for slot in L::SLOTS {
            spectrum[L::bin(slot.carrier)] = slots[slot.index];
        }
        spectrum
    }

    /// This grid in memory.
    #[inline(always)]
    pub fn lanes(&self) -> Grid<L> {
        let mut grid = Grid::zero();
        for row in 0..L::ROWS {
            grid[row] = self[row].lanes();
        }
        grid
    }

    /// The subcarriers of the conjugate signal: each is the conjugate of its mirror about 0 Hz.
    #[inline(always)]
    pub fn image(&self) -> Self {
        let mut spectrum = self.spectrum();
        spectrum.as_mut()[1..].reverse();
        let mut grid = Self::from_spectrum(&spectrum);
        for row in grid.iter_mut() {
            row.im = row.im * -1.0;
        }
        grid
    }

    /// This grid rotated by `turns`, and by `turns_per_carrier` more on each higher subcarrier.
    #[inline(always)]
    pub fn rotated(mut self, turns: f32, turns_per_carrier: f32) -> Self {
        for (row, frequency) in self.iter_mut().zip(L::FREQUENCY) {
            *row = *row * Points::cis(V::of(*frequency) * turns_per_carrier + turns);
        }
        self
    }
}
