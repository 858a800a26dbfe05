"""Renders of made-up findings, whole or with a fault, for the listening tests."""

from dataclasses import replace
from functools import cache

import numpy as np
import soundfile

from somnophone import music
from somnophone.findings import Event, Findings, Hypnogram
from somnophone.playback import AUDIO_RATE_HZ, Playback
from somnophone.read.saved import Saved
from somnophone.spans import subtract
from somnophone.terms import AudioFormat, Label, Role, Stage
from somnophone.write.audio import write_audio
from somnophone.write.saved import write_saved

KINDS = (
    Label.HYPOPNEA,
    Label.OBSTRUCTIVE_APNEA,
    Label.HYPOPNEA,
    Label.CENTRAL_APNEA,
    Label.MIXED_APNEA,
    Label.APNEA,
)


def event(onset_s, duration_s, label):
    return Event(onset_s=float(onset_s), duration_s=float(duration_s), label=label)


def night(duration_s, events=(), stages=(), *, eeg=False):
    """Findings in which airflow, and the EEG if any, worked but for the `no_signal` events."""
    whole = ((0.0, float(duration_s)),)
    measured = subtract(whole, [e.span for e in events if e.label == Label.NO_SIGNAL])
    return Findings(
        name="night",
        duration_s=float(duration_s),
        events=tuple(sorted(events, key=lambda e: e.onset_s)),
        stages=Hypnogram(stages=tuple(map(Stage, stages)), source="scoring") if stages else None,
        valid={Role.FLOW: measured, **({Role.EEG: whole} if eeg else {})},
        breathing_measured=measured,
    )


def busy_night(count, *, seed=0):
    """Breathing events of every kind under every stage voice, and one detached sensor."""
    rng = np.random.default_rng(seed)
    events, time_s = [], 60.0
    for number in range(count):
        if number == count // 2:
            events.append(event(time_s, 60, Label.NO_SIGNAL))
            time_s += 80
        duration_s = rng.uniform(10, 20)
        events.append(event(time_s, duration_s, KINDS[number % len(KINDS)]))
        if number % 7 == 0:
            events.append(event(time_s + duration_s, 20, Label.DESATURATION))
        if number % 7 == 3:
            events.append(event(time_s + duration_s, 15, Label.SNORE))
        time_s += duration_s + rng.uniform(10, 25)
    duration_s = 30 * (time_s // 30 + 2)
    cycle = np.repeat(["W", "N2", "N3", "R"], 5)
    return night(duration_s, events, np.resize(cycle, int(duration_s // 30)).tolist())


def without(findings, *events):
    return replace(findings, events=tuple(e for e in findings.events if e not in events))


def moved(findings, by_s, *events):
    shifted = (replace(e, onset_s=e.onset_s + by_s * (e in events)) for e in findings.events)
    return replace(findings, events=tuple(shifted))


def labelled(findings, *labels):
    return [e for e in findings.events if e.label in labels]


def perform(path, findings, *, speed=60.0, part=None, heard=None, edit=None, pack=None, tag=True):
    """Write audio and findings. `heard` is played in their place; `edit` alters the arrangement."""
    from_s, to_s = part or (0.0, findings.duration_s)
    playback = Playback(speed=float(speed), from_s=float(from_s), to_s=float(to_s))
    pack = pack or default_pack()
    arrangement = music.arrange(heard or findings, speed)
    blocks = music.mix(
        edit(arrangement) if edit else arrangement,
        pack,
        first_frame=playback.first_frame,
        frames=playback.frames,
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    write_audio(
        path,
        blocks,
        frames=playback.frames,
        audio_format=AudioFormat(path.suffix[1:]),
        comment=playback.tag() if tag else "",
    )
    write_saved(path.with_suffix(".json"), Saved(findings, playback, pack.name))
    return path


def altered(source, path, change):
    """A copy, with its findings, whose samples went through `change` in steps of one bit."""
    with soundfile.SoundFile(source) as original:
        comment, samples = original.comment, change(original.read(dtype="int16").astype(np.float32))
    path.parent.mkdir(parents=True, exist_ok=True)
    with soundfile.SoundFile(path, "w", AUDIO_RATE_HZ, 2, "PCM_16") as copy:
        if comment:
            copy.comment = comment
        copy.write(np.clip(np.rint(samples), -32768, 32767).astype(np.int16))
    if source.with_suffix(".json").exists():
        path.with_suffix(".json").write_bytes(source.with_suffix(".json").read_bytes())
    return path


def dither(samples):
    return samples + np.random.default_rng(0).choice(np.float32([-1, 1]), samples.shape)


@cache
def default_pack():
    return music.load_pack(None)


def write_pack(folder, *, tempo_bpm, rate_hz=48_000, style="noise"):
    """A user's small pack: loops of unequal length, a top of noise bursts or of plain tones."""
    rng = np.random.default_rng(1)

    def loop(beats, notes_per_beat, sound, decay):
        frames = round(beats * 60 / tempo_bpm * rate_hz)
        place = np.arange(frames) / frames * beats * notes_per_beat
        note, age = place.astype(int), place % 1
        pitch = 2 ** (rng.choice([0, 3, 5, 7, 10], note[-1] + 1)[note] / 12)
        phase = pitch * age * 60 / tempo_bpm / notes_per_beat
        envelope = np.exp(-decay * age) * np.minimum(1, 50 * np.minimum(age, 1 - age))
        return 0.2 * envelope * sound(phase)

    def tone(*partials_hz):
        return lambda phase: sum(np.sin(2 * np.pi * hz * phase) for hz in partials_hz)

    tops = {
        "noise": lambda phase: rng.normal(size=len(phase)),
        "tones": tone(880, 2640, 4400),
        "saw": lambda phase: 440 * phase % 1 - 0.5,
    }
    voices = {
        "pad": loop(8, 0.25, tone(220, 330), 0),
        "kick": loop(4, 1, tone(55), 6),
        "top": loop(12, 4, tops[style], 2),
        "rem": loop(8, 1, tone(440, 880), 2),
    }
    folder.mkdir(parents=True, exist_ok=True)
    lines = [f"tempo_bpm = {tempo_bpm}"]
    for voice, samples in voices.items():
        soundfile.write(folder / f"{voice}.wav", samples, rate_hz)
        lines += [f"[voices.{voice}]", f'audio = "{voice}.wav"']
    (folder / "pack.toml").write_text("\n".join(lines))
    return folder
