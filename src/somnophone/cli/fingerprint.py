"""`somnophone fingerprint`."""

from pathlib import Path
from typing import Annotated

import typer

from somnophone.cli.console import console, plain, print_json, progress_bar
from somnophone.cli.options import Json
from somnophone.errors import SomnophoneError


def fingerprint(
    audio: Annotated[Path, typer.Argument(metavar="WAV", help="A render, or a folder of them.")],
    out: Annotated[
        Path | None,
        typer.Option(
            "--out",
            "-o",
            metavar="PATH",
            help="A file or a folder. Unless given, NAME.fingerprint goes beside the audio.",
        ),
    ] = None,
    json: Json = False,
) -> None:
    """Write a baseline for `compare` that is small enough to commit.

    Examples:

    \b
      somnophone fingerprint out/night.wav
      somnophone fingerprint out -o baselines
    """
    from somnophone.check import comparison

    with progress_bar() as progress:
        written = [
            comparison.fingerprint(source, target, progress=progress)
            for source, target in _plan(audio, out).items()
        ]
    if json:
        print_json({"fingerprints": written})
        return
    for path in written:
        console().print(plain(f"{path} ({path.stat().st_size / 1e3:,.0f} kB)"), soft_wrap=True)


def _plan(audio: Path, out: Path | None) -> dict[Path, Path | None]:
    from somnophone.check.comparison.fingerprints import SUFFIX
    from somnophone.check.comparison.folders import find_sounds

    if not audio.is_dir():
        into_folder = out and (out.is_dir() or not (out.suffix or out.exists()))
        return {audio: out / f"{audio.stem}{SUFFIX}" if out and into_folder else out}
    renders = find_sounds(audio, audio_only=True)
    if not renders:
        raise SomnophoneError(audio, "it holds no WAV or FLAC", "Give a folder of renders.")
    return {path: (out or audio) / f"{name}{SUFFIX}" for name, path in renders.items()}
