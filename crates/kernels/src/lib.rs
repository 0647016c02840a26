//! Vectorised CPU kernels for stationcast.
