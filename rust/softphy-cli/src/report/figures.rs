//! An experiment's figures, two to a row: measurements with their intervals, references dashed.

use std::ops::Range;

use plotters::element::DashedPathElement;
use plotters::prelude::*;
use softphy_sim::experiment::{Curve, Figure, Report, Scale};

use super::text;
use crate::messages::plain;
use crate::plot::canvas::{self, Area, BAD, Chart, Drawn, GOOD, INK, Picture};

const COLUMNS: usize = 2;
const PANEL_HEIGHT: u32 = 440;
const HEADING_HEIGHT: u32 = 90;
const LEFT: i32 = 66;
const LINE_HEIGHT: i32 = 20;
/// The length of a legend's stroke.
const KEY_WIDTH: i32 = 22;
/// Curves with more points than this have no dots.
const MAX_DOTS: usize = 40;
const MAX_TICKS: usize = 11;
/// The legend ends after so many lines, and leaves the rest of the panel to the curves.
const MAX_LEGEND_LINES: i32 = 5;
const COLORS: [RGBColor; 10] = [
    GOOD,
    BAD,
    RGBColor(0x1a, 0x9a, 0x6c),
    RGBColor(0xe6, 0x9f, 0x00),
    RGBColor(0x8e, 0x5c, 0xb5),
    INK,
    RGBColor(0x56, 0xb4, 0xe9),
    RGBColor(0xcc, 0x79, 0xa7),
    RGBColor(0x8c, 0x56, 0x2b),
    RGBColor(0x9a, 0x9f, 0xa6),
];

pub struct Figures<'a>(pub &'a [Report]);

impl Figures<'_> {
    fn all(&self) -> impl Iterator<Item = &Figure> {
        self.0.iter().flat_map(|report| &report.figures)
    }

    fn rows(&self) -> usize {
        self.all().count().div_ceil(COLUMNS).max(1)
    }
}

impl Picture for Figures<'_> {
    fn height(&self) -> u32 {
        HEADING_HEIGHT + self.rows() as u32 * PANEL_HEIGHT
    }

    fn heading(&self) -> [String; 2] {
        let title = match self.0 {
            [report] => &report.title,
            _ => "Experiments",
        };
        let run = self.0.first().map(text::which_run).unwrap_or_default();
        let key = "Bars are 95% intervals; dashes and rings are formulas or the paper's figures";
        [title.into(), format!("Simulated, {run}. {key}")]
    }

    fn draw<B: DrawingBackend>(&self, area: &Area<B>) -> Drawn<B> {
        let panels = area.split_evenly((self.rows(), COLUMNS));
        let mut figures = self.all().zip(panels);
        figures.try_for_each(|(figure, panel)| draw_figure(figure, &panel))
    }
}

/// One figure as an `svg` element.
pub fn svg(figure: &Figure) -> anyhow::Result<String> {
    canvas::load_font()?;
    let (mut svg, size) = (
        String::new(),
        (canvas::WIDTH / COLUMNS as u32, PANEL_HEIGHT),
    );
    let area = SVGBackend::with_string(&mut svg, size).into_drawing_area();
    let drawn = draw_figure(figure, &area).and_then(|()| area.present());
    drawn.map_err(|error| anyhow::anyhow!("cannot draw the picture: {error}"))?;
    drop(area);
    Ok(svg)
}

/// Where `value` lies on an axis; not finite where it has no place.
fn place(scale: Scale, value: f64) -> f64 {
    match scale {
        Scale::Log => value.log10(),
        _ => value,
    }
}

/// An axis that holds all `places`: whole decades if it is logarithmic.
fn span(scale: Scale, places: impl Iterator<Item = f64>) -> Range<f64> {
    let ends = places.filter(|x| x.is_finite()).map(|x| (x, x));
    let ends = ends.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
    let (low, high) = ends.unwrap_or((0.0, 1.0));
    // Ticks cannot be placed between values that differ only by rounding.
    let is_flat = high - low <= 1e-9 * high.abs().max(1.0);
    let margin = if is_flat {
        (0.03 * high.abs()).max(0.5)
    } else {
        0.03 * (high - low)
    };
    match scale {
        Scale::Log => low.floor()..high.ceil().max(low.floor() + 1.0),
        _ => low - margin..high + margin,
    }
}

/// The most ticks for an axis, so that those of a logarithmic one fall on decades.
fn most_ticks(scale: Scale, span: &Range<f64>) -> usize {
    match scale {
        Scale::Log => MAX_TICKS.min((span.end - span.start) as usize + 1),
        _ => MAX_TICKS,
    }
}

fn tick(scale: Scale, place: f64) -> String {
    match scale {
        Scale::Log if (place - place.round()).abs() > 1e-6 => String::new(),
        Scale::Log if place.abs() > 3.5 => format!("1e{}", place.round()),
        Scale::Log => canvas::label(&10f64.powf(place)),
        _ => canvas::label(&place),
    }
}

/// The nth measurement and the nth reference share a colour.
fn colored(figure: &Figure) -> impl Iterator<Item = (&Curve, RGBColor)> {
    figure.curves.iter().enumerate().map(|(index, curve)| {
        let earlier = figure.curves[..index].iter();
        let alike = earlier.filter(|other| other.reference == curve.reference);
        (curve, COLORS[alike.count() % COLORS.len()])
    })
}

fn draw_figure<B: DrawingBackend>(figure: &Figure, area: &Area<B>) -> Drawn<B> {
    let area = &area.margin(8, 8, 0, 14);
    area.draw_text(&plain(&figure.title), &canvas::text(18), (LEFT, 0))?;
    let (_, area) = area.split_vertically(draw_legend(figure, area)?);
    let (x_scale, y_scale) = (figure.x_scale, figure.y_scale);
    let points = || figure.curves.iter().flat_map(|curve| &curve.points);
    let x = span(x_scale, points().map(|point| place(x_scale, point.x)));
    let y = span(y_scale, points().map(|point| place(y_scale, point.y.value)));
    let ticks = (most_ticks(x_scale, &x), most_ticks(y_scale, &y));
    let mut chart = canvas::chart(&area, x, y)?;
    canvas::mesh(&mut chart, &plain(&figure.x_label), &plain(&figure.y_label))
        .x_label_formatter(&|&x| tick(x_scale, x))
        .y_label_formatter(&|&y| tick(y_scale, y))
        .x_labels(ticks.0)
        .y_labels(ticks.1)
        .draw()?;
    colored(figure).try_for_each(|(curve, color)| draw_curve(figure, curve, color, &mut chart))
}

/// Returns the height of the title and the legend.
fn draw_legend<B: DrawingBackend>(figure: &Figure, area: &Area<B>) -> Drawn<B, i32> {
    let (mut x, mut y) = (LEFT, LINE_HEIGHT + 4);
    for (curve, color) in colored(figure) {
        let name = plain(&curve.name);
        let name_width = area.estimate_text_size(&name, &canvas::text(15))?.0;
        let width = KEY_WIDTH + 20 + name_width as i32;
        if x > LEFT && x + width > area.dim_in_pixel().0 as i32 {
            (x, y) = (LEFT, y + LINE_HEIGHT);
        }
        if y > MAX_LEGEND_LINES * LINE_HEIGHT + 4 {
            area.draw_text("and more", &canvas::text(15), (x, y))?;
            break;
        }
        let (key, style) = ([(x, y + 7), (x + KEY_WIDTH, y + 7)], color.stroke_width(2));
        match curve.reference {
            true => area.draw(&DashedPathElement::new(key, 5, 4, style))?,
            false => area.draw(&PathElement::new(key, style))?,
        }
        area.draw_text(&name, &canvas::text(15), (x + KEY_WIDTH + 5, y))?;
        x += width;
    }
    Ok(y + LINE_HEIGHT)
}

fn draw_curve<B: DrawingBackend>(
    figure: &Figure,
    curve: &Curve,
    color: RGBColor,
    chart: &mut Chart<B>,
) -> Drawn<B> {
    let (range, mut line) = (chart.y_range(), Vec::new());
    for point in &curve.points {
        let x = place(figure.x_scale, point.x);
        let [y, low, high] = [point.y.value, point.y.low, point.y.high];
        let [y, low, high] = [y, low, high].map(|value| place(figure.y_scale, value));
        if x.is_finite() && y.is_finite() {
            line.push((x, y));
            if high.is_finite() {
                let bar = [(x, low.max(range.start)), (x, high.min(range.end))];
                chart.draw_series([PathElement::new(bar, color)])?;
            }
        }
    }
    let stroke = color.stroke_width(2);
    if line.len() <= MAX_DOTS {
        chart.draw_series(line.iter().map(|&at| match curve.reference {
            true => Circle::new(at, 5, color),
            false => Circle::new(at, 3, color.filled()),
        }))?;
    }
    match curve.reference {
        true => chart.draw_series([DashedPathElement::new(line, 5, 4, stroke)])?,
        false => chart.draw_series([PathElement::new(line, stroke)])?,
    };
    Ok(())
}
