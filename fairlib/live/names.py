"""Check what live messages and saved states hold, and remember the tasks that are over."""

import warnings
from collections import OrderedDict
from collections.abc import Hashable, Iterable
from contextlib import suppress
from datetime import datetime
from typing import Any, Self
from uuid import UUID

import numpy as np

from fairlib.errors import InputError, MessageWarning, check_count, listed
from fairlib.policies.parts.stored import is_modest
from fairlib.tables import Floats

MEMORY = 100_000
# Names that JSON has no form for are stored as {tag: value}. Each tag has (class, write, read).
TAGS: dict[str, tuple[type, Any, Any]] = {
    "uuid": (UUID, str, UUID),
    "bytes": (bytes, bytes.hex, bytes.fromhex),
    "datetime": (datetime, datetime.isoformat, datetime.fromisoformat),
    "tuple": (tuple, lambda name: [*map(name_field, name)], lambda v: tuple(map(name_from, v))),
}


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

    def field(self) -> list[Any]:
        """Return the names to store. One that cannot be stored must not stop every later save."""
        names = []
        for task in self.tasks:
            with suppress(InputError):
                names.append(name_field(task))
        if left_out := len(self.tasks) - len(names):
            warnings.warn(
                f"The names of {left_out} ended tasks cannot be saved, so a late message about one "
                "will not be known as such after a restart. Name tasks with text or numbers.",
                MessageWarning,
                stacklevel=2,
            )
        return names

    @classmethod
    def from_field(cls, most: int, names: list[Any]) -> Self:
        """Read what `field` wrote."""
        return cls(most, map(name_from, names))


def name_field(task: Any) -> Any:
    """Return a task's name as it is stored."""
    if isinstance(task, np.number | np.bool_):
        task = task.item()
    if isinstance(task, str | int | float | None):
        return task
    for tag, (kind, write, _) in TAGS.items():
        if isinstance(task, kind):
            return {tag: write(task)}
    raise InputError(
        f"The task {task!r} cannot be saved while it is open. Name tasks with text, numbers, "
        "UUIDs, bytes, datetimes, or tuples of these."
    )


def name_from(field: Any) -> Hashable:
    """Read what `name_field` wrote."""
    if not isinstance(field, dict):
        return field
    ((tag, value),) = field.items()
    return TAGS[tag][2](value)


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
    if numbers.shape != (count,) or not is_modest(numbers):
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
