//! What can be wrong with guidance, and how a warning says it.

use stationcast_core::{Dimension, Hour, Variable, Warning, WarningKind};

/// Further than any grid's nearest point.
pub(super) const FARTHEST_KM: f64 = 200.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Fault {
    Distant,
    Impossible,
    Zeros,
    Constant,
    /// At that hour, by more than weather can.
    Jump(Hour),
    /// An earlier run under a new date.
    Repeated,
    /// It fits the runs before it once it is converted from the named unit.
    Unit(&'static str),
    /// It departs from the runs before it, the readings or the other sources.
    Break,
    /// Its mean lies far from the station's.
    Level,
    /// So do its latest hours, after a good record.
    Latest,
    /// It is that many hours behind the station.
    Shifted(i32),
    Noisy,
    Unrelated,
    /// A wind that shelter or a wrong unit could explain.
    Strong,
    /// Gusts far above the run's own wind.
    Gusty,
    /// Precipitation that never falls off.
    Accumulated,
    /// Cloud cover that stays between 0 and 1.
    Fraction,
    /// Its run has lost both its temperature and its wind.
    WithItsRun,
}

/// From the mildest to the gravest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Action {
    /// The regression mends it.
    Scaled,
    /// It may be real weather, so it is used with a wider band.
    Doubted,
    Rejected,
}

/// A fault in one variable of a source.
#[derive(Clone, Copy, Debug)]
pub(super) struct Finding {
    /// The start of the run that has it.
    pub run: Option<Hour>,
    /// The start of the first run in a row that has a fault; `None` if all of the source is meant.
    pub since: Option<Hour>,
    pub fault: Fault,
    pub action: Action,
}

impl Finding {
    pub fn warning(self, source: &str, variable: Variable) -> Warning {
        let action = match self.action {
            Action::Scaled => "is scaled down",
            Action::Doubted => "is in doubt, so the band is wider",
            Action::Rejected => "is not used",
        };
        let runs = match self.since.zip(self.run) {
            Some((since, run)) if since < run => format!(" in the runs from {since} to {run}"),
            Some((_, run)) => format!(" in the run of {run}"),
            None => String::new(),
        };
        let cause = self.fault.cause(variable);
        let message = format!("the {variable} of source {source}{runs} {action}: it {cause}");
        let subject = format!("{variable} of {source} {action}");
        let warning =
            Warning::new(WarningKind::BadGuidance, message).coded(self.fault.code(), subject);
        Warning { rejected: (self.action == Action::Rejected).then_some(variable), ..warning }
    }
}

impl Fault {
    fn code(self) -> &'static str {
        match self {
            Self::Distant => "distant_run",
            Self::Impossible => "impossible_values",
            Self::Zeros => "false_zeros",
            Self::Constant => "constant_run",
            Self::Jump(_) => "jump",
            Self::Shifted(_) => "shifted_times",
            Self::Repeated => "repeated_run",
            Self::Unit(_) => "other_unit",
            Self::Break => "break",
            Self::Level => "level",
            Self::Latest => "latest_readings",
            Self::Noisy => "noise",
            Self::Unrelated => "unrelated",
            Self::Strong => "strong_wind",
            Self::Gusty => "strong_gusts",
            Self::Accumulated => "accumulated",
            Self::Fraction => "fraction",
            Self::WithItsRun => "with_its_run",
        }
    }

    fn cause(self, variable: Variable) -> String {
        let unit = variable.unit();
        match self {
            Self::Distant => format!("is for a place over {FARTHEST_KM} km away; check the coordinates"),
            Self::Impossible => format!("has impossible values; check that its unit is read as {unit}, and that no number stands for a gap"),
            Self::Zeros => "has zeros that seem to stand for missing values; leave such cells empty".into(),
            Self::Constant => "has stopped changing from hour to hour; check the feed".into(),
            Self::Jump(hour) => format!("jumps at {hour} as no weather does; check for a placeholder or a change of unit there"),
            Self::Shifted(hours) => format!("has lately been about {} hours {} the station; if that is not weather, check the source's times and the station's clock", hours.abs(), if hours > 0 { "behind" } else { "ahead of" }),
            Self::Repeated => "repeats an earlier run under a new date; check that the feed is updated".into(),
            Self::Unit(other) if variable.dimension() == Dimension::Angle => format!("looks like {other}; give the degrees from which the wind comes"),
            Self::Unit(other) => format!("looks like {other}; check that its unit is read as {unit}"),
            Self::Break => "has suddenly moved away from its earlier runs or from the station; if that is not weather, check its unit, place and times".into(),
            Self::Level => "lies far from the station's readings; check its unit, place and height".into(),
            Self::Latest => "lies far from the station's latest readings; the weather may be early or late, or the feed or the sensor wrong".into(),
            Self::Noisy => "jumps from hour to hour like noise".into(),
            Self::Unrelated => "does not follow the station's weather; check its place and times".into(),
            Self::Strong => "is about twice the station's or more; unless the station is sheltered, check both units".into(),
            Self::Gusty => format!("lies far above the source's own wind; check that its unit is read as {unit}"),
            Self::Accumulated => "never falls, like a total since the run's start; if it is one, name its column precipitation_accumulated".into(),
            Self::Fraction => "stays between 0 and 1; give it in %".into(),
            Self::WithItsRun => "is of runs whose temperature and wind are not used either".into(),
        }
    }
}
