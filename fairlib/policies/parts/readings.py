"""What a rule may read of worker i at time `now`, in seconds.

Each engine keeps its queues in its own way, hands a rule a view of them, and supplies these
readings for that view. So a rule is written once, and compiled into each engine. Every view also
has `worker_of` by edge, the scratch arrays `keys` and `ties` by edge, and `memory`: a whole number
for each type that starts at 0 and is the rule's own.
"""

from collections.abc import Callable
from typing import Any

from numba.extending import overload

from fairlib.policies.parts.compiling import AS_STEP

_SUPPLIED: dict[tuple[type, str], Callable[..., Any]] = {}


def supplies(view: type) -> Callable[[Any], Any]:
    """Make the decorated function the reading of that name, for one engine's view."""

    def register(function: Any) -> Any:
        _SUPPLIED[view, function.__name__] = function
        return function

    return register


def _reading(declared: Any) -> Any:
    @overload(declared, jit_options=AS_STEP, strict=False)
    def supplied(view: Any, i: Any, now: Any) -> Any:
        return _SUPPLIED[view.instance_class, declared.__name__]

    return declared


@_reading
def on_duty(view: Any, i: Any, now: float) -> Any:
    """Return whether the worker may be given a task."""


@_reading
def is_busy(view: Any, i: Any, now: float) -> Any:
    """Return whether the worker has an unfinished task."""


@_reading
def idle_time(view: Any, i: Any, now: float) -> Any:
    """Return the time since the worker came free; 0 if they are busy."""


@_reading
def until_free(view: Any, i: Any, now: float) -> Any:
    """Return the true time until the worker is free; infinite if unknown, negative if idle."""


@_reading
def busy_time(view: Any, i: Any, now: float) -> Any:
    """Return the time spent serving so far."""


@_reading
def busy_time_if_always_present(view: Any, i: Any, now: float) -> Any:
    """Return the time spent serving, scaled up for the time away."""


# The readings below need each worker's list of tasks.


@_reading
def unfinished(view: Any, i: Any, now: float) -> Any:
    """Return the number of unfinished tasks, the running one included."""


@_reading
def backlog(view: Any, i: Any, now: float) -> Any:
    """Return the unfinished tasks at their estimates, the running one in full."""


@_reading
def expected_wait(view: Any, i: Any, now: float) -> Any:
    """Return the backlog, less as much of the running task's estimate as has passed."""


@_reading
def elapsed(view: Any, i: Any, now: float) -> Any:
    """Return the time spent on the running task; 0 if there is none."""


# These two are about the engine, and ignore `now`.


@_reading
def all_on_duty(view: Any, j: Any, now: float) -> Any:
    """Return whether every worker qualified for type j is on duty."""


@_reading
def is_live(view: Any, i: Any, now: float) -> Any:
    """Return whether real events move the queues."""
