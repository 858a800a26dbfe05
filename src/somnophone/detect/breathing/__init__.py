"""Apneas, hypopneas and desaturations from airflow, belts, oximetry and the EEG."""

from somnophone.detect.breathing.detector import detect_breathing
from somnophone.detect.breathing.summary import summarize_breathing

__all__ = ["detect_breathing", "summarize_breathing"]
