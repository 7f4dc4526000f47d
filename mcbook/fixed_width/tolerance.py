"""A tolerance with an absolute and a relative part: when to stop, and what to try next."""

import math
from dataclasses import dataclass

from mcbook.core.checks import check_real


@dataclass(frozen=True)
class Tolerance:
    """The error allowed at a mean m: ``max(atol, rtol * |m|)``.

    Examples
    --------
    >>> Tolerance(atol=0.0, rtol=0.5).settle(10.0, 4.0)
    8.0
    """

    atol: float
    rtol: float

    def __call__(self, mean: float) -> float:
        """Return the error allowed if the true mean is `mean`."""
        return max(self.atol, self.rtol * abs(mean))

    def settle(self, centre: float, half_width: float) -> float | None:
        """Return a value that is within tolerance of every mean in the interval, if one exists."""
        below, above = self(centre - half_width), self(centre + half_width)
        return centre + (below - above) / 2 if half_width <= (below + above) / 2 else None

    def next_half_width(self, guess: float, standard_error: float, previous: float) -> float:
        """Choose the next stage's half-width. A poor choice costs draws, never coverage."""
        margin = 1 + self.rtol / 2  # The stage's own error may make the mean look smaller.
        safe = self(max(abs(guess) - 2 * standard_error, 0) / margin)
        hopeful = self((abs(guess) + 2 * standard_error) / margin)
        # Aim to finish, unless a cheaper stage could first tell us much about the tolerance.
        aim = safe if safe >= min(0.8 * hopeful, standard_error) else standard_error
        return max(min(aim, 0.8 * previous), self.atol)


def check_tolerance(atol: float, rtol: float) -> Tolerance:
    """Return the tolerance, of which at least one part must be positive."""
    atol, rtol = check_real("atol", atol, at_least=0), check_real("rtol", rtol, at_least=0, below=1)
    if atol == rtol == 0:
        raise ValueError("give a positive atol, a positive rtol, or both")
    return Tolerance(atol, rtol)


def adapt_tolerance(tolerance: Tolerance, pilot_mean: float, sigma_hat: float) -> Tolerance:
    """Return the tolerance to work with after the pilot. It differs only in two corner cases."""
    if sigma_hat == 0:
        # A constant's tolerance is known, and `settle` must not move its exact value.
        return Tolerance(tolerance(pilot_mean), 0.0)
    # No stage can aim at a width of zero, to which rtol * |mean| may underflow.
    return Tolerance(max(tolerance.atol, math.ulp(0.0)), tolerance.rtol)
