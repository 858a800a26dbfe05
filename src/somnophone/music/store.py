"""Decoded loops, kept from night to night and fetched ahead: decoding costs as much as mixing."""

import math
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import lru_cache

import numpy as np

from somnophone.music.loops import Audio
from somnophone.music.pack import Pack
from somnophone.music.stem import Stem
from somnophone.music.voices import BEAT_VOICES, LOW_VOICES, STAGE_VOICES, Voice

_USUALLY_HEARD = ((Voice.PAD,), BEAT_VOICES, *((voice,) for voice in STAGE_VOICES), LOW_VOICES)
# So that the mixer waits for a loop that is being fetched, and does not decode it again.
_decoding = threading.Lock()


def summed(pack: Pack, voices: Iterable[Voice]) -> Audio:
    """The loop of voices that share a gain, read-only. Those that the pack lacks are left out."""
    with _decoding:
        return _summed(tuple(pack.stems[voice] for voice in voices if voice in pack.stems))


@lru_cache(maxsize=len(Voice))
def _summed(stems: tuple[Stem, ...]) -> Audio:
    if len(stems) == 1:
        total = stems[0].loop()
    else:
        total = np.zeros((math.lcm(*(stem.frames for stem in stems)), 2), np.float32)
        for stem in stems:
            passes = total.reshape(-1, stem.frames, 2)
            passes += stem.loop()
    total.flags.writeable = False
    return total


@contextmanager
def decoding_ahead(pack: Pack) -> Iterator[None]:
    """Decode the usual voices on another thread meanwhile. A failure is met again by the mixer."""
    fetcher = ThreadPoolExecutor(max_workers=1)
    try:
        for voices in _USUALLY_HEARD:
            fetcher.submit(summed, pack, voices)
        yield
    finally:
        fetcher.shutdown(cancel_futures=True)
