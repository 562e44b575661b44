//! The clock of a simulation, and the sharing of its work among the cores.
//!
//! No radio can turn from listening to sending at once. So all stations that have something to do
//! within one turnaround do it independently, on any thread, and only then learn of each other's
//! new bursts. Which thread ran which station leaves no trace.

use super::air::{Medium, NEGLIGIBLE_DB};
use super::check::ScenarioError;
use super::outcome::{FlowOutcome, Outcome, Reception};
use super::propagation::{Map, Path};
use super::scenario::Scenario;
use super::station::{BATCH_SAMPLES, NEVER, Station};
use super::traffic;
use rayon::prelude::*;
use softphy::phy::Receiver;
use std::collections::BTreeSet;

/// Fewer samples than this, beside those of the busiest station, are not worth waking a thread for.
const WORTH_SHARING_SAMPLES: i64 = 6000;

/// One run of a [`Scenario`]. Its results depend on the seed alone.
pub struct Simulation {
    scenario: Scenario,
    seed: u64,
    medium: Medium,
    flow_names: Vec<String>,
    stations: Vec<Station>,
    /// From each station to all that it can affect.
    paths: Vec<Vec<Path>>,
    /// When each station is due.
    agenda: BTreeSet<(i64, usize)>,
}

impl Simulation {
    /// Draws the network's shadowing and crystals, and makes its radios.
    pub fn new(scenario: &Scenario, seed: u64) -> Result<Self, ScenarioError> {
        scenario.check()?;
        let cast = traffic::cast(scenario, seed)?;
        let station = |(index, roles)| Station::new(scenario, seed, index, roles);
        let stations = cast.roles.into_iter().enumerate().map(station);
        let stations = stations.collect::<softphy::Result<Vec<_>>>()?;
        let (map, least_dbm) = (
            Map::new(scenario, seed),
            scenario.noise_dbm() + NEGLIGIBLE_DB,
        );
        let paths_from = |from: usize| {
            let matters = |to: &usize| stations[from].sends() && stations[*to].has_ears();
            let others = (0..stations.len()).filter(matters);
            others
                .filter_map(|to| map.path(from, to, least_dbm))
                .collect()
        };
        Ok(Self {
            scenario: scenario.clone(),
            seed,
            medium: Medium::new(scenario, seed),
            flow_names: cast.flow_names,
            paths: (0..stations.len()).map(paths_from).collect(),
            agenda: stations.iter().map(Station::due).zip(0..).collect(),
            stations,
        })
    }

    /// See [`Scenario::snr_db`].
    pub fn snr_db(&self, from: usize, to: usize) -> f64 {
        self.scenario.snr_db(self.seed, from, to)
    }

    /// Gives every listener one more new receiver, which hears the very samples that the first does.
    /// Its frames are reported, and the traffic does not see them.
    pub fn add_receiver(
        &mut self,
        make: impl Fn() -> softphy::Result<Box<dyn Receiver>>,
    ) -> softphy::Result<()> {
        (self.stations.iter_mut()).try_for_each(|station| station.add_receiver(&make))
    }

    /// Runs to the end. Frames that are in the air by then are still received.
    pub fn run(self) -> Outcome {
        self.run_with(drop)
    }

    /// The same, telling `observe` of every reception. Those of one listener come in the order in
    /// which it settled them.
    pub fn run_with(mut self, mut observe: impl FnMut(Reception)) -> Outcome {
        while let Some(&(time, _)) = self.agenda.first() {
            let mut receptions = Vec::new();
            // Work is shared far more cheaply from inside the pool than from outside.
            rayon::scope(|_| while self.step(time + BATCH_SAMPLES, &mut receptions) {});
            receptions.into_iter().for_each(&mut observe);
        }
        self.outcome()
    }

    /// Runs the stations that are due next, unless that is at `limit` or later.
    fn step(&mut self, limit: i64, receptions: &mut Vec<Reception>) -> bool {
        let Some(&(now, first)) = self.agenda.first().filter(|(now, _)| *now < limit) else {
            return false;
        };
        let horizon = now + self.stations[first].lookahead(&self.medium);
        let mut due = Vec::new();
        while self.agenda.first().is_some_and(|(time, _)| *time < horizon) {
            due.extend(self.agenda.pop_first().map(|(_, index)| index));
        }
        due.sort_unstable();
        self.run_stations(&due, horizon);
        for &index in &due {
            self.schedule(index);
            receptions.append(&mut self.stations[index].receptions);
        }
        for &index in &due {
            self.spread_bursts(index, horizon);
        }
        true
    }

    fn run_stations(&mut self, due: &[usize], horizon: i64) {
        let (mut rest, mut next) = (self.stations.iter_mut(), 0);
        let pick = |&index: &usize| rest.nth(index - std::mem::replace(&mut next, index + 1));
        let stations: Vec<&mut Station> = due.iter().filter_map(pick).collect();
        let backlogs = || stations.iter().map(|station| station.backlog(horizon));
        let shareable = backlogs().sum::<i64>() - backlogs().max().unwrap_or(0);
        let run = |station: &mut Station| station.run(&self.medium, horizon);
        if shareable >= WORTH_SHARING_SAMPLES {
            stations.into_par_iter().with_max_len(1).for_each(run);
        } else {
            stations.into_iter().for_each(run);
        }
    }

    fn spread_bursts(&mut self, sender: usize, now: i64) {
        for burst in std::mem::take(&mut self.stations[sender].bursts) {
            for &path in &self.paths[sender] {
                let station = &mut self.stations[path.to];
                let before = station.due();
                station.arrive(&self.medium, &burst, path, now);
                if station.due() != before {
                    self.agenda.remove(&(before, path.to));
                    self.agenda.insert((station.due(), path.to));
                }
            }
        }
    }

    fn schedule(&mut self, index: usize) {
        let due = self.stations[index].due();
        if due != NEVER {
            self.agenda.insert((due, index));
        }
    }

    fn outcome(self) -> Outcome {
        let named = |name| FlowOutcome {
            name,
            ..FlowOutcome::default()
        };
        let mut flows: Vec<_> = self.flow_names.into_iter().map(named).collect();
        let seconds = self.scenario.seconds;
        let nodes = self.stations[..self.scenario.nodes.len()].iter();
        let nodes = nodes.map(|node| node.report(seconds, &mut flows)).collect();
        Outcome {
            seconds,
            flows,
            nodes,
        }
    }
}
