//! The binary, run as users run it. Tests in a module named `shared` need `../shared`.

#[expect(dead_code, reason = "it only has to compile")]
#[path = "../frozen/interface-2/library.rs"]
mod released_library;
mod report;
mod support;

mod accuracy;
mod backtest;
mod bands;
mod broken_inputs;
mod contest;
mod days;
mod doubts;
mod evaluate;
mod fetch;
mod forecast;
mod formats;
mod frozen;
mod further_targets;
mod guidance;
mod hindcast;
mod interface;
mod library;
mod like_hours;
mod manual;
mod nightly;
mod one_station;
mod outlook;
mod outputs;
mod run_starts;
mod serve;
mod training;
mod whole_forecast;
