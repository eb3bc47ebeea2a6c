"""Single runs, ensembles, sweeps, comparisons and calibration."""
