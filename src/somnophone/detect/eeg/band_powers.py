"""Five log band powers per epoch, measured as in the set that the network was fitted on."""

import numpy as np

from somnophone.detect.eeg.windows import EPOCH_S, Floats, band_weights, detrend, power_spectra
from somnophone.night import Samples

BANDS_HZ = ((0.5, 4.0), (4.0, 8.0), (8.0, 12.0), (12.0, 16.0), (16.0, 30.0))
DELTA, THETA, ALPHA, SIGMA, BETA = range(len(BANDS_HZ))
_SEGMENT_S = 4.0
_SEGMENT_STARTS_S = np.arange(0, EPOCH_S - _SEGMENT_S + 1, _SEGMENT_S / 2)
# 10 s of signal: an amplifier that a movement blocks for a while still leaves that much.
_FEWEST_SEGMENTS = 4
# Below this there is only mains hum or drift, and its rounding errors.
_LEAST_SHARE_IN_BANDS = 1e-5
# The recorders of the fitting set had a high-pass here; most others pass more sweat and breathing.
_HIGH_PASS_HZ = 0.5
# Above the spindles the brain makes no peak as narrow as a machine's.
_LINES_FROM_HZ = 16.0
_LINE_SURROUND_BINS = 13
_LINE_RATIO = 2.5


def log_band_powers(epochs: Samples, rate_hz: float) -> Floats:
    """One row per epoch, in the channel's units; NaN where it is missing, constant or only hum."""
    hz, power = _median_spectra(epochs, rate_hz)
    power *= hz**2 / (hz**2 + _HIGH_PASS_HZ**2)
    high = hz >= _LINES_FROM_HZ
    power[:, high] = _without_lines(power[:, high])
    bands = power @ band_weights(hz, BANDS_HZ)
    return np.log(np.where((bands > 0).all(axis=1, keepdims=True), bands, np.nan))


def _median_spectra(epochs: Samples, rate_hz: float) -> tuple[Floats, Floats]:
    """Welch's method with a median, which a brief artefact does not move; 0 without signal."""
    length = round(_SEGMENT_S * rate_hz)
    starts = np.minimum(np.rint(_SEGMENT_STARTS_S * rate_hz), epochs.shape[1] - length)
    segments = np.lib.stride_tricks.sliding_window_view(epochs, length, axis=1)
    segments = detrend(segments[:, starts.astype(np.intp)])
    hz, power = power_spectra(segments, np.hanning(length), rate_hz, BANDS_HZ[BETA][1] + 2)
    variance = np.einsum("ijk,ijk->ij", segments, segments) / length
    alive = power[..., hz > 1].sum(axis=2) > _LEAST_SHARE_IN_BANDS * variance
    power[~alive] = np.inf
    power.sort(axis=1)
    count, epoch = alive.sum(axis=1), np.arange(len(epochs))
    median = (power[epoch, (count - 1) // 2] + power[epoch, count // 2]) / 2
    median[count < _FEWEST_SEGMENTS] = 0
    return hz, median


def _without_lines(power: Floats) -> Floats:
    """Replace narrow peaks and their skirts by the level around them."""
    margin = _LINE_SURROUND_BINS // 2
    padded = np.pad(power, ((0, 0), (margin, margin)), mode="reflect")
    around = np.lib.stride_tricks.sliding_window_view(padded, _LINE_SURROUND_BINS, axis=1)
    surround = np.sort(around, axis=2)[..., margin]
    peak = np.pad(power > _LINE_RATIO * surround, ((0, 0), (1, 1)))
    return np.where(peak[:, :-2] | peak[:, 1:-1] | peak[:, 2:], surround, power)
