import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from somnophone import spans

some_spans = st.lists(st.tuples(st.integers(0, 60), st.integers(0, 60)), max_size=8)


def mask(of):
    return spans.to_mask(of, 1, 60)


@given(some_spans, some_spans)
def test_set_operations_equal_those_on_masks(first, second):
    assert spans.union(first, second) == spans.from_mask(mask(first) | mask(second), 1)
    assert spans.intersect(first, second) == spans.from_mask(mask(first) & mask(second), 1)
    assert spans.subtract(first, second) == spans.from_mask(mask(first) & ~mask(second), 1)
    assert spans.total_s(spans.union(first)) == np.sum(mask(first))


def test_a_bridge_joins_near_spans_only():
    assert spans.union([(0, 1), (3, 4), (7, 8)], bridge_s=2) == ((0, 4), (7, 8))
