"""Deliberate faults. Each must fail `verify`, and `compare` against audio and a fingerprint."""

from dataclasses import replace

import numpy as np
import pytest

from somnophone.check.comparison import compare, fingerprint
from somnophone.check.listener import verify
from somnophone.music.voices import Voice
from somnophone.terms import APNEAS, COUNTED_EVENTS, Label
from tests.check.renders import (
    altered,
    busy_night,
    default_pack,
    dither,
    labelled,
    moved,
    perform,
    without,
)

pytestmark = pytest.mark.usefixtures("quick_loops")
LATE_NIGHT_S = 0.1 * 60


def arranged(**changes):
    return lambda night, clean, path: perform(path, night, edit=lambda a: replace(a, **changes))


def edited(change):
    return lambda night, clean, path: altered(clean, path, change)


def muted(voice):
    stems = {name: stem for name, stem in default_pack().stems.items() if name is not voice}
    return lambda night, clean, path: perform(
        path, night, pack=replace(default_pack(), stems=stems)
    )


def unplayed(label):
    return lambda night, clean, path: perform(
        path, night, heard=without(night, *labelled(night, label))
    )


def cut_off(night, clean, path):
    path.write_bytes(clean.read_bytes()[:-200_000])
    path.with_suffix(".json").write_bytes(clean.with_suffix(".json").read_bytes())
    return path


# The fault, what `verify` says of it, and a word that `compare` has for it.
FAULTS = {
    "filter off": (arranged(dull=()), "hypopnea: 6 of 6 missed", "brighter"),
    "repeater off": (arranged(repeats=()), "apnea: 12 of 12 missed", "no longer repeats"),
    "channels swapped": (edited(lambda x: x[:, ::-1]), "channels are swapped", "channels swapped"),
    "piano muted": (muted(Voice.REM), "rem: 1 of 1 missed", "left side quieter"),
    "xylophone muted": (muted(Voice.DEEP), "deep: 1 of 1 missed", "right side quieter"),
    "hats muted": (muted(Voice.HATS), "the hats voice is missing", "less treble"),
    "bass muted": (muted(Voice.BASS), "the bass voice is missing", "less bass"),
    "pad muted": (muted(Voice.PAD), "the pad voice is missing", "less midrange"),
    "tone muted": (arranged(falls=()), "desaturation tone is missing", "less midrange"),
    "reed muted": (unplayed(Label.SNORE), "snore reed is missing", "less midrange"),
    "3 dB up": (edited(lambda x: x * 2**0.5), "3.0 dB too loud", "louder"),
    "3 dB down": (edited(lambda x: x / 2**0.5), "3.0 dB too quiet", "quieter"),
    "clipping": (edited(lambda x: np.clip(x, -9000, 9000)), "clipping at", "clipped"),
    "cut off": (cut_off, "the file is cut off", "cut off"),
}


@pytest.fixture(scope="module")
def baseline(clean, tmp_path_factory):
    return fingerprint(clean, tmp_path_factory.mktemp("baseline") / "night.fingerprint")


@pytest.mark.parametrize("name", FAULTS)
def test_fault_is_caught_and_named(name, short_night, clean, baseline, tmp_path):
    make, failure, word = FAULTS[name]
    faulty = make(short_night, clean, tmp_path / "night.wav")

    verification = verify(faulty)
    assert not verification.passed
    assert failure in str(verification)
    for old in (clean, baseline):
        differences = compare(old, faulty).differences
        assert any(word in found.words for found in differences)


@pytest.mark.parametrize("change", [dither, lambda x: np.floor(x / 2) * 2], ids=["dither", "bit"])
def test_the_last_bit_is_no_fault(change, clean, baseline, tmp_path):
    noisy = altered(clean, tmp_path / "night.wav", change)
    assert verify(noisy).failures == ()
    assert compare(clean, noisy).passed
    assert compare(baseline, noisy).passed


@pytest.fixture(scope="module")
def long_night(tmp_path_factory):
    night = busy_night(320)
    assert len(labelled(night, *COUNTED_EVENTS)) == 320
    return night, fingerprint(perform(tmp_path_factory.mktemp("long") / "night.wav", night))


@pytest.mark.parametrize(("fault", "cue"), [("missing", "hypopnea"), ("late", "apnea")])
def test_one_event_of_320(fault, cue, long_night, tmp_path):
    night, baseline = long_night
    kinds = APNEAS if cue == "apnea" else [Label.HYPOPNEA]
    victim = min(labelled(night, *kinds), key=lambda event: event.duration_s)
    heard = without(night, victim) if fault == "missing" else moved(night, LATE_NIGHT_S, victim)
    faulty = perform(tmp_path / "night.wav", night, heard=heard)

    verification = verify(faulty)
    assert not verification.passed
    missed = [
        (name, m.night_s) for name, result in verification.cues.items() for m in result.missed
    ]
    assert missed == [(cue, pytest.approx(victim.onset_s, abs=0.01))]
    (difference,) = compare(baseline, faulty).differences
    assert difference.start_s == pytest.approx(victim.onset_s / 60, abs=0.1)
    assert victim.label in difference.events


@pytest.mark.parametrize("by_s", [None, LATE_NIGHT_S, -LATE_NIGHT_S], ids=["gone", "late", "early"])
def test_every_kind_of_event_is_missed_when_gone_or_moved(by_s, short_night, baseline, tmp_path):
    events = labelled(short_night, *COUNTED_EVENTS)
    heard = without(short_night, *events) if by_s is None else moved(short_night, by_s, *events)
    faulty = perform(tmp_path / "night.wav", short_night, heard=heard)

    cues = verify(faulty).cues
    assert (cues["apnea"].recall, cues["hypopnea"].recall) == (0, 0)
    found = compare(baseline, faulty).differences
    assert all(any(d.start_s <= e.onset_s / 60 + 0.05 <= d.end_s for d in found) for e in events)
