from functools import reduce
from operator import add

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mcbook.core import Moments, ShapeMoments

chunks = st.lists(st.lists(st.integers(-50, 50), min_size=1, max_size=8), min_size=1, max_size=6)


@given(chunks, st.sampled_from([(0, 1), (1e9, 1), (1e15, 1), (0, 1e-250), (0, 1e250)]))
def test_merged_chunks_match_the_whole_at_any_offset_and_scale(parts, change):
    offset, scale = change
    whole = np.concatenate(parts).astype(float)
    merged = reduce(add, (ShapeMoments.of(offset + scale * np.array(p, float)) for p in parts))
    assert merged.n == len(whole)
    assert merged.mean / scale == pytest.approx(offset + whole.mean(), rel=1e-15, abs=1e-12)
    assert merged.spread / scale == pytest.approx(whole.std(), rel=1e-12, abs=0)
    if whole.std() > 0:
        assert merged.std / scale == pytest.approx(whole.std(ddof=1), rel=1e-12)
        assert merged.kurtosis == pytest.approx(stats.kurtosis(whole, fisher=False), rel=1e-9)


def test_a_constant_has_exactly_its_value_and_no_spread():
    merged = Moments.of(np.full(1001, 0.1)) + Moments.of(np.full(7, 0.1))
    assert (merged.mean, merged.std) == (0.1, 0)


def test_groups_merge_when_some_are_empty():
    first = Moments.of_groups(1e12 + np.array([1.0, 2, 3, 7]), np.array([3, 0, 1, 0]))
    second = Moments.of_groups(1e12 + np.array([4.0, 6, 9]), np.array([0, 2, 1, 0]))
    both = first + second
    assert both.n.tolist() == [3, 2, 2, 0]
    assert (both.mean[:3] - 1e12).tolist() == [2, 5, 8]
    assert both.std == pytest.approx([1, 2**0.5, 2**0.5, 0])


def test_the_values_are_left_alone():
    values = np.arange(5.0)
    ShapeMoments.of(values)
    Moments.of_groups(values, np.array([2, 3]))
    assert values.tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("distance", [0.0, 2.9, 3.1, 1e3, 1e7])
def test_the_spread_keeps_its_digits_however_far_the_origin_is(distance):
    offsets = np.random.default_rng(1).standard_normal(50_000) + distance
    moments = Moments.of_offsets(5.0, offsets, offsets.sum())
    assert moments.std == pytest.approx(offsets.std(ddof=1), rel=1e-12)
    assert moments.mean == pytest.approx(5 + offsets.mean(), rel=1e-14)
