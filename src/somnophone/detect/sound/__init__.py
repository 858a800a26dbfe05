"""Snoring and breathing from a microphone, and sleep stages from breaths."""

from somnophone.detect.sound.analysis import analyze_sound
from somnophone.detect.sound.snores import summarize_snoring
from somnophone.detect.sound.stages import stage_from_breaths

__all__ = ["analyze_sound", "stage_from_breaths", "summarize_snoring"]
