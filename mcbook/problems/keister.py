"""Keister's integral, a standard test of integration in many dimensions."""

from dataclasses import dataclass

import numpy as np
from scipy.special import hyp1f1, ndtri

from mcbook.core.checks import Array, check_count, check_points


@dataclass(frozen=True)
class Keister:
    """The integral of ``cos(|x|) exp(-|x|^2)`` over `d` dimensions. Calling it draws from it.

    Examples
    --------
    >>> round(Keister(d=3).mean, 6)
    2.168309
    """

    d: int = 3

    def __post_init__(self) -> None:
        object.__setattr__(self, "d", check_count("d", self.d))

    @property
    def mean(self) -> float:
        """The exact integral."""
        return float(np.pi ** (self.d / 2) * hyp1f1(self.d / 2, 0.5, -0.25))

    def f(self, points: Array) -> Array:
        """Evaluate the integrand, moved to the unit cube, at points of shape (n, d)."""
        return self._from_normals(ndtri(check_points(points, self.d)))

    def __call__(self, n: int, rng: np.random.Generator) -> Array:
        """Return `n` independent draws."""
        return self._from_normals(rng.standard_normal((self.d, n)).T)

    def _from_normals(self, z: Array) -> Array:
        return np.pi ** (self.d / 2) * np.cos(np.sqrt(np.einsum("ij,ij->i", z, z) / 2))
