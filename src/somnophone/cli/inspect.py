from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from somnophone.cli import options
from somnophone.cli.config import settings_from
from somnophone.cli.console import console, plain, print_json, print_warnings
from somnophone.clock import format_hms

if TYPE_CHECKING:
    from somnophone.read.survey import ScoringRow, Survey


def inspect(
    context: typer.Context,
    inputs: Annotated[
        list[Path],
        typer.Argument(metavar="INPUT", help="Files of one night, its folder, or a scoring."),
    ],
    config: options.Config = None,
    as_json: options.Json = False,
    channel: options.Channels = None,
    rate: options.Rates = None,
    offset: options.Offsets = None,
    date_order: options.DateOrderOption = None,
    stage_codes: options.StageCodes = None,
) -> None:
    """Show the channels of a night, the role each gets and why, or the tracks of a scoring.

    Examples:

    \b
      somnophone inspect night.edf
      somnophone inspect night.edf --channel "flow=Flow Patient#2"
      somnophone inspect scoring.xml --json
    """
    settings = settings_from(context.params)
    from somnophone.read.survey import survey

    found = survey(inputs, settings)
    print_warnings([*found.warnings, *(text for row in found.scorings for text in row.warnings)])
    if as_json:
        print_json(found)
        return
    if found.duration is not None:
        _print_night(found, found.duration)
    for scoring in found.scorings:
        _print_scoring(scoring)


def _print_night(found: "Survey", duration_s: float) -> None:
    start = f"from {found.start}" if found.start else "without a clock"
    console().print(f"A night of {format_hms(duration_s)}, {start}\n", style="bold")
    _print_table(
        ("File", "Format", "Clock", "Length", "In the night"),
        (
            (
                file.name,
                file.format,
                file.start or "",
                "" if file.duration is None else format_hms(file.duration),
                "not used" if file.onset is None else f"from {format_hms(file.onset)}",
            )
            for file in found.files
        ),
    )
    _print_table(
        ("Role", "Channel", "Hz", "Unit", "Good", "Why"),
        (
            (
                row.role or "",
                row.label,
                f"{row.rate_hz:g}",
                row.unit,
                "" if row.quality is None else f"{row.quality:.0%}",
                row.reason,
            )
            for row in found.channels
        ),
    )
    lines = [
        "Good: the share of the night in which the signal looks like what its role needs.",
        f"Missing: {', '.join(found.missing) or 'nothing'}.",
        "Give a channel a role with --channel ROLE=LABEL; leave one out with --channel ROLE=none.",
    ]
    if not found.usable:
        lines.append("As it is, this night cannot be analysed: no channel is enough by itself.")
    console().print("\n".join(lines))


def _print_table(headers: Iterable[str], rows: Iterable[Iterable[str]]) -> None:
    from rich.table import Column, Table

    columns = (Column(header, overflow="fold") for header in headers)
    table = Table(*columns, box=None, pad_edge=False)
    for row in rows:
        table.add_row(*map(plain, row))
    console().print(table, "")


def _print_scoring(scoring: "ScoringRow") -> None:
    def counts(by_name: Mapping[str, int]) -> str:
        each = ", ".join(f"{name} {count}" for name, count in sorted(by_name.items()))
        return f"{sum(by_name.values())} ({each})" if by_name else "none"

    terminal = console()
    terminal.print(f"\nScoring in {plain(scoring.name)}, used only with --scoring", style="bold")
    terminal.print(f"Tracks: {', '.join(scoring.tracks) or 'none'}")
    terminal.print(f"Events: {counts(scoring.events)}")
    terminal.print(f"Epochs: {counts(scoring.stages)}")
