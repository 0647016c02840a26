//! Finds and words the overlap between scored cases and a model's training data.

use std::collections::BTreeSet;

use stationcast_core::{Case, Dataset, Hour, ModelCard, Station, TrainingStation};

use crate::Overlap;

/// Stations farther apart than a weather system is wide tell nothing of each other's days.
const SHARED_WEATHER_KM: f64 = 1500.0;
/// A training station this near is the same one under another id.
const SAME_STATION_KM: f64 = 1.0;

pub(crate) type Periods = BTreeSet<(Hour, Hour)>;

/// The periods that training read at `station` itself, and at all that may share its weather.
/// `base` counts only where there is guidance, since a stacked model forecasts alone without.
pub(crate) fn periods_read(
    card: &ModelCard,
    base: Option<&ModelCard>,
    station: &Station,
    data: &Dataset,
) -> (Periods, Periods) {
    let (mut here, mut nearby) = (Periods::new(), Periods::new());
    let cards = [card].into_iter().chain(base.filter(|_| !station.guidance.is_empty()));
    for (id, &TrainingStation { period, location }) in cards.flat_map(|it| &it.training) {
        let place = location.or_else(|| data.station(id)?.location);
        let km = place.zip(station.location).map(|(a, b)| a.distance_km(b));
        // Two stations of one data set are two stations, even on one mast.
        let renamed = km.is_some_and(|km| km < SAME_STATION_KM) && data.station(id).is_none();
        // Ids such as `1` or `roof` recur all over the world.
        let near = km.is_none_or(|km| km < SHARED_WEATHER_KM);
        if renamed || (near && *id == station.id) {
            here.insert(period);
        }
        nearby.extend(near.then_some(period));
    }
    (here, nearby)
}

/// Whether any of the hours that are forecast from `issue` was `read`.
pub(crate) fn touches(read: &Periods, issue: Hour, horizon: usize) -> bool {
    read.iter().any(|&(first, last)| issue < last && first <= issue + horizon as i32)
}

impl Overlap {
    /// `cases` are in order.
    pub(crate) fn of(card: &ModelCard, cases: &[Case], data: &Dataset, horizon: usize) -> Self {
        let with = |base| Self::counted(card, base, cases, data, horizon);
        let whole = with(card.stacked_on.as_deref());
        Self { through_builtin: card.stacked_on.is_some() && whole != with(None), ..whole }
    }

    fn counted(
        card: &ModelCard,
        base: Option<&ModelCard>,
        cases: &[Case],
        data: &Dataset,
        horizon: usize,
    ) -> Self {
        let mut overlap = Self::default();
        for cases in cases.chunk_by(|a, b| a.station == b.station) {
            let station = &data.stations()[cases[0].station as usize];
            let (here, nearby) = periods_read(card, base, station, data);
            for &Case { issue, .. } in cases {
                overlap.station += usize::from(!here.is_empty());
                overlap.period += usize::from(touches(&nearby, issue, horizon));
                overlap.both += usize::from(touches(&here, issue, horizon));
            }
        }
        overlap
    }

    pub(crate) fn caveats(self, model: &str, cases: usize) -> Vec<String> {
        let base = if self.through_builtin {
            ", or the built-in model that it is stacked on,"
        } else {
            ""
        };
        let caveats = [
            (self.both, "was trained on these very stations and hours, so its scores are too good"),
            (
                self.station - self.both,
                "was trained on these stations at other times, so new stations may score worse",
            ),
            (
                self.period - self.both,
                "never saw the scored readings, but was trained on the same days at other stations that may share their weather; that can flatter it slightly",
            ),
        ];
        let found = caveats.into_iter().filter(|(count, _)| *count > 0);
        found
            .map(|(count, how)| format!("In {count} of {cases} cases, {model}{base} {how}."))
            .collect()
    }
}
