"""The command line. Commands import what they need when run, so that `--help` is quick."""

import os
import signal
import sys
from importlib import import_module
from typing import Annotated

import typer

from somnophone.errors import SomnophoneError
from somnophone.version import __version__

# Each is the function of that name in the module of that name.
COMMANDS = {
    "Listen": ("demo", "render", "legend"),
    "Analyse": ("analyze", "inspect", "evaluate", "train", "batch"),
    "Test": ("verify", "compare", "fingerprint"),
}

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for _panel, _names in COMMANDS.items():
    for _name in _names:
        _command = getattr(import_module(f"{__name__}.{_name}"), _name)
        app.command(rich_help_panel=_panel)(_command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"somnophone {__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            metavar="",
            callback=_print_version,
            is_eager=True,
            help="Show the version.",
        ),
    ] = False,
) -> None:
    """Turn a night of sleep recordings into music in which an apnea is heard as a drop.

    A listening aid, not a diagnostic device. Examples:

      somnophone demo -o out
      somnophone render night.edf -o out
      somnophone batch archive -o out
    """


def main(arguments: list[str] | None = None) -> None:
    """Run a command and exit: 0 done, 1 a check failed, 2 bad input or usage."""
    # The matrices here are small: a pool of BLAS threads only costs start-up time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Unwind on `kill` as on Ctrl-C, so that partial files are removed.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        app(arguments, prog_name="somnophone")
    except SomnophoneError as error:
        from somnophone.cli.console import print_error

        print_error(error)
        sys.exit(2)
