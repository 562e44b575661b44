//! A report as text: its method, its findings and its tables.

use softphy_sim::experiment::{Cell, Estimate, Finding, Report, Table};

use crate::messages::plain;

const LINE_WIDTH: usize = 100;
const SIGNIFICANT_DIGITS: i32 = 3;

pub fn render(report: &Report) -> String {
    let mut parts = vec![format!("{} ({})", plain(&report.title), which_run(report))];
    parts.extend(report.method.iter().map(|it| wrap(&plain(it))));
    parts.extend(report.tables.iter().map(table));
    let columns = finding_columns(report);
    let mut rows = vec![columns.iter().map(|&name| name.into()).collect()];
    rows.extend(report.findings.iter().map(finding));
    parts.extend((rows.len() > 1).then(|| align(&rows)));
    parts.join("\n\n") + "\n"
}

/// Which run a report is of.
pub fn which_run(report: &Report) -> String {
    let size = if report.quick { ", quick run" } else { "" };
    format!("seed {}{size}", report.seed)
}

pub fn finding_columns(report: &Report) -> &'static [&'static str] {
    const COLUMNS: [&str; 3] = ["Result", "measured (95% interval)", "the paper"];
    let has_paper = report.findings.iter().any(|it| it.paper.is_some());
    &COLUMNS[..2 + usize::from(has_paper)]
}

fn finding(finding: &Finding) -> Vec<String> {
    let measured = estimate(finding.measured, &finding.unit);
    let paper = finding.paper.clone().unwrap_or_default();
    vec![finding.title.clone(), measured, paper]
}

pub fn cell(cell: &Cell) -> String {
    match cell {
        Cell::Text(text) => text.clone(),
        Cell::Number(value) => number(*value),
        Cell::Estimate(value) => estimate(*value, ""),
        _ => "?".into(),
    }
}

fn table(table: &Table) -> String {
    let mut rows = vec![table.columns.clone()];
    rows.extend(table.rows.iter().map(|row| row.iter().map(cell).collect()));
    format!("{}\n{}", plain(&table.title), align(&rows))
}

pub fn value(estimate: Estimate, unit: &str) -> String {
    let space = if matches!(unit, "" | "%") { "" } else { " " };
    match estimate.value.is_finite() {
        true => format!("{}{space}{unit}", number(estimate.value)),
        false => number(estimate.value),
    }
}

pub fn interval(estimate: Estimate) -> Option<String> {
    let Estimate { low, high, .. } = estimate;
    let ends = [low, high].map(number);
    (low < high && ends[0] != ends[1]).then(|| format!("({})", ends.join(" to ")))
}

fn estimate(estimate: Estimate, unit: &str) -> String {
    let value = value(estimate, unit);
    match interval(estimate) {
        Some(interval) => format!("{value} {interval}"),
        None => value,
    }
}

fn number(value: f64) -> String {
    match value.abs() {
        size if size.is_nan() => "-".into(),
        f64::INFINITY => value.to_string(),
        size if size.fract() == 0.0 => format!("{}", value + 0.0),
        ..0.01 => format!("{value:.1e}"),
        size => {
            let decimals = SIGNIFICANT_DIGITS - 1 - size.log10().floor() as i32;
            format!("{value:.*}", decimals.clamp(0, SIGNIFICANT_DIGITS) as usize)
        }
    }
}

fn align(rows: &[Vec<String>]) -> String {
    let width = |column: usize| {
        let cells = rows.iter().filter_map(|row| row.get(column));
        cells.map(|cell| cell.chars().count()).max().unwrap_or(0)
    };
    let columns = rows.iter().map(Vec::len).max().unwrap_or(0);
    let widths: Vec<usize> = (0..columns).map(width).collect();
    let line = |row: &Vec<String>| {
        // Not with `format!`, which panics at a width above 65,535.
        let pad = |(cell, width): (&String, &usize)| " ".repeat(width - cell.chars().count());
        let cells = row.iter().zip(&widths);
        let line: String = cells
            .map(|cell| format!("  {}{}", cell.0, pad(cell)))
            .collect();
        plain(line.trim_end())
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

fn wrap(paragraph: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in paragraph.split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < LINE_WIDTH => *line += &format!(" {word}"),
            _ => lines.push(word.into()),
        }
    }
    lines.join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_three_digits_and_counts_keep_all() {
        let values = [100_000.0, 388.9, 12.345, -0.5, 0.000_123, -0.0, f64::NAN];
        let expected = ["100000", "389", "12.3", "-0.500", "1.2e-4", "0", "-"];
        assert_eq!(values.map(number), expected);
        let sampled = Estimate::between(2.0, 1.5, 2.5);
        assert_eq!(estimate(sampled, "dB"), "2 dB (1.50 to 2.50)");
    }
}
