from pathlib import Path

import typer

from somnophone.cli import options
from somnophone.cli.config import settings_from
from somnophone.cli.console import progress_bar


def analyze(
    context: typer.Context,
    inputs: options.Inputs,
    out: options.OutDir = Path(),
    name: options.Name = None,
    config: options.Config = None,
    as_json: options.Json = False,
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
    features: options.Features = False,
    edf_annotations: options.EdfAnnotations = False,
) -> None:
    """Find the events and stages of one night, without audio.

    Examples:

    \b
      somnophone analyze night.edf -o out
      somnophone analyze flow.edf oximeter.csv --offset oximeter.csv=-90 --json
    """
    settings = settings_from(context.params)
    from somnophone.cli.summary import report
    from somnophone.pipeline.analysis import analyze_inputs
    from somnophone.pipeline.jobs import save_analysis

    with progress_bar() as progress:
        written = save_analysis(analyze_inputs(inputs, settings, name, progress), out, settings)
    report(written, as_json=as_json)
