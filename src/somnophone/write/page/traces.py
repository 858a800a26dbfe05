"""Breathing traces at one byte a sample: the whole night, or as much around events as fits."""

import base64
from bisect import bisect_right
from typing import Any

import numpy as np

from somnophone.findings import Curve, CurveName, Findings
from somnophone.playback import Playback
from somnophone.spans import Spans, intersect, total_s, union
from somnophone.terms import BREATHING_EVENTS

TRACE_NAMES = (CurveName.FLOW, CurveName.THERMISTOR, CurveName.THORAX, CurveName.ABDOMEN)
_MARGIN_S = 75.0  # shown before and after an event
_UNKNOWN = -128
_PIECE_OVERHEAD_BYTES = 64  # names and numbers around the samples of one trace


def pack(findings: Findings, playback: Playback | None, *, room_bytes: int) -> dict[str, Any]:
    curves = {name: findings.curves[name] for name in TRACE_NAMES if name in findings.curves}
    bytes_per_s = sum(4 / 3 / curve.step_s for curve in curves.values())

    def size_bytes(spans: Spans) -> int:
        overhead_bytes = len(spans) * len(curves) * _PIECE_OVERHEAD_BYTES
        return round(total_s(spans) * bytes_per_s) + overhead_bytes

    kept: Spans = ((0.0, findings.duration_s),)
    if size_bytes(kept) > room_bytes:
        windows = _windows_by_priority(findings, playback)
        count = bisect_right(
            range(1, len(windows) + 1), room_bytes, key=lambda n: size_bytes(union(windows[:n]))
        )
        kept = intersect(windows[:count], kept)
    return {
        "margin": _MARGIN_S,
        "kept": kept,
        "pieces": {name: _pieces(curve, kept) for name, curve in curves.items()},
    }


def _windows_by_priority(findings: Findings, playback: Playback | None) -> Spans:
    """Events that can be heard come first, so that an excerpt has its traces; then long ones."""
    from_s, to_s = (playback.from_s, playback.to_s) if playback else (0, findings.duration_s)
    events = sorted(
        (
            event
            for event in (*findings.events, *(findings.detector_events or ()))
            if event.label in BREATHING_EVENTS
        ),
        key=lambda event: (event.end_s < from_s or event.onset_s > to_s, -event.duration_s),
    )
    return tuple((event.onset_s - _MARGIN_S, event.end_s + _MARGIN_S) for event in events)


def _pieces(curve: Curve, spans: Spans) -> list[tuple[float, float, str]]:
    """Onset, step and samples of each span."""
    pieces = []
    for start_s, end_s in spans:
        first, last = int(start_s / curve.step_s), int(end_s / curve.step_s)
        values = curve.values[first : last + 1].round().clip(-127, 127)
        samples = np.where(np.isnan(values), _UNKNOWN, values).astype(np.int8)
        encoded = base64.b64encode(samples.tobytes()).decode()
        pieces.append((round(first * curve.step_s, 3), float(curve.step_s), encoded))
    return pieces
