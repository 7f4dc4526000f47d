"""Monte Carlo error bars that can be trusted."""

from mcbook import fixed_width
from mcbook.core import AssumptionWarning, BudgetWarning, Estimate
from mcbook.fixed_width import guaranteed_mean, two_stage_mean

__all__ = [
    "AssumptionWarning",
    "BudgetWarning",
    "Estimate",
    "fixed_width",
    "guaranteed_mean",
    "two_stage_mean",
]
