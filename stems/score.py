"""The default music: 32 bars in A minor at 120 BPM, in four sections of eight.

Time is counted in sixteenths. In a rhythm, a digit is a note and its strength, a dot a rest.
Three things serve the cues. Every voice that marks a finding sounds on every beat, because at
60x a beat is a whole epoch. The top line keeps changing pitch, so that only an apnea repeats.
And the registers are shared out: kick and bass lowest, then reed and pad, then piano or
xylophone, with the overtones of the top line and the hats above them all.
"""

import random
from collections.abc import Iterator
from dataclasses import dataclass

BAR = 16
SECTION_BARS = 8
DRUM_BARS = 8


@dataclass(frozen=True)
class Note:
    step: float
    steps: float
    pitch: int
    velocity: int
    detune_cents: int = 0


@dataclass(frozen=True)
class Chord:
    bass: int
    voicing: tuple[int, ...]

    def tones(self, lowest: int) -> list[int]:
        """The chord's notes upwards from a pitch, without the semitones that would rub."""
        classes = {note % 12 for note in self.voicing}
        classes -= {(note - 1) % 12 for note in classes}
        return [note for note in range(lowest, lowest + 36) if note % 12 in classes]


def pitch(name: str) -> int:
    return "C D EF G A B".index(name[0]) + 12 * (int(name[1]) + 1)


def _chord(names: str) -> Chord:
    bass, *voicing = map(pitch, names.split())
    return Chord(bass, tuple(voicing))


CHORDS = {
    "Am9": _chord("A1 A3 C4 E4 B4"),
    "Am7": _chord("A1 A3 C4 E4 G4"),
    "Am/G": _chord("G1 A3 C4 E4 G4"),
    "F": _chord("F2 F3 C4 E4 A4"),
    "F9": _chord("F2 A3 C4 F4 G4"),
    "C9": _chord("C2 G3 D4 E4 C5"),
    "C/E": _chord("E2 G3 C4 E4 D5"),
    "G9": _chord("G1 G3 B3 D4 A4"),
    "G6": _chord("G1 G3 D4 E4 B4"),
    "Gsus": _chord("G1 G3 C4 D4 A4"),
    "Dm7": _chord("D2 A3 D4 F4 C5"),
    "Em7": _chord("E2 G3 D4 E4 B4"),
    "Esus": _chord("E2 A3 D4 E4 B4"),
}
_PROGRESSION = """
    Am9 Am9  F   F    C9  C9  G9   G9
    Am7 Am7  Dm7 Dm7  F   F   Esus Em7
    F9  F9   G6  G6   Em7 Em7 Am9  Am/G
    Dm7 Dm7  C/E C/E  F   F   Gsus G9
"""
HARMONY = [CHORDS[name] for name in _PROGRESSION.split()]
BARS = len(HARMONY)


def _hits(rhythm: str) -> list[tuple[int, int]]:
    """Step and velocity of each note of a rhythm."""
    return [(step, 28 + 10 * int(mark)) for step, mark in enumerate(rhythm) if mark != "."]


def _swung(step: int) -> float:
    return step + 0.12 * (step % 2)


def pad() -> Iterator[Note]:
    """Four held lines. A note that two chords share is tied, so that the changes flow."""
    for bar, chord in enumerate(HARMONY):
        for note in chord.voicing:
            if bar % 4 and note in HARMONY[bar - 1].voicing:
                continue
            end = bar + 1
            while end % 4 and note in HARMONY[end].voicing:
                end += 1
            # The pad swells slowly, so it sets in ahead of the bar line.
            yield Note((bar * BAR - 1.5) % (BARS * BAR), (end - bar) * BAR - 0.1, note, 84)


def kick() -> Iterator[Note]:
    rhythms = {3: "9...8...9...8..3", 7: "9...8...9..48..."}
    for bar in range(DRUM_BARS):
        for step, velocity in _hits(rhythms.get(bar, "9...8...9...8...")):
            yield Note(bar * BAR + _swung(step), 1, 36, velocity)


# Between the kicks. r: root, o: its octave, t: the chord tone below that, n: on to the next root.
_BASS_BARS = (
    ("..r...r...r...o.", "..r...r..r.o..n."),
    ("..r..ro...r..rt.", "..r..ro..r.t..n."),
    ("r.....o...r...t.", "..r...o..t.r..n."),
    ("..rr..o..r.t..o.", "..rr..o..t.r.tn."),
)


def bass() -> Iterator[Note]:
    scale = [note for note in range(24, 60) if note % 12 in (0, 2, 4, 5, 7, 9, 11)]
    for bar, chord in enumerate(HARMONY):
        goal = scale.index(HARMONY[(bar + 1) % BARS].bass)
        notes = {
            "r": chord.bass,
            "o": chord.bass + 12,
            "t": chord.tones(chord.bass + 7)[0],
            "n": scale[goal - 1 if scale[goal - 1] > pitch("F1") else goal + 1],
        }
        rhythm = _BASS_BARS[bar // SECTION_BARS][bar % 2]
        for step, mark in enumerate(rhythm):
            if mark != ".":
                steps = 1.6 if rhythm[step + 1] == "." else 0.8
                yield Note(bar * BAR + _swung(step), steps, notes[mark], 88 if step % 2 else 104)


def hats() -> Iterator[Note]:
    """Neighbouring strokes are different samples, each a little out of tune, as a hand plays."""
    chance = random.Random(1)
    maracas, cabasa, closed, pedal, shaker = 70, 69, 42, 44, 82
    for bar in range(DRUM_BARS):
        rhythm = "6484648464857586" if bar % 4 == 3 else "6384638463846484"
        for step, velocity in _hits(rhythm):
            drum = (maracas, shaker, pedal if step == 14 else closed, cabasa)[step % 4]
            strength = velocity + chance.randint(-6, 6)
            yield Note(bar * BAR + _swung(step), 0.5, drum, strength, chance.randint(-150, 150))


# Per section, two bars of contour (a digit counts chord tones upwards) and of accents.
_TOP_BARS = (
    ("0243153204135240", "9447449474494474", "1350241305243154", "9447449474947464"),
    ("4201530241305213", "9464847494648474", "5420415302413521", "9447649474848574"),
    ("3.05.2413.05.142", "9.58.5749.58.575", "5.30.4125.304125", "9.58.5749.574657"),
    ("0134025134025310", "9457945794578457", "4253104205315432", "9447449474948675"),
)


def top() -> Iterator[Note]:
    for bar, chord in enumerate(HARMONY):
        section = _TOP_BARS[bar // SECTION_BARS]
        contour, accents = section[2:] if bar % 2 else section[:2]
        # The line climbs through a section and settles again at its end.
        tones = chord.tones(pitch("C5" if 4 <= bar % SECTION_BARS < 7 else "A4"))
        for step, velocity in _hits(accents):
            steps = 0.95 if velocity > 90 else 0.7
            yield Note(bar * BAR + _swung(step), steps, tones[int(contour[step])], velocity)


_SNARE, _RIDE, _BELL, _SPLASH = 38, 51, 53, 55
_FLOOR_TOM, _LOW_TOM, _MID_TOM, _HIGH_TOM = 43, 45, 47, 50
_KIT_BARS = (
    {_SNARE: "....8..2.3..8...", _FLOOR_TOM: "7.......6.5.....", _HIGH_TOM: "..............5."},
    {_SNARE: "....8..2...38..3", _FLOOR_TOM: "7..4....6.......", _MID_TOM: "......5...5....."},
    {_SNARE: ".2..8....3..8.3.", _LOW_TOM: "7.....5.6.......", _HIGH_TOM: "...4......5....."},
)
_KIT_FILLS = (
    {_SNARE: "....8..3....8...", _LOW_TOM: "7.........6...65", _HIGH_TOM: "........75......"},
    {_SNARE: "....8.35........", _HIGH_TOM: "........76......", _MID_TOM: "..........76....",
     _FLOOR_TOM: "7..4........8.76"},
)  # fmt: skip


def wake() -> Iterator[Note]:
    """Snare, toms and ride. It has no kick, which would be taken for the beat."""
    chance = random.Random(2)
    for bar in range(DRUM_BARS):
        drums = _KIT_FILLS[bar // 4] if bar % 4 == 3 else _KIT_BARS[(bar + bar // 4) % 3]
        cymbals = {_RIDE: "6.4.6.436.4.6...", _BELL if bar % 2 else _RIDE + 8: "..............4."}
        for drum, rhythm in {**drums, **cymbals, _SPLASH: "" if bar else "4"}.items():
            for step, velocity in _hits(rhythm):
                strength = velocity + chance.randint(-5, 5)
                yield Note(bar * BAR + _swung(step), 0.5, drum, strength, chance.randint(-40, 40))


# In eighths; a dash holds the note.
_PIANO_TUNE = """
    E5 -  -  B5 C6 -  B5 -  | A5 -  -  -  -  -  E5 G5
    A5 -  -  E5 C5 -  E5 -  | F5 -  E5 -  -  -  C5 D5
    E5 -  -  G5 C6 -  D6 -  | G5 -  -  -  -  -  E5 G5
    A5 -  -  G5 D5 -  B4 -  | D5 -  -  -  -  -  -  -

    E5 -  -  B5 C6 -  B5 -  | A5 -  -  -  G5 -  A5 C6
    D6 -  -  C6 A5 -  F5 -  | A5 -  -  -  -  -  F5 G5
    A5 -  -  C6 E6 -  C6 -  | A5 -  G5 -  E5 -  -  -
    A5 -  -  B5 A5 -  E5 -  | G5 -  -  -  -  -  -  -

    C6 -  -  -  A5 -  G5 A5 | C6 -  -  D6 C6 -  A5 -
    B5 -  -  -  G5 -  E5 G5 | B5 -  -  D6 B5 -  G5 -
    E6 -  -  -  D6 -  B5 -  | G5 -  -  A5 B5 -  D6 -
    C6 -  B5 -  A5 -  E5 -  | A5 -  -  -  G5 -  E5 -

    F5 -  -  A5 D6 -  C6 -  | A5 -  -  -  -  -  F5 A5
    G5 -  -  E5 C6 -  D6 -  | E6 -  -  -  D6 -  C6 -
    A5 -  -  C6 A5 -  E5 -  | F5 -  E5 -  C5 -  -  -
    D5 -  -  G5 A5 -  C6 -  | B5 -  -  -  G5 -  D5 -
"""


def rem() -> Iterator[Note]:
    """A slow tune over pedalled broken chords."""
    marks = _PIANO_TUNE.replace("|", "").split()
    onsets = [eighth for eighth, mark in enumerate(marks) if mark != "-"]
    for eighth, following in zip(onsets, [*onsets[1:], len(marks)], strict=True):
        velocity = (88, 72, 78, 76, 84, 72, 78, 74)[eighth % 8]
        yield Note(2 * eighth, 2 * (following - eighth) - 0.1, pitch(marks[eighth]), velocity)
    for bar, chord in enumerate(HARMONY):
        tones = chord.tones(pitch("A3"))
        for eighth, index in enumerate((0, 2, 3, 1, 0, 3, 2, 1) if bar % 2 else (0, 1, 2, 3) * 2):
            # The left hand steps forward where the tune rests.
            velocity = (68 if marks[8 * bar + eighth] == "-" else 56) - 12 * (eighth % 2)
            steps = min(3.9, BAR - 2 * eighth)
            yield Note(bar * BAR + 2 * eighth, steps, tones[index], velocity)


# Rocking figures in eighths, as chord tones upwards; a lower one joins on each beat.
_XYLOPHONE_BARS = (
    ("4.342.3.", "4.345.32"),
    ("5.435.42", "3.435.4."),
    ("2345.543", "5.4.3432"),
    ("53425342", "4.323.2."),
)


def deep() -> Iterator[Note]:
    for bar, chord in enumerate(HARMONY):
        tones = chord.tones(pitch("E4"))
        for eighth, mark in enumerate(_XYLOPHONE_BARS[bar // SECTION_BARS][bar % 2]):
            step = bar * BAR + 2 * eighth
            if mark != ".":
                yield Note(step, 1.9, tones[int(mark)], 72 if eighth % 2 else 88)
            if eighth % 2 == 0:
                yield Note(step + 0.1, 3, tones[eighth // 2 % 2], 84 if mark == "." else 70)
            elif mark == ".":
                yield Note(step, 1.9, tones[1 - eighth // 2 % 2], 62)


# Tonic and fifth, which sit in or next to every chord of the progression.
REED_PITCHES = tuple(map(pitch, ("A2", "E3", "A3", "E4")))
