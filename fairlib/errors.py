"""The errors users meet, and the checks of single arguments that raise them."""

import difflib
import math
import os
from collections.abc import Hashable, Iterable
from numbers import Integral, Real
from pathlib import Path
from typing import Any


class InputError(ValueError):
    """Input that fairlib cannot use. The message names the cause and the way out."""


class Overloaded(ValueError):
    """Demand that no routing can serve.

    Attributes
    ----------
    types, workers : tuple
        The bottleneck's task types and the workers qualified for them.
    workload : float
        The least worst workload, as a share of time: 1 or more.
    """

    def __init__(
        self, types: Iterable[Hashable], workers: Iterable[Hashable], workload: float
    ) -> None:
        self.types, self.workers, self.workload = tuple(types), tuple(workers), workload
        super().__init__(self.types, self.workers, workload)

    def __str__(self) -> str:
        return (
            f"No routing can serve this demand: tasks of {listed(self.types)} would keep "
            f"{listed(self.workers)} busy {self.workload:.1%} of the time. Demand for these types "
            f"must fall by more than {1 - 1 / self.workload:.1%}, or more workers must be "
            "qualified for them."
        )


class UnstableWarning(UserWarning):
    """A simulated queue grew without settling, so its waits depend on the run's length."""


class TuningWarning(UserWarning):
    """Tuning met its cap no better than one of the paper's methods, which is returned instead."""


def listed(names: Iterable[Hashable], most: int = 12) -> str:
    """Join names for a message, and count those past the first `most`."""
    quoted = [f"'{name}'" for name in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def check_choice(name: str, value: Any, choices: Iterable[str]) -> str:
    """Return `value` if it is one of `choices`; otherwise raise, suggesting the nearest."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    if isinstance(value, str) and value in by_lower_case.values():
        return value
    near = difflib.get_close_matches(str(value).lower(), by_lower_case, n=1)
    hint = f" Did you mean '{by_lower_case[near[0]]}'?" if near else ""
    raise InputError(
        f"Unknown {name} {value!r}.{hint} Choose from {listed(by_lower_case.values(), 30)}."
    )


def check_number(name: str, value: Any, *, least: float | None = None) -> float:
    """Return `value` as a finite float that is above 0, or at least `least` if given."""
    is_number = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    if not is_number or (value <= 0 if least is None else value < least):
        limit = "above 0" if least is None else f"of at least {least:g}"
        raise InputError(f"{name} must be a finite number {limit}, not {value!r}.")
    return float(value)


def check_path(name: str, value: Any) -> Path:
    """Return `value` as a path, with `~` expanded."""
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} must be a path, such as 'results', not {type(value).__name__}.")
    return Path(value).expanduser()


def check_count(name: str, value: Any, *, least: int = 1) -> int:
    """Return `value` as an int of at least `least`."""
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)
