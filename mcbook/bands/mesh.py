"""Where to put the time points of the Volterra solver. This sets its speed, not its answer."""

import numpy as np

from mcbook.bands.boundaries import FIRST_TIME, Boundary, heights
from mcbook.core.checks import Array

OCTAVES = np.ldexp(FIRST_TIME, np.arange(401))
MOST_PANELS = 500
FAR = 40.0  # The normal tail beyond this underflows.


def with_ramps(boundary: Boundary, t: Array) -> Array:
    """Join the boundary's values at times about 1e-8 t apart, so that a jump becomes a ramp."""
    step = np.ldexp(1.0, np.frexp(t)[1] - 26)
    left = np.floor(t / step) * step
    low, high = np.minimum(heights(boundary, np.stack([left, np.minimum(left + step, 1)])), FAR)
    return low + (high - low) * ((t - left) / step)


def subdivide(edges: Array, cells: int) -> Array:
    """Cut each panel into equal cells."""
    index = np.arange(len(edges))
    return np.interp(np.arange(index[-1] * cells + 1) / cells, index, edges)


def choose_panels(boundary: Boundary) -> Array:
    """Return the edges of panels of [0, 1], halved until each is smooth or sees few exits."""
    t = subdivide(OCTAVES, 8)
    squares = boundary(t) ** 2 / t
    first = t[np.argmax(squares < squares.min() + 42)]  # Earlier exits are 1e-9 times as likely.
    edges = np.union1d(OCTAVES[first / 4 < OCTAVES], np.arange(9) / 8)
    if np.diff(boundary(np.array([0.999, 1]))) < 0:  # The error of a fall at the end never fades.
        edges = np.union1d(edges, 1 - 0.5 ** np.arange(4, 27))
    while True:
        need = _need(boundary, edges)
        worst = np.argsort(-need)[: max(MOST_PANELS - len(edges), 0)]
        split = worst[need[worst] > 0.1] + 1
        if not split.size:
            return edges
        edges = np.union1d(edges, (edges[split] + edges[split + 1]) / 2)


def _need(boundary: Boundary, edges: Array) -> Array:
    """Score each panel but the first: a rough share of the exits, times its roughness."""
    left, width = edges[1:-1], np.diff(edges)[1:]
    # A corner disturbs the exits that follow it, so look half a panel back too.
    t = left[:, None] + width[:, None] * np.linspace(-0.5, 1, 97)
    around = np.clip(boundary(t), 1e-100, FAR * np.sqrt(t))
    u, spread = around[:, 32:], np.sqrt(width)
    exponent = u**2 / (2 * t[:, 32:])
    rise = (u - np.minimum.accumulate(u, axis=1)).max(axis=1)
    fall = (np.maximum.accumulate(u, axis=1) - u).max(axis=1)
    reach = spread + fall
    decay = np.cumsum(np.append(0, width / u.max(axis=1) ** 2))[:-1]  # A narrow band empties.
    share = np.exp(exponent.min() - exponent.min(axis=1) - decay)
    share *= np.minimum(reach / np.sqrt(edges[2:]), 1)
    corner = (300 * np.abs(np.diff(around, 2)).max(axis=1) / reach) ** 0.25
    slope = np.maximum(rise, fall * (fall < 20 * spread)) / spread  # A cliff needs no time.
    measures = corner, slope, np.ptp(exponent, axis=1) / 2, 2 * spread / u.min(axis=1)
    return share * np.minimum(np.max(measures, axis=0), 5) ** 4 * (width > 1e-11 * left)
