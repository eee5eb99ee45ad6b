"""Read dates, times of day and timestamps as people write them."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from fairlib.toolkit import Floats
from fairplan.cells.date_order import DateOrder
from fairplan.cells.durations import UNIT_NAMES, UNITS, unit_in
from fairplan.cells.remarks import Doubt, Remarks, option
from fairplan.cells.stamp_parts import from_iso, split_stamps
from fairplan.cells.zone_names import zone_offsets

_DOTTED_DATE = r"\d\d?\.(0[1-9]|1[0-2])\.(?!00)\d\d"
_DIGIT_DATES = {6: ("%y%m%d", "%d%m%y", "%m%d%y"), 8: ("%Y%m%d", "%d%m%Y", "%m%d%Y")}
_ZEROS = ["0", "0:00", "00:00", "0:00:00", "00:00:00"]
_ZEROS += ["24:00:00.000000"]  # a workbook's 1900-01-01
_SAMPLE = 1_000
_MOST_DAYS = 20_000  # more than any log spans
_TELLING_CLOCKS = 10  # so many distinct counts would hardly all look like 930 or 93015


class Times(NamedTuple):
    """Timestamps or times of day as written, and any offsets from UTC in seconds.

    `is_never` marks the cells that hold a placeholder for no time.
    """

    wall: pd.Series
    offsets: Floats | None = None
    is_never: pd.Series | None = None


class _Epoch(NamedTuple):
    """A way to write a moment as one number, and the numbers that are plausible in it."""

    least: float
    most: float
    unit: str
    zero: str
    meaning: str

    def fits(self, numbers: pd.Series) -> bool:
        counted = numbers[numbers > 0]
        return _nearly_all(counted.between(self.least, self.most))


_SPREADSHEET_DAYS = _Epoch(32_874, 54_789, "d", "1899-12-30", "spreadsheet day numbers")
_UNIX_TIMES = (
    _Epoch(6e8, 4e9, "s", "1970-01-01", "Unix time in seconds, UTC"),
    _Epoch(6e11, 4e12, "ms", "1970-01-01", "Unix time in milliseconds, UTC"),
)


@dataclass
class TimeReader:
    """Reads the times of one log. What one column settles holds for the next.

    `unit` is that of times written as plain numbers. If it was stated for the times themselves,
    and not for a column of durations, it is `binding`.
    """

    remarks: Remarks
    order: DateOrder
    zone: ZoneInfo | None = None
    unit: str | None = None
    binding: bool = False
    _epoch: _Epoch | None = None

    def read(self, cells: pd.Series, is_beside_date: bool = False) -> Times:
        """Return timestamps, or timedeltas for a column of times of day; NaT if unreadable."""
        if cells.dtype.kind in "mM":
            return _without_null_dates(_from_typed(cells))
        if cells.dtype.kind in "fiu":
            return self._from_numbers(cells.astype(float), is_beside_date)
        texts = cells.to_numpy()
        filled = texts[texts != ""]
        sample = pd.Series(filled[:: len(filled) // _SAMPLE + 1], dtype=object).str.strip()
        if sample.str.fullmatch(r"\d+([.,]\d+)?([eE]\+?\d+)?").mean() > 0.5:
            numbers = pd.to_numeric(cells.str.replace(",", "."), errors="coerce")
            return self._from_numbers(numbers, is_beside_date)
        if len(sample) > 1 and sample.str.fullmatch(_DOTTED_DATE).all():
            texts = np.where(texts == "", texts, texts + " 0:00")  # or 13.02.24 is a time of day
        stamps, offsets = from_iso(texts, sample) or self._from_parts(texts, str(cells.name))
        known = offsets is not None and np.isnan(offsets[stamps.notna()]).sum() < len(filled) / 2
        wall = pd.Series(stamps, cells.index)
        is_zero = wall.isna() & cells.isin(_ZEROS)
        return _without_null_dates(Times(wall, offsets if known else None, is_zero))

    def _from_parts(self, texts: np.ndarray, column: str) -> tuple[pd.Index, Floats]:
        """Read the date and the clock apart, since each repeats far more than whole stamps do."""
        dates, seconds, zones = split_stamps(texts)
        offsets = zone_offsets(zones.categories, self.zone, self.remarks)[zones.codes]
        is_dated = dates != ""
        is_clock_only = ~is_dated & ~np.isnan(seconds)
        if is_clock_only.sum() > is_dated.sum():
            return timedeltas(np.where(is_clock_only, seconds, np.nan)), offsets
        rows = Counter(dates.value_counts().to_dict())
        read = self.order.read(rows, column, self.remarks) if len(rows) <= _MOST_DAYS else {}
        days = pd.DatetimeIndex([read.get(text) for text in dates.categories])
        return days[dates.codes] + timedeltas(np.nan_to_num(seconds)), offsets

    def _from_numbers(self, numbers: pd.Series, is_beside_date: bool) -> Times:
        if _nearly_all(numbers[numbers > 0].between(1.9e13, 2.2e13)):  # like 20240131093000
            digits = numbers.map("{:.0f}".format)
            return Times(pd.to_datetime(digits, format="%Y%m%d%H%M%S", errors="coerce"))
        numbers, column = numbers.where(numbers.abs() < 1e13), str(numbers.name)
        if (dates := self._digit_dates(numbers)) is not None:
            return Times(dates)
        stated = (self.unit if self.binding else None) or unit_in(column)
        if stated in (None, "d") and not self._epoch and _is_fraction_of_day(numbers):
            self.remarks.notes.append(f"Numbers in '{column}' were read as fractions of a day.")
            return Times(pd.Series(timedeltas(numbers.to_numpy() * UNITS["d"]), numbers.index))
        if is_beside_date and (clock := self._time_of_day(numbers, stated)):
            seconds, meaning = clock
            self.remarks.doubt(Doubt.TIME, f"Numbers in '{column}' were read as {meaning}.")
            return Times(pd.Series(timedeltas(seconds.to_numpy()), numbers.index))
        if "date" in column.lower() and _SPREADSHEET_DAYS.fits(numbers):
            epoch, sure = _SPREADSHEET_DAYS, True
        else:
            epoch, sure = self._choose_epoch(numbers, stated)
            self._epoch = epoch
        said = f"Numbers in '{column}' were read as {epoch.meaning}"
        if sure:
            self.remarks.notes.append(f"{said}.")
        else:
            self.remarks.doubt(Doubt.UNIT, f"{said}; {option('unit')} changes that.")
        plausible = numbers.where(numbers.between(epoch.least / 2, epoch.most * 2))
        since = timedeltas(np.round(plausible.to_numpy() * UNITS[epoch.unit], 3))
        offsets = np.zeros(len(numbers)) if epoch in _UNIX_TIMES else None
        wall = pd.Series(pd.Timestamp(epoch.zero) + since, numbers.index)
        return Times(wall, offsets, is_never=wall.isna() & (numbers <= 0))

    def _time_of_day(self, numbers: pd.Series, stated: str | None) -> tuple[pd.Series, str] | None:
        """Return the seconds since midnight and how they were written, if the numbers are such."""
        if not stated and _SPREADSHEET_DAYS.fits(numbers) and (numbers % 1).any():
            return None
        hhmmss = numbers * 100 if numbers.max() <= 2_400 else numbers
        hours, minutes, seconds = hhmmss // 10_000, hhmmss // 100 % 100, hhmmss % 100
        fits_clock = (numbers % 1 == 0) & (hours <= 24) & (minutes < 60) & (seconds < 60)
        is_telling = numbers.max() > 24 and numbers.nunique() >= _TELLING_CLOCKS
        if not stated and is_telling and fits_clock[numbers.notna()].all():
            return 3_600 * hours + 60 * minutes + seconds, "clock times without colons"
        unit = stated or ("h" if numbers.max() <= 24 else self.unit or "s")
        if numbers.max() * UNITS[unit] <= UNITS["d"]:
            return numbers * UNITS[unit], f"{UNIT_NAMES[unit]} since midnight"
        return None

    def _choose_epoch(self, numbers: pd.Series, stated: str | None) -> tuple[_Epoch, bool]:
        """Return what the numbers count from, and whether that is more than a guess."""
        for epoch in _UNIX_TIMES:
            if epoch.fits(numbers):
                return epoch, True
        if self._epoch and self._epoch not in _UNIX_TIMES and stated in (None, self._epoch.unit):
            return self._epoch, True
        if stated in (None, "d") and _SPREADSHEET_DAYS.fits(numbers):
            return _SPREADSHEET_DAYS, bool(self.unit or (numbers % 1).any())
        unit = stated or self.unit
        meaning = f"{UNIT_NAMES[unit or 's']} since the log began"
        return _Epoch(-np.inf, np.inf, unit or "s", "1970-01-01", meaning), unit is not None

    def _digit_dates(self, numbers: pd.Series) -> pd.Series | None:
        """Read dates like 990201 or 19990201, if the column holds such."""
        if "date" not in str(numbers.name).lower() or _SPREADSHEET_DAYS.fits(numbers):
            return None
        rows = numbers[numbers > 0].value_counts()
        if not 0 < len(rows) < _MOST_DAYS or rows.index[0] % 1:
            return None
        width = 6 if rows.index[0] < 1e6 else 8
        texts = [f"{number:0{width}.0f}" for number in rows.index]
        forms = _DIGIT_DATES[width]
        tried = {form: pd.to_datetime(texts, format=form, errors="coerce") for form in forms}
        readable = {form: np.repeat(days.year > 1950, rows) for form, days in tried.items()}
        most = max(is_date.sum() for is_date in readable.values())
        fitting = [f for f in forms if readable[f].sum() == most and _nearly_all(readable[f])]
        if not fitting:
            return None
        day_first, year_first = self.order.day_first, self.order.year_first
        is_asked = (year_first, day_first, day_first is False)
        asked = [form for form, is_so in zip(forms, is_asked, strict=True) if is_so]
        if year_first is False and len(fitting) > 1:
            fitting = [form for form in fitting if form != forms[0]]
        form = next(form for form in asked + fitting if form in fitting)
        said = f"Dates in '{numbers.name}' were read with {texts[0]} as {tried[form].date[0]}"
        if len(fitting) > 1 and not asked:
            self.remarks.doubt(Doubt.TIME, f"{said}; {option('day_first')} changes that.")
        else:
            self.remarks.notes.append(f"{said}.")
        return numbers.map(pd.Series(tried[form], rows.index))


def _nearly_all(holds: pd.Series | np.ndarray) -> bool:
    """Whether something holds of all cells, but for one odd cell or one in a hundred."""
    odd = len(holds) - holds.sum()
    return bool(odd <= max(1, len(holds) / 100) and odd < holds.sum())


def _is_fraction_of_day(numbers: pd.Series) -> bool:
    return _nearly_all(numbers.dropna().between(0, 1, inclusive="left")) and (numbers % 1).any()


def _from_typed(cells: pd.Series) -> Times:
    if cells.dtype.kind == "m" or cells.dt.tz is None:
        return Times(cells)
    wall = cells.dt.tz_localize(None)
    return Times(wall, (wall - cells.dt.tz_convert(None)).dt.total_seconds().to_numpy())


def _without_null_dates(times: Times) -> Times:
    """Blank what databases write for "never": 1900-01-01, 1970-01-01, 9999-12-31 and the like."""
    wall = times.wall
    if wall.dtype.kind == "m":
        return times
    is_real = wall.between(pd.Timestamp("1971-01-01"), pd.Timestamp("2200-01-01"))
    if not is_real.any():
        return times
    is_never = wall.notna() & ~is_real
    if times.is_never is not None:
        is_never |= times.is_never
    return times._replace(wall=wall.where(is_real), is_never=is_never)


def timedeltas(seconds: np.ndarray) -> pd.TimedeltaIndex:
    """Return seconds as lengths to the microsecond; NaT for those of centuries."""
    microseconds = np.where(np.abs(seconds) < 1e10, np.round(seconds * 1e6), np.nan)
    return pd.TimedeltaIndex(microseconds.astype("timedelta64[us]"))
