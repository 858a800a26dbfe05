import re
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from somnophone.cli import options
from somnophone.cli.config import settings_from
from somnophone.cli.console import print_warnings
from somnophone.clock import parse_seconds
from somnophone.errors import SomnophoneError


def batch(
    context: typer.Context,
    folder: Annotated[Path, Argument(metavar="FOLDER", help="The archive, searched recursively.")],
    out: options.OutDir,
    config: options.Config = None,
    as_json: options.Json = False,
    per_folder: Annotated[
        bool,
        Option("--per-folder", metavar="", help="Each folder is one night."),
    ] = False,
    manifest: Annotated[
        Path | None,
        Option(metavar="FILE.csv", help="The nights, as night,file rows."),
    ] = None,
    dry_run: Annotated[
        bool,
        Option("--dry-run", metavar="", help="Show the plan; write nothing."),
    ] = False,
    force: Annotated[
        bool,
        Option("--force", metavar="", help="Redo nights that are up to date."),
    ] = False,
    summary_only: Annotated[
        bool,
        Option("--summary-only", metavar="", help="Only rebuild the summary and index."),
    ] = False,
    jobs: Annotated[
        int | None,
        Option(min=1, metavar="N", help="Worker processes; by default one per core."),
    ] = None,
    timeout: Annotated[
        str | None,
        Option(metavar="30m", help="Give up on a night after this long."),
    ] = None,
    scheduler: Annotated[
        str | None,
        Option(metavar="ADDRESS", help="Run on this Dask scheduler."),
    ] = None,
    shard: Annotated[
        str,
        Option(metavar="I/N", help="Do only share I of N, counted from 1."),
    ] = "1/1",
    speed: options.Speed = None,
    duration: options.Duration = None,
    from_: options.From = None,
    to: options.To = None,
    stems: options.Stems = None,
    rules: options.RulesOption = None,
    stager: options.StagerOption = None,
    stage_model: options.StageModel = None,
    scoring: Annotated[
        list[str] | None,
        Option(metavar="auto", help="Use each night's own scorings."),
    ] = None,
    breath_band: options.BreathBand = None,
    channel: options.Channels = None,
    rate: options.Rates = None,
    date_order: options.DateOrderOption = None,
    stage_codes: options.StageCodes = None,
    format_: options.Format = None,
    highlights: options.Highlights = None,
    features: options.Features = False,
    edf_annotations: options.EdfAnnotations = False,
) -> None:
    """Render every night of an archive. A second run redoes only what is missing or changed.

    Examples:

    \b
      somnophone batch archive -o out --dry-run
      somnophone batch archive -o out --scoring auto --format flac
      somnophone batch archive -o out --shard 3/20
    """
    settings = settings_from(context.params)
    timeout_s, share = _timeout_s(timeout), _shard(shard)
    from somnophone.batch import executors
    from somnophone.batch.run import jobs_to_do, open_archive, run_jobs, shard_of
    from somnophone.batch.summary import write_summary
    from somnophone.cli import batch_report
    from somnophone.threads import usable_cores

    archive = open_archive(folder, out, settings, per_folder=per_folder, manifest=manifest)
    print_warnings(archive.plan.warnings)
    nights = shard_of(archive.plan.nights, *share)
    to_do = [] if summary_only else jobs_to_do(archive, nights, settings, force=force)
    if dry_run:
        batch_report.show_plan(archive, nights, to_do, as_json=as_json)
        return
    if archive.plan.left_over:
        print_warnings([f"{batch_report.unused(archive)} See --dry-run."])
    if scheduler:
        execute = partial(executors.run_on_dask, address=scheduler, timeout_s=timeout_s)
    else:
        workers = jobs or usable_cores()
        execute = partial(executors.run_locally, workers=workers, timeout_s=timeout_s)
    if to_do:
        # Unless closed, the workers would go on through the archive after Ctrl-C.
        with closing(run_jobs(archive, to_do, execute)) as outcomes:
            batch_report.follow(outcomes, len(to_do))
    keys = {night.key for night in nights}
    rows = [row for row in write_summary(archive) if row["night"] in keys]
    batch_report.show_result(out, rows, {job.key for job in to_do}, as_json=as_json)
    if any(row["status"] == "failed" for row in rows):
        raise typer.Exit(1)


def _timeout_s(text: str | None) -> float | None:
    try:
        timeout_s = None if text is None else parse_seconds(text)
    except ValueError:
        timeout_s = 0
    if timeout_s is not None and not 0 < timeout_s <= 1e7:
        raise SomnophoneError(
            "--timeout", f"cannot use {text!r}", "Give a time such as 30m or 90s."
        )
    return timeout_s


def _shard(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d+)/(\d+)", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise SomnophoneError("--shard", f"cannot use {text!r}", "Give I/N with I from 1 to N.")
    return int(match[1]), int(match[2])
