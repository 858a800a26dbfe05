import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from somnophone import music
from somnophone.check import listener
from somnophone.check.listener import verify
from somnophone.errors import SomnophoneError
from somnophone.findings import Curve, CurveName, Hypnogram
from somnophone.read.saved import Saved
from somnophone.terms import Label, Stage
from somnophone.write.saved import write_saved
from tests.check.renders import (
    altered,
    busy_night,
    event,
    labelled,
    night,
    perform,
    without,
    write_pack,
)

pytestmark = pytest.mark.usefixtures("quick_loops")
RATE = 44_100


@pytest.fixture
def wav(tmp_path):
    return tmp_path / "night.wav"


def recovered(audio, **options):
    """The number heard of each cue, in a render that must pass."""
    verification = verify(audio, **options)
    assert verification.failures == ()
    return {name: cue.heard for name, cue in verification.cues.items() if cue.expected}


def test_every_cue_of_a_clean_render_is_recovered(clean):
    expected = {"apnea": 12, "hypopnea": 6, "no_signal": 1, "wake": 2, "rem": 1, "deep": 1}
    assert recovered(clean) == expected


@pytest.mark.parametrize("stage", ["W", "N2", "N3", "R"])
def test_shortest_events_with_shortest_gaps_under_any_stage_voice(stage, wav):
    kinds = [Label.HYPOPNEA] * 4 + [Label.CENTRAL_APNEA, Label.OBSTRUCTIVE_APNEA] * 2
    events = [event(30 + 12 * number, 10, kind) for number, kind in enumerate(kinds)]
    verification = verify(perform(wav, night(180, events, [stage] * 6)))
    assert verification.failures == ()
    for cue in (verification.cues["apnea"], verification.cues["hypopnea"]):
        assert (cue.heard, cue.joined) == (4, 0)


@pytest.mark.parametrize("apart_s", [9.5, 10.2])
def test_events_too_close_to_count_are_joined_without_a_tick(apart_s, wav):
    findings = night(
        240, [event(30 + apart_s * n, 4, Label.HYPOPNEA) for n in range(16)], ["W"] * 8
    )
    verification = verify(perform(wav, findings))
    assert verification.failures == ()
    assert (verification.cues["hypopnea"].heard, verification.cues["hypopnea"].joined) == (16, 15)


def test_a_driven_slice_is_neither_clipping_nor_clicks(wav):
    events = [event(10 + 17.3 * n, 14, Label.OBSTRUCTIVE_APNEA) for n in range(40)]
    assert recovered(perform(wav, night(720, events))) == {"apnea": 40}


def test_true_time(wav):
    events = [event(2, 10, Label.MIXED_APNEA), event(14, 10, Label.HYPOPNEA)]
    findings = night(30, [*events, event(8, 12, Label.DESATURATION)], ["R"])
    assert recovered(perform(wav, findings, speed=1)) == {"apnea": 1, "hypopnea": 1, "rem": 1}


def test_an_apnea_is_heard_within_a_hypopnea_and_missed_when_it_is_not_there(wav):
    inside, across = event(50, 20, Label.APNEA), event(170, 40, Label.APNEA)
    hypopneas = [event(30, 70, Label.HYPOPNEA), event(150, 40, Label.HYPOPNEA)]
    findings = night(270, [inside, across, *hypopneas])
    assert recovered(perform(wav, findings)) == {"apnea": 2, "hypopnea": 2}
    cues = verify(perform(wav, findings, heard=without(findings, inside))).cues
    assert [moment.night_s for moment in cues["apnea"].missed] == [50]
    assert cues["hypopnea"].recall == 1


def test_a_night_of_eeg_alone_has_no_beat_and_no_hypopnea(wav):
    findings = night(360, [event(130, 40, Label.DESATURATION)], ["W"] * 4 + ["N2"] * 4 + ["N3"] * 4)
    findings = replace(findings, breathing_measured=())
    assert recovered(perform(wav, findings)) == {"wake": 1, "deep": 1}
    assert "3.0 dB too quiet" in str(verify(altered(wav, wav, lambda x: x / 2**0.5)))


def test_a_dead_sensor_played_as_an_apnea_fails_twice(wav):
    findings = night(240, [event(60, 60, Label.NO_SIGNAL)], eeg=True)
    cues = verify(perform(wav, findings, heard=night(240, [event(60, 60, Label.APNEA)]))).cues
    assert (cues["no_signal"].recall, cues["apnea"].precision) == (0, 0)


def test_a_scored_event_is_heard_within_a_lapse(wav):
    findings = night(300, [event(60, 180, Label.NO_SIGNAL), event(120, 20, Label.HYPOPNEA)])
    assert recovered(perform(wav, findings)) == {"hypopnea": 1, "no_signal": 2}


def test_the_leading_stage_is_found_among_probabilities_and_under_tremolo(wav):
    shares = np.repeat(
        [[0.6, 0.3, 0.0], [0.1, 0.2, 0.1], [0.4, 0.4, 0.0], [0, 0.3, 0.7]], 4, axis=0
    )
    probabilities = dict(zip((Stage.W, Stage.R, Stage.N3), shares.T, strict=True))
    stages = Hypnogram(stages=(Stage.N2,) * 16, source="eeg", probabilities=probabilities)
    tremolo = {CurveName.MATTRESS: Curve(step_s=480, values=np.array([9.0]))}
    findings = replace(night(480), stages=stages, curves=tremolo)
    assert recovered(perform(wav, findings)) == {"wake": 1, "deep": 1}


def test_the_wrong_stage_voice_is_both_missed_and_false(wav):
    cues = verify(perform(wav, night(120, [], ["R"] * 4), heard=night(120, [], ["N3"] * 4))).cues
    assert (cues["rem"].recall, cues["deep"].precision) == (0, 0)


@pytest.mark.parametrize(("name", "tag"), [("night.flac", True), ("night.wav", False)])
def test_an_excerpt_that_begins_within_a_loop_and_an_event(name, tag, tmp_path):
    findings = busy_night(140)
    start_s = labelled(findings, Label.APNEA)[-4].onset_s + 3.21
    audio = perform(tmp_path / name, findings, part=(start_s, start_s + 400), tag=tag)
    assert recovered(audio)["hypopnea"] >= 3


def test_the_audio_keeps_its_time_map_when_the_findings_are_played_again(clean, short_night, wav):
    perform(wav, short_night, speed=300)
    shutil.copy(clean, wav)
    assert recovered(wav)["apnea"] == 12


def test_rf64(clean, wav):
    with (
        soundfile.SoundFile(clean) as source,
        soundfile.SoundFile(wav, "w", RATE, 2, format="RF64") as copy,
    ):
        copy.comment = source.comment
        copy.write(source.read(dtype="int16"))
    assert recovered(wav, findings=clean.with_suffix(".json"))["apnea"] == 12


@pytest.mark.parametrize(("tempo_bpm", "style"), [(67, "saw"), (97.5, "tones"), (174, "noise")])
def test_a_users_pack(tempo_bpm, style, short_night, wav, tmp_path):
    stems = write_pack(tmp_path / "mine", tempo_bpm=tempo_bpm, style=style)
    part = (43.21, short_night.duration_s)
    perform(wav, short_night, pack=music.load_pack(stems), part=part, tag=style != "saw")
    assert recovered(wav, stems=stems) == {"apnea": 12, "hypopnea": 6, "no_signal": 1, "rem": 1}


def test_the_pack_is_asked_for_by_name(wav, tmp_path):
    pack = music.load_pack(write_pack(tmp_path / "mine", tempo_bpm=140))
    assert (
        "'mine': give that with --stems" in verify(perform(wav, night(90), pack=pack)).failures[0]
    )


def test_the_findings_are_opened_only_after_listening(clean, monkeypatch):
    calls = []
    for name in ("hear", "read_saved"):
        real = getattr(listener, name)
        monkeypatch.setattr(listener, name, lambda *a, f=real, n=name: (f(*a), calls.append(n))[0])
    verify(clean)
    assert calls == ["hear", "read_saved"]


@pytest.mark.parametrize("label", [None, Label.HYPOPNEA, Label.APNEA, Label.NO_SIGNAL])
def test_a_click_and_a_dropout_are_placed_whatever_is_playing(label, wav):
    def damage(samples):
        samples[round(1.237 * RATE), 0] += 11_000
        samples[round(1.7 * RATE) : round(1.71 * RATE)] = 0
        return samples

    perform(wav, night(180, [event(30, 120, label)] if label else []))
    verification = verify(altered(wav, wav, damage))
    assert [click.start_s for click in verification.clicks] == [pytest.approx(1.237, abs=0.02)]
    assert [gap.start_s for gap in verification.dropouts] == [pytest.approx(1.7, abs=0.02)]
    assert not verification.passed


@pytest.mark.parametrize("frames", [1, 500, RATE])
def test_silence_fails_without_a_crash(frames, clean, wav):
    verification = verify(altered(clean, wav, lambda x: 0 * x[:frames]))
    assert not verification
    assert (verification.loudness_lufs, verification.true_peak_dbtp) == (None, None)


def test_command_prints_figures_and_obeys_thresholds(cli, short_night, wav):
    victim = labelled(short_night, Label.HYPOPNEA)[2]
    perform(wav, short_night, heard=without(short_night, victim))
    failed = cli("verify", wav)
    assert failed.status == 1
    assert "hypopnea: 1 of 6 missed, at 0:0" in failed.out
    assert "LUFS" in failed.out

    lenient = cli("verify", wav, "--min-recall", "0.8", "--json")
    result = json.loads(lenient.out)
    assert (lenient.status, result["passed"]) == (0, True)
    assert result["cues"]["hypopnea"]["missed"][0]["night_s"] == pytest.approx(victim.onset_s, 1e-3)

    strict = cli("verify", wav, "--min-recall", "0", "--max-loudness", -30, "--max-true-peak", -20)
    assert strict.status == 1
    assert "over -30" in strict.out
    assert "over -20" in strict.out


def test_bad_input_is_refused_with_a_remedy(cli, clean, short_night, wav):
    def refusal(*arguments):
        run = cli("verify", *arguments)
        assert run.status == 2
        return run.err

    assert "no such file" in refusal(wav)
    assert "not audio" in refusal(clean.with_suffix(".json"))
    assert "from 0 to 1" in refusal(clean, "--min-recall", 99)
    soundfile.write(wav, np.zeros((0, 2)), RATE)
    assert "no sound" in refusal(wav)
    soundfile.write(wav, np.zeros((100, 2)), 48_000)
    assert "48000 Hz" in refusal(wav)
    soundfile.write(wav, np.zeros((100, 2)), RATE)
    assert "--findings" in refusal(wav)
    write_saved(wav.with_suffix(".json"), Saved(short_night))
    with pytest.raises(SomnophoneError, match="how the night was played"):
        verify(wav)
