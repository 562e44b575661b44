//! Reports as one long table, with a line for each finding, cell and point.

use softphy_sim::experiment::{Cell, Estimate, Report};

use crate::messages::plain;
use crate::output::CSV_HEADER;

/// What makes a spreadsheet compute a cell, in full width too.
const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];

#[derive(Default)]
struct Line<'a> {
    kind: &'a str,
    id: &'a str,
    row: Option<usize>,
    name: &'a str,
    x: Option<f64>,
    measured: Option<Estimate>,
    unit: &'a str,
    text: &'a str,
}

pub fn render(reports: &[Report]) -> String {
    let mut csv = String::from(CSV_HEADER);
    for report in reports {
        for line in findings(report).chain(cells(report)).chain(points(report)) {
            let ends = line
                .measured
                .map(|it| [it.value, it.low, it.high].map(number));
            let fields = [
                quoted(&report.experiment),
                report.seed.to_string(),
                line.kind.into(),
                quoted(line.id),
                line.row.map(|row| row.to_string()).unwrap_or_default(),
                quoted(line.name),
                line.x.map(number).unwrap_or_default(),
                ends.unwrap_or_default().join(","),
                quoted(line.unit),
                quoted(line.text),
            ];
            csv += &(fields.join(",") + "\r\n");
        }
    }
    csv
}

fn findings(report: &Report) -> impl Iterator<Item = Line<'_>> {
    report.findings.iter().map(|finding| Line {
        kind: "finding",
        id: &finding.id,
        name: &finding.title,
        measured: Some(finding.measured),
        unit: &finding.unit,
        text: finding.paper.as_deref().unwrap_or_default(),
        ..Line::default()
    })
}

fn cells(report: &Report) -> impl Iterator<Item = Line<'_>> {
    let rows = report.tables.iter().flat_map(|table| {
        let rows = table.rows.iter().enumerate();
        rows.map(move |(row, cells)| (table, row, cells))
    });
    rows.flat_map(|(table, row, cells)| {
        table.columns.iter().zip(cells).map(move |(name, cell)| {
            let (measured, text) = match cell {
                Cell::Text(text) => (None, text.as_str()),
                Cell::Number(number) => (Some(Estimate::exact(*number)), ""),
                Cell::Estimate(estimate) => (Some(*estimate), ""),
                _ => (None, ""),
            };
            Line {
                kind: "cell",
                id: &table.id,
                row: Some(row),
                name,
                measured,
                text,
                ..Line::default()
            }
        })
    })
}

fn points(report: &Report) -> impl Iterator<Item = Line<'_>> {
    let curves = report
        .figures
        .iter()
        .flat_map(|figure| figure.curves.iter().map(move |curve| (figure, curve)));
    curves.flat_map(|(figure, curve)| {
        curve.points.iter().enumerate().map(|(row, point)| Line {
            kind: if curve.reference {
                "reference"
            } else {
                "point"
            },
            id: &figure.id,
            row: Some(row),
            name: &curve.name,
            x: Some(point.x),
            measured: Some(point.y),
            unit: &figure.y_label,
            text: &figure.x_label,
        })
    })
}

/// With all its digits, or empty if it could not be measured.
fn number(value: f64) -> String {
    match value.is_finite() {
        true => value.to_string(),
        false => String::new(),
    }
}

/// Text that a spreadsheet will not compute, even where it splits lines at semicolons.
fn quoted(text: &str) -> String {
    let defuse = |piece: &str| {
        let start = piece.trim_start_matches(|c: char| c.is_whitespace() || c == '"');
        let guard = if start.starts_with(FORMULA_STARTS) {
            "'"
        } else {
            ""
        };
        format!("{guard}{}", piece.replace('"', "\"\""))
    };
    let text: String = plain(text).split_inclusive(';').map(defuse).collect();
    if text.is_empty() {
        text
    } else {
        format!("\"{text}\"")
    }
}
