"""Monte Carlo error bars that can be trusted."""

from mcbook.core import AssumptionWarning, BudgetWarning, Estimate

__all__ = ["AssumptionWarning", "BudgetWarning", "Estimate"]
