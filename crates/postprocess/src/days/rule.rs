//! The chances of an event of several conditions or hours, counted among the scenarios.

use std::iter;
use std::ops::Range;

use jiff::tz::TimeZone;
use stationcast_core::{Event, Hour, Spells};

use crate::days::copula::SCENARIOS;
use crate::days::scenarios::JointScenarios;

/// The hours in a row in which an event's conditions are likeliest to hold.
#[derive(Clone, Debug, PartialEq)]
pub struct BestWindow {
    /// Index 0 is lead 1.
    pub leads: Range<usize>,
    pub chance: f32,
}

impl BestWindow {
    /// The start of its first hour.
    pub fn opens(&self, issue: Hour) -> Hour {
        issue + self.leads.start as i32
    }

    pub fn closes(&self, issue: Hour) -> Hour {
        issue + self.leads.end as i32
    }
}

pub(crate) struct RuleScenarios {
    spells: Spells<SCENARIOS>,
    /// The spells if the conditions held wherever they are forecast.
    possible: Spells<1>,
    /// By lead, whether all of its variables are forecast.
    is_known: Vec<bool>,
}

impl RuleScenarios {
    /// `None` if one of its variables has no scenarios.
    pub fn new(
        event: &Event,
        all: &JointScenarios<'_>,
        issue: Hour,
        zone: &TimeZone,
    ) -> Option<Self> {
        let horizon = all.of(event.target())?.leads().len();
        let (mut holds, mut is_known) = (vec![[true; SCENARIOS]; horizon], vec![true; horizon]);
        for condition in event.conditions() {
            let leads = all.of_quantity(condition.quantity())?.leads();
            for ((holds, is_known), values) in holds.iter_mut().zip(&mut is_known).zip(leads) {
                *is_known &= !values[0].is_nan() || condition.quantity().target().is_angle();
                iter::zip(holds, values)
                    .for_each(|(holds, &value)| *holds &= *is_known && condition.holds(value));
            }
        }
        let possible = event.spells(is_known.iter().map(|&it| [it]).collect(), issue, zone);
        Some(Self { spells: event.spells(holds, issue, zone), possible, is_known })
    }

    /// By lead; NaN where one of its variables is not forecast.
    pub fn hourly(&self) -> Vec<f32> {
        let hours = self.spells.within.iter().zip(&self.is_known);
        hours.map(|(within, &is_known)| if is_known { share(within) } else { f32::NAN }).collect()
    }

    /// That it happens at any of `leads`. `None` if they leave no room for it, or are not all forecast.
    pub fn chance(&self, leads: Range<usize>) -> Option<f32> {
        let has_room = self.possible.within[leads.clone()].contains(&[true]);
        let mut any = [false; SCENARIOS];
        for within in &self.spells.within[leads.clone()] {
            iter::zip(&mut any, within).for_each(|(any, within)| *any |= within);
        }
        (has_room && !self.is_known[leads].contains(&false)).then(|| share(&any))
    }

    /// Of those that start at one of `leads`, the earliest of the likeliest.
    pub fn best_window(&self, leads: Range<usize>) -> Option<BestWindow> {
        let windows = leads.rev().map(|first| BestWindow {
            leads: first..first + usize::from(self.spells.lengths[first]),
            chance: share(&self.spells.starts[first]),
        });
        windows.filter(|it| it.chance > 0.0).max_by(|a, b| a.chance.total_cmp(&b.chance))
    }
}

/// To the thousandth.
pub(crate) fn share(scenarios: &[bool; SCENARIOS]) -> f32 {
    let count = scenarios.iter().filter(|&&it| it).count();
    (1000.0 * count as f32 / SCENARIOS as f32).round() / 1000.0
}
