//! Standard error: progress, notes, warnings and errors. Standard output is kept for results.

use std::cell::Cell;
use std::fmt::Display;
use std::io::{self, Write};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

pub struct Messages {
    quiet: bool,
    silent: bool,
    progress: ProgressBar,
}

impl Messages {
    pub fn new(quiet: bool) -> Self {
        let progress = ProgressBar::hidden();
        Self {
            quiet,
            silent: false,
            progress,
        }
    }

    /// Says nothing, not even warnings.
    pub fn silent() -> Self {
        Self {
            silent: true,
            ..Self::new(true)
        }
    }

    /// Shows a bar on a terminal, or a running count where the total is not known.
    pub fn start_progress(&self, total_bytes: Option<u64>) {
        let template = match total_bytes {
            Some(_) => "{wide_bar} {percent:>3}%  {bytes_per_sec}  {eta} left  {msg}",
            None => "{spinner} {bytes}  {bytes_per_sec}  {msg}",
        };
        self.show_bar(template, total_bytes.unwrap_or(0));
    }

    /// Shows how many of the `jobs` of an experiment's `stage` are `done`.
    pub fn stage(&self, stage: &str, done: usize, jobs: usize) {
        if done == 0 {
            self.show_bar(
                "{prefix}{msg}  {wide_bar} {percent:>3}%  {eta} left",
                jobs as u64,
            );
            self.progress.reset();
            self.progress.set_message(stage.to_owned());
        }
        self.progress.set_position(done as u64);
    }

    /// Names the part of a longer run to which the next stages belong.
    pub fn part(&self, name: &str) {
        self.progress.set_prefix(name.to_owned());
    }

    fn show_bar(&self, template: &str, length: u64) {
        if let (false, Ok(style)) = (self.quiet, ProgressStyle::with_template(template)) {
            self.progress.reset();
            self.progress.set_style(style);
            self.progress.set_length(length);
            self.progress.set_draw_target(ProgressDrawTarget::stderr());
        }
    }

    pub fn progress(&self, bytes: u64, frames: u64) {
        if !self.progress.is_hidden() {
            self.progress.set_message(count(frames, "frame"));
            self.progress.set_position(bytes);
        }
    }

    pub fn end_progress(&self) {
        self.progress.finish_and_clear();
    }

    /// Takes the bar off the terminal while `print` runs.
    pub fn without_progress<T>(&self, print: impl FnOnce() -> T) -> T {
        // The bar's lock cannot be taken twice, and an output may warn while it is being written.
        thread_local!(static IS_SUSPENDED: Cell<bool> = const { Cell::new(false) });
        if IS_SUSPENDED.replace(true) {
            return print();
        }
        let result = self.progress.suspend(print);
        IS_SUSPENDED.set(false);
        result
    }

    pub fn note(&self, text: impl Display) {
        if !self.quiet {
            self.say("", text);
        }
    }

    pub fn warn(&self, text: impl Display) {
        self.say("warning: ", text);
    }

    pub fn error(&self, error: &anyhow::Error) {
        self.say("error: ", format_args!("{error:#}"));
    }

    fn say(&self, label: &str, text: impl Display) {
        if self.silent {
            return;
        }
        // Unlike `eprintln`, this outlives a closed standard error.
        let _ = self.without_progress(|| writeln!(io::stderr(), "{label}{text}"));
    }
}

/// `1 frame`, `2 frames`.
pub fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// `text` without the characters that steer a terminal, reorder a line, or are not allowed in XML.
pub fn plain(text: &str) -> String {
    let reorders = |c| matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let is_unfit = |c: char| c.is_control() || reorders(c) || matches!(c, '\u{fffe}' | '\u{ffff}');
    text.replace(is_unfit, " ")
}
