"""What the draws can say against a guarantee. They can never confirm one."""

import math
from decimal import ROUND_CEILING, Context, Decimal
from typing import Any

from mcbook.core import AssumptionWarning, BudgetWarning, Moments, ShapeMoments
from mcbook.core.checks import check_count, warn


def draws_after_pilot(max_samples: Any, n_sigma: int) -> int:
    """Return what the pilot leaves of the budget, which must be something."""
    left = check_count("max_samples", max_samples) - n_sigma
    if left < 1:
        raise ValueError(
            f"max_samples={int(max_samples):,} leaves nothing after the pilot of {_count(n_sigma)} "
            "draws; raise max_samples or inflation, or lower kurtosis_max or n_sigma"
        )
    return left


def check_pilot(pilot: ShapeMoments, kurtosis_max: float) -> None:
    """Warn if the pilot is constant, or has heavier tails than were assumed."""
    if pilot.spread == 0:
        warn(
            f"all {pilot.n:,} pilot draws equal {pilot.mean:g}. The answer is exact if the "
            "variable is constant; if the pilot missed a rare event, raise kurtosis_max above "
            "1 / (the event's probability)",
            AssumptionWarning,
        )
    elif pilot.kurtosis > kurtosis_max * (1 + 1e-9):
        warn(
            f"the pilot's kurtosis is {pilot.kurtosis:.4g}, above kurtosis_max={kurtosis_max:.4g}, "
            "so the guarantee may not apply; raise kurtosis_max well above the pilot's value",
            AssumptionWarning,
        )


def check_spread(
    draws: Moments, sigma_hat: float, n_sigma: int, kurtosis_max: float, alpha: float
) -> None:
    """Warn if the later draws vary more than the pilot allowed for."""
    # A stage that is shorter than the pilot has a noisier variance, and gets that much slack.
    slack = math.sqrt(kurtosis_max / alpha) * max(draws.n**-0.5 - n_sigma**-0.5, 0)
    if draws.std > sigma_hat * math.sqrt(1 + slack):
        warn(
            f"after the pilot the draws have standard deviation {draws.std:.4g}, above the bound "
            f"{sigma_hat:.4g} that set their number, so the interval may be too narrow; "
            "raise kurtosis_max",
            AssumptionWarning,
        )


def warn_budget(needed: int, max_samples: float, half_width: float, rtol: float = 0) -> None:
    """Say that the tolerance is out of reach, and what the budget buys instead."""
    # Rounded up, so that asking for the printed width succeeds.
    width = float(Context(prec=2, rounding=ROUND_CEILING).create_decimal(repr(half_width)))
    need = "is expected to need" if rtol else "needs"
    hint = " (a mean near zero needs atol)" if rtol else ""
    warn(
        f"the tolerance {need} at least {_count(max(needed, int(max_samples) + 1))} draws, but "
        f"max_samples={int(max_samples):,} supports a half-width of {width:g}; "
        f"raise max_samples or the tolerance{hint}",
        BudgetWarning,
    )


def allow_for_rounding(half_width: float, mean: float, sigma_hat: float) -> tuple[float, bool]:
    """Return a half-width that allows for rounding the mean, and whether float64 resolves it."""
    spacing = math.ulp(mean)
    if sigma_hat == 0 or spacing <= half_width / 100:
        return half_width, True
    resolved = spacing <= half_width / 4
    if not resolved:
        warn(
            f"float64 numbers near {mean:g} are {spacing:.2g} apart, too far for the tolerance, so "
            "the interval was widened; subtract the offset inside the sampler",
            AssumptionWarning,
        )
    return half_width + spacing, resolved


def _count(n: int) -> str:
    return f"{n:,}" if n < 10**15 else f"{Decimal(n):.2e}"
