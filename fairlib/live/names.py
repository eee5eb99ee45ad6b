"""Check what live messages and saved states hold, and remember the tasks that are over."""

from collections import OrderedDict
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from fairlib.errors import InputError, check_count, listed
from fairlib.tables import Floats

MEMORY = 100_000


class Closed:
    """The last `most` tasks that have ended, so that a late message about one is known as such."""

    def __init__(self, most: int, tasks: Iterable[Hashable] = ()) -> None:
        self.most = check_count("memory", most)
        self.tasks = OrderedDict.fromkeys(tasks)

    def __contains__(self, task: Hashable) -> bool:
        return task in self.tasks

    def add(self, task: Hashable) -> None:
        """Remember a task, and forget the oldest if need be."""
        self.tasks[task] = None
        if len(self.tasks) > self.most:
            self.tasks.popitem(last=False)


def check_task(task: Any) -> None:
    """Refuse a name by which a task could not be found again."""
    try:
        is_usable = task in {task} and task == task and task is not None
    except TypeError:
        is_usable = False
    if not is_usable:
        raise InputError(f"Name the task with text or a number, not {task!r}.")


def position_of(kind: str, label: Hashable, known: dict[Hashable, int]) -> int:
    """Return the position of a worker's or a type's label."""
    if not isinstance(label, Hashable) or label not in known:
        raise InputError(f"Unknown {kind} {label!r}. The policy knows {listed(known)}.")
    return known[label]


def stored_numbers(name: str, values: Any, count: int) -> Floats:
    """Return so many finite numbers from a saved state."""
    numbers = np.array(values, float)
    if numbers.shape != (count,) or not np.isfinite(numbers).all():
        raise ValueError(f"{name} must be {count} finite numbers")
    return numbers


def stored_position(kind: str, value: Any, count: int) -> int:
    """Return a worker's or a type's position from a saved state. Compiled steps check none."""
    if type(value) is not int or not 0 <= value < count:
        raise ValueError(f"{value!r} is not the position of a {kind}")
    return value


def not_theirs(worker: Hashable, task: Hashable) -> InputError:
    """Return the error for a report of a task that is still open elsewhere."""
    return InputError(
        f"Task {task!r} is open, but worker '{worker}' does not have it, so nothing was changed. "
        "Report it with the worker who was given it."
    )
