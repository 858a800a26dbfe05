"""Sleep stages from one EEG channel, with the EOG where there is one."""

from somnophone.detect.eeg.analysis import analyze_eeg

__all__ = ["analyze_eeg"]
