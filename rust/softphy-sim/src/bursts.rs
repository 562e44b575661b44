//! Interference that comes at times of its own, whatever is being sent.

use crate::Random;
use crate::channel::add_noise;
use rand::RngExt;
use rand_distr::Exp1;
use softphy::Sample;
use std::ops::Range;

/// Bursts of noise that start as a Poisson process. Clones have theirs at the same times.
#[derive(Debug, Clone)]
pub(crate) struct Bursts {
    per_second: f64,
    /// The lengths' logarithms are spread evenly.
    seconds: Range<f64>,
    power_db: Range<f64>,
    timing: Random,
    next_start: f64,
    /// When those that may still matter are on the air, and their power.
    begun: Vec<(Range<f64>, f64)>,
}

impl Bursts {
    pub fn new(seed: u64, per_second: f64, seconds: Range<f64>, power_db: Range<f64>) -> Self {
        let mut timing = crate::seeded(seed);
        Self {
            next_start: timing.sample::<f64, _>(Exp1) / per_second,
            per_second,
            seconds,
            power_db,
            timing,
            begun: Vec::new(),
        }
    }

    /// Adds them, `gain_db` stronger, to samples that begin at `start`, which never goes back.
    pub fn add(
        &mut self,
        noise: &mut Random,
        air: &mut [Sample],
        start: f64,
        sample_rate: f64,
        gain_db: f64,
    ) {
        while self.next_start < start + air.len() as f64 / sample_rate {
            self.begin_next();
        }
        self.begun.retain(|(time, _)| time.end > start);
        for (time, power_db) in &self.begun {
            let place = |time: f64| (((time - start) * sample_rate) as usize).min(air.len());
            let hit = place(time.start)..place(time.end);
            add_noise(noise, &mut air[hit], power_db + gain_db);
        }
    }

    fn begin_next(&mut self) {
        let (length, power): (f64, f64) = self.timing.random();
        let seconds = self.seconds.start * (self.seconds.end / self.seconds.start).powf(length);
        let power_db = self.power_db.start + power * (self.power_db.end - self.power_db.start);
        self.begun
            .push((self.next_start..self.next_start + seconds, power_db));
        self.next_start += self.timing.sample::<f64, _>(Exp1) / self.per_second;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bursts_cover_their_share_of_time_however_it_is_cut() {
        let hit = |piece: usize| {
            let (mut bursts, noise) = (
                Bursts::new(1, 50.0, 0.004..0.004, 0.0..0.0),
                &mut crate::seeded(2),
            );
            let mut air = vec![Sample::ZERO; 1 << 17];
            for (i, samples) in air.chunks_mut(piece).enumerate() {
                bursts.add(noise, samples, (i * piece) as f64 / 4096.0, 4096.0, 0.0);
            }
            air.iter().map(|&x| x != Sample::ZERO).collect::<Vec<_>>()
        };
        let share = hit(7).iter().filter(|&&hit| hit).count() as f64 / f64::from(1 << 17);
        assert!((share - (1.0 - (-0.2f64).exp())).abs() < 0.015, "{share}");
        assert!(hit(7) == hit(5000));
    }
}
