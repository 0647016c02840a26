//! The neural networks and optimiser of stationcast.
