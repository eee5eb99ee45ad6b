"""A reading must describe a possible team. These tests need no vocabulary."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd

from fairlib.toolkit import listed
from fairplan.cells.remarks import Doubt, Options, Question, counted, option
from fairplan.tables.cell_kinds import count_days
from fairplan.tables.column_names import is_surest, speaks_of
from fairplan.tables.columns import taken_by
from fairplan.tables.log_files import Export
from fairplan.tables.log_values import Values
from fairplan.tables.row_tally import GAVE_UP, Tally

MOST_AT_ONCE = 10  # tasks in a worker's hands, on average
LEAST_AT_ONCE = 0.02  # the same, for a unit that nothing in the file speaks for
SHORTEST_PRESENCE = 3_600  # seconds
LONG_LOG, FEW_NAMES = 200, 8
FEW_EACH = 10  # tasks for each worker of a long log
MANY_TIMES = 3
BUSY_NAME = 0.25  # of all rows: each call may have one for a menu, a queue and a worker
MONTH = pd.Timedelta(days=27)
COUNTED_FROM = 1970  # the year that times get if they only count from the log's beginning
FEW_ROWS = 0.05  # of the tasks


@dataclass(frozen=True)
class Candidate:
    """A reading's tasks, where they came from, and the options that the user `stated`."""

    tasks: pd.DataFrame
    export: Export
    values: Values
    tally: Tally
    stated: set[str]

    def as_read(self, *roles: str) -> Options:
        """Return the options that name the columns now in these roles."""
        return {role: self.values.names(role) for role in roles if role in self.values.columns}

    def others(self, role: str) -> list[Options]:
        """Return an option for each free column that could play the role."""
        names = self.export.header.others(role, taken_by(self.export.found))
        # Any small numbers would fit between tasks, so a duration's heading must speak of work.
        return [{role: name} for name in names if role != "duration" or speaks_of(role, name)]

    @property
    def work(self) -> Options:
        """The columns that give the durations. In a log of events, that is its one of times."""
        if "event" in self.values.columns:
            return self.as_read("start")
        return self.as_read("duration") or self.as_read("start", "end")

    @property
    def times(self) -> Options:
        """The column that dates the tasks."""
        return self.as_read("arrival") or self.as_read("start") or self.as_read("end")


def check_possible(reading: Candidate) -> None:
    """Raise a `Question` for what no team could do; only warn if the user insists on it."""
    spans = _spans(reading.tasks)
    objections = chain(
        _to_names(reading, spans), _to_pace(reading, spans), _to_dates(reading), _to_rows(reading)
    )
    for objection in objections:
        if not reading.stated >= set(objection.as_read or ()):
            raise objection
        said = f"This is hardly a possible team. {objection.cause}"
        reading.tally.remarks.doubt(Doubt.READING, said)
    _warn_of_unusable_rows(reading.tally)


def _to_names(reading: Candidate, spans: pd.DataFrame) -> Iterator[Question]:
    """Object to nearly as many workers or types as tasks, and to a worker who is no person."""
    tasks, heading = len(reading.tasks), reading.values.names("worker")
    workers, types = reading.tasks[["worker", "task_type"]].nunique()
    is_many = workers > tasks / FEW_EACH if tasks >= LONG_LOG else _are_too_many(workers, tasks)
    # In a short log of a large team each name may well come once, but many then work at once.
    if is_many and workers > MANY_TIMES * _peak(spans):
        cause = f"'{heading}' gives {workers:,} workers for {tasks:,} tasks."
        # A heading like "Agent" is not overruled unasked, and a few rows do not refute it.
        is_plain = is_surest("worker", heading)
        is_refuted = _are_too_many(workers, tasks) and (tasks >= LONG_LOG or not is_plain)
        insisting = reading.as_read("worker") if is_refuted else {}
        yield Question(cause, reading.others("worker"), insisting, must_ask=is_plain)
    if _are_too_many(types, tasks) and (column := reading.as_read("task_type")):
        cause = f"'{column['task_type']}' gives {types:,} types for {tasks:,} tasks."
        yield Question(cause, [*reading.others("task_type"), {"task_type": ""}], column)
    if machines := _machines(spans):
        cause = f"{listed(machines)} takes part in far more calls at once than the others do."
        yield Question(cause, [{"not_workers": machines}], {"not_workers": [""]})


def _to_pace(reading: Candidate, spans: pd.DataFrame) -> Iterator[Question]:
    """Object to durations that do not fit between a worker's tasks."""
    in_hand, work, values = _in_hand(spans), reading.work, reading.values
    if in_hand <= MOST_AT_ONCE:
        return
    cause = f"By {listed(work.values())}, a worker has {in_hand:,.0f} tasks in hand at once."
    lacks_unit = "duration" in work and not values.units["duration"].is_stated
    answers = reading.others("duration")
    if {"duration", "start", "end"} <= set(values.columns):
        answers.insert(0, reading.as_read("start", "end"))
    if lacks_unit and in_hand / 1_000 >= LEAST_AT_ONCE:
        answers.insert(0, {"unit": "ms"})
    yield Question(cause, answers, work | ({"unit": "s"} if lacks_unit else {}))


def _to_dates(reading: Candidate) -> Iterator[Question]:
    """Object to dates that form no stretch, or into which the file's days were folded."""
    days = reading.tasks["arrival"].dropna().dt.normalize().drop_duplicates().sort_values()
    if (leaps := (days.diff() > MONTH).sum()) > max(1, len(days) / 2):
        cause = (
            f"The dates leap a month or more {leaps} times in {len(days)} days, from "
            f"{days.min():%Y-%m-%d} to {days.max():%Y-%m-%d}."
        )
        orders: list[Options] = [{"day_first": True}, {"day_first": False}, {"year_first": True}]
        insisting = {} if reading.stated & {"day_first", "year_first"} else reading.times
        yield Question(cause, [*orders, {"unit": "s"}], insisting)
    if not reading.times or (days.dt.year > COUNTED_FROM).any():
        return
    header = reading.export.header
    dated = [n for n in range(len(header.names)) if count_days(header.filled(n)) > len(days) + 1]
    if dated:
        names = listed(header.names[n] for n in dated)
        cause = f"By {listed(reading.times.values())}, the days in {names} fold into one another."
        answers = [{"arrival" if n in header.stamps() else "date": header.names[n]} for n in dated]
        yield Question(cause, answers, reading.times)


def _to_rows(reading: Candidate) -> Iterator[Question]:
    """Object if most rows are left out for want of a time or a duration."""
    dropped, warnings = reading.tally.dropped, reading.tally.remarks.warnings
    for lack in ("no time", "unreadable time", "unreadable duration", "negative duration"):
        if dropped.get(lack, 0) > len(reading.tasks) + dropped.get(GAVE_UP, 0):
            cause = f"Most rows are left out ({lack}: {dropped[lack]:,}). "
            cause += " ".join(said for said in warnings if "not read" in said)
            if lack.endswith("time"):
                yield Question(cause, reading.others("arrival"), reading.times)
            else:
                yield Question(cause, reading.others("duration"), reading.work)


def _warn_of_unusable_rows(tally: Tally) -> None:
    """Warn if many rows lack a worker, a length or a time, which no option accounted for."""
    lacks = ("no worker", "no duration", "zero duration", "negative duration", "no time")
    unusable = {lack: rows for lack, rows in tally.dropped.items() if lack in lacks}
    if (rows := sum(unusable.values())) > max(1, FEW_ROWS * tally.kept.sum()):
        reasons = ", ".join(f"{lack} {count:,}" for lack, count in unusable.items())
        tally.remarks.doubt(
            Doubt.ROWS,
            f"Demand leaves out {counted(rows, 'unusable row')} ({reasons}). Say what their "
            f"statuses mean with {option('lost')} or {option('no_work')}.",
        )


def _are_too_many(names: int, tasks: int) -> bool:
    return names > (tasks / MANY_TIMES if tasks >= LONG_LOG else max(0.8 * tasks, FEW_NAMES))


def _spans(tasks: pd.DataFrame) -> pd.DataFrame:
    """Return worker, begin and end in seconds. What is booked at one moment counts once."""
    began = tasks.get("start", tasks["arrival"])
    begin = (began - began.min()).dt.total_seconds()
    spans = {"worker": tasks["worker"].astype("category"), "begin": begin}
    table = pd.DataFrame(spans).assign(end=begin + tasks["duration"])
    return table.dropna().drop_duplicates(["worker", "begin"])


def _in_hand(spans: pd.DataFrame) -> float:
    """Return the usual number of tasks that a worker has open, by Little's law."""
    begins = spans.groupby("worker", observed=True)["begin"]
    presence = (begins.max() - begins.min()).clip(lower=SHORTEST_PRESENCE).sum()
    usual = (spans["end"] - spans["begin"]).median()
    return float((begins.size() - 1).sum() * usual / presence) if presence else 0.0


def _peak(spans: pd.DataFrame) -> int:
    """Return the most spans that are open at one moment."""
    ended = np.searchsorted(np.sort(spans["end"]), np.sort(spans["begin"]), side="right")
    return int((np.arange(1, len(spans) + 1) - ended).max(initial=1))


def _machines(spans: pd.DataFrame) -> list[str]:
    """Return the names that are in most calls, and in many at once: a menu, a queue or a bot."""
    shares = spans["worker"].value_counts(normalize=True)
    busy = shares.index[shares >= BUSY_NAME]
    if busy.empty or len(shares) - len(busy) < 2:
        return []
    peaks = spans.groupby("worker", observed=True)[["begin", "end"]].apply(_peak)
    return [name for name in busy if peaks[name] > MANY_TIMES * peaks.drop(busy).max()]
