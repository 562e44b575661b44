//! Journals: resuming, sharing out, and keeping runs apart.

use std::io::ErrorKind;
use std::sync::atomic::{AtomicUsize, Ordering};

use rand::RngExt;
use softphy::{Error, Result};
use softphy_sim::experiment::{Estimate, Journal, Lab, Provenance};

use crate::bench::Bench;

const JOBS: usize = 5;

/// Two stages of one name, of which the second depends on the first. Also counts the jobs done.
fn study(lab: Lab) -> (Result<String>, usize) {
    let done = AtomicUsize::new(0);
    let stage = |jobs: &[f64]| {
        lab.measure("stage", jobs, |job, random| {
            done.fetch_add(1, Ordering::Relaxed);
            Ok(Estimate::between(
                job + random.random::<f64>(),
                f64::NAN,
                f64::INFINITY,
            ))
        })
    };
    let results = stage(&[0.0; JOBS]).and_then(|first| stage(&[first[0].value; JOBS]));
    (
        results.map(|results| format!("{results:?}")),
        done.into_inner(),
    )
}

fn provenance() -> Provenance {
    static PROGRAM: std::sync::OnceLock<Provenance> = std::sync::OnceLock::new();
    *PROGRAM.get_or_init(|| Provenance::of_this_program().unwrap())
}

fn open_as(bench: &Bench, provenance: Provenance) -> std::io::Result<Journal> {
    Journal::open(&bench.path("journal"), provenance)
}

fn open(bench: &Bench) -> Journal {
    open_as(bench, provenance()).unwrap()
}

#[test]
fn a_journal_cut_or_damaged_anywhere_resumes_with_the_same_results() {
    const HEADER_BYTES: usize = 20;
    let (bench, expected) = (Bench::new(), study(Lab::new(1)).0);
    let resume = || study(Lab::new(1).journal(&open(&bench)));
    assert_eq!(resume(), (expected.clone(), 2 * JOBS));
    let whole = bench.get("journal");
    let record_bytes = (whole.len() - HEADER_BYTES) / (2 * JOBS);
    for place in 0..whole.len() {
        let left = 2 * JOBS - place.saturating_sub(HEADER_BYTES) / record_bytes;
        bench.put("journal", &whole[..place]);
        assert_eq!(resume(), (expected.clone(), left), "cut at {place}");
        assert_eq!(resume(), (expected.clone(), 0));
        if place >= HEADER_BYTES {
            let mut damaged = whole.clone();
            damaged[place] ^= 1 << (place % 8);
            bench.put("journal", damaged);
            assert_eq!(resume(), (expected.clone(), left), "damage at {place}");
        }
    }
}

#[test]
fn no_result_of_another_seed_size_or_input_is_taken_or_lost() {
    let bench = Bench::new();
    let with_input = |input: &[u8]| provenance().and_all_of(input).unwrap();
    let runs = [
        (Lab::new(1), with_input(b"a")),
        (Lab::new(2), with_input(b"a")),
        (Lab::new(1).quick(true), with_input(b"a")),
        (Lab::new(1), with_input(b"b")),
    ];
    for jobs in [2 * JOBS, 0] {
        for (lab, provenance) in runs {
            let journal = open_as(&bench, provenance).unwrap();
            assert_eq!(study(lab.journal(&journal)), (study(lab).0, jobs));
        }
    }
}

#[test]
fn workers_do_each_job_once_and_a_failed_job_is_no_regular_end() {
    let (bench, mut done) = (Bench::new(), 0);
    for places in [[0, 2, 4], [1, 3, 9]].repeat(2) {
        let journal = open(&bench).only_jobs(places);
        let (results, jobs) = study(Lab::new(1).journal(&journal));
        assert!(results.is_err() && journal.unfinished().unwrap().missing.contains(&places[0]));
        done += jobs;
    }
    let journal = open(&bench).only_jobs([0]);
    let lab = Lab::new(1).journal(&journal);
    assert_eq!((study(lab), done), ((study(Lab::new(1)).0, 0), 2 * JOBS));
    let failed = lab.measure("other", &[(); 2], |_, _| {
        Err::<(), _>(Error::input("cause"))
    });
    assert_eq!(
        (failed, journal.unfinished()),
        (Err(Error::input("cause")), None)
    );
}

#[test]
fn version_1_opens_and_other_files_are_left_alone() {
    let (bench, sample) = (Bench::new(), include_bytes!("../samples/version-1.journal"));
    bench.put("journal", sample);
    let journal = open(&bench);
    assert_eq!(
        (journal.found(), &bench.get("journal")[..]),
        (2, &sample[..])
    );
    let second = Journal::open(&bench.path("journal"), provenance());
    assert_eq!(second.unwrap_err().kind(), ErrorKind::WouldBlock);
    for (contents, cause) in [
        (&b"softphy journal\n\x02\0\0\0"[..], "later version"),
        (b"notes", "is not a journal"),
    ] {
        bench.put("other", contents);
        bench
            .run("experiment microack --journal other")
            .fails_with(cause);
        assert_eq!(bench.get("other"), contents);
    }
}
