"""Sound files of any rate and channel count, streamed as one mono channel."""

from somnophone.read.audio.files import is_own_render, looks_like_audio, read_audio

__all__ = ["is_own_render", "looks_like_audio", "read_audio"]
