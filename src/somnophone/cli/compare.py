"""`somnophone compare`."""

from pathlib import Path
from typing import Annotated

import typer

from somnophone.check.limits import TOLERANCE_DB
from somnophone.cli.console import console, plain, print_json, print_warnings, progress_bar
from somnophone.cli.options import Json


def compare(
    old: Annotated[Path, typer.Argument(help="A render or its fingerprint, or a folder of them.")],
    new: Annotated[Path, typer.Argument(help="The render to test, or a folder of them.")],
    report: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write a page with A/B excerpts and spectrograms."),
    ] = None,
    junit: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write JUnit XML, one test a night.")
    ] = None,
    tolerance: Annotated[
        float, typer.Option(metavar="DB", help="The change in one band that still passes.")
    ] = TOLERANCE_DB,
    json: Json = False,
) -> None:
    """Tell whether two renders sound the same, and where they differ.

    Dither and last-bit differences pass; one changed event gives exit status 1. Examples:

    \b
      somnophone compare before/night.wav after/night.wav --report differences
      somnophone compare baselines out --junit listening.xml
    """
    from somnophone.check import comparison
    from somnophone.check.comparison.junit import write_junit
    from somnophone.check.comparison.report import write_report

    with progress_bar() as progress:
        result = comparison.compare(old, new, tolerance_db=tolerance, progress=progress)
    print_warnings(result.warnings)
    if junit:
        write_junit(result, junit)
    if report:
        console(stderr=True).print(plain(f"Report: {write_report(result, report)}"), soft_wrap=True)
    if json:
        print_json(result)
    else:
        console().print(plain(result), soft_wrap=True)
    raise typer.Exit(0 if result.passed else 1)
