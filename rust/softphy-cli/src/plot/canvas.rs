//! Where pictures are drawn, and the look that they share.

use std::path::Path;

use anyhow::{Result, anyhow, bail};
use plotters::chart::MeshStyle;
use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

use crate::messages::plain;
use crate::output::{self, Kind};

pub const WIDTH: u32 = 1280;
pub const GOOD: RGBColor = RGBColor(0x1b, 0x78, 0xb4);
pub const BAD: RGBColor = RGBColor(0xd5, 0x3e, 0x1f);
pub const INK: RGBColor = RGBColor(0x22, 0x26, 0x2b);
const GRID: RGBColor = RGBColor(0xe4, 0xe6, 0xe9);
const FAMILY: &str = "sans-serif";

pub type Area<B> = DrawingArea<B, Shift>;
pub type Drawn<B, T = ()> = Result<T, DrawingAreaErrorKind<<B as DrawingBackend>::ErrorType>>;
pub type Chart<'a, B> = ChartContext<'a, B, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

pub trait Picture {
    /// In pixels.
    fn height(&self) -> u32;
    /// A title, and a line of detail under it.
    fn heading(&self) -> [String; 2];
    fn draw<B: DrawingBackend>(&self, area: &Area<B>) -> Drawn<B>;
}

pub struct Canvas<'a> {
    path: &'a Path,
    svg: bool,
}

impl<'a> Canvas<'a> {
    /// Nothing is written before [`Canvas::save`].
    pub fn new(path: &'a Path) -> Result<Self> {
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        let svg = extension == "svg";
        if !svg && extension != "png" {
            bail!("{}: end the name in .png or .svg", path.display());
        }
        load_font()?;
        Ok(Self { path, svg })
    }

    pub fn output(&self) -> (&'a Path, Kind) {
        (self.path, if self.svg { Kind::Svg } else { Kind::Png })
    }

    pub fn save(&self, picture: &impl Picture) -> Result<()> {
        output::write(self.path, &encode(picture, self.svg)?)
    }
}

/// The bytes of an SVG or PNG file.
pub fn encode(picture: &impl Picture, svg: bool) -> Result<Vec<u8>> {
    let size = (WIDTH, picture.height());
    let file = if svg {
        let mut text = String::new();
        render(picture, SVGBackend::with_string(&mut text, size))?;
        text.into_bytes()
    } else {
        let mut pixels = vec![0; 3 * (size.0 * size.1) as usize];
        render(picture, BitMapBackend::with_buffer(&mut pixels, size))?;
        let mut file = Vec::new();
        let mut encoder = png::Encoder::new(&mut file, size.0, size.1);
        encoder.set_color(png::ColorType::Rgb);
        encoder.write_header()?.write_image_data(&pixels)?;
        file
    };
    Ok(file)
}

pub fn load_font() -> Result<()> {
    plotters::style::register_font(FAMILY, FontStyle::Normal, dejavu::sans::regular())
        .map_err(|_| anyhow!("the built-in font is damaged"))
}

fn render<B: DrawingBackend>(picture: &impl Picture, backend: B) -> Result<()> {
    let page = backend.into_drawing_area();
    let draw = || {
        page.fill(&WHITE)?;
        let [title, detail] = picture.heading();
        page.draw_text(&plain(&title), &text(24), (24, 14))?;
        page.draw_text(&detail, &text(17), (24, 46))?;
        picture.draw(&page.margin(78, 10, 14, 28))?;
        page.present()
    };
    draw().map_err(|error| anyhow!("cannot draw the picture: {error}"))
}

pub fn text(pixels: u32) -> TextStyle<'static> {
    (FAMILY, pixels).into_font().color(&INK)
}

/// Empty axes, with room for their labels.
pub fn chart<'a, B: DrawingBackend>(
    area: &Area<B>,
    x: std::ops::Range<f64>,
    y: std::ops::Range<f64>,
) -> Drawn<B, Chart<'a, B>> {
    ChartBuilder::on(area)
        .margin_top(8)
        .x_label_area_size(48)
        .y_label_area_size(66)
        .build_cartesian_2d(x, y)
}

/// The grid and the labels of `chart`, to be adjusted and drawn.
pub fn mesh<'a, 'b, B: DrawingBackend>(
    chart: &'b mut Chart<'a, B>,
    x_name: &str,
    y_name: &str,
) -> MeshStyle<'a, 'b, RangedCoordf64, RangedCoordf64, B> {
    let mut mesh = chart.configure_mesh();
    mesh.max_light_lines(0)
        .bold_line_style(GRID)
        .axis_style(INK)
        .label_style(text(15))
        .axis_desc_style(text(16))
        .x_desc(x_name)
        .y_desc(y_name)
        .x_labels(12)
        .y_labels(8)
        .x_label_formatter(&label)
        .y_label_formatter(&label);
    mesh
}

/// A tick's value, without the digits that rounding adds.
pub fn label(value: &f64) -> String {
    ((value * 1e7).round() / 1e7 + 0.0).to_string()
}

/// A row of coloured squares and their meanings, in the top right corner of `area`.
pub fn legend<B: DrawingBackend>(area: &Area<B>, entries: &[(RGBColor, &str)]) -> Drawn<B> {
    let mut x = area.dim_in_pixel().0 as i32;
    for (color, meaning) in entries.iter().rev() {
        x -= area.estimate_text_size(meaning, &text(15))?.0 as i32 + 36;
        area.draw(&Rectangle::new([(x, 3), (x + 12, 15)], color.filled()))?;
        area.draw_text(meaning, &text(15), (x + 18, 4))?;
    }
    Ok(())
}
