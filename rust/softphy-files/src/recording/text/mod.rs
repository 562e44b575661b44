//! Columns of I and Q, as scripts, instruments and spreadsheets write them.
//!
//! The first rows settle the separator, the columns and the decimal mark. Every later row must
//! agree with them, so that nothing is read in a way that was not meant.

mod fields;
mod times;

use std::collections::VecDeque;
use std::io::BufRead;

use anyhow::{Context, Result, anyhow, bail, ensure};
use fields::{complex, real, separator, split};
use softphy::Sample;

use super::format::{I_NAMES, Q_NAMES};
use super::lines::{Line, Lines};

/// How many lines may come before the numbers, and how many rows settle the dialect.
const HEAD_LINES: usize = 1000;
/// No signal rises for this many samples on end.
const INDEX_ROWS: usize = 100;
const SPREADSHEET_ERRORS: [&str; 6] = ["#DIV/0!", "#N/A", "#NAME?", "#NUM!", "#REF!", "#VALUE!"];

pub(super) struct Text {
    lines: Lines,
    head: VecDeque<Line>,
    dialect: Dialect,
}

/// A line that names the columns of I and Q.
#[derive(Clone, Copy)]
struct Heading {
    columns: [usize; 2],
    /// The column of times, and its unit in seconds.
    times: Option<(usize, f64)>,
    fields: usize,
    /// A comment may be prose that happens to speak of I and Q.
    is_comment: bool,
}

impl Heading {
    fn of(fields: &[String], is_comment: bool) -> Option<Self> {
        Some(Self {
            columns: [named(fields, &I_NAMES)?, named(fields, &Q_NAMES)?],
            times: (0..)
                .zip(fields)
                .find_map(|(column, name)| Some((column, times::unit_s(name)?))),
            fields: fields.len(),
            is_comment,
        })
    }

    fn may_head(&self, row: &[&str]) -> bool {
        !self.is_comment || self.fields <= row.len()
    }

    /// The columns in `rows`, which may begin with an index that has no name, as R writes it.
    fn columns_in(&self, rows: &[Vec<&str>]) -> [usize; 2] {
        let indexed = self.fields + 1 == rows[0].len() && counts_up(rows, 0);
        self.columns.map(|column| column + usize::from(indexed))
    }
}

struct Dialect {
    /// `None` for white space.
    separator: Option<char>,
    fields: usize,
    /// Of I and Q, from 0. They are the same for a column of complex numbers.
    columns: [usize; 2],
    decimal_comma: bool,
    sample_rate: Option<f64>,
}

impl Text {
    /// `columns` are those of I and Q, from 0, where the user chose them.
    pub fn new(
        input: &mut impl BufRead,
        columns: Option<[usize; 2]>,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let mut lines = Lines::new(input)?;
        let (first, heading) = find_first_row(&mut lines, input, columns, warnings)?;
        let mut head = VecDeque::from([first]);
        while head.len() < HEAD_LINES
            && let Some(line) = next_row(&mut lines, input)?
        {
            head.push_back(line);
        }
        let dialect = Dialect::of(head.make_contiguous(), columns, heading)?;
        Ok(Self {
            lines,
            head,
            dialect,
        })
    }

    /// The rate that a column of times gives.
    pub fn sample_rate(&self) -> Option<f64> {
        self.dialect.sample_rate
    }

    /// The next sample. A last line that was cut is left out, with a warning.
    pub fn next(
        &mut self,
        input: &mut impl BufRead,
        warnings: &mut Vec<String>,
    ) -> Result<Option<Sample>> {
        let line = match self.head.pop_front() {
            None => next_row(&mut self.lines, input)?,
            line => line,
        };
        let Some(line) = line else { return Ok(None) };
        match self.dialect.sample(&line.text) {
            Err(error) if !line.ended => {
                let number = line.number;
                warnings.push(format!("the file is truncated in line {number}: {error}"));
                Ok(None)
            }
            sample => Ok(Some(
                sample.with_context(|| format!("line {}", line.number))?,
            )),
        }
    }
}

fn is_comment(text: &str) -> bool {
    let starts = |marks: &[&str]| marks.iter().any(|mark| text.trim_start().starts_with(mark));
    starts(&["#", "%", "//"]) && !starts(&SPREADSHEET_ERRORS)
}

/// The next line that is neither a comment nor empty.
fn next_row(lines: &mut Lines, input: &mut impl BufRead) -> Result<Option<Line>> {
    while let Some(line) = lines.next(input)? {
        if !is_comment(&line.text) && line.text.contains(char::is_alphanumeric) {
            return Ok(Some(line));
        }
    }
    Ok(None)
}

/// Passes titles and headings. Gives the heading too, if one names the columns.
fn find_first_row(
    lines: &mut Lines,
    input: &mut impl BufRead,
    chosen: Option<[usize; 2]>,
    warnings: &mut Vec<String>,
) -> Result<(Line, Option<Heading>)> {
    let mut heading = None;
    // The first line since the heading that may be a damaged row rather than a title.
    let mut doubtful = None;
    for _ in 0..HEAD_LINES {
        let Some(line) = lines.next(input)? else {
            break;
        };
        // NumPy writes its heading as a comment.
        let comment = is_comment(&line.text);
        let text = line
            .text
            .trim_start_matches(|c| comment && "#%/".contains(c));
        let separator = separator(text);
        let fields = split(text, separator);
        let above = heading.filter(|heading: &Heading| heading.may_head(&fields));
        if !comment && is_row(&fields, chosen.or(above.map(|heading| heading.columns))) {
            let warning = |number| format!("line {number} has numbers, but is skipped as a title");
            warnings.extend(doubtful.map(warning));
            return Ok((line, above));
        }
        if !comment && fields.iter().any(|field| resembles_number(field)) {
            doubtful.get_or_insert(line.number);
        }
        // White space parts a unit from its name, as in `I (V)`.
        let mut names: Vec<String> = Vec::new();
        for field in fields {
            match names.last_mut() {
                Some(name) if separator.is_none() && field.starts_with(['(', '[']) => {
                    *name += field
                }
                _ => names.push(field.into()),
            }
        }
        if let (None, Some(found)) = (chosen, Heading::of(&names, comment)) {
            (heading, doubtful) = (Some(found), None);
        }
    }
    bail!(
        "found no row of numbers for I and Q; name their columns with --columns, or give --format"
    )
}

fn is_row(fields: &[&str], columns: Option<[usize; 2]>) -> bool {
    let numeric = |field: &&str| real(field, field.contains(',')).is_some();
    let complex = |field: &&str| complex(field, field.contains(',')).is_some();
    let mut filled = fields.iter().filter(|field| !field.is_empty());
    match (columns, filled.clone().count()) {
        (Some([i, q]), _) if i == q => fields.get(i).is_some_and(complex),
        (Some(columns), _) => columns.iter().all(|&c| fields.get(c).is_some_and(numeric)),
        (None, 0 | 1) => filled.any(complex),
        (None, _) => filled.all(numeric),
    }
}

fn resembles_number(field: &str) -> bool {
    field.contains(char::is_numeric)
        && !field.contains(|c: char| c.is_alphabetic() && !"eE".contains(c))
}

/// The last column that has one of `names`, perhaps before a unit. An earlier `i` is an index.
fn named(fields: &[String], names: &[&str]) -> Option<usize> {
    fields.iter().rposition(|field| {
        let name = field.split(['(', '[']).next().unwrap_or_default();
        let name = name.replace(|c: char| !c.is_alphanumeric(), "");
        names.contains(&name.to_lowercase().as_str())
    })
}

impl Dialect {
    fn of(head: &[Line], chosen: Option<[usize; 2]>, heading: Option<Heading>) -> Result<Self> {
        let separator = separator(&head[0].text);
        let mut rows: Vec<_> = head.iter().map(|l| split(&l.text, separator)).collect();
        let fields = rows[0].len();
        rows.retain(|row| row.len() == fields);
        let columns = match chosen.or(heading.map(|heading| heading.columns_in(&rows))) {
            Some(columns) => columns,
            None => guess_columns(&rows, head[0].number)?,
        };
        let values = rows.iter().flat_map(|row| columns.map(|c| row.get(c)));
        let values: Vec<_> = values.flatten().copied().collect();
        refuse_grouped_digits(&values)?;
        let marked = values.iter().find(|value| value.contains(['.', ',']));
        let (column, unit_s) = heading
            .and_then(|heading| heading.times)
            .unwrap_or((0, 1.0));
        let has_times = column < fields && !columns.contains(&column) && rows.len() == head.len();
        let times = has_times.then(|| {
            numbers(&rows, column)
                .map(|time| time * unit_s)
                .collect::<Vec<_>>()
        });
        Ok(Self {
            sample_rate: times
                .filter(|times| times.len() == rows.len())
                .and_then(|times| times::rate(&times)),
            separator,
            fields,
            columns,
            decimal_comma: marked.is_some_and(|value| value.contains(',')),
        })
    }

    fn sample(&self, text: &str) -> Result<Sample> {
        let fields = split(text, self.separator);
        let (found, usual) = (fields.len(), self.fields);
        let field = |column: usize| fields.get(column).filter(|_| found == usual);
        let [Some(i), Some(q)] = self.columns.map(field) else {
            bail!("{found} columns, where the first row has {usual}");
        };
        let refusal = |field: &str| anyhow!("{field:.40?} is not a number like those above it");
        if self.columns[0] == self.columns[1] {
            return complex(i, self.decimal_comma).ok_or_else(|| refusal(i));
        }
        let value = |field| real(field, self.decimal_comma).ok_or_else(|| refusal(field));
        Ok(Sample::new(value(i)?, value(q)?))
    }
}

fn numbers(rows: &[Vec<&str>], column: usize) -> impl Iterator<Item = f64> {
    rows.iter()
        .filter_map(move |row| row[column].replace(',', ".").parse().ok())
}

fn counts_up(rows: &[Vec<&str>], column: usize) -> bool {
    numbers(rows, column).count() >= INDEX_ROWS && numbers(rows, column).is_sorted_by(|a, b| a < b)
}

/// Two columns are I and Q, and so are the last two of three if the first one counts or keeps time.
fn guess_columns(rows: &[Vec<&str>], line: u64) -> Result<[usize; 2]> {
    let filled: Vec<_> = (0..rows[0].len())
        .filter(|&c| !rows[0][c].is_empty())
        .collect();
    match filled[..] {
        [both] => Ok([both; 2]),
        [index, _] if counts_up(rows, index) => {
            bail!("the first of two columns counts up; I or Q is missing")
        }
        [i, q] => Ok([i, q]),
        // A first column that stays at 0 may be I, in silence, with the time last.
        [index, i, q] if numbers(rows, index).is_sorted() && !counts_up(rows, q) => Ok([i, q]),
        _ => bail!(
            "line {line} has {} columns; say which hold I and Q, as in --columns 2,3",
            filled.len()
        ),
    }
}

/// Among whole numbers such as 987, is 1,234 a thousand times more than it seems?
fn refuse_grouped_digits(values: &[&str]) -> Result<()> {
    let magnitudes = values
        .iter()
        .map(|value| value.trim_start_matches(['-', '+']));
    let (marked, whole): (Vec<_>, Vec<_>) = magnitudes.partition(|v| v.contains(['.', ',']));
    let grouped = |value: &&str| {
        value.split_once(['.', ',']).is_some_and(|(left, right)| {
            let digits = right.len() == 3 && right.bytes().all(|byte| byte.is_ascii_digit());
            digits && left.len() <= 3 && !left.is_empty() && !left.starts_with('0')
        })
    };
    if let Some(example) = marked.first() {
        ensure!(
            !(marked.iter().all(grouped) && whole.iter().any(|value| value.len() > 1)),
            "{example:?} may have a decimal mark or grouped digits; save the file without grouping"
        );
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    fn read(mut bytes: &[u8], columns: Option<[usize; 2]>) -> Result<(Vec<Sample>, Vec<String>)> {
        let (mut samples, mut warnings) = (Vec::new(), Vec::new());
        let mut text = Text::new(&mut bytes, columns, &mut warnings)?;
        while let Some(sample) = text.next(&mut bytes, &mut warnings)? {
            samples.push(sample);
        }
        Ok((samples, warnings))
    }

    const SAMPLES: [Sample; 2] = [Sample::new(0.5, -1.0), Sample::new(-0.25, 2.0)];

    #[test]
    fn every_dialect_gives_the_same_samples() {
        for text in [
            "0.5 -1\n-0.25 2",
            "  0   0.5  -1\r\n  1  -0.25  2\r\n",
            "0.5,-1\r-0.25,2\r",
            "0.5, -1,\n\n,,\n# gap\n-2.5e-1, +2,\n",
            "\u{feff}Capture of 2024\nRate,4000000\nI;Q\n0,5;\u{2212}1\n-0,25;2\n",
            "0,5 -1\n-0,25 2\n",
            "\"0,5\",\"-1\"\n\"-0,25\",\"2\"\n",
            "note\tQ (V)\tI (V)\nab\t-1\t0.5\ncd\t2\t-0.25\n",
            ",real,imag\n0,0.5,-1\n1,-0.25,2\n",
            "# i re im\n0 0.5 -1\n1 -0.25 2\n",
            " (5e-01-1e+00j)\n (-2.5e-01+2e+00j)\n",
            "(0.5, -1)\n[-0.25, 2]\n",
            "0.5-1i\n-0.25+2i\n\x1a",
        ] {
            let read = read(text.as_bytes(), None).expect(text);
            assert_eq!(read, (SAMPLES.to_vec(), vec![]), "{text:?}");
        }
        let chosen = read(b"9 -1 7 0.5\n3 2 7 -0.25\n", Some([3, 1]));
        assert_eq!(chosen.unwrap().0, SAMPLES);
    }

    #[test]
    fn utf_16_is_read_in_both_orders_with_or_without_its_mark() {
        for text in ["\u{feff}0.5\t-1\r\n-0.25\t2\r\n", "0.5\t-1\n-0.25\t2"] {
            for order in [u16::to_le_bytes, u16::to_be_bytes] {
                let bytes: Vec<_> = text.encode_utf16().flat_map(order).collect();
                assert_eq!(read(&bytes, None).unwrap().0, SAMPLES);
            }
        }
    }

    #[test]
    fn what_could_be_misread_is_refused_with_its_place() {
        for (text, cause) in [
            ("0,5,-1,0\n-0,25,2,0\n", "--columns"),
            ("3 1 2\n1 1 2\n", "--columns"),
            ("1 2\r\n3 x\r\n5 6\r\n", "line 2: \"x\""),
            ("1,2\n3,4,5\n6,7\n", "line 2: 3 columns"),
            ("0.5;1\n0,5;1\n", "line 2: \"0,5\""),
            ("987;1,234\n-12;55\n", "grouping"),
            ("1\n2\n", "no row"),
            ("1,2\n(3),4\n", "line 2: \"(3)\""),
            (
                &(0..200).map(|n| format!("{n},1\n")).collect::<String>(),
                "I or Q is missing",
            ),
        ] {
            let error = format!("{:#}", read(text.as_bytes(), None).unwrap_err());
            assert!(error.contains(cause), "{text:?}: {error}");
        }
    }

    #[test]
    fn a_damaged_first_row_is_not_skipped_in_silence() {
        for first in ["n/a,3", ",3", "#DIV/0!,3", "\u{ff13},\u{ff13}", "n/a 3"] {
            let text = format!("I,Q\n{first}\n0.5,-1\n-0.25,2\n");
            let (samples, warnings) = read(text.as_bytes(), None).unwrap();
            assert_eq!(samples, SAMPLES);
            assert!(warnings[0].contains("line 2 has numbers"), "{first}");
        }
    }

    #[test]
    fn a_last_line_that_was_cut_is_a_warning() {
        let (samples, warnings) = read(b"0.5 -1\n-0.25 2\n0.7", None).unwrap();
        assert_eq!(samples, SAMPLES);
        assert!(warnings[0].contains("truncated in line 3"));
    }

    proptest! {
        #![proptest_config(Config {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            cases: 2000,
            ..Config::default()
        })]

        #[test]
        fn no_text_panics_or_gives_more_samples_than_lines(
            text in "[0-9 ,.;\t\n\n\r\"#(IQije+\u{2212}\u{feff}\0-]{0,40}",
            columns in prop::option::of([0..3usize, 0..3]),
        ) {
            if let Ok((samples, _)) = read(text.as_bytes(), columns) {
                prop_assert!(samples.len() <= text.split(['\r', '\n']).count());
            }
        }
    }
}
