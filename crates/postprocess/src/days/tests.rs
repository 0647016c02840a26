use std::f32::consts::TAU;
use std::f64::consts::PI;

use jiff::tz::TimeZone;
use rand::Rng;
use stationcast_core::quantiles::normal;
use stationcast_core::random::Key;
use stationcast_core::{BAND, CaseForecast, Event, PerTarget, Target, Trajectory};

use crate::days::{
    Aggregate, Copula, Dependence, FittedDependence, Outlook, Period, SCENARIOS, Scenarios, Summary,
};

fn trajectory(target: Target, level: f32, swing: f32, spread: f32) -> Trajectory {
    let mean = (0..72).map(|lead| level + swing * (TAU * lead as f32 / 24.0).cos());
    let mean: Vec<_> = mean.map(|value| target.floored(value)).collect();
    let quantiles = mean.iter().map(|&mean| normal(mean, spread).map(|it| target.floored(it)));
    Trajectory { quantiles: quantiles.collect(), mean, ..Trajectory::default() }
}

fn scenarios(target: Target, of: &Trajectory) -> Scenarios {
    Scenarios::new(target, &of.quantiles, &Copula::of(target, of))
}

fn case(level: f32, swing: f32, spread: f32) -> CaseForecast {
    let mut targets = PerTarget::default();
    for target in Target::CORE {
        targets[target] = Some(trajectory(target, level, swing, spread));
    }
    let issue = "2019-01-08".parse().unwrap();
    CaseForecast { station: "a".into(), issue, targets, warnings: Vec::new() }
}

fn outlook(case: &CaseForecast) -> Outlook {
    Outlook::new(case, &Event::standard(), &TimeZone::UTC)
}

#[test]
fn a_night_is_unfinished_from_its_first_hour_until_its_last() {
    let leads = |horizon| {
        let night =
            Period::unfinished_night("2019-11-11T12".parse().unwrap(), horizon, &TimeZone::UTC);
        night.map(|it| it.leads)
    };
    assert_eq!([5, 6, 19, 20].map(leads), [None, Some(5..6), Some(5..19), None]);
}

#[test]
fn days_and_nights_follow_the_local_clock_and_leave_out_stubs() {
    let listed = |periods: Vec<Period>| {
        let each = periods.iter().map(|Period { date, leads, whole, .. }| {
            format!("{}:{leads:?}{}", date.day(), if *whole { "" } else { "*" })
        });
        each.collect::<Vec<_>>().join(" ")
    };
    for (zone, issue, days, nights) in [
        ("UTC", "2019-01-08T00", "8:0..23* 9:23..47 10:47..71", "8:0..8* 9:17..32 10:41..56"),
        ("UTC", "2019-01-07T23", "8:0..24 9:24..48 10:48..72", "8:0..9* 9:18..33 10:42..57"),
        ("UTC", "2019-01-08T08", "8:0..15* 9:15..39 10:39..63", "9:9..24 10:33..48 11:57..72"),
        // The clocks go forward on the 10th.
        (
            "America/Chicago",
            "2019-03-09T00",
            "9:5..29 10:29..52 11:52..72*",
            "9:0..14* 10:23..37 11:46..61",
        ),
        (
            "Asia/Kolkata",
            "2019-01-08T06",
            "8:0..12* 9:12..36 10:36..60 11:60..72*",
            "9:6..21 10:30..45 11:54..69",
        ),
    ] {
        let (zone, issue) = (TimeZone::get(zone).unwrap(), issue.parse().unwrap());
        assert_eq!(listed(Period::days(issue, 72, &zone)), days);
        assert_eq!(listed(Period::nights(issue, 72, &zone)), nights);
        assert_eq!(Period::days(issue, 0, &zone), []);
    }
    let evening = "2019-01-08T21".parse().unwrap();
    assert_eq!(listed(Period::days(evening, 6, &TimeZone::UTC)), "9:2..6*");
}

#[test]
fn at_each_hour_the_scenarios_give_that_hours_probabilities() {
    for target in Target::CORE {
        let trajectory = trajectory(target, 3.0, 2.0, 2.5);
        let scenarios = scenarios(target, &trajectory);
        for threshold in 0..12 {
            let event: Event = format!("x:{target}>{threshold}").parse().unwrap();
            let rule = event.threshold().unwrap();
            for (lead, values) in scenarios.leads().iter().enumerate() {
                let count = values.iter().filter(|&&value| rule.holds(value)).count();
                let chance = rule.probability(&trajectory, lead).unwrap();
                assert!((count as f32 / SCENARIOS as f32 - chance).abs() < 0.003, "{event} {lead}");
            }
        }
    }
}

#[test]
fn hours_go_together_as_the_fitted_dependence_says() {
    for (target, swing) in Target::CORE.into_iter().flat_map(|it| [(it, 0.0), (it, 6.0)]) {
        let trajectory = trajectory(target, 20.0, swing, 1.0);
        let scenarios = scenarios(target, &trajectory);
        let bin = Dependence::of(target, false).bin(&trajectory);
        assert_eq!(bin.0 > 0, swing == 0.0);
        let covariance =
            |a, b| Dependence::of(target, false).components().covariance(bin.0.into(), a, b);
        let expected = |a, b| {
            let correlation = covariance(a, b) / (covariance(a, a) * covariance(b, b)).sqrt();
            2.0 * ((1.0 - correlation) / PI).sqrt()
        };
        let apart = |a: usize, b: usize| {
            let shift = trajectory.mean[a] - trajectory.mean[b];
            let pairs = scenarios.leads()[a].iter().zip(&scenarios.leads()[b]);
            pairs.map(|(a, b)| f64::from(a - b - shift).abs()).sum::<f64>() / SCENARIOS as f64
        };
        // Over many pairs, since a few pairs of so few scenarios are off by chance.
        for (pairs, lag) in [(12, 1), (12, 6), (71, 1), (60, 12), (48, 24), (12, 60)] {
            let ratios = (0..pairs).map(|a| apart(a, a + lag) / expected(a, a + lag));
            let ratio = ratios.sum::<f64>() / pairs as f64;
            assert!((ratio - 1.0).abs() < 0.1, "{target} {swing} {pairs} {lag}: {ratio}");
        }
    }
}

#[test]
fn a_day_is_more_extreme_than_its_mean_line_and_less_than_independent_hours() {
    let day = &outlook(&case(2.0, 0.0, 2.0)).days[1];
    let [low, high, _] = Aggregate::CORE.map(|extreme| day.estimate(extreme).unwrap().mean);
    // Of 24 independent hours, the highest is 1.95 spreads up, and one freezes 98 times in 100.
    assert!((2.5..5.5).contains(&high) && (low + high - 4.0).abs() < 1e-3, "{low} {high}");
    assert!((0.2..0.85).contains(&day.chances[0].unwrap()), "{day:?}");
}

#[test]
fn no_period_contradicts_its_hours() {
    let mut random = Key::new(1).generator();
    for _ in 0..40 {
        let [level, swing, spread] =
            [-5.0..36.0, 0.0..9.0, 0.0..5.0].map(|range| random.random_range(range));
        let case = case(level, swing, spread);
        let Outlook { days, nights, .. } = outlook(&case);
        for summary in days.iter().chain(&nights) {
            for lead in summary.period.leads.clone() {
                for (event, chance) in Event::standard().iter().zip(&summary.chances) {
                    let hourly = event
                        .threshold()
                        .unwrap()
                        .probability(case.target(event.target()).unwrap(), lead);
                    assert!(hourly <= *chance && *chance <= Some(1.0));
                }
                for extreme in Aggregate::CORE {
                    let (found, hours) = (summary.estimate(extreme), case.target(extreme.target()));
                    let (found, hours) = (found.unwrap(), hours.unwrap());
                    let (band, hourly) = (found.band.unwrap(), hours.quantiles[lead]);
                    assert!(band[0] <= band[1]);
                    assert_eq!(extreme.of([found.mean, hours.mean[lead]]), found.mean);
                    assert_eq!([0, 1].map(|end| extreme.of([band[end], hourly[BAND[end]]])), band);
                }
            }
        }
    }
}

#[test]
fn the_chance_of_passing_an_end_of_a_period_s_band_is_that_end_s_level() {
    let mut random = Key::new(2).generator();
    for _ in 0..20 {
        let [level, swing, spread] =
            [15.0..25.0, 0.0..6.0, 0.3..3.0].map(|range| random.random_range(range));
        let case = case(level, swing, spread);
        let Outlook { days, nights, .. } = outlook(&case);
        for (summary, extreme) in
            days.iter().chain(&nights).zip(Aggregate::CORE.into_iter().cycle())
        {
            let (side, expected) =
                if extreme == Aggregate::Low { ('<', [0.1, 0.9]) } else { ('>', [0.9, 0.1]) };
            let band = summary.estimate(extreme).unwrap().band.unwrap();
            for (end, expected) in band.into_iter().zip(expected) {
                // The end is itself the extreme of a scenario, or of a few that tie.
                let rule = |or_equal| format!("x:{}{side}{or_equal}{end}", extreme.target());
                let events = ["", "="].map(|or_equal| rule(or_equal).parse().unwrap());
                let chances =
                    Summary::over(summary.period.clone(), &case, &events, &TimeZone::UTC).chances;
                let [beyond, reached] = [0, 1].map(|at| chances[at].unwrap());
                let agrees = (beyond - 0.002..reached + 0.002).contains(&expected);
                assert!(agrees && reached - beyond < 0.02, "{extreme} {chances:?} {summary:?}");
            }
        }
    }
}

#[test]
fn the_shipped_constants_have_this_version_and_shares_of_variance_that_add_up() {
    let FittedDependence { format_version, variables, .. } = FittedDependence::shipped();
    assert_eq!(format_version, FittedDependence::FORMAT_VERSION);
    for (target, dependence) in variables {
        let at_long_leads = dependence.components().covariance(0.0, 10_000, 10_000);
        assert!((at_long_leads - 1.0).abs() < 0.005, "{target}");
        assert!((1.0..49.0).contains(&dependence.band_percentile), "{target}");
    }
}

#[test]
fn without_quantiles_the_extremes_assume_usual_errors_and_have_no_band_or_chance() {
    let mut case = case(1.0, 4.0, 0.0);
    let hours = case.targets[Target::TEMPERATURE].as_mut().unwrap().quantiles.iter_mut();
    for (hour, error) in hours.zip(Dependence::of(Target::TEMPERATURE, false).typical_errors()) {
        *hour = normal(hour[0], error);
    }
    let calibrated = outlook(&case).days.remove(1);
    case.targets[Target::WIND_SPEED] = None;
    case.targets[Target::TEMPERATURE].as_mut().unwrap().quantiles.clear();
    let day = &outlook(&case).days[1];
    for extreme in [Aggregate::Low, Aggregate::High] {
        let (found, like) = (day.estimate(extreme).unwrap(), calibrated.estimate(extreme).unwrap());
        assert!((found.mean - 1.0).abs() > 4.2 && (found.mean - like.mean).abs() < 1e-3, "{day:?}");
        assert_eq!(found.band, None);
    }
    assert_eq!(day.estimate(Aggregate::TopWind), None);
    assert_eq!(day.chances, [None; 3]);
}
