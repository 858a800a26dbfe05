"""The job for one night, the same on this machine and on a cluster."""

import shutil
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from somnophone.errors import SomnophoneError
from somnophone.settings import Settings
from somnophone.version import __version__

Row = Mapping[str, str | float | None]


@dataclass(frozen=True, kw_only=True)
class Job:
    """Paths are absolute, since workers may start elsewhere.

    Attributes:
        key: The outputs' path under the output folder, without an ending.
        signature: Stands for the inputs, settings, stems and version.
        folder: Where the outputs go.
        scratch: This night's own folder for unfinished files, on the same file system.
    """

    key: str
    signature: str
    inputs: tuple[Path, ...]
    settings: Settings
    folder: Path
    scratch: Path
    receipt: Path
    version: str = __version__


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """The size of each file written, by name, and the night's figures; or why there are none."""

    sizes: Mapping[str, int] = field(default_factory=dict)
    row: Row = field(default_factory=dict)
    failure: str | None = None


def run_job(job: Job) -> Outcome:
    try:
        return _render(job)
    except SomnophoneError as error:
        return Outcome(failure=str(error))
    except MemoryError:
        return Outcome(failure="Out of memory. Use fewer --jobs.")
    except OSError as error:
        return Outcome(failure=f"{error}. Check the disk and its permissions.")
    except Exception as error:  # one night must never cost the run
        return Outcome(failure=f"Unexpected {type(error).__name__}: {error}. Please report this.")


def _render(job: Job) -> Outcome:
    from somnophone.batch.figures import figures_of
    from somnophone.pipeline.jobs import render
    from somnophone.pipeline.neighbours import leftover_warnings

    if job.version != __version__:
        raise SomnophoneError(
            "worker", f"it has somnophone {__version__}", f"Install {job.version} on every worker."
        )
    job.scratch.mkdir(parents=True, exist_ok=True)
    # A folder per attempt: a cluster may run a night again while a lost worker still writes.
    attempt = Path(tempfile.mkdtemp(dir=job.scratch))
    night = job.key.rpartition("/")[2]
    rendering = render(job.inputs, attempt, job.settings, name=night)
    job.folder.mkdir(parents=True, exist_ok=True)
    sizes = {path.name: path.stat().st_size for path in rendering.files.values()}
    # Until the new receipt is written, a mix of old and new files must not pass for done.
    job.receipt.unlink(missing_ok=True)
    for name in sizes:
        (attempt / name).replace(job.folder / name)
    left = leftover_warnings(job.folder, night, rendering.files, job.inputs)
    rendering = replace(rendering, warnings=(*rendering.warnings, *left))
    return Outcome(sizes=sizes, row=figures_of(rendering))


def clear_scratch(job: Job) -> None:
    shutil.rmtree(job.scratch, ignore_errors=True)
