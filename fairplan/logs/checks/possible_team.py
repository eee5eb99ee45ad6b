"""A reading must describe a possible team. These tests need no vocabulary."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from fairlib.toolkit import listed
from fairplan.cells.remarks import Doubt, Options, Question, counted, option
from fairplan.tables.column_names import is_surest, speaks_of
from fairplan.tables.columns import taken_by
from fairplan.tables.log_files import Export
from fairplan.tables.log_values import Values
from fairplan.tables.row_tally import GAVE_UP, Tally

MOST_AT_ONCE = 10  # tasks in a worker's hands, on average
LEAST_AT_ONCE = 0.02  # the same, for a unit that nothing in the file speaks for
SHORTEST_PRESENCE = 3_600  # seconds
LONG_LOG, FEW_NAMES = 200, 8
MANY_TIMES = 3
BUSY_NAME = 0.25  # of all rows: each call may have one for a menu, a queue and a worker
MONTH = pd.Timedelta(days=27)
FEW_ROWS = 0.05  # of the tasks


def objections(
    tasks: pd.DataFrame, export: Export, values: Values, tally: Tally, stated: set[str]
) -> Iterator[Question]:
    """Yield what no team could do, each with other readings to try.

    One whose `as_read` options the user has all `stated` is only a warning.
    """

    def as_read(*roles: str) -> Options:
        return {role: values.names(role) for role in roles if role in values.columns}

    def others(role: str) -> list[Options]:
        return [{role: name} for name in export.header.others(role, taken_by(export.found))]

    # Any small numbers would fit, so the heading must speak of work.
    lengths = [other for other in others("duration") if speaks_of("duration", other["duration"])]
    work = as_read("duration") or as_read("start", "end")
    times = as_read("arrival") or as_read("start") or as_read("end")
    if "event" in values.columns:  # whose one column of times gives both
        work = times = as_read("start")
    spans = _spans(tasks)
    in_hand = _in_hand(spans)
    workers, types = tasks["worker"].nunique(), tasks["task_type"].nunique()
    # In a short log of a large team, each name may well come once.
    if _are_too_many(workers, len(tasks)) and workers > MANY_TIMES * _peak(spans):
        cause = f"'{values.names('worker')}' gives {workers:,} workers for {len(tasks):,} tasks."
        # A heading like "Agent" is not overruled unasked, and a few rows do not refute it.
        is_plain = is_surest("worker", values.names("worker"))
        insisting = {} if is_plain and len(tasks) < LONG_LOG else as_read("worker")
        yield Question(cause, others("worker"), insisting, must_ask=is_plain)
    if _are_too_many(types, len(tasks)) and (column := as_read("task_type")):
        cause = f"'{column['task_type']}' gives {types:,} types for {len(tasks):,} tasks."
        yield Question(cause, [*others("task_type"), {"task_type": ""}], column)
    if machines := _machines(spans):
        cause = f"{listed(machines)} takes part in far more calls at once than the others do."
        yield Question(cause, [{"not_workers": machines}], {"not_workers": [""]})
    if in_hand > MOST_AT_ONCE:
        is_open = "duration" in work and not values.units["duration"].is_stated
        cause = f"By {listed(work.values())}, a worker has {in_hand:,.0f} tasks in hand at once."
        units = [{"unit": "ms"}] if is_open and in_hand / 1_000 >= LEAST_AT_ONCE else []
        clock = (
            [as_read("start", "end")] if {"duration", "start", "end"} <= set(values.columns) else []
        )
        insisting = work | ({"unit": "s"} if is_open else {})
        yield Question(cause, [*units, *clock, *lengths], insisting)
    days = tasks["arrival"].dropna().dt.normalize().drop_duplicates().sort_values()
    if (leaps := (days.diff() > MONTH).sum()) > max(1, len(days) / 2):
        cause = (
            f"The dates leap a month or more {leaps} times in {len(days)} days, from "
            f"{days.min():%Y-%m-%d} to {days.max():%Y-%m-%d}."
        )
        orders: list[Options] = [{"day_first": True}, {"day_first": False}, {"year_first": True}]
        yield Question(
            cause, [*orders, {"unit": "s"}], {} if stated & {"day_first", "year_first"} else times
        )
    for lack in ("no time", "unreadable time", "unreadable duration", "negative duration"):
        if tally.dropped.get(lack, 0) > len(tasks) + tally.dropped.get(GAVE_UP, 0):
            cause = f"Most rows are left out ({lack}: {tally.dropped[lack]:,}). "
            cause += " ".join(said for said in tally.remarks.warnings if "not read" in said)
            if lack.endswith("time"):
                yield Question(cause, others("arrival"), times)
            else:
                yield Question(cause, lengths, work)


def warn_of_unusable_rows(tally: Tally) -> None:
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
