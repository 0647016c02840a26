//! The geometry of a line chart.
//!
//! Positions are shares of the plot, so the template can stretch a chart to any width while its
//! text keeps its size.

use std::fmt::Write;

use serde::Serialize;
use stationcast_core::Hour;
use stationcast_verify::ModelScores;

use crate::html::number;

/// Paths are drawn in a square of this side.
pub(super) const SIDE: f64 = 1000.0;
const WANTED_TICKS: f64 = 5.0;
const GUIDE: &str = "guide";
pub(super) const LEAD: &str = "lead, hours";
/// The style sheet has this many colours for models.
const MODEL_COLOURS: usize = 5;

/// NaN breaks a line.
pub(super) type Points = Vec<(f64, f64)>;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mark {
    Line,
    /// A line with a dot at each point.
    Dotted,
    /// The corners of bars.
    Bars,
    /// A closed outline.
    Area,
}

pub(super) struct Curve {
    /// Empty for a curve that the legend leaves out.
    pub label: String,
    /// The CSS class that gives its colour.
    pub class: String,
    pub mark: Mark,
    pub points: Points,
}

impl Curve {
    pub fn new(label: &str, class: &str, mark: Mark, points: Points) -> Self {
        Self { label: label.to_owned(), class: class.to_owned(), mark, points }
    }

    /// What a perfect forecast would draw.
    pub fn ideal(points: Points) -> Self {
        Self::new("ideal", GUIDE, Mark::Line, points)
    }

    pub fn of_model(model: &ModelScores, mark: Mark, points: Points) -> Self {
        Self::new(&model.errors.label, &model_class(model), mark, points)
    }
}

pub(super) fn model_class(model: &ModelScores) -> String {
    format!("model{}", model.model % MODEL_COLOURS)
}

pub(super) struct Axis {
    range: (f64, f64),
    ticks: Vec<(f64, String)>,
}

impl Axis {
    /// Ticks outside the range are dropped.
    pub fn new(range: (f64, f64), ticks: impl Iterator<Item = (f64, String)>) -> Self {
        let range = if range.0 < range.1 { range } else { (range.0 - 1.0, range.0 + 1.0) };
        Self { range, ticks: ticks.filter(|(at, _)| (range.0..=range.1).contains(at)).collect() }
    }

    /// Round numbers that enclose the finite `values`.
    pub fn enclosing(values: impl Iterator<Item = f64>) -> Self {
        let ends = values.filter(|value| value.is_finite()).map(|value| (value, value));
        let (low, high) = ends.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0.0, 1.0));
        let rough = (if high - low > 1e-6 { high - low } else { 1.0 }) / WANTED_TICKS;
        let decade = 10_f64.powf(rough.log10().floor());
        let multiple = [1.0, 2.0, 5.0].into_iter().find(|multiple| multiple * decade >= rough);
        let step = multiple.unwrap_or(10.0) * decade;
        let first = (low / step).floor() as i64;
        let last = ((high / step).ceil() as i64).max(first + 1);
        let label = |value: f64| match step {
            1e6.. if value != 0.0 => number(value / 1e6, 0) + "M",
            1e3.. if value != 0.0 => number(value / 1e3, 0) + "k",
            _ => number(value, (-step.log10()).ceil().max(0.0) as usize),
        };
        let ticks = (first..=last).map(|index| index as f64 * step).map(|at| (at, label(at)));
        Self::new((first as f64 * step, last as f64 * step), ticks)
    }

    /// Hours from `past` before the issue time to `horizon` after it.
    pub fn leads(past: usize, horizon: usize) -> Self {
        let step =
            [1, 3, 6, 12, 24].into_iter().find(|step| (past + horizon) / step <= 8).unwrap_or(48);
        let ticks = (-(past as i32)..=horizon as i32).filter(|lead| lead % step as i32 == 0);
        let ticks = ticks.map(|lead| (f64::from(lead), number(lead.into(), 0)));
        Self::new((-(past as f64), horizon as f64), ticks)
    }

    /// Three dates within the `period`.
    pub fn dates([Hour(first), Hour(last)]: [Hour; 2]) -> Self {
        let dates = [1, 5, 9].map(|tenths| Hour(first + (last - first) * tenths / 10));
        let dates =
            dates.map(|hour| (f64::from(hour.0), hour.civil().strftime("%-d %b %y").to_string()));
        Self::new((first.into(), last.into()), dates.into_iter())
    }

    pub fn per_cent() -> Self {
        Self::enclosing([0.0, 100.0].into_iter())
    }

    pub fn ticks(&self) -> &[(f64, String)] {
        &self.ticks
    }

    fn share(&self, value: f64) -> f64 {
        (value - self.range.0) / (self.range.1 - self.range.0)
    }

    fn placed(&self, flipped: bool) -> Vec<Tick> {
        let tick = |(value, label): &(f64, String)| {
            let share = if flipped { 1.0 - self.share(*value) } else { self.share(*value) };
            Tick { at: format!("{:.2}%", share * 100.0), label: label.clone(), zero: *value == 0.0 }
        };
        self.ticks.iter().map(tick).collect()
    }
}

#[derive(Serialize)]
struct Tick {
    at: String,
    label: String,
    zero: bool,
}

#[derive(Serialize)]
struct Path {
    label: String,
    class: String,
    area: bool,
    bars: bool,
    outline: String,
    dots: String,
}

#[derive(Serialize)]
pub(super) struct Chart {
    title: String,
    x_label: &'static str,
    x_ticks: Vec<Tick>,
    y_ticks: Vec<Tick>,
    paths: Vec<Path>,
    /// For the pointer: lines that each have a share of the width, a space, and its text.
    readout: String,
}

impl Chart {
    /// The vertical axis encloses the curves and `include`. The first curve is drawn on top.
    /// `None` unless some curve has two points, since there would be nothing to see.
    pub fn new(
        title: String,
        x_label: &'static str,
        x: Axis,
        include: &[f64],
        mut curves: Vec<Curve>,
    ) -> Option<Self> {
        let points = |curve: &Curve| curve.points.iter().filter(|it| it.1.is_finite()).count();
        curves.retain(|curve| points(curve) > 0);
        if !curves.iter().any(|curve| curve.class != GUIDE && points(curve) > 1) {
            return None;
        }
        let values = curves.iter().flat_map(|curve| &curve.points).map(|point| point.1);
        let y = Axis::enclosing(values.chain(include.iter().copied()));
        let paths = curves.into_iter().map(|curve| path(curve, &x, &y)).collect();
        Some(Self {
            title,
            x_label,
            x_ticks: x.placed(false),
            y_ticks: y.placed(true),
            paths,
            readout: String::new(),
        })
    }

    pub fn with_readout(self, x: &Axis, texts: impl Iterator<Item = (f64, String)>) -> Self {
        let lines = texts.map(|(at, text)| format!("{:.3} {text}", x.share(at)));
        Self { readout: Vec::from_iter(lines).join("\n"), ..self }
    }
}

fn path(Curve { label, class, mark, points }: Curve, x: &Axis, y: &Axis) -> Path {
    let (mut outline, mut dots) = (String::new(), String::new());
    for run in points.split(|point| !point.1.is_finite()) {
        for (index, point) in run.iter().enumerate() {
            let place =
                format!("{:.0} {:.0}", x.share(point.0) * SIDE, (1.0 - y.share(point.1)) * SIDE);
            let _ = write!(outline, "{}{place}", if index == 0 { 'M' } else { 'L' });
            if mark == Mark::Dotted || run.len() == 1 {
                let _ = write!(dots, "M{place}h0");
            }
        }
    }
    Path { label, class, area: mark == Mark::Area, bars: mark == Mark::Bars, outline, dots }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn axes_have_round_ticks_whatever_the_values() {
        let labels = |values: &[f64]| {
            let ticks = Axis::enclosing(values.iter().copied()).ticks;
            ticks.into_iter().map(|(_, label)| label).collect::<Vec<_>>().join(" ")
        };
        assert_eq!(labels(&[0.0, 7.3, f64::NAN]), "0 2 4 6 8");
        assert_eq!(labels(&[-0.12, 0.3]), "−0.2 −0.1 0.0 0.1 0.2 0.3");
        assert_eq!(labels(&[0.0, 41_000.0]), "0 10k 20k 30k 40k 50k");
        assert_eq!(labels(&[0.0]), "0.0 0.2");
    }

    #[test]
    fn a_lone_point_beside_the_ideal_is_no_chart() {
        let chart = |points| {
            let ideal = Curve::ideal(vec![(0.0, 0.0), (9.0, 9.0)]);
            let curves = vec![Curve::new("", "", Mark::Dotted, points), ideal];
            Chart::new(String::new(), "", Axis::per_cent(), &[], curves)
        };
        assert!(chart(vec![(1.0, 1.0), (2.0, f64::NAN)]).is_none());
        assert!(chart(vec![(1.0, 1.0), (2.0, 0.0)]).is_some());
    }

    #[test]
    fn a_gap_breaks_the_line_and_a_lone_point_still_shows() {
        let axis = || Axis::new((0.0, 4.0), std::iter::empty());
        let points = vec![(0.0, 0.0), (1.0, 4.0), (2.0, f64::NAN), (3.0, 2.0)];
        let drawn = path(Curve::new("", "", Mark::Line, points), &axis(), &axis());
        assert_eq!((&*drawn.outline, &*drawn.dots), ("M0 1000L250 0M750 500", "M750 500h0"));
    }
}
