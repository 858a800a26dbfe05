import pytest

from somnophone.read.edf import read_annotations
from somnophone.read.source import Annotation
from tests.read.edf_files import breathing, write_edf


@pytest.mark.parametrize(
    "note",
    [
        "+1.5\x1510\x14Hypopn\xe9e\x14\0+4\x14A\x14B\x14\0".encode(),
        "+1,5\x1510,0\x14Hypopn\xe9e\x14\0\0\0+4\x15\x14A\x14B\x14".encode("latin-1"),
        "+1.5\x1510\x14Hypopn\xe9e\x14+4\x14A\x14B\x14\0junk\0".encode(),
    ],
)
def test_lists_are_read_as_writers_spell_them(tmp_path, note):
    path = write_edf(tmp_path / "a.edf", breathing(seconds=3), stamps=range(3), notes=[note])
    assert read_annotations(path)[1] == (
        Annotation(1.5, 10, "Hypopn\xe9e"),
        Annotation(4, 0, "A"),
        Annotation(4, 0, "B"),
    )


def test_every_annotation_channel_is_read_and_an_empty_one_passed_over(tmp_path):
    notes = [b"+1\x14A\x14\0", b"", b"-2\x14B\x14\0"]
    path = write_edf(tmp_path / "a.edf", breathing(seconds=3), stamps=range(3), notes=notes)
    assert read_annotations(path)[1] == (Annotation(1, 0, "A"), Annotation(-2, 0, "B"))


def test_onsets_count_from_a_start_within_the_second(tmp_path):
    notes = [b"+2.375\x14A\x14\0"]
    path = write_edf(tmp_path / "a.edf", breathing(seconds=2), stamps=[0.375, 1.375], notes=notes)
    start, annotations = read_annotations(path)
    assert (start.second_of_day, annotations[0].onset_s) == (82800.375, 2)


def test_the_first_event_of_a_scoring_does_not_move_its_start(tmp_path):
    path = write_edf(tmp_path / "a.edf", stamps=[600], notes=[b"+600\x14A\x14\0"], each_s=0)
    start, annotations = read_annotations(path)
    assert (start.second_of_day, annotations[0].onset_s) == (82800, 600)
