"""What both engines count in a run, and the one kind of outcome that is made of it."""

from typing import Any, NamedTuple

import numpy as np

from fairlib.policies.parts.edges import Records
from fairlib.policies.parts.own_function import arrays_of
from fairlib.simulation.kernel import BINS, Layout
from fairlib.simulation.results.histogram import percentiles, started_within
from fairlib.tables import Floats, Ints

SERVED, GAVE_UP, UNSERVED, CUT_OFF = range(4)  # the last two have no wait
FATES = ("served", "gave up", "unserved", "cut off")
TOTAL = np.dtype(
    [
        ("tasks", "i8", len(FATES)),  # by fate
        ("in_time", "f8"),
        ("wait", "f8"),
        ("relative_wait", "f8"),
        ("service", "f8"),
    ]
)
TIME = np.dtype([("work", "f8"), ("presence", "f8"), ("passed", "f8")])
RECORD = np.dtype(
    [(name, "f8") for name in ("arrival", "wait", "duration", "draw", "patience")]
    + [(name, "i4") for name in ("task_type", "worker", "fate")]
)

Outcome = dict[str, Any]  # arrays by name, and a user's policy's "memory"


class Totals(NamedTuple):
    """What became of the counted tasks. Times are in seconds."""

    by_type: Records
    by_edge: Ints  # tasks served
    by_interval: Records
    time: Records  # by interval
    bins: Ints  # (served, gave up) × types × bins of wait
    records: Records  # empty unless asked for


def empty_totals(layout: Layout, intervals: int) -> Totals:
    """Allocate the totals, with no space for records."""
    types = len(layout.type_scale)
    return Totals(
        np.zeros(types, TOTAL),
        np.zeros(len(layout.worker), np.int64),
        np.zeros(intervals, TOTAL),
        np.zeros(intervals, TIME),
        np.zeros((2, types, BINS), np.int64),
        np.zeros(0, RECORD),
    )


def outcome_of(
    layout: Layout,
    totals: Totals,
    *,
    work: Floats,
    offered: Floats,
    presence: Floats,
    completed: float,
    memory: Any,
    growing_types: Any = False,
    runaway_types: Any = False,
    runaway_workers: Any = False,
) -> Outcome:
    """Return a run's means and counts, NaN where there was nothing to count.

    `work`, `offered` and `presence` are each worker's seconds. `completed` is the share of the run
    that was made. The last three mark the queues that seem to grow, and those that have run away.
    """
    by_type, (served, gave_up), scale = totals.by_type, totals.bins, layout.type_scale
    fates = by_type["tasks"]
    waited = fates[:, SERVED] + fates[:, GAVE_UP]
    with np.errstate(invalid="ignore", divide="ignore"):
        outcome: Outcome = percentiles(served + gave_up, scale) | {
            "tasks": fates.sum(axis=1),
            "tasks_by_edge": totals.by_edge,
            "gave_up": fates[:, GAVE_UP].copy(),
            "unserved": fates[:, UNSERVED].copy(),
            "cut_off": fates[:, CUT_OFF].copy(),
            "in_time": by_type["in_time"].copy(),
            "wait": by_type["wait"] / waited,
            "relative_wait": by_type["relative_wait"] / waited,
            "pooled_relative_wait": by_type["wait"] / by_type["service"],
            "started_within": started_within(served, scale),
            "interval_tasks": totals.by_interval,
            "interval_time": totals.time,
            "workload": work / presence,
            "offered": offered / presence,
            "present": presence,
            "completed": np.array(completed),
            "growing_types": np.broadcast_to(growing_types, len(by_type)),
            "runaway_types": np.broadcast_to(runaway_types, len(by_type)),
            "runaway_workers": np.broadcast_to(runaway_workers, len(work)),
        }
    return outcome | ({"memory": memory} if arrays_of(memory) else {})
