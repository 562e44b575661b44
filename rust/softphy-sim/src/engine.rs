//! The clock of every simulation, and the sharing of its work among the cores.
//!
//! This is a conservative discrete-event engine. What a station sends takes some time to affect
//! another, since no radio turns from listening to sending at once. So all stations that are due
//! within that time run independently, on any thread, and only then learn of each other's signals.
//! Which thread ran which station leaves no trace.

use crate::Random;
use rayon::prelude::*;
use std::collections::BTreeSet;
use std::marker::PhantomData;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// A time that never comes. Each [`Medium`] has its own unit of time.
pub(crate) const NEVER: i64 = i64::MAX;
/// Fewer samples than this, beside those of the busiest station, are not worth waking a thread for.
const WORTH_SHARING_SAMPLES: i64 = 6000;

/// What lies between the stations, and does not change while they run.
pub(crate) trait Medium: Sync {
    /// What a station sends.
    type Signal;
    /// What happens to signals between two stations.
    type Path;

    /// The time before which nothing that is sent from `now` on can affect another station.
    /// If that is `now`, stations run one at a time.
    fn horizon(&self, now: i64) -> i64;
}

/// Anything that sends or listens.
pub(crate) trait Station<M: Medium>: Send {
    /// When it next has something to do.
    fn due(&self) -> i64;

    /// Does what is due before `horizon`, and at least what is due first.
    fn run(&mut self, medium: &M, horizon: i64);

    /// Moves what it has sent since the last call to `signals`.
    fn take_signals(&mut self, signals: &mut Vec<M::Signal>);

    /// Takes a signal that another station sent before `now`.
    fn arrive(&mut self, medium: &M, signal: &M::Signal, path: &M::Path, now: i64);

    /// About how many samples it will receive if it is run up to `horizon`.
    fn backlog(&self, _horizon: i64) -> i64 {
        0
    }
}

pub(crate) struct Engine<M: Medium, S: Station<M> + ?Sized> {
    pub medium: M,
    stations: Vec<Box<S>>,
    /// From each station to all that it can affect.
    paths: Vec<Vec<(usize, M::Path)>>,
    /// When each station is due, unless that is never.
    agenda: BTreeSet<(i64, usize)>,
    /// The stations of the latest step, in order.
    ran: Vec<usize>,
    signals: Vec<M::Signal>,
}

impl<M: Medium, S: Station<M> + ?Sized> Engine<M, S> {
    pub fn new(medium: M, stations: Vec<Box<S>>, paths: Vec<Vec<(usize, M::Path)>>) -> Self {
        let dues = stations.iter().map(|station| station.due()).zip(0..);
        Self {
            agenda: dues.filter(|&(due, _)| due != NEVER).collect(),
            medium,
            stations,
            paths,
            ran: Vec::new(),
            signals: Vec::new(),
        }
    }

    pub fn stations(&self) -> &[Box<S>] {
        &self.stations
    }

    /// When the next station is due.
    pub fn due(&self) -> Option<i64> {
        self.agenda.first().map(|&(time, _)| time)
    }

    /// Lets `change` do anything to a station between two steps.
    pub fn update<T>(&mut self, index: usize, change: impl FnOnce(&mut S, &M) -> T) -> T {
        reschedule(&mut self.agenda, index, &mut *self.stations[index], |it| {
            change(it, &self.medium)
        })
    }

    /// Visits the stations of the latest step, once. `visit` must not change when they are due.
    pub fn visit_latest(&mut self, mut visit: impl FnMut(&mut S)) {
        self.ran
            .drain(..)
            .for_each(|index| visit(&mut self.stations[index]));
    }

    /// Runs until nothing is due, or until `goes_on` says no. That is asked before each step, and
    /// after the last.
    pub fn run_while(&mut self, mut goes_on: impl FnMut(&mut Self) -> bool) {
        while goes_on(self)
            && let Some((now, first)) = self.agenda.pop_first()
        {
            let horizon = self.medium.horizon(now);
            self.ran.clear();
            self.ran.push(first);
            while self.due().is_some_and(|time| time < horizon) {
                self.ran
                    .extend(self.agenda.pop_first().map(|(_, index)| index));
            }
            self.ran.sort_unstable();
            self.run_stations(horizon);
            self.spread_signals(horizon);
        }
    }

    fn run_stations(&mut self, horizon: i64) {
        let backlogs = self
            .ran
            .iter()
            .map(|&index| self.stations[index].backlog(horizon));
        let (sum, max) = backlogs.fold((0, 0), |(sum, max), one| (sum + one, one.max(max)));
        let (mut rest, mut next, medium) = (self.stations.iter_mut(), 0, &self.medium);
        let pick = |&index: &usize| rest.nth(index - std::mem::replace(&mut next, index + 1));
        let stations = self.ran.iter().filter_map(pick);
        let run = |station: &mut Box<S>| station.run(medium, horizon);
        if sum - max >= WORTH_SHARING_SAMPLES {
            let stations: Vec<_> = stations.collect();
            stations.into_par_iter().with_max_len(1).for_each(run);
        } else {
            stations.for_each(run);
        }
        let dues = self
            .ran
            .iter()
            .map(|&index| (self.stations[index].due(), index));
        self.agenda.extend(dues.filter(|&(due, _)| due != NEVER));
    }

    fn spread_signals(&mut self, now: i64) {
        for &sender in &self.ran {
            self.stations[sender].take_signals(&mut self.signals);
            for signal in self.signals.drain(..) {
                for (to, path) in &self.paths[sender] {
                    let arrive = |station: &mut S| station.arrive(&self.medium, &signal, path, now);
                    reschedule(&mut self.agenda, *to, &mut *self.stations[*to], arrive);
                }
            }
        }
    }
}

/// Applies `change` to a station, and moves it to its new place in the agenda.
fn reschedule<M: Medium, S: Station<M> + ?Sized, T>(
    agenda: &mut BTreeSet<(i64, usize)>,
    index: usize,
    station: &mut S,
    change: impl FnOnce(&mut S) -> T,
) -> T {
    let before = station.due();
    let result = change(station);
    let after = station.due();
    if after != before {
        agenda.remove(&(before, index));
        agenda.extend((after != NEVER).then_some((after, index)));
    }
    result
}

/// The medium of two stations that take strict turns, and so can draw from one generator.
pub(crate) struct Pair<Signal> {
    random: Mutex<Random>,
    signal: PhantomData<fn(Signal)>,
}

impl<Signal> Pair<Signal> {
    pub fn join<S: Station<Self>>(random: Random, stations: [S; 2]) -> Engine<Self, S> {
        let medium = Self {
            random: Mutex::new(random),
            signal: PhantomData,
        };
        Engine::new(
            medium,
            stations.map(Box::new).into(),
            vec![vec![(1, ())], vec![(0, ())]],
        )
    }

    pub fn random(&self) -> MutexGuard<'_, Random> {
        self.random.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<Signal> Medium for Pair<Signal> {
    type Signal = Signal;
    type Path = ();

    fn horizon(&self, now: i64) -> i64 {
        now
    }
}
