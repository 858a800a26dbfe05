"""Small packs such as a user would make."""

import numpy as np
import soundfile


def loop(kind, seconds, rate_hz):
    time_s = np.arange(round(seconds * rate_hz)) / rate_hz
    if kind == "noise":
        return np.random.default_rng(len(time_s)).uniform(-0.9, 0.9, len(time_s))
    if kind == "ticks":
        return (np.arange(len(time_s)) % (rate_hz // 4) < 2) * 0.9
    return 0.9 * np.sin(2 * np.pi * kind * time_s)


def write_pack(folder, *, tempo_bpm=100, rate_hz=48_000, stereo=False, beats=4, **voices):
    """Each voice is a frequency, "noise" or "ticks"; None leaves a usual one out."""
    folder.mkdir(exist_ok=True)
    lines = [f"tempo_bpm = {tempo_bpm}"]
    for voice, kind in ({"pad": 220, "top": "noise"} | voices).items():
        if kind is not None:
            samples = loop(kind, beats * 60 / tempo_bpm, rate_hz)
            samples = np.column_stack([samples, samples]) if stereo else samples
            soundfile.write(folder / f"{voice}.wav", samples, rate_hz)
            lines += [f"[voices.{voice}]", f'audio = "{voice}.wav"']
    (folder / "pack.toml").write_text("\n".join(lines) + "\n")
    return folder
