"""Boundaries: vectorised functions u(t) on [0, 1], each the half-width of a band."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcbook.core.checks import Array, check_real, real_array

Boundary = Callable[[Any], Any]

# The largest value of x exp(-x^2 / 2), which is exp(-1/2), and what rounding leaves out of it.
PEAK, PEAK_ROUNDING = 0.6065306597126334, -6.593178415491414e-19
# This stands in for t = 0, where a formula such as sqrt(-t log t) has no value.
FIRST_TIME = 2.0**-400


def psi(a: ArrayLike) -> Any:
    """Return the larger root x of x exp(-x^2 / 2) = a, for a from 0 to exp(-1/2).

    This is ``sqrt(-W(-a**2))`` on the lower branch of Lambert's W. It keeps its digits at both
    ends, where ``scipy.special.lambertw`` loses them.

    Examples
    --------
    >>> psi([1e-300, 0.105, np.exp(-0.5)]).round(4)
    array([37.2664,  2.5213,  1.    ])
    """
    a = _within("a", a, PEAK * (1 + 1e-15))
    with np.errstate(divide="ignore"):
        near_peak = np.log1p((np.maximum(a, 0.5) - PEAK - PEAK_ROUNDING) / PEAK)
        return lower_branch(-2 * np.where(a > 0.5, near_peak, np.log(a) + 0.5))[()]


def lower_branch(depth: Array) -> Array:
    """Return the x >= 1 with x^2 - 1 - log(x^2) = depth, by Newton's method for y = x^2 - 1."""
    c = np.clip(depth, 1e-40, 1e40)
    y = c + np.sqrt(2 * c)
    for _ in range(4):
        y -= (y - np.log1p(y) - c) * (1 + y) / y
    return np.where(depth < np.inf, np.sqrt(1 + y), np.inf)


@dataclass(frozen=True)
class LocalTimeBoundary:
    """The paper's u*, of least expected local time for its area."""

    kappa: float
    drift: bool

    def __call__(self, t: ArrayLike) -> Any:
        """Return the half-width at the times `t`."""
        t = _within("t", t, 1)
        variance = t * (1 + t) if self.drift else t
        # In logarithms, as kappa times the variance can underflow.
        depth = -2 * (np.log(self.kappa) + np.log(np.maximum(variance, 5e-324))) - 1
        return np.where(depth > -1e-14, lower_branch(depth) * np.sqrt(variance), 0.0)[()]


@dataclass(frozen=True)
class PowerBoundary:
    """The boundary a + b t^power."""

    a: float
    b: float
    power: float

    def __call__(self, t: ArrayLike) -> Any:
        """Return the half-width at the times `t`."""
        return self.a + self.b * _within("t", t, 1) ** self.power


@dataclass(frozen=True)
class ReshapedBoundary:
    """A boundary times the exponential of a polynomial in arcsin(sqrt(t))."""

    base: Boundary
    coefficients: tuple[float, ...]

    def __call__(self, t: ArrayLike) -> Any:
        """Return the half-width at the times `t`."""
        angle = np.arcsin(np.sqrt(_within("t", t, 1))) * 4 / np.pi - 1
        return self.base(t) * np.exp(np.polynomial.chebyshev.chebval(angle, self.coefficients))


def local_time_boundary(kappa: float, *, drift: bool = False) -> LocalTimeBoundary:
    """Return u*(t) = psi(kappa nu) sqrt(nu), where nu is t, or t (1 + t) with the drift.

    It is zero at t = 0, and wherever kappa nu exceeds exp(-1/2). A smaller `kappa` gives a wider
    band; `calibrate_kappa` finds the one for a level.

    Examples
    --------
    >>> local_time_boundary(0.105)([0, 0.5, 1]).round(3)
    array([0.   , 1.996, 2.521])
    """
    return LocalTimeBoundary(check_real("kappa", kappa, above=0), check_flag("drift", drift))


def area(boundary: Boundary) -> float:
    """Return the integral of a boundary over [0, 1], which is half the area of its band.

    Examples
    --------
    >>> round(area(np.sqrt), 6)
    0.666667
    """
    # With t = sin^2, a square root at either end becomes smooth.
    angle = (np.arange(4096) + 0.5) / 4096 * np.pi / 2
    return float(np.average(heights(boundary, np.sin(angle) ** 2), weights=np.sin(2 * angle)))


def without_drift(boundary: Boundary) -> Boundary:
    """Return the boundary that W stays inside as often as W + tU stays inside this one.

    Examples
    --------
    >>> without_drift(lambda t: 2.0)(np.array([0.5, 1.0])).round(3)
    array([2.121, 1.414])
    """
    u = partial(heights, boundary)
    return lambda x: (2 - x) / np.sqrt(2) * u(x / (2 - x))


def heights(boundary: Boundary, t: ArrayLike) -> Array:
    """Evaluate a caller's boundary, which may return one number or take one time, and check it."""
    if not callable(boundary):
        raise ValueError(f"boundary must be a function u(t); got {type(boundary).__name__}")
    times = np.maximum(np.ravel(t), FIRST_TIME)
    with np.errstate(all="ignore"):
        try:
            values = boundary(times.copy())
        except (TypeError, ValueError):  # Written for one time, with `if` or `math.sqrt`.
            values = None
        if values is None or np.ndim(values) == 0:
            values = [boundary(time) for time in times.tolist()]
    u = real_array(values, "boundary returned")
    if u.shape != times.shape:
        raise ValueError(f"boundary returned shape {u.shape}; expected {times.shape}, one a time")
    if u.min() < 0:
        raise ValueError(f"boundary must not be negative; u({times[u.argmin()]:.3g}) = {u.min():g}")
    return np.minimum(u, 1e100).reshape(np.shape(t))  # As good as infinite, and safe to square.


def check_flag(name: str, value: Any) -> bool:
    """Return `value` if it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False; got {value!r}")
    return bool(value)


def _within(name: str, values: ArrayLike, limit: float) -> Array:
    array = real_array(values, f"{name} holds")
    if (outside := array[(array < 0) | (array > limit)]).size:
        raise ValueError(f"{name} must lie between 0 and {limit:.8g}; got {outside[0]}")
    return array
