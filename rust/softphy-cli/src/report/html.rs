//! Reports as one web page that needs no other file, and runs no script.

use anyhow::Result;
use softphy_sim::experiment::{Cell, Estimate, Report, Table};

use super::figures;
use super::text;
use crate::messages::plain;
use crate::output::HTML_START;

const STYLE: &str = include_str!("report.css");
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'";
/// A table with more rows starts folded.
const MAX_OPEN_ROWS: usize = 12;

pub fn render(reports: &[Report]) -> Result<String> {
    let (title, contents) = match reports {
        [report] => (escape(&report.title), String::new()),
        _ => ("gr-softphy: experiments".into(), contents(reports)),
    };
    let sections = reports.iter().enumerate().map(|(index, report)| {
        let heading = match reports.len() {
            1 => String::new(),
            _ => tag("h2", &escape(&report.title)),
        };
        Ok(format!(
            "<section id=\"report-{index}\">\n{heading}{}</section>\n",
            section(report)?
        ))
    });
    Ok(format!(
        "{HTML_START} content=\"{POLICY}\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{title}</title>\n<style>\n{STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>\n\
         <p class=\"note\">Made by softphy {}. Brackets and bars are 95% intervals. \
         Dashes and rings are formulas, ideals or a paper's figures.</p>\n{contents}{}</body>\n</html>\n",
        env!("CARGO_PKG_VERSION"),
        sections.collect::<Result<String>>()?,
    ))
}

fn contents(reports: &[Report]) -> String {
    let items = reports.iter().enumerate().map(|(index, report)| {
        tag(
            "li",
            &format!("<a href=\"#report-{index}\">{}</a>", escape(&report.title)),
        )
    });
    tag("nav", &tag("ol", &items.collect::<String>()))
}

fn section(report: &Report) -> Result<String> {
    let part = |heading: &str, body: String| match body.is_empty() {
        true => body,
        false => tag("h3", heading) + &body,
    };
    let plots = report.figures.iter().map(|figure| {
        let (label, svg) = (escape(&figure.title), figures::svg(figure)?);
        Ok(format!(
            "<figure role=\"img\" aria-label=\"{label}\">\n{svg}</figure>\n"
        ))
    });
    let method = report.method.iter().map(|it| tag("p", &escape(it)));
    let run = format!("{}, {}", report.experiment, text::which_run(report));
    Ok([
        format!("<p class=\"note\">{}</p>\n", escape(&run)),
        part("Results", findings(report)),
        part("Plots", plots.collect::<Result<_>>()?),
        part("Method", method.collect()),
        part("Tables", report.tables.iter().map(table).collect()),
    ]
    .concat())
}

fn findings(report: &Report) -> String {
    let columns = text::finding_columns(report);
    let rows = report.findings.iter().map(|finding| {
        let paper = finding.paper.as_deref().unwrap_or_default();
        let measured = estimate(finding.measured, &finding.unit);
        [escape(&finding.title), measured, escape(paper)][..columns.len()].to_vec()
    });
    match report.findings.is_empty() {
        true => String::new(),
        false => grid(columns, rows),
    }
}

fn table(table: &Table) -> String {
    let cell = |cell: &Cell| match cell {
        Cell::Estimate(value) => estimate(*value, ""),
        other => escape(&text::cell(other)),
    };
    let rows = table.rows.iter().map(|row| row.iter().map(cell).collect());
    let open = if table.rows.len() <= MAX_OPEN_ROWS {
        " open"
    } else {
        ""
    };
    let summary = tag("summary", &escape(&table.title));
    format!(
        "<details{open}>\n{summary}{}</details>\n",
        grid(&table.columns, rows)
    )
}

/// The cells of `rows` are markup already.
fn grid(columns: &[impl AsRef<str>], rows: impl Iterator<Item = Vec<String>>) -> String {
    let head: String = columns
        .iter()
        .map(|name| tag("th", &escape(name.as_ref())))
        .collect();
    let row = |cells: Vec<String>| {
        tag(
            "tr",
            &cells.iter().map(|it| tag("td", it)).collect::<String>(),
        )
    };
    let body: String = rows.map(row).collect();
    tag(
        "table",
        &(tag("thead", &tag("tr", &head)) + &tag("tbody", &body)),
    )
}

fn estimate(estimate: Estimate, unit: &str) -> String {
    let value = tag("b", &escape(&text::value(estimate, unit)));
    value
        + &text::interval(estimate)
            .map(|it| tag("small", &it))
            .unwrap_or_default()
}

fn tag(name: &str, markup: &str) -> String {
    format!("<{name}>{markup}</{name}>\n")
}

fn escape(text: &str) -> String {
    let entities = [
        ("&", "&amp;"),
        ("<", "&lt;"),
        (">", "&gt;"),
        ("\"", "&quot;"),
        ("'", "&#39;"),
    ];
    entities
        .iter()
        .fold(plain(text), |text, (from, to)| text.replace(from, to))
}
