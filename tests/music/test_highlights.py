from itertools import pairwise

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from somnophone.music import mix_highlights, worst_stretches
from somnophone.terms import Label
from tests.music.sound import RATE, cut, default_pack, event, night, player


def test_the_worst_stretches_come_first_and_are_listed_in_time_order():
    findings = night(
        9000,
        event(1000, 20, "hypopnea"),
        event(3000, 20, "apnea"),
        event(5000, 20, "apnea"),
        event(5015, 30, "desaturation", desaturation_points=12),
        event(7000, 2, "snore"),
        event(8000, 500, "no_signal"),
    )
    assert worst_stretches(findings, 1) == ((4990, 5050),)
    assert worst_stretches(findings, 2) == ((2990, 3025), (4990, 5050))
    assert len(worst_stretches(findings, 9)) == 4
    assert worst_stretches(night(600), 3) == worst_stretches(findings, 0) == ()


@given(
    st.lists(st.builds(event, st.floats(0, 999), st.floats(0, 400), st.sampled_from(Label))),
    st.integers(0, 6),
)
def test_stretches_are_disjoint_and_inside_the_night(events, count):
    stretches = worst_stretches(night(1000.5, *events), count)
    assert len(stretches) <= count
    assert all(0 <= start < end <= 1000.5 for start, end in stretches)
    assert all(first[1] <= second[0] for first, second in pairwise(stretches))


def test_highlights_are_the_true_time_render_end_to_end_with_fades():
    findings = night(600, event(101, 2, "apnea"), event(301, 2, "hypopnea"))
    blocks = mix_highlights(findings, default_pack(), [(100, 104), (300, 304.5)])
    audio = np.concatenate(list(blocks)) / 32768
    assert len(audio) == 8.5 * RATE
    assert np.array_equal(cut(audio, 4.1, 8.4), player(findings)(300.1, 304.4))
    assert not audio[[0, 4 * RATE - 1, 4 * RATE, -1]].any()
