//! Finds the stations that guidance for single points belongs to: by id, or else by place.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use rayon::prelude::*;
use stationcast_core::WarningKind::{Assumption, Conflict, Unused};
use stationcast_core::{Location, Setting, Station, Warning, some_of};

use crate::records::parsed::{Origin, ParsedFile, StationRecord};
use crate::records::sites::loose_id;

/// A point serves stations this near: about the half-diagonal of a global model's coarser cells.
const REACH_KM: f64 = 50.0;
const KM_PER_DEGREE: f64 = 111.0;

/// The stations that guidance may serve.
pub struct StationIndex<'a> {
    by_id: HashMap<&'a str, &'a Station>,
    /// `None` where several share one.
    by_loose_id: HashMap<String, Option<&'a Station>>,
    /// Those with a place, from south to north.
    located: Vec<(Location, &'a str)>,
    /// The only one, if files that name none are meant for it.
    lone: Option<(&'a Station, &'a LoneStation)>,
}

/// The only station of a call.
pub struct LoneStation {
    pub id: String,
    /// It has no observations, so guidance for one point is its own under any id.
    pub is_site: bool,
}

impl<'a> StationIndex<'a> {
    pub fn new(stations: &'a [Station], lone: Option<&'a LoneStation>) -> Self {
        let mut by_loose_id = HashMap::new();
        for station in stations {
            by_loose_id
                .entry(loose_id(&station.id))
                .and_modify(|it| *it = None)
                .or_insert(Some(station));
        }
        let mut located: Vec<_> =
            stations.iter().filter_map(|it| Some((it.location?, it.id.as_str()))).collect();
        located.sort_by(|a, b| a.0.latitude.total_cmp(&b.0.latitude));
        let by_id = stations.iter().map(|station| (station.id.as_str(), station)).collect();
        let lone = lone.and_then(|lone| Some((stations.iter().find(|it| it.id == lone.id)?, lone)));
        Self { by_id, by_loose_id, located, lone }
    }

    /// The station that `record` names, or that its file is meant for unless it lies elsewhere.
    fn named(&self, record: &StationRecord, points_in_file: usize) -> Option<&'a Station> {
        let exact = self.by_id.get(record.station.as_str()).copied();
        let similar = || *self.by_loose_id.get(&loose_id(&record.station))?;
        let is_near = |station: &&Station| is_near(station, record);
        let lone =
            self.lone.filter(|(_, it)| points_in_file == 1 && (record.anonymous || it.is_site));
        let lone = lone.map(|(station, _)| station);
        match record.anonymous {
            true => exact.or(lone).filter(is_near),
            false => exact.or_else(|| similar().or(lone).filter(is_near)),
        }
    }

    fn within_reach(&self, point: Location) -> impl Iterator<Item = (f64, &'a str)> {
        let band = REACH_KM / KM_PER_DEGREE;
        let first = self.located.partition_point(|(at, _)| at.latitude < point.latitude - band);
        let near = self.located[first..]
            .iter()
            .take_while(move |(at, _)| at.latitude <= point.latitude + band);
        near.map(move |&(at, id)| (at.distance_km(point), id)).filter(|(km, _)| *km <= REACH_KM)
    }

    /// Gives the records that name a station its id, and takes out the others.
    fn assign_by_id(&self, parsed: &mut ParsedFile) -> Vec<StationRecord> {
        let ids: HashSet<_> = parsed.records.iter().map(|record| &record.station).collect();
        let (points, mut respelt, mut distant) = (ids.len(), BTreeSet::new(), BTreeSet::new());
        let unnamed = parsed.records.extract_if(.., |record| {
            let Some(station) = self.named(record, points) else { return true };
            if record.station != station.id && !record.anonymous {
                respelt.insert(format!("{:?} as {:?}", record.station, station.id));
            }
            if !is_near(station, record) {
                distant.insert(&station.id);
            }
            station.id.clone_into(&mut record.station);
            false
        });
        let strangers = unnamed.collect();
        if !distant.is_empty() {
            let message = format!(
                "it has the ids of {}, but is for places over {REACH_KM} km from them; \
                     check the coordinates",
                some_of(&distant)
            );
            parsed.report.warnings.push(Warning::new(Conflict, message).at(distant));
        }
        if !respelt.is_empty() {
            let message = format!(
                "its ids are not the stations' own, so check that it is right to read {}",
                some_of(respelt)
            );
            parsed.report.warnings.push(Warning::new(Assumption, message));
        }
        strangers
    }

    /// Gives each record of `files` its station's id, and drops those that serve none. Of the
    /// points that no id claims, each station takes the nearest, source by source and run by run.
    pub fn assign(&self, files: &mut [&mut ParsedFile]) {
        let strangers = files.par_iter_mut().enumerate().flat_map_iter(|(file, parsed)| {
            self.assign_by_id(parsed).into_iter().map(move |record| (file, record))
        });
        let strangers: Vec<_> = strangers.collect();
        if strangers.is_empty() {
            return;
        }

        let named = files.iter().flat_map(|file| &file.records);
        let served: HashSet<_> =
            named.map(|it| (it.station.as_str(), it.source.clone(), it.origin)).collect();
        let mut nearest = BTreeMap::<_, Vec<(f64, usize)>>::new();
        for (index, (_, record)) in strangers.iter().enumerate() {
            for (km, id) in record.site.location.into_iter().flat_map(|at| self.within_reach(at)) {
                let key: (_, _, Origin) = (id, record.source.clone(), record.origin);
                if !served.contains(&key) {
                    // One point's run may be spread over several files.
                    let best = nearest.entry(key).or_default();
                    best.retain(|(other, _)| *other <= km);
                    best.extend(best.iter().all(|(other, _)| *other == km).then_some((km, index)));
                }
            }
        }
        let mut used = HashSet::new();
        for ((id, ..), points) in nearest {
            for (file, record) in points.into_iter().map(|(_, index)| &strangers[index]) {
                used.insert((*file, &record.station));
                files[*file]
                    .records
                    .push(StationRecord { station: id.to_owned(), ..record.clone() });
            }
        }
        let unused =
            strangers.iter().filter(|(file, record)| !used.contains(&(*file, &record.station)));
        let unused: Vec<_> = unused.collect();
        let with_guidance =
            files.iter().flat_map(|file| &file.records).map(|record| record.station.clone());
        let with_guidance: HashSet<_> = with_guidance.collect();
        let all_served = self.by_id.keys().all(|id| with_guidance.contains(*id));
        for records in unused.chunk_by(|a, b| a.0 == b.0) {
            let parsed = &mut files[records[0].0];
            let message = self.explain(records.iter().map(|(_, record)| record));
            // A network's file holds many stations that nobody asked for.
            if parsed.records.is_empty() || !all_served {
                parsed.report.warnings.push(Warning::new(Unused, &message));
            }
            parsed.report.notes.push(message);
        }
    }

    fn explain<'r>(&self, records: impl Iterator<Item = &'r StationRecord>) -> String {
        let points: BTreeMap<_, _> = records.map(|it| (&it.station, it.site.location)).collect();
        let placed = points.values().flatten().next();
        let distances = placed
            .into_iter()
            .flat_map(|point| self.located.iter().map(|&(at, id)| (at.distance_km(*point), id)));
        let cause = match (distances.min_by(|a, b| a.0.total_cmp(&b.0)), placed) {
            (Some((km, id)), _) if km > REACH_KM => format!(
                "; the first is {km:.0} km from the nearest station, {id}, \
                 and {REACH_KM} km is the limit"
            ),
            (None, Some(_)) => {
                format!(
                    "; to be matched by place, the stations need coordinates from {}",
                    Setting::Stations
                )
            }
            _ => String::new(),
        };
        format!("guidance for {} serves no station and was left out{cause}", some_of(points.keys()))
    }
}

/// True too if either has no place.
fn is_near(station: &Station, record: &StationRecord) -> bool {
    station.location.zip(record.site.location).is_none_or(|(a, b)| a.distance_km(b) <= REACH_KM)
}
