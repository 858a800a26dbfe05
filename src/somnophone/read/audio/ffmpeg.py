"""M4A, MP3 and whatever else libsndfile cannot stream, through PyAV."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import av
import numpy as np
from av.audio.stream import AudioStream
from av.container import InputContainer

from somnophone.errors import SomnophoneError
from somnophone.night import Samples
from somnophone.read.blocks import mono

_FRAME_SAMPLES = 1 << 16
# Phones' time stamps jitter; only a longer jump is a gap.
_GAP_S = 0.25
# Never a playlist, which would open further files or addresses.
_FORMATS = "mov,mp3,aac,wav,w64,flac,ogg,matroska,caf,aiff,amr"


def measure(path: Path) -> tuple[str, int, float]:
    """The codec's name, the rate and the duration."""
    with _opened(path) as (container, stream):
        stated_s = float((stream.duration or 0) * (stream.time_base or 0))
        # Only MP4 has an index; elsewhere the stated length may be a guess from the bit rate.
        counted_s = stated_s if "mp4" in container.format.name else 0.0
        if not counted_s:
            ticks = sum(packet.duration or 0 for packet in _packets(container, stream))
            counted_s = float(ticks * (stream.time_base or 0))
        # The stated length leaves out the encoder's padding.
        duration_s = stated_s if 0 <= counted_s - stated_s < _GAP_S else counted_s
        return stream.codec_context.codec.canonical_name.upper(), stream.rate, duration_s


def pieces(path: Path, rate_hz: int) -> Iterator[tuple[int, list[Samples]]]:
    """Mono blocks, each with the index of its first sample: a damaged packet leaves a gap."""
    with _opened(path) as (container, stream):
        position, zero_s = 0, None
        for frame in _even_frames(_frames(container, stream), rate_hz):
            if frame.time is not None:
                zero_s = frame.time if zero_s is None else zero_s
                stamped = round((frame.time - zero_s) * rate_hz)
                position = stamped if stamped - position > _GAP_S * rate_hz else position
            # Packed samples: PyAV cannot hand over more than eight planes.
            packed = frame.to_ndarray().reshape(frame.samples, -1)
            yield position, [mono(np.asarray(packed, np.float32))]
            position += frame.samples


@contextmanager
def _opened(path: Path) -> Iterator[tuple[InputContainer, AudioStream]]:
    options = {"format_whitelist": _FORMATS, "protocol_whitelist": "file"}
    try:
        with path.open("rb") as file:
            if file.read(4) == b"RIFF":
                # Where it can seek, FFmpeg searches the sound past a wrong length for chunks,
                # which takes minutes if that is silence.
                options |= {"ignore_length": "1", "seekable": "0"}
        container = av.open(f"file:{path}", options=options, metadata_errors="replace")
    except (av.FFmpegError, OSError) as error:
        raise _undecodable(path, f"it cannot be decoded ({error.strerror})") from None
    with container:
        stream = next((s for s in container.streams.audio if s.codec_context and s.rate), None)
        if stream is None:
            raise _undecodable(path, "it has no sound track that can be decoded")
        yield container, stream


def _undecodable(path: Path, cause: str) -> SomnophoneError:
    return SomnophoneError(path, cause, "Copy it again, or export it from the recorder as WAV.")


def _packets(container: InputContainer, stream: AudioStream) -> "Iterator[av.Packet[AudioStream]]":
    """Up to the end, or to where the file was cut off."""
    with suppress(av.FFmpegError, IndexError):
        yield from container.demux(stream)


def _frames(container: InputContainer, stream: AudioStream) -> Iterator[av.AudioFrame]:
    for packet in _packets(container, stream):
        with suppress(av.FFmpegError):
            yield from packet.decode()


def _even_frames(frames: Iterator[av.AudioFrame], rate_hz: int) -> Iterator[av.AudioFrame]:
    """Long frames of floats at one rate, though the stream's own format may change on the way."""
    resampler, form = None, None
    for frame in frames:
        this_form = (frame.format.name, frame.layout.name, frame.rate)
        if resampler is None or this_form != form:
            yield from resampler.resample(None) if resampler else ()
            resampler = av.AudioResampler("flt", rate=rate_hz, frame_size=_FRAME_SAMPLES)
            form = this_form
        with suppress(av.FFmpegError):
            yield from resampler.resample(frame)
    yield from resampler.resample(None) if resampler else ()
