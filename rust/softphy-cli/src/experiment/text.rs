//! A report as text: its method, its findings and its tables.

use softphy_sim::experiment::{Cell, Estimate, Finding, Report, Table};

const LINE_WIDTH: usize = 100;
const SIGNIFICANT_DIGITS: i32 = 3;

pub fn render(report: &Report) -> String {
    let size = if report.quick { ", quick run" } else { "" };
    let mut parts = vec![format!("{} (seed {}{size})", report.title, report.seed)];
    parts.extend(report.method.iter().map(|paragraph| wrap(paragraph)));
    parts.extend(report.tables.iter().map(table));
    let mut rows = vec![
        ["Result", "measured (95% interval)", "the paper"]
            .map(String::from)
            .to_vec(),
    ];
    rows.extend(report.findings.iter().map(finding));
    parts.push(align(&rows));
    parts.join("\n\n") + "\n"
}

fn finding(finding: &Finding) -> Vec<String> {
    let measured = estimate(finding.measured, &finding.unit);
    let paper = finding.paper.clone().unwrap_or_default();
    vec![finding.title.clone(), measured, paper]
}

fn table(table: &Table) -> String {
    let cell = |cell: &Cell| match cell {
        Cell::Text(text) => text.clone(),
        Cell::Number(value) => number(*value),
        Cell::Estimate(value) => estimate(*value, ""),
        _ => "?".into(),
    };
    let mut rows = vec![table.columns.clone()];
    rows.extend(table.rows.iter().map(|row| row.iter().map(cell).collect()));
    format!("{}\n{}", table.title, align(&rows))
}

fn estimate(estimate: Estimate, unit: &str) -> String {
    let space = if matches!(unit, "" | "%") { "" } else { " " };
    let value = format!("{}{space}{unit}", number(estimate.value));
    match estimate.low < estimate.high {
        true => format!(
            "{value} ({} to {})",
            number(estimate.low),
            number(estimate.high)
        ),
        false => value,
    }
}

fn number(value: f64) -> String {
    match value.abs() {
        size if !size.is_finite() => "-".into(),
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
    let line = |row: &Vec<String>| {
        let cells = row.iter().enumerate();
        let line: String = cells
            .map(|(column, cell)| format!("  {cell:0$}", width(column)))
            .collect();
        line.trim_end().to_owned()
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
