import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from somnophone.read.blocks import at_rate, lay_out


@given(
    st.lists(st.tuples(st.integers(-10, 60), st.integers(0, 30), st.integers(1, 5))),
    st.integers(1, 70),
)
def test_each_sample_lands_at_its_own_time(layout, length):
    pieces, expected = [], np.full(length, np.nan)
    for first, size, parts in sorted(layout):
        times = np.arange(first, first + size)
        pieces.append((first, np.array_split(np.float32(times), parts)))
        inside = times[(times >= 0) & (times < length)]
        expected[inside] = inside
    np.testing.assert_array_equal(np.concatenate(list(lay_out(pieces, length))), expected)


def test_a_change_of_rate_does_not_drift_with_the_blocks():
    blocks = np.array_split(np.arange(1000, dtype=np.float32), 37)
    faster = np.concatenate(list(at_rate(blocks, 10, 25)))
    np.testing.assert_allclose(faster, np.arange(2500) * 0.4, atol=1)
