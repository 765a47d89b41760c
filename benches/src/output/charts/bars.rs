//! Stacked horizontal bars of percentages.

use super::style::{self, INK, Legend, WIDTH};
use anyhow::Result;
use plotters::prelude::*;

const BAR_HEIGHT: u32 = 20;
const AXIS_HEIGHT: u32 = 42;
const MARGIN: u32 = 12;

/// One bar. All bars of a chart have the same parts, in the same order.
pub struct Bar {
    pub label: String,
    pub parts: Vec<(&'static str, f64)>,
}

impl Bar {
    /// The bar's length.
    pub fn total(&self) -> f64 {
        self.parts.iter().map(|(_, size)| size).sum()
    }
}

/// Draws `bars` from the top down. At least one must have a length.
pub fn draw(title: &str, axis: &str, bars: &[Bar]) -> Result<String> {
    let occurs = |(part, _): &(usize, _)| bars.iter().any(|bar| bar.parts[*part].1 > 0.0);
    let parts = bars[0].parts.iter().enumerate().filter(occurs);
    let legend =
        Legend::new(parts.map(|(part, (name, _))| (name.to_string(), style::colour(part))));
    let label_width = bars.iter().map(|bar| style::width_of(&bar.label)).max().unwrap_or(0);
    let width = WIDTH.max(label_width + WIDTH / 3);
    let height = legend.height() + BAR_HEIGHT * bars.len() as u32 + AXIS_HEIGHT + 2 * MARGIN;
    let longest = bars.iter().map(Bar::total).fold(0.01, f64::max);
    let decimals = [5.0, 0.5, 0.05].iter().filter(|limit| longest < **limit).count();

    // Each bar has ten steps, of which it fills eight.
    let steps = 10 * bars.len() as i32;
    let middles = (0..steps).skip(5).step_by(10).collect();
    style::picture((width, height), |area| {
        let plot = legend.draw(area, title)?;
        let mut chart = ChartBuilder::on(&plot)
            .margin(MARGIN)
            .margin_right(2 * MARGIN)
            .x_label_area_size(AXIS_HEIGHT)
            .y_label_area_size(label_width)
            .build_cartesian_2d(0.0..longest * 1.001, (0..steps).with_key_points(middles))?;
        chart
            .configure_mesh()
            .disable_y_mesh()
            .max_light_lines(0)
            .bold_line_style(INK.mix(0.25))
            .axis_style(INK)
            .label_style(style::text())
            .x_desc(axis)
            .x_labels(6)
            .x_label_formatter(&|share| format!("{share:.decimals$}%"))
            .y_label_formatter(&|step| bars[(steps - step) as usize / 10].label.clone())
            .draw()?;
        for (bar, bottom) in bars.iter().rev().zip((1..).step_by(10)) {
            let mut end = 0.0;
            let parts = bar.parts.iter().enumerate().filter(|(_, (_, size))| *size > 0.0);
            chart.draw_series(parts.map(|(part, (_, size))| {
                end += size;
                Rectangle::new(
                    [(end - size, bottom), (end, bottom + 8)],
                    style::colour(part).filled(),
                )
            }))?;
        }
        Ok(())
    })
}
