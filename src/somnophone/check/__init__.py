"""Checks of findings against a scoring, and of audio against findings or other audio."""
