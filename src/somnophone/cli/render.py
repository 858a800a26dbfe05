from pathlib import Path

import typer

from somnophone.cli import options
from somnophone.cli.config import settings_from
from somnophone.cli.console import progress_bar


def render(
    context: typer.Context,
    inputs: options.Inputs,
    out: options.OutDir = Path(),
    name: options.Name = None,
    config: options.Config = None,
    as_json: options.Json = False,
    speed: options.Speed = None,
    duration: options.Duration = None,
    from_: options.From = None,
    to: options.To = None,
    stems: options.Stems = None,
    rules: options.RulesOption = None,
    stager: options.StagerOption = None,
    stage_model: options.StageModel = None,
    scoring: options.ScoringFiles = None,
    breath_band: options.BreathBand = None,
    channel: options.Channels = None,
    rate: options.Rates = None,
    offset: options.Offsets = None,
    date_order: options.DateOrderOption = None,
    stage_codes: options.StageCodes = None,
    format_: options.Format = None,
    highlights: options.Highlights = None,
    features: options.Features = False,
    edf_annotations: options.EdfAnnotations = False,
) -> None:
    """Render one night to audio, a listening page and tables.

    Examples:

    \b
      somnophone render night.edf -o out
      somnophone render night.edf --scoring auto --highlights 5 -o out
      somnophone render out/night.json --speed 1 --from 2:00:00 --to 2:10:00 -o excerpt
    """
    settings = settings_from(context.params)
    from somnophone.cli.summary import report
    from somnophone.pipeline import jobs

    with progress_bar() as progress:
        rendering = jobs.render(inputs, out, settings, name=name, progress=progress)
    report(rendering, as_json=as_json)
