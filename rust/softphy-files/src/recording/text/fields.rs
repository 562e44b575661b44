//! The fields of one line, and the numbers in them.

use softphy::Sample;

pub fn separator(text: &str) -> Option<char> {
    let unquoted: String = text
        .trim()
        .split('"')
        .step_by(2)
        .collect::<Vec<_>>()
        .join("_");
    let plain = [';', '|', '\t'].into_iter().find(|&c| unquoted.contains(c));
    // Commas inside words that white space parts are decimal commas.
    let words: Vec<_> = unquoted.split_whitespace().collect();
    let inside = |word: &&str| word.split(',').count() <= 2 && word.trim_matches(',') == *word;
    let decimal = words.len() > 1
        && words.iter().all(inside)
        && !unquoted.contains(|c: char| c == '.' || c.is_alphabetic() && !"eE".contains(c));
    plain.or((unquoted.contains(',') && !decimal).then_some(','))
}

/// The fields of a line, without their quotes and without empty ones at the end.
pub fn split(text: &str, separator: Option<char>) -> Vec<&str> {
    // Brackets may wrap a row. Around one number they are an accountant's minus, and are refused.
    let unwrapped = |(open, close)| text.trim().strip_prefix(open)?.strip_suffix(close);
    let text = [('(', ')'), ('[', ']')]
        .into_iter()
        .find_map(unwrapped)
        .unwrap_or(text);
    let mut quoted = false;
    let parts = text.split(|c: char| {
        quoted ^= c == '"';
        !quoted && separator.map_or(c.is_whitespace(), |separator| c == separator)
    });
    // Control characters are the marks and padding that old editors leave at the end of a file.
    let wrapping = |c: char| c.is_whitespace() || c.is_control() || "\"'\u{200b}".contains(c);
    let mut fields: Vec<_> = parts.map(|part| part.trim_matches(wrapping)).collect();
    if separator.is_none() {
        fields.retain(|field| !field.is_empty());
    }
    while fields.pop_if(|field| field.is_empty()).is_some() {}
    fields
}

pub fn real(field: &str, decimal_comma: bool) -> Option<f32> {
    match decimal_comma {
        true if field.contains('.') => None,
        true => real(&field.replace(',', "."), false),
        false => {
            let with_ascii_minus = || field.replace('\u{2212}', "-").parse().ok();
            field.parse().ok().or_else(with_ascii_minus)
        }
    }
}

/// `1.5-2j`, as NumPy writes it, or `1.5-2i`, as MATLAB does.
pub fn complex(field: &str, decimal_comma: bool) -> Option<Sample> {
    let both = field.trim_matches(['(', ')']).strip_suffix(['i', 'j'])?;
    both.rmatch_indices(['+', '-']).find_map(|(sign, _)| {
        let i = real(both[..sign].trim_end_matches('+'), decimal_comma)?;
        Some(Sample::new(i, real(&both[sign..], decimal_comma)?))
    })
}
