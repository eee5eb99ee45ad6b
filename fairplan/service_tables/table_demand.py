"""The line of a table that says how many tasks come, such as "calls per hour"."""

import re
from collections.abc import Iterable

import pandas as pd

from fairlib import InputError
from fairplan.cells.durations import read_durations
from fairplan.cells.remarks import Remarks, option
from fairplan.tables.column_names import squashed
from fairplan.tables.style import Style

_HOURS_IN = {"second": 1 / 3_600, "minute": 1 / 60, "hour": 1}
_DAYS_IN = {"day": 1, "week": 7, "month": 365.25 / 12, "year": 365.25}
_SPELLINGS = {
    "second": "s|sec|second",
    "minute": "min|minute",
    "hour": "h|hr|hour",
} | {period: period for period in _DAYS_IN}
_ADJECTIVES = {"hourly": "hour", "daily": "day", "weekly": "week", "monthly": "month"}
_COUNTED = (
    "(task|call|ticket|job|request|customer|case|chat|order|patient|arrival)s"
    "|demand|volume|(arrival)?rate|lambda|λ"
)


def period_of(label: str) -> str | None:
    """Return "hour" for "Calls per hour" or "Hourly demand", and None for "Calls (h)"."""
    name = squashed(re.sub("1?/", "per", label))
    if name in ("demand", "volume"):
        return "day"
    if found := re.fullmatch(f"({'|'.join(_ADJECTIVES)})(?!rate)({_COUNTED})", name):  # not pay
        return _ADJECTIVES[found[1]]
    for period, word in _SPELLINGS.items():
        if re.fullmatch(f"({_COUNTED}){{1,2}}(per|an?)({word})", name):
            return period
    return None


def demand_labels(labels: Iterable[str], is_needed: bool) -> list[str]:
    """Return the labels of the lines that give demand.

    "Calls per hour" may also be each worker's pace, so it counts only if nothing else tells.
    """
    periods = {label: period for label in labels if (period := period_of(label))}
    daily = [label for label, period in periods.items() if period == "day"]
    return daily or (list(periods) if is_needed else [])


def stated_demand(lines: pd.DataFrame, hours: int, style: Style, remarks: Remarks) -> pd.Series:
    """Return each type's tasks per day, where tasks come for so many `hours` a day."""
    if len(lines) != 1:
        raise InputError(
            "The table does not say how many tasks come, or says it twice. Give it one line "
            "labelled 'tasks per day' (or per hour, or per week), with a number for each type; or "
            f"give {option('tasks_per_day')}."
        )
    label, demand = lines.index[0], lines.iloc[0]
    period = period_of(label) or "day"
    to_daily = hours / _HOURS_IN[period] if period in _HOURS_IN else 1 / _DAYS_IN[period]
    if period != "day":
        remarks.notes.append(f"The line '{label}' gives the demand, at an even rate on every day.")
    read = read_durations(demand, style.decimal, style.separator)
    numbers = pd.Series(read.amounts * to_daily, demand.index).where(read.bare)
    return numbers.astype(object).where(numbers.notna(), demand.map(repr))
