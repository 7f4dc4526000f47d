"""The Student-t interval that the chapter's three estimators share."""

from scipy.special import stdtrit

from mcbook.core.checks import AssumptionWarning, warn


def t_half_width(standard_error: float, degrees: float, alpha: float) -> float:
    """Return the half-width of a Student-t interval with these `degrees` of freedom."""
    return float(-stdtrit(degrees, alpha / 2) * standard_error)


def warn_no_variation(what: str) -> None:
    """Say that an interval has no width because `what` never varied."""
    warn(
        f"{what} showed no variation, so the interval has no width. If a rare event could change "
        "the result, the draws have missed it: make more of them.",
        AssumptionWarning,
    )
