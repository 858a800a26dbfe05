from pathlib import Path

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from somnophone.check.comparison import compare, fingerprint
from somnophone.check.comparison.fingerprints import STEP_DB, open_sound
from somnophone.errors import SomnophoneError
from somnophone.playback import Playback

RATE = 44_100
# Never renewed: every later release has to read it, and to measure as it did.
FIRST_FORMAT = Path(__file__).with_name("format-1.fingerprint")


def write_fixture_sound(path):
    """Two seconds without random numbers: a sweep on the left, a repeating one on the right."""
    time_s = np.arange(2 * RATE) / RATE
    left, right = (
        0.3 * np.sin(2 * np.pi * 3000 * time_s**2),
        0.1 * np.sin(4e5 * (time_s % 0.1) ** 2),
    )
    with soundfile.SoundFile(path, "w", RATE, 2, "PCM_16") as file:
        file.comment = Playback(speed=60.0, from_s=600.0, to_s=720.0).tag()
        file.write(np.column_stack([left, right]))
    return path


@pytest.fixture
def sound(tmp_path):
    return write_fixture_sound(tmp_path / "sweep.wav")


def test_a_fingerprint_of_the_first_release_still_holds(sound):
    assert compare(FIRST_FORMAT, sound, tolerance_db=0.4).passed
    with open_sound(FIRST_FORMAT) as stored, open_sound(sound) as measured:
        assert stored.playback == measured.playback == Playback(speed=60, from_s=600, to_s=720)
        (old,), (new,) = stored.blocks, measured.blocks
    assert np.abs(old.bands_db - new.bands_db).max() <= STEP_DB / 2 + 0.01
    assert np.abs(old.repetition - new.repetition).max() < 0.02


def test_a_sine_has_its_level_in_its_band_and_channel(tmp_path):
    wave = 0.1 * np.sin(2 * np.pi * 900 * np.arange(RATE) / RATE)
    soundfile.write(tmp_path / "a.wav", np.column_stack([0 * wave, wave]), RATE)
    with open_sound(fingerprint(tmp_path / "a.wav")) as stored:
        (rows,) = stored.blocks
    expected_db = np.full((2, 12), -72.0)
    expected_db[1, 5] = -23.0
    assert rows.bands_db[10] == pytest.approx(expected_db, abs=STEP_DB)
    assert rows.peak_db[10] == pytest.approx(-20, abs=STEP_DB)


def test_eight_minutes_take_under_300_kb_even_uncompressed(clean, tmp_path):
    with open_sound(fingerprint(clean, tmp_path / "a.fingerprint")) as stored:
        values = sum(rows.bands_db.size + 2 * len(rows) for rows in stored.blocks)
    size = (tmp_path / "a.fingerprint").stat().st_size
    assert size < values < 300_000 * stored.duration_s / 480


def test_the_same_sound_gives_the_same_bytes_under_any_name(sound, tmp_path):
    assert fingerprint(sound).read_bytes() == fingerprint(sound, tmp_path / "b.json").read_bytes()
    assert compare(tmp_path / "b.json", sound).passed


@given(place=st.floats(0, 1, exclude_max=True), cut=st.booleans())
def test_damage_is_never_taken_for_a_difference(place, cut, tmp_path):
    stored = bytearray(FIRST_FORMAT.read_bytes())
    at = int(place * len(stored))
    stored[at:] = b"" if cut else bytes([stored[at] ^ 0x55]) + stored[at + 1 :]
    (tmp_path / "damaged.fingerprint").write_bytes(stored)
    try:
        # A few bytes of gzip's own header mean nothing.
        harmless = compare(tmp_path / "damaged.fingerprint", FIRST_FORMAT).passed
    except SomnophoneError as error:
        harmless = "damaged" in error.cause
    assert harmless


def test_a_later_format_asks_for_an_upgrade(sound, tmp_path):
    (tmp_path / "later").write_bytes(FIRST_FORMAT.read_bytes().replace(b" 1\n", b" 2\n", 1))
    with pytest.raises(SomnophoneError, match=r"format is 2.*Upgrade"):
        compare(tmp_path / "later", sound)


def test_no_other_file_is_overwritten(sound):
    before = sound.read_bytes()
    with pytest.raises(SomnophoneError, match="no fingerprint"):
        fingerprint(sound, sound)
    assert sound.read_bytes() == before


def test_command_writes_beside_the_audio_to_a_file_or_into_a_folder(cli, sound, tmp_path):
    places = {
        "sweep.fingerprint": [sound],
        "one/base.fp": [sound, "-o", tmp_path / "one" / "base.fp"],
        "two/sweep.fingerprint": [sound, "-o", tmp_path / "two"],
        "three/sweep.fingerprint": [tmp_path, "-o", tmp_path / "three", "--json"],
    }
    for name, arguments in places.items():
        run = cli("fingerprint", *arguments)
        assert (run.status, name in run.out) == (0, True)
        assert compare(tmp_path / name, sound).passed
    assert cli("fingerprint", tmp_path / "two").status == 2
