//! Power against time, and under it the frames that were found, in memory that does not grow.

use std::ops::{ControlFlow, Range};

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use softphy::Sample;
use softphy_decode::Frame;
use softphy_files::units::format_hertz;

use super::canvas::{self, Area, BAD, Drawn, GOOD, Picture};
use crate::messages::count;

/// Power is measured over this many samples, so that single ones make no peaks.
const GRAIN_SAMPLES: usize = 16;
/// At this many, neighbours are merged; between half of it and all are drawn.
const MAX_BINS: usize = 4096;
/// At this many, frames that would be drawn on top of each other are thinned out.
const MAX_MARKS: usize = 1 << 19;
/// With more frames than this, their numbers would cover each other.
const MAX_NUMBERED: usize = 60;
/// How long after its end a frame may still be delivered: the longest one, at the lowest rate.
const MAX_DELIVERY_DELAY_S: f64 = 0.1;
const POWER_RANGE_DB: f64 = 90.0;
const MEAN: RGBColor = RGBColor(0x5a, 0x64, 0x70);
const PEAK: RGBColor = RGBColor(0xc3, 0xc9, 0xd1);

#[derive(Clone, Copy, Default)]
struct Bin {
    energy: f64,
    peak_power: f64,
}

/// In the order of drawing, so that valid frames hide no others.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum State {
    Valid,
    Damaged,
    Repaired,
}

const STATES: [(State, RGBColor, &str); 3] = [
    (State::Valid, GOOD, "valid FCS"),
    (State::Damaged, BAD, "damaged"),
    (State::Repaired, RGBColor(0x2e, 0x8b, 0x3d), "repaired"),
];

struct Mark {
    number: u64,
    samples: Range<u64>,
    state: State,
    snr_db: f32,
    channel: Option<u32>,
}

pub struct Timeline {
    name: String,
    sample_rate: f64,
    window: Range<u64>,
    position: u64,
    bins: Vec<Bin>,
    bin_grains: u64,
    grains: u64,
    /// The samples that do not yet make a grain.
    rest: Vec<Sample>,
    marks: Vec<Mark>,
    /// By [`State`].
    totals: [u64; 3],
}

impl Timeline {
    pub fn new(name: String, sample_rate: f64, window_s: Range<f64>) -> Self {
        let sample = |seconds: f64| (seconds * sample_rate) as u64;
        Self {
            name,
            sample_rate,
            window: sample(window_s.start)..sample(window_s.end),
            position: 0,
            bins: Vec::new(),
            bin_grains: 1,
            grains: 0,
            rest: Vec::new(),
            marks: Vec::new(),
            totals: [0; 3],
        }
    }

    /// Why the window, which starts at `from_s`, has nothing to draw, if that is so.
    pub fn why_empty(&self, from_s: f64) -> Option<String> {
        let samples = count(self.rest.len() as u64, "sample");
        let cause = if self.position <= self.window.start {
            format!("the recording ends before {from_s} s")
        } else if self.position < self.window.end {
            format!(
                "the recording has {samples} from {from_s} s on, and {GRAIN_SAMPLES} are needed"
            )
        } else {
            format!("the span up to --to has {samples}, and {GRAIN_SAMPLES} are needed; widen it")
        };
        self.bins.is_empty().then_some(cause)
    }

    /// Breaks once nothing more can fall in the window.
    pub fn push(&mut self, samples: &[Sample], frames: &[Frame]) -> ControlFlow<()> {
        let index = |at: u64| at.saturating_sub(self.position).min(samples.len() as u64) as usize;
        let mut rest = std::mem::take(&mut self.rest);
        rest.extend(&samples[index(self.window.start)..index(self.window.end)]);
        let (grains, spare) = rest.as_chunks::<GRAIN_SAMPLES>();
        grains.iter().for_each(|grain| self.add_grain(grain));
        self.rest = spare.to_vec();
        self.position += samples.len() as u64;
        frames.iter().for_each(|frame| self.add_frame(frame));
        let past_s = self.position.saturating_sub(self.window.end) as f64 / self.sample_rate;
        match past_s > MAX_DELIVERY_DELAY_S {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }

    fn add_grain(&mut self, grain: &[Sample]) {
        if self.grains == self.bins.len() as u64 * self.bin_grains {
            if self.bins.len() == MAX_BINS {
                let merged = self.bins.chunks(2).map(|pair| Bin {
                    energy: pair[0].energy + pair[1].energy,
                    peak_power: pair[0].peak_power.max(pair[1].peak_power),
                });
                (self.bins, self.bin_grains) = (merged.collect(), 2 * self.bin_grains);
            }
            self.bins.push(Bin::default());
        }
        let powers = grain.iter().map(|sample| f64::from(sample.norm_sqr()));
        let energy: f64 = powers.filter(|power| power.is_finite()).sum();
        let bin = &mut self.bins[(self.grains / self.bin_grains) as usize];
        bin.energy += energy;
        bin.peak_power = bin.peak_power.max(energy / GRAIN_SAMPLES as f64);
        self.grains += 1;
    }

    fn add_frame(&mut self, placed: &Frame) {
        let frame = &placed.frame;
        let samples = frame.offset..frame.offset + frame.duration_samples;
        if samples.end <= self.window.start || samples.start >= self.window.end {
            return;
        }
        let state = match (placed.repair, frame.fcs_ok) {
            (Some(_), _) => State::Repaired,
            (_, true) => State::Valid,
            _ => State::Damaged,
        };
        self.totals[state as usize] += 1;
        self.marks.push(Mark {
            number: placed.number,
            samples,
            state,
            snr_db: frame.snr_db,
            channel: placed.frame.extra("channel").and(placed.channel()),
        });
        if self.marks.len() == MAX_MARKS {
            // At most 2048 places, on 40 channels, in 3 colours: under half of `MAX_MARKS`.
            let width = 2 * self.bin_samples();
            let place = |mark: &Mark| (mark.samples.start / width, mark.channel, mark.state);
            self.marks.sort_by_key(place);
            self.marks.dedup_by_key(|mark| place(mark));
        }
    }

    fn bin_samples(&self) -> u64 {
        self.bin_grains * GRAIN_SAMPLES as u64
    }

    fn drawn_samples(&self) -> Range<u64> {
        self.window.start..self.window.start + self.grains * GRAIN_SAMPLES as u64
    }

    /// The name of the time axis, and the place of a sample on it.
    fn time_axis(&self) -> (&str, impl Fn(u64) -> f64) {
        let (rate, drawn) = (self.sample_rate, self.drawn_samples());
        let (name, per_second) = match (drawn.end as f64) < rate {
            true => ("time, ms", 1e3),
            false => ("time, s", 1.0),
        };
        let place = move |at: u64| at.clamp(drawn.start, drawn.end) as f64 / rate * per_second;
        (name, place)
    }

    fn draw_power<B: DrawingBackend>(&self, area: &Area<B>) -> Drawn<B> {
        let ((time_name, x), drawn) = (self.time_axis(), self.drawn_samples());
        let starts = drawn.clone().step_by(self.bin_samples() as usize);
        let columns = starts.zip(&self.bins).map(|(start, bin)| {
            let end = drawn.end.min(start + self.bin_samples());
            let levels = [bin.peak_power, bin.energy / (end - start) as f64];
            (x(start), x(end), levels.map(|power| 10.0 * power.log10()))
        });
        let columns: Vec<_> = columns.collect();
        let levels = span(columns.iter().flat_map(|column| column.2), 4.0);
        let floor = levels.start.max(levels.end - POWER_RANGE_DB);
        let floor = floor.min(levels.end - 30.0);
        let (top, area) = area.split_vertically(18);
        canvas::legend(&top, &[(PEAK, "peak"), (MEAN, "mean")])?;
        let mut chart = canvas::chart(&area, x(drawn.start)..x(drawn.end), floor..levels.end)?;
        canvas::mesh(&mut chart, time_name, "power, dBFS").draw()?;
        for (layer, color) in [PEAK, MEAN].into_iter().enumerate() {
            let shown = columns.iter().filter(|column| column.2[layer] > floor);
            chart.draw_series(shown.map(|&(left, right, levels)| {
                let corners = [(left, floor), (right, levels[layer])];
                Rectangle::new(corners, color.filled())
            }))?;
        }
        Ok(())
    }

    fn draw_frames<B: DrawingBackend>(&self, area: &Area<B>) -> Drawn<B> {
        let ((time_name, x), drawn) = (self.time_axis(), self.drawn_samples());
        let by_channel = self.marks.iter().any(|mark| mark.channel.is_some());
        let y = |mark: &Mark| mark.channel.map_or(mark.snr_db.into(), f64::from);
        let (y_name, margin) = match by_channel {
            true => ("channel", 0.7),
            false => ("SNR, dB", 5.0),
        };
        let (top, area) = area.split_vertically(18);
        let states = &STATES[..if self.totals[State::Repaired as usize] > 0 {
            3
        } else {
            2
        }];
        canvas::legend(
            &top,
            &states.iter().map(|it| (it.1, it.2)).collect::<Vec<_>>(),
        )?;
        let heights = span(self.marks.iter().map(y), margin);
        let ticks = (heights.end - heights.start).clamp(2.0, 8.0).ceil() as usize;
        let mut chart = canvas::chart(&area, x(drawn.start)..x(drawn.end), heights)?;
        let mut mesh = canvas::mesh(&mut chart, time_name, y_name);
        mesh.y_labels(ticks).draw()?;
        let (corner, style) = (area.get_base_pixel(), canvas::text(13));
        let style = style.pos(Pos::new(HPos::Center, VPos::Bottom));
        let pixel = |sample, mark: &Mark| {
            let (x, y) = chart.backend_coord(&(x(sample), y(mark)));
            (x - corner.0, y - corner.1)
        };
        for (state, color, _) in STATES {
            for mark in self.marks.iter().filter(|mark| mark.state == state) {
                let (left, y) = pixel(mark.samples.start, mark);
                // A repaired frame lies where its last copy does, and is drawn under it.
                let y = y + if state == State::Repaired { 28 } else { 0 };
                let right = pixel(mark.samples.end, mark).0.max(left + 2);
                let bar = [(left, y - 5), (right, y + 5)];
                area.draw(&Rectangle::new(bar, color.filled()))?;
                if self.marks.len() <= MAX_NUMBERED {
                    let number = mark.number.to_string();
                    area.draw_text(&number, &style, ((left + right) / 2, y - 8))?;
                }
            }
        }
        Ok(())
    }
}

/// The range of the finite `values`, or 0 if there is none, with a `margin` on each side.
fn span(values: impl Iterator<Item = f64>, margin: f64) -> Range<f64> {
    let ranges = values.filter(|value| value.is_finite()).map(|v| (v, v));
    let whole = ranges.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
    let (least, most) = whole.unwrap_or_default();
    least - margin..most + margin
}

impl Picture for Timeline {
    fn height(&self) -> u32 {
        720
    }

    fn heading(&self) -> [String; 2] {
        let [good, damaged, repaired] = self.totals;
        let (frames, rate) = (count(damaged + good, "frame"), self.sample_rate);
        let rate = format_hertz(rate);
        let detail = format!(
            "{frames}: {good} with a valid FCS, {damaged} damaged; {repaired} more repaired. {rate} samples/s"
        );
        [self.name.clone(), detail]
    }

    fn draw<B: DrawingBackend>(&self, area: &Area<B>) -> Drawn<B> {
        let (upper, lower) = area.split_vertically(330);
        self.draw_power(&upper)?;
        self.draw_frames(&lower)
    }
}
