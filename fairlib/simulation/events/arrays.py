"""What the event engine keeps beside the `State` that rules read. Times are in seconds."""

from typing import NamedTuple

import numpy as np

from fairlib.policies.parts.edges import Indices, Records
from fairlib.tables import Floats, Ints, Mask

ASKING = -2  # in place of a choice that the user's own function must make

SLOT = np.dtype(
    [
        ("arrival", "f8"),
        ("size", "f8"),
        ("draw", "f8"),
        ("deadline", "f8"),
        ("estimate", "f8"),
        ("number", "i8"),  # among the counted tasks; negative in the warm-up
        ("task_type", "u4"),
        ("row", "u4"),
        ("queue", "u4"),
        ("next", "u4"),
        ("previous", "u4"),
    ],
    align=True,
)
TIMER = np.dtype([("time", "f8"), ("which", "u4")], align=True)


class Timetable(NamedTuple):
    """Rows of time. At the start of row r, changes[first[r]:first[r + 1]] come or go."""

    ends: Floats  # the last is the period; infinite if it does not repeat
    first: Ints
    changes: Indices
    at_first: Mask  # by worker: present in row 0
    reported_as: Indices  # by row: its place in the totals by interval


class Terms(NamedTuple):
    """The rest of what stays fixed in a run."""

    wrap_up: Floats  # by type
    within: float  # the wait up to which service is in time
    ever_staffed: Mask  # by type
    simultaneous: bool  # whether workers can come free at the very same instant
    stay_to_clear: bool = False  # the last who can do a type serves its line before leaving


class Pending(NamedTuple):
    """Waiting tasks, and the timers of what is to come."""

    slots: Records
    deadlines: Records  # by slot
    free_times: Records  # by worker
    keys: Floats  # scratch, by edge
    ties: Indices  # likewise
    memory: Ints  # by type: the rule's own
