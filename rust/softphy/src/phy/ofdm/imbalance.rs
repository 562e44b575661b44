//! IQ imbalance, estimated from two periods of training.
//!
//! A mixer whose branches differ in gain or are not at right angles turns x into x + b conj(x). The
//! receiver's image is added after the channel and the carrier offset, and is removed from the samples.
//! The sender's is added before them, and is removed after the equalizer, where subcarrier k holds b
//! times the conjugate of subcarrier -k.
//!
//! Without images the two periods are equal, and the response is smooth across subcarriers. Least
//! squares finds the two factors that make that most nearly so.

use super::channel::{analyze, mean_delay};
use super::layout::{Grid, Layout};
use crate::Sample;
use crate::dsp::lanes::{Points, Vector};

/// The numbers of polynomials tried for the response, in thirteenths of the subcarriers.
const ORDERS: [usize; 5] = [1, 2, 4, 6, 8];
/// An image counts if it explains this many times the noise in one observation. Noise does once in 3000.
const MIN_EVIDENCE: f32 = 8.0;
/// Below this SNR on a subcarrier, no image that real mixers have could be told from the noise.
const MIN_SNR: f32 = 4.0;
/// The powers of the images that are believed: from -50 dB, where rounding begins, to -6 dB.
const IMAGE_POWERS: std::ops::Range<f32> = 1e-5..0.25;

/// The factor b of each mixer, or 0 if its image does not stand out of the noise.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Imbalance {
    pub receiver: Sample,
    pub sender: Sample,
}

/// Two periods of training, as their mean and their difference.
pub(crate) struct Periods<L: Layout, V: Vector> {
    /// Divided by what was sent: the least-squares estimate of the channel.
    pub mean: Grid<L, V>,
    pub difference: Grid<L, V>,
}

impl<L: Layout, V: Vector> Periods<L, V> {
    /// Whether the SNR is high enough for an image to show.
    #[inline(always)]
    pub fn may_show_an_image(&self) -> bool {
        dot(&self.mean, &self.mean).re > 0.5 * MIN_SNR * dot(&self.difference, &self.difference).re
    }
}

/// The inner products of the response m, the receiver's image r and the sender's image s.
#[derive(Clone, Copy)]
struct Products {
    mm: f32,
    rr: f32,
    ss: f32,
    mr: Sample,
    ms: Sample,
    rs: Sample,
}

impl Products {
    /// The least-squares factors of both images together, and the energy that they explain.
    fn joint(&self) -> (Imbalance, f32) {
        /// Keeps the system solvable when the two images look alike.
        const RIDGE: f32 = 1.001;
        let (rr, ss) = (RIDGE * self.rr, RIDGE * self.ss);
        let determinant = rr * ss - self.rs.norm_sqr();
        let receiver = (self.mr * ss - self.ms * self.rs.conj()) / determinant;
        let sender = (self.ms * rr - self.mr * self.rs) / determinant;
        let explained = (receiver.conj() * self.mr + sender.conj() * self.ms).re;
        (Imbalance { receiver, sender }, explained)
    }
}

#[inline(always)]
fn dot<L: Layout, V: Vector>(a: &Grid<L, V>, b: &Grid<L, V>) -> Sample {
    let mut sum = Points::zero();
    for row in 0..L::ROWS {
        sum += a[row].mul_conj(b[row]);
    }
    sum.sum()
}

/// `response` times the sign by which the sender's image adds to it, for the real `training` sent.
#[inline(always)]
fn senders_image<L: Layout, V: Vector>(mut response: Grid<L, V>, training: &Grid<L>) -> Grid<L, V> {
    let image = training.on::<V>().image();
    for row in 0..L::ROWS {
        response[row] = response[row].scale(image[row].re * V::of(training[row].re));
    }
    response
}

impl Imbalance {
    /// From the periods of the real `training` as `received`, and of the `conjugate` of those samples.
    ///
    /// With no echoes and almost no carrier offset, training cannot tell the two images apart, though
    /// they part during a frame. Then the first result is the receiver's, and the second the sender's.
    #[inline(always)]
    pub fn estimate<L: Layout, V: Vector>(
        training: &Grid<L>,
        received: &Periods<L, V>,
        conjugate: &Periods<L, V>,
    ) -> (Self, Option<Self>) {
        // Half the difference has the noise of the mean.
        let (d, dr) = (&received.difference, &conjugate.difference);
        let (dd, drdr, ddr) = (
            0.25 * dot(d, d).re,
            0.25 * dot(dr, dr).re,
            0.25 * dot(d, dr),
        );
        let difference_residual = dd - ddr.norm_sqr() / (drdr + f32::MIN_POSITIVE);
        let signal = dot(&received.mean, &received.mean).re;

        let turns = mean_delay(&received.mean) / L::FFT as f32;
        let (m, r) = (
            received.mean.rotated(0.0, turns),
            conjugate.mean.rotated(0.0, turns),
        );
        let s = senders_image(m, training);
        let all = Products {
            mm: signal + dd,
            rr: dot(&r, &r).re + drdr,
            ss: signal,
            mr: dot(&m, &r) + ddr,
            ms: dot(&m, &s),
            rs: dot(&r, &s),
        };
        let highest = ORDERS[ORDERS.len() - 1] * L::CARRIERS / 13;
        let (m, r, s) = (
            analyze(&m, highest),
            analyze(&r, highest),
            analyze(&s, highest),
        );
        Self::fit(
            all,
            [m.as_ref(), r.as_ref(), s.as_ref()],
            difference_residual,
        )
    }

    /// Takes the smooth part, whose coefficients are given, out of `products`, and fits the rest.
    fn fit(
        mut products: Products,
        [m, r, s]: [&[Sample]; 3],
        difference_residual: f32,
    ) -> (Self, Option<Self>) {
        let (carriers, min_noise) = (m.len(), IMAGE_POWERS.start * products.ss / m.len() as f32);
        let (mut best, mut done) = ((f32::MAX, 0.0, products), 0);
        for order in ORDERS.map(|thirteenths| thirteenths * carriers / 13) {
            for i in done..order {
                products.mm -= m[i].norm_sqr();
                products.rr -= r[i].norm_sqr();
                products.ss -= s[i].norm_sqr();
                products.mr -= m[i] * r[i].conj();
                products.ms -= m[i] * s[i].conj();
                products.rs -= r[i] * s[i].conj();
            }
            done = order;
            // Echoes that need a higher order are noise too, but only in the mean.
            let (residual, rough) = (products.mm - products.joint().1, (carriers - order) as f32);
            let noise = (residual / (rough + carriers as f32))
                .max((residual - difference_residual) / rough)
                .max(min_noise);
            if noise / rough < best.0 {
                best = (noise / rough, noise, products);
            }
        }
        let (_, noise, products) = best;
        let (both, by_both) = products.joint();
        let by_receiver = products.mr.norm_sqr() / products.rr;
        let by_sender = products.ms.norm_sqr() / products.ss;
        let receiver = Self {
            receiver: products.mr / products.rr,
            sender: Sample::ZERO,
        };
        let sender = Self {
            receiver: Sample::ZERO,
            sender: products.ms / products.ss,
        };
        let (by_one, evidence) = (by_receiver.max(by_sender), MIN_EVIDENCE * noise);
        let (first, second) = match () {
            () if by_both > by_one + evidence => (both, None),
            () if by_one < evidence => (Self::default(), None),
            () if by_receiver > by_sender + evidence => (receiver, None),
            () if by_sender > by_receiver + evidence => (sender, None),
            () => (receiver, Some(sender)),
        };
        (first.plausible(), second.map(Self::plausible))
    }

    fn plausible(self) -> Self {
        let keep = |image: Sample| match IMAGE_POWERS.contains(&image.norm_sqr()) {
            true => image,
            false => Sample::ZERO,
        };
        Self {
            receiver: keep(self.receiver),
            sender: keep(self.sender),
        }
    }
}

/// The `response` measured on the real `training`, as it would be without the sender's `image`.
///
/// It includes the small loss of gain with which the tracker removes that image from data.
#[inline(always)]
pub(crate) fn without_senders_image<L: Layout, V: Vector>(
    mut response: Grid<L, V>,
    training: &Grid<L>,
    image: Sample,
) -> Grid<L, V> {
    let signed = senders_image(response, training);
    let scale = Points::splat((1.0 - image.norm_sqr()) / (1.0 - image * image));
    for row in 0..L::ROWS {
        response[row] = (response[row] - signed[row] * Points::splat(image)) * scale;
    }
    response
}
