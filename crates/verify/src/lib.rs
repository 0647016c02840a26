//! Forecast scores for stationcast.
