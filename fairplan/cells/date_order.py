"""Read a column's dates in one order of day, month and year, whatever stands round the numbers."""

import datetime as dt
import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from fairlib import InputError
from fairplan.cells.remarks import Doubt, Question, Remarks, option

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_WEEKDAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
_NUMERIC = re.compile(
    r"\D*(\d{4}|\d\d?)([-/. 年년]+)(\d\d?)(?:\2|[-/.月월] ?)(\d{4}|\d\d?)(?!\d)(.*)"
)
_NAMED = re.compile(rf"(?i)\D*(\d\d?)([-/. ]?)({'|'.join(_MONTHS)})[a-z]*\2(\d\d)(\D*)")
_MONTH_NAME = re.compile("|".join(_MONTHS), re.IGNORECASE)
_DAY_FIRST, _MONTH_FIRST, _YEAR_FIRST = "day first", "month first", "year first"


class _Written(NamedTuple):
    """A date's three numbers in the order of its text, and what follows them."""

    text: str
    first: str
    mark: str
    middle: str
    last: str
    rest: str

    @property
    def has_short_year(self) -> bool:
        return len(self.first) == len(self.last) == 2

    @property
    def shows_month(self) -> bool:
        """Whether the middle is the month in any order."""
        return self.middle.isalpha() or len(self.first) == 4

    def day(self, order: str | None) -> dt.date | None:
        year, month, day = self.last, self.middle, self.first
        if len(self.first) == 4 or (order == _YEAR_FIRST and self.has_short_year):
            year, day = day, year
        elif order == _MONTH_FIRST and not self.shows_month:
            month, day = day, month
        elif order != _DAY_FIRST and not self.shows_month:
            return None
        form = f"{'%Y' if len(year) == 4 else '%y'} %m %d"
        number = _MONTHS.index(month.lower()) + 1 if month.isalpha() else month
        try:
            return dt.datetime.strptime(f"{year} {number} {day}", form).date()
        except ValueError:
            return None

    def only_order(self) -> str | None:
        """Return day or month first, if the numbers or the name of the weekday leave just one."""
        days = {order: day for order in (_DAY_FIRST, _MONTH_FIRST) if (day := self.day(order))}
        named = [o for o, day in days.items() if _WEEKDAYS[day.weekday()] in self.text.lower()]
        fitting = named or list(days)
        return fitting[0] if len(fitting) == 1 else None


@dataclass
class DateOrder:
    """The order of a log's dates: as the user stated it, or as its first column to tell showed."""

    day_first: bool | None = None
    year_first: bool | None = None

    def read(self, rows: Counter[str], column: str, remarks: Remarks) -> dict[str, pd.Timestamp]:
        """Return the day that each text means. `rows` counts the rows that hold it."""
        written = {text: date for text in rows if (date := _written(text))}
        unsettled = Counter({d: rows[text] for text, d in written.items() if len(d.first) < 4})
        order = self._settle(unsettled, rows.total(), column, remarks) if unsettled else None
        if order:
            example = next(iter(unsettled)).text
            remarks.notes.append(f"Dates in '{column}', like {example}, were read {order}.")
            written |= _swapped_back(written, order, column, remarks)
        return {text: _moment(text, written.get(text), order) for text in rows}

    def _settle(
        self, dates: Counter[_Written], total: int, column: str, remarks: Remarks
    ) -> str | None:
        short = [date for date in dates if date.has_short_year and date.day(_YEAR_FIRST)]
        if 2 * sum(dates[date] for date in short) > dates.total():
            if self.year_first is None and not self.day_first:
                self.year_first = _year_comes_first(short, column, remarks)
            if self.year_first:
                return _YEAR_FIRST
        dates = Counter({date: rows for date, rows in dates.items() if not date.shows_month})
        if dates and self.day_first is None:
            if all(date.day(_DAY_FIRST) == date.day(_MONTH_FIRST) for date in dates):
                return _DAY_FIRST
            self.day_first = _day_comes_first(dates, total, column)
        if not dates or self.day_first is None:
            return None
        return _DAY_FIRST if self.day_first else _MONTH_FIRST


def _swapped_back(
    written: dict[str, _Written], order: str, column: str, remarks: Remarks
) -> dict[str, _Written]:
    """Undo a spreadsheet that took the days up to 12 for months, and left the others as text."""
    typed = {text: date for text, date in written.items() if len(date.first) == 4}
    swapped = {text: d._replace(middle=d.last, last=d.middle) for text, d in typed.items()}

    def span(dates: dict[str, _Written]) -> dt.timedelta:
        days = [day for date in dates.values() if (day := date.day(order))]
        return max(days) - min(days) if days else dt.timedelta(0)

    is_all_typed = all(d.only_order() for text, d in written.items() if text not in typed)
    can_swap = is_all_typed and all(date.day(order) for date in swapped.values())
    if not can_swap or span(written | swapped) >= span(written):
        return {}
    said = f"In '{column}', a spreadsheet seems to have swapped day and month in dates like"
    remarks.doubt(Doubt.TIME, f"{said} {next(iter(typed))}. They were swapped back.")
    return swapped


def _written(text: str) -> _Written | None:
    if text.endswith("?"):  # its time of day was unreadable
        return None
    if named := _NAMED.fullmatch(text):
        return _Written(text, *named.groups())
    numeric = _NUMERIC.fullmatch(text)
    is_worded = numeric and numeric[2] == " " and _MONTH_NAME.search(text)  # Feb 1 2024 9 am
    return _Written(text, *numeric.groups()) if numeric and not is_worded else None


def _moment(text: str, date: _Written | None, order: str | None) -> pd.Timestamp:
    if date:
        day = date.day(order)
        if not day or not re.search(r"\d", date.rest):
            return pd.Timestamp(day)
        text = f"{day} {date.rest}"  # with a time of day in a rare form
    elif not re.match(r"\d{8}|.*\d\D+\d", text) or not re.search(r"(?i)^\d{8}|[a-z]{3}", text):
        return pd.NaT  # the parser would supply a year, a day or an order of its own
    stamp = pd.to_datetime(text, errors="coerce", format="mixed")
    return stamp.tz_localize(None) if pd.notna(stamp) else pd.NaT


def _year_comes_first(dates: list[_Written], column: str, remarks: Remarks) -> bool:
    """Take for the year the outer number that changes less, since logs span few years."""
    if not any(date.day(_DAY_FIRST) or date.day(_MONTH_FIRST) for date in dates):
        return True
    firsts, lasts = {date.first for date in dates}, {date.last for date in dates}
    is_first = len(firsts) < len(lasts)
    if len(firsts) <= len(lasts) and firsts != lasts:
        taken, flag = ("first", "False (--no-") if is_first else ("last", "True (--")
        remarks.doubt(
            Doubt.TIME,
            f"In '{column}', the {taken} number of {dates[0].text} was taken for the year; "
            f"year_first={flag}year-first) changes that.",
        )
    return is_first


def _day_comes_first(dates: Counter[_Written], total: int, column: str) -> bool | None:
    """Return the order that the dates show; None if it is open for just an odd cell."""
    shown = {date: date.only_order() for date in dates}
    sides = [[d for d in dates if shown[d] == order] for order in (_DAY_FIRST, _MONTH_FIRST)]
    for_day, for_month = (sum(dates[date] for date in side) for side in sides)
    if min(for_day, for_month) > 1 or for_day == for_month == 1:
        raise InputError(
            f"'{column}' has both {sides[0][0].text} and {sides[1][0].text}. "
            "Write all dates in one order."
        )
    if for_day or for_month:
        return bool(for_day > for_month)
    # Nobody writes month.day.year.
    doubtful = [d for d in dates if "." not in d.mark and int(d.first) != int(d.middle)]
    if not doubtful:
        return True
    if dates.total() == 1 and total > 2:
        return None
    year = f" If the year leads, give {option('year_first')}." if doubtful[0].has_short_year else ""
    raise Question(
        f"In '{column}', the order of day and month in dates like {doubtful[0].text} is ambiguous. "
        f"Give day_first=True (--day-first) or day_first=False (--no-day-first).{year}",
        [{"day_first": True}, {"day_first": False}],
    )
