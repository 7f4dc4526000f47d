"""Bands of a given level: the constant of u*, and the least area in a family of boundaries."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import numpy as np
from scipy.special import ndtri

from mcbook.bands.boundaries import (
    PEAK,
    Boundary,
    LocalTimeBoundary,
    PowerBoundary,
    ReshapedBoundary,
    area,
    check_flag,
    psi,
    without_drift,
)
from mcbook.bands.mesh import choose_panels, subdivide
from mcbook.bands.volterra import extrapolate, midpoint_miss, miss_probability
from mcbook.core.checks import Array, check_choice, check_real

Shape = TypeVar("Shape", bound=Boundary)
POWERS = {"constant": 0.0, "linear": 1.0, "square-root": 0.5}


def calibrate_kappa(alpha: float = 0.05, *, drift: bool = False) -> float:
    """Return the kappa for which the local-time band is left with chance `alpha`.

    The narrowest such band that stays open is left with chance 0.45, or 0.35 with the drift. A
    larger `alpha` has no kappa and is an error; `best_boundary` serves it.

    Examples
    --------
    >>> print(f"{calibrate_kappa(0.05):.5f} {calibrate_kappa(0.05, drift=True):.5f}")
    0.10542 0.08227
    """
    alpha, drift = check_level(alpha, drift)
    if not has_kappa(alpha, drift):
        raise ValueError(
            f"alpha must be below {_largest_alpha(drift):.4f} for a local-time band, as a larger "
            f"kappa closes it before t = 1; got {alpha}. best_boundary has no such limit"
        )
    return solve_kappa(alpha, drift)


def best_boundary(family: str, alpha: float = 0.05, *, drift: bool = False) -> PowerBoundary:
    """Return the boundary of least area in a family, among those left with chance `alpha`.

    The `family` is "constant" (a), "linear" (a + b t) or "square-root" (a + b sqrt(t)). The
    result is a boundary with the fields `a` and `b`.

    Examples
    --------
    >>> best = best_boundary("square-root", 0.05)
    >>> print(f"{best.a:.1f} + {best.b:.1f} sqrt(t)")
    0.4 + 2.2 sqrt(t)
    """
    check_choice("family", family, tuple(POWERS))
    return _best(POWERS[family], *check_level(alpha, drift))


def minimal_boundary(alpha: float = 0.05, *, drift: bool = False) -> ReshapedBoundary:
    """Return the smooth boundary of least area that we can find, left with chance `alpha`.

    It is a numerical optimum over six coefficients that reshape u* (or a square root, for `alpha`
    above 0.1), and no proof that nothing is smaller. Its level is as accurate as `coverage`.

    Examples
    --------
    >>> print(f"{area(minimal_boundary(0.05)):.3f}")
    1.850
    """
    return _minimal(*check_level(alpha, drift))


def least_area(family: Callable[[Array], Shape], start: Array, alpha: float, drift: bool) -> Shape:
    """Minimise the area of ``family(x)`` at a level. Adding c to ``x[0]`` scales it by exp(c)."""
    from scipy.optimize import minimize

    def for_w(x: Array) -> Boundary:
        return without_drift(family(x)) if drift else family(x)

    def calibrated(x: Array) -> Array:
        scale = np.eye(len(x))[0]
        return x + scale * _solve(lambda c: miss_probability(for_w(x + c * scale)), alpha)

    def slack(x: Array) -> float:  # On a fixed mesh, so that it is smooth in x.
        misses = [midpoint_miss(for_w(x), subdivide(edges, cells)) for cells in (2, 4, 8)]
        return _score(extrapolate(misses)[0]) / _score(alpha) - 1

    x = calibrated(start)
    if len(x) == 1:
        return family(x)
    edges = choose_panels(for_w(x))
    best = minimize(
        lambda x: np.log(area(family(x))),
        x,
        method="SLSQP",
        bounds=[(value - 3, value + 3) for value in x],
        constraints={"type": "ineq", "fun": slack},
        options={"ftol": 1e-8, "eps": 1e-6, "maxiter": 30},
    )
    return min(family(x), family(calibrated(best.x)), key=area)


def check_level(alpha: Any, drift: Any) -> tuple[float, bool]:
    """Check a level against the range in which the solver keeps enough digits."""
    alpha = check_real("alpha", alpha, at_least=1e-100, below=0.9999)
    return alpha, check_flag("drift", drift)


def has_kappa(alpha: float, drift: bool) -> bool:
    """Say whether some local-time band has this level."""
    return alpha < 0.25 or alpha <= _largest_alpha(drift)


@cache
def _largest_alpha(drift: bool) -> float:
    """Return the chance of leaving the narrowest local-time band that stays open up to t = 1."""
    return _local_time_miss(PEAK / (1 + drift), drift)


def _local_time_miss(kappa: float, drift: bool) -> float:
    boundary = LocalTimeBoundary(kappa, drift)
    return miss_probability(without_drift(boundary) if drift else boundary)


@cache
def solve_kappa(alpha: float, drift: bool) -> float:
    """Search over x = psi(kappa nu(1)), in which the level stays smooth as x falls to 1."""
    variance = 2 if drift else 1
    guess = psi(min(2.3 * alpha * variance, 0.58))

    def kappa(c: float) -> float:
        x = 1 + (guess - 1) * math.exp(c)
        return float(x * math.exp(-(x**2) / 2) / variance)

    return kappa(_solve(lambda c: _local_time_miss(kappa(c), drift), alpha))


@cache
def _best(power: float, alpha: float, drift: bool) -> PowerBoundary:
    def family(x: Array) -> PowerBoundary:
        return PowerBoundary(math.exp(x.sum()), math.exp(x[0]) if power else 0.0, power)

    size = np.log(_score(alpha))
    start = {0: [size], 1: [size, -0.5], 0.5: [size, -0.5 - 2.5 * max(size, 0)]}[power]
    return least_area(family, np.array(start), alpha, drift)


@cache
def _minimal(alpha: float, drift: bool) -> ReshapedBoundary:
    # A shrunken u* would hug the origin, so a low level starts from a square root.
    base = LocalTimeBoundary(2 * alpha, drift) if alpha <= 0.1 else _best(0.5, alpha, drift)
    start = np.array([0, 0, 0.1, 0, 0, 0])  # A curl at the end, so that the mesh allows for one.
    return least_area(lambda x: ReshapedBoundary(base, tuple(x.tolist())), start, alpha, drift)


def _score(miss: float) -> float:
    """Turn a chance into a number that grows about in proportion to the band's width."""
    miss = min(max(miss, 1e-300), 1 - 1e-12)
    return float(-ndtri(miss / 4) - ndtri(0.75) + 1 / np.sqrt(1 - np.log1p(-miss)))


def _solve(miss: Callable[[float], float], alpha: float) -> float:
    """Return the c at which a decreasing ``miss(c)`` equals `alpha`, searching outward from 0."""
    from scipy.optimize import brentq

    @cache
    def excess(c: float) -> float:
        gap = _score(miss(c)) - _score(alpha)
        return gap if abs(gap) > 1e-8 else 0.0  # Beyond this we would be fitting the mesh.

    near, far = 0.0, -0.05 * np.sign(excess(0.0))
    while excess(near) * excess(far) > 0:
        near, far = far, 2 * far
    return float(brentq(excess, near, far, xtol=1e-8))
