"""The tasks of a run, in blocks: drawn as for the kernel, bent to a schedule, or recorded."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fairlib.compiling import compiled
from fairlib.patience import ENDLESS, Patience
from fairlib.policies.parts.edges import Indices
from fairlib.simulation import kernel
from fairlib.simulation.events.loop import Arrivals
from fairlib.simulation.run import blocks
from fairlib.tables import Floats, Ints

PATIENCE_STREAM = 2  # beside the seed and the run; 1 is the tuner's


class Demand(NamedTuple):
    """A schedule's demand. The layout's own rate must be its mean."""

    interval: float
    steady_ends: Floats  # by interval: when the mean rate would have brought as many tasks
    cumulative: Floats  # intervals × types


class Trace(NamedTuple):
    """Recorded tasks in order of arrival. NaN stands for a size or a patience to be drawn."""

    time: Floats
    task_type: Indices
    size: Floats
    patience: Floats


class Curves(NamedTuple):
    """Each type's patience, as the fields of the distinct curves."""

    fields: tuple[tuple[Floats, Floats, float], ...]
    of_type: Ints


def demand_of(rates: Floats, interval: float) -> Demand:
    """Lay out intervals × types of tasks per second; `interval` is in seconds."""
    totals, running = rates.sum(axis=1), rates.cumsum(axis=1)
    steady_ends = totals.cumsum() / totals.cumsum()[-1] * (interval * len(rates))
    last = running[:, -1:]
    shares = np.divide(running, last, out=np.ones_like(running), where=last > 0)
    return Demand(interval, steady_ends, np.ascontiguousarray(shares))


def curves_of(patience: list[Patience]) -> Curves | None:
    """Lay out each type's patience; None if nobody ever gives up."""
    distinct = list(dict.fromkeys(patience))
    if distinct == [ENDLESS]:
        return None
    fields = tuple((curve.seconds, curve.still_waiting, curve.tail) for curve in distinct)
    return Curves(fields, np.array([distinct.index(curve) for curve in patience]))


def drawn(
    layout: kernel.Layout, demand: Demand | None, curves: Curves | None, seed: list[int], size: int
) -> Iterator[Arrivals]:
    """Yield blocks without end. Under steady demand they are the kernel's own tasks."""
    random = np.random.Generator(np.random.SFC64([*seed, PATIENCE_STREAM]))
    patience = np.full(size, np.inf)
    for tasks in blocks(layout, seed, size):
        time = tasks.time
        if demand is not None:
            time = time.copy()
            _follow(demand, tasks.uniforms, time, tasks.task_type)
        if curves is not None:
            patience = _draw_patience(curves, tasks.task_type, random)
        yield Arrivals(
            time, tasks.task_type, -tasks.logs[:, 1], tasks.uniforms[:, 1].copy(), patience
        )


def recorded(trace: Trace, curves: Curves | None, seed: list[int]) -> Iterator[Arrivals]:
    """Yield the trace, with draws for what it leaves open, and then no more tasks."""
    random, count = np.random.default_rng(seed), len(trace.time)
    size, draw = random.exponential(size=count), random.random(count)
    patience = np.inf if curves is None else _draw_patience(curves, trace.task_type, random)
    yield Arrivals(
        trace.time.copy(),
        trace.task_type.copy(),
        np.where(np.isnan(trace.size), size, trace.size),
        draw,
        np.where(np.isnan(trace.patience), patience, trace.patience),
    )
    yield no_more()


def no_more() -> Arrivals:
    """Return a block whose one task never comes."""
    return Arrivals(np.full(1, np.inf), np.zeros(1, np.uint32), *np.zeros((3, 1)))


def _draw_patience(curves: Curves, types: Indices, random: np.random.Generator) -> Floats:
    shares, seconds = 1 - random.random(len(types)), np.empty(len(types))
    for k, (times, still_waiting, tail) in enumerate(curves.fields):
        own = curves.of_type[types] == k if len(curves.fields) > 1 else slice(None)
        seconds[own] = Patience(times[1:], still_waiting[1:], tail).outlasted_by(shares[own])
    return seconds


@compiled
def _follow(demand: Demand, uniforms: Floats, time: Floats, task_type: Indices) -> None:
    """Speed up and slow down a steady stream's clock, and draw types by their interval's mix."""
    ends = demand.steady_ends
    for k in range(len(time)):
        cycle, steady = divmod(time[k], ends[-1])
        row = np.searchsorted(ends, steady, side="right")
        begins = ends[row - 1] if row else 0.0
        progress = (steady - begins) / (ends[row] - begins)
        time[k] = cycle * ends[-1] + (row + progress) * demand.interval
        task_type[k] = np.searchsorted(demand.cumulative[row], uniforms[k, 0], side="right")
