"""A listening test to copy into a project that depends on somnophone.

    SOMNOPHONE_UPDATE_BASELINES=1 pytest test_listening.py    # write the baseline, then commit it
    pytest test_listening.py                                  # from then on

Put a recording of your own in place of the simulated one, and your pack in `STEMS`.
"""

from pathlib import Path

import pytest

import somnophone
from somnophone.testing import assert_sounds_like

BASELINES = Path(__file__).with_name("baselines")
STEMS = None


@pytest.fixture(scope="module")
def audio(tmp_path_factory):
    folder = tmp_path_factory.mktemp("night")
    recording, _ = somnophone.write_simulated_night(folder, name="night", duration_s=600)
    return somnophone.render(recording, folder, somnophone.Settings(stems=STEMS)).audio


def test_every_event_can_be_heard(audio):
    verification = somnophone.verify(audio, stems=STEMS)
    assert verification.passed, str(verification)


def test_the_night_sounds_as_it_did(audio):
    assert_sounds_like(audio, BASELINES / "night.fingerprint")
