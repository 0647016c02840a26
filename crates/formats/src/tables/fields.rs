//! Which columns are the readings, and in which units.
//!
//! What the header leaves open is judged by the first rows alone, so that rows which arrive later
//! do not change how earlier ones are read.

use std::collections::HashSet;
use std::ops::ControlFlow;

use anyhow::{Result, ensure};
use stationcast_core::Variable::{self, Pressure, StationPressure, WindDirection, WindSpeed};
use stationcast_core::WarningKind::{Assumption, Conflict};
use stationcast_core::spelling::squash;
use stationcast_core::{Dimension, Setting, Unit, some_of};

use super::columns::Columns;
use super::layout::TableLayout;
use super::names::{self, MatchConfidence, StatedUnit};
use super::rows::{OwnedRow, Row, SAMPLE_ROWS, Table};
use super::value::{self, CellValue, ValueField};
use super::{climate, unit_cells, units};
use crate::Role;
use crate::options::ReadOptions;
use crate::options::profile::{Author, Profile, entry};
use crate::records::plausible;
use crate::text::number;

/// In hPa. Outside a deep cyclone's core, no typical pressure at sea level is lower.
const LOWEST_AT_SEA_LEVEL: f32 = 950.0;
/// The same over a week or more.
const LOWEST_WEEK_AT_SEA_LEVEL: f32 = 980.0;
/// Below these, the weather can explain it, but a station's height more often does.
const LOW_AT_SEA_LEVEL: f32 = 985.0;
const LOW_WEEK_AT_SEA_LEVEL: f32 = 995.0;

pub struct FieldFinder<'a> {
    pub table: &'a Table,
    pub sample: &'a [OwnedRow],
    pub options: ReadOptions<'a>,
    /// The header, or the parameters of a long table.
    pub columns: Columns,
    /// A long table's columns of parameters and of values.
    pub long: Option<(usize, usize)>,
}

impl FieldFinder<'_> {
    pub fn add_to(&mut self, layout: &mut TableLayout) -> Result<()> {
        if self.long.is_none() {
            layout.unit_cells = unit_cells::apply(self.table, self.sample, &mut self.columns)?;
        }
        // The product's own names have the product's meaning, whatever stands beside them.
        let is_own = self.options.profile.author == Author::Nobody
            && self.long.is_none()
            && Variable::MODELLED.into_iter().all(|it| {
                self.columns
                    .first(Role::Value(it))
                    .is_none_or(|at| self.columns.header.names[at] == it.name())
            });
        layout.has_own_names = is_own;
        if !is_own {
            self.find_compass()?;
            self.find_station_pressure(layout)?;
        }
        let mut open = Vec::new();
        for variable in Variable::MODELLED {
            let Some(column) = self.choose(variable, layout) else { continue };
            let mut field = self.field(variable, column);
            // `QFF` is a pressure, unless it is the quality of `FF`.
            if layout.fields.iter().any(|other| other.flag == Some(field.column))
                && self.long.is_none()
            {
                continue;
            }
            let cells = if is_own { Vec::new() } else { self.first_cells(&field)? };
            match self.stated_unit(&field, column, &cells, layout) {
                Some(unit) => field.unit = unit,
                None => open.push((layout.fields.len(), numbers(&cells, &field))),
            }
            field.flag = self.flag_column(&field, layout);
            field.o_is = value::meaning_of_o(&cells);
            layout.fields.push(field);
        }
        open.iter().for_each(|(at, _)| layout.fields[*at].assumed = true);
        if !is_own {
            let air =
                layout.fields.iter().find(|it| it.variable == Variable::Temperature && it.assumed);
            let order = self.options.hints.date_order.or(layout.date_order);
            let climate =
                air.map(|it| climate::judge(self.table, layout, it, order)).transpose()?;
            units::infer(&self.columns, self.options, open, climate.unwrap_or_default(), layout);
        }
        units::share_scale(layout);
        for variable in Variable::ALL.into_iter().filter(|it| !it.is_modelled()) {
            self.add_lesser(variable, layout)?;
        }
        if self.long.is_some() {
            let used = |name: &&String| layout.fields.iter().any(|it| layout.name_of(it) == *name);
            let others = self.columns.header.names.iter().filter(|name| !used(name));
            layout.other_parameters = others.cloned().collect();
            ensure!(
                !layout.fields.is_empty(),
                "no temperature, wind or pressure is among the parameters {}; name one with {}",
                some_of(&layout.other_parameters),
                Setting::Column.of("temperature", "NAME")
            );
        }
        if self.columns.is_wide {
            let mut units = self.columns.values().map(|(.., meaning)| &meaning.unit);
            let first = units.next();
            ensure!(units.all(|it| Some(it) == first), "the stations' columns differ in unit");
        }
        for field in layout.fields.iter_mut().filter(|_| !is_own) {
            // Many loggers write this for a broken anemometer, and no mean wind comes near it.
            if field.unit == Unit::MetresPerSecond && field.scale == 1.0 {
                field.missing.extend([99.0, 99.9, 99.99]);
            }
        }
        let speed = layout.fields.iter().find(|it| it.variable == WindSpeed);
        layout.north_wind = speed.filter(|_| self.long.is_none()).and_then(|east| {
            Some(ValueField { column: self.columns.north_of(east.column)?, ..east.clone() })
        });
        if layout.fields.iter().any(|field| field.flag.is_some()) {
            layout.cell = Some(|row, field| {
                let cell = row.cell(field.column);
                let is_bad = field.flag.is_some_and(|flag| field.bad_flags.fit(row.cell(flag)));
                (cell.is_empty() || !is_bad).then_some(cell)
            });
        } else if let Profile { author: Author::User, flags, .. } = self.options.profile
            && !flags.column.is_empty()
        {
            let message = format!(
                "no column is named as the profile's flags are ({:?}), so no value was left out as bad",
                flags.column
            );
            layout.report.warn(Assumption, message);
        }
        Ok(())
    }

    /// Adds a variable that no model reads, unless its column or its unit is in doubt.
    fn add_lesser(&self, variable: Variable, layout: &mut TableLayout) -> Result<()> {
        let ReadOptions { hints, profile } = self.options;
        let best = self.columns.best(Role::Value(variable));
        let Some(&(column, meaning)) =
            best.first().filter(|_| best.len() == 1 || self.columns.is_wide)
        else {
            return Ok(());
        };
        let (name, mut field) = (&self.columns.header.names[column], self.field(variable, column));
        let is_own = layout.has_own_names && name == variable.name();
        let cells = if is_own { Vec::new() } else { self.first_cells(&field)? };
        let is_text =
            |cell: &&String| matches!(value::reading(cell, &field), CellValue::Unreadable);
        let is_flag = self.long.is_none() && layout.fields.iter().any(|it| it.flag == Some(column));
        if is_flag || 2 * cells.iter().filter(is_text).count() > cells.len() {
            return Ok(());
        }
        // What is said of `precipitation` holds for all its totals.
        let kin = if variable.dimension() == Dimension::Depth {
            Variable::Precipitation
        } else {
            variable
        };
        let given = [variable, kin]
            .into_iter()
            .flat_map(|it| [entry(&profile.units, it, name), hints.units.get(&it)]);
        let given = given.flatten().find_map(|unit| unit.meant_for(variable));
        let in_cells = || Some(cells.iter().find_map(|cell| value::with_unit(cell, variable))?.1);
        field.unit = match (&meaning.unit, given.or_else(in_cells)) {
            (&StatedUnit::Unit(unit), _) | (_, Some(unit)) => unit,
            (StatedUnit::Unknown(text), _) => {
                let cause = format!(
                    "column {name:?} is left out, since {text:?} is no known unit of {variable}"
                );
                layout.report.notes.push(cause);
                return Ok(());
            }
            (StatedUnit::Nothing, _) => {
                let values = numbers(&cells, &field);
                let Some(unit) = units::follow(variable, &values, &self.columns, &layout.fields)
                else {
                    let remedy = Setting::Unit.of(variable, "UNIT");
                    layout.report.notes.push(format!(
                        "column {name:?} is left out, since it states no unit; {remedy} states one"
                    ));
                    return Ok(());
                };
                field.assumed = true;
                unit
            }
        };
        field.flag = self.flag_column(&field, layout);
        layout.fields.push(field);
        Ok(())
    }

    fn choose(&self, variable: Variable, layout: &mut TableLayout) -> Option<usize> {
        let role = Role::Value(variable);
        let (column, meaning) = *self.columns.best(role).first()?;
        let tie = self.columns.tie(role).filter(|_| !self.columns.is_wide);
        // A lesser variable under an unsure name is not worth a refusal.
        let is_unclear = tie.is_some() || matches!(meaning.unit, StatedUnit::Unknown(_));
        if is_unclear && meaning.confidence >= MatchConfidence::Loose && !layout.fields.is_empty() {
            return None;
        }
        if let Some((question, remedy)) = tie {
            layout.ambiguities.ask(question, remedy);
        }
        Some(column)
    }

    /// With all that a profile says of it but the unit.
    fn field(&self, variable: Variable, column: usize) -> ValueField {
        let (profile, name) = (self.options.profile, &self.columns.header.names[column]);
        let mut field = ValueField::new(variable, column, variable.unit());
        if let Some((parameter, value)) = self.long {
            (field.column, field.parameter) = (value, Some((parameter, name.clone())));
        }
        field.scale = entry(&profile.scales, variable, name).copied().unwrap_or(1.0);
        let missing = entry(&profile.missing, variable, name).into_iter();
        for text in missing.chain(profile.missing.get("all")).flat_map(|texts| &texts.0) {
            match number::decimal(text) {
                Some(number) => field.missing.push(number),
                None => field.missing_words.push(text.clone()),
            }
        }
        field.bad_flags = profile.flags.bad.clone();
        field
    }

    /// The nearest column from the field's on that is named as a profile's flags are.
    fn flag_column(&self, field: &ValueField, layout: &TableLayout) -> Option<usize> {
        let (pattern, names) = (&self.options.profile.flags.column, &layout.header.names);
        let name = Some(&names[field.column]).filter(|_| !pattern.is_empty())?;
        let wanted = [name, &names::without_brackets(name)].map(|it| pattern.replace("{}", it));
        let wanted = wanted.map(|it| squash(&it));
        let mut columns = (field.column..names.len()).chain(0..field.column);
        columns.find(|&at| wanted.contains(&squash(&names[at])))
    }

    /// The field's first cells that hold something.
    fn first_cells(&self, field: &ValueField) -> Result<Vec<String>> {
        let cells = self.sample.iter().filter_map(|row| filled(&row.row(), field));
        let mut cells: Vec<_> = cells.map(str::to_owned).collect();
        if cells.len() < 10 && self.sample.len() + 3 >= SAMPLE_ROWS {
            cells.clear();
            self.scan(field, SAMPLE_ROWS, &mut |_, cell| cells.push(cell.to_owned()))?;
        }
        Ok(cells)
    }

    fn scan(
        &self,
        field: &ValueField,
        mut count: usize,
        visit: &mut dyn FnMut(&Row, &str),
    ) -> Result<()> {
        let header = &self.columns.header;
        self.table.rows(header.body, header.separator, &mut |row| {
            if let Some(cell) = filled(row, field) {
                visit(row, cell);
                count -= 1;
            }
            Ok(if count == 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        })
    }

    /// From the header, a profile, the user or the cells, in that order.
    fn stated_unit(
        &self,
        field: &ValueField,
        column: usize,
        cells: &[String],
        layout: &mut TableLayout,
    ) -> Option<Unit> {
        let (ReadOptions { hints, profile }, variable) = (self.options, field.variable);
        let name = &self.columns.header.names[column];
        let hint = hints.units.get(&variable).copied();
        let profiled = entry(&profile.units, variable, name).copied();
        let profiled = profiled.filter(|_| !profile.adjustable.contains(&variable));
        match &self.columns.meanings[column].as_ref()?.unit {
            StatedUnit::Unit(unit) => {
                let given = hint.or(profiled).filter(|_| profile.author != Author::Product);
                if let Some(given) = given.filter(|given| given != unit) {
                    let text =
                        format!("column {name:?} states {unit}, which was used, not {given}");
                    layout.report.warn(Conflict, text);
                }
                Some(*unit)
            }
            StatedUnit::Unknown(text) if profiled.or(hint).is_none() => {
                layout
                    .ambiguities
                    .ask(unknown_unit(name, text, variable), Setting::Unit.of(variable, "UNIT"));
                Some(field.unit)
            }
            _ => {
                if let (Author::User, Some(unit), Some(hint)) = (profile.author, profiled, hint)
                    && unit != hint
                {
                    let text = format!("the profile has {variable} in {unit}, not {hint}");
                    layout.report.warn(Conflict, text);
                }
                let in_cells = || cells.iter().find_map(|cell| value::with_unit(cell, variable));
                profiled.or(hint).or_else(|| Some(in_cells()?.1))
            }
        }
    }

    /// A column that is only called "Wind" may hold the direction.
    fn find_compass(&mut self) -> Result<()> {
        let vague = self.columns.all(Role::Value(WindSpeed)).into_iter();
        let vague: Vec<_> = vague
            .filter(|it| it.1.confidence == MatchConfidence::Vague)
            .map(|it| it.0)
            .take(4)
            .collect();
        for column in vague {
            let cells = self.first_cells(&self.field(WindSpeed, column))?;
            if 2 * cells.iter().filter(|cell| value::is_compass(cell)).count() > cells.len() {
                self.columns.assign(column, Role::Value(WindDirection), MatchConfidence::Weak);
            }
        }
        Ok(())
    }

    /// Gives a pressure whose name does not say where it holds the role that its values show.
    fn find_station_pressure(&mut self, layout: &mut TableLayout) -> Result<()> {
        let all = self.columns.all(Role::Value(Pressure));
        let is_given =
            all.first().is_some_and(|(_, it)| it.confidence <= MatchConfidence::Profiled);
        if is_given || self.columns.has(Role::Value(StationPressure)) || self.columns.is_wide {
            return Ok(());
        }
        let hint = self.options.hints.units.get(&Pressure);
        let hint = hint.or(self.options.profile.units.get(Pressure.name())).copied();
        let mut found = Vec::new();
        for (column, meaning) in all.into_iter().take(8) {
            let field = self.field(Pressure, column);
            let cells = self.first_cells(&field)?;
            let Some(median) = units::median(&numbers(&cells, &field)) else { continue };
            let stated = if let StatedUnit::Unit(unit) = meaning.unit { Some(unit) } else { hint };
            let in_cells = || Some(cells.iter().find_map(|it| value::with_unit(it, Pressure))?.1);
            let unit = stated.or_else(in_cells).or(units::pressure_unit(median));
            let level = unit.unwrap_or(field.unit).to_base(median.into()) as f32;
            let is_unsure =
                matches!(meaning.confidence, MatchConfidence::Vague | MatchConfidence::Weak);
            if StationPressure.possible().contains(&level) {
                found.push((column, is_unsure, level, stated, unit, field));
            }
        }
        let highest = found.iter().map(|it| it.2).fold(0.0, f32::max);
        let first_row = self.sample.first().and_then(|it| layout.site_columns.read(&it.row()).ok());
        let height = first_row.and_then(|site| site.elevation).or(layout.site.elevation);
        for (column, _, level, stated, unit, field) in found.into_iter().filter(|it| it.1) {
            let fits_height = height.is_some_and(|metres| plausible::is_at_height(level, metres));
            if unit.is_none() && units::MERCURY.contains(&level) && !fits_height {
                continue;
            }
            let week = if level < 1005.0 { self.first_week(&field, unit, layout)? } else { None };
            let is_below = |any, weekly| level < any || week.is_some_and(|week| week < weekly);
            if !(fits_height
                || level < highest - 1.5
                || is_below(LOWEST_AT_SEA_LEVEL, LOWEST_WEEK_AT_SEA_LEVEL))
            {
                if is_below(LOW_AT_SEA_LEVEL, LOW_WEEK_AT_SEA_LEVEL) {
                    let name = &self.columns.header.names[column];
                    let message = format!(
                        "column {name:?} was read as the pressure at sea level, \
                         but is low for that; set {}, or {} if it is right",
                        Setting::Column.of("station_pressure", "NAME"),
                        Setting::Column.of("pressure", "NAME")
                    );
                    layout.report.warn(Assumption, message);
                }
                continue;
            }
            let Some(meaning) = &mut self.columns.meanings[column] else { continue };
            meaning.role = Role::Value(StationPressure);
            meaning.unit = stated.map_or(meaning.unit.clone(), StatedUnit::Unit);
            let name = &self.columns.header.names[column];
            let note =
                format!("{name:?} is too low for sea level, so it is the station's pressure");
            layout.report.notes.push(note);
        }
        Ok(())
    }

    /// The typical pressure in hPa of the first week or two, which no one storm decides.
    fn first_week(
        &self,
        field: &ValueField,
        unit: Option<Unit>,
        layout: &TableLayout,
    ) -> Result<Option<f32>> {
        let (mut cells, mut days) = (Vec::new(), HashSet::new());
        self.scan(field, 5000, &mut |row, cell| {
            days.extend(layout.when.read(row).map(|stamp| stamp.day));
            cells.extend((days.len() <= 14).then(|| cell.to_owned()));
        })?;
        let median = units::median(&numbers(&cells, field));
        let level = median.map(|it| unit.unwrap_or(field.unit).to_base(it.into()) as f32);
        Ok(level.filter(|_| days.len() > 7))
    }
}

fn unknown_unit(column: &str, text: &str, variable: Variable) -> String {
    let fault = format!("column {column:?}: {text:?} is no known unit of {variable}");
    let unit = Setting::Unit.of(variable, "UNIT");
    if ["bft", "beaufort"].contains(&&*squash(text)) {
        return format!(
            "{fault}; Beaufort numbers cannot be read, \
             so convert them to a speed and state its unit with {unit}"
        );
    }
    format!(
        "{fault}; if it is a multiple of one, give a profile, named by {}, \
         both its [units] and its [scales]; or else state one with {unit}",
        Setting::Profile
    )
}

fn filled<'a>(row: &Row<'a>, field: &ValueField) -> Option<&'a str> {
    Some(row.cell(field.column)).filter(|cell| !cell.is_empty() && row.holds(field))
}

/// The readings among `cells`, scaled but not converted, and sorted.
fn numbers(cells: &[String], field: &ValueField) -> Vec<f32> {
    let number = |cell: &String| {
        number::decimal(cell).or_else(|| Some(value::with_unit(cell, field.variable)?.0))
    };
    let is_reading =
        |it: &f64| *it > -99.0 && !(9999.0..10_000.0).contains(it) && !field.missing.contains(it);
    let readings = cells.iter().filter_map(number).filter(is_reading);
    let mut values: Vec<_> = readings.map(|it| (it * field.scale) as f32).collect();
    values.sort_unstable_by(f32::total_cmp);
    values
}
