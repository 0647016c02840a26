//! Configuration, training and model folders for stationcast.
