"""The line of a table that says how many tasks come, such as "calls per hour"."""

import re

import pandas as pd

from fairlib import InputError
from fairlib.toolkit import listed
from fairplan.cells.durations import read_durations
from fairplan.cells.remarks import Remarks, option
from fairplan.tables.column_names import spaced, squashed
from fairplan.tables.style import Style

_HOURS_IN = {"second": 1 / 3_600, "minute": 1 / 60, "hour": 1}
_DAYS_IN = {"day": 1, "week": 7, "month": 365.25 / 12, "year": 365.25}
_PERIODS = {period: period for period in _HOURS_IN | _DAYS_IN}
_SHORT = {"s": "second", "sec": "second", "min": "minute", "h": "hour", "hr": "hour"}
_ADJECTIVES = {"hourly": "hour", "daily": "day", "weekly": "week", "monthly": "month"}
_SURELY_DEMAND = re.compile(
    "(tasks|calls|tickets|demand|volume)(per|a)day|demand|volume|dailyvolume"
)
_TASKS = re.compile(r"\b(tasks|calls|tickets|demand|volume|arrivals)\b")
_NOT_TASKS = re.compile(r"\b(cost|pay|wage|salary|price|hours|shifts|capacity)s?\b|[$€£]")


def period_of(label: str) -> str | None:
    """Return "hour" for "Scans per hour", "Scans/h" or "Hourly demand"; None for "Scans (h)"."""
    if _SURELY_DEMAND.fullmatch(squashed(label)):
        return "day"
    words = spaced(re.sub(r"(\w{3}|1)\s*/", r"\1 per ", label))
    if found := re.search(r"\bper (\w+)$", words):
        return (_PERIODS | _SHORT).get(found[1])
    if found := re.search(r"\w (an?|each|every) (\w+)$", words):
        return _PERIODS.get(found[2])
    if _TASKS.search(words):  # or "Daily report" would be no type of task
        return next((_ADJECTIVES[word] for word in words.split() if word in _ADJECTIVES), None)
    return None


def demand_labels(cells: pd.DataFrame, is_needed: bool) -> list[str]:
    """Return the labels of the lines that give demand.

    "Scans per hour" may also be each worker's pace. So it counts only if nothing else gives the
    demand, and a row goes before a column.
    """
    sure = [x for x in (*cells.index, *cells.columns) if _SURELY_DEMAND.fullmatch(squashed(x))]
    if sure or not is_needed:
        return sure
    rows, columns = (
        [label for label in side if period_of(label) and not _NOT_TASKS.search(label.lower())]
        for side in cells.axes
    )
    return rows or columns


def stated_demand(lines: pd.DataFrame, hours: int, style: Style, remarks: Remarks) -> pd.Series:
    """Return each type's tasks per day, where tasks come for so many `hours` a day."""
    if len(lines) > 1:
        raise InputError(f"The lines {listed(lines.index)} each give a demand. Keep one of them.")
    if lines.empty:
        raise InputError(
            "No line of the table is labelled as its demand. Give it a line 'tasks per day', or "
            f"per hour or the like, with a number for each type; or give {option('tasks_per_day')}."
        )
    label, demand = lines.index[0], lines.iloc[0]
    period = period_of(label) or "day"
    to_daily = hours / _HOURS_IN[period] if period in _HOURS_IN else 1 / _DAYS_IN[period]
    if period != "day":
        remarks.notes.append(f"The line '{label}' gives the demand, at an even rate on every day.")
    read = read_durations(demand, style.decimal, style.separator)
    numbers = pd.Series(read.amounts * to_daily, demand.index).where(read.bare)
    return numbers.astype(object).where(numbers.notna(), demand.map(repr))
