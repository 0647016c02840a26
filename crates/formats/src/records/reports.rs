//! A station's reports in the order of their file, in little more memory than their values.

use stationcast_core::Variable;

/// One value for each [`Variable`], in the product's units; NaN where there is none.
pub type Values = [f32; Variable::ALL.len()];
pub const NO_VALUES: Values = [f32::NAN; Variable::ALL.len()];

#[derive(Clone, Copy, Debug)]
pub struct RawReport {
    pub unix_seconds: i64,
    pub values: Values,
}

impl RawReport {
    pub fn has_values(&self) -> bool {
        self.values.iter().any(|value| !value.is_nan())
    }
}

/// Evenly spaced stamps, in seconds.
#[derive(Clone, Copy, Debug)]
struct EvenStamps {
    first: i64,
    step: i32,
    count: u32,
}

impl EvenStamps {
    fn at(self, index: u32) -> i64 {
        self.first + i64::from(self.step) * i64::from(index)
    }

    /// False if `stamp` does not continue it.
    fn take(&mut self, stamp: i64) -> bool {
        if let (1, Ok(step)) = (self.count, i32::try_from(stamp - self.first)) {
            self.step = step;
        }
        let continues = self.at(self.count) == stamp && self.count < u32::MAX;
        self.count += u32::from(continues);
        continues
    }
}

#[derive(Clone, Debug, Default)]
pub struct Reports {
    len: usize,
    stamps: Vec<EvenStamps>,
    /// By variable and report. A column may end early, where only gaps follow, and so may the list.
    columns: Vec<Vec<f32>>,
}

impl Reports {
    /// Reports that hold no values yet.
    pub fn at(stamps: impl Iterator<Item = i64>) -> Self {
        let mut reports = Self::default();
        stamps.for_each(|stamp| reports.push_stamps(stamp, 0, 1));
        reports.compact();
        reports
    }

    /// No reports, with room for as many as this has.
    pub fn room_for_as_many(&self) -> Self {
        let columns = self.columns.iter().map(|column| Vec::with_capacity(column.len())).collect();
        Self { len: 0, stamps: Vec::with_capacity(1), columns }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn push(&mut self, report: RawReport) {
        self.push_stamps(report.unix_seconds, 0, 1);
        // Without a branch for each, since most are of variables that the file does not have.
        let reach =
            report.values.iter().enumerate().map(|(at, it)| (at + 1) * usize::from(!it.is_nan()));
        let count = reach.fold(self.columns.len(), usize::max);
        for (&variable, &value) in Variable::ALL[..count].iter().zip(&report.values) {
            match self.columns.get_mut(variable as usize) {
                Some(column)
                    if column.len() + 1 == self.len && column.len() < column.capacity() =>
                {
                    column.push(value)
                }
                _ if !value.is_nan() => self.set(self.len - 1, variable, value),
                _ => {}
            }
        }
    }

    /// Adds `count` reports without values, `step` seconds apart.
    #[inline(always)]
    pub fn push_stamps(&mut self, first: i64, step: i64, count: usize) {
        self.len += count;
        for done in 0..count {
            let stamp = first + step * done as i64;
            if let Some(last) = self.stamps.last_mut()
                && last.take(stamp)
            {
                let all = u32::try_from(last.count as usize + count - done - 1);
                if let (Ok(all), true) = (all, i64::from(last.step) == step) {
                    last.count = all;
                    return;
                }
            } else {
                self.stamps.push(EvenStamps { first: stamp, step: 0, count: 1 });
            }
        }
    }

    fn make_room_for(&mut self, variable: Variable) {
        let count = self.columns.len().max(variable as usize + 1);
        self.columns.resize_with(count, Vec::new);
    }

    pub fn set(&mut self, index: usize, variable: Variable, value: f32) {
        match self.columns.get_mut(variable as usize).and_then(|it| it.get_mut(index)) {
            Some(slot) => *slot = value,
            None => self.append(index, variable, &[value]),
        }
    }

    /// Gives values to the reports from `index` on, of which none has that variable yet.
    pub fn append(&mut self, index: usize, variable: Variable, values: &[f32]) {
        self.make_room_for(variable);
        let (column, end) = (&mut self.columns[variable as usize], index + values.len());
        if end > column.capacity() {
            // In a file in order of time all stations grow together, so doubling would double the peak.
            let spare = (index / 4).max(index.clamp(8, 1024));
            column.reserve_exact(self.len.max(index + spare).max(end) - column.len());
        }
        column.resize(index, f32::NAN);
        column.extend_from_slice(values);
    }

    /// `values` has one for each report.
    pub fn set_column(&mut self, variable: Variable, values: Vec<f32>) {
        self.make_room_for(variable);
        self.columns[variable as usize] = values;
    }

    /// By report, but without some or all of the gaps at the end.
    pub fn column(&self, variable: Variable) -> &[f32] {
        self.columns.get(variable as usize).map_or(&[], Vec::as_slice)
    }

    pub fn take_column(&mut self, variable: Variable) -> Vec<f32> {
        self.columns.get_mut(variable as usize).map(std::mem::take).unwrap_or_default()
    }

    pub fn stamps(&self) -> impl Iterator<Item = i64> + Clone + '_ {
        self.stamps.iter().flat_map(|&it| (0..it.count).map(move |index| it.at(index)))
    }

    /// The same as runs of stamps an hour apart: the first of each, and how many it has.
    pub fn hourly_runs(&self) -> impl Iterator<Item = (i64, usize)> + '_ {
        self.stamps.iter().flat_map(|&it| {
            let (runs, length) = if it.step == 3600 { (1, it.count) } else { (it.count, 1) };
            (0..runs).map(move |index| (it.at(index), length as usize))
        })
    }

    pub fn iter(&self) -> impl Iterator<Item = RawReport> + Clone + '_ {
        self.stamps().enumerate().map(|(index, unix_seconds)| self.report(index, unix_seconds))
    }

    fn report(&self, index: usize, unix_seconds: i64) -> RawReport {
        let mut values = NO_VALUES;
        for (value, column) in values.iter_mut().zip(&self.columns) {
            *value = column.get(index).copied().unwrap_or(f32::NAN);
        }
        RawReport { unix_seconds, values }
    }

    /// The earliest and latest stamps of the reports that hold a value.
    pub fn period(&self) -> Option<(i64, i64)> {
        let has_values = |index: usize| {
            self.columns.iter().any(|it| it.get(index).is_some_and(|it| !it.is_nan()))
        };
        let (mut start, mut period) = (0, None);
        for stretch in &self.stamps {
            let mut filled = (0..stretch.count).filter(|&at| has_values(start + at as usize));
            if let Some(first) = filled.next() {
                let [a, b] = [first, filled.next_back().unwrap_or(first)].map(|at| stretch.at(at));
                let (earliest, latest) = period.unwrap_or((a, a));
                period = Some((earliest.min(a).min(b), latest.max(a).max(b)));
            }
            start += stretch.count as usize;
        }
        period
    }

    pub fn any_after(&self, unix_seconds: i64) -> bool {
        self.stamps.iter().any(|it| it.first.max(it.at(it.count - 1)) > unix_seconds)
    }

    /// The first stamp, if each of the others is an hour after the one before.
    pub fn hourly_from(&self) -> Option<i64> {
        let [EvenStamps { first, step: 3600, .. }] = self.stamps[..] else { return None };
        Some(first)
    }

    /// Gives back spare room. It copies, since an allocator may decline to shrink in place.
    pub fn compact(&mut self) {
        for column in self.columns.iter_mut().filter(|it| it.capacity() > it.len()) {
            *column = column.to_vec();
        }
        if self.stamps.capacity() > self.stamps.len() {
            self.stamps = self.stamps.to_vec();
        }
    }
}

impl FromIterator<RawReport> for Reports {
    fn from_iter<I: IntoIterator<Item = RawReport>>(all: I) -> Self {
        let mut reports = Self::default();
        all.into_iter().for_each(|report| reports.push(report));
        reports.compact();
        reports
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn any_reports_come_back_as_they_went_in() {
        let mut random = StdRng::seed_from_u64(1);
        for _ in 0..300 {
            let (mut unix_seconds, mut step, share) = (0, 3600, random.random::<f64>().powi(2));
            let report = |index| {
                if random.random_bool(0.2) {
                    step = [3600, -3600, 0, 61, 5_000_000_000][random.random_range(0..5)];
                }
                unix_seconds += step;
                let value = |_| if random.random_bool(share) { index as f32 } else { f32::NAN };
                RawReport { unix_seconds, values: std::array::from_fn(value) }
            };
            let plain: Vec<_> = (0..40).map(report).collect();
            let reports: Reports = plain.iter().copied().collect();
            assert_eq!(format!("{:?}", reports.iter().collect::<Vec<_>>()), format!("{plain:?}"));
            let filled = plain.iter().filter(|it| it.has_values()).map(|it| it.unix_seconds);
            assert_eq!(reports.period(), filled.clone().min().zip(filled.max()));
            let last = plain.iter().map(|it| it.unix_seconds).max().unwrap();
            assert!(reports.any_after(last - 1) && !reports.any_after(last));
        }
    }

    #[test]
    fn regular_reports_take_only_the_room_of_their_values() {
        let mut values = NO_VALUES;
        values[..2].fill(1.0);
        let report = |hour: i64| RawReport { unix_seconds: 3600 * hour, values };
        let reports: Reports = (0..5000).map(report).collect();
        assert_eq!(reports.columns.iter().map(Vec::capacity).sum::<usize>(), 2 * 5000);
        assert_eq!(reports.stamps.len(), 1);
    }
}
