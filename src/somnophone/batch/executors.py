"""Two ways to spread jobs. Each yields them with their outcomes as they finish."""

from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from importlib import import_module

from somnophone.batch.job import Job, Outcome
from somnophone.batch.worker import run_in_worker, stop_workers
from somnophone.errors import SomnophoneError

Finished = Generator[tuple[Job, Outcome]]
_CONNECT_TIMEOUT_S = 10


def run_locally(jobs: Sequence[Job], *, workers: int, timeout_s: float | None) -> Finished:
    threads = ThreadPoolExecutor(workers)
    try:
        futures = {threads.submit(run_in_worker, job, timeout_s): job for job in jobs}
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        stop_workers()
        threads.shutdown()


def run_on_dask(jobs: Sequence[Job], *, address: str, timeout_s: float | None) -> Finished:
    """The nights of a lost Dask worker run again on another."""
    try:
        distributed = import_module("distributed")  # optional, and without types
    except ImportError:
        raise SomnophoneError(
            "--scheduler", "Dask is not installed", "Install somnophone with its extra [cluster]."
        ) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SomnophoneError(
            address, f"no Dask scheduler answers ({error})", "Check --scheduler."
        ) from None
    with client:
        futures = client.map(run_in_worker, jobs, timeout_s=timeout_s, pure=False)
        job_of = {future.key: job for future, job in zip(futures, jobs, strict=True)}
        finishing = distributed.as_completed(futures, loop=client.loop)
        # A result that is still referred to would be computed again when its worker is lost.
        del futures
        for future in finishing:
            try:
                outcome = future.result()
            except Exception as error:
                outcome = Outcome(failure=f"The cluster could not run it ({error!r}). Run again.")
            future.release()
            yield job_of[future.key], outcome
