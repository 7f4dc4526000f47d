"""Test problems, most with known answers. Calling a problem as ``problem(n, rng)`` samples it."""

from mcbook.problems.geometric_asian import GeometricAsianCall
from mcbook.problems.hump import Hump
from mcbook.problems.keister import Keister
from mcbook.problems.paths import brownian_bridge

__all__ = ["GeometricAsianCall", "Hump", "Keister", "brownian_bridge"]
