//! The binary, run as users run it. Tests in a module named `shared` need `../shared`.

mod support;

mod contest;
mod forecast;
mod training;
