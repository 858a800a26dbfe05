from collections import Counter

import mido
import pytest

from somnophone.errors import SomnophoneError
from somnophone.music import arrange, load_pack
from somnophone.write.midi import FILTER, REPEAT_CHARACTER, REPEAT_RATE, VOLUME, write_midi
from tests.music.packs import write_pack
from tests.music.sound import RATE, default_pack, event, night, scored

NIGHT = night(
    4200,
    event(120, 30, "hypopnea"),
    event(300, 60, "mixed_apnea"),
    event(330, 30, "desaturation"),
    event(600, 30, "snore", band=2),
    event(900, 120, "no_signal"),
    stages=scored(*["W"] * 10, *["N2"] * 10, *["R"] * 120),
)


def written(folder, *, findings=NIGHT, pack=None, start_s=0, seconds=70, markers=()):
    """The file, and its messages with their times by track name."""
    write_midi(
        folder / "night.tmp",
        arrange(findings, 60),
        pack or default_pack(),
        first_frame=round(start_s * RATE),
        frames=round(seconds * RATE),
        markers=markers,
    )
    song = mido.MidiFile(folder / "night.tmp")
    tempo = next(message.tempo for message in song.tracks[0] if message.type == "set_tempo")
    tracks = {}
    for track in song.tracks:
        tick, tracks[track.name] = 0, []
        for message in track:
            tick += message.time
            time_s = round(mido.tick2second(tick, song.ticks_per_beat, tempo), 2)
            tracks[track.name].append((time_s, message))
    return song, tracks


def lane(track, controller):
    return [(time_s, message.value) for time_s, message in track if message.is_cc(controller)]


def notes(track):
    return [(time_s, message.note) for time_s, message in track if message.type == "note_on"]


def test_there_is_a_track_for_each_voice_that_is_heard_and_all_are_as_long_as_the_audio(tmp_path):
    song, tracks = written(tmp_path)
    voices = [
        "pad",
        "kick",
        "bass",
        "hats",
        "top",
        "wake",
        "rem",
        "snore_m2",
        "desaturation",
        "hiss",
    ]
    assert list(tracks) == ["somnophone", *voices, "filter", "repeater"]
    assert song.length == pytest.approx(70)
    assert {track[-1][0] for track in tracks.values()} == {70}
    for voice in voices:
        ends = Counter(message.note for _, message in tracks[voice] if message.type == "note_off")
        assert Counter(note for _, note in notes(tracks[voice])) == ends != {}
        assert lane(tracks[voice], VOLUME)


def test_notes_loop_like_the_audio_and_rest_while_their_voice_is_silent(tmp_path):
    _, tracks = written(tmp_path)
    top = notes(tracks["top"])
    assert [(round(t + 64, 2), note) for t, note in top if t < 5] == [
        n for n in top if 64 <= n[0] < 69
    ]
    assert not [time_s for time_s, _ in top if 15.1 < time_s < 16.8]
    assert notes(tracks["wake"])[-1][0] < 5.2
    assert [value for time_s, value in lane(tracks["rem"], VOLUME) if time_s < 9.8] == [0]
    assert lane(tracks["rem"], VOLUME)[-1][1] > 0
    assert notes(tracks["snore_m2"]) == [(10, 52)]


def test_no_two_gains_share_a_channel(tmp_path):
    _, tracks = written(tmp_path)
    volumes = {}
    for track in tracks.values():
        for channel in {message.channel for _, message in track if message.is_cc(VOLUME)}:
            assert volumes.setdefault(channel, lane(track, VOLUME)) == lane(track, VOLUME)


def test_lanes_and_markers_are_at_their_times(tmp_path):
    _, tracks = written(tmp_path, markers=[(5, "mixed_apnea"), (2, "hypopnea")])
    assert lane(tracks["filter"], FILTER) == [(0, 127), (2, 32), (2.5, 127)]
    assert lane(tracks["repeater"], REPEAT_RATE) == [(0, 0), (5, 16), (5.5, 32), (5.62, 64), (6, 0)]
    assert lane(tracks["repeater"], REPEAT_CHARACTER) == [(0, 0), (5, 64), (5.5, 127)]
    marked = [(t, message.text) for t, message in tracks["somnophone"] if message.type == "marker"]
    assert marked == [(2, "hypopnea"), (5, "mixed_apnea")]


def test_an_excerpt_starts_in_the_state_of_the_whole(tmp_path):
    song, tracks = written(tmp_path, start_s=2.25, seconds=1.1)
    assert song.length == pytest.approx(1.1, abs=0.002)
    assert lane(tracks["filter"], FILTER) == [(0, 32), (0.25, 127)]
    assert [time_s for time_s, _ in notes(tracks["kick"])] == [0.25, 0.75]
    assert len(notes(tracks["pad"])) >= 4


def test_a_pack_without_midi_sources_still_gives_lanes(tmp_path):
    song, tracks = written(tmp_path, pack=load_pack(write_pack(tmp_path, tempo_bpm=97)))
    assert song.length == pytest.approx(70, abs=0.002)
    assert lane(tracks["top"], VOLUME)
    assert not notes(tracks["top"])
    assert lane(tracks["filter"], FILTER)[1] == (2, 32)


def test_a_night_with_nothing_valid_gives_a_file(tmp_path):
    _, tracks = written(tmp_path, findings=night(60, breathing=False, valid={}), seconds=1)
    assert list(tracks) == ["somnophone", "hiss", "filter", "repeater"]


def test_a_damaged_source_gets_a_message(tmp_path):
    with (write_pack(tmp_path) / "pack.toml").open("a") as file:
        file.write('midi = "pad.wav"\n')
    with pytest.raises(SomnophoneError, match=r"pad\.wav: it cannot be read as MIDI"):
        written(tmp_path, pack=load_pack(tmp_path))
