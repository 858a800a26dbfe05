"""Findings and audio to files."""
