"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from somnophone.terms import AudioFormat, DateOrder, Rules, Stager

# Switches have an empty metavar, or Typer shows <bool> as if they took a value.
_PLAYING, _ANALYSIS, _READING, _OUTPUT = "Playing", "Analysis", "Reading", "Output"

Inputs = Annotated[
    list[Path],
    Argument(metavar="INPUT...", help="Files of one night, its folder, or a saved NAME.json."),
]
OutDir = Annotated[Path, Option("-o", "--out", metavar="DIR", help="Folder for the outputs.")]
Name = Annotated[
    str | None,
    Option("--name", metavar="NAME", help="Name of the outputs; by default the first input's."),
]
Config = Annotated[
    Path | None,
    Option("--config", metavar="FILE.toml", help="Options from a file. Flags win over it."),
]
Json = Annotated[bool, Option("--json", metavar="", help="Print the result as JSON.")]

Speed = Annotated[
    float | None,
    Option(
        "--speed",
        metavar="X",
        help="60 by default: an hour takes a minute. 1 is true time.",
        rich_help_panel=_PLAYING,
    ),
]
Duration = Annotated[
    str | None,
    Option(
        "--duration",
        metavar="10m",
        help="Length of the audio, in place of --speed.",
        rich_help_panel=_PLAYING,
    ),
]
From = Annotated[
    str | None,
    Option(
        "--from",
        metavar="H:MM:SS",
        help="Play from this time since the recording's start.",
        rich_help_panel=_PLAYING,
    ),
]
To = Annotated[
    str | None,
    Option("--to", metavar="H:MM:SS", help="Play up to this time.", rich_help_panel=_PLAYING),
]
Stems = Annotated[
    Path | None,
    Option("--stems", metavar="DIR", help="A stem pack of your own.", rich_help_panel=_PLAYING),
]

RulesOption = Annotated[
    Rules | None,
    Option(
        "--rules",
        metavar="RULES",
        case_sensitive=False,
        help="How events are scored: aasm (default), aasm-4 or classic.",
        rich_help_panel=_ANALYSIS,
    ),
]
StagerOption = Annotated[
    Stager | None,
    Option(
        "--stager",
        metavar="STAGER",
        case_sensitive=False,
        help="How sleep is staged: auto (default), eeg, yasa, breathing, formulas or none.",
        rich_help_panel=_ANALYSIS,
    ),
]
StageModel = Annotated[
    Path | None,
    Option(
        "--stage-model",
        metavar="FILE",
        help="A model saved by somnophone train.",
        rich_help_panel=_ANALYSIS,
    ),
]
ScoringFiles = Annotated[
    list[str] | None,
    Option(
        "--scoring",
        metavar="FILE",
        help="Use this scoring's tracks, not the detector's. Repeatable; auto finds the files.",
        rich_help_panel=_ANALYSIS,
    ),
]
BreathBand = Annotated[
    tuple[float, float] | None,
    Option(
        "--breath-band",
        metavar="LOW HIGH",
        help="Band in Hz in which the microphone hears breathing.",
        rich_help_panel=_ANALYSIS,
    ),
]

Channels = Annotated[
    list[str] | None,
    Option(
        "--channel",
        metavar="ROLE=LABEL",
        help="Give a channel a role, or leave one out with ROLE=none. Repeatable.",
        rich_help_panel=_READING,
    ),
]
Rates = Annotated[
    list[str] | None,
    Option(
        "--rate",
        metavar="ROLE=HZ",
        help="Sampling rate of a table without times. Repeatable.",
        rich_help_panel=_READING,
    ),
]
Offsets = Annotated[
    list[str] | None,
    Option(
        "--offset",
        metavar="FILE=SECONDS",
        help="Add seconds to a file's clock. Repeatable.",
        rich_help_panel=_READING,
    ),
]
DateOrderOption = Annotated[
    DateOrder | None,
    Option(
        "--date-order",
        metavar="ORDER",
        case_sensitive=False,
        help="dmy or mdy, for dates such as 01/02/2024.",
        rich_help_panel=_READING,
    ),
]
StageCodes = Annotated[
    str | None,
    Option(
        "--stage-codes",
        metavar="CODES",
        help="What integer stages mean, such as 0=W,1=N1,2=N2,3=N3,4=R.",
        rich_help_panel=_READING,
    ),
]

Format = Annotated[
    AudioFormat | None,
    Option(
        "--format",
        metavar="FORMAT",
        case_sensitive=False,
        help="wav (default) or flac.",
        rich_help_panel=_OUTPUT,
    ),
]
Highlights = Annotated[
    int | None,
    Option(
        "--highlights",
        metavar="N",
        help="Also render the N worst stretches at true time.",
        rich_help_panel=_OUTPUT,
    ),
]
Features = Annotated[
    bool,
    Option(
        "--features",
        metavar="",
        help="Also save EEG, sound and mattress features as CSV.",
        rich_help_panel=_OUTPUT,
    ),
]
EdfAnnotations = Annotated[
    bool,
    Option(
        "--edf-annotations",
        metavar="",
        help="Also save events and stages as EDF+ annotations.",
        rich_help_panel=_OUTPUT,
    ),
]
