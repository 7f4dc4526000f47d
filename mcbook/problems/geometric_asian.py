"""A call on the geometric mean of a stock's price, whose value is known exactly."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from mcbook.core.checks import Array, check_choice, check_count, check_points, check_real
from mcbook.problems.paths import brownian_bridge, lognormal_call


@dataclass(frozen=True, kw_only=True)
class GeometricAsianCall:
    """The discounted payoff of a geometric Asian call. Calling the problem draws from it.

    The price follows the Black-Scholes model and is seen after each of `d` equal steps.
    ``average="trapezoid"`` averages its logarithm by the trapezoidal rule, as Hickernell, Jiang,
    Liu and Owen do; ``"fixings"`` gives the `d` prices equal weight.

    Examples
    --------
    >>> call = GeometricAsianCall(rate=0.06, dividend=0.03, volatility=0.2, d=10, average="fixings")
    >>> round(call.mean, 6)
    5.342561
    """

    spot: float = 100.0
    strike: float = 100.0
    rate: float = 0.03
    volatility: float = 0.3
    maturity: float = 1.0
    d: int = 16
    dividend: float = 0.0
    average: str = "trapezoid"

    def __post_init__(self) -> None:
        for name in ("spot", "strike", "volatility", "maturity"):
            check_real(name, getattr(self, name), above=0)
        check_real("rate", self.rate)
        check_real("dividend", self.dividend)
        check_choice("average", self.average, ("trapezoid", "fixings"))
        object.__setattr__(self, "d", check_count("d", self.d))

    @property
    def log_average(self) -> tuple[float, float]:
        """The mean and standard deviation of the average's logarithm, which is normal."""
        step = self.maturity / self.d
        later = np.cumsum(self._weights[::-1])[:-1]  # The weight that each increment carries.
        growth = self.rate - self.dividend - self.volatility**2 / 2
        mean = np.log(self.spot) + growth * step * later.sum()
        return float(mean), float(self.volatility * np.sqrt(step * np.sum(later**2)))

    @property
    def mean(self) -> float:
        """The exact price."""
        return self._discount * lognormal_call(*self.log_average, self.strike)

    def payoff(self, paths: Array) -> Array:
        """Return the discounted payoffs of Brownian paths of shape (n, d + 1)."""
        noise = self.volatility * np.einsum("ij,j->i", paths, self._weights)
        return self._discount * np.maximum(np.exp(self.log_average[0] + noise) - self.strike, 0)

    def f(self, points: Array) -> Array:
        """Evaluate the payoff at points of shape (n, d) in the unit cube, by a Brownian bridge."""
        return self.payoff(brownian_bridge(ndtri(check_points(points, self.d)), self.maturity))

    def __call__(self, n: int, rng: np.random.Generator) -> Array:
        """Return `n` independent draws."""
        return self.payoff(brownian_bridge(rng.standard_normal((self.d, n)).T, self.maturity))

    @property
    def _weights(self) -> Array:
        first = 0.5 if self.average == "trapezoid" else 0.0
        return np.r_[first, np.ones(self.d - 1), 1 - first] / self.d

    @property
    def _discount(self) -> float:
        return float(np.exp(-self.rate * self.maturity))
