import numpy as np
import pytest
import soundfile

from somnophone.testing import UPDATE_VARIABLE, assert_sounds_like


@pytest.fixture
def baseline(tmp_path, monkeypatch):
    monkeypatch.delenv(UPDATE_VARIABLE, raising=False)
    return tmp_path / "baselines" / "night.fingerprint"


@pytest.fixture
def noise(tmp_path):
    def write(gain_db=0.0):
        samples = np.random.default_rng(0).normal(0, 0.05 * 10 ** (gain_db / 20), (22_050, 2))
        soundfile.write(tmp_path / "night.wav", samples, 44_100)
        return tmp_path / "night.wav"

    return write


def test_a_missing_baseline_fails_and_is_not_written(noise, baseline):
    with pytest.raises(AssertionError, match=UPDATE_VARIABLE):
        assert_sounds_like(noise(), baseline)
    assert not baseline.exists()


def test_a_change_fails_in_words_until_the_baseline_is_renewed(noise, baseline, monkeypatch):
    assert_sounds_like(noise(), baseline, update=True)
    with pytest.raises(AssertionError, match=r"0:00\.00-0:00\.50: louder"):
        assert_sounds_like(noise(3), baseline)
    monkeypatch.setenv(UPDATE_VARIABLE, "1")
    with pytest.raises(AssertionError):
        assert_sounds_like(noise(3), baseline, update=False)
    assert_sounds_like(noise(3), baseline)
    monkeypatch.setenv(UPDATE_VARIABLE, "0")
    assert_sounds_like(noise(3), baseline)
    with pytest.raises(AssertionError, match="quieter"):
        assert_sounds_like(noise(), baseline)


def test_renewing_leaves_a_good_baseline_alone_and_mends_a_damaged_one(noise, baseline):
    assert_sounds_like(noise(), baseline, update=True)
    first = baseline.read_bytes()
    assert_sounds_like(noise(0.2), baseline, update=True)
    assert baseline.read_bytes() == first
    baseline.write_text("<<<<<<< a merge went wrong")
    assert_sounds_like(noise(), baseline, update=True)
    assert baseline.read_bytes() == first
