"""One run of one method: draw tasks in blocks, and keep only totals."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from fairlib.simulation import kernel
from fairlib.simulation.custom import CustomLoop
from fairlib.tables import Floats, Ints

BLOCK = 32_768
RING = 32
# Room for queues to grow, about a million tasks. A run that needs more stops, and says so.
SPARE_SLOTS = 2**22

Outcome = dict[str, np.ndarray]


class Job(NamedTuple):
    """All that decides a run. Times are in seconds."""

    layout: kernel.Layout
    rule: kernel.Rule
    workers: int
    warmup: float
    length: float
    seed: int
    run: int
    records: bool = False
    custom: CustomLoop | None = None


def empty_tasks(count: int) -> kernel.Tasks:
    """Allocate a block."""
    draws = np.empty((count, 2)), np.empty((count, 2))
    labels = np.empty(count, np.uint32), np.empty(count, np.uint32)
    return kernel.Tasks(*draws, np.empty(count), *labels, np.empty(count), np.empty(count))


def empty_queues(workers: int, spare_slots: int) -> kernel.Queues:
    """Allocate idle workers. Spare slots take memory only once they are used."""
    state, slots = (
        np.zeros(workers, kernel.WORKER),
        np.empty(workers * RING + spare_slots, kernel.SLOT),
    )
    state["base"], state["mask"] = np.arange(workers) * RING, RING - 1
    slots[state["base"]] = (0, np.inf, 0, 0)
    return kernel.Queues(state, slots)


def empty_tally(layout: kernel.Layout) -> tuple[kernel.Records, Ints]:
    """Allocate totals by edge and a histogram by type."""
    bins = np.zeros((len(layout.type_scale), kernel.BINS), np.int64)
    return np.zeros(len(layout.worker), kernel.TOTAL), bins


def blocks(layout: kernel.Layout, entropy: list[int], size: int) -> Iterator[kernel.Tasks]:
    """Yield one block, refilled each time. The tasks depend on neither policy nor size."""
    generator, tasks, clock = np.random.SFC64(entropy), empty_tasks(size), 0.0
    while True:
        # This takes a third of the time of NumPy's own uniforms and exponentials.
        kernel.spread(generator.random_raw(2 * size).view(np.uint32), tasks)
        np.log(tasks.logs, out=tasks.logs)
        kernel.arrive(layout, tasks, clock)
        clock = float(tasks.time[-1])
        yield tasks


def assign_all(
    assign: Any,
    layout: kernel.Layout,
    rule: kernel.Rule,
    queues: kernel.Queues,
    tasks: kernel.Tasks,
    lo: int,
    hi: int,
) -> int:
    """Assign tasks lo to hi, widening rings as they fill. Stops early only if no room is left."""
    while lo < hi and kernel.widen(*queues):
        lo = assign(layout, rule, queues, tasks, lo, hi)
    return lo


def execute(job: Job, report: Callable[[float], Any] = lambda share: None) -> Outcome:
    """Run a job. `report` hears each share of it done, and may raise to stop it."""
    layout, end = job.layout, job.warmup + job.length
    assign = job.custom or kernel.ASSIGN[job.rule.kind]
    keeps_lists = job.rule.kind >= kernel.LOOKS_FREE_FIRST
    queues = empty_queues(job.workers, SPARE_SLOTS * keeps_lists)
    totals, bins = empty_tally(layout)
    # Small blocks let a slow policy function be interrupted soon.
    size = int(min(BLOCK // 16 if job.custom else BLOCK, 64 + 1.1 * end / layout.mean_gap))
    stream = blocks(layout, [job.seed, job.run], size)
    tasks, lo, now, swamped, busy, kept = next(stream), 0, 0.0, False, [], []
    for counted, until in enumerate([job.warmup, end]):
        while now < until and not swamped:
            if lo == size:
                tasks, lo = next(stream), 0
            due = int(tasks.time.searchsorted(until))
            hi = assign_all(assign, layout, job.rule, queues, tasks, lo, due)
            swamped = hi < due
            if counted:
                kernel.tally(layout, tasks, lo, hi, totals, bins)
            if counted and job.records:
                kept.append(_records(tasks, lo, hi))
            reached = min(until, float(tasks.time[min(hi, size - 1)]))
            report((reached - now) / end)
            lo, now = hi, reached
        busy.append(queues.workers["work"] - np.maximum(queues.workers["free_at"] - now, 0))
    seconds = now - job.warmup if now > job.warmup else np.nan
    outcome = summarise(layout, totals, job.workers, seconds) | {
        "workload": (busy[1] - busy[0]) / seconds,
        "p95": _percentile(bins, 0.95) / layout.type_scale,
        "p99": _percentile(bins, 0.99) / layout.type_scale,
        "completed": np.array(now / end),
    }
    return outcome | {"records": np.hstack([np.empty((5, 0)), *kept])} if job.records else outcome


def summarise(
    layout: kernel.Layout, totals: kernel.Records, workers: int, seconds: float
) -> Outcome:
    """Turn totals by edge into means by type (NaN if none came) and work offered by worker."""
    tasks, wait, relative, service = (
        np.add.reduceat(values, layout.first[:-1].astype(np.intp))
        for values in (
            totals["tasks"],
            totals["wait"],
            totals["wait"] / layout.mean,
            totals["service"],
        )
    )
    with np.errstate(invalid="ignore"):
        return {
            "tasks": tasks,
            "wait": wait / tasks,
            "relative_wait": relative / tasks,
            "pooled_relative_wait": wait / service,
            "offered": np.bincount(layout.worker, totals["service"], workers) / seconds,
        }


def _records(tasks: kernel.Tasks, lo: int, hi: int) -> Floats:
    columns = tasks.time, tasks.edge, tasks.wait, tasks.duration, tasks.uniforms[:, 1]
    return np.array([column[lo:hi] for column in columns])


def _percentile(bins: Ints, share: float) -> Floats:
    """Interpolate in each type's histogram. The first bin is no wait at all."""
    bounds = ((np.arange(kernel.BINS + 1) + kernel.FIRST_BIN) << kernel.BIN_SHIFT).view(np.float64)
    below, types = bins.cumsum(axis=1), np.arange(len(bins))
    target = share * below[:, -1]
    place = (below < target[:, None]).sum(axis=1)
    with np.errstate(invalid="ignore"):
        short = (below[types, place] - target) / bins[types, place]
    return (bounds[place + 1] - short * np.diff(bounds)[place]) * (place > 0)
