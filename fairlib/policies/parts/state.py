"""Workers and lines, as the event engine and the live dispatchers keep them, in seconds."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fairlib.policies.parts.compiling import step
from fairlib.policies.parts.edges import Indices, Records, edge_pairs
from fairlib.tables import Floats, Ints, Mask
from fairlib.team import Team

Bits = NDArray[np.uint64]

NOBODY = NOTHING = -1
ONE = np.uint64(1)
INSTANT = 1e-9  # seconds; spares a worker who has just come a division by 0

WORKER = np.dtype(
    [
        ("recent_work", "f8"),  # over the time since recent_origin, it is the recent workload
        ("recent_origin", "f8"),
        ("free_at", "f8"),  # when the last wrap-up ends, or the idle worker came to work
        ("started", "f8"),
        ("duration", "f8"),
        ("estimate", "f8"),  # of the running task
        ("wait", "f8"),  # likewise
        ("work", "f8"),  # durations of all tasks started
        ("attended", "f8"),  # in earlier stints
        ("came", "f8"),
        ("leaves", "f8"),  # infinite while on duty
        ("shift_ended", "f8"),
        ("least_cost", "f8"),  # for shortlists.py
        ("price", "f8"),
        ("priced_at", "f8"),  # seconds present when the price was last set
        ("task_type", "u4"),  # of the running task
        ("position", "u2"),  # for table.py, which sets it before each decision
        ("on_duty", "?"),
        ("occupied", "?"),
    ],
    align=True,
)
TYPE = np.dtype(
    [
        ("weight", "f8"),
        ("credit", "f8"),  # the part of the weight that has built up over time
        ("recent_wait", "f8"),
        ("recent_tasks", "f8"),
        ("backed_up_since", "f8"),  # when it last had no task waiting
        ("waiting", "i8"),
        ("impatient", "i8"),  # those of them who would give up some day
        ("qualified", "i4"),  # workers
        ("staff", "i4"),  # those of them on duty
        ("threshold", "f8"),  # these four are for shortlists.py
        ("margin", "f8"),
        ("lookups", "i8"),
        ("misses", "i8"),
    ]
)
# Queues are the types' lines, then the workers' own. Each is a ring of slots, closed by the slot
# with the queue's own number, which holds no task.
QUEUE = np.dtype([("oldest", "f8"), ("backlog", "f8"), ("length", "i8")])
RUN = np.dtype(
    [
        ("now", "f8"),
        ("row_ends", "f8"),
        ("settled_at", "f8"),
        ("settled_work", "f8"),
        ("settled_presence", "f8"),
        ("cycle", "i8"),
        ("counted", "i8"),
        ("waiting", "i8"),
        ("since_review", "i8"),
        ("reviews", "i8"),  # since the shortlists were drawn up
        ("listed_at", "f8"),
        ("listed_until", "f8"),
        ("answer", "i8"),
        ("asked_type", "i8"),
        ("asked_worker", "i8"),
        ("asked_draw", "f8"),
        ("row", "u4"),
        ("next_task", "u4"),
        ("spare_slot", "u4"),  # the first of a chain that ends in 0
        ("counting", "?"),
        ("clearing", "?"),  # arrivals have stopped
        ("roster_changed", "?"),
        ("tells_ends", "?"),  # the user's policy wants to hear of each task that ends
        ("end_told", "?"),
        ("is_live", "?"),
        ("unmatched", "?"),  # idle workers and waiting tasks are yet to be paired
    ],
    align=True,
)


class Skills(NamedTuple):
    """Who can do what, looked up from either side."""

    edge: Ints  # types × workers; −1 if not qualified
    qualified: Bits  # types × words of 64 workers
    first: Indices  # worker i can do task_type[first[i]:first[i + 1]]
    task_type: Indices
    mean: Floats  # types × workers; infinite if not qualified
    typical: Floats  # by type: the mean over its workers of their means


class State(NamedTuple):
    """Workers and lines: all that a rule for the line may read."""

    run: Records
    workers: Records
    types: Records
    queues: Records
    idle: Bits
    shortlist: Bits  # types × words


@step
def work_until(worker: Any, now: float) -> float:
    """Return the seconds that a worker has spent serving."""
    return worker.work - max(0.0, worker.started + worker.duration - now)


@step
def presence_until(worker: Any, now: float) -> float:
    """Return the seconds that a worker has been present."""
    return worker.attended + min(now, worker.leaves) - worker.came


def skills_of(team: Team) -> Skills:
    """Index who can do what."""
    workers, types = edge_pairs(team)
    edge = np.full(team.means.T.shape, -1)
    edge[types, workers] = np.arange(len(workers))
    first = np.append(0, np.cumsum(team.qualified.sum(axis=1)))
    return Skills(
        edge,
        as_bits(team.qualified.T),
        first.astype(np.uint32),
        np.nonzero(team.qualified)[1].astype(np.uint32),
        np.ascontiguousarray(np.nan_to_num(team.means.T, nan=np.inf)),
        np.nanmean(team.means, axis=0),
    )


def as_bits(rows: Mask) -> Bits:
    """Pack each row of workers into words of 64."""
    padded = np.pad(rows, ((0, 0), (0, -rows.shape[1] % 64)))
    return np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view("<u8")
