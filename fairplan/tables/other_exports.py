"""Recognise exports that hold no tasks, and say what to bring instead."""

import re

import pandas as pd

from fairlib import InputError
from fairplan.cells.remarks import Remarks
from fairplan.tables.column_names import is_usual, squashed
from fairplan.tables.columns import Header, Positions

_DAY = re.compile(
    r"((mon|tue|wed|thu|fri|sat|sun)(s|r|rs)?|(mon|tues|wednes|thurs|fri|satur|sun)day)\b.{0,12}"
    r"|\d{1,4}[-/.]\d\d?[-/.]\d{1,4}( 00:00:00)?|\d\d?/\d\d?"
    r"|\d\d?[- ](jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*([- ]\d+)?"
)
_SHIFT = re.compile("(shift|roster|rota).*|(clock|time|punch|log)(in|on|out|off)(time)?")
_INTERVAL = re.compile(".*(interval|offered|incoming|servicelevel|halfhour|timeslot).*")
_PERIOD = re.compile("hour(ofday)?|period|week|month")
_SHORTEST_SHIFT = 4 * 3_600
_BRING = (
    "Bring a log with a row for each task (who did it, and when it began and ended), "
    "or a table of each worker's mean time for each type."
)


def refuse_roster(names: list[str]) -> None:
    """Raise if most columns are days."""
    days = sum(bool(_DAY.fullmatch(name.lower())) for name in names)
    if days >= max(2, sum(map(bool, names)) / 2):
        raise _roster()


def refuse_other_export(header: Header) -> None:
    """Raise if a file that lacks a log's columns is a roster or an interval report."""
    refuse_roster(header.names)
    has_shifts = any(_SHIFT.fullmatch(squashed(name)) for name in header.names)
    has_days_off = header.sample.isin(["OFF", "Off", "off"]).any().sum() > 1
    if (has_shifts or has_days_off) and not header.candidates("duration", set()):
        raise _roster()
    if is_interval_report(header):
        raise InputError(
            "This is an interval report: it counts the tasks of each period, and does not say "
            f"who did them. {_BRING} The report's daily total can then be that table's demand."
        )


def refuse_day_totals(header: Header, found: Positions) -> None:
    """Raise if each worker has one row a day, with hours in it and no time of day or type."""
    tells_of_tasks = {"task_type", "arrival", "start", "end"} & set(found)
    if tells_of_tasks or not {"worker", "date"} <= set(found):
        return
    worker, date = found["worker"][0], found["date"][0]
    days = header.sample.loc[header.filled(worker).index, [worker, date]]
    has_hours = set(header.times()) - {header.names[date]} and not header.stamps()
    if has_hours and days[date].nunique() > 1 and not days.duplicated().any():
        raise InputError(f"Each row sums up a worker's day, so the file holds no tasks. {_BRING}")


def is_interval_report(header: Header) -> bool:
    """Return whether the rows are periods, with totals over all workers."""
    names = header.names
    if any(is_usual("worker", name) for name in names) or header.has_telling("worker"):
        return False
    has_periods = any(_PERIOD.fullmatch(squashed(name)) for name in names) or any(
        is_usual(role, name) for name in names for role in ("date", "arrival")
    )
    is_counted = has_periods and bool(header.candidates("count", set()))
    return is_counted or any(_INTERVAL.fullmatch(squashed(name)) for name in names)


def warn_of_roster(tasks: pd.DataFrame, has_types: bool, remarks: Remarks) -> None:
    """Warn if the rows are as long as shifts, and untyped or all in whole quarters of an hour."""
    durations = tasks["duration"]
    if durations.median() >= _SHORTEST_SHIFT and (not has_types or not (durations % 900).any()):
        remarks.warnings.append(f"The rows last as long as shifts. If this is a roster: {_BRING}")


def _roster() -> InputError:
    return InputError(
        f"This looks like a roster: it says who works when, but not what they did. {_BRING}"
    )
