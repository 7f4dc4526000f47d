"""The range of a Wiener path, with its exact mean on the grid."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mcbook.core.checks import Array, check_count, check_points, check_real
from mcbook.problems.paths import brownian_bridge
from mcbook.variance_reduction.samplers import normal_strata
from mcbook.variance_reduction.strata import StratumSampler


@dataclass(frozen=True, kw_only=True)
class WienerRange:
    """The maximum less the minimum of a Wiener path, seen at 0 and after each of `d` equal steps.

    ``problem(n, rng)`` draws ranges, and `strata` gives a stratum sampler.

    Examples
    --------
    >>> print(f"{WienerRange(d=64).mean:.4f}")
    1.4563
    """

    d: int = 64
    maturity: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "d", check_count("d", self.d))
        object.__setattr__(self, "maturity", check_real("maturity", self.maturity, above=0))

    def __call__(self, n: int, rng: np.random.Generator) -> Array:
        """Draw `n` ranges."""
        return self.of_normals(rng.standard_normal((n, self.d)))

    def of_normals(self, z: Array) -> Array:
        """Return the ranges of the paths that a bridge builds from normals of shape (n, d)."""
        return np.ptp(brownian_bridge(check_points(z, self.d), self.maturity), axis=1)

    def strata(self, probabilities: Any) -> StratumSampler:
        """Return a sampler stratified by the path's end point, which the first normal sets."""
        return normal_strata(np.eye(1, self.d)[0], probabilities, self.of_normals)

    @property
    def mean(self) -> float:
        """The exact mean on the grid. It rises to sqrt(8 maturity / pi) as `d` grows."""
        steps = np.arange(1, self.d + 1)
        return float(np.sqrt(2 * self.maturity / (np.pi * self.d)) * np.sum(steps**-0.5))
