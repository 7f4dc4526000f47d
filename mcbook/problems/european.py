"""The European call, with its Black-Scholes price."""

from dataclasses import dataclass

import numpy as np

from mcbook.core.checks import Array, check_real
from mcbook.problems.paths import lognormal_call


@dataclass(frozen=True, kw_only=True)
class EuropeanCall:
    """The discounted payoff of a call on a stock that follows geometric Brownian motion.

    ``problem(n, rng)`` draws payoffs. `with_control` and `control_mean` are the arguments of
    `control_variate_mean`, and `payoff` is the `f` to stratify.

    Examples
    --------
    >>> print(f"{EuropeanCall(strike=100).mean:.4f}")
    10.4506
    """

    spot: float = 100.0
    strike: float = 100.0
    maturity: float = 1.0
    rate: float = 0.05
    volatility: float = 0.2

    def __post_init__(self) -> None:
        for name in "spot", "strike", "maturity", "volatility":
            object.__setattr__(self, name, check_real(name, getattr(self, name), above=0))
        object.__setattr__(self, "rate", check_real("rate", self.rate))

    def __call__(self, n: int, rng: np.random.Generator) -> Array:
        """Draw `n` discounted payoffs."""
        return self.payoff(rng.standard_normal(n))

    def stock(self, z: Array) -> Array:
        """Return the stock's final price for standard normal `z`."""
        return np.exp(self._log_mean + self._log_std * z)

    def payoff(self, z: Array) -> Array:
        """Return the discounted payoff for standard normal `z`."""
        return self._discount * np.maximum(self.stock(z) - self.strike, 0)

    def with_control(self, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Draw `n` discounted payoffs, and the final prices behind them."""
        z = rng.standard_normal(n)
        return self.payoff(z), self.stock(z)

    @property
    def control_mean(self) -> float:
        """The mean of the final price."""
        return self.spot / self._discount

    @property
    def mean(self) -> float:
        """The Black-Scholes price."""
        return self._discount * lognormal_call(self._log_mean, self._log_std, self.strike)

    @property
    def _discount(self) -> float:
        return float(np.exp(-self.rate * self.maturity))

    @property
    def _log_std(self) -> float:
        return self.volatility * self.maturity**0.5

    @property
    def _log_mean(self) -> float:
        return np.log(self.control_mean) - self._log_std**2 / 2
