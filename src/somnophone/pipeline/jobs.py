"""The jobs of the public API."""

from pathlib import Path

from somnophone import music
from somnophone.findings import Findings
from somnophone.pipeline import Progress, no_progress
from somnophone.pipeline.analysis import Inputs, analyze_inputs
from somnophone.pipeline.outputs import Rendering, write_analysis, write_rendering
from somnophone.settings import Settings, StrPath


def analyze(
    inputs: Inputs,
    settings: Settings | None = None,
    *,
    name: str | None = None,
    out_dir: StrPath | None = None,
    progress: Progress = no_progress,
) -> Findings:
    """Find the events and stages of one night.

    Args:
        inputs: The files of the night, or its folder.
        name: NAME in the outputs; by default the first input's stem.
        out_dir: Where to save the findings, tables and page. Without it nothing is written.
        progress: Called with the step under way and the share of that part that is done.

    Raises:
        SomnophoneError: An input or a setting cannot be used.
    """
    settings = settings or Settings()
    analysis = analyze_inputs(inputs, settings, name, progress)
    if out_dir is not None:
        write_analysis(analysis, Path(out_dir), settings)
    return analysis.findings


def render(
    inputs: Inputs | Findings,
    out_dir: StrPath,
    settings: Settings | None = None,
    *,
    name: str | None = None,
    progress: Progress = no_progress,
) -> Rendering:
    """Render one night to audio and its companion files in `out_dir`.

    `inputs` may also be a saved NAME.json, or findings. The other arguments are those of `analyze`.
    No file appears or is replaced until all are whole.
    """
    settings = settings or Settings()
    pack = music.load_pack(Path(settings.stems) if settings.stems else None)
    with music.decoding_ahead(pack):
        analysis = analyze_inputs(inputs, settings, name, progress)
        return write_rendering(analysis, Path(out_dir), settings, pack, progress)
