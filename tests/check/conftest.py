import pytest

from somnophone.music.pack import Pack
from tests.check.renders import busy_night, perform

_DECODED = {}


@pytest.fixture
def quick_loops(monkeypatch):
    """Decode each loop once, not once a test."""
    decode = Pack.loop

    def loop(pack, voice):
        key = (voice, pack.stems[voice])
        if key not in _DECODED:
            _DECODED[key] = decode(pack, voice)
        return _DECODED[key].copy()

    monkeypatch.setattr(Pack, "loop", loop)


@pytest.fixture(scope="session")
def short_night():
    return busy_night(18)


@pytest.fixture(scope="session")
def clean(short_night, tmp_path_factory):
    """About 12 s of audio with every cue. Tests leave it as it is."""
    return perform(tmp_path_factory.mktemp("clean") / "night.wav", short_night)
