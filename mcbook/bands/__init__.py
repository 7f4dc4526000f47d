"""Bands that hold a whole path at once, after Kendall, Marin and Robert.

A running mean, rescaled, looks like Brownian motion W(t), or like W(t) + tU when it is centred on
another run's average. A *boundary* is a function u(t) on [0, 1], and its `coverage` is the chance
that the process stays between -u and u. `calibrate_kappa`, `best_boundary` and `minimal_boundary`
find small boundaries of a given coverage, and `running_mean_band` puts one around your own draws.
"""

from mcbook.bands.boundaries import area, local_time_boundary, psi, without_drift
from mcbook.bands.crosschecks import recursion_coverage, simulated_coverage
from mcbook.bands.design import best_boundary, calibrate_kappa, minimal_boundary
from mcbook.bands.running_mean import RunningMeanBand, running_mean_band
from mcbook.bands.volterra import coverage

__all__ = [
    "RunningMeanBand",
    "area",
    "best_boundary",
    "calibrate_kappa",
    "coverage",
    "local_time_boundary",
    "minimal_boundary",
    "psi",
    "recursion_coverage",
    "running_mean_band",
    "simulated_coverage",
    "without_drift",
]
