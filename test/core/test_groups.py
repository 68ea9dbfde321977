"""Grouping, against plain Python."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from floreo_ros.core import fast, groups
from floreo_ros.core.sensing.columns import ColumnIndex, Columns

SEEDS, SIZES = st.integers(0, 2**32 - 1), st.sampled_from([0, 1, 30, 900])


@given(SEEDS, SIZES, st.sampled_from([5, 2**16 + 9, 2**31, 2**50]))
def test_order_is_a_stable_sort(seed, size, span):
    rng = np.random.default_rng(seed)
    group = rng.choice(rng.integers(0, span, 40), size)
    assert fast.order(group).tolist() == sorted(range(size), key=group.__getitem__)


@given(SEEDS, SIZES)
def test_each_group_has_its_maximum_and_its_first_best_item(seed, size):
    rng = np.random.default_rng(seed)
    group, score = rng.integers(0, 50, size), rng.integers(-5, 5, size).astype(float)
    members = [[item for item in range(size) if group[item] == number] for number in range(52)]
    assert groups.maximum(group, score, 52, empty=0.0).tolist() == [max([0.0, *score[each]]) for each in members]
    best = groups.best(group, score, 52).tolist()
    assert best == [max(each, key=score.__getitem__, default=groups.NONE) for each in members]


@given(SEEDS, SIZES, st.sampled_from([2.0, 80.0, 9000.0]))
def test_the_index_finds_every_column_in_a_rectangle_once(seed, size, reach):
    rng = np.random.default_rng(seed)
    place, centre, half = (rng.uniform(-reach, reach, (count, 2)) @ [1, 1j] for count in (size, 6, 6))
    place, half = place.astype(np.complex64), (abs(half.real) + 1j * abs(half.imag)) / 3
    rectangle, column = ColumnIndex(Columns(place, *[np.zeros(size)] * 6), 0.2).within(centre, half)
    offset = place - centre[:, None]
    inside = (abs(offset.real) < 0.999 * half.real[:, None]) & (abs(offset.imag) < 0.999 * half.imag[:, None])
    found = list(zip(rectangle.tolist(), column.tolist(), strict=True))
    assert len(found) == len(set(found)) and set(map(tuple, np.argwhere(inside).tolist())) <= set(found)


@given(SEEDS, st.integers(1, 300), st.floats(0, 2))
def test_components_are_scipys(seed, count, links_a_node):
    first, second = np.random.default_rng(seed).integers(0, count, (2, int(links_a_node * count)))
    total, expected = connected_components(coo_matrix((np.ones(len(first)), (first, second)), (count, count)), False)
    found = fast.components(first, second, count)
    assert set(found) == set(range(total)) and len(set(zip(found, expected, strict=True))) == total
