"""Posterior calibration, and forecasts from it. docs/posterior.md has the method."""
