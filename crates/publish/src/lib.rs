//! Forecast files, pages and reports for stationcast.
