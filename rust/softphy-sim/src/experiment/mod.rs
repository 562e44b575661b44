//! Experiments: functions that take a [`Lab`], simulate, and return a [`Report`] of plain data.

mod estimate;
pub mod lead;
pub mod microack;
mod report;

pub use estimate::Estimate;
pub use report::{Cell, Curve, Figure, Finding, Point, Report, Scale, Table};

use crate::Random;
use rayon::prelude::*;
use std::sync::Mutex;

/// Is told the name of a stage, how many of its jobs are done, and how many it has.
type Progress<'a> = &'a (dyn Fn(&str, usize, usize) + Sync);

/// Where an experiment runs: its seed, its size, its cores, and who hears of its progress.
#[derive(Clone, Copy)]
pub struct Lab<'a> {
    seed: u64,
    quick: bool,
    progress: Progress<'a>,
}

impl<'a> Lab<'a> {
    /// A lab for full-size runs, which tells nobody of its progress.
    pub fn new(seed: u64) -> Self {
        Self {
            seed,
            quick: false,
            progress: &|_, _, _| {},
        }
    }

    /// Asks for fewer trials, and so for wider intervals.
    pub fn quick(self, quick: bool) -> Self {
        Self { quick, ..self }
    }

    /// Has `progress` told the name of a stage, its finished jobs and all its jobs.
    pub fn on_progress(self, progress: Progress<'a>) -> Self {
        Self { progress, ..self }
    }

    /// The one of the two that suits this run.
    pub fn size<T>(&self, quick: T, full: T) -> T {
        if self.quick { quick } else { full }
    }

    /// Does `work` on every job, on all cores, and returns the results in the jobs' order.
    ///
    /// A job's generator depends only on the seed, the name of the `stage` and the job's place, so
    /// neither the number of threads nor another stage changes its result.
    pub fn run<J: Sync, T: Send>(
        &self,
        stage: &str,
        jobs: &[J],
        work: impl Fn(&J, &mut Random) -> T + Sync,
    ) -> Vec<T> {
        let done = Mutex::new(0);
        (self.progress)(stage, 0, jobs.len());
        let run_job = |(index, job)| {
            let result = work(job, &mut self.generator(stage, index));
            if let Ok(mut done) = done.lock() {
                *done += 1;
                (self.progress)(stage, *done, jobs.len());
            }
            result
        };
        let jobs = jobs.par_iter().with_max_len(1);
        jobs.enumerate().map(run_job).collect()
    }

    fn generator(&self, stage: &str, job: usize) -> Random {
        let mut random = crate::seeded(self.seed);
        let stage = crc32fast::hash(stage.as_bytes());
        random.set_stream(u64::from(stage) << u32::BITS | job as u64);
        random
    }

    /// An empty report of this run. `experiment` is the name that the command knows it by.
    pub fn report(&self, experiment: &str, title: &str) -> Report {
        Report::new(experiment, title, self.seed, self.quick)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::RngExt;

    fn draws(seed: u64, stage: &str, threads: usize) -> Vec<u64> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
        let run = || Lab::new(seed).run(stage, &[(); 20], |_, random| random.random());
        pool.build().unwrap().install(run)
    }

    #[test]
    fn results_depend_on_seed_stage_and_job_but_not_on_threads() {
        let first = draws(1, "a", 1);
        assert_eq!(first, draws(1, "a", 4));
        let mut all = [first, draws(2, "a", 1), draws(1, "b", 1)].concat();
        all.sort_unstable();
        all.dedup();
        assert_eq!(all.len(), 60);
    }

    #[test]
    fn progress_counts_every_job_in_order() {
        let heard = Mutex::new(Vec::new());
        let progress = |_: &str, done, all| heard.lock().unwrap().push((done, all));
        let lab = Lab::new(1).on_progress(&progress);
        assert_eq!(lab.run("a", &[1, 2], |job, _| 2 * job), [2, 4]);
        assert_eq!(*heard.lock().unwrap(), [(0, 2), (1, 2), (2, 2)]);
    }
}
