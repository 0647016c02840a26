//! Readers of weather station and grid files for stationcast.
