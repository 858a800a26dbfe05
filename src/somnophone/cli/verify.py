"""`somnophone verify`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from somnophone.check import limits
from somnophone.cli.console import console, plain, print_json, progress_bar
from somnophone.cli.options import Json

if TYPE_CHECKING:
    from somnophone.check.listener import Verification

_THRESHOLDS = "Thresholds"


def verify(
    audio: Annotated[Path, typer.Argument(metavar="WAV", help="A render, as WAV or FLAC.")],
    stems: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The pack it was rendered with, if not the default."),
    ] = None,
    findings: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Its findings, if not NAME.json beside it."),
    ] = None,
    min_recall: Annotated[
        float,
        typer.Option(metavar="SHARE", help="Of each kind of cue."),
    ] = limits.MIN_RECALL,
    min_precision: Annotated[
        float,
        typer.Option(metavar="SHARE", help="Of each kind of cue."),
    ] = limits.MIN_PRECISION,
    max_loudness: Annotated[
        float, typer.Option(metavar="LUFS", help="Integrated.")
    ] = limits.MAX_LOUDNESS_LUFS,
    max_true_peak: Annotated[
        float, typer.Option(metavar="DBTP", help="Of either side.")
    ] = limits.MAX_TRUE_PEAK_DBTP,
    json: Json = False,
) -> None:
    """Listen to a render blind, then check what was heard against its findings.

    A missed, late or false cue, or damaged audio, gives exit status 1. Examples:

    \b
      somnophone verify out/night.wav
      somnophone verify out/night.flac --stems my-pack --min-recall 0.99 --json
    """
    from somnophone.check import listener

    with progress_bar() as progress:
        result = listener.verify(
            audio,
            stems=stems,
            findings=findings,
            min_recall=min_recall,
            min_precision=min_precision,
            max_loudness_lufs=max_loudness,
            max_true_peak_dbtp=max_true_peak,
            progress=progress,
        )
    if json:
        print_json(result)
    else:
        _print_result(result)
    raise typer.Exit(0 if result.passed else 1)


def _print_result(result: "Verification") -> None:
    from rich.table import Column, Table

    from somnophone.check.listener.results import name_times

    figures = ("Expected", "Heard", "Missed", "False", "Recall", "Precision")
    table = Table(
        "Cue", *(Column(name, justify="right") for name in figures), box=None, pad_edge=False
    )
    for name, cue in result.cues.items():
        counts = (cue.expected, cue.heard, len(cue.missed), len(cue.false))
        shares = ("-" if share is None else f"{share:.1%}" for share in (cue.recall, cue.precision))
        table.add_row(name, *map(str, counts), *shares)
    loudness, peak = (
        "-" if level is None else f"{level:.1f}"
        for level in (result.loudness_lufs, result.true_peak_dbtp)
    )
    lines = [
        f"Loudness {loudness} LUFS, true peak {peak} dBTP, clicks {len(result.clicks)},"
        f" dropouts {len(result.dropouts)}"
    ]
    for name, cue in result.cues.items():
        if cue.joined:
            lines.append(f"{name}: {cue.joined} too close to the one before to be told apart")
        if cue.missed and result.passed:
            lines.append(f"{name}: missed at {name_times(cue.missed)}")
    terminal = console()
    terminal.print(table)
    terminal.print(plain("\n".join([*lines, str(result)])), soft_wrap=True)
