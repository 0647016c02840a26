//! Ensemble forecasts for stationcast.
