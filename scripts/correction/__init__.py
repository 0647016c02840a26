"""The parts of fit_correction.py."""
