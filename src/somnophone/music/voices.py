"""The voices of a stem pack and their places in the mix."""

from enum import StrEnum


class Voice(StrEnum):
    """One loop of a pack, under the name that pack.toml gives it."""

    PAD = "pad"
    KICK = "kick"
    BASS = "bass"
    HATS = "hats"
    TOP = "top"
    WAKE = "wake"
    REM = "rem"
    DEEP = "deep"
    SNORE_M1 = "snore_m1"
    SNORE_M2 = "snore_m2"
    SNORE_M3 = "snore_m3"
    SNORE_M4 = "snore_m4"


LOW_VOICES = (Voice.KICK, Voice.BASS)
BEAT_VOICES = (*LOW_VOICES, Voice.HATS, Voice.TOP)
STAGE_VOICES = (Voice.WAKE, Voice.REM, Voice.DEEP)
# Held notes without a tempo, from the lowest band to the highest.
SNORE_VOICES = (Voice.SNORE_M1, Voice.SNORE_M2, Voice.SNORE_M3, Voice.SNORE_M4)

# Alone, the pad has to carry the track; under the beat it steps back.
PAD_UNDER_BEAT = 0.5
LOUDNESS_LUFS = {
    Voice.PAD: -19.0,
    Voice.KICK: -25.5,
    Voice.BASS: -25.0,
    Voice.HATS: -31.0,
    Voice.TOP: -25.0,
    **dict.fromkeys(STAGE_VOICES, -23.0),
    **dict.fromkeys(SNORE_VOICES, -25.0),
}
# Left and right gains of the voices whose side is part of their meaning.
SIDES = {Voice.REM: (1.0, 0.1), Voice.DEEP: (0.1, 1.0)}

# Shares of full scale that add up to less than -1 dBTP, so that the mixer needs no limiter.
MUSIC_PEAK = 0.685
SNORE_PEAK = 0.10
TONE_PEAK = 0.10
# Part of the music's share: the hiss plays only in place of the beat.
HISS_PEAK = 0.04
