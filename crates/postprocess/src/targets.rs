//! All that screening and the correction know of each learnt target, in one row.
//!
//! A new one in core's table of variables does not compile until it has a row in [`TABLE`].

use stationcast_core::quality::as_celsius;
use stationcast_core::{GuidanceRun, PublishedSource, Target, Variable, Window};

use crate::series::{or, or_zero};

struct Row {
    screening: ScreeningSpec,
    /// `None` for an angle, which is corrected as a vector.
    correction: Option<CorrectionSpec>,
}

/// How a target's runs and sensors are checked. Unless a field says otherwise, amounts are on the
/// scale of [`Self::encode`].
pub(crate) struct ScreeningSpec {
    pub target: Target,
    pub errors: ErrorModel,
    /// The RMS difference of a run from the one before it, assumed until it is measured.
    pub usual_rms: f32,
    /// No smaller mean difference is taken for a fault.
    pub least_offset: f32,
    /// No smaller RMS difference is taken for a fault.
    pub least_rms: f32,
    /// From this RMS difference on a run is suspect, however poor the reference.
    pub gross_rms: f32,
    /// The least departure of a sensor that is a fault: a difference, the logarithm of a ratio, or
    /// degrees, as `errors` says.
    pub least_departure: f32,
    /// Whether a good run may hold one value for days, as trade winds and rounded winds do.
    pub may_be_steady: bool,
    pub false_zeros: FalseZeroRule,
    pub stuck: StuckRule,
    pub level_shift: Option<LevelShiftRule>,
    pub wrong_units: &'static [WrongUnit],
}

/// How two values of a variable are compared.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ErrorModel {
    /// By their difference.
    Additive,
    /// Errors grow with the value, as the wind's do. Runs are compared by their square roots and
    /// sensors by their ratio, and a value near 0 is a calm.
    Proportional,
    /// By the shorter turn between them.
    Circular,
}

/// Tells zeros that stand for missing values from real ones.
pub(crate) struct FalseZeroRule {
    /// No weather jumps to zero by this much in an hour, in the variable's unit.
    pub jump: f32,
    /// No weather rests on zero for so long.
    pub longest_hours: usize,
}

/// The limits of the persistence test, in the variable's unit.
pub(crate) struct StuckRule {
    /// Readings this near to the first of a spell count as equal.
    pub tolerance: f32,
    pub shortest_hours: usize,
    /// The range that every reference must have covered meanwhile.
    pub movement: f32,
}

/// What counts as a lasting shift in a station's readings.
pub(crate) struct LevelShiftRule {
    /// The smallest shift, and the smallest step that starts one, in the variable's unit.
    pub size: f32,
    /// The newest readings, all of which must show it.
    pub readings: usize,
}

/// A unit or a convention that a feed may slip into.
pub(crate) struct WrongUnit {
    pub name: &'static str,
    /// Converts an encoded value back from it.
    pub back: fn(f32) -> f32,
    /// No weather changes from one day to the next as a slip into this unit does.
    pub is_beyond_weather: bool,
}

/// How a target's guidance is corrected, and how far it may lie from the station. Amounts are in the
/// variable's unit.
pub(crate) struct CorrectionSpec {
    pub target: Target,
    pub predictors: MosPredictors,
    /// A second variable of the same run on which errors depend, beside the wind's direction.
    pub covariate: Variable,
    /// The change with each metre of height.
    pub lapse_rate: f32,
    /// A weather model's RMSE on the first day, assumed until the station's own errors are known.
    pub usual_error: f32,
    /// The share by which a weather model's error variance grows with each day of lead.
    pub daily_growth: f32,
    /// Hours in which a day's mean departure from the unguided forecast falls to 1/e.
    pub persistence_hours: f32,
    /// A source whose mean lies this far from the station's is not for this place or unit.
    pub largest_bias: f32,
    /// For a variable whose errors are proportional, its mean must also be this many times as great.
    pub largest_ratio: Option<f32>,
    /// A source without a record is doubted from this share of `largest_bias`.
    pub doubtful_share: f32,
    /// No smaller departure from the station's month is taken for an extreme.
    pub extreme_anomaly: f32,
    /// The day-to-day changes of a source for this place correlate with the station's at least so well.
    pub least_correlation: f32,
    /// Whether a few bad days in a row point to a fault. Squalls and dry spells give the wind and
    /// the dew point such days too.
    pub has_steady_skill: bool,
    pub spatial: SpatialStructure,
}

/// How far the correction at one place holds at another. The first two are shares of its variance.
#[derive(Clone, Copy)]
pub(crate) struct SpatialStructure {
    pub regional: f64,
    pub local: f64,
    /// The distance, and the difference in height, at which the local part's correlation falls to 1/e.
    pub local_km: f64,
    pub local_metres: f64,
    /// The variance of the part that grows with height, as it does under an inversion.
    pub lapse: f64,
}

/// The set of predictors for model output statistics.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum MosPredictors {
    /// For a variable whose daily cycle depends on the sky and the wind.
    Thermal,
    /// For a speed, whose errors depend on the shelter in each direction.
    Wind,
}

/// In the order of screening. The direction goes last, since it shares the fate of a source that
/// the others show to be for another place.
const TABLE: &[Row] = &[
    Row {
        screening: ScreeningSpec {
            target: Target::TEMPERATURE,
            errors: ErrorModel::Additive,
            usual_rms: 1.2,
            least_offset: 3.5,
            least_rms: 4.5,
            gross_rms: f32::INFINITY,
            least_departure: 3.5,
            may_be_steady: false,
            false_zeros: FalseZeroRule { jump: 7.0, longest_hours: 48 },
            stuck: StuckRule { tolerance: 0.0, shortest_hours: 18, movement: 6.0 },
            level_shift: Some(LevelShiftRule { size: 7.0, readings: 3 }),
            wrong_units: &[
                FAHRENHEIT,
                unit("°C converted as if it were °F", |it| 1.8 * it + 32.0),
                unit("tenths of a degree", |it| it / 10.0),
                unit("tens of degrees", |it| 10.0 * it),
            ],
        },
        correction: Some(CorrectionSpec {
            target: Target::TEMPERATURE,
            predictors: MosPredictors::Thermal,
            covariate: Variable::WindSpeed,
            // The standard atmosphere.
            lapse_rate: -0.0065,
            usual_error: 1.8,
            daily_growth: 0.25,
            persistence_hours: 30.0,
            largest_bias: 12.0,
            largest_ratio: None,
            doubtful_share: 0.5,
            extreme_anomaly: 8.0,
            least_correlation: 0.2,
            has_steady_skill: true,
            spatial: THERMAL_STRUCTURE,
        }),
    },
    Row {
        screening: ScreeningSpec {
            target: Target::WIND_SPEED,
            errors: ErrorModel::Proportional,
            usual_rms: 0.22,
            least_offset: 0.45,
            least_rms: 1.0,
            gross_rms: f32::INFINITY,
            least_departure: 0.5,
            may_be_steady: true,
            false_zeros: FalseZeroRule { jump: 5.0, longest_hours: 30 },
            stuck: StuckRule { tolerance: 0.0, shortest_hours: 16, movement: 3.0 },
            level_shift: Some(LevelShiftRule { size: 5.0, readings: 6 }),
            wrong_units: &[
                unit("km/h", |it| it / 3.6_f32.sqrt()),
                unit("knots or miles an hour", |it| it / 2.08_f32.sqrt()),
                unit("tenths", |it| it / 10.0_f32.sqrt()),
                unit("m/s converted as if it were km/h", |it| it * 3.6_f32.sqrt()),
                unit("m/s converted as if it were knots", |it| it * 2.08_f32.sqrt()),
            ],
        },
        correction: Some(CorrectionSpec {
            target: Target::WIND_SPEED,
            predictors: MosPredictors::Wind,
            covariate: Variable::Temperature,
            lapse_rate: 0.0,
            usual_error: 1.5,
            daily_growth: 0.15,
            persistence_hours: 12.0,
            largest_bias: 4.0,
            // Shelter can halve a wind; km/h are 3.6 times m/s.
            largest_ratio: Some(2.8),
            doubtful_share: 0.35,
            extreme_anomaly: 7.0,
            least_correlation: 0.1,
            has_steady_skill: false,
            spatial: SpatialStructure {
                regional: 0.35,
                local: 0.2,
                local_km: 60.0,
                local_metres: 400.0,
                lapse: 0.02,
            },
        }),
    },
    Row {
        screening: ScreeningSpec {
            target: Target::DEW_POINT,
            errors: ErrorModel::Additive,
            usual_rms: 1.6,
            least_offset: 6.0,
            least_rms: 8.0,
            gross_rms: f32::INFINITY,
            least_departure: 7.0,
            may_be_steady: false,
            false_zeros: FalseZeroRule { jump: 12.0, longest_hours: 48 },
            stuck: StuckRule { tolerance: 0.0, shortest_hours: 30, movement: 8.0 },
            level_shift: None,
            wrong_units: &[FAHRENHEIT],
        },
        correction: Some(CorrectionSpec {
            target: Target::DEW_POINT,
            predictors: MosPredictors::Thermal,
            covariate: Variable::Temperature,
            // In well-mixed air.
            lapse_rate: -0.002,
            usual_error: 2.0,
            daily_growth: 0.25,
            persistence_hours: 30.0,
            largest_bias: 12.0,
            largest_ratio: None,
            doubtful_share: 0.5,
            extreme_anomaly: 10.0,
            least_correlation: 0.2,
            has_steady_skill: false,
            spatial: THERMAL_STRUCTURE,
        }),
    },
    Row {
        screening: ScreeningSpec {
            target: Target::WIND_DIRECTION,
            errors: ErrorModel::Circular,
            usual_rms: 20.0,
            least_offset: 60.0,
            least_rms: 75.0,
            gross_rms: 115.0,
            least_departure: 70.0,
            may_be_steady: true,
            false_zeros: FalseZeroRule { jump: f32::INFINITY, longest_hours: 60 },
            stuck: StuckRule { tolerance: 3.0, shortest_hours: 18, movement: 35.0 },
            level_shift: None,
            wrong_units: &[
                unit("the direction towards which the wind blows", |it| (it + 180.0) % 360.0),
                unit("an angle counted from the east", |it| (630.0 - it) % 360.0),
                unit("an angle counted from the east, with the wind", |it| (450.0 - it) % 360.0),
                unit("an angle counted anticlockwise", |it| 360.0 - it),
                unit("tens of degrees", |it| 10.0 * it % 360.0),
            ],
        },
        correction: None,
    },
];

/// Variables that are not forecast, but whose shifts would mislead the model that reads them.
const INPUT_LEVEL_SHIFTS: &[(Variable, LevelShiftRule)] =
    &[(Variable::Pressure, LevelShiftRule { size: 15.0, readings: 3 })];

const THERMAL_STRUCTURE: SpatialStructure = SpatialStructure {
    regional: 0.45,
    local: 0.2,
    local_km: 60.0,
    local_metres: 400.0,
    lapse: 0.1,
};

pub(crate) const FAHRENHEIT: WrongUnit =
    WrongUnit { is_beyond_weather: true, ..unit("°F", as_celsius) };

const fn unit(name: &'static str, back: fn(f32) -> f32) -> WrongUnit {
    WrongUnit { name, back, is_beyond_weather: false }
}

// Each learnt target has exactly one row.
const _: () = {
    let (mut has_row, mut at) = ([false; Target::ALL.len()], 0);
    while at < TABLE.len() {
        let index = TABLE[at].screening.target.index();
        assert!(!has_row[index], "a target has two rows");
        if let Some(correction) = &TABLE[at].correction {
            assert!(correction.target.index() == index, "a row names two targets");
        }
        (has_row[index], at) = (true, at + 1);
    }
    at = 0;
    while at < Target::ALL.len() {
        assert!(has_row[at] == Target::ALL[at].is_learnt(), "a learnt target has no row");
        at += 1;
    }
};

fn row(target: Target) -> Option<&'static Row> {
    TABLE.iter().find(|row| row.screening.target == target)
}

impl ScreeningSpec {
    /// In the order of screening.
    pub fn all() -> impl Iterator<Item = &'static Self> {
        TABLE.iter().map(|row| &row.screening)
    }

    pub fn of(target: Target) -> &'static Self {
        &row(target).expect("only learnt targets are screened in this way").screening
    }

    /// To the scale on which errors hardly depend on the value.
    pub fn encode(&self, values: &mut [f32]) {
        if self.errors == ErrorModel::Proportional {
            values.iter_mut().for_each(|value| *value = value.sqrt());
        }
    }

    pub fn decode(&self, values: &mut [f32]) {
        if self.errors == ErrorModel::Proportional {
            values.iter_mut().for_each(|value| *value *= *value);
        }
    }
}

impl LevelShiftRule {
    pub fn all() -> impl Iterator<Item = (Variable, &'static Self)> {
        let of_targets = ScreeningSpec::all()
            .filter_map(|spec| Some((spec.target.variable(), spec.level_shift.as_ref()?)));
        of_targets.chain(INPUT_LEVEL_SHIFTS.iter().map(|(variable, rule)| (*variable, rule)))
    }
}

impl CorrectionSpec {
    /// `None` for an angle, and for a derived target.
    pub fn of(target: Target) -> Option<&'static Self> {
        row(target)?.correction.as_ref()
    }

    /// No error scale is taken to be smaller, so that a steady or becalmed spell divides nothing by 0.
    pub fn smallest_error(&self) -> f32 {
        self.usual_error / 10.0
    }

    /// The error variance so many days after the first day of lead, over that day's.
    pub fn growth(&self, days: f32) -> f32 {
        1.0 + self.daily_growth * days
    }

    /// The first day's error variance where nothing is known of a source, about a forecast of `mean`.
    pub fn unproven_variance(&self, mean: f32) -> f32 {
        // The errors of a variable with a floor grow with its value.
        let typical = self.above_floor(self.target.spec().typical_level.0);
        let size = or(self.above_floor(mean) / typical, 1.0);
        // Its bias is unknown too.
        1.3 * self.usual_error.powi(2) * (0.5 + 0.5 * size)
    }

    pub fn variable(&self) -> Variable {
        self.target.variable()
    }

    /// The lapse-rate correction, which moves the values of `run` from its own height to the station's.
    pub fn height_shift(
        &self,
        source: &PublishedSource<'_>,
        run: &GuidanceRun,
        window: &Window<'_>,
    ) -> f32 {
        let climb =
            window.elevation().zip(source.elevation(run)).map_or(0.0, |(to, from)| to - from);
        self.lapse_rate * or_zero(climb)
    }

    /// How far `value` lies above the least that the variable can be; infinite if there is no such.
    pub fn above_floor(&self, value: f32) -> f32 {
        self.target.spec().floor.map_or(f32::INFINITY, |floor| value - floor)
    }
}
