//! Line charts. The values along the bottom are evenly spaced, whatever their size.

use super::style::{self, Area, COLOURS, INK, Legend, WIDTH};
use crate::measure::Subject;
use crate::workloads::Peer;
use anyhow::Result;
use plotters::prelude::*;
use tm_runtime::Strategy;

const PLOT_HEIGHT: u32 = 270;
const MOST_X_LABELS: usize = 12;

/// One line.
pub struct Series {
    pub name: String,
    pub subject: Subject,
    pub points: Vec<(usize, f64)>,
}

/// One panel.
pub struct LineChart {
    pub title: String,
    pub x_title: &'static str,
    pub y_title: &'static str,
    pub y_label: fn(f64) -> String,
    /// `None` fits the data.
    pub y_top: Option<f64>,
    pub series: Vec<Series>,
}

/// Draws the charts as one picture, two abreast.
pub fn draw(charts: &[LineChart]) -> Result<String> {
    let columns = charts.len().clamp(1, 2);
    let rows = charts.len().div_ceil(columns);
    let height = PLOT_HEIGHT + charts.iter().map(|it| it.legend().height()).max().unwrap_or(0);
    style::picture((WIDTH * columns as u32, height * rows as u32), |area| {
        let panels = area.split_evenly((rows, columns));
        charts.iter().zip(&panels).try_for_each(|(chart, panel)| chart.draw(panel))
    })
}

impl LineChart {
    /// A strategy or peer keeps its colour from chart to chart, unless it is there twice.
    fn colours(&self) -> Vec<RGBColor> {
        let strategies = Strategy::ALL.iter().map(|strategy| strategy.name());
        let names: Vec<_> =
            strategies.chain(Peer::ALL.iter().skip(1).map(|it| it.name())).collect();
        let mut taken = Vec::new();
        for series in &self.series {
            let own = names.iter().position(|name| *name == series.subject.name());
            let own = own.unwrap_or(names.len());
            let mut candidates = (own..own + COLOURS).map(|index| index % COLOURS);
            taken.push(candidates.find(|index| !taken.contains(index)).unwrap_or(taken.len()));
        }
        taken.into_iter().map(style::colour).collect()
    }

    fn legend(&self) -> Legend {
        Legend::new(self.series.iter().map(|series| series.name.clone()).zip(self.colours()))
    }

    fn draw(&self, area: &Area<'_>) -> Result<()> {
        let points = || self.series.iter().flat_map(|series| &series.points);
        let mut xs: Vec<_> = points().map(|(x, _)| *x).collect();
        xs.sort_unstable();
        xs.dedup();
        let top = 1.05 * self.y_top.unwrap_or_else(|| points().fold(1.0, |top, (_, y)| y.max(top)));
        // Each value has two steps, so that the first and last stand clear of the edges.
        let place = |x: usize| 2 * xs.partition_point(|other| *other < x) as i32 + 1;
        let labelled = xs.iter().step_by(xs.len().div_ceil(MOST_X_LABELS)).map(|x| place(*x));
        let x_axis = (0..2 * xs.len() as i32).with_key_points(labelled.collect());

        let plot = self.legend().draw(area, &self.title)?;
        let mut chart = ChartBuilder::on(&plot)
            .margin(12)
            .x_label_area_size(42)
            .y_label_area_size(68)
            .build_cartesian_2d(x_axis, 0.0..top)?;
        chart
            .configure_mesh()
            .disable_x_mesh()
            .max_light_lines(0)
            .bold_line_style(INK.mix(0.25))
            .axis_style(INK)
            .label_style(style::text())
            .x_desc(self.x_title)
            .y_desc(self.y_title)
            .y_labels(7)
            .x_label_formatter(&|place| xs[*place as usize / 2].to_string())
            .y_label_formatter(&|y| (self.y_label)(*y))
            .draw()?;
        for (index, (series, colour)) in self.series.iter().zip(self.colours()).enumerate() {
            let points = series.points.iter().map(|(x, y)| (place(*x), *y));
            if series.subject.peer().is_some() {
                chart.draw_series(DashedLineSeries::new(
                    points.clone(),
                    6,
                    4,
                    colour.stroke_width(2),
                ))?;
            } else {
                chart.draw_series(LineSeries::new(points.clone(), colour.stroke_width(3)))?;
            }
            // A dot that later ones would hide is drawn larger.
            chart.draw_series(series.points.iter().zip(points).map(|(point, centre)| {
                let later = self.series[index + 1..].iter();
                let covering = later.filter(|other| other.points.contains(point)).count();
                Circle::new(centre, 4 + 2 * covering.min(3) as i32, colour.filled())
            }))?;
        }
        Ok(())
    }
}
