"""Chapter 2: control variates, stratification and Latin hypercubes."""

from mcbook.variance_reduction.samplers import normal_strata, quantile_strata

__all__ = ["normal_strata", "quantile_strata"]
