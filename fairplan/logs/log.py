"""A work log, read and cleaned."""

import html
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from fairlib import Team
from fairlib.toolkit import listed
from fairplan.cells.remarks import as_text, counted
from fairplan.tables.row_tally import GAVE_UP

if TYPE_CHECKING:
    from fairplan.estimation.team_estimate import Estimate

MIN_TASKS = 5


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Log:
    """The tasks and lost callers of a work log, made by `read_log`. Its tables are copies.

    Attributes
    ----------
    notes, warnings : tuple of str
        How the file was read, and what may have been misread. Doubtful guesses lead the warnings,
        the gravest first, each with the option that changes it.
    guesses : dict of str to tuple of str
        The columns that the reader chose without being told, by role: "worker", "task_type",
        "duration", "arrival" and so on. A duration from start to end has both their columns.
    examples, statuses : tuple of str
        Up to three of the log's rows in words; each status, with what its rows were taken for.
    """

    _tasks: pd.DataFrame
    _gave_up: pd.DataFrame
    _dropped: dict[str, int]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    guesses: dict[str, tuple[str, ...]]
    examples: tuple[str, ...]
    statuses: tuple[str, ...]

    def __init__(
        self,
        tasks: pd.DataFrame,
        dropped: Mapping[str, int],
        notes: Iterable[str],
        warnings: Iterable[str],
        gave_up: pd.DataFrame | None = None,
        guesses: Mapping[str, tuple[str, ...]] | None = None,
        examples: Sequence[str] = (),
        statuses: Sequence[str] = (),
    ) -> None:
        if gave_up is None:
            kinds = {"task_type": "str", "arrival": "datetime64[us]", "wait": float}
            gave_up = pd.DataFrame(columns=list(kinds)).astype(kinds)
        size = (
            f"Read {counted(len(tasks), 'task')} of {counted(tasks['task_type'].nunique(), 'type')}"
            f" by {counted(tasks['worker'].nunique(), 'worker')}, "
            f"{tasks['duration'].mean():,.1f} s long on average{_dates(tasks['arrival'])}."
        )
        self.__dict__.update(
            _tasks=tasks,
            _gave_up=gave_up,
            _dropped=dict(dropped),
            notes=(size, *examples[:1], *_waits(tasks, gave_up), *notes, _left_out(dropped)),
            warnings=tuple(warnings),
            guesses=dict(guesses or {}),
            examples=tuple(examples),
            statuses=tuple(statuses),
        )

    @property
    def tasks(self) -> pd.DataFrame:
        """One row per task: worker, task_type, arrival (NaT if unknown), duration in seconds.

        The arrival is when the task joined the line, on the wall clock. Where the log gives them,
        there are also `start` (of work), `wait` in seconds (NaN if unknown) and `priority`.
        """
        return self._tasks.copy(deep=False)

    @property
    def gave_up(self) -> pd.DataFrame:
        """One row per caller who joined the line and left it unserved.

        The columns are task_type, arrival, wait in seconds (NaN if unknown) and, where the log
        gives it, priority.
        """
        return self._gave_up.copy(deep=False)

    @property
    def dropped(self) -> pd.Series:
        """The rows that are not in `tasks`, counted by the first reason that applied.

        Those of `gave_up` are among them, under the reason "gave up".
        """
        return pd.Series(self._dropped, dtype=int, name="rows").rename_axis("reason")

    def estimate(
        self,
        *,
        dates: Sequence[Any] | None = None,
        hours: Sequence[int] | None = None,
        on_duty: Sequence[str] | str | None = None,
        tasks_per_day: float | Mapping[str, float] | None = None,
        min_tasks: int = MIN_TASKS,
    ) -> "Estimate":
        """Estimate the team of one period, with today's routing and what was assumed.

        Parameters
        ----------
        dates : (first, last), optional
            The days to use, both included, like ("2024-01-08", "2024-01-19").
            By default, the log's busy days.
        hours : (from, to), optional
            Whole hours of the day, like (9, 17) or (22, 6). By default, the busy hours.
        on_duty : list of str or "all", optional
            By default, as many workers as were present at a time, the most regular first.
        tasks_per_day : float or dict, optional
            Demand within `hours`, in all or by type, in place of the log's.
            A log without times needs it.
        min_tasks : int
            A worker is qualified for a type after this many tasks of it.

        Returns
        -------
        Estimate
        """
        from fairplan.estimation.team_estimate import estimate_team

        return estimate_team(self, dates, hours, on_duty, tasks_per_day, min_tasks)

    def team(self, *, quiet: bool = False, **period: Any) -> Team:
        """Return the team of `estimate(**period)`, and unless `quiet` print what was assumed."""
        estimate = self.estimate(**period)
        if not quiet:
            print(estimate)
        return estimate.team

    def check(self) -> str:
        """Return all that tells whether the log was read rightly, the gravest warning first."""
        size, *notes = (note for note in self.notes if note not in self.examples)
        names = [
            f"{title}, the commonest first: {listed(self._tasks[role].value_counts().index, 12)}."
            for title, role in (("Workers", "worker"), ("Types", "task_type"))
        ]
        lines = [as_text((), self.warnings), size, *self.examples, *names, *notes, *self.statuses]
        return "\n".join(filter(None, lines))

    def __repr__(self) -> str:
        return as_text(self.notes, self.warnings)

    def _repr_html_(self) -> str:
        by_type = self._tasks.groupby("task_type").agg(
            tasks=("duration", "size"), workers=("worker", "nunique"), mean=("duration", "mean")
        )
        table = by_type.rename(columns={"mean": "mean duration (s)"}).to_html(
            float_format="{:,.1f}".format, max_rows=30
        )
        return f"<p>{html.escape(self.notes[0])}</p>{table}"


def _dates(arrivals: pd.Series) -> str:
    if arrivals.isna().all():
        return ""
    return ", " + " to ".join(
        dict.fromkeys(f"{day:%Y-%m-%d}" for day in arrivals.agg(["min", "max"]))
    )


def _left_out(dropped: Mapping[str, int]) -> str:
    """Account for the rows that are not tasks."""
    reasons = [f"{reason} {rows:,}" for reason, rows in dropped.items() if reason != GAVE_UP]
    kept = f" Kept as lost callers: {dropped[GAVE_UP]:,}." if GAVE_UP in dropped else ""
    return f"Rows left out: {', '.join(reasons) or 'none'}.{kept}"


def _waits(tasks: pd.DataFrame, gave_up: pd.DataFrame) -> list[str]:
    """Return a sentence on the waits and one on those who gave up, where the log has them."""
    sentences = []
    if "wait" in tasks and tasks["wait"].notna().any():
        sentences.append(f"The tasks waited {tasks['wait'].mean():,.1f} s on average.")
    if len(gave_up):
        is_timed = gave_up["wait"].notna().any()
        after = f", after {gave_up['wait'].mean():,.1f} s on average" if is_timed else ""
        sentences.append(f"Another {len(gave_up):,} gave up{after}.")
    return sentences
