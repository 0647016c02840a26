//! Hourly temperature and wind forecasts for weather stations, 72 hours ahead.
