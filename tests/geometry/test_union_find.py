import numba
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ridgepole.geometry.union_find import flatten, unite

COUNT = 60


@numba.njit
def join(parents, pairs):
    for i in range(len(pairs)):
        unite(parents, pairs[i, 0], pairs[i, 1])
    flatten(parents)


@given(st.integers(0, 9999), st.integers(0, 90))
def test_each_item_gets_the_first_of_its_connected_component(seed, links):
    pairs = np.random.default_rng(seed).integers(0, COUNT, (links, 2))
    parents = np.arange(COUNT)
    join(parents, pairs)
    graph = coo_array((np.ones(links), pairs.T), (COUNT, COUNT))
    _, components = connected_components(graph, directed=False)
    _, firsts = np.unique(components, return_index=True)
    assert np.array_equal(parents, firsts[components])
