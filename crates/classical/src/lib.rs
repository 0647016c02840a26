//! Kalman and boosted-tree forecasters for stationcast.
