//! Which cells of a grid lie round a station.

use std::fmt;

use anyhow::{Result, ensure};
use stationcast_data::{CELLS, Location};

use crate::limits;

/// How far from a lone row or column a station may be, in degrees: one cell of ERA5.
const LONE_REACH: f64 = 0.25;

/// `[row, column]` of each cell, as the file counts them, row by row from the north-west.
pub type Cells = [[usize; 2]; CELLS];

#[derive(Debug, PartialEq)]
pub struct Axes {
    latitude: Axis,
    longitude: Axis,
    /// The last column's eastern neighbour is the first.
    wraps: bool,
}

/// Degrees in ascending order, each with its index in the file.
#[derive(Debug, PartialEq)]
struct Axis(Vec<(f64, usize)>);

impl Axes {
    /// The values may be in any order, and longitudes in either convention.
    pub fn new(latitudes: &[f64], longitudes: &[f64]) -> Result<Self> {
        let cells = latitudes.len().saturating_mul(longitudes.len());
        ensure!(
            (1..=limits::GRID_CELLS).contains(&cells),
            "a grid must have 1 to {} cells",
            limits::GRID_CELLS
        );
        ensure!(latitudes.iter().all(|it| it.abs() <= 90.01), "a latitude is not within -90 to 90");
        ensure!(longitudes.iter().all(|it| it.abs() <= 720.0), "a longitude is not in degrees");
        let latitude = Axis::new(latitudes.iter().copied());
        let Axis(mut circle) = Axis::new(longitudes.iter().map(|it| it.rem_euclid(360.0)));
        // The widest gap round the circle is the outside, unless it is just another step.
        let count = circle.len();
        let gap = |at: usize| (circle[at].0 - circle[(at + count - 1) % count].0).rem_euclid(360.0);
        let west = (0..count).max_by(|&a, &b| gap(a).total_cmp(&gap(b))).unwrap_or(0);
        let wraps = count > 2 && gap(west) < 1.2 * 360.0 / count as f64;
        if !wraps {
            circle[..west].iter_mut().for_each(|(degrees, _)| *degrees += 360.0);
            circle.rotate_left(west);
        }
        Ok(Self { latitude, longitude: Axis(circle), wraps })
    }

    /// `None` outside the grid. Beyond an edge or a pole, the cell at the edge is repeated.
    pub fn round(&self, place: Location) -> Option<Cells> {
        let (rows, columns) = (&self.latitude.0, &self.longitude.0);
        let (west, east) = self.longitude.ends();
        let start = (west + east) / 2.0 - 180.0;
        let longitude = start + (place.longitude - start).rem_euclid(360.0);
        // A global grid without a row at the pole still covers it.
        let (south, north) = self.latitude.ends();
        let step = (north - south) / rows.len() as f64;
        let polar = self.wraps && south - 2.0 * step <= -90.0 && north + 2.0 * step >= 90.0;
        let row = self.latitude.nearest(place.latitude, polar)?;
        let column = self.longitude.nearest(longitude, self.wraps)?;
        Some(std::array::from_fn(|cell| {
            let row = (row + 1).saturating_sub(cell / 3).min(rows.len() - 1);
            let column = match self.wraps {
                true => (column + columns.len() + cell % 3 - 1) % columns.len(),
                false => (column + cell % 3).saturating_sub(1).min(columns.len() - 1),
            };
            [rows[row].1, columns[column].1]
        }))
    }
}

impl Axis {
    fn new(degrees: impl Iterator<Item = f64>) -> Self {
        let mut sorted: Vec<_> = degrees.zip(0..).collect();
        sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
        sorted.dedup_by(|a, b| (a.0 - b.0).abs() < 1e-6);
        Self(sorted)
    }

    fn ends(&self) -> (f64, f64) {
        (self.0[0].0, self.0[self.0.len() - 1].0)
    }

    /// The position of the cell that holds `degrees`; if `endless`, the nearest at any distance.
    fn nearest(&self, degrees: f64, endless: bool) -> Option<usize> {
        let last = self.0.len() - 1;
        let above = self.0.partition_point(|(it, _)| *it < degrees).min(last);
        let distance = |at: usize| (self.0[at].0 - degrees).abs();
        let below = above.saturating_sub(1);
        let at = if distance(below) < distance(above) { below } else { above };
        let step = self.0[above.max(1).min(last)].0 - self.0[below].0;
        let reach = if last == 0 { LONE_REACH } else { step / 2.0 };
        (endless || distance(at) <= reach + 1e-4).then_some(at)
    }
}

impl fmt::Display for Axes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ((south, north), (west, east)) = (self.latitude.ends(), self.longitude.ends());
        let (rows, columns) = (self.latitude.0.len(), self.longitude.0.len());
        write!(f, "{rows} × {columns} cells, latitude {south:.2} to {north:.2}, ")?;
        let signed = |degrees: f64| (degrees + 180.0).rem_euclid(360.0) - 180.0;
        match self.wraps {
            true => f.write_str("all longitudes"),
            false => write!(f, "longitude {:.2} to {:.2}", signed(west), signed(east)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The rows from north to south and the columns from west to east.
    fn round(axes: &Axes, latitude: f64, longitude: f64) -> Option<[[usize; 3]; 2]> {
        let cells = axes.round(Location { latitude, longitude })?;
        Some([[0, 3, 6].map(|cell| cells[cell][0]), [0, 1, 2].map(|cell| cells[cell][1])])
    }

    #[test]
    fn a_global_grid_wraps_at_the_seam_and_stops_at_the_poles() {
        let latitudes = [90.0, 45.0, 0.0, -45.0, -90.0];
        let eastward = Axes::new(&latitudes, &[0.0, 90.0, 180.0, 270.0]).unwrap();
        assert_eq!(round(&eastward, 89.0, -10.0), Some([[0, 0, 1], [3, 0, 1]]));
        assert_eq!(round(&eastward, -90.0, -50.0), Some([[3, 4, 4], [2, 3, 0]]));
        let both_ends = Axes::new(&latitudes, &[-180.0, -90.0, 0.0, 90.0, 180.0]).unwrap();
        assert_eq!(round(&both_ends, 0.0, 179.0), Some([[1, 2, 3], [3, 0, 1]]));
    }

    #[test]
    fn a_region_may_cross_either_seam_and_has_an_outside() {
        let greenwich = Axes::new(&[50.0, 51.0], &[0.0, 1.0, 358.0, 359.0]).unwrap();
        assert_eq!(round(&greenwich, 50.1, -0.2), Some([[1, 0, 0], [3, 0, 1]]));
        assert_eq!(round(&greenwich, 50.1, 1.4), Some([[1, 0, 0], [0, 1, 1]]));
        for (latitude, longitude) in [(50.0, 1.6), (50.0, 180.0), (49.4, 0.0), (50.0, -2.6)] {
            assert_eq!(round(&greenwich, latitude, longitude), None);
        }
        let fiji = Axes::new(&[-17.0], &[179.0, 180.0, -179.0]).unwrap();
        assert_eq!(round(&fiji, -17.1, -179.9), Some([[0; 3], [0, 1, 2]]));
        let lone = Axes::new(&[10.0], &[-20.0]).unwrap();
        assert_eq!(round(&lone, 10.1, -20.1), Some([[0; 3]; 2]));
        assert_eq!(round(&lone, 10.0, -21.0), None);
    }
}
