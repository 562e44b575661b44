//! One frame: the hint of each symbol, and its bytes coloured by their weakest hint.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use softphy::frame::{Hint, SoftFrame};

use super::canvas::{self, Area, BAD, Drawn, GOOD, Picture};

const CHART_HEIGHT: u32 = 300;
/// Up to this many bytes are written out; more are drawn as small cells.
const MAX_WRITTEN_BYTES: usize = 512;
const LEFT: i32 = 66;
const GRID_WIDTH: i32 = 1152;
const GRID_TOP: i32 = 26;
/// Hints from the first number up get the colour; the shades differ for colour-blind eyes too.
const CLASSES: [(u8, RGBColor, &str); 4] = [
    (0, BAD, "0-3"),
    (4, RGBColor(0xf2, 0xa5, 0x41), "4-6"),
    (7, RGBColor(0xa6, 0xce, 0xe8), "7-11"),
    (12, GOOD, "12-15"),
];

pub struct Hints<'a> {
    pub frame: &'a SoftFrame,
    pub title: String,
    /// When it started, since the first sample.
    pub elapsed_s: Option<f64>,
    pub is_repaired: bool,
}

fn color(hint: Hint) -> RGBColor {
    let class = CLASSES.iter().rfind(|class| class.0 <= hint.value());
    class.map_or(BAD, |class| class.1)
}

impl Hints<'_> {
    /// The bytes in a row of the grid, and the height of a row in pixels.
    fn grid(&self) -> (usize, i32) {
        match self.frame.psdu.len() {
            ..=MAX_WRITTEN_BYTES => (32, 28),
            _ => (128, 14),
        }
    }

    fn hints_per_byte(&self) -> usize {
        8 / self.frame.phy.hint_bits()
    }

    fn draw_symbols<B: DrawingBackend>(&self, area: &Area<B>) -> Drawn<B> {
        let frame = self.frame;
        let (top, area) = area.split_vertically(18);
        canvas::legend(&top, &CLASSES.map(|class| (class.1, class.2)))?;
        let meaning = "A symbol with hint h is wrong with probability at most 2^-h";
        top.draw_text(meaning, &canvas::text(15), (LEFT, 2))?;
        let hints = -1.0..f64::from(Hint::SURE.value()) + 0.5;
        let mut chart = canvas::chart(&area, 0.0..frame.psdu.len().max(1) as f64, hints)?;
        canvas::mesh(&mut chart, "byte of the PSDU", "hint").draw()?;
        // Symbols that share a pixel show their weakest hint.
        let group = frame.hints.len().div_ceil(GRID_WIDTH as usize).max(1);
        let x = |index: usize| (index * group) as f64 / self.hints_per_byte() as f64;
        let weakest = frame.hints.chunks(group).filter_map(|g| g.iter().min());
        chart.draw_series(weakest.enumerate().map(|(index, &hint)| {
            let corners = [(x(index), -1.0), (x(index + 1), hint.value().into())];
            Rectangle::new(corners, color(hint).filled())
        }))?;
        Ok(())
    }

    fn draw_bytes<B: DrawingBackend>(&self, area: &Area<B>) -> Drawn<B> {
        let (frame, (per_row, height)) = (self.frame, self.grid());
        let width = GRID_WIDTH / per_row as i32;
        area.draw_text(
            "Each byte, coloured by its weakest hint",
            &canvas::text(15),
            (LEFT, 4),
        )?;
        let centred = canvas::text(16).pos(Pos::new(HPos::Center, VPos::Center));
        let at_right = canvas::text(13).pos(Pos::new(HPos::Right, VPos::Center));
        let hints = frame.hints.chunks(self.hints_per_byte());
        for (index, (byte, hints)) in frame.psdu.iter().zip(hints).enumerate() {
            let x = LEFT + (index % per_row) as i32 * width;
            let y = GRID_TOP + (index / per_row) as i32 * height;
            let color = color(hints.iter().copied().min().unwrap_or_default());
            let cell = [(x, y), (x + width - 2, y + height - 2)];
            area.draw(&Rectangle::new(cell, color.filled()))?;
            let middle = (x + width / 2 - 1, y + height / 2 - 1);
            if x == LEFT {
                area.draw_text(&index.to_string(), &at_right, (LEFT - 8, middle.1))?;
            }
            if frame.psdu.len() <= MAX_WRITTEN_BYTES {
                let dark = [GOOD, BAD].contains(&color);
                let style = centred.color(if dark { &WHITE } else { &canvas::INK });
                area.draw_text(&format!("{byte:02x}"), &style, middle)?;
            }
        }
        Ok(())
    }
}

impl Picture for Hints<'_> {
    fn height(&self) -> u32 {
        let (per_row, row_height) = self.grid();
        let rows = self.frame.psdu.len().div_ceil(per_row) as u32;
        CHART_HEIGHT + 130 + rows * row_height as u32
    }

    fn heading(&self) -> [String; 2] {
        let frame = self.frame;
        let state = match (self.is_repaired, frame.fcs_ok) {
            (true, _) => "repaired",
            (_, true) => "valid FCS",
            _ => "damaged",
        };
        let time = self.elapsed_s.map(|seconds| format!("At {seconds:.6} s, "));
        let detail = format!(
            "{}, {} bytes, {state}. {}SNR {:.1} dB, found by its {}",
            frame.phy,
            frame.psdu.len(),
            time.unwrap_or_default(),
            frame.snr_db,
            frame.sync
        );
        [self.title.clone(), detail]
    }

    fn draw<B: DrawingBackend>(&self, area: &Area<B>) -> Drawn<B> {
        let (upper, lower) = area.split_vertically(CHART_HEIGHT);
        self.draw_symbols(&upper)?;
        self.draw_bytes(&lower)
    }
}
