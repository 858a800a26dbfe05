"""Each row of the sound table, measured in the audio."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from somnophone import spans
from somnophone.findings import Curve, CurveName
from somnophone.terms import APNEAS, Label
from tests.music.sound import (
    RATE,
    auc,
    band_db,
    cut,
    event,
    night,
    play,
    player,
    reference_night,
    scored,
    self_similarity,
)


def cue_figures(findings, speed):
    """The share of hypopneas that are 20 dB duller than clear breathing, and the apneas' AUC.

    Clear breathing is cut into pieces as long as the apneas; at most 2 s of each are measured.
    """
    excerpt = player(findings, speed)

    def measured(measure, night_spans):
        return [measure(excerpt(a / speed, min(b / speed, a / speed + 2))) for a, b in night_spans]

    def treble_db(audio):
        return band_db(audio, 2000)

    apneas = [each.span for each in findings.events if each.label in APNEAS]
    hypopneas = [each.span for each in findings.events if each.label is Label.HYPOPNEA]
    between = spans.subtract([(0, findings.duration_s)], apneas + hypopneas)
    lengths_s = np.resize([end - start for start, end in apneas], len(between))
    clear = [
        (a + 1, a + 1 + n) for (a, b), n in zip(between, lengths_s, strict=True) if a + n + 2 < b
    ]
    duller_db = np.median(measured(treble_db, clear)) - np.array(measured(treble_db, hypopneas))
    apart = auc(measured(self_similarity, apneas), measured(self_similarity, clear))
    return np.mean(duller_db >= 20), apart


@pytest.mark.parametrize("speed", [60, 1])
def test_the_reference_events_of_a_real_night_can_be_told_from_the_audio(data, speed):
    dull_share, apart = cue_figures(reference_night(data, "AP05"), speed)
    print(f"speed {speed}: {dull_share:.1%} of hypopneas are dull; apnea AUC {apart:.3f}")
    assert dull_share >= 0.95
    assert apart >= 0.97


@pytest.mark.parametrize("stage", ["W", "N2", "N3", "R"])
def test_the_cues_survive_a_stage_voice_with_snoring_and_desaturations(stage):
    labels = ["hypopnea", "apnea", "hypopnea", "obstructive_apnea", "central_apnea", "mixed_apnea"]
    found = [event(40 + 77 * n, 12 + 7 * n % 23, labels[n % 6]) for n in range(42)]
    falls = [event(each.end_s - 5, 25, "desaturation", lowest_spo2_percent=78) for each in found]
    snores = [event(each.end_s + n, 1, "snore", band=4) for each in found for n in (1, 5, 9)]
    findings = night(3300, *found, *falls, *snores, stages=scored(*[stage] * 110))
    dull_share, apart = cue_figures(findings, 60)
    assert dull_share == 1
    assert apart >= 0.97


@pytest.mark.parametrize(
    "label", ["hypopnea", "apnea", "breathing_pause", "desaturation", "no_signal", "snore"]
)
@pytest.mark.parametrize("onset_s", [60, 71.3])
def test_a_cue_starts_on_time_lasts_150_ms_and_leaves_the_rest_alone(label, onset_s):
    change = play(night(150, event(onset_s, 1, label)), 60) - play(night(150), 60)
    changed_s = np.flatnonzero(np.abs(change).max(axis=1) > 0.005) / RATE
    assert changed_s[0] == pytest.approx(onset_s / 60, abs=0.02)
    assert 0.14 <= changed_s[-1] - changed_s[0] <= 0.19


def test_a_hypopnea_leaves_kick_and_bass():
    clear, dull = (cut(play(night(8, *e)), 1, 7) for e in ([], [event(1, 6, "hypopnea")]))
    assert band_db(dull, 0, 150) == pytest.approx(band_db(clear, 0, 150), abs=0.5)
    assert band_db(dull, 2000) < band_db(clear, 2000) - 30


def test_the_three_characters_differ():
    plain, driven, hollow = (
        cut(play(night(4, event(1, 2, label))), 1, 3)
        for label in ("apnea", "obstructive_apnea", "central_apnea")
    )

    def crest_db(audio):
        return 20 * np.log10(np.abs(audio).max()) - band_db(audio)

    assert band_db(hollow, 0, 150) < band_db(plain, 0, 150) - 25
    assert band_db(hollow, 2000) > band_db(plain, 2000)
    assert crest_db(driven) < crest_db(plain) - 5
    assert band_db(driven, 0, 150) > band_db(plain, 0, 150) - 6


def test_an_apnea_within_a_hypopnea_is_both_dull_and_repeating():
    audio = play(night(240, event(60, 120, "hypopnea"), event(120, 30, "apnea")), 60)
    assert band_db(cut(audio, 2, 2.5), 2000) < band_db(cut(audio, 0, 0.9), 2000) - 20
    assert self_similarity(cut(audio, 2, 2.5)) > 0.75


def added_by(*events, duration_s=6):
    return play(night(duration_s, *events)) - play(night(duration_s))


def strongest_hz(audio):
    return np.abs(np.fft.rfft(audio[:, 0] * np.hanning(len(audio)), RATE)).argmax()


def test_the_tone_falls_an_octave_below_1_khz_whatever_the_effects_do():
    fall = event(0, 6, "desaturation", lowest_spo2_percent=93)
    tone = added_by(fall)
    pitches_hz = [strongest_hz(cut(tone, second + 0.25, second + 0.75)) for second in range(6)]
    assert pitches_hz == sorted(set(pitches_hz), reverse=True)
    assert pitches_hz[0] / pitches_hz[-1] == pytest.approx(2, abs=0.02)
    both = event(0, 6, "apnea"), event(0, 6, "hypopnea")
    assert np.allclose(play(night(6, fall, *both)) - play(night(6, *both)), tone, atol=1e-4)


def test_each_step_of_the_tone_adds_partials_and_none_is_above_1_khz():
    counts = []
    for lowest in (93, 85, 75):
        tone = added_by(event(0, 6, "desaturation", lowest_spo2_percent=lowest))
        assert band_db(tone, 1000) < band_db(tone) - 35
        assert band_db(tone) == pytest.approx(-29, abs=1.5)
        spectrum = np.abs(np.fft.rfft(cut(tone, 0.1, 0.7)[:, 0] * np.hanning(round(0.6 * RATE))))
        counts.append(len(signal.find_peaks(spectrum, height=spectrum.max() / 3)[0]))
    assert counts == [1, 3, 6]


@pytest.mark.parametrize(("stage", "left_minus_right_db"), [("W", 0), ("R", 20), ("N3", -20)])
def test_each_stage_voice_is_on_its_side(stage, left_minus_right_db):
    voice = play(night(8, stages=scored(stage))) - play(night(8, stages=scored("N2")))
    assert band_db(voice[:, 0]) - band_db(voice[:, 1]) == pytest.approx(left_minus_right_db, abs=2)


def test_the_reed_follows_the_band_and_the_level():
    def reed(**evidence):
        return cut(added_by(event(0, 1, "snore", **evidence), duration_s=1), 0.1, 0.9)

    for band, pitch_hz in enumerate((110, 165, 220, 330), start=1):
        note = reed(band=band)
        assert band_db(note, pitch_hz - 8, pitch_hz + 8) > band_db(note, 0, pitch_hz - 20) + 20
        assert band_db(note, 2000) < -80
    assert band_db(reed(level_db=35)) > band_db(reed(level_db=10)) + 5


def test_mattress_power_makes_the_pad_tremble():
    calm = night(9, breathing=False)
    curve = Curve(step_s=3, values=np.array([-2, np.nan, 12]))
    steady, trembling = play(calm), play(replace(calm, curves={CurveName.MATTRESS: curve}))
    assert np.array_equal(cut(steady, 0, 5), cut(trembling, 0, 5))
    after, before = (np.abs(cut(a, 7, 8)).reshape(100, -1).mean(1) for a in (trembling, steady))
    assert np.abs(np.fft.rfft(after / before))[1:].argmax() + 1 == 6
    assert (after / before).min() < 0.3


@pytest.mark.parametrize("valid", [{}, None])
def test_no_signal_is_neither_breathing_nor_a_hypopnea_nor_an_apnea(valid):
    others = {"breathing_measured": ((0, 2),)} | ({} if valid is None else {"valid": valid})
    audio = play(night(5, event(2, 3, "no_signal"), **others))
    clear, lost = cut(audio, 0.5, 1.5), cut(audio, 3, 4)
    assert band_db(lost, 0, 100) < band_db(clear, 0, 100) - 20
    assert -10 < band_db(lost, 2000) - band_db(clear, 2000) < 0
    assert self_similarity(np.diff(lost, 2, axis=0)) < 0.1
