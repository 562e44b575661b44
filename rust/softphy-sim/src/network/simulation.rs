//! One run of a scenario: its stations and the paths between them, on the engine.

use super::error::ScenarioError;
use super::medium::{Medium, NEGLIGIBLE_DB, Participant};
use super::outcome::{FlowOutcome, Outcome, Reception};
use super::propagation::Map;
use super::scenario::Scenario;
use super::station::{BATCH_SAMPLES, Station};
use super::{microack, traffic};
use crate::engine::Engine;
use softphy::phy::Receiver;

/// One run of a [`Scenario`]. Its results depend on the seed alone.
pub struct Simulation {
    scenario: Scenario,
    seed: u64,
    flow_names: Vec<String>,
    engine: Engine<Medium, dyn Participant>,
}

impl Simulation {
    /// Draws the network's shadowing and crystals, and makes its radios.
    pub fn new(scenario: &Scenario, seed: u64) -> Result<Self, ScenarioError> {
        Self::with_stations(scenario, seed, Vec::new())
    }

    /// The same with the caller's `own` stations, each in the place of a node that has no traffic.
    pub(crate) fn with_stations(
        scenario: &Scenario,
        seed: u64,
        own: Vec<(usize, Box<dyn Participant>)>,
    ) -> Result<Self, ScenarioError> {
        scenario.check()?;
        let mut roster = traffic::assign_roles(scenario, seed)?;
        let streaming = microack::stations(&mut roster)?;
        let mut stations: Vec<Box<dyn Participant>> = Vec::new();
        for (index, roles) in roster.roles.into_iter().enumerate() {
            stations.push(Box::new(Station::new(scenario, seed, index, roles)?));
        }
        for (node, station) in streaming.into_iter().chain(own) {
            stations[node] = station;
        }
        let (map, min_dbm) = (
            Map::new(scenario, seed),
            scenario.noise_dbm() + NEGLIGIBLE_DB,
        );
        let paths_from = |from: usize| {
            let matters = |to: &usize| stations[from].sends() && stations[*to].has_ears();
            let others = (0..stations.len()).filter(matters);
            others
                .filter_map(|to| Some((to, map.path(from, to, min_dbm)?)))
                .collect()
        };
        let paths = (0..stations.len()).map(paths_from).collect();
        Ok(Self {
            scenario: scenario.clone(),
            seed,
            flow_names: roster.flow_names,
            engine: Engine::new(Medium::new(scenario, seed)?, stations, paths),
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
        let mut all = 0..self.engine.stations().len();
        all.try_for_each(|index| self.engine.update(index, |it, _| it.add_receiver(&make)))
    }

    /// Runs to the end. Frames that are in the air by then are still received.
    pub fn run(self) -> Outcome {
        self.run_with(drop)
    }

    /// The same, telling `observe` of every reception. Those of one listener come in the order in
    /// which it settled them.
    pub fn run_with(mut self, mut observe: impl FnMut(Reception)) -> Outcome {
        while let Some(start) = self.engine.due() {
            let mut receptions = Vec::new();
            // Work is shared far more cheaply from inside the pool, where `observe` cannot go.
            rayon::scope(|_| {
                self.engine.run_while(|engine| {
                    engine.visit_latest(|station| station.take_receptions(&mut receptions));
                    engine
                        .due()
                        .is_some_and(|time| time < start + BATCH_SAMPLES)
                })
            });
            receptions.into_iter().for_each(&mut observe);
        }
        self.outcome()
    }

    fn outcome(self) -> Outcome {
        let named = |name| FlowOutcome {
            name,
            ..FlowOutcome::default()
        };
        let mut flows: Vec<_> = self.flow_names.into_iter().map(named).collect();
        let seconds = self.scenario.seconds;
        let nodes = self.engine.stations()[..self.scenario.nodes.len()].iter();
        let nodes = nodes.map(|node| node.report(seconds, &mut flows)).collect();
        Outcome {
            seconds,
            flows,
            nodes,
        }
    }
}
