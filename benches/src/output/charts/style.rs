//! What all charts share. The background is transparent, and every colour is of middle lightness.

use anyhow::Result;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

/// A part of a picture.
pub type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// The width of one chart, in pixels.
pub const WIDTH: u32 = 540;
/// The height of a line of the legend.
pub const LEGEND_LINE: u32 = 20;
/// Text and axes.
pub const INK: RGBColor = RGBColor(118, 126, 136);

const PALETTE: [RGBColor; 14] = [
    RGBColor(47, 129, 247),
    RGBColor(26, 166, 132),
    RGBColor(219, 154, 4),
    RGBColor(163, 113, 247),
    RGBColor(219, 97, 162),
    RGBColor(229, 83, 60),
    RGBColor(140, 148, 158),
    RGBColor(122, 163, 38),
    RGBColor(166, 118, 78),
    RGBColor(41, 176, 214),
    RGBColor(240, 136, 62),
    RGBColor(98, 108, 204),
    RGBColor(184, 74, 104),
    RGBColor(84, 140, 140),
];

/// One of the colours, which repeat after a while.
pub fn colour(index: usize) -> RGBColor {
    PALETTE[index % PALETTE.len()]
}

/// How many colours differ.
pub const COLOURS: usize = PALETTE.len();

/// Ordinary text.
pub fn text() -> TextStyle<'static> {
    ("sans-serif", 16).into_font().color(&INK)
}

/// About how wide `label` is in [`text`]. No font is at hand to measure it with.
pub fn width_of(label: &str) -> u32 {
    label.chars().count() as u32 * 25 / 4 + 8
}

/// Returns the SVG of what `draw` draws.
pub fn picture(size: (u32, u32), draw: impl FnOnce(&Area<'_>) -> Result<()>) -> Result<String> {
    let mut svg = String::new();
    {
        let area = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        draw(&area)?;
        area.present()?;
    }
    Ok(svg)
}

/// Names in colours, which flow in lines under a chart's title.
pub struct Legend(Vec<(String, RGBColor, (u32, u32))>);

impl Legend {
    const TITLE: u32 = 40;
    const SWATCH: u32 = 16;

    /// Lays `entries` out.
    pub fn new(entries: impl IntoIterator<Item = (String, RGBColor)>) -> Self {
        const MARGIN: u32 = 12;
        let (mut x, mut y) = (MARGIN, Self::TITLE);
        let place = |(name, colour): (String, RGBColor)| {
            let width = Self::SWATCH + width_of(&name) + MARGIN;
            if x > MARGIN && x + width > WIDTH {
                (x, y) = (MARGIN, y + LEGEND_LINE);
            }
            x += width;
            (name, colour, (x - width, y))
        };
        Self(entries.into_iter().map(place).collect())
    }

    /// The height of the title and the legend.
    pub fn height(&self) -> u32 {
        self.0.last().map_or(Self::TITLE, |(_, _, (_, y))| *y) + LEGEND_LINE / 2
    }

    /// Draws the title and the legend, and returns the rest of `area`.
    pub fn draw<'a>(&self, area: &Area<'a>, title: &str) -> Result<Area<'a>> {
        let left = Pos::new(HPos::Left, VPos::Center);
        let bold = ("sans-serif", 19, FontStyle::Bold).into_font().color(&INK);
        area.draw_text(title, &bold.pos(left), (12, 16))?;
        for (name, colour, (x, y)) in &self.0 {
            let (x, y) = (*x as i32, *y as i32);
            area.draw(&Rectangle::new([(x, y - 6), (x + 11, y + 5)], colour.filled()))?;
            area.draw_text(name, &text().pos(left), (x + Self::SWATCH as i32, y))?;
        }
        Ok(area.split_vertically(self.height()).1)
    }
}
