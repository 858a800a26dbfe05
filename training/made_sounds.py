"""Synthetic sounds that fill gaps among the real clips: more throats, and what is no snore."""

import numpy as np
from scipy import fft, signal
from snore_scenes import RATE_HZ, Signal, noise

# The ranges of centre, width and log10 of the height of each resonance of a snoring airway.
AIRWAY = (
    ((80, 300), (30, 90), (-0.8, 0)),
    ((400, 900), (40, 120), (-1.2, 0.2)),
    ((1000, 1700), (50, 150), (-1.6, 0)),
    ((2000, 2800), (70, 200), (-1.8, -0.2)),
    ((3000, 3900), (90, 250), (-2, -0.4)),
)
# The range and the bandwidth of each formant of a vowel.
FORMANTS = (((270, 750), 80), ((850, 2200), 110), ((2300, 3000), 160), ((3400, 3600), 250))


def snore(rng: np.random.Generator) -> Signal:
    """Unsteady slaps of soft tissue, and puffs of air in step with them, through an airway."""
    length = int(rng.uniform(0.6, 2) * RATE_HZ)
    phase = np.interp(np.linspace(0, 1, length), [0, rng.uniform(0.35, 0.8), 1], [0, 0.5, 1])
    flow = np.sin(np.pi * phase) ** rng.uniform(0.4, 1.5)
    pitch_hz = _log_uniform(rng, 22, 200) * (1 + rng.uniform(-0.1, 0.25) * flow)
    pitch_hz *= _wander(rng, length, 6, (0.01, 0.08)) * _wander(rng, length, 60, (0, 0.15))
    turns = np.cumsum(pitch_hz) / RATE_HZ
    slaps = _pulses(turns) * _wander(rng, length, 80, (0.1, 0.5))
    slaps = signal.lfilter([1], [1, -rng.uniform(0.3, 0.9)], slaps - slaps.mean())
    depth = rng.uniform(0.3, 1)
    opening = 1 - depth + depth * np.cos(np.pi * turns) ** (2 * rng.integers(1, 4))
    airway = [(rng.uniform(*c), rng.uniform(*w), 10 ** rng.uniform(*h)) for c, w, h in AIRWAY]
    hiss = _resonate(rng.standard_normal(length) * opening, [(c, w, h**0.5) for c, w, h in airway])
    sound = _resonate(slaps, airway) * flow ** rng.uniform(1, 2)
    sound += 10 ** rng.uniform(-1.3, -0.1) * hiss * flow
    return np.pad(sound * _wander(rng, length, 7, (0, 0.3)), RATE_HZ // 4)


def speech(rng: np.random.Generator) -> Signal:
    """Gliding vowels between hisses, hums and stops."""
    voice_hz = _log_uniform(rng, 85, 240)
    parts = []
    for _ in range(rng.integers(4, 14)):
        place = np.linspace(0, 1, int(rng.uniform(0.09, 0.35) * RATE_HZ))
        pitch_hz = voice_hz * np.exp(rng.normal(0, 0.12) + rng.normal(0, 0.15) * place)
        pulses = _pulses(np.cumsum(pitch_hz) / RATE_HZ) + rng.normal(0, 0.004, len(place))
        glottis = signal.lfilter([1, -1], np.poly([0.95, rng.uniform(0.8, 0.95)]), pulses)
        vowel = _vowel(rng, glottis) * (1 - place) + _vowel(rng, glottis) * place
        parts.append(vowel * np.sqrt(np.sin(np.pi * place)) * np.exp(rng.normal(0, 0.35)))
        length = int(rng.uniform(0.02, 0.12) * RATE_HZ)
        hiss = _resonate(rng.standard_normal(length), [(rng.uniform(2000, 4000), 600, 1)])
        hum = _resonate(_pulses(np.arange(length) * pitch_hz[-1] / RATE_HZ), [(250, 60, 1)])
        consonants = (hiss * rng.uniform(0.02, 0.25), hum * rng.uniform(0.1, 0.5), np.zeros(length))
        parts.append(consonants[rng.integers(len(consonants))])
    return np.concatenate(parts)


def tones(rng: np.random.Generator) -> Signal:
    """Up to three held, struck or wailing notes: music, a buzzing phone, a siren."""
    times_s = np.arange(int(rng.uniform(0.5, 2.5) * RATE_HZ)) / RATE_HZ
    sound = np.zeros(len(times_s))
    for _ in range(rng.integers(1, 4)):
        pitch_hz, dullness = _log_uniform(rng, 50, 1200), rng.uniform(0.5, 2.5)
        wail = (pitch_hz > 300) * rng.uniform(0, 0.3) * np.sin(rng.uniform(0, 12) * times_s)
        phase = 2 * np.pi * np.cumsum(pitch_hz * np.exp(wail)) / RATE_HZ
        note = sum(
            np.sin(harmonic * phase + rng.uniform(0, 6)) * rng.uniform(0.2, 1) / harmonic**dullness
            for harmonic in range(1, min(20, int(3000 / pitch_hz) + 1))
        )
        decay = rng.uniform(0, 4) * rng.integers(2)
        sound += note * np.exp(-decay * (times_s % rng.uniform(0.3, 2)))
    background = noise(rng, len(sound), rng.uniform(0, 2))
    return sound / sound.std() + 10 ** rng.uniform(-2.5, -0.7) * background


def rush(rng: np.random.Generator) -> Signal:
    """Air with nothing fluttering in it: a plain breath, a gust, a passing car."""
    place = np.linspace(0, 1, int(rng.uniform(0.6, 2.5) * RATE_HZ))
    flow = np.sin(np.pi * place ** rng.uniform(0.6, 1.4)) ** rng.uniform(0.3, 3)
    return np.pad(_coloured_noise(rng, len(place)) * flow, RATE_HZ // 4)


def thud(rng: np.random.Generator) -> Signal:
    """A blow and its dying boom."""
    times_s = np.arange(RATE_HZ * 3 // 2) / RATE_HZ
    return _coloured_noise(rng, len(times_s)) * np.exp(-times_s / rng.uniform(0.05, 0.4))


def _coloured_noise(rng: np.random.Generator, length: int) -> Signal:
    white = rng.standard_normal(length)
    if rng.random() < 0.35:
        return _resonate(white, [(rng.uniform(*c), 2 * w[1], rng.random()) for c, w, _ in AIRWAY])
    low_hz = _log_uniform(rng, 40, 700)
    band_hz = (low_hz, min(low_hz * _log_uniform(rng, 3, 40), 0.49 * RATE_HZ))
    sections = signal.butter(rng.integers(1, 7), band_hz, "band", fs=RATE_HZ, output="sos")
    return signal.sosfilt(sections, white)


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _pulses(turns: Signal) -> Signal:
    return np.diff(np.floor(turns), prepend=0)


def _wander(
    rng: np.random.Generator, length: int, pace_hz: float, depths: tuple[float, float]
) -> Signal:
    """A factor that drifts about 1."""
    knots = rng.normal(0, rng.uniform(*depths), int(length / RATE_HZ * pace_hz) + 2)
    return np.exp(np.interp(np.linspace(0, len(knots) - 1, length), np.arange(len(knots)), knots))


def _resonate(source: Signal, resonances: list[tuple[float, float, float]]) -> Signal:
    size = fft.next_fast_len(len(source), real=True)
    at_hz = fft.rfftfreq(size, 1 / RATE_HZ)
    response = sum(height / (1 + 1j * (at_hz - c_hz) / w_hz) for c_hz, w_hz, height in resonances)
    sound = fft.irfft(fft.rfft(source, size) * response, size)[: len(source)]
    return sound / sound.std()


def _vowel(rng: np.random.Generator, glottis: Signal) -> Signal:
    poles = [
        np.exp((sign * 2j * centre_hz - width_hz) * np.pi / RATE_HZ)
        for centre_hz, width_hz in ((rng.uniform(*span), width) for span, width in FORMANTS)
        for sign in (1, -1)
    ]
    sound = signal.lfilter([1], np.poly(poles).real, glottis)
    return sound / sound.std()
