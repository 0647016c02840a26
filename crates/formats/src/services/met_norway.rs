//! MET Norway's Locationforecast. It has no run, so its last update stands for one.

use anyhow::Result;
use stationcast_core::{Credit, Variable};

use super::reply::{self, Reply, SeriesKey, instant, items};
use crate::records::parsed::{Origin, Purpose};
use crate::vocabulary::variables_in;

const AMOUNT: &str = "precipitation_amount";

pub fn knows(head: &str, _: Purpose) -> bool {
    reply::is_json(head) && head.contains("\"updated_at\"") && head.contains("\"timeseries\"")
}

pub fn read(text: &str) -> Result<Reply> {
    let document = reply::parse_json(text)?;
    let (properties, point) = (&document["properties"], &document["geometry"]["coordinates"]);
    let mut reply = Reply::new("MET Norway's forecast", Credit::MetNorway);
    reply
        .places
        .push((None, reply::site(point[1].as_f64(), point[0].as_f64(), point[2].as_f64())?));
    reply.delay_hours = Some(0);
    let origin =
        Origin::run_from(instant(properties["meta"]["updated_at"].as_str(), "updated_at")?);
    let key = SeriesKey { place: 0, source: Some("metno".into()), origin };
    for step in items(&properties["timeseries"]) {
        let time = instant(step["time"].as_str(), "a step's time")?;
        let data = &step["data"];
        let at_once = variables_in(|names| names.met_norway)
            .map(|(name, variable)| ("instant", name, variable, 0));
        // Precipitation is of the hours after the step's time.
        let periods = [
            ("next_1_hours", Variable::Precipitation, 1),
            ("next_6_hours", Variable::Precipitation6h, 6),
        ];
        let shortest =
            periods.into_iter().find(|(part, ..)| data[part]["details"][AMOUNT].is_number());
        let ahead = shortest.map(|(part, variable, hours)| (part, AMOUNT, variable, hours));
        for (part, name, variable, hours) in at_once.chain(ahead) {
            let Some(value) = data[part]["details"][name].as_f64() else { continue };
            let usual = variable.unit().to_string();
            let stated = properties["meta"]["units"][name].as_str().unwrap_or(&usual);
            if let Some(unit) = reply.usable_column(name, variable, stated)? {
                reply.add(&key, time + 3600 * hours, variable, unit.to_base(value))?;
            }
        }
    }
    Ok(reply)
}
