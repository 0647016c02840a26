//! A map of the stations, coloured by their errors.

use std::collections::BTreeSet;
use std::fmt::Write;

use serde::Serialize;
use stationcast_core::Location;
use stationcast_verify::Scores;

use super::chart::{Axis, SIDE};
use crate::html::number;
use crate::outlines::outlines;

/// Width over height, as in the style sheet.
const ASPECT: f64 = 1.6;
/// The map is this many times as large as the network.
const MARGIN: f64 = 1.25;
/// On a map of fewer degrees of latitude, the outlines are too coarse to be true.
const OUTLINES_FROM: f64 = 3.0;
/// Outlines are thinned to this share of the map, which keeps a wide one small.
const FINEST_STEP: f64 = 0.005;
const LABELLED_STATIONS: usize = 8;
/// Dots nearer than one of this many parts of the width would hide each other.
const CELLS: f64 = 80.0;
/// The style sheet's.
const SHADES: usize = 6;

#[derive(Serialize)]
pub(super) struct Map {
    title: String,
    /// Such as `35.1°N 98.4°W`.
    centre: String,
    width_km: usize,
    outlines: String,
    /// The worst last, so that they lie on top.
    dots: Vec<Dot>,
    is_labelled: bool,
    /// Stations without a place, or under a worse one.
    hidden: usize,
    /// Each shade, and its range.
    legend: Vec<(usize, String)>,
}

#[derive(Serialize)]
struct Dot {
    station: String,
    x: String,
    y: String,
    value: f64,
    shade: usize,
}

/// An equirectangular view. Pairs are of longitude and latitude.
struct View {
    centre: [f64; 2],
    span: [f64; 2],
}

impl View {
    /// Of at least one place.
    fn enclosing(places: &[Location]) -> Self {
        let mut easts: Vec<_> = places.iter().map(|it| it.longitude.rem_euclid(360.0)).collect();
        easts.sort_by(f64::total_cmp);
        easts.push(easts[0] + 360.0);
        // The map is cut in the widest gap between stations, wherever the date line is.
        let gaps = easts.windows(2).map(|pair| (pair[1] - pair[0], pair[1]));
        let (gap, west) = gaps.fold((0.0, 0.0), |a, b| if b.0 > a.0 { b } else { a });
        let norths = places.iter().map(|it| it.latitude);
        let (south, north) = (norths.clone().fold(90.0, f64::min), norths.fold(-90.0, f64::max));
        let centre = [west + (360.0 - gap) / 2.0, f64::midpoint(south, north)];
        let stretch = ASPECT / centre[1].to_radians().cos().max(0.2);
        let height = MARGIN * ((360.0 - gap) / stretch).max(north - south).max(0.01);
        let width = (height * stretch).min(360.0);
        Self { centre, span: [width, (width / stretch).max(MARGIN * (north - south))] }
    }

    /// Shares of the width and height, from the top left.
    fn place(&self, [east, north]: [f64; 2]) -> [f64; 2] {
        [
            0.5 + signed(east - self.centre[0]) / self.span[0],
            0.5 - (north - self.centre[1]) / self.span[1],
        ]
    }

    fn outlines(&self) -> String {
        let mut path = String::new();
        for line in outlines().filter(|_| self.span[1] >= OUTLINES_FROM) {
            let mut line: Vec<_> = line.into_iter().map(|point| self.place(point)).collect();
            line.dedup_by(|b, a| (a[0] - b[0]).hypot(a[1] - b[1]) < FINEST_STEP);
            let mut is_drawing = false;
            for &[a, b] in line.array_windows() {
                let overlaps =
                    |axis: usize| a[axis].max(b[axis]) > 0.0 && a[axis].min(b[axis]) < 1.0;
                let goes_round = (a[0] - b[0]).abs() * self.span[0] > 180.0;
                let is_seen = overlaps(0) && overlaps(1) && !goes_round;
                if is_seen && !is_drawing {
                    let _ = write!(path, "M{:.0} {:.0}", a[0] * SIDE, a[1] * SIDE);
                }
                if is_seen {
                    let _ = write!(path, " {:.0} {:.0}", b[0] * SIDE, b[1] * SIDE);
                }
                is_drawing = is_seen;
            }
        }
        path
    }
}

/// From −180 to 180.
fn signed(degrees: f64) -> f64 {
    (degrees + 180.0).rem_euclid(360.0) - 180.0
}

impl Map {
    /// `stations` are ids and errors, worst first. `None` unless two of them have different places.
    pub fn new(scores: &Scores, title: String, stations: &[(&String, f64)]) -> Option<Self> {
        let placed =
            stations.iter().filter_map(|&(id, it)| Some((id, it, *scores.locations.get(id)?)));
        let placed: Vec<_> = placed.collect();
        if placed.len() < 2 {
            return None;
        }
        let view = View::enclosing(&placed.iter().map(|it| it.2).collect::<Vec<_>>());
        // One faulty sensor must not leave all the others in one shade.
        let top = placed[placed.len() / 20].1;
        let scale = Axis::enclosing(placed.iter().map(|it| it.1.min(top)));
        let edges = &scale.ticks()[1..scale.ticks().len() - 1];
        let shade = |class: usize| class * (SHADES - 1) / edges.len().max(1);
        let range = |class: usize| match (class.checked_sub(1), edges.get(class)) {
            (Some(low), Some(high)) => format!("{}–{}", edges[low].1, high.1),
            (Some(low), None) => format!("{} or more", edges[low].1),
            (None, _) => format!("up to {}", scale.ticks()[1].1),
        };
        let mut taken = BTreeSet::new();
        let dots = placed.iter().filter_map(|&(id, value, place)| {
            let [x, y] = view.place([place.longitude, place.latitude]);
            taken.insert([x * CELLS, y * CELLS / ASPECT].map(|at| at as i32)).then(|| Dot {
                station: id.clone(),
                x: format!("{:.1}%", x * 100.0),
                y: format!("{:.1}%", y * 100.0),
                value,
                shade: shade(edges.partition_point(|edge| edge.0 <= value)),
            })
        });
        let mut dots: Vec<_> = dots.collect();
        if dots.len() < 2 {
            return None;
        }
        dots.reverse();
        let side = |degrees: f64, signs: [char; 2]| {
            format!("{}°{}", number(degrees.abs(), 1), signs[usize::from(degrees < 0.0)])
        };
        let [east, north] = view.centre;
        Some(Self {
            title,
            centre: format!("{} {}", side(north, ['N', 'S']), side(signed(east), ['E', 'W'])),
            width_km: (view.span[0] * north.to_radians().cos() * 111.2).round() as usize,
            outlines: view.outlines(),
            is_labelled: dots.len() <= LABELLED_STATIONS,
            hidden: stations.len() - dots.len(),
            dots,
            legend: (0..=edges.len()).map(|class| (shade(class), range(class))).collect(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn view(places: &[[f64; 2]]) -> View {
        let place = |&[longitude, latitude]: &[f64; 2]| Location { latitude, longitude };
        View::enclosing(&places.iter().map(place).collect::<Vec<_>>())
    }

    #[test]
    fn every_station_is_on_the_map_wherever_they_are() {
        for places in [
            &[[178.0, -17.0], [-172.0, -14.0]][..],
            &[[8.0, 50.0], [8.0, 50.0]],
            &[[0.0, -90.0], [120.0, 82.0], [240.0, 0.0]],
            &[[0.0, 89.0], [100.0, 80.0], [-100.0, 70.0]],
        ] {
            let shares = places.iter().flat_map(|&place| view(places).place(place));
            assert!(shares.clone().all(|it| (0.05..0.95).contains(&it)), "{places:?}");
        }
    }

    #[test]
    fn the_date_line_does_not_cut_a_network() {
        let fiji_and_samoa = view(&[[178.0, -17.0], [-172.0, -14.0]]);
        assert!((fiji_and_samoa.span[0] - 10.0 * MARGIN).abs() < 1e-9);
        assert!(fiji_and_samoa.place([178.0, -17.0])[0] < 0.5);
    }

    #[test]
    fn outlines_are_drawn_only_at_a_scale_at_which_they_are_true() {
        assert!(view(&[[14.0, 49.0], [24.0, 55.0]]).outlines().len() > 500);
        assert!(view(&[[-74.2, 40.7], [-73.8, 40.6]]).outlines().is_empty());
    }
}
