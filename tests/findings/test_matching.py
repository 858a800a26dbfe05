from hypothesis import given
from hypothesis import strategies as st

from somnophone.findings import Event
from somnophone.findings.matching import match_events
from somnophone.terms import Label


def events(*spans, label=Label.APNEA):
    return [Event(onset_s=start, duration_s=end - start, label=label) for start, end in spans]


def test_events_match_from_an_overlap_of_a_fifth_whatever_their_type():
    reference = events((0, 50), (100, 151), label=Label.HYPOPNEA)
    matching = match_events(events((40, 50), (141, 151)), reference)
    assert [(ours.span, theirs.span) for ours, theirs in matching.pairs] == [((40, 50), (0, 50))]
    assert (matching.precision, matching.recall, matching.f1) == (0.5, 0.5, 0.5)


def test_an_event_is_matched_once_with_its_closest():
    matching = match_events(events((0, 10), (10, 30)), events((0, 30)))
    assert [event.span for event in matching.extra] == [(0, 10)]


def test_without_breathing_events_no_figure_is_defined():
    matching = match_events(events((0, 10), label=Label.DESATURATION), [])
    assert (matching.precision, matching.recall, matching.f1) == (None, None, None)


spans = st.lists(st.builds(lambda a, n: (a, a + n), st.integers(0, 200), st.integers(1, 90)))


@given(spans, spans)
def test_every_event_is_used_once_and_no_pair_is_left_over(first, second):
    matching = match_events(events(*first), events(*second))
    assert len(matching.pairs) + len(matching.extra) == len(first)
    assert len(matching.pairs) + len(matching.missed) == len(second)
    for a, b in (event.span for event in matching.extra):
        for c, d in (event.span for event in matching.missed):
            assert (min(b, d) - max(a, c)) / (max(b, d) - min(a, c)) < 0.2
