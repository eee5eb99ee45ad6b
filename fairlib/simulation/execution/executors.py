"""Spread runs over threads or a Dask cluster. Where a run goes does not change its outcome."""

import os
import threading
from collections import defaultdict
from collections.abc import Callable, Generator, Hashable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any, Protocol

from fairlib.errors import check_count
from fairlib.progress import progress_bar
from fairlib.simulation.execution import run_cache
from fairlib.simulation.execution.cluster import on_cluster
from fairlib.simulation.results.outcome import Outcome
from fairlib.simulation.run import Job, Report, execute_together

# Runs that share their draws are in memory together, and saved together.
MOST_TOGETHER = 6


class Runnable(Protocol):
    """A job of any engine: a NamedTuple of arrays, scalars and more such tuples."""

    @property
    def custom(self) -> Any:
        """The team and the user's own functions, or None."""

    def execute(self, report: Report) -> Outcome:
        """Run the job, telling `report` each share of it that is done."""


# Jobs by key, which one thread or one Dask task runs together.
Batch = dict[str, Any]
Finished = Generator[dict[str, Outcome], None, None]


def thread_count(jobs: int | None) -> int:
    """Resolve None to the cores that this process may use."""
    if jobs is not None:
        return check_count("jobs", jobs)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_all(
    work: Sequence[Runnable],
    jobs: int | None,
    progress: bool | None,
    client: Any = None,
    cache: Path | None = None,
    fresh: bool = False,
) -> list[Outcome]:
    """Return each job's outcome, computing equal jobs once and saved ones not at all."""
    threads, hashes = thread_count(jobs), run_cache.ArrayHashes()
    keys = [run_cache.key_of(job, hashes) for job in work]
    todo, done = dict(zip(keys, work, strict=True)), dict[str, Outcome]()
    # A function's behaviour can hang on anything it refers to, so its runs are never saved.
    folders = {key: cache for key, job in todo.items() if cache and not job.custom}
    for key, folder in folders.items():
        if not fresh and (outcome := run_cache.recall(folder, key)):
            done[key] = outcome
            del todo[key]
    with progress_bar(len(todo), f"Simulating {len(todo)} runs", progress) as bar:
        if client is None:
            finished = _on_threads(_batches(todo, threads), threads, bar.update)
        else:
            finished = on_cluster(client, _execute, partial(_batches, todo), bar.update)
        with closing(finished):
            for outcomes in finished:
                done |= outcomes
                for key in outcomes.keys() & folders.keys():
                    run_cache.store(folders[key], key, outcomes[key])
    return [done[key] for key in keys]


def _batches(todo: dict[str, Runnable], threads: int) -> list[Batch]:
    """Put together the jobs that meet the same tasks, as far as that leaves no thread idle."""
    alike: dict[Hashable, list[str]] = defaultdict(list)
    for key, job in todo.items():
        alike[job.draws if isinstance(job, Job) else key].append(key)
    size = min(MOST_TOGETHER, max(1, len(todo) // (2 * threads)))
    return [
        {key: todo[key] for key in keys[start : start + size]}
        for keys in alike.values()
        for start in range(0, len(keys), size)
    ]


def _is_plain(batch: Batch) -> bool:
    return any(job.custom and not job.custom[1].signatures for job in batch.values())


def _execute(batch: Batch, report: Report) -> dict[str, Outcome]:
    jobs = list(batch.values())
    outcomes = execute_together(jobs, report) if len(jobs) > 1 else [jobs[0].execute(report)]
    return dict(zip(batch, outcomes, strict=True))


def _on_threads(batches: list[Batch], threads: int, advance: Callable[[float], Any]) -> Finished:
    stop, lock = threading.Event(), threading.Lock()

    def report(share: float) -> None:
        if stop.is_set():
            raise CancelledError
        with lock:
            advance(share * (1 - 1e-9))  # rounding must not carry the bar past its end

    # Plain Python may keep state that runs would share, so its runs go in order on one thread.
    with ThreadPoolExecutor(threads) as pool, ThreadPoolExecutor(1) as in_order:
        try:
            futures = {
                (in_order if threads > 1 and _is_plain(batch) else pool).submit(
                    _execute, batch, report
                )
                for batch in batches
            }
            while futures:
                try:  # Windows delivers Ctrl-C only between waits
                    for future in as_completed(futures, timeout=0.5):
                        futures.remove(future)
                        yield future.result()
                except TimeoutError:
                    continue
        finally:
            stop.set()
            for executor in (pool, in_order):
                executor.shutdown(cancel_futures=True)
