"""Runs on one stream of tasks: draw it in blocks, and keep only each method's totals."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from fairlib.compiling import hash_source
from fairlib.policies import catalogue  # noqa: F401  (a cluster's workers need every rule)
from fairlib.policies.parts.choosing import CHOOSERS, Rule
from fairlib.policies.parts.edges import Records
from fairlib.policies.parts.own_function import OwnFunctions
from fairlib.simulation import kernel
from fairlib.simulation.asking import OwnLoop
from fairlib.simulation.results import histogram
from fairlib.simulation.results.outcome import (
    RECORD,
    SERVED,
    Outcome,
    Totals,
    empty_totals,
    outcome_of,
)
from fairlib.tables import Floats, Ints
from fairlib.team import Team

SOURCE_HASH = hash_source(__file__)

BLOCK = 32_768
RING = 32
# Slots for queues to grow into, about a million tasks. A run that needs more stops, and says so.
SPARE_SLOTS = 2**22

RUNAWAY_SHARE = 0.05  # of a run: a queue that has been long for more than this may have run away
# Even at a load of 1, chance leaves a queue of about √tasks. One run must show so many times that.
RUNAWAY_LENGTH = 6

# Hears each share of a run that is done, and may raise to stop it.
Report = Callable[[float], Any]


class Job(NamedTuple):
    """All that decides a run. Times are in seconds."""

    layout: kernel.Layout
    rule: Rule
    workers: int
    within: float
    warmup: float
    length: float
    seed: int
    run: int
    records: bool = False
    custom: tuple[Team, OwnFunctions] | None = None

    @property
    def draws(self) -> Hashable:
        """Equal for jobs that can be run together on one stream of tasks."""
        return id(self.layout), id(self.custom), self.warmup, self.length, self.seed, self.run

    def execute(self, report: Report = lambda share: None) -> Outcome:
        """Run this job alone."""
        return execute_together([self], report)[0]


class Stretch(NamedTuple):
    """Tasks lo to hi of a block, which take the clock to `ends`."""

    tasks: kernel.Tasks
    lo: int
    hi: int
    ends: float


def empty_tasks(count: int) -> kernel.Tasks:
    """Allocate a block."""
    draws = np.empty((count, 2)), np.empty((count, 2))
    labels = np.empty(count, np.uint32), np.empty(count, np.uint32)
    return kernel.Tasks(*draws, np.empty(count), *labels, np.empty(count), np.empty(count))


def empty_queues(layout: kernel.Layout, workers: int, spare_slots: int) -> kernel.Queues:
    """Allocate idle workers. Spare slots take memory only once they are used."""
    state = np.zeros(workers, kernel.WORKER)
    slots = np.empty(workers * RING + spare_slots, kernel.SLOT)
    state["base"], state["mask"] = np.arange(workers) * RING, RING - 1
    slots[state["base"]] = (0, np.inf, 0, 0)
    scratch = np.empty(len(layout.worker)), np.empty_like(layout.worker)
    memory = np.zeros(len(layout.type_scale), np.int64)
    return kernel.Queues(state, slots, layout.worker, *scratch, memory)


def empty_tally(layout: kernel.Layout) -> tuple[Records, Ints]:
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
    rule: Rule,
    queues: kernel.Queues,
    tasks: kernel.Tasks,
    lo: int,
    hi: int,
) -> int:
    """Assign tasks lo to hi, widening rings as they fill. Stops early only if no slot is left."""
    while lo < hi and kernel.widen(queues.workers, queues.slots):
        lo = assign(layout, rule, queues, tasks, lo, hi)
    return lo


def execute_together(jobs: Sequence[Job], report: Report) -> list[Outcome]:
    """Run jobs with equal `draws`, drawing their tasks once. Each ends as it would alone."""
    arrivals, runs = Arrivals(jobs[0]), [Run(job, report) for job in jobs]

    def serve_until(time: float) -> None:
        for stretch in arrivals.until(time):
            going = [run for run in runs if not run.swamped]
            if not going:
                return
            for run in going:
                run.serve(stretch)

    serve_until(jobs[0].warmup)
    for run in runs:
        run.start_counting()
    serve_until(jobs[0].warmup + jobs[0].length)
    return [run.outcome() for run in runs]


class Arrivals:
    """A job's stream of tasks, handed out in stretches."""

    def __init__(self, job: Job) -> None:
        expected = (job.warmup + job.length) / job.layout.mean_gap
        # Small blocks let a slow policy function be interrupted soon.
        is_slow = job.custom is not None and not job.custom[1].signatures
        largest = BLOCK // 16 if is_slow else BLOCK
        self.size = int(min(largest, 64 + 1.1 * expected))
        self.blocks = blocks(job.layout, [job.seed, job.run], self.size)
        self.tasks, self.handed_out, self.now = next(self.blocks), 0, 0.0

    def until(self, time: float) -> Iterator[Stretch]:
        """Yield the tasks still to come before `time`. Each stretch overwrites the last."""
        while self.now < time:
            if self.handed_out == self.size:
                self.tasks, self.handed_out = next(self.blocks), 0
            lo, hi = self.handed_out, int(self.tasks.time.searchsorted(time))
            self.handed_out, self.now = hi, min(time, float(self.tasks.time[-1]))
            yield Stretch(self.tasks, lo, hi, self.now)


class Run:
    """One method's queues and totals, as it works through a stream."""

    def __init__(self, job: Job, report: Report) -> None:
        self.job, self.report, self.end = job, report, job.warmup + job.length
        self.assign = OwnLoop(*job.custom) if job.custom else kernel.assigner(job.rule.kind)
        keeps_lists = job.custom or CHOOSERS[job.rule.kind].reads_queues
        self.queues = empty_queues(job.layout, job.workers, SPARE_SLOTS if keeps_lists else 0)
        self.totals, self.bins = empty_tally(job.layout)
        self.records = [np.empty(0, RECORD)]
        self.now, self.counting, self.swamped = 0.0, False, False
        self.busy_in_warmup = np.zeros(job.workers)

    def serve(self, stretch: Stretch) -> None:
        """Assign a stretch of tasks, or as many as the queues can hold."""
        job, (tasks, lo, hi, ends) = self.job, stretch
        stop = assign_all(self.assign, job.layout, job.rule, self.queues, tasks, lo, hi)
        if stop < hi:
            self.swamped, ends = True, float(tasks.time[stop])
        if self.counting:
            kernel.tally(job.layout, tasks, lo, stop, self.totals, self.bins)
            if job.records:
                self.records.append(_records(job.layout, tasks, lo, stop))
        self.report((ends - self.now) / self.end)
        self.now = ends

    def start_counting(self) -> None:
        """End the warm-up."""
        self.counting, self.busy_in_warmup = True, self._busy_so_far()

    def outcome(self) -> Outcome:
        """Return what was counted."""
        job, layout = self.job, self.job.layout
        seconds = self.now - job.warmup if self.now > job.warmup else np.nan
        work = self._busy_so_far() - self.busy_in_warmup
        tasks, offered = (
            np.bincount(layout.worker, self.totals[name], job.workers)
            for name in ("tasks", "service")
        )
        # A late runaway is offered less than the run's time, but ends with more than chance leaves.
        left = self.queues.workers["free_at"] - self.now
        by_chance = offered * (1 + np.sqrt(tasks)) / np.maximum(tasks, 1)
        is_long = (offered >= seconds) | (left > RUNAWAY_SHARE * self.end)
        outcome = outcome_of(
            layout,
            self._as_totals(work.sum(), seconds),
            work=work,
            offered=offered.astype(float),
            presence=np.full(job.workers, seconds),
            completed=self.now / self.end,
            memory=self.assign.memory if job.custom else None,
            runaway_workers=is_long & (left > RUNAWAY_LENGTH * by_chance),
        )
        return outcome | ({"records": np.concatenate(self.records)} if job.records else {})

    def _as_totals(self, work: float, seconds: float) -> Totals:
        layout, by_edge = self.job.layout, self.totals
        totals, firsts = empty_totals(layout, 1), layout.first[:-1].astype(np.intp)
        by_type = totals.by_type
        by_type["tasks"][:, SERVED] = np.add.reduceat(by_edge["tasks"], firsts)
        by_type["wait"] = np.add.reduceat(by_edge["wait"], firsts)
        by_type["relative_wait"] = np.add.reduceat(by_edge["wait"] / layout.mean, firsts)
        by_type["service"] = np.add.reduceat(by_edge["service"], firsts)
        by_type["in_time"] = histogram.in_time(self.bins, layout.type_scale, self.job.within)
        for name in by_type.dtype.names or ():
            totals.by_interval[name] = by_type[name].sum(axis=0)
        totals.by_edge[:], totals.bins[SERVED] = by_edge["tasks"], self.bins
        totals.time[0] = work, self.job.workers * seconds, seconds
        return totals

    def _busy_so_far(self) -> Floats:
        workers = self.queues.workers
        still_to_do = np.maximum(workers["free_at"] - self.now, 0)
        return workers["work"] - still_to_do


def _records(layout: kernel.Layout, tasks: kernel.Tasks, lo: int, hi: int) -> Records:
    kept = np.zeros(hi - lo, RECORD)
    kept["arrival"], kept["task_type"] = tasks.time[lo:hi], tasks.task_type[lo:hi]
    kept["wait"], kept["duration"] = tasks.wait[lo:hi], tasks.duration[lo:hi]
    kept["worker"], kept["draw"] = layout.worker[tasks.edge[lo:hi]], tasks.uniforms[lo:hi, 1]
    kept["patience"], kept["fate"] = np.inf, SERVED
    return kept
