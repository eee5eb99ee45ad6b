"""The errors users meet, the checks that raise them, and printing that raises none."""

import codecs
import difflib
import io
import math
import os
import sys
from collections.abc import Hashable, Iterable
from numbers import Integral, Real
from pathlib import Path
from typing import Any

# The library's own symbols, for output that cannot show them.
SPELT_OUT = {"κ": "kappa", "ρ": "rho", "≤": "<=", "≥": ">=", "−": "-", "→": "->", "×": "x"}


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
        excess = 1 - 1 / self.workload
        amount = f"by more than {excess:.1%}" if excess >= 0.0005 else "a little"
        return (
            f"No routing can serve this demand: tasks of {listed(self.types)} would keep "
            f"{listed(self.workers)} busy {self.workload:.1%} of the time. Demand for these types "
            f"must fall {amount}, or more workers must be qualified for them."
        )


class UnstableWarning(UserWarning):
    """A simulated queue grew without settling, so its waits depend on the run's length."""


class ScheduleWarning(UserWarning):
    """A run covers its schedule unevenly, so its figures are not those of the whole schedule."""


class MessageWarning(UserWarning):
    """A live dispatcher got a message that cannot be right, and changed nothing."""


class TuningWarning(UserWarning):
    """Tuning met its cap no better than one of the paper's methods, which is returned instead."""


class BoundWarning(UserWarning):
    """`solve_dispatch` expects its bound, though true, to stay far below any policy's wait."""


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
    # Unlike Path.expanduser, this leaves "~draft" alone where there is no such user.
    return Path(os.path.expanduser(value))


def check_count(name: str, value: Any, *, least: int = 1) -> int:
    """Return `value` as an int of at least `least`."""
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def escape_what_cannot_be_printed() -> None:
    """Let standard output escape what its encoding lacks, as standard error always does.

    A Windows pipe is cp1252, which has no κ and no Ł. Mending the stream covers every repr and
    every table of users' names, and changes only prints that would have raised.
    """
    stream = sys.stdout
    if not isinstance(stream, io.TextIOWrapper) or stream.closed:
        return
    would_raise = stream.errors in ("strict", "surrogateescape")
    if would_raise and not codecs.lookup(stream.encoding).name.startswith("utf"):
        codecs.register_error("fairlib.escape", _escape)
        stream.reconfigure(errors="fairlib.escape")


def _escape(error: UnicodeError) -> tuple[str | bytes, int]:
    if isinstance(error, UnicodeEncodeError):
        lacking = error.object[error.start : error.end]
        if lacking in SPELT_OUT:
            return SPELT_OUT[lacking], error.end
    return codecs.backslashreplace_errors(error)


escape_what_cannot_be_printed()  # here, since whatever prints has imported this module
