//! Where simulations run and what they give back: a [`Lab`] shares out seeded jobs, and a
//! [`Report`] holds their [`Estimate`]s as plain data.

mod estimate;
mod journal;
mod report;

pub use estimate::Estimate;
pub use journal::{Journal, Provenance, Unfinished};
pub use report::{Cell, Curve, Figure, Finding, Point, Report, Scale, Table};

use crate::Random;
use rayon::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;
use softphy::{Error, Result};
use std::sync::Mutex;

/// Is told the name of a stage, how many of its jobs are done, and how many it has.
type Progress<'a> = &'a (dyn Fn(&str, usize, usize) + Sync);

/// Does the job at a place, and serializes its result.
type Work<'a> = &'a (dyn Fn(usize, &mut Random) -> Result<Vec<u8>> + Sync);

/// Where an experiment runs: its seed, its size, its cores, its journal, and who hears of its progress.
#[derive(Clone, Copy)]
pub struct Lab<'a> {
    seed: u64,
    quick: bool,
    progress: Progress<'a>,
    journal: Option<&'a Journal>,
}

impl<'a> Lab<'a> {
    /// A lab for full-size runs, which tells nobody of its progress.
    pub fn new(seed: u64) -> Self {
        Self {
            seed,
            quick: false,
            progress: &|_, _, _| {},
            journal: None,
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

    /// Has [`Lab::measure`] keep its results in `journal`, and take those that are there.
    pub fn journal(self, journal: &'a Journal) -> Self {
        let journal = Some(journal);
        Self { journal, ..self }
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

    /// As [`Lab::run`], with the same random numbers, for jobs that can be resumed and shared out.
    ///
    /// A job whose result is in the journal is skipped, so it should have no other effect. It must
    /// not call `measure` itself. Results are stored with `postcard`, which takes plain derives.
    /// The error is that of the first job that failed, or else ends a [worker](Journal::only_jobs).
    pub fn measure<J: Sync, T: Serialize + DeserializeOwned>(
        &self,
        stage: &str,
        jobs: &[J],
        work: impl Fn(&J, &mut Random) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let unfit = |error| Error::input(format!("a result of {stage} cannot be stored: {error}"));
        let results = self.measure_bytes(stage, jobs.len(), &|job, random| {
            postcard::to_allocvec(&work(&jobs[job], random)?).map_err(unfit)
        })?;
        // Fresh results go the way of stored ones, so a resumed run cannot differ.
        let decode = |bytes: &Vec<u8>| postcard::from_bytes(bytes).map_err(unfit);
        results.iter().map(decode).collect()
    }

    fn measure_bytes(&self, stage: &str, jobs: usize, work: Work) -> Result<Vec<Vec<u8>>> {
        let keys = self
            .journal
            .map(|it| it.begin(self.seed, self.quick, stage, jobs));
        let places: Vec<usize> = (0..jobs).collect();
        let results = self.run(stage, &places, |&job, random| {
            let Some((journal, keys)) = self.journal.zip(keys.as_ref()) else {
                return work(job, random);
            };
            match journal.get(&keys[job]) {
                Some(result) => Ok(result.to_vec()),
                None if !journal.is_ours(job) => Ok(Vec::new()),
                None => work(job, random).inspect(|result| journal.add(&keys[job], result)),
            }
        });
        let results = results.into_iter().collect::<Result<_>>();
        match self.journal {
            Some(journal) => journal.end(results),
            None => results,
        }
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
