//! What an experiment found, as plain data. Its serialized form is `docs/experiments.md`'s JSON.

use super::estimate::Estimate;
use serde::{Deserialize, Serialize};

/// Changes only when a key is removed or changes its meaning.
const VERSION: u32 = 1;

/// Everything that one run of an experiment found.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The version of the serialized form.
    pub version: u32,
    /// The experiment's name.
    pub experiment: String,
    /// What it is about, in a line.
    pub title: String,
    /// The seed that, with `quick`, decides every number.
    pub seed: u64,
    /// Whether the run was a quick one.
    pub quick: bool,
    /// What was simulated and what recorded, and how terms are defined: a paragraph each.
    pub method: Vec<String>,
    /// The headline results.
    pub findings: Vec<Finding>,
    /// Results in rows and columns.
    pub tables: Vec<Table>,
    /// Results as curves.
    pub figures: Vec<Figure>,
}

impl Report {
    pub(super) fn new(experiment: &str, title: &str, seed: u64, quick: bool) -> Self {
        Self {
            version: VERSION,
            experiment: experiment.into(),
            title: title.into(),
            seed,
            quick,
            method: Vec::new(),
            findings: Vec::new(),
            tables: Vec::new(),
            figures: Vec::new(),
        }
    }
}

/// One result, beside the paper's.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// The name by which programs find it. It never changes.
    pub id: String,
    /// What was measured.
    pub title: String,
    /// The result.
    pub measured: Estimate,
    /// Its unit; empty for a count or a probability.
    pub unit: String,
    /// What the paper reports, if anything.
    pub paper: Option<String>,
}

impl Finding {
    /// A result that no paper has.
    pub fn new(id: &str, title: &str, measured: impl Into<Estimate>, unit: &str) -> Self {
        Self {
            id: id.into(),
            title: title.into(),
            measured: measured.into(),
            unit: unit.into(),
            paper: None,
        }
    }

    /// Sets what the paper reports, unit included.
    pub fn paper(self, paper: &str) -> Self {
        let paper = Some(paper.into());
        Self { paper, ..self }
    }
}

/// One entry of a [`Table`], made with `into`.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Cell {
    /// Words.
    Text(String),
    /// A setting, a count or a computed value.
    Number(f64),
    /// A sampled value.
    Estimate(Estimate),
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<f64> for Cell {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<Estimate> for Cell {
    fn from(estimate: Estimate) -> Self {
        Self::Estimate(estimate)
    }
}

/// Results in rows and columns.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Table {
    /// The name by which programs find it. It never changes.
    pub id: String,
    /// What it shows.
    pub title: String,
    /// The columns' names, with their units.
    pub columns: Vec<String>,
    /// A cell for each column, in each row.
    pub rows: Vec<Vec<Cell>>,
}

impl Table {
    /// A table without rows.
    pub fn new(id: &str, title: &str, columns: &[&str]) -> Self {
        Self {
            id: id.into(),
            title: title.into(),
            columns: columns.iter().map(|&name| name.into()).collect(),
            rows: Vec::new(),
        }
    }
}

/// How values are spaced along an axis.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Scale {
    /// Evenly.
    Linear,
    /// By their logarithms.
    Log,
}

/// Curves on one pair of axes.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Figure {
    /// The name by which programs find it. It never changes.
    pub id: String,
    /// What it shows.
    pub title: String,
    /// The horizontal axis, with its unit.
    pub x_label: String,
    /// Linear unless changed.
    pub x_scale: Scale,
    /// The vertical axis, with its unit.
    pub y_label: String,
    /// Linear unless changed.
    pub y_scale: Scale,
    /// The curves.
    pub curves: Vec<Curve>,
}

impl Figure {
    /// Linear axes without curves.
    pub fn new(id: &str, title: &str, x_label: &str, y_label: &str) -> Self {
        Self {
            id: id.into(),
            title: title.into(),
            x_label: x_label.into(),
            x_scale: Scale::Linear,
            y_label: y_label.into(),
            y_scale: Scale::Linear,
            curves: Vec::new(),
        }
    }

    /// Makes the horizontal axis logarithmic.
    pub fn log_x(mut self) -> Self {
        self.x_scale = Scale::Log;
        self
    }

    /// Makes the vertical axis logarithmic.
    pub fn log_y(mut self) -> Self {
        self.y_scale = Scale::Log;
        self
    }
}

/// One line of a [`Figure`].
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Curve {
    /// Its name in the legend.
    pub name: String,
    /// Whether it is a paper's figure or a formula's, there for comparison, and not a measurement.
    pub reference: bool,
    /// The points, in the order in which they are joined.
    pub points: Vec<Point>,
}

/// One point of a [`Curve`].
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Point {
    /// The setting.
    pub x: f64,
    /// The result.
    pub y: Estimate,
}

impl Curve {
    /// A curve that the experiment measured.
    pub fn measured(name: &str, points: impl IntoIterator<Item = (f64, Estimate)>) -> Self {
        Self {
            name: name.into(),
            reference: false,
            points: points.into_iter().map(|(x, y)| Point { x, y }).collect(),
        }
    }

    /// A curve from a paper or a formula.
    pub fn reference(name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self {
            reference: true,
            ..Self::measured(name, points.into_iter().map(|(x, y)| (x, y.into())))
        }
    }
}
