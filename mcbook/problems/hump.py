"""The single-hump integrands of Hickernell, Jiang, Liu and Owen, equation (23)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import mpmath
import numpy as np

from mcbook.core.checks import Array, check_count, check_points, check_real, real_array


@dataclass(frozen=True, kw_only=True)
class Hump:
    """A product of Gaussian bumps on the unit cube, scaled to a chosen mean and spread.

    ``f(x) = a + b * prod(1 + heights * exp(-((x - centres) / widths)**2))``, with `a` and `b` such
    that f of a uniform point has this `mean` and `std`. Calling the problem draws such values.

    Examples
    --------
    >>> round(Hump(heights=[1.0], widths=[0.01], centres=[0.5]).kurtosis, 1)
    54.7
    """

    heights: Any
    widths: Any
    centres: Any
    mean: float = 1.0
    std: float = 1.0

    def __post_init__(self) -> None:
        for name in ("heights", "widths", "centres"):
            values = real_array(getattr(self, name), f"{name} holds").ravel()
            if values.size == 0 or values.size != np.size(self.heights):
                raise ValueError(f"{name} must have one entry a dimension; got {values.size}")
            if np.any((values < 0) | (values > 1) if name == "centres" else values <= 0):
                raise ValueError(
                    f"{name} must be {'in [0, 1]' if name == 'centres' else 'positive'}"
                )
            object.__setattr__(self, name, tuple(values.tolist()))
        check_real("mean", self.mean)
        check_real("std", self.std, above=0)

    @classmethod
    def random(cls, d: int, rng: Any = None, std_range: tuple[float, float] = (0.1, 10)) -> "Hump":
        """Draw a hump in `d` dimensions as the paper does."""
        d, rng = check_count("d", d), np.random.default_rng(rng)
        low = check_real("std_range[0]", std_range[0], above=0)
        high = check_real("std_range[1]", std_range[1], at_least=low)
        return cls(
            heights=10 ** rng.uniform(-1, 1, d),
            widths=10 ** rng.uniform(-6, 0, d),
            centres=rng.random(d),
            std=10 ** rng.uniform(*np.log10([low, high])),
        )

    @property
    def d(self) -> int:
        """The dimension."""
        return len(self.heights)

    @property
    def variance(self) -> float:
        """The exact variance."""
        return self.std**2

    @property
    def kurtosis(self) -> float:
        """The exact kurtosis."""
        return self._product_moments[2]

    def f(self, points: Array) -> Array:
        """Evaluate the integrand at points of shape (n, d)."""
        points = check_points(points, self.d)
        product = np.ones(len(points))
        for x, b, c, h in zip(points.T, self.heights, self.widths, self.centres, strict=True):
            # Ten widths away the bump is lost in rounding. Skip those points if they are most of
            # them, and otherwise cap the exponent, because exp underflows slowly.
            near = np.flatnonzero(~(np.abs(x - h) > 10 * c)) if c < 0.02 else slice(None)
            product[near] *= 1 + b * np.exp(-np.minimum(((x[near] - h) / c) ** 2, 100))
        mean, std, _ = self._product_moments
        return self.mean + self.std / std * (product - mean)

    def __call__(self, n: int, rng: np.random.Generator) -> Array:
        """Return `n` independent draws."""
        return self.f(rng.random((self.d, n)).T)

    @cached_property
    def _product_moments(self) -> tuple[float, float, float]:
        """Return the product's mean, std and kurtosis. Narrow humps cancel many digits."""
        with mpmath.workdps(60):
            raw = [mpmath.mpf(1)] * 5
            for b, c, h in zip(self.heights, self.widths, self.centres, strict=True):
                powers = [1, *(mpmath.mpf(b) ** i * _bump_integral(i, c, h) for i in range(1, 5))]
                for r in range(1, 5):
                    raw[r] *= sum(mpmath.binomial(r, i) * powers[i] for i in range(r + 1))
            variance = raw[2] - raw[1] ** 2
            fourth = raw[4] - 4 * raw[3] * raw[1] + 6 * raw[2] * raw[1] ** 2 - 3 * raw[1] ** 4
            return float(raw[1]), float(mpmath.sqrt(variance)), float(fourth / variance**2)


def _bump_integral(power: int, width: float, centre: float) -> Any:
    rate, h = mpmath.sqrt(power) / width, mpmath.mpf(centre)
    return mpmath.sqrt(mpmath.pi) / (2 * rate) * (mpmath.erf(rate * (1 - h)) + mpmath.erf(rate * h))
