"""Kendall, Marin and Robert's example, whose variance is only just finite."""

import math
from dataclasses import dataclass

import numpy as np

from mcbook.core.checks import Array, check_real


@dataclass(frozen=True)
class NearInfinite:
    """The mean of exp(X^2 / denominator) for a standard normal X, by importance sampling.

    Parameters
    ----------
    proposal_variance : float
        The variance of the normal law that X is drawn from; 1 is plain Monte Carlo.
    denominator : float
        At 4 or below, plain Monte Carlo has an infinite variance.

    Examples
    --------
    >>> print(f"{NearInfinite().mean:.4f} {NearInfinite().variance:.2f}")
    1.4125 18.03
    """

    proposal_variance: float = 1.0
    denominator: float = 4.01

    def __post_init__(self) -> None:
        for name, limit in (("proposal_variance", 0), ("denominator", 2)):
            object.__setattr__(self, name, check_real(name, getattr(self, name), above=limit))

    @property
    def best_variance(self) -> float:
        """The proposal variance at which every draw equals the mean."""
        return 1 / (1 - 2 / self.denominator)

    @property
    def mean(self) -> float:
        """The exact mean."""
        return math.sqrt(self.best_variance)

    @property
    def variance(self) -> float:
        """The exact variance of one draw."""
        r = self.proposal_variance / self.best_variance
        return self.best_variance * (r / math.sqrt(2 * r - 1) - 1) if r > 0.5 else math.inf

    def __call__(self, n: int, rng: np.random.Generator) -> Array:
        """Return `n` weighted draws."""
        rate = (1 - self.proposal_variance / self.best_variance) / 2
        return math.sqrt(self.proposal_variance) * np.exp(rate * rng.standard_normal(n) ** 2)
