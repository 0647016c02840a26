//! Tells a forecast's readers what it rests on, where that is less than readings and guidance.

use stationcast_core::{
    CaseForecast, Setting, Target, Trajectory, Warning, WarningKind, Window, counted,
};

use crate::guidance::{FEWEST_GUIDED_HOURS, has_given, reaches};

/// Older readings than these add nothing but the station's usual errors.
const FORGOTTEN_HOURS: usize = 72;
/// Fewer hours of climatology than these are not worth a note, since guidance fades out slowly.
const FEWEST_NOTED_HOURS: usize = 7;
const LOST: &str = "lost_variable";

/// Whether `case` is marked as forecasting `target` from guidance alone. It reads the message, which
/// is all that a stored forecast keeps.
pub fn is_from_guidance_alone(case: &CaseForecast, target: Target) -> bool {
    let marks = case.warnings.iter().filter(|it| it.kind == WarningKind::GuidanceOnly);
    marks.flat_map(|it| it.message.split([' ', ','])).any(|word| word == target.variable().name())
}

/// Whether `case` lacks a core variable that its guidance used to give.
pub fn has_lost_guided_variable(case: &CaseForecast) -> bool {
    case.warnings.iter().any(|it| it.code.as_ref().is_some_and(|code| code.name == LOST))
}

pub(crate) struct Basis {
    oldest_reading_hours: usize,
    guidance_only: Vec<Target>,
    /// The most that helped with any of those.
    neighbours: usize,
    /// The fewest hours of a core variable that have a forecast from readings or from guidance, and
    /// whether the readings reach further than the guidance.
    reach: (usize, bool),
    /// Core variables that guidance used to give, and that have no forecast.
    lost: Vec<Target>,
}

impl Basis {
    pub fn new(stale_after_hours: Option<usize>) -> Self {
        let oldest_reading_hours = stale_after_hours.unwrap_or(FORGOTTEN_HOURS);
        Self {
            oldest_reading_hours,
            guidance_only: Vec::new(),
            neighbours: 0,
            reach: (usize::MAX, false),
            lost: Vec::new(),
        }
    }

    /// For a target that has no forecast.
    pub fn miss(&mut self, window: &Window<'_>, target: Target) {
        self.lost.extend((target.is_core() && has_given(window, target)).then_some(target));
    }

    /// `own_hours` is the length of the forecast from the place's own readings, if it has one.
    pub fn add(
        &mut self,
        window: &Window<'_>,
        target: Target,
        trajectory: &Trajectory,
        own_hours: Option<usize>,
        neighbours: usize,
    ) {
        let is_stale = || window.age(target.variable()) > Some(self.oldest_reading_hours);
        let is_alone = reaches(window, target) && (own_hours.is_none() || is_stale());
        if is_alone {
            self.guidance_only.push(target);
            self.neighbours = self.neighbours.max(neighbours);
        }
        if target.is_core() {
            let used = trajectory.sources.iter().filter(|it| it.share() != Some(0.0));
            let ends = used.filter_map(|it| it.raw.iter().rposition(|value| !value.is_nan()));
            let guided = ends.max().map_or(0, |last| last + 1);
            let own = own_hours.filter(|_| !is_alone).unwrap_or(0);
            self.reach = self.reach.min((guided.max(own), own > guided));
        }
    }

    pub fn explain(self, window: &Window<'_>, horizon: usize, case: &mut CaseForecast) {
        let has_sensor = Target::CORE.iter().any(|target| window.has_sensor(target.variable()));
        if window.is_unobserved() || !(has_sensor || case.is_empty()) {
            // Nobody needs telling that a place without a station has little history.
            case.warnings.retain(|warning| warning.kind != WarningKind::ShortHistory);
            case.warnings.extend(case.is_empty().then(|| nothing_to_go_on(window)));
        }
        for warning in case.warnings.iter_mut().filter(|it| self.is_made_up_for(it)) {
            warning.message += "; until then its readings only correct the guidance";
        }
        if !case.is_empty() {
            case.warnings.extend(self.lost.iter().map(|target| {
                let message =
                    format!("{target} is not forecast: no usable guidance is left for it");
                Warning::new(WarningKind::MissingInput, message).coded(LOST, target)
            }));
        }
        case.warnings.extend(self.mark());
        let (reach, is_from_readings) = self.reach;
        if reach.saturating_add(FEWEST_NOTED_HOURS) <= horizon {
            let end = match is_from_readings {
                true => "neither guidance nor the observations tell anything",
                false => "there is no guidance",
            };
            let hours = counted(reach, "hour");
            let message = format!("{end} beyond {hours}, so the rest is climatology");
            let note = Warning::new(WarningKind::MissingInput, message).coded("climatology", "");
            case.warnings.push(Warning { is_advice: reach >= FEWEST_GUIDED_HOURS, ..note });
        }
    }

    /// Whether `warning` is of too few readings of a variable that guidance has given instead.
    fn is_made_up_for(&self, warning: &Warning) -> bool {
        let code = warning.code.as_ref().filter(|code| code.name == "too_little_history");
        code.is_some_and(|code| self.guidance_only.iter().any(|it| it.to_string() == code.subject))
    }

    fn mark(&self) -> Option<Warning> {
        let names: Vec<_> = self.guidance_only.iter().map(|it| it.variable().name()).collect();
        let subject = match names.split_last()? {
            (only, []) => format!("{only} is"),
            (last, others) => format!("{} and {last} are", others.join(", ")),
        };
        let help = match self.neighbours {
            0 => String::new(),
            count => format!(", corrected by the errors at {}", counted(count, "nearby station")),
        };
        let message = format!("{subject} forecast from guidance alone{help}");
        Some(Warning::advice(WarningKind::GuidanceOnly, message).coded("guidance_only", subject))
    }
}

fn nothing_to_go_on(window: &Window<'_>) -> Warning {
    let message = match window.unscreened().sources().next() {
        Some(_) => {
            "it has no readings, and its guidance has no usable value for the hours ahead".into()
        }
        None => format!(
            "it has no readings, and no guidance for it had been published; give {} runs under its id, \
             or for a point within 50 km that has no station's id; for a live forecast, {} downloads some",
            Setting::Guidance,
            Setting::Fetch
        ),
    };
    Warning::new(WarningKind::MissingInput, message)
}
